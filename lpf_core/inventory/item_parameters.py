"""An item's parameters of ordering, from its row of `items` or else from the settings."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lpf_core.inputs.purchasing_tables import ITEMS
from lpf_core.numeric.arrays import Bools, Floats, Ints, offsets_of
from lpf_core.settings import LEAST_SERVICE_LEVEL, MOST_SERVICE_LEVEL, TARGET_SETTINGS, PlanSettings
from lpf_core.spec.schedule import forecast_steps

TARGETS = ("service_level", "fill_rate", "costs")
SERVICE_LEVEL, FILL_RATE, COSTS = range(len(TARGETS))
# The policies: up to a level from the quantile of lead-time demand, or the order that is best for its own cycle.
BASE_STOCK, MYOPIC = range(2)
HIGHEST_LEVEL = 1 - 1e-9  # of a target: 1 would ask for infinite stock
_LATEST_DELIVERY = 3.0  # in standard deviations of the lead time; no later one is planned for


class ItemParameters(NamedTuple):
    """One item's parameters. A `pack_size` of 0 allows any quantity."""

    policy: int
    target: int
    target_level: float  # the service level, the fill rate, or under costs the critical ratio
    holding_cost: float
    shortage_cost: float  # where none is given, that at which the service level or fill rate would cost least
    lost_sales: bool
    lead_time: int
    review_period: int
    lead_time_std: float
    pack_size: float
    min_order: float


@dataclass(frozen=True)
class ItemTable:
    """The parameters of some series: a row for each, or several where the settings list lead times or service levels.

    `rows` has a column for each field of `ItemParameters`, with NaN for a pack size or minimum that was not given.
    """

    ids: pl.Series
    series: Ints  # of each row, in order
    rows: np.recarray[Any, Any]

    @staticmethod
    def of(ids: pl.Series, items: pl.DataFrame | None, settings: PlanSettings) -> "ItemTable":
        """The parameters of these series. An item's own figure takes the place of that of the settings."""
        given = item_columns(ids, items)
        own_target = [~np.isnan(given[name]) for name in TARGET_SETTINGS]
        targets = np.select(own_target, [SERVICE_LEVEL, FILL_RATE, COSTS], _target_of(settings))
        holding = _filled(given["holding_cost"], settings.holding_cost)
        shortage = _filled(given["shortage_cost"], settings.shortage_cost or np.nan)
        critical_ratio = (shortage / (shortage + holding).clip(1e-300)).clip(0, HIGHEST_LEVEL)
        fill_rate = _filled(given["fill_rate"], settings.fill_rate or np.nan)
        lead_times = _choices(given["lead_time"], settings.lead_time)
        levels = _choices(
            np.choose(targets, [given["service_level"], fill_rate, critical_ratio]), settings.service_level
        )
        series, lead_time, level = np.nonzero(~np.isnan(lead_times[:, :, None] + levels[:, None]))

        target = targets[series]
        target_level = levels[series, level]
        lost_sales = settings.shortage == "lost"
        implied = (
            _usual_where_free(holding, given["unit_cost"], settings.holding_cost)[series]
            * target_level
            / (1 - target_level)
        )
        if not lost_sales:
            implied = _filled(given["backlog_cost"][series], settings.backlog_cost or implied)
        lead_time_std = _filled(given["lead_time_deviation"][series], 0.0)
        # The quantile of lead-time demand knows only a service level, a fixed lead time and customers who wait.
        is_plain = (target == SERVICE_LEVEL) & (lead_time_std == 0) & (not lost_sales)
        columns = {
            "policy": np.where(is_plain, BASE_STOCK, MYOPIC),
            "target": target,
            "target_level": target_level,
            "holding_cost": holding[series],
            "shortage_cost": np.where(target == COSTS, shortage[series], implied),
            "lost_sales": np.full(len(series), lost_sales),
            "lead_time": lead_times[series, lead_time].astype(np.int64),
            "review_period": _filled(given["review_period"][series], 1.0).astype(np.int64),
            "lead_time_std": lead_time_std,
            "pack_size": given["pack_size"][series],
            "min_order": given["min_order"][series],
        }
        return ItemTable(ids, series, np.rec.fromarrays([columns[name] for name in ItemParameters._fields], _RECORD))

    def __len__(self) -> int:
        return len(self.series)

    def records(self, counts: Bools) -> Any:
        """The parameters as a kernel takes them. A series whose demand is `counts` is ordered in whole units."""
        records = np.array(self.rows, dtype=_RECORD).view(np.ndarray)
        records["pack_size"] = _filled(records["pack_size"], np.where(counts[self.series], 1.0, 0.0))
        records["min_order"] = _filled(records["min_order"], 0.0)
        return records

    def on_paths(self, chosen: Bools) -> "ItemTable":
        """The table with the myopic policy for some rows."""
        rows = self.rows.copy()
        rows.policy[chosen] = MYOPIC
        return replace(self, rows=rows)

    @property
    def service_levels(self) -> Floats:
        """The level of each target, within the range in which a quantile of the errors is known."""
        return np.clip(self.rows.target_level, LEAST_SERVICE_LEVEL, MOST_SERVICE_LEVEL)

    @property
    def spans(self) -> Ints:
        """The periods of demand that bear on each order. Where sales are lost, costs look a cycle further."""
        rows = self.rows
        next_cycle = np.where(looks_ahead(rows), rows.review_period, 0)
        return np.asarray(rows.lead_time + latest_delay(rows.lead_time_std) + next_cycle)

    def over_lead_times(self, by_step: Floats) -> Floats:
        """Values by [series, origin, step], summed over each row's lead time, by [row, origin]."""
        return by_step.cumsum(axis=2)[self.series, :, self.rows.lead_time - 1]

    def by_steps(self, horizon: int, spans: Ints) -> Iterator[tuple[int, Bools]]:
        """Which rows go together, by the steps that are forecast for the periods that each must span."""
        steps = np.array([forecast_steps(horizon, span) for span in spans.tolist()])
        for each in np.unique(steps).tolist():
            yield each, steps == each

    @property
    def row_ids(self) -> pl.Series:
        return self.ids.gather(self.series)

    def select(self, kept: Bools) -> "ItemTable":
        """Some of the rows, of the same series."""
        return replace(self, series=self.series[kept], rows=self.rows[kept].view(np.recarray))

    def take(self, series: Ints) -> "ItemTable":
        """The rows of some of the series, which are in order."""
        kept = np.isin(self.series, series)
        return ItemTable(
            self.ids[series], np.searchsorted(series, self.series[kept]), self.rows[kept].view(np.recarray)
        )

    @staticmethod
    def concat(parts: "Iterable[ItemTable]") -> "ItemTable":
        parts = list(parts)
        firsts = offsets_of(np.array([len(part.ids) for part in parts]))
        return ItemTable(
            pl.concat([part.ids for part in parts], rechunk=True),
            np.concatenate([part.series + first for part, first in zip(parts, firsts, strict=False)]),
            np.concatenate([part.rows for part in parts]).view(np.recarray),
        )

    def keyed(self, columns: Mapping[str, Floats | Ints]) -> pl.DataFrame:
        """These columns, after the keys of each row in a result table and its `target`."""
        keys = {
            "unique_id": self.ids[self.series],
            "lead_time": self.rows.lead_time.copy(),
            "service_level": self.rows.target_level.copy(),
            "target": pl.Series(TARGETS).gather(self.rows.target.copy()),
        }
        return pl.DataFrame({**keys, **columns})


