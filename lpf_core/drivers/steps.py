"""The steps that learn the effects of the drivers, and that explain each forecast by them."""

from typing import Annotated, NamedTuple

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.backtest.rows import period_rows
from lpf_core.backtest.stored_estimates import StoredEstimates
from lpf_core.dataflow import Batches, Sample, TableRows
from lpf_core.drivers.design import Drivers
from lpf_core.drivers.doubts import doubt_rows, doubts_about
from lpf_core.drivers.effects import PanelEffects, SeriesEffects, fit_effects, learn_effects
from lpf_core.drivers.rows import effect_rows, log_rows, part_rows
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.covariates import Regressors
from lpf_core.panel.frames import panel_of
from lpf_core.panel.panel import Uplifts
from lpf_core.panel.sample import in_sample
from lpf_core.spec.run_spec import RunSpec

# The size of the sample that the shared effects are learned from. Its cells are periods times terms.
_MOST_SERIES = 400
_LEAST_SERIES = 30
_MOST_CELLS = 20_000_000


def learn_panel_effects(
    observations: Sample[pl.DataFrame], spans: Sample[pl.DataFrame], drivers: Sample[Drivers], spec: RunSpec
) -> Annotated[list[PanelEffects], "panel_effects"]:
    """Learn the effects that the panel and its groups share, at each refit origin."""
    panel = panel_of(pl.concat(observations), pl.concat(spans), spec.calendar)
    sample = Drivers.concat(list(drivers))
    size = np.clip(_MOST_CELLS // (panel.lengths.mean() * len(sample.terms)), _LEAST_SERIES, _MOST_SERIES)
    kept = np.flatnonzero(in_sample(panel.ids, int(size)))
    panel = panel.take(kept)
    sample = sample.take(kept)
    hidden = spec.schedule.hidden[spec.schedule.refits]
    return [learn_effects(panel, sample, each, spec.season_length) for each in hidden.tolist()]


def fit_like_effects(
    observations: Batches[pl.DataFrame],
    spans: Batches[pl.DataFrame],
    drivers: Batches[Drivers],
    likes: pl.DataFrame | None,
    panel_effects: list[PanelEffects],
    spec: RunSpec,
) -> Annotated[dict[str, Floats], "like_effects"]:
    """Fit the effects of the items that others are like. Those others start from them, by [refit, term]."""
    if likes is None:
        return {}
    hidden = spec.schedule.hidden[spec.schedule.refits].tolist()
    theirs = {}
    for rows, extents, part in zip(observations, spans, drivers, strict=True):
        panel = panel_of(rows, extents, spec.calendar)
        for series in np.flatnonzero(panel.ids.is_in(likes["other"].implode())).tolist():
            found = np.array([each.prior.mean for each in panel_effects])
            for refit, (periods, each) in enumerate(zip(hidden, panel_effects, strict=True)):
                fit = fit_effects(panel, part, series, periods, spec.season_length, each)
                shown = fit.design.terms[~fit.unseen]
                found[refit, shown] = fit.coefficients[~fit.unseen] / each.prior.shrinkage[shown].clip(1e-9)
            theirs[panel.ids[series]] = found
    named = likes.group_by("unique_id", maintain_order=True).agg("other").rows()
    return {name: np.mean([theirs[each] for each in others], axis=0) for name, others in named}


class Effects(NamedTuple):
    uplifts: Uplifts
    regressors: Regressors
    log_effects: pl.DataFrame
    packed_effects: dict[str, Floats]
    effects: TableRows
    problems: TableRows


def fit_series_effects(
    observations: pl.DataFrame,
    spans: pl.DataFrame,
    drivers: Drivers,
    panel_effects: list[PanelEffects],
    like_effects: dict[str, Floats] | None,
    stored_estimates: StoredEstimates | None,
    spec: RunSpec,
) -> Effects:
    """Fit each series' effects at each refit origin. The models see demand without them."""
    panel = panel_of(observations, spans, spec.calendar)
    hidden = spec.schedule.hidden[spec.schedule.refits].tolist()
    factors = []
    latest = []
    doubts = []
    for series, name in enumerate(panel.ids):
        priors = panel_effects
        if like_effects and name in like_effects:
            priors = [each.centred_on(means) for each, means in zip(priors, like_effects[name], strict=True)]
        if stored_estimates and name in stored_estimates.effects:
            fits = [SeriesEffects.unpacked(drivers.design(series), stored_estimates.effects[name])]
        else:
            fits = [
                fit_effects(panel, drivers, series, periods, spec.season_length, each)
                for periods, each in zip(hidden, priors, strict=True)
            ]
        factors.append(np.repeat([fit.factors for fit in fits], len(hidden) // len(fits), axis=0))
        doubts.append(doubts_about(fits[-1], int(panel.lengths[series]), drivers.terms))
        latest.append(fits[-1].ahead(int(panel.lengths[series]), spec.horizon))
    return Effects(
        uplifts=Uplifts(tuple(factors)),
        regressors=drivers.regressors(),
        log_effects=log_rows(latest, drivers.terms),
        packed_effects={name: fit.packed for name, fit in zip(panel.ids, latest, strict=True) if spec.stores_estimates},
        effects=effect_rows(panel.ids, latest, drivers.terms),
        problems=doubt_rows(panel.ids, doubts),
    )


def explain_forecasts(cube: Cube, log_effects: pl.DataFrame, spec: RunSpec) -> Annotated[TableRows, "forecast_parts"]:
    """Split each forecast into its baseline and the part of each driver."""
    forecasts = cube.of(AUTO)[:, -1, : spec.horizon]
    return part_rows(period_rows(cube.panel, spec.horizon), forecasts.ravel(), log_effects)
