"""Seconds for each page of the dashboard and each query of the cookbook, on a large store."""

import argparse
import logging
import statistics
import tempfile
import time
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from tests import cookbook
from tests.benchmarks.scale import write_series
from tests.browser import CHROMIUM, browser_page, dashboard, go_to
from tests.dashboard_pages import TABS, drawn
from tests.stores import query, run_file
from warehouse.dashboard.drawing.site import TITLES
from warehouse.database.latest import LatestRun
from warehouse.database.sql import connect, identifier, literal
from warehouse.store import Store


def build(scratch, count):
    """Two default runs, a month apart, so that there are changes and actuals to look at."""
    whole, earlier = scratch / "sales.parquet", scratch / "earlier.parquet"
    write_series(whole, count)
    pl.scan_parquet(whole).filter(pl.col("ds") < date(2025, 12, 1)).sink_parquet(earlier)
    run_file(scratch / "store", earlier)
    return run_file(scratch / "store", whole)


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def report(what, times):
    print(f"\n| {what} | median seconds | slowest |\n|---|---:|---:|")
    for name, taken in times.items():
        print(f"| {name} | {statistics.median(taken):.2f} | {max(taken):.2f} |")


def on_the_server(store, series, repeats):
    views = {title: partial(drawn, store, title) for title in TITLES}
    views["Series: a search"] = partial(drawn, store, "Series", search=series[-3:])
    views |= {f"Series: {tab}": partial(drawn, store, "Series", series, tab=tab) for tab in TABS}
    drawn(store, "Overview")  # loads the libraries
    return {name: [seconds(view) for _ in range(repeats)] for name, view in views.items()}


def in_the_browser(store, scratch, repeats):
    with dashboard(store.path, scratch / "log") as (_, url), browser_page() as page:
        page.goto(url)
        for title in TITLES:  # loads the libraries, on both sides
            go_to(page, title)
        rounds = [[seconds(partial(go_to, page, title)) for title in TITLES] for _ in range(repeats)]
    return dict(zip(TITLES, zip(*rounds, strict=True), strict=True))


def recipes(store, keys, series, repeats):
    group = identifier(keys[0] if keys else "class")
    fitted = {
        question: sql.replace(cookbook.GROUP_COLUMN, group).replace(literal(cookbook.SERIES), literal(series))
        for question, sql in cookbook.QUERIES.items()
    }
    return {name: [seconds(partial(query, store, sql)) for _ in range(repeats)] for name, sql in fitted.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", type=Path, help="a store with dates as periods; default: build one")
    parser.add_argument("--series", type=int, default=100_000, help="the size of the store to build")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--no-browser", action="store_true")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)  # Streamlit warns that it has no server
    with tempfile.TemporaryDirectory() as folder:
        store = Store.existing(arguments.store) if arguments.store else build(Path(folder), arguments.series)
        with connect(store) as warehouse:
            run = LatestRun.of(warehouse)
            series = run.frame("SELECT quantile_disc(unique_id, 0.5) FROM latest_series").item()
            runs = run.frame("SELECT count(DISTINCT run_id) FROM series").item()
        size = store.warehouse.stat().st_size / 1e6
        print(f"Series: {run.series_count:,}. Runs: {runs}. Warehouse: {size:,.0f} MB.")
        report("page, on the server", on_the_server(store, series, arguments.repeats))
        if CHROMIUM and not arguments.no_browser:
            report("page, in Chromium", in_the_browser(store, Path(folder), arguments.repeats))
        report("cookbook query", recipes(store, run.keys, series, arguments.repeats))


if __name__ == "__main__":
    main()