_RECORD = np.dtype(list(ItemParameters.__annotations__.items()), align=True)


def looks_ahead(parameters: Any) -> Any:
    """Whether an order weighs the next cycle too, for one item's parameters or for rows of them."""
    return (parameters.target == COSTS) & parameters.lost_sales


def latest_delay(lead_time_std: float | Floats) -> Ints:
    """The most periods by which an order is planned to come late."""
    return np.asarray(np.ceil(_LATEST_DELIVERY * lead_time_std), dtype=np.int64)


def item_columns(ids: pl.Series, items: pl.DataFrame | None) -> dict[str, Floats]:
    """Each number of the items by series; NaN where it was not given."""
    rows = ids.to_frame("unique_id")
    if items is not None:
        rows = rows.join(items, on="unique_id", how="left", maintain_order="left")
    none = np.full(len(ids), np.nan)
    return {name: rows[name].to_numpy() if name in rows.columns else none for name in ITEMS.names("number")}


def _target_of(settings: PlanSettings) -> int:
    if settings.shortage_cost:
        return COSTS
    return FILL_RATE if settings.fill_rate else SERVICE_LEVEL


def _usual_where_free(holding: Floats, prices: Floats, default: float) -> Floats:
    """Holding costs from which to imply a shortage cost. One of zero would say that the item is not worth buying."""
    is_costed = (holding > 0) & (prices > 0)
    if not is_costed.any():
        return np.where(holding > 0, holding, default)
    usual = np.where(prices > 0, prices * np.median(holding[is_costed] / prices[is_costed]), default)
    return np.where(holding > 0, holding, usual)


def _filled(given: Floats, default: float | Floats) -> Floats:
    return np.where(np.isnan(given), default, given)


def _choices(own: Floats, listed: Sequence[float]) -> Floats:
    """By [series, choice], padded with NaN: the series' own figure, or else those that the settings list."""
    choices = np.tile(np.array(listed, dtype=np.float64), (len(own), 1))
    choices[~np.isnan(own)] = np.nan
    choices[:, 0] = _filled(own, choices[:, 0])
    return choices
