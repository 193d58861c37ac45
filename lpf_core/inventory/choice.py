"""The method to publish, where risk or inventory chooses it and not accuracy."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lpf_core.accuracy.measures import POINTS, SQUARED, SYMMETRIC, origin_terms
from lpf_core.backtest.cube import LEARNED, Cube
from lpf_core.inventory.backtest import InventoryBacktest
from lpf_core.inventory.item_parameters import ItemTable
from lpf_core.inventory.simulation import Demand
from lpf_core.numeric.arrays import Floats, known_mean, ratio
from lpf_core.panel.classes import INTERMITTENT
from lpf_core.risk.measure import box_cox_lambda, risk_value
from lpf_core.settings import PlanSettings
from lpf_core.spec.schedule import complete_at


def choices(sample: Cube, losses_at: Callable[[Cube, int], Floats]) -> tuple[str, ...]:
    """For each origin, the method that did best up to the latest refit. It must beat the learned combination.

    A method is judged as it would be published: with the learned combination wherever it has no forecast.
    """
    filled = np.where(np.isnan(sample.forecasts), sample.of(LEARNED)[:, None], sample.forecasts)
    cube = replace(sample, forecasts=filled)
    chosen = list[str]()
    learned = cube.methods.index(LEARNED)
    for origin in sample.schedule.refits.tolist():
        losses = losses_at(cube, origin) if origin else np.zeros(len(cube.methods))
        best = int(np.argmin(np.nan_to_num(losses, nan=np.inf)))
        chosen.append(cube.methods[best] if losses[best] < losses[learned] else LEARNED)
    return tuple(chosen[refit] for refit in sample.schedule.latest_refit)


def risks(cube: Cube, origin: int) -> Floats:
    """Each method's risk measure of sMAPE, without intermittent series. Where most are, it is of the scaled RMSE."""
    horizon = cube.schedule.horizon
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


def mean_rms(cube: Cube, origin: int, settings: PlanSettings) -> Floats:
    """Each method's mean RMS of stock, order variance and availability, under the first policy."""
    assert settings.policies
    simulation = InventoryBacktest.of(cube, ItemTable.of(cube.panel.ids, None, settings), settings, LEARNED)
    past = Demand(simulation.demand.values, simulation.demand.known & (np.arange(cube.schedule.origins) < origin))
    return known_mean(replace(simulation, demand=past).outcomes(cube.methods, settings.policies[0])["rms"])
