"""A table or a query of PostgreSQL, SQLite or DuckDB, by way of a Parquet file."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from lpf_core.errors import InputError
from warehouse.readers.addresses import is_query
from warehouse.readers.databases.selection import Selection
from warehouse.readers.options import ReadOptions
from warehouse.readers.sources import Source, scratch_file

DATABASES = {"postgresql": "PostgreSQL", "sqlite": "SQLite", "duckdb": "DuckDB"}

_kept: list[tuple[Path, dict[tuple[str, Selection], pl.LazyFrame]]] = []


@contextmanager
def keeping_answers() -> Iterator[None]:
    """Ask each database once, for a command that checks its input and then reads it."""
    with TemporaryDirectory(prefix="lpf-") as folder:
        _kept.append((Path(folder), {}))
        try:
            yield
        finally:
            _kept.pop()


def scan_database(source: Source, options: ReadOptions, scratch: Path) -> pl.LazyFrame:
    if options.table and options.query:
        raise InputError("Give --table or --query, not both.")
    selection = Selection(options.table, options.query)
    if source.selection:
        selection = Selection(query=source.selection) if is_query(source.selection) else Selection(source.selection)
    selection = selection._replace(time_zone=options.data_time_zone)
    folder, answers = _kept[-1] if _kept else (scratch, {})
    if (source.name, selection) not in answers:
        try:
            reader = import_module(f"{__name__}.{source.kind}_source")
        except ModuleNotFoundError:
            raise InputError(
                f"Reading {DATABASES[source.kind]} needs an extra. In lpf's source folder: pip install '.[databases]'"
            ) from None
        answers[source.name, selection] = reader.fetch(source, selection, scratch_file(folder))
    return answers[source.name, selection]
