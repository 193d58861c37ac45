"""Today's orders in increments, each with the cost that it should save: what a budget chooses among."""

import numpy as np
import polars as pl

from lpf_core.inventory.item_parameters import COSTS, ItemParameters
from lpf_core.numeric.arrays import Floats
from lpf_core.purchasing.cycle_figures import cycle_cost
from lpf_core.purchasing.cycles import ROUNDING, cycles_of
from lpf_core.purchasing.policies import in_packs
from lpf_core.purchasing.proposals import Proposal

MOST_SIZES = 16  # of one item's order, at which a budget knows its cost; it may take whole packs between them
_EARLIER_ORDERS = 6  # the reviews within a joint order's cycle at which its cost is taken
_PARTS = 32  # of a supplier's order above its minimum, each of which is bought whole or not at all
_COLUMNS = {
    "row": pl.Int64,
    "units": pl.Float64,
    "saving": pl.Float64,
    "packs": pl.Float64,
    "after": pl.Int64,
}


def order_increments(proposal: Proposal) -> pl.DataFrame:
    """A row for each increment of an item. Those with the same `order` and `part` are bought together.

    An order is an item's own or a supplier's, and is known by the id of its first item.
    """
    problem = proposal.problem
    increments = []
    for row in np.flatnonzero((proposal.quantities > 0) & ~problem.is_firm).tolist():
        item = problem.item(row)
        sizes = _order_sizes(proposal.quantities[row], item)
        costs = _costs(proposal, row, sizes)
        has_minimum = item.min_order > item.pack_size
        for place, (units, saving) in enumerate(zip(np.diff(sizes), -np.diff(costs), strict=True)):
            packs = np.rint(units / item.pack_size) if item.pack_size else 0.0
            increments.append((row, units, saving, 1.0 if has_minimum and not place else packs, place * has_minimum))
    table = pl.DataFrame(increments, _COLUMNS, orient="row")
    rows = table["row"].to_numpy()
    ids = problem.items.row_ids.gather(rows)
    table = table.with_columns(
        unique_id=ids, order=ids, price=table["units"] * np.nan_to_num(problem.position.unit_cost[rows])
    )
    table = table.with_columns(part=pl.int_range(pl.len()).over("row"))
    parts = [table.filter(~problem.is_joint[rows])]
    firm_values = np.nan_to_num(problem.firm_quantities * problem.position.unit_cost)
    for order in problem.joint:
        if (lines := table.filter(np.isin(rows, order.rows))).height:
            parts.append(_in_parts(lines, max(order.supplier.min_value - firm_values[order.rows].sum(), 0.0)))
    return pl.concat(parts).drop("row")


def _costs(proposal: Proposal, row: int, sizes: Floats) -> Floats:
    """The cost of the order's cycle at each size.

    A joint order that is cut is made up for within its cycle. So a shortage counts once more for coming early in it.
    """
    problem = proposal.problem
    item = problem.item(row)
    reviews = np.unique(np.linspace(1, proposal.next_reviews[row], _EARLIER_ORDERS).astype(np.int64))
    cycles = cycles_of(
        item, problem.shelf(row), problem.outlook(row, problem.timetables[row].deliveries[[0, *reviews]])
    )
    shortage_cost = float(problem.items.rows.shortage_cost[row])
    if item.lost_sales and item.target != COSTS:  # the target implies a cost of so many periods of holding
        shortage_cost *= max(cycles.lengths.sum(), 1.0)
    item = item._replace(shortage_cost=shortage_cost)
    early = item._replace(holding_cost=0.0, shortage_cost=shortage_cost / len(reviews))
    terms = [(cycles.ends[-1], item), *((end, early) for end in cycles.ends[:-1])]
    return np.array(
        [sum(cycle_cost(cycles.needs, cycles.lengths, end, size, own) for end, own in terms) for size in sizes]
    )


def _in_parts(lines: pl.DataFrame, min_value: float) -> pl.DataFrame:
    """A supplier's order from its most useful increments to its least. The first part reaches the minimum."""
    returns = (pl.col("saving") / pl.col("price")).fill_nan(np.inf).cum_min().over("row")
    lines = lines.sort(returns, descending=True, maintain_order=True)
    before = (lines["price"].cum_sum() - lines["price"]).to_numpy()
    size = (lines["price"].to_numpy().sum() - min_value) / _PARTS
    parts = np.where(before < min_value, -1, (before - min_value) // max(size, ROUNDING))
    parts = np.unique(parts, return_inverse=True)[1]
    return lines.with_columns(
        packs=1.0, after=pl.Series(parts.clip(0, 1)), order=pl.min("unique_id"), part=pl.Series(parts)
    )


def _order_sizes(quantity: float, item: ItemParameters) -> Floats:
    """Nothing, the least order where there is a minimum, and even steps in whole packs up to the quantity."""
    sizes = np.linspace(min(in_packs(quantity / MOST_SIZES, item), quantity), quantity, MOST_SIZES).tolist()
    if item.pack_size:
        sizes = [in_packs(size * (1 - ROUNDING), item) for size in sizes]
    if item.min_order > item.pack_size:
        sizes.append(in_packs(ROUNDING * quantity, item))
    return np.unique([0.0, *sizes])
