"""Open what the user named as tables, each with the reader for its kind."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from lpf_core.errors import InputError
from warehouse.readers.databases import DATABASES
from warehouse.readers.delimited import delimited_table
from warehouse.readers.header import HeaderFinder
from warehouse.readers.options import ReadOptions
from warehouse.readers.sources import Source, sources_of
from warehouse.readers.table import Table
from warehouse.readers.typed import typed_table
from warehouse.readers.workbook import workbook_tables


@contextmanager
def opened_tables(
    inputs: Sequence[str | Path], options: ReadOptions, finder: HeaderFinder | None = None
) -> Iterator[Iterator[Table]]:
    """The tables, one at a time. They can be loaded until the block ends."""
    with TemporaryDirectory(prefix="lpf-") as folder:
        scratch = Path(folder)
        sources = list(sources_of(inputs, scratch))
        yield (
            table.with_constants(dict(source.partitions))
            for source in sources
            for table in _tables(source, options, scratch, finder)
        )


def _tables(source: Source, options: ReadOptions, scratch: Path, finder: HeaderFinder | None) -> list[Table]:
    if (options.table or options.query) and source.kind not in DATABASES:
        raise InputError(f"--table and --query are for databases, and {source.name} is not one. Leave them out.")
    if source.kind == "workbook":
        return workbook_tables(source, options, finder)
    if source.kind == "text":
        return [delimited_table(source, options, scratch, finder)]
    return [typed_table(source, options, scratch)]
