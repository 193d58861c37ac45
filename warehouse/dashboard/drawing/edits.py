"""The page Edits: who changed what, when and why, and what became of it."""

import polars as pl
import streamlit as st

from warehouse.dashboard.drawing import downloads
from warehouse.dashboard.drawing.elements import kept, section
from warehouse.dashboard.drawing.tables import ITEM, Heading, table
from warehouse.dashboard.editing import forms
from warehouse.dashboard.queries import edits as queries
from warehouse.dashboard.sign_in import editor
from warehouse.database.latest import LatestRun

_EDITS = (
    Heading("edit_id", "Edit", "{}"),
    Heading("made_at", "When", "{:%d %b %Y, %H:%M}"),
    Heading("made_by", "Who"),
    Heading("description", "What"),
    Heading("reason", "Why"),
    Heading("state", "State"),
    Heading("message", "Note"),
)


def draw(run: LatestRun) -> None:
    st.title("Edits", anchor=False)
    if not editor():
        st.caption("This view cannot edit. `lpf dashboard --edit` starts a dashboard that can.")
    text = st.text_input("Find an edit", placeholder="An item, a name or a reason", width=320, **kept("find edit"))
    rows = queries.edits(run, text)
    if rows.is_empty():
        st.info(
            "No edit matches." if text else "There are no edits yet. They are made on Review, Orders, Plan and Series."
        )
        return
    table(rows, _EDITS)
    forms.undo(run, rows.filter(pl.col("undone_by").is_null(), pl.col("kind") != "undo"))
    downloads.buttons(run, "edits", "Edits")
    if (doubts := queries.doubts(run)).height:
        section("Found by the last run", "Where a file contradicts an edit, or an edit could not be used.")
        table(doubts, (ITEM, Heading("message", "What happened")))
