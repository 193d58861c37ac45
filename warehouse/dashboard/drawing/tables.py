"""Tables, as HTML. Streamlit's own are drawn on a canvas, which can neither wrap text nor hold a link."""

import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl
import streamlit as st

from warehouse.dashboard.drawing import links, words

PERCENT = "{:.1f}%"
CHANGE = "{:+.1f}%"
RATIO = "{:.2f}"
MONEY = "{:,.2f}"
_LONGEST_NAME = 40  # characters. A column with longer text gets the width of a sentence


@dataclass(frozen=True)
class Heading:
    """A column of a table. Without a format, its numbers get the decimals that suit the table's amounts."""

    column: str
    label: str
    format: str | None = None
    help: str | None = None
    link: Callable[[str], str] | None = None  # gives the address for a cell


ITEM = Heading("unique_id", "Item", link=links.to_series)
DESCRIPTION = Heading("description", "Description")
ABC = Heading("abc_class", "ABC", help="A: the items that make up 80% of the value of sales. B: the next 15%.")


def day(column: str, label: str) -> Heading:
    return Heading(column, label, "day")


def table(frame: pl.DataFrame, headings: Sequence[Heading], freq: str = "") -> None:
    """Columns without a value are left out. A note says so if the frame's `row_count` is more than it has."""
    shown = [heading for heading in headings if frame[heading.column].count()]
    unformatted = [frame[heading.column] for heading in shown if not heading.format]
    amounts = pl.concat([pl.Series(dtype=pl.Float64), *(each for each in unformatted if each.dtype == pl.Float64)])
    columns = [_cells(frame[each.column], each, freq, words.number_format(amounts)) for each in shown]
    head = "".join(_heading(each, frame[each.column]) for each in shown)
    body = "".join(f"<tr>{''.join(cells)}</tr>" for cells in zip(*columns, strict=True))
    st.html(f'<div class="lpf-table"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>')
    if "row_count" in frame.columns and frame.height and frame["row_count"][0] > frame.height:
        st.caption(f"These are the first {frame.height:,} of {frame['row_count'][0]:,}.")


def _heading(heading: Heading, values: pl.Series) -> str:
    title = f' title="{html.escape(heading.help)}"' if heading.help else ""
    return f'<th class="{_kind(values)}" scope="col"{title}><button>{html.escape(heading.label)}</button></th>'


def _cells(values: pl.Series, heading: Heading, freq: str, amounts: str) -> list[str]:
    kind = _kind(values)
    written = _writer(values, heading, freq, amounts)
    cells = []
    for value, rank in zip(values, values.rank("dense").fill_null(0), strict=True):
        text = "" if value is None else html.escape(written(value))
        if heading.link and value is not None:
            text = f'<a href="{html.escape(heading.link(value))}">{text}</a>'
        cells.append(f'<td class="{kind}" data-rank="{rank}">{text}</td>')
    return cells


def _kind(values: pl.Series) -> str:
    if values.dtype == pl.String:
        return (
            "prose"
            if (values.str.len_chars() > _LONGEST_NAME).any()
            else "name"
            if values.str.contains(" ").any()
            else "word"
        )
    return "date" if values.dtype.is_temporal() else "number"


def _writer(values: pl.Series, heading: Heading, freq: str, amounts: str) -> Callable[[Any], str]:
    if heading.format == "day":
        return words.day
    if values.dtype == pl.Boolean:
        return lambda value: "yes" if value else "no"
    if heading.format:
        return heading.format.format
    if values.dtype.is_temporal() or heading.column in ("ds", "first_ds", "last_ds"):
        return lambda value: words.period(value, freq) if isinstance(value, date) else str(value)
    if values.dtype.is_numeric():
        return f"{{:z{',.0f' if (values == values.round()).all() else amounts}}}".format
    return str
