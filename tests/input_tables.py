"""Input tables, saved as files and checked beside a few weekly sales, as the commands do it."""

from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from flows.settings import RunSettings
from lpf_core.inputs.checks import check_tables, possible_keys
from lpf_core.runner.checks import check_inputs
from warehouse.readers.inputs import read_whole
from warehouse.readers.side_files import read_side_files

TODAY = date(2026, 1, 5)  # a Monday; the sales end the day before
STOCK = "SKU,On hand,Case qty\nA-1,0,12\nB-2,0,\n007,0,\n"


def week(number):
    return TODAY + timedelta(weeks=number)


@cache
def weekly_sales(ids=("A-1", "B-2", "007"), weeks=40):
    random = np.random.default_rng(0)
    return pl.concat(
        pl.DataFrame(
            {
                "unique_id": name,
                "ds": [week(-back) for back in range(weeks, 0, -1)],
                "y": random.poisson(100, weeks),
                "price": random.choice([1.6, 1.8, 2.0], weeks),
                "Range": "food" if name == "A-1" else "home",
            }
        )
        for name in ids
    )


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def _read(given, sales, dates):
    """Each table is the text of a file, or a list of them. The files go into the working folder."""
    settings = {"value": "y", "horizon": 4, "origins": 0, "models": "naive"}
    if sales is None:
        sales = weekly_sales().rename({"unique_id": "SKU"})
        settings["id"] = "SKU"
    sales.with_columns(pl.col("ds").dt.strftime(dates)).write_csv("sales.csv")
    for name, value in given.items():
        texts = value if isinstance(value, list) else [value]
        if texts and all(isinstance(text, bytes) or (isinstance(text, str) and "\n" in text) for text in texts):
            value = [f"{name}{number}.csv" for number in range(1, len(texts) + 1)]
            for file, text in zip(value, texts, strict=True):
                Path(file).write_bytes(text if isinstance(text, bytes) else text.encode())
            value = value if len(value) > 1 else value[0]
        settings[name] = value
    parsed = RunSettings.parse(settings)
    sheets = read_side_files(["sales.csv"], parsed)
    return read_whole(["sales.csv"], parsed, possible_keys(sheets, parsed))[0], parsed, sheets


def shown(name, sales=None, dates="%Y-%m-%d", **given):
    """A table as `lpf check --show` has it, with its report."""
    ingested, settings, sheets = _read(({"items": STOCK} if name == "arrivals" else {}) | given, sales, dates)
    return check_tables(sheets, ingested, settings).given[name]


def checked(sales=None, dates="%Y-%m-%d", **given):
    """All that a run would take."""
    ingested, settings, sheets = _read(given, sales, dates)
    return check_inputs(ingested, settings.for_the_mathematics(), sheets)


def kinds(problems):
    return sorted(problems.select("kind", "unique_id").rows(), key=str)
