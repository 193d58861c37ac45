"""Items that sold steadily and then stopped. Seasonal models would keep bringing them back."""

import numpy as np

from lpf_core.arrays import Bools, Floats, Ints, ratio
from lpf_core.compiled import kernel
from lpf_core.cube import Cube
from lpf_core.panel.gaps import actual_values

_LEAST_PAUSE, _LEAST_SALES = 4, 6
_STEADY_SHARE = 0.75  # of the periods from launch to the last sale


def stopped_tilt(members: Cube) -> Floats:
    """[series, member, origin]: a factor that favours the members nearest zero where an item has stopped."""
    panel = members.panel
    values, flags = np.require(actual_values(panel), requirements="CW"), np.zeros(len(panel.values), dtype=np.bool_)
    _mark_stopped(values, panel.offsets, max(_LEAST_PAUSE, members.schedule.steps // 2), flags)
    series, origins = np.nonzero(flags[panel.offsets[:-1, None] + (members.seen - 1).clip(0)])
    sizes = ratio(np.abs(members.forecasts[series, :, origins]).mean(axis=-1), members.scales[series, origins, None])
    tilt = np.ones(members.forecasts.shape[:3])
    tilt[series, :, origins] = np.nan_to_num((sizes + 0.01) ** -2, nan=1.0)
    return tilt


@kernel
def _mark_stopped(values: Floats, offsets: Ints, least_pause: int, flags: Bools) -> None:
    """Marks the periods of a long run of zeros that is more than twice as long as any before it."""
    for series in range(len(offsets) - 1):
        sales = idle = pause = longest = 0
        for t in range(offsets[series], offsets[series + 1]):
            if values[t] == 0 and sales:
                pause += 1
                steady = sales >= max(_LEAST_SALES, _STEADY_SHARE * (sales + idle))
                flags[t] = steady and pause >= least_pause and pause > 2 * longest
            elif abs(values[t]) > 0:
                sales, idle, longest, pause = sales + 1, idle + pause, max(longest, pause), 0
