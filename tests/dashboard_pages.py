"""The dashboard's pages, run as the server runs them but without a browser."""

import sys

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
