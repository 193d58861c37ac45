"""A panel as each origin sees it."""

from dataclasses import dataclass

import numpy as np

from lpf_core.backtest.stopped import BEYOND_DOUBT, has_stopped
from lpf_core.numeric.arrays import Floats, Ints, offsets_of
from lpf_core.panel.classes import INTERMITTENT, WindowSummary, summarise
from lpf_core.panel.covariates import Covariates, Regressors
from lpf_core.panel.gaps import filled_values, final_gaps, known_values
from lpf_core.panel.panel import Panel, Vintage
from lpf_core.panel.windows import Labels, Windows
from lpf_core.spec.schedule import Schedule


@dataclass(frozen=True)
class OriginWindows:
    """One window for each series and origin that can be forecast from, by series and then by origin."""

    series: Ints
    origins: Ints
    delays: Ints  # periods from the window's end to its origin, where the last values have not come
    windows: Windows
    factors: Floats  # [window, step]: what its forecasts are multiplied by; 0 where the series is closed
    past_factors: Floats  # the same for fitted values, laid out as `windows.values`
    summary: WindowSummary


def origin_windows(
    panel: Panel, schedule: Schedule, season_length: int, regressors: Regressors | None = None
) -> OriginWindows:
    seen = panel.lengths[:, None] - schedule.hidden
    last_seen = known_values(panel)[panel.offsets[:-1, None] + (seen - 1).clip(0)]
    usable = (seen >= (schedule.least_share * panel.lengths[:, None]).clip(1)) & ~np.isnan(last_seen)
    if panel.vintages:  # an update cleans a series only for its new origins
        usable &= seen >= np.array([own[0].known for own in panel.vintages])[:, None]
    usable[:, -1] = True
    series, origins = np.nonzero(usable)
    delays = np.where(origins == schedule.origins, final_gaps(panel, schedule.horizon)[series], 0)

    owners, known, numbers, histories = _histories(panel, schedule.steps)
    span = panel.lengths.max() + 1
    chosen = numbers[np.searchsorted(owners * span + known, series * span + seen[series, origins], side="right") - 1]
    offsets = offsets_of(np.array([len(each.factors) for each in histories]))
    firsts = [each.first for each in histories]
    ahead = np.zeros(schedule.steps)
    values = np.concatenate([part for each in histories for part in (each.values, ahead)])
    past_factors = np.concatenate([each.factors for each in histories])
    ends = offsets[chosen] + seen[series, origins]
    owners = owners[np.unique(numbers, return_index=True)[1]]
    labels = Labels(panel.ids.gather(owners), offsets[:-1], panel.starts[owners], panel.calendar)
    starts = (offsets[:-1] + firsts)[chosen]
    covariates = Covariates(past_factors, regressors.take(owners)) if regressors else None
    windows = Windows(values, starts, ends - delays, schedule.hidden[origins], season_length, labels, covariates)

    summary = summarise(windows)
    factors = past_factors[ends[:, None] + np.arange(schedule.steps)]
    summary.classes[has_stopped(panel, schedule)[series, origins]] = INTERMITTENT
    factors[has_stopped(panel, schedule, BEYOND_DOUBT)[series, origins]] = 0.0
    return OriginWindows(series, origins, delays, windows, factors, past_factors, summary)


def _histories(panel: Panel, steps: int) -> tuple[Ints, Ints, Ints, list[Vintage]]:
    """Each vintage's series, the periods known to it and the number of its history; and those histories.

    A vintage that only adds to the one before shares its history, so that its models are updated and not refitted.
    """
    vintages = panel.vintages or [
        (Vintage(1, 0, y, np.ones(len(y) + steps)),) for y in np.split(filled_values(panel), panel.offsets[1:-1])
    ]
    rows = []
    histories = list[Vintage]()
    for owner, own in enumerate(vintages):
        for place, vintage in enumerate(own):
            if place and _adds_to(vintage, own[place - 1]):
                histories.pop()
            rows.append((owner, vintage.known, len(histories)))
            histories.append(vintage)
    owners, known, numbers = np.array(rows).T
    return owners, known, numbers, histories


def _adds_to(vintage: Vintage, earlier: Vintage) -> bool:
    pairs = ((earlier.values, vintage.values), (earlier.factors, vintage.factors))
    return vintage.first == earlier.first and all(np.array_equal(old, new[: len(old)]) for old, new in pairs)
