"""Choosing a series. The choice is kept in the page's address, so that it can be shared."""

import streamlit as st

from warehouse.dashboard.drawing import words
from warehouse.dashboard.drawing.elements import plain
from warehouse.dashboard.drawing.links import SERIES_PARAMETER
from warehouse.dashboard.queries import series as queries
from warehouse.database.latest import LatestRun

_CHOICE = "series"
_LAST_WORDS = "last search"
_FILTERS_IN_A_ROW = 5


def choose_series(run: LatestRun) -> str | None:
    search = _search(run) if run.series_count > 1 else queries.Search("", {}, {})
    wanted = st.session_state.get(_CHOICE) or st.query_params.get(SERIES_PARAMETER)
    if search.words and search.words != st.session_state.get(_LAST_WORDS):
        wanted = None  # a new search shows its best match
    st.session_state[_LAST_WORDS] = search.words
    matches = queries.find(run, search, include=wanted)
    if not matches.ids:
        st.info("No series matches. Clear the search or a filter.")
        return None
    if wanted and wanted not in matches.ids and not (search.words or search.equal or search.containing):
        st.warning("The series that you asked for is not in the last run. This is another:")
    chosen = wanted if wanted in matches.ids else matches.ids[0]
    st.session_state[_CHOICE] = chosen
    if run.series_count > 1:
        listed = len(matches.ids)
        label = (
            f"the {listed} largest of {matches.total:,}; search for the others"
            if listed < matches.total
            else f"{listed:,}, largest first"
        )
        chosen = st.selectbox(f"Series ({label})", matches.ids, key=_CHOICE)
    if st.query_params.get(SERIES_PARAMETER) != chosen:
        st.query_params[SERIES_PARAMETER] = chosen
    return chosen


def _search(run: LatestRun) -> queries.Search:
    # A lone id column is the id, which the search covers.
    columns = [*(run.keys if len(run.keys) > 1 else ()), "class"]
    places = st.columns(min(len(columns) + 1, _FILTERS_IN_A_ROW))
    with places[0]:
        plain("Search", "label")
        text = st.text_input("Search", placeholder="Any part of the name", label_visibility="collapsed", key="search")
    equal = {}
    containing = {}
    for number, column in enumerate(columns, 1):
        with places[number % len(places)]:
            plain("Kind of demand" if column == "class" else column, "label")
            label = f"Filter {number}"
            key = f"filter {column}"
            values = queries.values_of(run, column)
            if values is None:
                if part := st.text_input(label, placeholder="Contains", label_visibility="collapsed", key=key):
                    containing[column] = part.strip()
                continue
            names = words.CLASSES if column == "class" else {}
            by_name = {names.get(value, value): value for value in values}
            picked = st.selectbox(label, by_name, None, placeholder="All", label_visibility="collapsed", key=key)
            if picked is not None:
                equal[column] = by_name[picked]
    return queries.Search(text, equal, containing)
