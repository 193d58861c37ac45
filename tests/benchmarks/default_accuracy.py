"""Held-out accuracy of the default forecast: on twelve public sets, and one series at a time."""

import argparse

import numpy as np
import polars as pl

import lpf_core
from tests.benchmarks.model_scores import Holdout, print_header, print_row
from tests.benchmarks.peers import STATSFORECAST
from tests.datasets import M3_SETS, SETS

BY_RMSSE = ("carparts", "raf")


def forecast(holdout, train, **settings):
    return lpf_core.forecast(train, horizon=holdout.horizon, season_length=holdout.season, **settings).forecasts


def panel_table(names, count):
    print_header("set", "series", "sMAPE", "best peer's", "measure", "ours", "best peer's", "ratio")
    ratios, m3 = [], []
    for name in names:
        holdout, measure = Holdout.of(name, count), "rmsse" if name in BY_RMSSE else "mase"
        errors = holdout.errors(forecast(holdout, holdout.train))
        best = STATSFORECAST[name]
        figures = (errors["smape"].mean(), best["smape"]), (errors[measure].mean(), best[measure])
        ratios.append(figures[1][0] / figures[1][1])
        smapes, scaled = ([f"{figure:.3f}" for figure in pair] for pair in figures)
        print_row(name, len(holdout), *smapes, measure.upper(), *scaled, f"{ratios[-1]:.3f}")
        if name in M3_SETS:
            m3.append(errors.with_columns(points=holdout.horizon))
    print_header("figure", "measured")
    print_row("geometric mean of the ratios", f"{np.exp(np.mean(np.log(ratios))):.3f}")
    print_row("largest ratio", f"{max(ratios):.3f}")
    if len(m3) == len(M3_SETS):
        smapes, points = pl.concat(m3).select("smape", "points").to_numpy().T
        print_row("M3 sMAPE over all forecast points", f"{np.average(smapes, weights=points):.3f}")
        print_row("risk measure of the M3 sMAPEs", f"{lpf_core.risk.risk_measure(smapes).value:.2f}")


def lone_table(count):
    holdout = Holdout.of("m3_monthly", count)
    print_header(f"{count} monthly M3 series, one at a time", "sMAPE", "MASE")
    for name, settings in [("auto", {}), *((model, {"models": [model], "origins": 0}) for model in ("ets", "theta"))]:
        forecasts = pl.concat(forecast(holdout, one, **settings) for one in holdout.train.partition_by("unique_id"))
        errors = holdout.errors(forecasts)
        print_row(name, f"{errors['smape'].mean():.2f}", f"{errors['mase'].mean():.3f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--series", type=int, help="a seeded sample a set; the peers' figures are of whole sets")
    parser.add_argument("--only", choices=["panel", "lone"])
    arguments = parser.parse_args()
    if arguments.only != "lone":
        panel_table(arguments.sets, arguments.series)
    if arguments.only != "panel":
        lone_table(arguments.series or 300)


if __name__ == "__main__":
    main()
