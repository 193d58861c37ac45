"""One series as it was recorded, and the verdict on each of its periods."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpf_core.demand.outliers import one_off_peaks
from lpf_core.demand.returns import has_returns, net_of_returns
from lpf_core.demand.stock_outs import long_pauses
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.cycles import YEAR, Cycle, cycles_of
from lpf_core.spec.run_spec import RunSpec

KINDS = (None, "gap", "correction", "return", "outlier", "closed", "stock_out", "part_period")
AS_RECORDED, GAP, CORRECTION, RETURN, OUTLIER, CLOSED, STOCK_OUT, PART_PERIOD = range(len(KINDS))


@dataclass(frozen=True)
class Sales:
    """One series as it was recorded. `in_stock` and `covered` are shares of each period, and `start` is a tick."""

    name: str
    values: Floats
    in_stock: Floats
    covered: Floats
    start: int
    corrected: Bools  # the values that a planner has given, which no rule may change
    spec: RunSpec

    @property
    def ticks(self) -> Ints:
        """Its periods on the calendar, up to the last step that is forecast."""
        return self.start + self.spec.calendar.stride * np.arange(len(self.values) + self.spec.schedule.steps)

    @cached_property
    def cycles(self) -> tuple[Cycle, ...]:
        return cycles_of(self.spec.calendar, self.spec.season_length, self.ticks)

    @property
    def periods_a_year(self) -> int:
        """0 where there is no year to speak of."""
        calendar = self.spec.calendar
        season = self.spec.season_length
        days = {"day": 365.25, "weekday": 261.0}.get(calendar.tick)
        if days:
            return round(days / calendar.stride)
        return YEAR if calendar.kind == "number" and len(self.cycles) > 1 else season * (season > 1)


@dataclass(frozen=True)
class Verdicts:
    """The sales net of returns, why each is not the demand, and the share of each period that shows its demand."""

    values: Floats
    kinds: Ints
    shares: Floats


def as_recorded(sales: Sales, known: int, end: int) -> Verdicts:
    """The verdicts on the first `end` periods that need no baseline, by rules that see only the first `known`."""
    values = sales.values[:end]
    kinds = np.where(np.isnan(values), GAP, AS_RECORDED)
    corrected = sales.corrected[:end]
    kinds[corrected] = CORRECTION
    if sales.spec.settings.non_negative and has_returns(values[:known]):
        values = np.where(corrected, values, net_of_returns(values, known))
        kinds[(values != sales.values[:end]) & (kinds != GAP)] = RETURN
    kinds[(sales.covered[:end] < 1) & (kinds != GAP)] = PART_PERIOD
    kinds[sales.in_stock[:end] < 1] = STOCK_OUT
    return Verdicts(values, kinds, np.where(kinds == GAP, 1.0, sales.in_stock[:end] * sales.covered[:end]))


def against_baseline(sales: Sales, recorded: Verdicts, known: int, factors: Floats, opening: Floats) -> Verdicts:
    """The verdicts with the closures, and with the pauses and outliers that the baseline of these factors shows."""
    values = recorded.values
    kinds = recorded.kinds.copy()
    kinds[(opening[: len(values)] < 1) & ~(values > 0) & (kinds != STOCK_OUT)] = CLOSED
    found = kinds[:known]
    year = sales.periods_a_year
    if not (values[:known] < 0).any():
        found[long_pauses(values[:known], factors[:known], found == AS_RECORDED, year)] = STOCK_OUT
    if sales.spec.settings.outliers == "limit":
        season = sales.spec.season_length
        found[one_off_peaks(values[:known], factors[:known], found == AS_RECORDED, season, year)] = OUTLIER
    hidden = (kinds == OUTLIER) | (kinds == CLOSED) | ((kinds == STOCK_OUT) & (recorded.shares == 1))
    return Verdicts(values, kinds, np.where(hidden, 0.0, recorded.shares))
