"""A panel as each origin sees it."""

from dataclasses import dataclass

import numpy as np

from lpf_core.backtest.schedule import Schedule
from lpf_core.backtest.stopped import has_stopped
from lpf_core.numeric.arrays import Ints, for_kernel
from lpf_core.panel.classes import INTERMITTENT, WindowSummary, summarise
from lpf_core.panel.gaps import actual_values, filled_values, final_gaps
from lpf_core.panel.panel import Panel
from lpf_core.panel.windows import Labels, Windows


@dataclass(frozen=True)
class OriginWindows:
    """One window for each series and origin that can be forecast from, by series and then by origin."""

    series: Ints
    origins: Ints
    delays: Ints  # periods from the window's end to its origin, where the last values have not come
    windows: Windows
    summary: WindowSummary


def origin_windows(panel: Panel, schedule: Schedule, season_length: int) -> OriginWindows:
    seen = panel.lengths[:, None] - schedule.hidden
    last_seen = actual_values(panel)[panel.offsets[:-1, None] + (seen - 1).clip(0)]
    usable = (seen >= (schedule.least_share * panel.lengths[:, None]).clip(1)) & ~np.isnan(last_seen)
    usable[:, -1] = True
    series, origins = np.nonzero(usable)
    starts = panel.offsets[series]
    values = for_kernel(filled_values(panel))
    delays = np.where(origins == schedule.origins, final_gaps(panel, schedule.horizon)[series], 0)
    ends, labels = (
        starts + seen[series, origins] - delays,
        Labels(panel.ids, panel.offsets[:-1], panel.starts, panel.calendar),
    )
    windows = Windows(values, starts, ends, schedule.hidden[origins], season_length, labels)
    figures = summarise(windows)
    figures.classes[has_stopped(panel, schedule)[series, origins]] = INTERMITTENT
    return OriginWindows(series, origins, delays, windows, figures)
