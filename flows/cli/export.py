"""`lpf export`"""

import argparse
import logging
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import BinaryIO

from flows.cli.configuration import add_settings, settings_from
from flows.cli.terminal import show, show_table
from lpf_core.errors import InputError
from lpf_core.inputs import INPUT_TABLES
from warehouse.database.current import connect_current
from warehouse.database.latest import LatestRun
from warehouse.database.purchase_orders import orders_to_send
from warehouse.database.review import order_totals, waiting_edits
from warehouse.durable import replacing
from warehouse.export.extracts import USUAL, Extract, extract
from warehouse.export.flat_files import write_csv, write_parquet
from warehouse.export.purchase_order import file_name, write_purchase_order
from warehouse.export.summaries import REVIEW, monthly_extracts, review_extract
from warehouse.export.workbook import ROWS_IN_A_SHEET, write_workbook
from warehouse.store import Store

_FLAT = {"csv": write_csv, "parquet": write_parquet}
_FORMATS = ("xlsx", *_FLAT)
_DEFAULT_NAME = "lpf_export"
_DEFAULT_FOLDER = "purchase_orders"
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
    contents = parser.add_mutually_exclusive_group()
    contents.add_argument(
        "--tables",
        action="append",
        metavar="NAMES",
        help=f"Any tables and views. Default: {REVIEW} and those of {', '.join(USUAL)} that have rows; forecasts for a "
        "single file.",
    )
    contents.add_argument(
        "--by",
        choices=("supplier", "month"),
        help="supplier: a workbook for each purchase order, ready to send, in the folder PATH. "
        "month: demand, revenue, purchases and stock by calendar month.",
    )
    add_settings(parser, ("store",))


def run(arguments: argparse.Namespace) -> None:
    store = Store.existing(settings_from(arguments).store)
    with connect_current(store) as warehouse:
        latest = LatestRun.of(store, warehouse)
        if latest is None:
            raise InputError(f"The store {store.path} has no completed run to export. `lpf runs` says why.")
        if waiting := waiting_edits(latest):
            log.warning(f"Warning: {waiting}")
        if arguments.by == "supplier":
            _export_orders(latest, (arguments.path or Path(_DEFAULT_FOLDER)).expanduser(), arguments.format)
        else:
            _export_tables(latest, arguments)


def _export_orders(latest: LatestRun, folder: Path, kind: str | None) -> None:
    if kind in _FLAT or (folder.suffix.lower().removeprefix(".") in _FORMATS and not folder.is_dir()):
        raise InputError("--by supplier writes a workbook for each order. Name a folder, and leave out --format.")
    totals = order_totals(latest)
    every = orders_to_send(latest)
    orders = {folder / file_name(order): order for order in every if order.supplier is not None}
    if every and not orders:
        raise InputError("No item to order has a supplier. Give the items a column supplier, or leave out --by.")
    _write({path: partial(write_purchase_order, order=order) for path, order in orders.items()})
    show(str(totals))
    if orders:
        show(f"Wrote the purchase orders of run {latest.run_id} to {folder}.\n")
        show_table(["file", "lines"], [(path.name, order.lines.height) for path, order in orders.items()])
    if len(every) > len(orders):
        log.warning(f"Warning: {every[-1].lines.height:,} of the items to order have no supplier, and are in no file.")
    if others := sorted(set(folder.glob("*PO-*.xlsx")) - orders.keys()):
        log.warning(
            f"Warning: {folder} also holds {len(others):,} from an earlier export, such as {others[0].name!r}. "
            "Those are sent or out of date, so do not send them now."
        )


def _export_tables(latest: LatestRun, arguments: argparse.Namespace) -> None:
    path, kind = _destination(arguments.path, arguments.format)
    one_file = path.suffix.lower() == f".{kind}" and not path.is_dir()
    one_table = one_file and kind in _FLAT
    names = list(dict.fromkeys(name.strip() for given in arguments.tables or () for name in given.split(",")))
    if one_table and len(names) > 1:
        raise InputError(f"A {kind} file holds one table. For several, name a folder and add --format {kind}.")
    is_usual = not (names or one_table or arguments.by)
    if arguments.by:
        tables = monthly_extracts(latest, {})
        tables = tables[-1:] if one_table else tables
    else:
        names = names or (["forecasts"] if one_table else [REVIEW, *USUAL])
        tables = [review_extract(latest) if name == REVIEW else extract(latest, name) for name in names]
    counts = {table.name: table.count() for table in tables}
    tables = [table for table in tables if counts[table.name] or not is_usual]
    writers = _writers(path, kind, one_file, tables)
    _refuse_inputs(list(writers), latest)
    if kind == "xlsx" and sum(counts.values()) > _MANY_ROWS:
        log.info(f"Writing {sum(counts.values()):,} rows to Excel is slow. --format csv takes seconds.")
    _write(writers)
    show(f"Wrote run {latest.run_id} to {path}.\n")
    show_table(["table", "rows"], [(table.name, counts[table.name]) for table in tables])
    for table in tables:
        if kind == "xlsx" and counts[table.name] > ROWS_IN_A_SHEET:
            show(f"{table.name} has more rows than an Excel sheet, so it goes on in the sheet '{table.name} 2'.")
    if is_usual and not counts["orders"]:
        show("\nThere are no orders, as the run had no stock on hand. `lpf run --items FILE` gives it.")


def _writers(path: Path, kind: str, one_file: bool, tables: list[Extract]) -> dict[Path, Callable[[BinaryIO], None]]:
    if kind == "xlsx":
        return {path: partial(write_workbook, tables=tables)}
    return {path if one_file else path / f"{table.name}.{kind}": partial(_FLAT[kind], table=table) for table in tables}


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


def _write(writers: Mapping[Path, Callable[[BinaryIO], None]]) -> None:
    for path, write in writers.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as file:
                write(file)
        except (PermissionError, FileExistsError, NotADirectoryError, IsADirectoryError) as error:
            raise InputError(
                f"The export cannot be written in {path.parent}: {error.strerror}. "
                "Close the file if Excel has it open, or name another PATH."
            ) from None
