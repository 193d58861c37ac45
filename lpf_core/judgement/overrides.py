"""The table `overrides`: a planner's values and factors for series and groups, checked."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse

from lpf_core.errors import InputError
from lpf_core.ingest.extra_columns import plain_heading
from lpf_core.ingest.to_panel import Ingested
from lpf_core.inputs.given_table import GivenTable
from lpf_core.judgement.spreading import contradiction
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.spec.run_spec import RunSpec

_OF_THE_RESULT = ("row", "status", "before", "after", "run_id")
_WHY_IGNORED = {"past": "their periods have passed", "not forecast": "the run does not reach their periods"}
_LEVEL = "level"  # an exported sheet of groups has this column beside their keys


@dataclass(frozen=True)
class Overrides:
    """The overrides. `rows` has each as it was given, and its `row` and `status`; the rest is of those that apply."""

    rows: pl.DataFrame
    applied: Ints  # places in `rows`
    periods: Ints  # from the end of the data
    values: Floats  # NaN for a factor
    factors: Floats
    members: sparse.csr_array  # [override, series]
    behind: Ints  # [series]; the periods by which its forecasts start earlier

    def of_period(self, period: int) -> Ints:
        return np.flatnonzero(self.periods == period)

    def notes(self) -> list[str]:
        notes = [f"Overrides: {len(self.applied):,} apply."]
        for status, why in _WHY_IGNORED.items():
            if len(rows := self.rows.filter(status=status)["row"]):
                notes.append(
                    f"Warning: {len(rows):,} of the overrides are ignored, as {why}. The first is in row {rows[0]}."
                )
        return notes

    def refusal(self, overrides: Ints) -> str:
        rows = self.rows[self.applied[overrides]]
        *others, last = rows["row"].cast(pl.String)
        if not others:
            return f"Overrides row {last}: no forecasts can add up to this value. Give zero or more."
        return (
            f"Overrides rows {', '.join(others)} and {last} contradict each other for {rows['ds'][0]}: no forecasts of "
            "zero or more meet them all. Change or delete one of them."
        )


def check_overrides(table: GivenTable, ingested: Ingested, spec: RunSpec) -> Overrides:
    """The overrides, placed on the series and periods that they name."""
    panel = ingested.panel
    labels = ingested.all_labels
    reserved = [table[name] for name in table.keys(labels) if name.lower() in _OF_THE_RESULT]
    for column in (*table.unknown, *reserved):
        if column.dtype == pl.String and plain_heading(column.name) != _LEVEL:
            table.refuse(
                column.is_not_null() & table["unique_id"].is_null(),
                f"{column.name!r} is no key of the series, so it cannot name a group. Add it to --id or --hierarchy.",
            )
    names = ["unique_id", *table.declaration.possible_keys(labels.columns)]
    keys = [name for name in names if name.lower() not in _OF_THE_RESULT]
    values = table["value"]
    factors = table["factor"]
    ds = table["ds"]
    calendar = panel.calendar
    end = (panel.starts + panel.lengths * calendar.stride).max()
    ends = panel.starts + ingested.lengths * calendar.stride
    behind = (ends.max() - ends) // calendar.stride
    pairs = table.members(labels.select(keys)).to_numpy().T
    # Series may differ in the day on which their periods start.
    anchors = end - (end - panel.starts[pairs[1]]) % calendar.stride
    periods = np.full(len(ds), np.iinfo(np.int64).min)
    np.maximum.at(periods, pairs[0], (calendar.ticks(ds)[pairs[0]] - anchors) // calendar.stride)
    # A group's override is spread over its live members. A series that ended early may still have its own.
    single = table["unique_id"].is_not_null().to_numpy()[pairs[0]]
    own_steps = periods[pairs[0]] + behind[pairs[1]]
    pairs = pairs[:, (own_steps >= 0) & (own_steps < spec.schedule.steps) & (single | (behind[pairs[1]] == 0))]
    applied = np.unique(pairs[0])
    status = np.where(np.isin(np.arange(len(ds)), applied), "applied", np.where(periods < 0, "past", "not forecast"))
    rows = pl.DataFrame([table.text(name) for name in keys]).with_columns(
        row=table.rows, ds=calendar.dates(np.full(len(ds), end), periods) if len(ds) else ds,
        value=values, factor=factors, reason=table["reason"], status=pl.Series(status, dtype=pl.String),
    )  # fmt: skip
    cells = (np.searchsorted(applied, pairs[0]), pairs[1])
    members = sparse.csr_array((np.ones(len(cells[0])), cells), shape=(len(applied), len(panel)))
    found = Overrides(
        rows, applied, periods[applied], values.to_numpy()[applied], factors.to_numpy()[applied], members, behind
    )
    floored = spec.settings.non_negative & ~(np.fmin.reduceat(panel.values, panel.offsets[:-1]) < 0)
    _refuse_contradictions(found, floored)
    return found


def _refuse_contradictions(overrides: Overrides, floored: Bools) -> None:
    """Values are checked before the run. What a factor comes to is known only once there is a forecast."""
    for period in np.unique(overrides.periods).tolist():
        valued = np.flatnonzero((overrides.periods == period) & ~np.isnan(overrides.values))
        if len(clash := contradiction(overrides.members[valued], overrides.values[valued], floored)):
            raise InputError(overrides.refusal(valued[clash]))
