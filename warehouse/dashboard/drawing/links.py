"""The pages' addresses, and the way from a table to a series."""

from collections.abc import Callable

import streamlit as st

SERIES_PARAMETER = "id"
TITLES = ("Overview", "Totals", "Series", "Effects", "Methods", "Inventory", "Runs")


def page(title: str, draw: Callable[[], None] = lambda: None) -> st.Page:
    """A page. Streamlit knows it by its address, so a link to one needs no `draw`."""
    return st.Page(draw, title=title, url_path=title.lower(), default=title == TITLES[0])


def open_series(unique_id: str | None) -> None:
    if unique_id is not None:
        st.switch_page(page("Series"), query_params={SERIES_PARAMETER: unique_id})
