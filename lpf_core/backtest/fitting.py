"""The backtest of a batch: every member run from every origin, into a cube."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl
from numba.core.errors import NumbaError

from lpf_core.backtest.cube import Cube
from lpf_core.backtest.origins import OriginWindows, origin_windows
from lpf_core.backtest.screening import plausible_range, unmet_needs
from lpf_core.backtest.stored_estimates import MemberFit
from lpf_core.models.base import DECILES, CovariateModel, Estimates, Model, learns_across_series
from lpf_core.models.member import Member
from lpf_core.numeric.arrays import Bools, Floats, Ints, ranges
from lpf_core.panel.classes import SHORT
from lpf_core.panel.covariates import Regressors
from lpf_core.panel.panel import Panel
from lpf_core.panel.windows import Windows
from lpf_core.spec.run_spec import RunSpec
from lpf_core.tables.problems import problem_rows

# Models may copy their windows, so they get no more than this many values at once, unless one series has more.
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Backtest:
    """A cube as it is being filled. Parameters and problems are those of the last origin."""

    cube: Cube
    training: OriginWindows
    fit_criteria: tuple[str, ...]
    stores_estimates: bool
    fits: list[MemberFit] = field(default_factory=list)
    parameters: list[pl.DataFrame] = field(default_factory=list)
    problems: list[pl.DataFrame] = field(default_factory=list)

    def report(self, rows: Ints, member: Member, kind: str, messages: str | Sequence[str]) -> None:
        last = np.flatnonzero(self.training.windows.hidden[rows] == 0)
        if len(last):
            ids = self.cube.panel.ids[self.training.series[rows[last]]]
            texts = messages if isinstance(messages, str) else [messages[index] for index in last.tolist()]
            self.problems.append(problem_rows(ids, member.name, kind, texts))


def run_backtest(
    panel: Panel,
    spec: RunSpec,
    members: Sequence[Member],
    regressors: Regressors | None = None,
    stored_fits: Sequence[MemberFit] = (),
) -> Backtest:
    """The backtest of the spec's members, as they are once they have learned what they share across series.

    A window that only adds to the history of one of the `stored_fits` is forecast with its estimates.
    """
    training = origin_windows(panel, spec.schedule, spec.season_length, regressors)
    adjusted = Backtest(_empty_cube(panel, training, spec), training, spec.fit_criteria, spec.stores_estimates)
    seasonal = adjusted
    if any(member.sees_seasons for member in members):
        windows = origin_windows(panel.with_seasons(), spec.schedule, spec.season_length, regressors)
        seasonal = replace(adjusted, training=windows)
    for member in members:
        backtest = seasonal if member.sees_seasons else adjusted
        wanted = np.isin(training.summary.classes, member.classes)
        if isinstance(member.model, CovariateModel):
            wanted &= member.model.suits(training.windows)
        for reason, unmet in unmet_needs(member.model.needs(spec.season_length), training).items():
            backtest.report(np.flatnonzero(wanted & unmet), member, "declined", reason)
            wanted &= ~unmet
        for stored in (each for each in stored_fits if each.member == member.name):
            rows = np.flatnonzero(wanted)
            places, fits = stored.continued_by(backtest.training.windows.take(rows), panel.ids[training.series[rows]])
            wanted[rows[places]] = False
            if len(places):
                _run_guarded(backtest, member, rows[places], stored.estimates.take(fits))
        for rows in _chunks(training, wanted):
            _run_guarded(backtest, member, rows)
    return adjusted


def _empty_cube(panel: Panel, training: OriginWindows, spec: RunSpec) -> Cube:
    schedule = spec.schedule
    cells = (len(panel), schedule.origins + 1)
    classes = np.full(cells, SHORT)
    scales = np.full(cells, np.nan)
    floored = np.zeros(cells, dtype=np.bool_)
    classes[training.series, training.origins] = training.summary.classes
    scales[training.series, training.origins] = training.summary.mean_change
    floored[training.series, training.origins] = spec.settings.non_negative & (training.summary.lowest >= 0)
    slow = np.zeros(cells, dtype=np.bool_)
    slow[training.series, training.origins] = training.summary.slow
    factors = np.ones((*cells, schedule.steps))
    factors[training.series, training.origins] = training.factors
    shape = (len(panel), len(spec.members), schedule.origins + 1)
    return Cube(
        panel=replace(panel, vintages=()),
        schedule=schedule,
        season_length=spec.season_length,
        methods=tuple(member.name for member in spec.members),
        forecasts=np.full((*shape, schedule.steps), np.nan),
        criteria=np.full((*shape, len(spec.fit_criteria)), np.nan),
        untrained=np.zeros(shape, dtype=np.bool_),
        classes=classes,
        scales=scales,
        floored=floored,
        slow=slow,
        baseline_factors=np.where(factors == 0, 1.0, factors),
        override_factors=np.ones((len(panel), schedule.steps)),
        closed=factors == 0,
        deciles=np.empty((len(panel), 0, schedule.steps, len(DECILES))),
        decile_origins=np.empty((len(panel), 0), dtype=np.int64),
        fitted=np.full((len(spec.fitted_origins), len(spec.members), len(panel.values)), np.nan),
        fitted_origins=spec.fitted_origins,
    )


def _chunks(training: OriginWindows, wanted: Bools) -> list[Ints]:
    """The wanted windows in groups of whole series."""
    rows = np.flatnonzero(wanted)
    sizes = np.bincount(training.series[rows], weights=training.windows.lengths[rows])
    return _split(rows, (np.cumsum(sizes) // _VALUES_AT_ONCE)[training.series[rows]]) if len(rows) else []


def _split(rows: Ints, labels: Floats | Ints) -> list[Ints]:
    return np.split(rows, np.flatnonzero(np.diff(labels)) + 1)


def _run_guarded(backtest: Backtest, member: Member, rows: Ints, stored: Estimates | None = None) -> None:
    """Run a model, with any error as a row of `problems`: it may be another package's, and must not stop a batch."""
    try:
        with np.errstate(all="ignore"):
            _run(backtest, member, rows, stored)
    except (MemoryError, OSError, ImportError, NumbaError):  # the machine or the installation, not the series
        raise
    except Exception as error:  # noqa: BLE001
        training = backtest.training
        groups = _split(rows, training.series[rows])
        if len(groups) == 1:
            groups = _split(rows, backtest.cube.schedule.latest_refit[training.origins[rows]])
        if len(groups) == 1:
            backtest.report(rows, member, "failed", f"{type(error).__name__}: {error}")
            return
        for group in groups:
            _run_guarded(backtest, member, group, None if stored is None else stored.take(np.searchsorted(rows, group)))


