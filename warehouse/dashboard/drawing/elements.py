"""Text, figures and tables, drawn alike on every page."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl
import streamlit as st

from warehouse.dashboard.drawing import words

PERCENT = "%.1f%%"
RATIO = "%.2f"
_ROWS_IN_VIEW = 15
_ROW_HEIGHT = 33
# From strftime to the codes of moment.js.
_MOMENT = {"%d": "D", "%b": "MMM", "%Y": "YYYY", "%H": "HH", "%M": "mm", "%S": "ss"}
_STYLES = {
    "heading": "font-size: 1.5rem; font-weight: 600; margin-bottom: -0.7rem",
    "note": "opacity: 0.7",
    "label": "font-size: 0.875rem; margin-bottom: -0.7rem; white-space: nowrap; overflow: hidden",
}


@dataclass(frozen=True)
class Heading:
    """A column of a table. Without a format, its numbers get the decimals that suit the table's amounts."""

    column: str
    label: str
    format: str | None = None
    help: str | None = None


@dataclass(frozen=True)
class Figure:
    """A headline number."""

    label: str
    value: str
    note: str
    help: str | None = None


def plain(text: str, style: Literal["heading", "note", "label"]) -> None:
    """Text that is shown as it is, whatever it holds."""
    st.html(f'<div class="lpf-{style}" style="overflow-wrap: anywhere; {_STYLES[style]}">{html.escape(text)}</div>')


def section(title: str, explanation: str = "") -> None:
    st.subheader(title, anchor=False)
    if explanation:
        st.caption(explanation)


def figures(*shown: Figure) -> None:
    for place, figure in zip(st.columns(len(shown)), shown, strict=True):
        with place:
            st.metric(figure.label, figure.value, figure.note, "off", delta_arrow="off", help=figure.help, border=True)


def table(
    frame: pl.DataFrame, headings: Sequence[Heading], freq: str = "", key: str | None = None, rows: int = _ROWS_IN_VIEW
) -> int | None:
    """Columns without a value are left out. With a key a row can be picked, and its place is returned."""
    shown = [heading for heading in headings if frame[heading.column].null_count() < frame.height]
    cells = on_the_clock(frame.select(heading.column for heading in shown))
    unformatted = cells.select(heading.column for heading in shown if not heading.format).select(pl.col(pl.Float64))
    amounts = "%" + number_format(pl.concat([pl.Series(dtype=pl.Float64), *unformatted]))
    options: dict[str, Any] = {
        "column_config": {own.column: _configured(own, cells[own.column], freq, amounts) for own in shown},
        "height": "content" if frame.height <= rows else int(_ROW_HEIGHT * (rows + 1.6)),  # a cut row invites scrolling
        "hide_index": True,
        "placeholder": "",
    }
    if key is None:
        st.dataframe(cells, **options)
        return None
    picked = st.dataframe(cells, key=key, on_select="rerun", selection_mode="single-cell", **options)
    return next((row for row, _ in picked["selection"]["cells"]), None)


def on_the_clock(frame: pl.DataFrame) -> pl.DataFrame:
    """Times without their zone, so that the browser does not move them to its own."""
    return frame.with_columns(pl.col(pl.Datetime(time_zone="*")).dt.replace_time_zone(None))


def number_format(values: pl.Series) -> str:
    """A format for these numbers: for d3 as it is, and for printf after a %."""
    sizes = values.filter(values != 0).abs()
    typical = sizes.quantile(0.25)
    whole = (sizes == sizes.round()).all()
    return f",.{0 if whole or not isinstance(typical, float) else min(words.decimals(typical), 4)}f"


def _configured(heading: Heading, values: pl.Series, freq: str, amounts: str) -> Any:
    if values.dtype.is_temporal():
        pattern = heading.format or words.period_format(freq)
        for code, moment in _MOMENT.items():
            pattern = pattern.replace(code, moment)
        kind = st.column_config.DateColumn if values.dtype == pl.Date else st.column_config.DatetimeColumn
        return kind(heading.label, help=heading.help, format=pattern)
    if values.dtype.is_numeric():
        whole = (values == values.round()).all()
        usual = "%,.0f" if whole else amounts
        if heading.column in ("ds", "first_ds", "last_ds"):
            usual = "%d"
        return st.column_config.NumberColumn(heading.label, help=heading.help, format=heading.format or usual)
    return st.column_config.Column(heading.label, help=heading.help)
