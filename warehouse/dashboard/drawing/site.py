"""What is around every page: the menu, a connection for this view, the run's state, and the watch for changes."""

from functools import partial
from importlib.resources import files
from pathlib import Path

import duckdb
import streamlit as st

from lpf_core.errors import InputError
from warehouse.dashboard.drawing import (
    edits,
    effects,
    inventory,
    methods,
    orders,
    plan,
    review,
    runs,
    series,
    state,
    totals,
)
from warehouse.dashboard.drawing.elements import plain
from warehouse.dashboard.editing import confirmation
from warehouse.dashboard.editing.saving import prepare
from warehouse.dashboard.sign_in import Access, identify
from warehouse.database.current import connect_current
from warehouse.database.latest import LatestRun
from warehouse.store import Store

_SECONDS_BETWEEN_LOOKS = 5
_PAGES = {
    "Review": review.draw,
    "Orders": orders.draw,
    "Plan": plan.draw,
    "Series": series.draw,
    "Totals": totals.draw,
    "Inventory": inventory.draw,
    "Effects": effects.draw,
    "Edits": edits.draw,
    "Methods": methods.draw,
}
TITLES = (*_PAGES, "Runs")


def draw(store: Store, access: Access) -> None:
    pages = [
        st.Page(
            partial(draw_page, store, title, access), title=title, url_path=title.lower(), default=title == TITLES[0]
        )
        for title in TITLES
    ]
    page = st.navigation(pages, position="top")
    st.set_page_config(page_title=f"{page.title} · lpf", page_icon="📈", layout="wide")
    style, script = ((files(__package__) / name).read_text(encoding="utf-8") for name in ("site.css", "tables.js"))
    st.html(f"<style>{style}</style>")
    drawn = _edition(store)
    page.run()
    # The mark tells a browser test that the page is whole.
    st.html(
        f'<span class="lpf-end" title="{page.title}"></span><script>{script}</script>', unsafe_allow_javascript=True
    )
    _redraw_on_change(store, drawn)


def draw_page(store: Store, title: str, access: Access) -> None:
    identify(access)
    if not store.warehouse.exists():
        _nothing_yet(store)
        return
    try:
        with connect_current(store) as warehouse:
            run = LatestRun.of(store, warehouse)
            state.draw(warehouse, run)
            if title == "Runs":
                runs.draw(warehouse, run.freq if run else "")
            elif run:
                _PAGES[title](run)
            else:
                _nothing_yet(store)
        if run and access != Access.READ_ONLY:
            prepare(store, run.run_id)
            confirmation.draw(store)
    except InputError as error:
        plain(str(error), "error")
    except (duckdb.IOException, duckdb.CatalogException, duckdb.BinderException) as error:
        st.error(
            "The warehouse cannot be read. Close any program that has it open for writing. "
            "If it is damaged, or from another release of lpf, `lpf rebuild` makes it anew."
        )
        st.text(str(error))


def _nothing_yet(store: Store) -> None:
    st.title("No forecasts yet", anchor=False)
    plain(f"The store {store.path} has no published run.", "note")
    st.info("Make one with `lpf run FILE` and the same `--store`. It will appear here by itself.")


def _edition(store: Store) -> list[tuple[int, int, int] | None]:
    """What tells one state from the next: publishing replaces the warehouse, and an edit lengthens the record."""
    return [_file_state(store.warehouse), _file_state(store.edits)]


def _file_state(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


@st.fragment(run_every=_SECONDS_BETWEEN_LOOKS)
def _redraw_on_change(store: Store, drawn: list[tuple[int, int, int] | None]) -> None:
    if _edition(store) != drawn:
        st.rerun(scope="app")
