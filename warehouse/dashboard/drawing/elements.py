"""Text, figures and choices, drawn alike on every page."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import streamlit as st


@dataclass(frozen=True)
class Figure:
    """A headline number."""

    label: str
    value: str
    note: str
    help: str | None = None


def plain(text: str, style: Literal["heading", "note", "label", "warning", "error"]) -> None:
    """Text that is shown as it is, whatever it holds."""
    st.html(f'<div class="lpf-{style}">{html.escape(text)}</div>')


def section(title: str, explanation: str = "") -> None:
    st.subheader(title, anchor=False)
    if explanation:
        st.caption(explanation)


def figures(*shown: Figure) -> None:
    for place, figure in zip(st.columns(len(shown)), shown, strict=True):
        with place:
            st.metric(figure.label, figure.value, figure.note, "off", delta_arrow="off", help=figure.help, border=True)


def kept(key: str) -> dict[str, Any]:
    """The keywords of a widget whose choice outlasts a change of page and a new run."""
    return {"key": key, "persist_state": "session"}


def choose_label(name: str, labels: Sequence[str], key: str, is_complete: bool = True) -> str | None:
    """One of the labels in a user's column, or None for all. If the list is cut short, any other can be typed."""
    plain(name if is_complete else f"{name}: the first {len(labels):,} are listed; type any other", "label")
    chosen: str | None = st.selectbox(
        name,  # for screen readers alone, as Streamlit would show it as Markdown
        labels,
        None,
        placeholder="All",
        label_visibility="collapsed",
        accept_new_options=not is_complete,
        **kept(key),
    )
    return chosen
