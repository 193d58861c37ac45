"""Open orders: the table `arrivals`, and `on_order` for those without a date."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from lpf_core.ingest.extra_columns import place_in
from lpf_core.ingest.side_tables import SideTable
from lpf_core.inventory.terms import OrderTerms
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.panel.panel import Panel


@dataclass(frozen=True)
class OpenOrders:
    """The open orders of some rows: by [row, step], those that come within the lead time, and all."""

    by_step: Floats
    in_time: Floats
    total: Floats

    @staticmethod
    def of(terms: OrderTerms, arrivals: pl.DataFrame | None, steps: int) -> "OpenOrders":
        """What `on_order` has beyond the dated ones is taken to come evenly, before the new order does."""
        targets = terms.targets
        ahead = np.arange(steps)
        dated = np.zeros((len(targets.ids), steps + 1))
        if arrivals is not None:
            series = arrivals["unique_id"].cast(pl.Enum(targets.ids)).to_physical().to_numpy()
            np.add.at(dated, (series, arrivals["step"].to_numpy().clip(0, steps)), arrivals["quantity"].to_numpy())
        dated = dated[targets.series]
        periods = (targets.lead_time - terms.review_periods).clip(1)[:, None]
        undated = (targets.item("on_order", 0.0) - dated.sum(axis=1)).clip(0)
        in_time = (dated[:, :-1] * (ahead < targets.lead_time[:, None])).sum(axis=1) + undated
        return OpenOrders(
            dated[:, :-1] + undated[:, None] * (ahead < periods) / periods, in_time, dated.sum(axis=1) + undated
        )


def check_arrivals(given: Any, panel: Panel, lengths: Ints, items: pl.DataFrame | None) -> pl.DataFrame:
    """The arrivals as `unique_id`, `step` from 0 and `quantity`. `lengths` reach each series' first forecast."""
    table = SideTable.of(given, "arrivals", ("unique_id", "ds", "quantity"), ())
    rows = pl.DataFrame([table.series(panel.ids), table.dates("ds", panel.calendar), table.numbers("quantity", 0)])
    table.refuse(rows["quantity"].is_null(), "quantity is empty. Fill it in, or delete the row.")
    series, positions = place_in(panel, rows)
    steps = pl.Series(positions - lengths[series])
    first = panel.dates(series, lengths[series]).cast(pl.String)
    message = "ds lies in the past. Count it in on_hand if it has come, or else date it " + first + " or later."
    table.refuse(steps < 0, message)
    stocked = pl.Series(dtype=pl.String) if items is None else items.drop_nulls("on_hand")["unique_id"]
    table.refuse(
        ~rows["unique_id"].is_in(stocked.implode()), "'" + rows["unique_id"] + "' has no on_hand. Give it in the items."
    )
    return rows.drop("ds").with_columns(step=steps).sort("unique_id", "step", "quantity")
