"""Six items that each sell about 100 a week, and plans for them from one forecast."""

import warnings
from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl

import lpf_core

TODAY = date(2026, 1, 5)  # a Monday
IDS = list("ABCDEF")
CHEAP = {"horizon": 13, "models": ["historical_average"], "workers": 1}


def day(days):
    return TODAY + timedelta(days)


def weekly(values, last=0):
    """Sales from a list of values for each id, up to so many weeks after `TODAY`."""
    return pl.concat(
        pl.DataFrame(
            {
                "unique_id": name,
                "ds": [day(7 * (last + k - len(own))) for k in range(len(own))],
                "y": 1.0 * np.array(own),
            }
        )
        for name, own in values.items()
    )


def poisson_sales(weeks=104, last=0):
    """Those of the items, and of further series to learn the errors from."""
    names = [*IDS, *(f"other {number}" for number in range(34))]
    return weekly({name: np.random.default_rng(seed).poisson(100, weeks) for seed, name in enumerate(names)}, last)


def table(rows, **columns):
    return pl.DataFrame(
        {name: own if isinstance(own, list) else [own] * rows for name, own in columns.items()}, strict=False
    )


def items_of(**columns):
    return table(len(IDS), **{"unique_id": IDS, "on_hand": 0, "unit_cost": 2.0} | columns)


def suppliers_of(**columns):
    columns = {"supplier": "Acme"} | columns
    return table(max(len(own) if isinstance(own, list) else 1 for own in columns.values()), **columns)


def forecast(sales, **keywords):
    with warnings.catch_warnings(action="ignore"):
        return lpf_core.forecast(sales, **CHEAP | keywords)


@cache
def _forecast():
    return forecast(poisson_sales())


def plan(**keywords):
    with warnings.catch_warnings(action="ignore"):
        return lpf_core.replan(_forecast(), **keywords)


def supplied(on_hand=0, items=None, settings=None, **terms):
    """The plan with all items from one supplier."""
    own = items_of(supplier="Acme", on_hand=on_hand, **items or {})
    return plan(items=own, suppliers=suppliers_of(**terms), **settings or {})


def assert_reasons_add_up(orders):
    need = orders.select(
        pl.col("demand_to_cover") + pl.col("safety_stock") + pl.col("backlog") - pl.col("on_hand") - pl.col("receipts")
        + pl.col("late_receipts") - pl.col("lost_before_delivery")
    )  # fmt: skip
    np.testing.assert_allclose(need.to_series(), orders["shortfall"], atol=1e-6)
    added = orders.select(
        pl.sum_horizontal("shortfall", "surplus", "for_packs", "for_minimum", "for_budget", "for_planner")
        - pl.col("postponed")
    )
    np.testing.assert_allclose(added.to_series(), orders["order_quantity"], atol=1e-6)