def _run(backtest: Backtest, member: Member, rows: Ints, stored: Estimates | None) -> None:
    """Fit at a series' first window after a scheduled refit or a revised history, and update at the others.

    With `stored` estimates, one for each window, nothing is fitted.
    """
    cube = backtest.cube
    training = backtest.training
    model = member.model
    column = cube.methods.index(member.name)
    series = training.series[rows]
    origins = training.origins[rows]
    windows = training.windows.take(rows)
    refit = np.ones(len(rows), dtype=np.bool_)
    if stored is None:
        refit[1:] = (np.diff(windows.starts) != 0) | (np.diff(cube.schedule.latest_refit[origins]) != 0)
    fit_of = np.cumsum(refit) - 1

    estimates = model.fit(windows.take(refit)) if stored is None else stored
    forecasts = np.empty((len(rows), cube.schedule.steps))
    horizon = cube.schedule.horizon
    for delay in np.unique(training.delays[rows]).tolist():
        alike = np.flatnonzero(training.delays[rows] == delay)
        found = _forecast(
            model, estimates.take(fit_of[alike]), windows.take(alike), delay + cube.schedule.steps, horizon
        )
        forecasts[alike] = found[:, delay:]
    # Only the horizon decides whether a forecast is believed. The steps after it are held to the plausible range.
    low, high = plausible_range(training, rows, np.arange(1, cube.schedule.steps + 1).clip(horizon))
    factors = training.factors[rows]
    if isinstance(model, CovariateModel):  # its forecasts have the factors in them already
        low = low * factors
        high = high * factors
        forecasts *= factors != 0
        factors = np.ones(factors.shape)
    failed = ~np.isfinite(forecasts[:, :horizon]).all(axis=1)
    wild = ~failed & ((forecasts < low) | (forecasts > high))[:, :horizon].any(axis=1)
    forecasts = np.where(np.isnan(forecasts), forecasts[:, horizon - 1, None], forecasts).clip(low, high)
    sound = ~(failed | wild)

    for fit, origin in enumerate(cube.fitted_origins):
        chosen = np.flatnonzero(sound & (origins == origin))
        if len(chosen):
            seen = windows.take(chosen)
            fitted = model.fitted(estimates.take(fit_of[chosen]), seen)
            fitted = fitted * training.past_factors[ranges(seen.starts, seen.lengths)]
            ends = cube.panel.offsets[series[chosen] + 1] - seen.hidden - training.delays[rows[chosen]]
            cube.fitted[fit, column, ranges(ends - seen.lengths, seen.lengths)] = np.where(
                np.isinf(fitted), np.nan, fitted
            )
    last = np.flatnonzero(sound & (windows.hidden == 0))
    if len(last):
        ids = cube.panel.ids[series[last]]
        latest = estimates.take(fit_of[last])
        backtest.parameters.extend(_parameter_rows(ids, member, latest))
        if backtest.stores_estimates and model.is_storable and not learns_across_series(model):
            backtest.fits.append(MemberFit.of(member.name, windows.take(last), latest))

    floored = np.maximum(forecasts * factors, np.where(cube.floored[series, origins], 0.0, -np.inf)[:, None])
    cube.forecasts[series[sound], column, origins[sound]] = floored[sound]
    criteria = model.criteria(estimates, windows.take(refit)) if backtest.fit_criteria else {}
    for place, name in enumerate(backtest.fit_criteria):
        if name in criteria:
            cube.criteria[series[sound], column, origins[sound], place] = criteria[name][fit_of[sound]]
    if failed.any():
        reasons = model.failures(estimates)
        messages = [reasons.get(fit, "The fit gave no finite forecast.") for fit in fit_of[failed]]
        backtest.report(rows[failed], member, "failed", messages)
    backtest.report(rows[wild], member, "absurd", "The forecast lies far outside all that the series has shown.")


