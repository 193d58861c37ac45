"""Simulated ranges of items that come and go, for the tests of life cycles."""

import warnings
from datetime import date, timedelta

import numpy as np
import polars as pl

import lpf_core

TODAY = date(2026, 1, 5)  # a Monday; the sales end the day before
KINDS = {"mug": 20.0, "kettle": 100.0, "spoon": 500.0}


def week(number):
    return TODAY + timedelta(weeks=number)


def sunday(number):
    """The last day before a week."""
    return week(number) - timedelta(1)


def weekly(name, mean=100.0, first=-104, last=0, seed=0):
    """Poisson sales over some weeks. The mean may be a function of the week's number."""
    numbers = range(first, last)
    means = [mean(each) if callable(mean) else mean for each in numbers]
    sold = np.random.default_rng([seed, *name.encode()]).poisson(means)
    return pl.DataFrame({"unique_id": name, "ds": [week(each) for each in numbers], "y": 1.0 * sold})


def steady(names="AB", **terms):
    return pl.concat(weekly(name, **terms) for name in names)


def rows(*items):
    return pl.DataFrame(list(items), infer_schema_length=None)


def run(sales, **keywords):
    with warnings.catch_warnings(action="ignore"):
        return lpf_core.forecast(sales, **{"horizon": 8, "workers": 1, "models": ["ses", "theta"]} | keywords)


def means(result, name):
    return result.forecasts.filter(unique_id=name)["mean"].to_numpy()


def order(result, name):
    return result.orders.filter(unique_id=name).row(0, named=True)


def launches(count=150, seed=0, spread=0.4, fill=1.0, last=12, latest=0):
    """A range with one launch after another, and its items. Each kind has its level, and all halve in 15 weeks.

    The sales go on to the week `last`. The items whose names start with N are launched in the week `latest`.
    """
    random = np.random.default_rng(seed)
    starts = {f"E{each}": -104 for each in range(12)}
    starts |= {f"L{each}": int(random.integers(-90, -1)) for each in range(count)}
    starts |= {f"N{each}": latest for each in range(60)}
    sales = []
    items = []
    for name, start in starts.items():
        kind = str(random.choice(list(KINDS)))
        level = KINDS[kind] * random.lognormal(-(spread**2) / 2, spread)

        def mean(number, level=level, start=start):
            age = number - start
            return level * max(0.5 ** (age / 15), 0.3) * (fill if age == 0 else 1.0)

        sales.append(weekly(name, mean, start, last, seed))
        words = f"{random.choice(['red', 'blue', 'green'])} {kind}"
        items.append({"unique_id": name, "description": words, "launch_date": week(start) if start >= 0 else None})
    return pl.concat(sales), rows(*items)
