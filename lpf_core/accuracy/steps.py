"""The steps that score the backtest and rank the methods."""

from typing import NamedTuple

import numpy as np

from lpf_core.accuracy.error_distributions import distribution_rows, plot_tables, summary_rows
from lpf_core.accuracy.matrix import AccuracyMatrix
from lpf_core.accuracy.measures import accuracy_rows, partial_accuracy_rows
from lpf_core.accuracy.scores import score_tables
from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.dataflow import Sample, TableRows, WholeTable
from lpf_core.intervals.calibration import Fold
from lpf_core.intervals.demand_forecast import DemandForecast
from lpf_core.intervals.distribution import Predictors
from lpf_core.intervals.rows import quantile_losses
from lpf_core.spec.run_spec import RunSpec


class Assessment(NamedTuple):
    accuracy: TableRows
    error_distributions: TableRows


def assess(cube: Cube, folds: list[Fold], spec: RunSpec) -> Assessment:
    """Measure each method's backtest errors on each series."""
    own = cube.select([method for method in cube.methods if method not in spec.outside_sources])
    models = np.isin(own.methods, [member.name for member in spec.pooled])
    losses = quantile_losses(Predictors.of(cube.select([AUTO]).first_steps()), folds)
    under_cost = spec.settings.under_cost or 1.0
    rows = [accuracy_rows(own, spec.horizon, models, under_cost, losses)]
    rows += [partial_accuracy_rows(cube, source, spec.horizon, under_cost) for source in spec.outside_sources]
    studied = cube.studied(spec.settings.studies_all_methods)
    return Assessment(rows, distribution_rows(studied, studied.methods, spec.error_steps))


class Ranks(NamedTuple):
    method_scores: TableRows = ()
    method_scores_by_class: TableRows = ()
    method_ranks: TableRows = ()


def rank(accuracy: WholeTable) -> Ranks:
    """Rank the methods by their accuracy over the panel."""
    matrix = AccuracyMatrix.read(accuracy)
    return Ranks(**score_tables(matrix)) if matrix.methods else Ranks()


class ErrorShapes(NamedTuple):
    error_summaries: TableRows
    error_densities: TableRows = ()
    error_quantiles: TableRows = ()


def describe_errors(
    error_distributions: WholeTable, demand_forecast: Sample[DemandForecast], spec: RunSpec
) -> ErrorShapes:
    """Sum up the shape of the errors over the panel."""
    studied = Cube.concat(part.cube.first_steps() for part in demand_forecast).thinned()
    return ErrorShapes(summary_rows(error_distributions), **plot_tables(studied, spec.error_steps))
