"""`lpf export`"""

import argparse
import logging
from pathlib import Path

from flows.cli.configuration import add_settings, settings_from
from flows.cli.terminal import show, show_table
from lpf_core.errors import InputError
from lpf_core.inputs import INPUT_TABLES
from warehouse.database.latest import LatestRun
from warehouse.database.sql import connect
from warehouse.durable import replacing
from warehouse.export.extracts import USUAL, Extract, extract
from warehouse.export.flat_files import write_csv, write_parquet
from warehouse.export.workbook import ROWS_IN_A_SHEET, write_workbook
from warehouse.store import Store

_FLAT = {"csv": write_csv, "parquet": write_parquet}
_FORMATS = ("xlsx", *_FLAT)
_DEFAULT_NAME = "lpf_export"
_MANY_ROWS = 200_000

log = logging.getLogger("lpf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path",
        nargs="?",
        type=Path,
        metavar="PATH",
        help="A .xlsx workbook, a .csv or .parquet file for one table, or a folder for a file a table. "
        f"Default: {_DEFAULT_NAME}.xlsx.",
    )
    parser.add_argument("--format", choices=_FORMATS, help="Default: by the ending of PATH, or else xlsx.")
    parser.add_argument(
        "--tables",
        action="append",
        metavar="NAMES",
        help=f"Any tables and views. Default: those of {', '.join(USUAL)} that have rows; forecasts for a single file.",
    )
    add_settings(parser, ("store",))


def run(arguments: argparse.Namespace) -> None:
    path, kind = _destination(arguments.path, arguments.format)
    one_file = path.suffix.lower() == f".{kind}" and not path.is_dir()
    names = list(dict.fromkeys(name.strip() for given in arguments.tables or () for name in given.split(",")))
    if one_file and kind in _FLAT:
        names = names or ["forecasts"]
        if len(names) > 1:
            raise InputError(f"A {kind} file holds one table. For several, name a folder and add --format {kind}.")
    store = Store.existing(settings_from(arguments).store)
    with connect(store) as warehouse:
        latest = LatestRun.of(warehouse)
        if latest is None:
            raise InputError(f"The store {store.path} has no completed run to export. `lpf runs` says why.")
        tables = [extract(latest, name) for name in names or USUAL]
        counts = {table.name: table.count() for table in tables}
        tables = [table for table in tables if names or counts[table.name]]
        files = [path] if one_file else [path / f"{table.name}.{kind}" for table in tables]
        _refuse_inputs(files, latest)
        if kind == "xlsx" and sum(counts.values()) > _MANY_ROWS:
            log.info(f"Writing {sum(counts.values()):,} rows to Excel is slow. --format csv takes seconds.")
        _write(files, kind, tables)
    show(f"Wrote run {latest.run_id} to {path}.\n")
    show_table(["table", "rows"], [(table.name, counts[table.name]) for table in tables])
    for table in tables:
        if kind == "xlsx" and counts[table.name] > ROWS_IN_A_SHEET:
            show(f"{table.name} has more rows than an Excel sheet, so it goes on in the sheet '{table.name} 2'.")
    if not names and not counts["orders"]:
        show("\nThere are no orders, as the run had no stock on hand. `lpf run --items FILE` gives it.")


def _destination(given: Path | None, chosen: str | None) -> tuple[Path, str]:
    path = (given or Path(_DEFAULT_NAME)).expanduser()
    if path.is_dir():
        kind = chosen or "xlsx"
        if kind == "xlsx":
            return (path if given else Path()) / f"{_DEFAULT_NAME}.xlsx", kind
        return path, kind
    ending = path.suffix.lower().removeprefix(".")
    if ending and ending not in _FORMATS and chosen not in _FLAT:
        raise InputError(f"lpf cannot write {path}. End the name in .xlsx, .csv or .parquet.")
    if ending in _FORMATS and chosen not in (None, ending):
        raise InputError(f"{path} does not match --format {chosen}. Leave out --format, or change the name.")
    kind = chosen or ending or "xlsx"
    return path.with_suffix(".xlsx") if kind == "xlsx" and not ending else path, kind


def _refuse_inputs(files: list[Path], latest: LatestRun) -> None:
    read = latest.frame("SELECT inputs FROM latest_run").item().splitlines()
    for given in map(latest.settings.get, INPUT_TABLES):
        read += given if isinstance(given, list) else [given]
    inputs = {Path(each).resolve() for name in read if name for each in (name, name.partition("#")[0])}
    for file in files:
        if file.exists() and file.resolve() in inputs:
            raise InputError(f"{file} is an input of the last run, and the export would replace it. Name another PATH.")


def _write(files: list[Path], kind: str, tables: list[Extract]) -> None:
    try:
        files[0].parent.mkdir(parents=True, exist_ok=True)
        for place, path in enumerate(files):
            with replacing(path) as file:
                if kind == "xlsx":
                    write_workbook(file, tables)
                else:
                    _FLAT[kind](file, tables[place])
    except (PermissionError, FileExistsError, NotADirectoryError, IsADirectoryError) as error:
        raise InputError(
            f"The export cannot be written in {files[0].parent}: {error.strerror}. "
            "Close the file if Excel has it open, or name another PATH."
        ) from None
