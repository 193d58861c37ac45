"""Each method's backtest accuracy on each series."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lpf_core.accuracy.medians import median_errors
from lpf_core.backtest.cube import AUTO, BENCHMARK, Cube
from lpf_core.numeric.arrays import Bools, Floats, for_kernel, known_mean, ratio
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.classes import CLASSES
from lpf_core.panel.gaps import actual_values

# What is summed over the steps of an origin. A sum over origins then gives any mean over any set of them.
POINTS, NONZERO, ERROR, ABSOLUTE, SQUARED, SYMMETRIC, RELATIVE, ABSOLUTE_RELATIVE = range(8)
_TERMS = 8


@dataclass(frozen=True)
class Scales:
    """The denominators of scaled errors: each series' mean absolute value, and its seasonal naive MAE and MSE."""

    level: Floats
    absolute: Floats
    squared: Floats


def accuracy_rows(cube: Cube, horizon: int, models: Bools, under_cost: float, losses: Floats) -> pl.DataFrame:
    """The table `accuracy`. `models` marks the methods that the combinations are made of.

    `losses` is the quantile loss of `auto` for each series, in the units of y.
    """
    actuals = np.array(cube.scored_actuals()[..., :horizon])
    terms = origin_terms(cube.forecasts, actuals)
    present = terms[..., POINTS] > 0
    stand_in = stand_in_terms(cube, terms)
    own = terms.sum(axis=2)
    common = np.where(present[..., None], terms, stand_in[:, None]).sum(axis=2)
    scales = series_scales(cube)
    level = scales.level[:, None]
    absolute_scale = scales.absolute[:, None]
    squared_scale = scales.squared[:, None]

    def mean(term: int, sums: Floats = own) -> Floats:
        return ratio(sums[..., term], sums[..., POINTS])

    def against(other: Floats, term: int) -> Floats:
        return ratio(own[..., term], (present * other[:, None, :, term]).sum(axis=2))

    me = mean(ERROR)
    mae = mean(ABSOLUTE)
    mse = mean(SQUARED)
    mde, mdae, mdape, mdse = median_errors(cube.forecasts, actuals)
    last = _last_values(cube, horizon)
    columns = {
        "points": own[..., POINTS],
        "zero_actuals": own[..., POINTS] - own[..., NONZERO],
        "smape": mean(SYMMETRIC),
        "mase": ratio(mae, absolute_scale),
        "rmsse": np.sqrt(ratio(mse, squared_scale)),
        "mape": 100 * ratio(own[..., ABSOLUTE_RELATIVE], own[..., NONZERO]),
        "mdape": 100 * mdape,
        "mpe": 100 * ratio(own[..., RELATIVE], own[..., NONZERO]),
        "me": me,
        "mae": mae,
        "mdae": mdae,
        "mse": mse,
        "rmse": np.sqrt(mse),
        "theils_u": np.sqrt(against(origin_terms(last, actuals)[:, 0], SQUARED)),
        "theils_u_changes": _theils_u_of_changes(cube.forecasts[..., 0], actuals[:, None, :, 0], last[..., 0]),
        "sme": ratio(me, level),
        "smde": ratio(mde, level),
        "smse": ratio(mse, level**2),
        "smdse": ratio(mdse, level**2),
        "srmse": ratio(np.sqrt(mse), level),
        "srmdse": ratio(np.sqrt(mdse), level),
        "asymmetric_cost": (under_cost * (mae + me) + (mae - me)) / 2,
        "rel_mae": against(stand_in, ABSOLUTE),
        "rel_rmse": np.sqrt(against(stand_in, SQUARED)),
        **_against_members(cube, terms, models),
        "common_smape": mean(SYMMETRIC, common),
        "common_mase": ratio(mean(ABSOLUTE, common), absolute_scale),
        "common_rmsse": np.sqrt(ratio(mean(SQUARED, common), squared_scale)),
        "quantile_loss": np.where(np.array(cube.methods) == AUTO, ratio(losses[:, None], absolute_scale), np.nan),
        "mean_actual": ratio((present * np.nansum(np.abs(actuals), axis=2)[:, None]).sum(axis=2), own[..., POINTS]),
        "untrained_points": (terms[..., POINTS] * cube.untrained).sum(axis=2),
    }
    series, methods = np.nonzero(own[..., POINTS])
    keys = {
        "unique_id": cube.panel.ids.gather(series),
        "method": pl.Series(cube.methods).gather(methods),
        "class": pl.Series(CLASSES).gather(cube.classes[series, -1]),
    }
    return pl.DataFrame(keys | {name: values[series, methods] for name, values in columns.items()})


