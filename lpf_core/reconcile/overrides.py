"""The table `overrides`: a planner's values and factors for series and groups, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from lpf_core.errors import InputError
from lpf_core.ingest.side_tables import SideTable
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.panel import Panel
from lpf_core.reconcile.spreading import contradiction
from lpf_core.tables.hierarchy import OVERRIDE_COLUMNS

_OF_THE_RESULT = ("row", "status", "before", "after", "run_id")
_FOR_THE_READER = ("level", "forecast", "comment", "note")  # columns that name no group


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

    def refusal(self, overrides: Ints) -> str:
        rows = self.rows[self.applied[overrides]]
        *others, last = rows["row"].cast(pl.String)
        if not others:
            return f"Overrides row {last}: no forecasts can add up to this value. Give zero or more."
        return (
            f"Overrides rows {', '.join(others)} and {last} contradict each other for {rows['ds'][0]}: no forecasts of "
            "zero or more meet them all. Change or delete one of them."
        )


def check_overrides(
    given: Any, panel: Panel, labels: pl.DataFrame, behind: Ints, floored: Bools, steps: int
) -> Overrides:
    """The overrides, from a frame. A row with no value and no factor is left out, as most of an exported sheet is."""
    keys = [name for name in labels.columns if name.lower() not in (*OVERRIDE_COLUMNS, *_OF_THE_RESULT)]
    table = SideTable.of(given, "overrides", ("ds",), (*OVERRIDE_COLUMNS[1:], *keys, *_FOR_THE_READER))
    table = table.filter(table.numbers("value").is_not_null() | table.numbers("factor", 0).is_not_null())
    values = table.numbers("value")
    factors = table.numbers("factor", 0)
    reasons = table.text("reason").str.strip_chars()
    table.refuse(values.is_not_null() & factors.is_not_null(), "it has a value and a factor. Keep one.")
    table.refuse(reasons.fill_null("") == "", "reason is empty. Say why, so that it can be judged later.")
    for column in table.unknown:
        table.refuse(
            column.is_not_null() & table.text("unique_id").is_null(),
            f"{column.name!r} is no key of the series, so it cannot name a group. Add it to --id or --hierarchy.",
        )
    ds = table.dates("ds", panel.calendar)
    calendar = panel.calendar
    end = (panel.starts + panel.lengths * calendar.stride).max()
    pairs = table.members(labels.select(keys)).to_numpy().T
    # Series may differ in the day on which their periods start.
    anchors = end - (end - panel.starts[pairs[1]]) % calendar.stride
    periods = np.full(len(ds), np.iinfo(np.int64).min)
    np.maximum.at(periods, pairs[0], (calendar.ticks(ds)[pairs[0]] - anchors) // calendar.stride)
    # A group's override is spread over its live members. A series that ended early may still have its own.
    single = table.text("unique_id").is_not_null().to_numpy()[pairs[0]]
    own_steps = periods[pairs[0]] + behind[pairs[1]]
    pairs = pairs[:, (own_steps >= 0) & (own_steps < steps) & (single | (behind[pairs[1]] == 0))]
    applied = np.unique(pairs[0])
    status = np.where(np.isin(np.arange(len(ds)), applied), "applied", np.where(periods < 0, "past", "not forecast"))
    rows = pl.DataFrame([table.labels(name, labels[name]) for name in keys]).with_columns(
        row=table.rows, ds=calendar.dates(np.full(len(ds), end), periods) if len(ds) else ds,
        value=values, factor=factors, reason=reasons, status=pl.Series(status, dtype=pl.String),
    )  # fmt: skip
    cells = (np.searchsorted(applied, pairs[0]), pairs[1])
    members = sparse.csr_array((np.ones(len(cells[0])), cells), shape=(len(applied), len(panel)))
    found = Overrides(
        rows, applied, periods[applied], values.to_numpy()[applied], factors.to_numpy()[applied], members, behind
    )
    _refuse_contradictions(found, floored)
    return found


def _refuse_contradictions(overrides: Overrides, floored: Bools) -> None:
    """Values are checked before the run. What a factor comes to is known only once there is a forecast."""
    for period in np.unique(overrides.periods).tolist():
        valued = np.flatnonzero((overrides.periods == period) & ~np.isnan(overrides.values))
        if len(clash := contradiction(overrides.members[valued], overrides.values[valued], floored)):
            raise InputError(overrides.refusal(valued[clash]))
