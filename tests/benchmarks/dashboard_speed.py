"""Seconds for each page of the dashboard, each kind of edit and each query of the cookbook, on a large store."""

import argparse
import statistics
import tempfile
import time
from collections import defaultdict
from datetime import timedelta
from functools import partial
from pathlib import Path

import polars as pl

from tests import cookbook
from tests.benchmarks.purchasing import TODAY, write_inputs
from tests.browser import browser_page, dashboard, fill_in, go_to, open_page, save, show_effect
from tests.stores import query, run_file
from warehouse.dashboard.drawing.site import TITLES
from warehouse.database.sql import identifier, literal
from warehouse.store import Store

BATCH_SIZE = 400  # about that of a run with the default models


def build(folder, count, models):
    """Two runs a week apart, with suppliers, a hierarchy, a budget and an override of the total. Both are stored."""
    write_inputs(folder, count)
    number = pl.col("unique_id").cast(pl.Int64)
    pl.read_parquet(folder / "items.parquet").with_columns(
        unit_price=(1.6 * pl.col("unit_cost")).round(2),
        description=pl.format("Article {} in size {}", number // 7, number % 7),
        department=pl.format("Department {}", number % 20),
        category=pl.format("Category {}", number % 400),
    ).write_parquet(folder / "items.parquet")
    weeks = {"start": [TODAY], "end": TODAY + timedelta(weeks=3)}
    pl.DataFrame(weeks | {"factor": 1.05, "reason": "a campaign"}).write_parquet(folder / "overrides.parquet")
    tables = {name: folder / f"{name}.parquet" for name in ("items", "suppliers", "arrivals", "overrides")}
    settings = {"horizon": 13, "shortage": "lost", "hierarchy": "department/category", "budget": 60 * count}
    settings |= {"models": models, "retrain_after": 4, "batch_size": BATCH_SIZE}
    for as_of in (TODAY - timedelta(weeks=1), TODAY):
        store = run_file(folder / "store", folder / "sales.parquet", as_of=as_of, **tables, **settings)
    return store


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def report(what, times):
    print(f"\n| {what} | median seconds | slowest |\n|---|---:|---:|")
    for name, taken in times.items():
        print(f"| {name} | {statistics.median(taken):.2f} | {max(taken):.2f} |")


def in_the_browser(store, scratch, series, repeats):
    """The pages, then the effects of edits, and the pages again once those are saved."""
    with dashboard(store.path, scratch / "log", "--edit") as (_, url), browser_page() as page:

        def pages():
            rounds = [[seconds(partial(go_to, page, title)) for title in TITLES] for _ in range(repeats)]
            return dict(zip(TITLES, zip(*rounds, strict=True), strict=True))

        page.goto(url)
        for title in TITLES:  # loads the libraries, on both sides
            go_to(page, title)
        report("page", pages())
        effects = defaultdict(list)
        for number in range(repeats):
            open_page(page, url, "Series", id=series[number])
            fill_in(page, "Override the forecast of this item", Figure="50")
            effects["an override of one item"].append(seconds(partial(show_effect, page)))
            save(page)
            fill_in(page, "Correct a past value", **{"Its real demand": "0"})
            effects["a correction"].append(seconds(partial(show_effect, page, "Correct a past value")))
            open_page(page, url, "Orders")
            fill_in(page, "Change a quantity", **{"Quantity to order": "24"})
            effects["a quantity"].append(seconds(partial(show_effect, page)))
            save(page)
            effects["a sent order"].append(seconds(partial(show_effect, page, button="Mark as sent")))
            save(page)
        report("effect of", effects)
        report("page, with those edits", pages())


def recipes(store, key, series, repeats):
    group = identifier(key)
    fitted = {
        question: sql.replace(cookbook.GROUP_COLUMN, group).replace(literal(cookbook.SERIES), literal(series))
        for question, sql in cookbook.QUERIES.items()
    }
    return {name: [seconds(partial(query, store, sql)) for _ in range(repeats)] for name, sql in fitted.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder for the store; one that is there is used, and edited")
    parser.add_argument("--series", type=int, default=100_000)
    parser.add_argument("--models", default="ses,historical_average", help="no page's time depends on them much")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        store = Store.at(folder / "store")
        if not store.exists:
            build(folder, arguments.series, arguments.models)
        count = store.latest().dataset.series
        ordered = "SELECT min(unique_id) FROM latest_orders WHERE order_quantity > 0 GROUP BY supplier ORDER BY 1"
        series = query(store, ordered).to_series()
        print(f"Series: {count:,}. Warehouse: {store.warehouse.stat().st_size / 1e6:,.0f} MB.")
        if arguments.repeats:
            in_the_browser(store, Path(scratch), series, arguments.repeats)
            report("cookbook query", recipes(store, "department", series[0], arguments.repeats))


if __name__ == "__main__":
    main()
