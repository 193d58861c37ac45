"""Overrides, placed on the series and the periods that they name."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse

from lpf_core.ingest.ingested import Ingested
from lpf_core.lifecycle.life_cycles import LifeCycles
from lpf_core.numeric.arrays import Floats, Ints, ranges
from lpf_core.panel.calendar import Calendar

RESERVED = ("row", "status", "before", "after", "run_id", "edit_id")  # by `applied_overrides`
GIVEN = {"row": pl.Int64, "edit_id": pl.Int64, "value": pl.Float64, "factor": pl.Float64, "reason": pl.String}
_WHY_IGNORED = {
    "past": "their periods have passed",
    "not forecast": "the run forecasts none of their series in their periods",
}


@dataclass(frozen=True)
class Overrides:
    """The overrides. `rows` has each period of each, with its `status`; the rest is of those that apply.

    One from the table has a `row`, and one from an edit an `edit_id`.
    """

    rows: pl.DataFrame
    applied: Ints  # places in `rows`
    periods: Ints  # from the end of the data
    values: Floats  # NaN for a factor
    factors: Floats
    members: sparse.csr_array  # [override, series]
    behind: Ints  # [series]; the periods by which its forecasts start earlier

    def of_period(self, period: int) -> Ints:
        return np.flatnonzero(self.periods == period)

    def followed_by(self, later: "Overrides") -> "Overrides":
        return Overrides(
            pl.concat([self.rows, later.rows], how="diagonal"),
            np.r_[self.applied, later.applied + self.rows.height],
            np.r_[self.periods, later.periods],
            np.r_[self.values, later.values],
            np.r_[self.factors, later.factors],
            sparse.csr_array(sparse.vstack([self.members, later.members])),
            self.behind,
        )

    @property
    def ignored(self) -> pl.DataFrame:
        """The last period of each row of the table that holds in none of its periods."""
        rows = self.rows.drop_nulls("row").filter((pl.col("status") != "applied").all().over("row"))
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


@dataclass(frozen=True)
class ForecastPeriods:
    """The periods that a run forecasts for each series. They count from the end of the data."""

    calendar: Calendar
    next_tick: int
    first_ticks: Ints  # [series], of the history
    behind: Ints
    sale_starts: Floats
    sale_ends: Floats
    first_step: int  # a period that is not over bears on the orders
    steps: int

    @staticmethod
    def of(sales: Ingested, cycles: LifeCycles, steps: int) -> "ForecastPeriods":
        panel = sales.panel
        behind = sales.periods_to_the_end
        first_step = -1 if sales.last_day is not None else 0
        return ForecastPeriods(
            panel.calendar, sales.next_tick, panel.starts, behind, cycles.starts, cycles.ends, first_step, steps
        )

    def without_overrides(self) -> Overrides:
        nothing = sparse.csr_array((0, len(self.behind)))
        return self.place(pl.DataFrame(schema={"unique_id": pl.String} | GIVEN), nothing, np.zeros((2, 0), np.int64))

    def spans(self, named: sparse.csr_array, starts: pl.Series, ends: pl.Series) -> Ints:
        """The first and the last period of each override. `named` has its series, by [override, series]."""
        stride = self.calendar.stride
        positions, series = named.nonzero()
        # Series may differ in the day on which their periods start.
        anchors = self.next_tick - (self.next_tick - self.first_ticks[series]) % stride
        spans = np.full((2, named.shape[0]), np.iinfo(np.int64).min)
        for span, dates in zip(spans, (starts, ends), strict=True):
            np.maximum.at(span, positions, (self.calendar.ticks_within(dates)[positions] - anchors) // stride)
        return spans

    def place(self, given: pl.DataFrame, named: sparse.csr_array, spans: Ints) -> Overrides:
        """The overrides whose columns of `applied_overrides` are `given`, a row for each."""
        behind = self.behind
        counts = spans[1] - spans[0] + 1
        owners = np.repeat(np.arange(len(counts)), counts)
        periods = ranges(spans[0], counts)
        near = np.flatnonzero((periods >= min(-behind.max(), self.first_step)) & (periods < self.steps))
        places, series = named[owners[near]].nonzero()
        places = near[places]
        # A group's override is spread over its live members. A series that ended early may still have its own.
        single = given["unique_id"].is_not_null().to_numpy()[owners[places]]
        own_steps = periods[places] + behind[series]
        is_live = behind[series] == 0
        is_forecast = (own_steps >= np.where(is_live, self.first_step, 0)) & (own_steps < self.steps)
        is_forecast &= (self.sale_starts[series] < periods[places] + 1) & (self.sale_ends[series] > periods[places])
        kept = is_forecast & (single | is_live)
        applied = np.unique(places[kept])
        status = np.where(periods < 0, "past", "not forecast")
        status[applied] = "applied"
        rows = given[owners].with_columns(
            ds=self.calendar.dates(np.full(len(owners), self.next_tick), periods),
            status=pl.Series(status, dtype=pl.String),
        )
        cells = (np.searchsorted(applied, places[kept]), series[kept])
        members = sparse.csr_array((np.ones(kept.sum()), cells), shape=(len(applied), len(behind)))
        values, factors = (rows[name].to_numpy()[applied] for name in ("value", "factor"))
        return Overrides(rows, applied, periods[applied], values, factors, members, behind)
