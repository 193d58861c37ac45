"""Held-out errors for the model benchmarks, written apart from the product's own measures."""

import time
from dataclasses import dataclass

import numpy as np
import polars as pl

import lpf_core
from tests.datasets import SETS, load, split

DECILES = [tenth / 10 for tenth in range(1, 10)]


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

    @staticmethod
    def by_date(frame, season, horizon):
        """A set without the last `horizon` periods of its calendar, in which some series may lack rows."""
        dates = frame["ds"].unique().sort()
        step = dates.diff().min()
        first = dates[-horizon] if step.days > 7 else dates.max() - step * (horizon - 1)
        return Holdout(frame.filter(pl.col("ds") < first), frame.filter(pl.col("ds") >= first), season, horizon)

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

    def quantile_loss(self, quantiles):
        """The pinball loss at the deciles, scaled as MASE is, as a mean over series."""
        scale = pl.col("y").diff(self.season if self.season <= 24 else 1).abs().mean()
        scales = self.train.group_by("unique_id").agg(scale=scale).filter(pl.col("scale") > 0)
        rows = with_pinball_loss(self.test, quantiles).join(scales, on="unique_id")
        return rows.group_by("unique_id").agg((pl.col("loss") / pl.col("scale")).mean())["loss"].mean()


def with_pinball_loss(actuals, quantiles):
    """A row for each actual and decile, with twice its pinball `loss`. A decile that is lacking counts as zero."""
    wanted = actuals.drop_nulls("y").join(pl.DataFrame({"quantile": DECILES}), how="cross")
    rows = wanted.join(quantiles, on=["unique_id", "ds", "quantile"], how="left")
    error = pl.col("y") - pl.col("value").fill_null(0)
    return rows.with_columns(loss=2 * error * (pl.col("quantile") - (error < 0)))


def print_header(*columns):
    print()
    print_row(*columns)
    print("|" + "---|" * len(columns))


def print_row(*cells):
    print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)
