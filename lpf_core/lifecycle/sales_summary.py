"""All that the launch model needs of each series: how it began, how much it sells, and its season to come."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np

from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.intervals.history import are_counts
from lpf_core.lifecycle.life_cycles import sold_span
from lpf_core.numeric.arrays import Bools, Floats, Ints, known_mean, ranges, ratio
from lpf_core.panel.gaps import known_values
from lpf_core.panel.panel import Panel, Uplifts
from lpf_core.panel.seasonality import is_seasonal
from lpf_core.panel.windows import Windows

CUTOFFS = (0, 1, 2, 4)  # in youths before the end of the sales: now, and those from which earlier launches are tried


@dataclass(frozen=True)
class SalesSummary:
    """The arrays are by series. Demand is without the effects of drivers and the season of the whole range."""

    first_sales: Ints  # periods on the calendar
    ends: Ints  # of the history, likewise. It is that of the first sale if there is none
    openings: Floats  # [series, age]; the demand from the first sale on
    levels: Floats  # [series, cutoff]; the mean over a youth before it
    last_levels: Floats  # the same before the last sale
    fitted_levels: Floats  # against which the forecasts show their season, and as little as may be of a trend
    forecasts: Floats  # [series, step]; without the effects of drivers, but with all seasons
    uplifts: Floats  # [series, step]; those effects
    opening_factors: Floats  # [series, age]; what was taken out of the openings
    counts: Bools

    @staticmethod
    def of(cube: Cube, cleaned: Panel, uplifts: Uplifts | None, season: Floats, youth: int) -> "SalesSummary":
        """`season` has the logs of the range's seasonal indices."""
        panel = cube.panel
        lengths = panel.lengths
        periods = panel.starts // panel.calendar.stride
        factors = np.exp(season)[ranges(periods, lengths) % len(season)]
        ahead = np.ones((len(panel), cube.schedule.steps))
        for series, length in enumerate(lengths.tolist()):
            rows = slice(*panel.offsets[series : series + 2])
            factors[rows] *= cleaned.vintages[series][-1].factors[:length] > 0  # it was closed in the others
            if uplifts:
                factors[rows] *= uplifts.factors[series][-1, :length]
                ahead[series] = uplifts.factors[series][-1, length : length + cube.schedule.steps]
        demand = ratio(known_values(panel).clip(0), factors)
        firsts, lasts = sold_span(panel)
        ages = np.arange(youth + min(cube.schedule.horizon, 2 * youth))
        before = np.arange(-youth, 0)

        def mean_before(values: Floats, ends: Ints) -> Floats:
            positions = ends[:, None] + before
            return known_mean(np.where(positions >= firsts[:, None], _at(panel, values, positions), np.nan))

        horizon = cube.schedule.horizon
        baselines = (cube.of(AUTO) / cube.baseline_factors)[:, -1, :horizon].clip(0)
        coming = known_mean(np.where(cube.closed[:, -1, :horizon], np.nan, baselines))
        assert panel.latest_factors is not None
        fitted_levels = coming * mean_before(ratio(panel.latest_factors, factors), lengths)
        if cube.season_length > horizon:  # a model's own season then moves the mean of its forecasts
            windows = Windows.of([each[-1].values[each[-1].first :] for each in cleaned.vintages], cube.season_length)
            of_late = mean_before(ratio(cube.fitted_of(AUTO).clip(0), factors), lengths)
            fitted_levels = np.where(is_seasonal(windows), of_late, fitted_levels)
        return SalesSummary(
            first_sales=periods + firsts,
            ends=periods + lengths,
            openings=_at(panel, demand, firsts[:, None] + ages).astype(np.float32),
            levels=np.column_stack([mean_before(demand, lengths - cutoff * youth) for cutoff in CUTOFFS]),
            last_levels=mean_before(demand, lasts),
            fitted_levels=fitted_levels,
            forecasts=ratio(cube.of(AUTO)[:, -1].clip(0), ahead),
            uplifts=ahead,
            opening_factors=_at(panel, factors, firsts[:, None] + ages[: len(ages) - youth]).astype(np.float32),
            counts=are_counts(cube)[:, -1],
        )

    @property
    def ages(self) -> Ints:
        """The periods since the first sale, that one included."""
        return self.ends - self.first_sales

    def take(self, series: Ints) -> "SalesSummary":
        return SalesSummary(*(getattr(self, field.name)[series] for field in fields(self)))

    @staticmethod
    def concat(parts: "Iterable[SalesSummary]") -> "SalesSummary":
        parts = list(parts)
        return SalesSummary(
            *(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(parts[0]))
        )


def _at(panel: Panel, values: Floats, positions: Ints) -> Floats:
    """The values at some positions by [series, any], and NaN outside a series."""
    lengths = panel.lengths[:, None]
    found = values[panel.offsets[:-1, None] + positions.clip(0, lengths - 1)]
    return np.where((positions >= 0) & (positions < lengths), found, np.nan)
