"""What a run can take over from the one before: the whole forecast, the estimates, or nothing."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from lpf_core.numeric.arrays import Bools
from lpf_core.runner.checksums import history_checksums
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.inputs import Inputs, SeriesInputs
from lpf_core.runner.selection import LastFit, Provenance, model_fingerprint
from lpf_core.runner.stored_batches import Reader, StoredBatches, stored_key
from lpf_core.runner.wiring import Steps
from lpf_core.tables.problems import problem_rows

_FAR_OFF = 4.0  # root mean squared errors. Skewed demand goes past three too often for that to mean a change
_MOST_CHANGED = 0.5  # of the series. With more, what was learned across them no longer describes the data
_REFITTED = {
    "new": "The series is new, so it was fitted alone.",
    "restated": "Its earlier sales have changed, so it was refitted alone.",
    "far off": "Its new sales are far off its last forecast, so it was refitted alone.",
}


class NextRun(NamedTuple):
    """The steps of a run that follows another, its inputs with the stored estimates, and notes on its kind."""

    pipeline: Pipeline
    inputs: Inputs
    notes: tuple[str, ...] = ()


class _NoUpdateError(Exception):
    """The reason why everything must be estimated again."""


def next_run(steps: Steps, inputs: Inputs, earlier: Provenance, read: Reader) -> NextRun:
    """A plan if the earlier forecast still holds, an update if the sales have only grown, and else a whole run."""
    fit = earlier.last_fit
    same_models = fit is not None and fit.models == model_fingerprint(inputs)
    continued = _on_schedule(inputs, fit) if fit and same_models else inputs
    plan = Pipeline(steps, continued, earlier=earlier)
    if plan.kind == "plan":
        return NextRun(plan, continued)
    if not inputs.spec.stores_estimates:
        return NextRun(plan, inputs)
    try:
        if not (fit and same_models):
            raise _NoUpdateError("the settings, the drivers or the models differ from those of the last run")
        updated, note = _with_estimates(continued, fit, read)
    except _NoUpdateError as reason:
        return NextRun(Pipeline(steps, inputs), inputs, (f"Everything is estimated again, as {reason}.",))
    return NextRun(Pipeline(steps, updated, earlier=earlier), updated, (note,))


def _on_schedule(inputs: Inputs, fit: LastFit) -> Inputs:
    """The inputs with the origins of the last fit. A short history would get more of them as it grows."""

    def moved(own: SeriesInputs) -> SeriesInputs:
        return replace(own, spec=replace(own.spec, schedule=fit.schedule, fitted_origins=fit.fitted_origins))

    return replace(inputs, series=moved(inputs.series), groups=inputs.groups and moved(inputs.groups))


def _with_estimates(inputs: Inputs, fit: LastFit, read: Reader) -> tuple[Inputs, str]:
    spec = inputs.spec
    assert spec.settings.retrain_after
    new_periods = (inputs.ingested.next_tick - fit.next_tick) // spec.calendar.stride
    since = f"{new_periods:,} new {'period' if new_periods == 1 else 'periods'} since the last fit"
    if new_periods < 0:
        raise _NoUpdateError("the sales end earlier than at the last fit")
    if new_periods >= spec.settings.retrain_after:
        raise _NoUpdateError(f"the sales have {since}")
    series, causes = _continued(inputs.series, fit.batches, read, of_groups=False)
    if (causes["new"] | causes["restated"]).mean() > _MOST_CHANGED:
        raise _NoUpdateError("most series are new or restated")
    groups = inputs.groups and _continued(inputs.groups, fit.group_batches, read, of_groups=True)[0]
    ids = series.observations.panel.ids
    rows = [problem_rows(ids.filter(marks), None, "refitted", _REFITTED[cause]) for cause, marks in causes.items()]
    run = replace(inputs.run, problems=pl.concat([inputs.run.problems, *rows]))
    counts = ", ".join(f"{marks.sum():,} {cause}" for cause, marks in causes.items() if marks.any())
    note = f"Update: {since}, taken in with the stored estimates. Series refitted alone: {counts or 'none'}."
    return replace(inputs, series=series, groups=groups, run=run), note


def _continued(own: SeriesInputs, batches: int, read: Reader, of_groups: bool) -> tuple[SeriesInputs, dict[str, Bools]]:
    """The inputs with the estimates of the series that have only grown, and the others by their cause."""
    assert own.checksums is not None
    panel = own.observations.panel
    stored = pl.concat(
        read(stored_key("series_ends", batch, of_groups)).with_columns(batch=batch) for batch in range(1, batches + 1)
    )
    if gone := stored.join(own.checksums, on="unique_id", how="anti").height:
        raise _NoUpdateError(f"{gone:,} of the last run's {'groups' if of_groups else 'series'} are gone")
    ends = own.checksums.select("unique_id").join(stored, on="unique_id", how="left", maintain_order="left")
    if (ends["grouping"] != own.checksums["grouping"]).any():
        raise _NoUpdateError("the groups of series that share their effects have changed")
    is_new = ends["batch"].is_null().to_numpy() | own.observations.lacks_history
    whole = ends["whole_periods"].fill_null(0).to_numpy()
    has_grown = (own.checksums["periods"] >= ends["periods"]).fill_null(False).to_numpy() & (panel.lengths >= whole)
    has_grown &= history_checksums(panel, np.minimum(whole, panel.lengths)) == ends["checksum"].fill_null(-1).to_numpy()
    has_grown &= ~is_new
    far_off = _far_off(own, ends, has_grown)
    batch_of = ends["batch"].fill_null(0).to_numpy() * (has_grown & ~far_off)
    estimates = StoredBatches(panel.ids, batch_of, of_groups, read)
    return replace(own, stored_estimates=estimates), {
        "new": is_new,
        "restated": ~is_new & ~has_grown,
        "far off": far_off,
    }


def _far_off(own: SeriesInputs, ends: pl.DataFrame, has_grown: Bools) -> Bools:
    """The series whose new periods, as far as they are whole and had stock, are in sum far off their forecasts."""
    assert own.checksums is not None
    panel = own.observations.panel.as_corrected()
    series = np.flatnonzero(has_grown)
    forecasts = ends["forecasts"][series].to_numpy()
    periods = ends["periods"][series].to_numpy()[:, None] + np.arange(forecasts.shape[1])
    is_known = periods < own.checksums["whole_periods"][series].to_numpy()[:, None]
    rows = panel.offsets[series, None] + periods * is_known
    if panel.in_stock is not None:
        is_known &= ~(panel.in_stock[rows] < 1)
    errors = np.where(is_known, panel.values[rows] - forecasts, np.nan)
    limits = _FAR_OFF * ends["error_size"][series].to_numpy() * np.sqrt(np.isfinite(errors).sum(axis=1))
    far_off = np.zeros(len(panel), dtype=np.bool_)
    far_off[series] = np.abs(np.nansum(errors, axis=1)) > limits
    return far_off
