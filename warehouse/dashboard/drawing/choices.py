"""Choices that several pages offer: one that a link can make, and that of a group."""

from collections.abc import Sequence

import streamlit as st

from warehouse.dashboard.drawing.elements import choose_label, kept
from warehouse.dashboard.queries.groups import MOST_LABELS, labels_in
from warehouse.database.latest import LatestRun

_CHOICES_IN_A_ROW = 4


def wanted_by_link(parameter: str) -> str | None:
    """The choice that a link or Back has just made, or else the widget's, which has the parameter as its key."""
    linked = st.query_params.get(parameter)
    if linked is not None and linked != st.session_state.get(f"{parameter} in the address"):
        return linked
    wanted: str | None = st.session_state.get(parameter)
    return wanted


def choose_linked(label: str, options: Sequence[str], parameter: str, wanted: str | None = None) -> str:
    """A choice that is kept in the page's address, so that it can be shared."""
    wanted = wanted or wanted_by_link(parameter)
    chosen = wanted if wanted and wanted in options else options[0]
    st.session_state[parameter] = chosen
    if len(options) > 1:
        st.selectbox(label, options, **kept(parameter))
    st.session_state[f"{parameter} in the address"] = chosen
    if st.query_params.get(parameter) != chosen:
        st.query_params[parameter] = chosen
    return chosen


def choose_group(run: LatestRun) -> dict[str, str]:
    """A label in each of any columns. With none, it is the total."""
    columns = st.multiselect("Narrow down by", list(run.label_columns), placeholder="All items", **kept("group by"))
    labels = dict[str, str]()
    places = st.columns(_CHOICES_IN_A_ROW)
    for number, column in enumerate(columns):
        with places[number % _CHOICES_IN_A_ROW]:
            labels |= choose_within(run, column, labels, f"group {column}")
    return labels


def choose_within(run: LatestRun, column: str, labels: dict[str, str], key: str) -> dict[str, str]:
    """One more label for a group; none if all are chosen."""
    choices = labels_in(run, column, labels)
    label = choose_label(column, choices[:MOST_LABELS], key, is_complete=len(choices) <= MOST_LABELS)
    return {} if label is None else {column: label}
