"""Buttons that download a whole table or a purchase order, by the writers of `lpf export`."""

import io
from collections.abc import Callable, Mapping
from functools import partial
from typing import BinaryIO
from zipfile import ZipFile

import streamlit as st

from warehouse.database.current import connect_current
from warehouse.database.latest import LatestRun
from warehouse.database.purchase_orders import PurchaseOrder, orders_to_send
from warehouse.export.extracts import extract
from warehouse.export.flat_files import write_csv
from warehouse.export.purchase_order import file_name, write_purchase_order
from warehouse.export.summaries import monthly_extracts
from warehouse.export.workbook import write_workbook
from warehouse.store import Store

Writer = Callable[[BinaryIO, LatestRun], None]


def buttons(run: LatestRun, table: str, what: str, condition: str = "true") -> None:
    with st.container(horizontal=True):
        _of_the_run(
            run,
            f"{what} as Excel",
            f"{table}.xlsx",
            lambda file, now: write_workbook(file, [extract(now, table, condition)]),
        )
        _of_the_run(
            run, f"{what} as CSV", f"{table}.csv", lambda file, now: write_csv(file, extract(now, table, condition))
        )


def by_month(run: LatestRun, labels: Mapping[str, str]) -> None:
    def write(file: BinaryIO, now: LatestRun) -> None:
        write_workbook(file, monthly_extracts(now, labels))

    _of_the_run(run, "Plan by month as Excel", "plan_by_month.xlsx", write)


def purchase_order(order: PurchaseOrder, label: str) -> None:
    """It has the lines that the page shows, whatever has changed since."""
    _button(label, file_name(order), partial(_order_content, order))


def all_purchase_orders(run: LatestRun) -> None:
    def write(file: BinaryIO, now: LatestRun) -> None:
        with ZipFile(file, "w") as archive:
            for order in orders_to_send(now):
                archive.writestr(file_name(order), _order_content(order))

    _of_the_run(run, "Download all purchase orders", "purchase_orders.zip", write)


def _of_the_run(run: LatestRun, label: str, name: str, write: Writer) -> None:
    _button(label, name, partial(_content, run.store, write))


def _button(label: str, name: str, content: Callable[[], bytes]) -> None:
    st.download_button(label, content, name, on_click="ignore", icon=":material/download:")


def _content(store: Store, write: Writer) -> bytes:
    """The file's bytes. They are made on the click, when the page's own connection has closed."""
    file = io.BytesIO()
    with connect_current(store) as warehouse:
        if run := LatestRun.of(store, warehouse):
            write(file, run)
    return file.getvalue()


def _order_content(order: PurchaseOrder) -> bytes:
    file = io.BytesIO()
    write_purchase_order(file, order)
    return file.getvalue()
