"""The steps that learn the effects of the drivers, and that explain each forecast by them."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from lpf_core.backtest.plan import Plan
from lpf_core.drivers.design import Drivers
from lpf_core.drivers.effects import PanelEffects, fit_effects, learn_effects
from lpf_core.drivers.rows import effect_rows, log_rows, part_rows
from lpf_core.panel.frames import panel_of
from lpf_core.panel.panel import Uplifts
from lpf_core.panel.sample import in_sample
from lpf_core.tables.table import Outputs

_MOST_SERIES = 400
_LEAST_SERIES = 30
_MOST_CELLS = 20_000_000  # of the sample; cells are periods times terms


def has_drivers(plan: Plan) -> bool:
    return plan.has_drivers


def learn_panel_effects(
    observations: Iterable[pl.DataFrame], spans: Iterable[pl.DataFrame], drivers: Iterable[Drivers], plan: Plan
) -> Outputs:
    """Learn the effects that the panel and its groups share, at each refit origin."""
    panel = panel_of(pl.concat(observations), pl.concat(spans), plan.calendar)
    sample = Drivers.concat(list(drivers))
    size = np.clip(_MOST_CELLS // (panel.lengths.mean() * len(sample.terms)), _LEAST_SERIES, _MOST_SERIES)
    kept = np.flatnonzero(in_sample(panel.ids, int(size)))
    panel = panel.take(kept)
    sample = sample.take(kept)
    hidden = plan.schedule.hidden[plan.schedule.refits]
    return {"panel_effects": [learn_effects(panel, sample, each, plan.season_length) for each in hidden.tolist()]}


def fit_series_effects(
    observations: pl.DataFrame, spans: pl.DataFrame, drivers: Drivers, learned: list[PanelEffects], plan: Plan
) -> Outputs:
    """Fit each series' effects at each refit origin. The models see demand without them."""
    panel = panel_of(observations, spans, plan.calendar)
    hidden = plan.schedule.hidden[plan.schedule.refits].tolist()
    factors = []
    latest = []
    for series in range(len(panel)):
        fits = [
            fit_effects(panel, drivers, series, periods, plan.season_length, each)
            for periods, each in zip(hidden, learned, strict=True)
        ]
        factors.append(np.array([fit.factors for fit in fits]))
        latest.append(fits[-1].ahead(int(panel.lengths[series]), plan.horizon))
    return {
        "uplifts": Uplifts(tuple(factors)),
        "effects": effect_rows(panel.ids, latest, drivers.terms),
        "driver_logs": log_rows(latest, drivers.terms),
    }


def explain_forecasts(forecasts: pl.DataFrame, logs: pl.DataFrame, plan: Plan) -> Outputs:
    """Split each forecast into its baseline and the part of each driver."""
    return {"forecast_parts": part_rows(forecasts, logs, plan.has_overrides)}
