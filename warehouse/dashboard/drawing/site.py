"""What is around every page: the menu, a connection for this view, and the watch for a new run."""

from functools import partial

import duckdb
import streamlit as st

from warehouse.dashboard.drawing import effects, inventory, links, methods, overview, runs, series, totals
from warehouse.dashboard.drawing.elements import plain
from warehouse.database.latest import LatestRun
from warehouse.database.sql import connect
from warehouse.store import Store

_SECONDS_BETWEEN_LOOKS = 5
_PAGES = {
    "Overview": overview.draw,
    "Totals": totals.draw,
    "Series": series.draw,
    "Effects": effects.draw,
    "Methods": methods.draw,
    "Inventory": inventory.draw,
}
_STYLE = """<style>
    [data-testid="stMainBlockContainer"] { padding: 4.5rem 2.5rem 3rem; max-width: 1500px }
</style>"""


def draw(store: Store) -> None:
    pages = [links.page(title, partial(draw_page, store, title)) for title in links.TITLES]
    page = st.navigation(pages, position="top")
    st.set_page_config(page_title=f"{page.title} · lpf", page_icon="📈", layout="wide")
    st.html(_STYLE)
    drawn = _edition(store)
    page.run()
    st.html(f'<span class="lpf-end" title="{page.title}"></span>')  # tells a browser test that the page is whole
    _redraw_on_change(store, drawn)


def draw_page(store: Store, title: str) -> None:
    if not store.warehouse.exists():
        _nothing_yet(store)
        return
    try:
        with connect(store) as warehouse:
            run = LatestRun.of(warehouse)
            if title == "Runs":
                runs.draw(warehouse, run.freq if run else "")
            elif run:
                _PAGES[title](store, run)
            else:
                _nothing_yet(store)
                runs.warn_of_failure(warehouse)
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


def _edition(store: Store) -> tuple[int, int] | None:
    """What tells one warehouse from the next: publishing replaces the file."""
    try:
        status = store.warehouse.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_mtime_ns


@st.fragment(run_every=_SECONDS_BETWEEN_LOOKS)
def _redraw_on_change(store: Store, drawn: tuple[int, int] | None) -> None:
    if _edition(store) != drawn:
        st.rerun(scope="app")
