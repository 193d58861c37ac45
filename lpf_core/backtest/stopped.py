"""Items that sold steadily and then stopped."""

import numpy as np

from lpf_core.numeric.arrays import Bools, Floats, Ints, for_kernel
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.gaps import actual_values
from lpf_core.panel.panel import Panel
from lpf_core.spec.schedule import Schedule

_LEAST_PAUSE = 4
_LEAST_SALES = 6
BEYOND_DOUBT = 1e-5  # the chance of a pause at which nothing more is forecast or stocked
_STEADY_SHARE = 0.75  # of the periods from launch to the last sale


def has_stopped(panel: Panel, schedule: Schedule, chance: float = 1.0) -> Bools:
    """Whether, at each [series, origin], a steady seller has sold nothing for half the horizon or more.

    `chance` bounds the probability of so long a pause, at the share of periods in which it was idle before.
    """
    values = for_kernel(actual_values(panel))
    flags = np.zeros(len(panel.values), dtype=np.bool_)
    if not values.all():
        _mark_stopped(values, panel.offsets, max(_LEAST_PAUSE, schedule.horizon // 2), chance, flags)
    return flags[panel.offsets[:-1, None] + (panel.lengths[:, None] - schedule.hidden - 1).clip(0)]


@kernel
def _mark_stopped(values: Floats, offsets: Ints, least_pause: int, chance: float, flags: Bools) -> None:
    """Marks the periods of a long run of zeros that is more than twice as long as any before it."""
    for series in range(len(offsets) - 1):
        sales = 0
        idle = 0
        pause = 0
        longest = 0
        for t in range(offsets[series], offsets[series + 1]):
            if values[t] == 0 and sales:
                pause += 1
                steady = sales >= max(_LEAST_SALES, _STEADY_SHARE * (sales + idle))
                flags[t] = (
                    steady
                    and ((idle + 1) / (sales + idle + 2)) ** pause < chance
                    and pause >= least_pause
                    and pause > 2 * longest
                )
            elif abs(values[t]) > 0:
                sales = sales + 1
                idle = idle + pause
                longest = max(longest, pause)
                pause = 0