def _forecast(model: Model[Any], estimates: Estimates, windows: Windows, steps: int, horizon: int) -> Floats:
    """The forecasts of so many steps. A model that has learned only a horizon of them goes on from its own."""
    if isinstance(model, CovariateModel) or not learns_across_series(model):
        return model.forecast(estimates, windows, steps)
    parts = [model.forecast(estimates, windows, horizon)]
    while len(parts) * parts[0].shape[1] < steps:
        windows = windows.followed_by(np.nan_to_num(parts[-1]))
        parts.append(model.forecast(estimates, windows, horizon))
    return np.hstack(parts)[:, :steps]


def _parameter_rows(ids: pl.Series, member: Member, estimates: Estimates) -> list[pl.DataFrame]:
    parameters = dict(member.model.parameters(estimates))
    aicc = member.model.aicc(estimates)
    forms = member.model.forms(estimates)
    if aicc is not None:
        parameters["aicc"] = aicc
    if not parameters:
        return []
    values = np.column_stack(list(parameters.values())).astype(np.float64)
    fits, names = np.nonzero(np.isfinite(values))
    form = pl.Series([None] * len(ids) if forms is None else list(forms), dtype=pl.String)
    return [
        pl.DataFrame(
            {
                "unique_id": ids[fits],
                "method": pl.Series([member.name]).new_from_index(0, len(fits)),
                "form": form[fits],
                "parameter": pl.Series(list(parameters))[names],
                "value": values[fits, names],
            }
        )
    ]
