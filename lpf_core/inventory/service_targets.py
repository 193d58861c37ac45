"""The lead times and service levels for which each series is stocked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lpf_core.backtest.schedule import forecast_steps
from lpf_core.numeric.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class ServiceTargets:
    """The service targets: a row for each series, lead time and service level. `items` has a row for each series."""

    ids: pl.Series
    items: pl.DataFrame | None
    series: Ints
    lead_time: Ints
    service_level: Floats
    first: Bools  # whether it is the first row of its series

    @staticmethod
    def of(
        ids: pl.Series, items: pl.DataFrame | None, lead_times: Sequence[int], service_levels: Sequence[float]
    ) -> "ServiceTargets":
        """The targets of these series. An item's own lead time or service level replaces those of the settings."""
        if items is not None:
            items = ids.to_frame("unique_id").join(items, on="unique_id", how="left", maintain_order="left")
        leads = _choices(items, "lead_time", lead_times)
        levels = _choices(items, "service_level", service_levels)
        leads, levels = (np.broadcast_to(choices, (len(ids), choices.shape[1])) for choices in (leads, levels))
        series, lead, level = np.nonzero(~np.isnan(leads[:, :, None] + levels[:, None]))
        return ServiceTargets(
            ids,
            items,
            series,
            leads[series, lead].astype(np.int64),
            levels[series, level],
            np.diff(series, prepend=-1) > 0,
        )

    def by_reach(self, horizon: int, spans: Ints) -> Iterator[tuple[int, "ServiceTargets"]]:
        """The targets in groups, by the steps that are forecast for the periods that each must span."""
        reaches = np.array([forecast_steps(horizon, span) for span in spans.tolist()])
        for steps in np.unique(reaches).tolist():
            yield steps, self.take(reaches == steps)

    def take(self, rows: Bools) -> "ServiceTargets":
        return ServiceTargets(
            self.ids, self.items, self.series[rows], self.lead_time[rows], self.service_level[rows], self.first[rows]
        )

    def at_levels(self, service_levels: Floats) -> "ServiceTargets":
        return replace(self, service_level=service_levels)

    def item(self, column: str, default: float | Floats = np.nan) -> Floats:
        """An item column by row, with the default where it was not given."""
        given = (
            np.full(len(self.series), np.nan)
            if self.items is None
            else self.items[column].cast(pl.Float64).to_numpy()[self.series]
        )
        return np.where(np.isnan(given), default, given)

    def rows(self, columns: dict[str, Floats | Ints]) -> pl.DataFrame:
        keys = {"lead_time": self.lead_time, "service_level": self.service_level}
        return pl.DataFrame({"unique_id": self.ids.gather(self.series), **keys, **columns})


def _choices(items: pl.DataFrame | None, column: str, settings: Sequence[float]) -> Floats:
    """[series or 1, choice], padded with NaN."""
    choices = np.array([settings], dtype=np.float64)
    if items is None:
        return choices
    own = items[column].cast(pl.Float64).to_numpy()[:, None]
    return np.where(np.isnan(own), choices, np.where(np.arange(len(settings)) == 0, own, np.nan))
