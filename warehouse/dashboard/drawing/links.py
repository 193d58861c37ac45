"""The pages' addresses, and the way from a table to a series."""

import streamlit as st

SERIES_PARAMETER = "id"
TITLES = ("Overview", "Series", "Methods", "Inventory", "Runs")


def page(title: str) -> st.Page:
    """Streamlit only tells which page is asked for; `site` draws it."""
    return st.Page(lambda: None, title=title, url_path=title.lower(), default=title == TITLES[0])


def open_series(unique_id: str | None) -> None:
    if unique_id is not None:
        st.switch_page(page("Series"), query_params={SERIES_PARAMETER: unique_id})
