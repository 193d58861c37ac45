"""The default run on three hold-outs a set: quantile loss, coverage, the total of `mean`, and service."""

import argparse

import numpy as np
import polars as pl

import lpf_core
from tests.benchmarks.model_scores import DECILES, Holdout, print_header, print_row
from tests.benchmarks.peers import CHRONOS_QUANTILE_LOSS
from tests.datasets import SETS, load, split

LEAD_TIME, SERVICE_LEVEL = 3, 0.95
MOSTLY_ZERO, SPIKY = ("carparts", "raf"), {"pasta": (7, 28), "orange_juice": (52, 8)}
LEAST_HORIZONS, LEAST_VALUES = 2, 12  # of history before an earlier hold-out

Y = pl.col("y")


def holdout_of(name, back):
    """The last horizon but `back` of them, of the series that are long enough. The spiky sets are cut by date."""
    (season, horizon), frame = (SETS | SPIKY)[name], load(name).select("unique_id", "ds", "y")
    if name in SPIKY:
        dates = pl.date_range(frame["ds"].min(), frame["ds"].max(), "1d" if season == 7 else "1w", eager=True)
        frame, first = frame.filter(pl.col("ds") <= dates[-1 - back * horizon]), dates[-(back + 1) * horizon]
        return Holdout(frame.filter(pl.col("ds") < first), frame.filter(pl.col("ds") >= first), season, horizon)
    if back:
        least = (back + 1) * horizon + max(LEAST_HORIZONS * horizon, LEAST_VALUES)
        frame = split(frame.filter(pl.len().over("unique_id") >= least), back * horizon)[0]
    return Holdout(*split(frame, horizon), season, horizon)


def service(holdout, safety_stock, estimate):
    """The percentage of series whose lead-time demand was covered."""
    first = Y.head(LEAD_TIME)
    demand = holdout.test.group_by("unique_id").agg(demand=pl.when(first.count() == LEAD_TIME).then(first.sum()))
    covered = pl.col("demand") <= pl.col("lead_time_forecast") + pl.col(estimate) + 1e-9
    return safety_stock.join(demand.drop_nulls(), on="unique_id").select(100 * covered.mean()).item()


def measure(name, back, models):
    holdout = holdout_of(name, back)
    settings = {"horizon": holdout.horizon, "season_length": holdout.season, "quantiles": DECILES, "models": models}
    result = lpf_core.forecast(holdout.train, lead_time=LEAD_TIME, service_level=SERVICE_LEVEL, **settings)
    rows = holdout.test.drop_nulls("y").join(result.forecasts, on=["unique_id", "ds"])
    tails = {
        name: 100 * (pl.col(name) > Y if name.startswith("lo") else pl.col(name) < Y).mean()
        for name in ("lo_95", "lo_80", "hi_80", "hi_95")
    }
    return {
        **rows.select(pl.sum("y", "mean", "forecast"), **tails).row(0, named=True),
        **holdout.errors(result.forecasts).drop("unique_id").mean().row(0, named=True),
        "loss": holdout.quantile_loss(result.quantiles),
        "service": service(holdout, result.safety_stock, "safety_stock"),
        "textbook": service(holdout, result.safety_stock, "textbook_stock"),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS | SPIKY, default=[*SETS, *SPIKY])
    parser.add_argument("--holdouts", type=int, default=3)
    parser.add_argument("--models", help="such as default,chronos")
    arguments, rows = parser.parse_args(), []
    print_header(
        "set",
        "loss",
        "over Chronos-2's",
        "under lo_95",
        "under lo_80",
        "over hi_80",
        "over hi_95",
        "total of mean",
        "total of forecast",
        "service",
        "textbook service",
        "sMAPE",
        "MASE",
        "RMSSE",
    )
    for name in arguments.sets:
        each = pl.DataFrame([measure(name, back, arguments.models) for back in range(arguments.holdouts)])
        last, row = each.row(0, named=True), each.mean().row(0, named=True)
        row |= {"set": name, "ratio": last["loss"] / CHRONOS_QUANTILE_LOSS.get(name, np.nan)} | {
            key: 100 * (row[key] / row["y"] - 1) for key in ("mean", "forecast")
        }
        rows.append(row)
        print_row(
            name, f"{last['loss']:.3f}", f"{row['ratio']:.3f}" if name in SETS else "",
            *(f"{row[key]:.1f}" for key in ("lo_95", "lo_80", "hi_80", "hi_95")),
            *(f"{row[key]:+.1f}" for key in ("mean", "forecast")),
            *(f"{row[key]:.1f}" for key in ("service", "textbook")),
            *(f"{last[key]:.3f}" for key in ("smape", "mase", "rmsse")),
        )  # fmt: skip
    every, low, high = pl.DataFrame(rows, nan_to_null=True).fill_nan(None), pl.col("lo_80"), pl.col("hi_80")
    regular = every.filter(~pl.col("set").is_in([*MOSTLY_ZERO, *SPIKY]))
    print_header("over the sets", "figure")
    for label, table, figure in (
        ("loss over Chronos-2's, geometric mean", every, pl.col("ratio").log().mean().exp()),
        ("mean miss at 80%", regular, (low + high - 20).abs().mean()),
        ("mean miss at 95%", regular, (pl.col("lo_95") + pl.col("hi_95") - 5).abs().mean()),
        ("mean miss of the worse tail at 80%", regular, pl.max_horizontal((low - 10).abs(), (high - 10).abs()).mean()),
        ("mean miss of the total of mean", every, pl.col("mean").abs().mean()),
        ("mean miss of the service level", every, (pl.col("service") - 100 * SERVICE_LEVEL).abs().mean()),
    ):
        print_row(label, f"{table.select(figure).item() or np.nan:.4f}")


if __name__ == "__main__":
    main()
