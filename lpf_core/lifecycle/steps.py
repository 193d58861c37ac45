"""The steps that forecast launches, and that limit each forecast to its item's days on sale."""

from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np
import polars as pl

from lpf_core.backtest.cube import Cube, ForecastStage
from lpf_core.dataflow import Batches, ByGroup, BySeries, TableRows
from lpf_core.demand.borrowed_seasons import Profiles
from lpf_core.intervals.demand_forecast import DemandForecast
from lpf_core.intervals.launches import Launches
from lpf_core.intervals.shape import LEVELS
from lpf_core.lifecycle.launch_forecasts import LaunchForecast, LaunchItems, LaunchStudy
from lpf_core.lifecycle.life_cycles import on_sale
from lpf_core.lifecycle.sales_summary import SalesSummary
from lpf_core.numeric.arrays import Floats, Ints, ratio
from lpf_core.panel.panel import Panel, Uplifts
from lpf_core.reconcile.hierarchy import Hierarchy
from lpf_core.spec.run_spec import RunSpec
from lpf_core.tables.drivers import LIFE_CYCLE

_LAUNCH_CORRELATION = 0.2  # assumed between the errors of a group's launches, which share their model

_LEAST_SEASON = 0.35  # of the logs, in some period. A fainter one is lost in the spread of launches


def summarise_sales(
    cube: Cube, panel: Panel, uplifts: Uplifts | None, profiles: list[Profiles] | None, youth: int
) -> Annotated[SalesSummary, "sales_summary"]:
    """Keep how each series began, and its level and season, from which launches are learned."""
    season = profiles[-1].assortment[0] if profiles and profiles[-1].is_large else np.zeros(1)
    is_strong = np.abs(season - np.median(season)).max() > _LEAST_SEASON
    return SalesSummary.of(cube, panel, uplifts, season if is_strong else np.zeros(1), youth)


class Learned(NamedTuple):
    launch_forecast: BySeries[LaunchForecast]
    launch_likes: TableRows
    launch_backtests: TableRows


def learn_launches(sales_summary: Batches[SalesSummary], launch_items: LaunchItems, spec: RunSpec) -> Learned:
    """Forecast the new and the young items from earlier launches, and try the same on those."""
    study = LaunchStudy(launch_items, SalesSummary.concat(sales_summary))
    return Learned(study.forecast(), study.like_rows(), study.backtest_rows(spec.calendar))


class Lived(NamedTuple):
    demand_forecast: DemandForecast
    life_cycle_changes: Floats  # [series, step]


def take_life_cycles(
    demand_forecast: DemandForecast,
    sale_times: pl.DataFrame,
    launch_forecast: LaunchForecast | None,
    sales_end: float,
) -> Lived:
    """Publish the launches, and no demand before an item's first day on sale or after its last."""
    forecast = demand_forecast
    before = forecast.before_overrides
    after = before.copy()
    current = np.full(len(before), np.nan)
    if launch_forecast:
        launches = launch_forecast.launches
        series = launches.series
        means = launch_forecast.means * ~forecast.cube.closed[series, -1]
        after[series] += launches.weights * (means - before[series])
        is_new = launches.weights[:, 0] == 1
        current[series[is_new]] = means[is_new, 0]
        levels = means.mean(axis=1)
        levels = np.where(launch_forecast.counts, np.ceil(levels), np.nextafter(levels, np.inf))
        forecast = replace(_with_last_values(forecast, series[is_new], levels[is_new]), launches=launches)
    starts, ends = (sale_times[name].to_numpy() for name in ("start", "end"))
    after *= on_sale(starts, ends, np.arange(forecast.steps))
    if sales_end < 0:  # the rest of the last period is still to come
        shares = on_sale(starts / -sales_end, ends / -sales_end, np.array([-1]))[:, 0]
        current = np.where(shares < 1, shares * np.where(np.isnan(current), forecast.last_expected(), current), current)
    forecast = replace(forecast.scaled(after, ForecastStage.LIFE_CYCLE), before_overrides=after, current=current)
    return Lived(forecast, after - before)


def explain_life_cycles(
    demand_forecast: DemandForecast, life_cycle_changes: Floats
) -> Annotated[TableRows, "forecast_parts"]:
    """Set what launches and ends have changed beside the parts of the drivers."""
    changes = life_cycle_changes[:, : demand_forecast.horizon].ravel()
    return demand_forecast.periods().with_columns(part=pl.lit(LIFE_CYCLE), value=changes)


def _with_last_values(forecast: DemandForecast, series: Ints, levels: Floats) -> DemandForecast:
    """The forecast where new items seem to have sold at their level, in whole units or not, as the orders ask that."""
    panel = forecast.cube.panel
    values = panel.values.copy()
    values[panel.offsets[series + 1] - 1] = levels
    return replace(forecast, cube=replace(forecast.cube, panel=replace(panel, values=values)))


@dataclass(frozen=True)
class GroupSums:
    """The groups' forecasts by [group, step], and the launches in them."""

    forecasts: Floats
    launches: Launches | None

    def take(self, groups: Ints) -> "GroupSums":
        return GroupSums(self.forecasts[groups], self.launches.take(groups) if self.launches else None)


def sum_life_cycles(
    demand_forecast: Batches[DemandForecast], hierarchy: Hierarchy
) -> Annotated[ByGroup[GroupSums], "life_cycle_sums"]:
    """Sum the series' forecasts again, with the launches and without what has ended."""
    parts = [(part.before_overrides, part.launches) for part in demand_forecast]
    forecasts = np.concatenate([each for each, _ in parts])
    matrix = hierarchy.matrix()
    sums = matrix @ forecasts
    steps = sums.shape[1]
    if not (own := [launches for _, launches in parts if launches]):
        return GroupSums(sums, None)
    launches = Launches.concat(own)
    members = matrix[:, launches.series]
    groups = np.flatnonzero(members.sum(axis=1))
    members = members[groups]
    means = launches.weights * forecasts[launches.series]
    deviations = (means[..., None] * (launches.ratios - 1)).reshape(len(means), steps * len(LEVELS))
    together = members @ deviations
    squares = _LAUNCH_CORRELATION * together**2 + (1 - _LAUNCH_CORRELATION) * (members @ deviations**2)
    spread = (np.sign(together) * np.sqrt(squares)).reshape(len(groups), steps, len(LEVELS))
    ratios = np.sort(1 + np.nan_to_num(ratio(spread, (members @ means)[..., None])))
    weights = np.nan_to_num(ratio(members @ means, sums[groups])).clip(0, 1)
    return GroupSums(sums, Launches(groups, len(sums), weights, ratios, ratios, np.zeros(len(groups))))


def take_life_cycle_sums(
    demand_forecast: DemandForecast, life_cycle_sums: GroupSums
) -> Annotated[DemandForecast, "demand_forecast"]:
    """Publish those sums. A group's interval takes in the doubt about its launches."""
    sums = life_cycle_sums.forecasts
    forecast = demand_forecast.scaled(sums, ForecastStage.LIFE_CYCLE)
    return replace(forecast, before_overrides=sums, launches=life_cycle_sums.launches)
