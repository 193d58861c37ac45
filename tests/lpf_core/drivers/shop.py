"""Simulated sales whose effects are known."""

from datetime import date, timedelta

import numpy as np
import polars as pl

import lpf_core

ELASTICITY, UPLIFT = -2.0, 0.6


def weekly(series=30, weeks=110, level=60.0, dip=0.0, seed=0):
    """Rows with a price, a promotion and three drivers of pure noise, of which one is the same for all series."""
    random, shape = np.random.default_rng(seed), (series, weeks)
    promo, price = random.random(shape) < 0.15, 2.0 * random.choice([0.8, 0.9, 1.0, 1.0, 1.0, 1.1], shape)
    after = np.roll(promo, 1, axis=1) & ~promo
    base = level * random.lognormal(0, 0.5, (series, 1)) * np.exp(0.02 * random.normal(size=shape).cumsum(axis=1))
    mean = base * (price / 2) ** ELASTICITY * (1 + UPLIFT * promo) * (1 - dip * after)
    columns = {
        "y": random.poisson(mean * random.gamma(50, 1 / 50, shape)),
        "price": price,
        "promo": promo,
        "noise": random.normal(size=shape),
        "coin": random.random(shape) < 0.3,
        "weather": np.broadcast_to(random.normal(size=weeks).cumsum(), shape),
    }
    keys = {
        "unique_id": np.repeat([f"s{index:02}" for index in range(series)], weeks),
        "ds": [date(2022, 1, 3) + timedelta(weeks=week) for week in range(weeks)] * series,
    }
    return pl.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def daily(factors, series=6, level=100.0, first=date(2020, 1, 1), last=date(2024, 4, 10), seed=0):
    """Rows whose mean on a day is the level times its entry in `factors`."""
    days = pl.date_range(first, last, eager=True)
    means = level * np.array([factors.get(day, 1.0) for day in days])
    values = np.random.default_rng(seed).poisson(means, (series, len(days)))
    return pl.concat(pl.DataFrame({"unique_id": f"s{index}", "ds": days, "y": y}) for index, y in enumerate(values))


def held_out(rows, horizon):
    cut = rows["ds"].unique().sort()[-horizon]
    return rows.filter(pl.col("ds") < cut), rows.filter(pl.col("ds") >= cut)


def forecast(rows, horizon=6, **settings):
    """The result for the last periods, whose drivers are the future values."""
    train, test = held_out(rows, horizon)
    given = {"future": test.drop("y")} if settings.get("drivers") else {}
    return lpf_core.forecast(train, horizon=horizon, **{"models": ["ses"], **given, **settings})


def effect(result, driver):
    return result.effects.filter(driver=driver)["effect"]
