"""The method to publish, where risk or inventory chooses it and not accuracy."""

from dataclasses import replace

import numpy as np

from lpf_core.accuracy.measures import POINTS, SQUARED, SYMMETRIC, origin_terms
from lpf_core.backtest.cube import LEARNED, Cube
from lpf_core.backtest.schedule import complete_at
from lpf_core.inventory.backtest import InventoryBacktest
from lpf_core.inventory.service_targets import ServiceTargets
from lpf_core.inventory.simulation import Demand
from lpf_core.numeric.arrays import Floats, known_mean, ratio
from lpf_core.panel.classes import INTERMITTENT
from lpf_core.risk.measure import box_cox_lambda, risk_value
from lpf_core.settings import Settings


def choices(sample: Cube, horizon: int, settings: Settings) -> tuple[str, ...]:
    """For each origin, the method that did best up to the latest refit. It must beat the learned combination.

    A method is judged as it would be published: with the learned combination wherever it has no forecast.
    """
    filled = np.where(np.isnan(sample.forecasts), sample.of(LEARNED)[:, None], sample.forecasts)
    cube = replace(sample, forecasts=filled)
    chosen = list[str]()
    learned = cube.methods.index(LEARNED)
    for origin in sample.schedule.refits.tolist():
        if origin == 0:
            losses = np.zeros(len(cube.methods))
        elif settings.choose_by == "risk":
            losses = _risks(cube, origin, horizon)
        else:
            losses = _mean_rms(cube, origin, settings)
        best = int(np.argmin(np.nan_to_num(losses, nan=np.inf)))
        chosen.append(cube.methods[best] if losses[best] < losses[learned] else LEARNED)
    return tuple(chosen[refit] for refit in sample.schedule.latest_refit)


def _risks(cube: Cube, origin: int, horizon: int) -> Floats:
    """Of sMAPE over the series that are not intermittent; where most are, of RMSE over the mean absolute change."""
    complete = complete_at(origin, cube.schedule.origins + 1, horizon)
    sums = origin_terms(cube.forecasts, np.where(complete, cube.actuals()[..., :horizon], np.nan)).sum(axis=2)
    learned = cube.methods.index(LEARNED)
    intermittent = cube.classes[:, origin] == INTERMITTENT
    scored = sums[:, learned, POINTS] > 0
    if 2 * (intermittent & scored).sum() > scored.sum():
        errors = ratio(np.sqrt(ratio(sums[..., SQUARED], sums[..., POINTS])), cube.scales[:, origin, None])
    else:
        errors = ratio(sums[..., SYMMETRIC], sums[..., POINTS])[~intermittent]
    return np.array([risk_value(sizes, box_cox_lambda(sizes)) for sizes in errors[~np.isnan(errors[:, learned])].T])


def _mean_rms(cube: Cube, origin: int, settings: Settings) -> Floats:
    targets = ServiceTargets.of(cube.panel.ids, None, settings.lead_time, settings.service_level)
    simulation = InventoryBacktest.of(cube, targets, settings, LEARNED)
    past = Demand(simulation.demand.values, simulation.demand.known & (np.arange(cube.schedule.origins) < origin))
    return known_mean(replace(simulation, demand=past).outcomes(cube.methods, settings.simulated_policies[0])["rms"])
