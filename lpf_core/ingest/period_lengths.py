"""The length of a period in days."""

import numpy as np

from lpf_core.ingest.unit_names import DAYS_A_YEAR, WORKING_DAY
from lpf_core.panel.calendar import DAY, span_of
from lpf_core.panel.schedules import schedule_of

_CYCLES = 28  # of a schedule, over which its periods are measured: weekdays and dates repeat after so many years
_DAYS_A_TICK = {"second": 1 / DAY, "day": 1.0, "weekday": WORKING_DAY, "month": DAYS_A_YEAR / 12}


def days_a_period(freq: str) -> float | None:
    """The mean length of a period of this frequency. Plain period numbers have none."""
    if schedule := schedule_of(freq):
        cycle = schedule.season_length
        first, last = schedule.days(np.array([0, _CYCLES * cycle]))
        return float(last - first) / (_CYCLES * cycle)
    tick, stride = span_of(freq)
    return None if tick == "number" else _DAYS_A_TICK[tick] * stride
