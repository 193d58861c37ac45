"""Buttons that download a whole table, by the writers of `lpf export`."""

import io
from functools import partial

import streamlit as st

from warehouse.database.latest import LatestRun
from warehouse.database.sql import connect
from warehouse.export.extracts import extract
from warehouse.export.flat_files import write_csv
from warehouse.export.workbook import write_workbook
from warehouse.store import Store

_KINDS = {
    "xlsx": ("Excel", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    "csv": ("CSV", "text/csv"),
}


def buttons(store: Store, table: str, what: str, condition: str = "true") -> None:
    with st.container(horizontal=True):
        for ending, (name, mime) in _KINDS.items():
            content = partial(_content, store, table, condition, ending)
            st.download_button(
                f"{what} as {name}", content, f"{table}.{ending}", mime, on_click="ignore", icon=":material/download:"
            )


def _content(store: Store, table: str, condition: str, ending: str) -> bytes:
    """The file's bytes. They are made on the click, when the page's own connection has closed."""
    file = io.BytesIO()
    with connect(store) as warehouse:
        if run := LatestRun.of(warehouse):
            rows = extract(run, table, condition)
            if ending == "csv":
                write_csv(file, rows)
            else:
                write_workbook(file, [rows])
    return file.getvalue()
