"""Daily sales with weekdays and promotions, which go on night after night."""

from datetime import date, timedelta

import numpy as np
import polars as pl

FIRST_DAY = date(2023, 1, 2)
DAYS = 200  # up to night 0


def shop(series=8, days=DAYS + 30):
    frames = []
    for index in range(series):
        random = np.random.default_rng(index)
        promo = random.random(days) < 0.1
        mean = 50 * (1 + index) * (1 + 0.3 * np.sin(np.arange(days) * 2 * np.pi / 7)) * (1 + 0.5 * promo)
        ds = [FIRST_DAY + timedelta(day) for day in range(days)]
        y = (mean * random.uniform(0.85, 1.15, days) * np.exp(random.normal(0, 0.02, days).cumsum())).round()
        frames.append(
            pl.DataFrame({"unique_id": f"s{index}", "ds": ds, "y": y, "promo": promo * 1.0, "shop": f"p{index % 2}"})
        )
    return pl.concat(frames)


SHOP = shop()


def day(number):
    return FIRST_DAY + timedelta(DAYS - 1 + number)


def until(number, rows=SHOP):
    return rows.filter(pl.col("ds") <= day(number))
