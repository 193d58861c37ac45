"""The units in which each kind of field may be given, and the length of a period."""

import re

import numpy as np
import polars as pl

from lpf_core.ingest.unit_names import DAYS_A_YEAR, WORKING_DAY, Dimension, unit_named
from lpf_core.inputs.declaration import Measure
from lpf_core.panel.calendar import DAY, span_of
from lpf_core.panel.schedules import schedule_of

DIMENSIONS: dict[Measure, set[Dimension]] = {
    "plain": set(),
    "quantity": {"count", "packs", "amount"},
    "money": {"money"},
    "days": {"time"},
    "periods": {"time"},
    "share": {"percent"},
    "factor": {"percent"},
    "driver": {"percent", "money"},
}
_CYCLES = 28  # of a schedule, over which its periods are measured: weekdays and dates repeat after so many years
_DAYS_A_TICK = {"second": 1 / DAY, "day": 1.0, "weekday": WORKING_DAY, "month": DAYS_A_YEAR / 12}


def names_packs(heading: str) -> bool:
    units = map(unit_named, re.findall(r"[^\W\d_]+", heading))
    return any(unit and unit.dimension == "packs" for unit in units)


def units_of(units: pl.Series, *dimensions: Dimension) -> list[str]:
    """Those of some units that have these dimensions."""
    return [each for each in units.drop_nulls().unique() if (unit := unit_named(each)) and unit.dimension in dimensions]


def with_time_units(text: pl.Series) -> pl.Series:
    """Lengths of time with a word for their unit, where databases write `7 00:00:00`, or whole days in seconds."""
    seconds = text.cast(pl.Float64, strict=False)
    if seconds.count() == text.count() and (seconds > 0).any() and (seconds % DAY == 0).all():
        return text + " seconds"
    return text.str.replace(r"^(\d+)( days?,?)? 0?0:00:00$", "$1 days")


def days_a_period(freq: str) -> float | None:
    """The mean length of a period of this frequency. Plain period numbers have none."""
    if schedule := schedule_of(freq):
        cycle = schedule.season_length
        first, last = schedule.days(np.array([0, _CYCLES * cycle]))
        return float(last - first) / (_CYCLES * cycle)
    tick, stride = span_of(freq)
    return None if tick == "number" else _DAYS_A_TICK[tick] * stride