def partial_accuracy_rows(cube: Cube, method: str, horizon: int, under_cost: float) -> pl.DataFrame:
    """The same for a method that may forecast only some steps of an origin. It is compared on just those."""
    models = np.array([True, False, False])
    losses = np.zeros(len(cube))
    cube = cube.select([method, BENCHMARK, AUTO])
    own, benchmark, auto = cube.forecasts.swapaxes(0, 1)
    covered = replace(cube, forecasts=np.where(np.isnan(own[:, None]), np.nan, cube.forecasts))
    filled = np.where(np.isnan(own), np.where(np.isnan(benchmark), auto, benchmark), own)
    on_its_points, on_all = (
        accuracy_rows(each, horizon, models, under_cost, losses).filter(method=method)
        for each in (covered, replace(cube, forecasts=np.stack([filled, benchmark, auto], axis=1)))
    )
    return on_its_points.update(on_all.select("unique_id", pl.col("^common_.*$")), on="unique_id")


def origin_terms(forecasts: Floats, actuals: Floats) -> Floats:
    """Sums of errors over the steps that `actuals` has, by [series, method, origin, term]; 0 where none was scored."""
    terms = np.zeros((*forecasts.shape[:3], _TERMS))
    _sum_terms(for_kernel(forecasts), for_kernel(actuals), terms)
    return terms


def stand_in_terms(cube: Cube, terms: Floats) -> Floats:
    """The benchmark's sums by [series, origin, term], and those of `auto` where even the benchmark has none."""
    benchmark = terms[:, cube.methods.index(BENCHMARK)]
    return np.where(benchmark[..., POINTS, None] > 0, benchmark, terms[:, cube.methods.index(AUTO)])


def series_scales(cube: Cube) -> Scales:
    """A series no longer than its season is scaled by its changes from one period to the next."""
    panel = cube.panel
    values = actual_values(cube.panel)
    lengths = panel.lengths
    starts = panel.offsets[:-1]
    earlier = np.arange(len(values)) - np.repeat(np.where(lengths > cube.season_length, cube.season_length, 1), lengths)
    changes = np.where(earlier >= np.repeat(starts, lengths), values - values[earlier.clip(0)], np.nan)

    def mean(terms: Floats) -> Floats:
        known = ~np.isnan(terms)
        return ratio(np.add.reduceat(np.where(known, terms, 0), starts), np.add.reduceat(known, starts, dtype=np.int64))

    return Scales(mean(np.abs(values)), mean(np.abs(changes)), mean(changes**2))


def _last_values(cube: Cube, horizon: int) -> Floats:
    return np.repeat(cube.last_seen()[:, None, :, None], horizon, axis=3)


def _theils_u_of_changes(forecasts: Floats, actuals: Floats, previous: Floats) -> Floats:
    """sqrt(sum(((f[t] - y[t]) / y[t-1])^2) / sum(((y[t] - y[t-1]) / y[t-1])^2)), over the one-step forecasts."""
    errors = ratio(forecasts - actuals, previous) ** 2
    changes = ratio(actuals - previous, previous) ** 2
    return np.sqrt(ratio(*(np.where(np.isnan(errors), 0.0, each).sum(axis=2) for each in (errors, changes))))


def _against_members(cube: Cube, terms: Floats, models: Bools) -> dict[str, Floats]:
    """Each pair of a combination and a model is compared on the origins that both forecast."""
    absolute = terms[..., ABSOLUTE]
    present = terms[..., POINTS] > 0
    best, average, worst = np.full((3, *absolute.shape[:2]), np.nan)
    member_absolute = absolute[:, models]
    member_present = present[:, models]
    for column, method in enumerate(cube.methods):
        if not models[column] and method != BENCHMARK:
            shared = member_present & present[:, column, None]
            members = ratio((shared * member_absolute).sum(axis=2), (shared * absolute[:, column, None]).sum(axis=2))
            members[2 * shared.sum(axis=2) < present[:, column, None].sum(axis=2)] = np.nan  # too few to judge by
            best[:, column] = np.fmin.reduce(members, axis=1)
            worst[:, column] = np.fmax.reduce(members, axis=1)
            average[:, column] = known_mean(np.ascontiguousarray(members))
    relative = {"vs_best_member": best, "vs_average_member": average, "vs_worst_member": worst}
    return {name: 100 * ratio(1 - member, member) for name, member in relative.items()}


@kernel
def _sum_terms(forecasts: Floats, actuals: Floats, terms: Floats) -> None:
    for series in range(forecasts.shape[0]):
        for method in range(forecasts.shape[1]):
            for origin in range(forecasts.shape[2]):
                sums = terms[series, method, origin]
                for step in range(actuals.shape[2]):
                    actual = actuals[series, origin, step]
                    forecast = forecasts[series, method, origin, step]
                    error = actual - forecast
                    if error == error:
                        sums[POINTS] += 1
                        sums[ERROR] += error
                        sums[ABSOLUTE] += abs(error)
                        sums[SQUARED] += error * error
                        if error != 0:
                            sums[SYMMETRIC] += 200 * abs(error) / (abs(actual) + abs(forecast))
                        if actual != 0:
                            sums[NONZERO] += 1
                            sums[RELATIVE] += error / actual
                            sums[ABSOLUTE_RELATIVE] += abs(error / actual)
