"""`lpf sql`"""

import argparse
import csv
import io
import json
import logging
import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import islice

import duckdb

from flows.cli.configuration import add_settings, settings_from
from flows.cli.terminal import show_table
from lpf_core.errors import InputError
from warehouse.database.current import connect_current
from warehouse.store import Store

_MOST_ROWS_SHOWN = 1_000
_ROWS_AT_ONCE = 10_000
# Read-only access to the warehouse refuses all other writing.
_WRITING_ELSEWHERE = {"COPY", "COPY_DATABASE", "EXPORT", "ATTACH", "LOAD"}
_READ_ONLY = "lpf sql only reads. To save an answer, add --format csv and redirect it to a file."

log = logging.getLogger("lpf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("query", metavar="QUERY", help="DuckDB SQL; - reads it from standard input. Try SHOW TABLES.")
    parser.add_argument(
        "--format", choices=list(_WRITERS), default="table", help="A table is rounded; csv and json are not."
    )
    add_settings(parser, ("store",))


def run(arguments: argparse.Namespace) -> None:
    query = sys.stdin.read() if arguments.query == "-" else arguments.query
    with connect_current(Store.existing(settings_from(arguments).store)) as warehouse:
        try:
            statements = warehouse.extract_statements(query)
            if not statements:
                raise InputError('The query is empty. Try: lpf sql "SHOW TABLES"')
            if any(_kind(warehouse, statement) in _WRITING_ELSEWHERE for statement in statements):
                raise InputError(_READ_ONLY)
            answer = warehouse.execute(query)
            _WRITERS[arguments.format]([column[0] for column in answer.description or ()], _rows(answer))
        except duckdb.Error as error:
            raise InputError(_READ_ONLY if "read-only mode" in str(error) else str(error)) from None


def _kind(warehouse: duckdb.DuckDBPyConnection, statement: duckdb.Statement) -> str:
    """The type of the statement, or of the one that it explains or prepares: its longest ending that parses."""
    if statement.type.name in ("EXPLAIN", "PREPARE"):
        text = statement.query.encode()  # the places of tokens are in bytes
        for place, _ in duckdb.tokenize(statement.query)[1:]:
            with suppress(duckdb.ParserException):
                return _kind(warehouse, warehouse.extract_statements(text[place:].decode())[-1])
    return str(statement.type.name)


def _rows(answer: duckdb.DuckDBPyConnection) -> Iterator[tuple[object, ...]]:
    while rows := answer.fetchmany(_ROWS_AT_ONCE):
        yield from rows


def _write_table(columns: list[str], rows: Iterator[tuple[object, ...]]) -> None:
    show_table(columns, list(islice(rows, _MOST_ROWS_SHOWN)))
    if next(rows, None):
        log.info(f"These are the first {_MOST_ROWS_SHOWN:,} rows. --format csv prints them all.")


def _write_csv(columns: list[str], rows: Iterator[tuple[object, ...]]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([str(cell).lower() if isinstance(cell, bool) else cell for cell in row] for row in rows)


def _write_json(columns: list[str], rows: Iterator[tuple[object, ...]]) -> None:
    names = [name if columns.index(name) == place else f"{name}_{place + 1}" for place, name in enumerate(columns)]
    sys.stdout.write("[")
    for place, row in enumerate(rows):
        sys.stdout.write(("," if place else "") + "\n" + json.dumps(_plain(dict(zip(names, row, strict=True)))))
    sys.stdout.write("\n]\n")


def _plain(value: object) -> object:
    """A value that JSON can hold: it has no dates, decimals, NaN or infinity."""
    if isinstance(value, dict):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


_WRITERS = {"table": _write_table, "csv": _write_csv, "json": _write_json}
