"""Held-out errors for the model benchmarks, written apart from the product's own measures."""

import time
from dataclasses import dataclass

import numpy as np
import polars as pl

import lpf_core
from tests.datasets import SETS, SHARED, load, split


@dataclass(frozen=True)
class Holdout:
    train: pl.DataFrame
    test: pl.DataFrame
    season: int
    horizon: int

    @staticmethod
    def of(name, count=None):
        """A set without its last `horizon` values; of `count` series, drawn with a fixed seed, if given."""
        frame, (season, horizon) = load(name), SETS[name]
        ids = frame["unique_id"].unique().sort()
        if count and count < len(ids):
            drawn = ids.gather(np.random.default_rng(0).permutation(len(ids))[:count])
            frame = frame.filter(pl.col("unique_id").is_in(drawn.implode()))
        return Holdout(*split(frame, horizon), season, horizon)

    def __len__(self):
        return self.train["unique_id"].n_unique()

    def forecast(self, model, workers=1):
        """The product's result for one model, and the CPU seconds of the call."""
        start = time.process_time()
        result = lpf_core.forecast(
            self.train, models=[model], origins=0, horizon=self.horizon, season_length=self.season, workers=workers
        )
        return result, time.process_time() - start

    def errors(self, forecasts):
        """sMAPE, MASE and RMSSE by series. Weekly MASE is scaled by the plain naive, as in M4."""
        y, forecast = pl.col("y"), pl.col("forecast")
        rows = self.test.drop_nulls("y").join(forecasts, on=["unique_id", "ds"], how="left", validate="1:1")
        assert rows["forecast"].is_finite().fill_null(False).all()
        scales = self.train.group_by("unique_id").agg(
            absolute=y.diff(self.season if self.season <= 24 else 1).abs().mean(), squared=(y.diff() ** 2).mean()
        )
        absolute, squared = (pl.when(pl.col(name) > 0).then(name) for name in ("absolute", "squared"))
        error = (y - forecast).abs()
        return (
            rows.join(scales, on="unique_id")
            .group_by("unique_id")
            .agg(
                smape=(200 * error / (y.abs() + forecast.abs())).fill_nan(0).mean(),
                mase=(error / absolute).mean(),
                rmsse=(error**2 / squared).mean().sqrt(),
            )
            .sort("unique_id")
        )


def recorded_peers(name):
    """statsforecast's single models on the whole of a set; none where the record is absent."""
    path = SHARED / "reference" / "peers.csv"
    return pl.read_csv(path).filter(pl.col("set") == name, pl.col("model") != "median") if path.exists() else None


def print_header(*columns):
    print()
    print_row(*columns)
    print("|" + "---|" * len(columns))


def print_row(*cells):
    print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)
