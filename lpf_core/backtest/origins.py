"""A panel as each origin sees it."""

from dataclasses import dataclass

import numpy as np

from lpf_core.backtest.schedule import Schedule
from lpf_core.backtest.stopped import has_stopped
from lpf_core.numeric.arrays import Ints, for_kernel
from lpf_core.panel.classes import INTERMITTENT, WindowSummary, summarise
from lpf_core.panel.gaps import actual_values, filled_values
from lpf_core.panel.panel import Panel
from lpf_core.panel.windows import Windows


@dataclass(frozen=True)
class OriginWindows:
    """One window for each series and origin that can be forecast from, by series and then by origin."""

    series: Ints
    origins: Ints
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
    windows = Windows(values, starts, starts + seen[series, origins], schedule.hidden[origins], season_length)
    figures = summarise(windows)
    figures.classes[has_stopped(panel, schedule)[series, origins]] = INTERMITTENT
    return OriginWindows(series, origins, windows, figures)
