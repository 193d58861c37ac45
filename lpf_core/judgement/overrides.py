"""The table `overrides`: a planner's values and factors for series and groups, checked."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse

from lpf_core.errors import InputError
from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs.given_table import GivenTable
from lpf_core.judgement.spreading import contradiction
from lpf_core.lifecycle.life_cycles import LifeCycles
from lpf_core.numeric.arrays import Bools, Floats, Ints, ranges
from lpf_core.settings import MAX_HORIZON
from lpf_core.spec.run_spec import RunSpec

_OF_THE_RESULT = ("row", "status", "before", "after", "run_id")
_GIVEN = ("row", "value", "factor", "reason")
_WHY_IGNORED = {
    "past": "their periods have passed",
    "not forecast": "the run forecasts none of their series in their periods",
}


@dataclass(frozen=True)
class Overrides:
    """The overrides. `rows` has each period of each, with its `row` and `status`; the rest is of those that apply."""

    rows: pl.DataFrame
    applied: Ints  # places in `rows`
    periods: Ints  # from the end of the data
    values: Floats  # NaN for a factor
    factors: Floats
    members: sparse.csr_array  # [override, series]
    behind: Ints  # [series]; the periods by which its forecasts start earlier

    def of_period(self, period: int) -> Ints:
        return np.flatnonzero(self.periods == period)

    @property
    def ignored(self) -> pl.DataFrame:
        """The last period of each row that holds in none of its periods."""
        rows = self.rows.filter((pl.col("status") != "applied").all().over("row"))
        return rows.filter(pl.col("row").is_last_distinct())

    def notes(self) -> list[str]:
        notes = [f"Overrides: {len(self.applied):,} apply."]
        partly = self.rows.join(self.ignored, on="row", how="anti").filter(status="not forecast")
        if partly.height:
            notes.append(f"  {partly.height:,} periods of spans lie beyond those that the run forecasts, and wait.")
        for status, why in _WHY_IGNORED.items():
            if len(rows := self.ignored.filter(status=status)["row"]):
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


def check_overrides(table: GivenTable, ingested: Ingested, cycles: LifeCycles, spec: RunSpec) -> Overrides:
    """The overrides, placed on the series and periods that they name."""
    panel = ingested.panel
    labels = ingested.all_labels
    for name in table.labels:
        if name.lower() in _OF_THE_RESULT:
            fault = f"{name!r} is a column of lpf's own results, so it cannot name a group. Rename it in all tables."
            table.refuse(table[name].is_not_null() & table["unique_id"].is_null(), fault)
    calendar = panel.calendar
    end = (panel.starts + panel.lengths * calendar.stride).max()
    ends = panel.starts + ingested.lengths * calendar.stride
    behind = (ends.max() - ends) // calendar.stride
    positions, series = table.members(labels).to_numpy().T
    named = sparse.csr_array((np.ones(len(series)), (positions, series)), shape=(table.frame.height, len(panel)))
    # Series may differ in the day on which their periods start.
    anchors = end - (end - panel.starts[series]) % calendar.stride
    spans = np.full((2, table.frame.height), np.iinfo(np.int64).min)
    for span, dates in zip(spans, _spans(table), strict=True):
        np.maximum.at(span, positions, (calendar.ticks_within(dates)[positions] - anchors) // calendar.stride)
    counts = spans[1] - spans[0] + 1
    table.refuse(pl.Series(counts < 1), "end lies before start. Swap them.")
    table.refuse(
        pl.Series(counts > MAX_HORIZON), f"it spans more than the limit of {MAX_HORIZON:,} periods. Shorten it."
    )
    first_step = -1 if ingested.last_day is not None else 0  # a period that is not over bears on the orders
    owners = np.repeat(np.arange(len(counts)), counts)
    periods = ranges(spans[0], counts)
    near = np.flatnonzero((periods >= min(-behind.max(), first_step)) & (periods < spec.schedule.steps))
    pairs = np.array(named[owners[near]].nonzero())
    pairs[0] = near[pairs[0]]
    # A group's override is spread over its live members. A series that ended early may still have its own.
    single = table["unique_id"].is_not_null().to_numpy()[owners[pairs[0]]]
    own_steps = periods[pairs[0]] + behind[pairs[1]]
    is_live = behind[pairs[1]] == 0
    is_forecast = (own_steps >= np.where(is_live, first_step, 0)) & (own_steps < spec.schedule.steps)
    is_forecast &= (cycles.starts[pairs[1]] < periods[pairs[0]] + 1) & (cycles.ends[pairs[1]] > periods[pairs[0]])
    pairs = pairs[:, is_forecast & (single | is_live)]
    applied = np.unique(pairs[0])
    status = np.where(
        np.isin(np.arange(len(owners)), applied), "applied", np.where(periods < 0, "past", "not forecast")
    )
    taken = {*_OF_THE_RESULT, *table.declaration.names(), *table.declaration.remarks} - {"unique_id"}
    given = table.numbered[owners]
    keys = [name for name in labels.columns if name.lower() not in taken or name in table.labels]
    keys = [name for name in keys if name.lower() not in _OF_THE_RESULT]
    rows = given.select(*(name if name in table else pl.lit(None, pl.String).alias(name) for name in keys), *_GIVEN)
    rows = rows.with_columns(
        ds=calendar.dates(np.full(len(owners), end), periods), status=pl.Series(status, dtype=pl.String)
    )
    cells = (np.searchsorted(applied, pairs[0]), pairs[1])
    members = sparse.csr_array((np.ones(len(cells[0])), cells), shape=(len(applied), len(panel)))
    values, factors = (given[name].to_numpy()[applied] for name in ("value", "factor"))
    found = Overrides(rows, applied, periods[applied], values, factors, members, behind)
    floored = spec.settings.non_negative & ~(np.fmin.reduceat(panel.values, panel.offsets[:-1]) < 0)
    _refuse_contradictions(found, floored)
    return found


def _spans(table: GivenTable) -> tuple[pl.Series, pl.Series]:
    """A date in the first period of each row, and one in its last."""
    is_open = table["ds"].is_null() & (table["start"].is_null() | table["end"].is_null())
    table.refuse(is_open, "ds is empty. Fill it in, or give both start and end, or delete the row.")
    dates = table.frame.select(pl.coalesce("start", "ds"), pl.coalesce("end", "ds"))
    return dates["start"], dates["end"]


def _refuse_contradictions(overrides: Overrides, floored: Bools) -> None:
    """Values are checked before the run. What a factor comes to is known only once there is a forecast."""
    for period in np.unique(overrides.periods).tolist():
        valued = np.flatnonzero((overrides.periods == period) & ~np.isnan(overrides.values))
        if len(clash := contradiction(overrides.members[valued], overrides.values[valued], floored)):
            raise InputError(overrides.refusal(valued[clash]))
