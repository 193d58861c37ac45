"""Held-out accuracy of single models: on M3 beside the published means, on five other sets beside statsforecast."""

import argparse

import polars as pl

from tests.benchmarks.model_scores import Holdout, print_header, print_row
from tests.benchmarks.peers import BEST_MODEL
from tests.datasets import M3_SETS

# Mean sMAPE over all 3,003 series (Spiliotis, Nikolopoulos and Assimakopoulos).
PUBLISHED = {
    "naive": 15.70, "naive2": 14.70, "ses": 13.44, "holt": 14.82, "damped": 13.06, "shd": 12.93,
    "theta": 12.82, "ets": 13.07, "bagged_ets": 12.95, "arima": 13.60, "mapa": 13.05,
}  # fmt: skip
UNPUBLISHED = ["drift", "log_theta", "dynamic_theta", "ces", "ets_weighted", "ets_arima"]
_REGULAR = [
    "seasonal_naive",
    "dynamic_theta",
    "ces",
    "ets",
    "ets_weighted",
    "mapa",
    "decomposition",
    "lp_ar",
    "panel_ar",
]
_SPARSE = ["croston", "sba", "tsb", "imapa", "ses", "ets"]
OTHER_SETS = {
    "m4_hourly": ("mase", _REGULAR),
    "m4_weekly": ("mase", _REGULAR),
    "nn5": ("mase", _REGULAR),
    "carparts": ("rmsse", _SPARSE),
    "raf": ("rmsse", _SPARSE),
}


def difference(ours, theirs, count):
    """The other side's figures are for whole sets, so a sample is marked as one."""
    return f"{ours / theirs - 1:+.1%}" + (" (sample)" if count else "")


def m3_table(models, count):
    holdouts = [Holdout.of(name, count) for name in M3_SETS]
    print_header("model", *M3_SETS, "all", "published", "difference", "naive fallbacks")
    for model in models or [*PUBLISHED, *UNPUBLISHED]:
        results = [holdout.forecast(model)[0] for holdout in holdouts]
        smapes = [holdout.errors(result.forecasts)["smape"] for holdout, result in zip(holdouts, results, strict=True)]
        fallbacks = sum(result.problems.filter(method=model)["unique_id"].n_unique() for result in results)
        mean, published = pl.concat(smapes).mean(), PUBLISHED.get(model)
        against = (f"{published:.2f}", difference(mean, published, count)) if published else ("", "")
        print_row(model, *(f"{smape.mean():.2f}" for smape in smapes), f"{mean:.2f}", *against, fallbacks)


def other_table(models, count):
    print_header("set", "measure", "best of ours", "best peer", "difference", "the others")
    for name, (measure, candidates) in OTHER_SETS.items():
        holdout = Holdout.of(name, count)
        (ours, model), *rest = sorted(
            (holdout.errors(holdout.forecast(model)[0].forecasts)[measure].mean(), model)
            for model in models or candidates
        )
        peer, theirs = BEST_MODEL[name]
        others = ", ".join(f"{other} {error:.3f}" for error, other in rest)
        cells = f"{model} {ours:.3f}", f"{peer} {theirs:.3f}", difference(ours, theirs, count)
        print_row(name, measure.upper(), *cells, others)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, help="a seeded sample of this many series a set")
    parser.add_argument("--models", nargs="+")
    parser.add_argument("--only", choices=["m3", "other"])
    arguments = parser.parse_args()
    if arguments.only != "other":
        m3_table(arguments.models, arguments.series)
    if arguments.only != "m3":
        other_table(arguments.models, arguments.series)


if __name__ == "__main__":
    main()
