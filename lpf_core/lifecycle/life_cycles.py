"""The life cycles of a run's series, checked: when each is on sale, and how they follow each other."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inputs.keys import SeriesKeys
from lpf_core.inputs.report import quoted
from lpf_core.lifecycle.relations import Relation, relations
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.panel import Panel
from lpf_core.tables.problems import DOUBTFUL


@dataclass(frozen=True)
class LifeCycles:
    """The arrays are by series. Times are in periods from the first that the run forecasts, and may be infinite."""

    ids: pl.Series
    starts: Floats
    ends: Floats
    has_launch: Bools  # whether the planner has dated it, or named a like
    hands_on: Bools  # whether its successor uses up its stock
    likes: Relation
    predecessors: Relation

    @property
    def shares(self) -> dict[int, float]:
        """The share of each replaced series' demand that each of its successors takes."""
        counts = Counter(each for replaced in self.predecessors.values() for each in replaced)
        return {each: 1 / count for each, count in counts.items()}

    @staticmethod
    def endless(ids: pl.Series) -> "LifeCycles":
        """Those of series that are on sale at all times."""
        never = np.full(len(ids), np.inf)
        none = np.zeros(len(ids), dtype=np.bool_)
        return LifeCycles(ids, -never, never, none, none, {}, {})

    def marks(self, series: Relation | dict[int, float]) -> Bools:
        return np.isin(np.arange(len(self.ids)), list(series))

    def pairs(self, relation: Relation) -> pl.DataFrame:
        """A relation by ids, in its order."""
        owners = [owner for owner, others in relation.items() for _ in others]
        others = [each for others in relation.values() for each in others]
        return pl.DataFrame({"unique_id": self.ids.gather(owners), "other": self.ids.gather(others)})


def on_sale(starts: Floats, ends: Floats, periods: Ints) -> Floats:
    """The share of each [series, period] that lies between a start and an end."""
    return (np.minimum(ends[:, None], periods + 1) - np.maximum(starts[:, None], periods)).clip(0, 1)


def sold_span(panel: Panel) -> tuple[Ints, Ints]:
    """The positions of each series' first sale and of the period after its last. Both are its length if it has none."""
    sold = np.append(np.flatnonzero(panel.values > 0), len(panel.values))
    before = np.searchsorted(sold, panel.offsets[:-1])
    within = np.searchsorted(sold, panel.offsets[1:])
    firsts = np.minimum(sold[before], panel.offsets[1:]) - panel.offsets[:-1]
    return firsts, np.where(within > before, sold[within - 1] + 1 - panel.offsets[:-1], panel.lengths)


def check_life_cycles(table: GivenTable, sales: Ingested, times: Floats, now: float, youth: int) -> LifeCycles:
    """`times` has the start of each row's first day and the end of its last, or NaN. `now` is the end of the sales."""
    panel = sales.panel
    stride = panel.calendar.stride
    rows = table["unique_id"].cast(pl.Enum(panel.ids)).to_physical().to_numpy().astype(np.int64)
    names = quoted(table["unique_id"])
    table.refuse(table["end_date"] < table["launch_date"], "end_date lies before launch_date. Swap them.")
    likes, predecessors = relations(table, SeriesKeys.of(sales).with_parts())
    starts, ends = np.full((2, len(panel)), np.nan)
    starts[rows], ends[rows] = times
    firsts, lasts = sold_span(panel)
    has_sold = firsts < panel.lengths
    first_sales, last_sales = ((panel.starts - sales.next_tick) // stride + each for each in (firsts, lasts))

    is_selling = has_sold & (starts > now) & (first_sales < -youth) & (last_sales > -youth)
    fault = names + " has long been on sale, and its launch_date is still to come. Correct it, or leave it empty."
    table.set_aside(DOUBTFUL, pl.Series(is_selling[rows]), fault, "The date is not used.")
    starts[is_selling] = np.nan
    late = names + " has sold nothing since its launch_date. It is forecast as if it were launched now."
    table.warn(DOUBTFUL, pl.Series((~has_sold & (starts <= now - 1) & ~(ends <= now))[rows]), late)
    beyond = names + " has sold after its end_date. Nothing more is forecast for it, so check the date."
    table.warn(DOUBTFUL, pl.Series((has_sold & (last_sales > np.ceil(ends) + 1) & (last_sales >= -1))[rows]), beyond)

    has_launch = ~np.isnan(starts)
    has_launch[list(likes)] = True
    last_days = ends.copy()
    handovers = np.full(len(panel), -np.inf)
    for successor, replaced in predecessors.items():
        if np.isnan(starts[successor]):
            dated = ends[replaced].min(initial=np.inf, where=~np.isnan(ends[replaced]))
            own = first_sales[successor] if has_sold[successor] else dated
            starts[successor] = own if np.isfinite(own) else max(now, np.nan_to_num(starts[replaced], nan=now).max())
        handovers[replaced] = np.maximum(handovers[replaced], starts[successor])
    is_replaced = np.isfinite(handovers)
    ends[is_replaced] = np.fmin(ends, handovers)[is_replaced]
    return LifeCycles(
        ids=panel.ids,
        starts=np.where(starts > now, starts, -np.inf),
        ends=np.where(np.isnan(ends), np.inf, ends),
        has_launch=has_launch,
        hands_on=is_replaced & ~(last_days <= np.maximum(handovers, now)),
        likes=likes,
        predecessors=predecessors,
    )
