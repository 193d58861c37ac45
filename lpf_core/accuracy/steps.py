"""The steps that score the backtest and rank the methods."""

from collections.abc import Iterable
from itertools import compress

import numpy as np
import polars as pl

from lpf_core.accuracy.error_distributions import distribution_rows, plot_tables, summary_rows
from lpf_core.accuracy.matrix import AccuracyMatrix
from lpf_core.accuracy.measures import accuracy_rows, partial_accuracy_rows
from lpf_core.accuracy.scores import score_tables
from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.backtest.plan import Plan
from lpf_core.intervals.calibration import Fold
from lpf_core.intervals.distribution import Predictors
from lpf_core.intervals.rows import quantile_losses
from lpf_core.tables.table import Outputs


def assess(cube: Cube, folds: list[Fold], plan: Plan) -> Outputs:
    """Measure each method's backtest errors on each series."""
    models = np.isin(cube.methods, [member.name for member in plan.pooled])
    losses = quantile_losses(Predictors.of(cube.select([AUTO]).first_steps()), folds)
    under_cost = plan.settings.under_cost or 1.0
    own = [name not in plan.outside_sources for name in cube.methods]
    rows = [
        accuracy_rows(cube.select(list(compress(cube.methods, own))), plan.horizon, models[own], under_cost, losses)
    ]
    rows += [partial_accuracy_rows(cube, source, plan.horizon, under_cost) for source in plan.outside_sources]
    return {
        "accuracy": rows,
        "error_distributions": distribution_rows(cube, plan.studied(cube), plan.error_steps),
    }


def rank(accuracy: pl.LazyFrame) -> Outputs:
    """Rank the methods by their accuracy over the panel."""
    matrix = AccuracyMatrix.read(accuracy)
    return score_tables(matrix) if matrix.methods else {}


def describe_errors(distributions: pl.LazyFrame, sample: Iterable[Cube], plan: Plan) -> Outputs:
    """Sum up the shape of the errors over the panel."""
    studied = Cube.concat(part.select(plan.studied(part)).first_steps() for part in sample).thinned()
    return {"error_summaries": summary_rows(distributions), **plot_tables(studied, plan.error_steps)}
