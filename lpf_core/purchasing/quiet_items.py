"""The items that have stopped selling, which a person should review before they are bought again."""

import numpy as np

from lpf_core.intervals.demand_forecast import DemandForecast
from lpf_core.numeric.arrays import Bools, Floats, Ints, runs
from lpf_core.panel.gaps import actual_values
from lpf_core.purchasing.as_of import AsOf
from lpf_core.purchasing.joint_orders import MOST_YEARS

_LONGER = 1.25  # than any earlier pause, so that an item out of season is not quiet
_LEAST_PAUSE = 0.25  # of a year, for an item that did not sell steadily
_BY_CHANCE = 1e-5  # the chance of a pause under which it is taken for an end
_FEW_SALES = 6  # fewer say little of how often an item sells, and it may pause for years


def quiet_rows(forecast: DemandForecast, series: Ints, is_stale: Bools, as_of: AsOf) -> Bools:
    """Whether each of these series has stopped selling, and no override raises its forecast."""
    panel = forecast.cube.panel
    values = actual_values(panel)
    is_quiet = forecast.has_stopped()[series]
    for row in np.flatnonzero(~is_quiet & (values[panel.offsets[series + 1] - 1] == 0)).tolist():
        own = values[panel.offsets[series[row]] : panel.offsets[series[row] + 1]]
        is_quiet[row] = _has_paused_too_long(own, bool(is_stale[row]), as_of.year)
    is_raised = (forecast.published[series, -1] > forecast.before_overrides[series]).sum(axis=1) > 0
    has_past_forecast = is_stale & (forecast.next_ticks[series] < as_of.next_tick)
    return np.asarray((is_quiet & ~is_raised) | has_past_forecast)


def _has_paused_too_long(values: Floats, is_stale: bool, year: float) -> bool:
    """Whether the last run of zeros is unlike those before it. Without rows for it, that is enough."""
    sold = np.flatnonzero(values > 0)
    if not len(sold):
        return is_stale
    selling = values[sold[0] : sold[-1] + 1]
    starts, ends = runs(~(selling > 0))
    pause = int((values[sold[-1] :] == 0).sum())
    if pause <= _LONGER * (ends - starts).max(initial=0):
        return False
    idle = (len(selling) - len(sold) + 1) / (len(selling) + 2)
    least = _LEAST_PAUSE if len(sold) >= _FEW_SALES else MOST_YEARS
    return is_stale or (pause >= least * year and idle**pause < _BY_CHANCE)
