"""The dashboard's pages, run as the server runs them but without a browser."""

import sys
from xml.etree import ElementTree

from streamlit.testing.v1 import AppTest

from tests.processes import PATIENCE

TABS = ("Earlier forecasts", "Why this forecast", "Coefficients")


def _script(path, title):
    from warehouse.dashboard.drawing.site import draw_page
    from warehouse.dashboard.sign_in import Access
    from warehouse.store import Store

    draw_page(Store(path), title, Access.READ_ONLY)


def drawn(store, title, series=None, **state):
    """`state` sets widgets by their keys."""
    page = AppTest.from_function(_script, args=(store.path, title), default_timeout=PATIENCE)
    if series is not None:
        page.query_params["id"] = series
    for key, value in state.items():
        page.session_state[key] = value
    main = sys.modules["__main__"]
    page.run()
    sys.modules["__main__"] = main  # Streamlit leaves its script there, and a process spawned later would run it
    assert not page.exception, (title, page.exception[0].value, page.exception[0].stack_trace)
    return page


def _blocks(page, name):
    found = (ElementTree.fromstring(each.proto.body) for each in page.get("html"))
    return [block for block in found if block.get("class") == f"lpf-{name}"]


def texts(page, style):
    """The page's plain texts of a style, such as `error`."""
    return [block.text for block in _blocks(page, style)]


def tables(page):
    """Each table, as a dictionary for each of its rows."""
    found = []
    for block in _blocks(page, "table"):
        head, *rows = (["".join(cell.itertext()) for cell in row] for row in block.iter("tr"))
        found.append([dict(zip(head, row, strict=True)) for row in rows])
    return found


def figures(page):
    return {metric.label: metric.value for metric in page.metric}


def errors(page):
    """Those that it shows. That of an unreadable warehouse has its cause in a text."""
    return [*(each.value for each in (*page.error, *page.text) if page.error), *texts(page, "error")]
