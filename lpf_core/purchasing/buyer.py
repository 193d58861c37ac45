"""What a buyer knows on the day of the count: the stock, the open orders and the suppliers' terms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from lpf_core.inventory.item_parameters import ItemTable, latest_delay, looks_ahead
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.purchasing.as_of import AsOf
from lpf_core.purchasing.demand import INSTANT
from lpf_core.purchasing.joint_orders import JOINT_SUPPLIER
from lpf_core.purchasing.suppliers import SupplierTerms
from lpf_core.purchasing.timing import OrderCalendar, Timetable, Timing

_NO_TERMS = SupplierTerms()


@dataclass(frozen=True)
class Buyer:
    """`stock` has the items that may be ordered, and `joint` those of them that share an order, with all their like."""

    as_of: AsOf
    stock: pl.DataFrame
    open_orders: pl.DataFrame | None
    suppliers: Mapping[str, SupplierTerms]
    joint: pl.DataFrame | None
    _reviews: dict[tuple[OrderCalendar, float], Floats] = field(default_factory=dict, repr=False)
    _timetables: dict[tuple[Timing, float], Timetable] = field(default_factory=dict, repr=False)

    def has_stock(self, items: ItemTable) -> Bools:
        return np.asarray(items.ids.is_in(self.stock["unique_id"].implode()).to_numpy()[items.series])

    def terms(self, items: ItemTable) -> pl.DataFrame:
        """The row of `stock` for each row of the items."""
        ids = items.row_ids.to_frame("unique_id")
        return ids.join(self._terms, on="unique_id", how="left", maintain_order="left")

    def timetables(self, items: ItemTable, until: Floats) -> list[Timetable]:
        """Each row's timetable, up to its time. Rows with the same terms have one and the same."""
        columns = self.terms(items).select("supplier", "lead_days", "own_review", JOINT_SUPPLIER).rows()
        waits = (items.rows.lead_time - items.rows.review_period).tolist()
        found = []
        for (supplier, lead_days, review, joint), wait, end in zip(columns, waits, until.tolist(), strict=True):
            own = self._calendar(supplier, review)
            timing = Timing(lead_days, wait, own, self._shared_calendars[joint] if joint else own)
            if (timing.shared, end) not in self._reviews:
                self._reviews[timing.shared, end] = timing.shared.reviews(self.as_of, end)
            if (timing, end) not in self._timetables:
                self._timetables[timing, end] = Timetable.of(timing, self._reviews[timing.shared, end], self.as_of)
            found.append(self._timetables[timing, end])
        return found

    def next_deliveries(self, items: ItemTable) -> Floats:
        """By [row, 2], the times of the two deliveries after that of today's order."""
        until = self.as_of.time + np.where(self.terms(items)[JOINT_SUPPLIER].is_null(), 0, items.rows.review_period)
        return np.array([each.deliveries[1:3] for each in self.timetables(items, until)]).reshape(-1, 2)

    def periods_needed(self, items: ItemTable) -> Ints:
        """The forecast periods that bear on each row's order. One more lends its draws to a period that has begun."""
        terms = self.terms(items)
        ends = self.next_deliveries(items)
        end = np.where(looks_ahead(items.rows), ends[:, 1], ends[:, 0])
        periods = (
            np.ceil(end - INSTANT).astype(np.int64) + latest_delay(items.rows.lead_time_std) + (self.as_of.time < 0)
        )
        own = terms.select(
            JOINT_SUPPLIER, own=periods.clip(1), of_cycle=pl.col("periods") + int(np.ceil(self.as_of.time))
        )
        shared = pl.max_horizontal("own", "of_cycle").max().over(JOINT_SUPPLIER)
        return (
            own.select(pl.when(pl.col(JOINT_SUPPLIER).is_null()).then("own").otherwise(shared)).to_series().to_numpy()
        )

    def _calendar(self, supplier: str | None, review: float | None) -> OrderCalendar:
        calendar = self.suppliers.get(supplier or "", _NO_TERMS).calendar
        review = review or calendar.review_period or (None if calendar.order_days else 1.0)
        return calendar._replace(review_period=review)

    @cached_property
    def _terms(self) -> pl.DataFrame:
        if self.joint is None:
            return self.stock.with_columns(
                pl.lit(None, pl.String).alias(JOINT_SUPPLIER), periods=pl.lit(None, pl.Int64)
            )
        return self.stock.join(self.joint.select("unique_id", JOINT_SUPPLIER, "periods"), on="unique_id", how="left")

    @cached_property
    def _shared_calendars(self) -> dict[str, OrderCalendar]:
        """For each joint order, the most frequent of its items' calendars."""
        found = {}
        for name, reviews in self._terms.drop_nulls(JOINT_SUPPLIER).group_by(JOINT_SUPPLIER).agg("own_review").rows():
            calendars = (self._calendar(name, review) for review in set(reviews))
            found[name] = min(calendars, key=lambda calendar: calendar.review_period or 0.0)
        return found
