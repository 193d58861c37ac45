"""Terms of ordering that cannot go together."""

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.inventory.order_rule import COSTS
from lpf_core.inventory.terms import OrderTerms
from lpf_core.numeric.arrays import Bools
from lpf_core.settings import Settings


def check_terms(terms: OrderTerms, settings: Settings) -> None:
    """Refuse what is wrong only once the items and the settings are seen together."""
    targets = terms.targets
    stocked = ~np.isnan(terms.targets.item("on_hand"))

    def refuse(wrong: Bools, message: str) -> None:
        rows = pl.Series(targets.item("row")[wrong]).cast(pl.Int64).unique().sort()
        if len(rows):
            more = f" {len(rows) - 1:,} more rows are the same." * (len(rows) > 1)
            raise InputError(f"Items row {rows[0]}: {message}{more}")

    refuse(
        terms.review_periods > targets.lead_time,
        "review_period is longer than the lead time, which includes it. Raise lead_time.",
    )
    refuse(
        (terms.kinds == COSTS) & (terms.holding_costs == 0),
        "with a shortage_cost and a holding_cost of 0, no order is too large. Give a holding_cost above 0.",
    )
    if settings.budget is None:
        return
    if not stocked.any():
        raise InputError("A budget limits the orders, and there are none. Give items with on_hand and unit_cost.")
    refuse(stocked & np.isnan(targets.item("unit_cost")), "unit_cost is empty, and the budget needs it. Fill it in.")
    refuse(
        stocked & ~targets.first,
        "a budget needs one lead time and one service level for the item, and there are several.",
    )
