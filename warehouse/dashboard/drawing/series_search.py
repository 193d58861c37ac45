"""Choosing a series. The choice is kept in the page's address, so that it can be shared."""

import streamlit as st

from warehouse.dashboard.drawing import words
from warehouse.dashboard.drawing.choices import choose_linked, wanted_by_link
from warehouse.dashboard.drawing.elements import kept, plain
from warehouse.dashboard.drawing.links import SERIES_PARAMETER
from warehouse.dashboard.queries import series as queries
from warehouse.database.latest import LatestRun

_LAST_WORDS = "last search"
_FILTERS_IN_A_ROW = 5


def choose_series(run: LatestRun) -> str | None:
    wanted = wanted_by_link(SERIES_PARAMETER)
    if wanted != st.session_state.get(SERIES_PARAMETER):
        _clear_search()  # or it would hide the series that a link has asked for
    search = _search(run) if run.series_count > 1 else queries.Search("", {}, {})
    if search.words and search.words != st.session_state.get(_LAST_WORDS):
        wanted = None  # a new search shows its best match
    st.session_state[_LAST_WORDS] = search.words
    matches = queries.find(run, search, include=wanted)
    if not matches.ids:
        st.info("No series matches. Clear the search or a filter.")
        return None
    if wanted and wanted not in matches.ids and not (search.words or search.equal or search.containing):
        st.warning("The series that you asked for is not in the last run. This is another:")
    listed = len(matches.ids)
    order = (
        f"the {listed} largest of {matches.total:,}; search for the others"
        if listed < matches.total
        else f"{listed:,}, largest first"
    )
    return choose_linked(f"Series ({order})", matches.ids, SERIES_PARAMETER, wanted or matches.ids[0])


def _clear_search() -> None:
    for key in st.session_state:
        if key == "search" or str(key).startswith("filter "):
            st.session_state[key] = "" if key == "search" else None


def _search(run: LatestRun) -> queries.Search:
    # A lone id column is the id, which the search covers.
    columns = [*(run.keys if len(run.keys) > 1 else ()), "class"]
    places = st.columns(min(len(columns) + 1, _FILTERS_IN_A_ROW))
    with places[0]:
        plain("Search", "label")
        text = st.text_input(
            "Search", placeholder="Any part of the id or description", label_visibility="collapsed", **kept("search")
        )
    equal = {}
    containing = {}
    for number, column in enumerate(columns, 1):
        with places[number % len(places)]:
            plain("Kind of demand" if column == "class" else column, "label")
            label = f"Filter {number}"
            key = f"filter {column}"
            values = queries.values_of(run, column)
            if values is None:
                if part := st.text_input(label, placeholder="Contains", label_visibility="collapsed", **kept(key)):
                    containing[column] = part.strip()
                continue
            names = words.CLASSES if column == "class" else {}
            by_name = {names.get(value, value): value for value in values}
            picked = st.selectbox(label, by_name, None, placeholder="All", label_visibility="collapsed", **kept(key))
            if picked is not None:
                equal[column] = by_name[picked]
    return queries.Search(text, equal, containing)
