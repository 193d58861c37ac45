"""Sources whose columns have names and types: Parquet, Arrow, JSON and databases."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.cell_text import clean
from lpf_core.ingest.limits import MAX_VALUES
from warehouse.readers.databases import DATABASES, scan_database
from warehouse.readers.encoding import as_utf8
from warehouse.readers.options import ReadOptions
from warehouse.readers.report import Findings
from warehouse.readers.sources import Source, damaged
from warehouse.readers.table import SAMPLE_ROWS, Table, check_width, distinct_names

_FORMATS = {"parquet": "Parquet", "arrow": "Arrow", "arrow stream": "Arrow", "json": "JSON", **DATABASES}


def typed_table(source: Source, options: ReadOptions, scratch: Path) -> Table:
    findings = Findings(source.name, _FORMATS[source.kind])
    if options.rows:
        raise InputError(
            f"--rows is for text files and workbooks, but {source.name} is {findings.format}. Leave it out."
        )
    if source.kind == "json":
        source, findings.encoding = as_utf8(source, options.encoding, scratch)
    answer = scan_database(source, options, scratch) if source.kind in DATABASES else None
    with _reading(source):
        scan = _scan(source) if answer is None else answer
        schema = scan.collect_schema()
        check_width(source.name, len(schema))
        if (rows := scan.select(pl.len()).collect().item()) > MAX_VALUES:
            raise InputError(f"{source.name} has {rows:,} rows; the limit is {MAX_VALUES:,}. Split it by series.")
        plain = [
            at
            for at, dtype in enumerate(schema.dtypes())
            if not dtype.is_nested() and dtype not in (pl.Binary, pl.Object, pl.Duration)
        ]
        given = schema.names()
        place = dict(zip(distinct_names([clean(given[at]) for at in plain]), plain, strict=True))
        sample = scan.head(SAMPLE_ROWS).select(pl.nth(at).alias(name) for name, at in place.items()).collect()

    def load(columns: Sequence[str], plain: Mapping[str, pl.DataType]) -> pl.DataFrame:
        """A column at a time, so that only one of them is ever held both in pieces and whole."""
        types = {
            name: pl.Categorical() if plain.get(name) == pl.Categorical else sample[name].dtype for name in columns
        }
        with _reading(source):
            return pl.DataFrame(
                [
                    scan.select(pl.nth(place[name]).cast(kind).alias(name))
                    .collect(engine="streaming")
                    .to_series()
                    .rechunk()
                    for name, kind in types.items()
                ]
            )

    return Table(findings, sample, load, part=source.stem)


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, UnicodeError) as error:
        raise damaged(source.name, error) from None


def _scan(source: Source) -> pl.LazyFrame:
    if source.kind == "parquet":
        return pl.scan_parquet(source.path, glob=False, hive_partitioning=False)
    return (_json(source) if source.kind == "json" else _arrow(source)).lazy()


def _arrow(source: Source) -> pl.DataFrame:
    """Through pyarrow, which can check the buffers of a damaged file before they are used."""
    import pyarrow as pa

    try:
        opened = pa.ipc.open_file(source.path) if source.kind == "arrow" else pa.ipc.open_stream(source.path)
        table = opened.read_all()
        table.validate(full=True)
    except pa.ArrowException as error:
        raise damaged(source.name, error) from None
    return pl.DataFrame(table)


def _json(source: Source) -> pl.DataFrame:
    with source.path.open("rb") as file:
        is_array = file.read(4096).lstrip().startswith(b"[")
        file.seek(0)
        try:
            frame = (
                pl.read_json(file, infer_schema_length=None)
                if is_array
                else pl.read_ndjson(file, infer_schema_length=None)
            )
        except pl.exceptions.PolarsError:
            if not is_array:
                _refuse_bad_line(source)
            raise
    return frame


def _refuse_bad_line(source: Source) -> None:
    with source.path.open(encoding="utf-8") as file:
        for row, line in enumerate(file, 1):
            try:
                json.loads(line.strip() or "{}")
            except (ValueError, RecursionError):
                raise InputError(
                    f"{source.name}, row {row}: this is not a whole JSON object. "
                    "Write one object a line, or one array of them."
                ) from None
