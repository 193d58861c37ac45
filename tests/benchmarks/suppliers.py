"""Half a year of weekly buying on real demand, from suppliers with drawn terms: lpf beside weeks of cover."""

import argparse
import warnings
from dataclasses import dataclass
from datetime import timedelta
from itertools import product
from statistics import geometric_mean

import numpy as np
import polars as pl

import lpf_core
from tests.benchmarks.model_scores import print_header, print_row
from tests.datasets import load

SEEDS = {"favorita": 1, "vn2": 2, "online_retail": 3}
REPLAYED_WEEKS = 26
RECENT_WEEKS = 13
ITEMS_A_SUPPLIER = 12
LEAD_WEEKS = (1, 2, 3)
HOLDING_OF_COST = 0.015
MARGIN_OF_COST = 0.4


def weekly_sales(name):
    """A few hundred series that sell in most weeks, with a row for every week."""
    sales = load(name)
    if name == "favorita":
        sales = sales.filter(store="0")
    elif name == "vn2":
        sales = sales.filter((pl.col("y").tail(52).mean() >= 1).over("unique_id"))
    else:
        early = sales.filter(pl.col("ds") < sales["ds"].min() + timedelta(weeks=26))
        steady = early.filter(pl.len().over("unique_id") >= 24)["unique_id"].unique().sort().head(288)
        every_week = steady.to_frame().join(sales["ds"].unique().to_frame(), how="cross")
        sales = every_week.join(sales, on=["unique_id", "ds"], how="left")
    return sales.select("unique_id", "ds", pl.col("y").fill_null(0).clip(0).round()).sort("unique_id", "ds")


class Business:
    """The sales, with costs and suppliers' terms that are drawn in proportion to them."""

    def __init__(self, sales, seed):
        random = np.random.default_rng(seed)
        self.sales = sales
        self.ids = sales.select(pl.col("unique_id").unique(maintain_order=True))
        self.weeks = sales["ds"].unique().sort().to_list()
        self.demand = sales["y"].to_numpy().reshape(self.ids.height, -1)
        self.start = len(self.weeks) - REPLAYED_WEEKS
        self.usual = self.demand[:, self.start - RECENT_WEEKS : self.start].mean(axis=1)
        drawn = random.lognormal(1.5, 0.5, self.ids.height)
        self.unit_costs = np.maximum(np.round(drawn * (self.usual + 1) ** -0.3, 2), 0.05)
        self.packs = np.select([self.usual <= most for most in (4, 12, 30, 90)], [1, 6, 12, 24], 48)
        names = (random.permutation(self.ids.height) // ITEMS_A_SUPPLIER).astype(str)
        self.suppliers, self.supplier_of = np.unique(names, return_inverse=True)
        turnover = self.order_values(self.usual)
        self.lead_weeks = random.choice(LEAD_WEEKS, len(turnover))
        self.min_values = np.round(turnover * random.choice([0, 1.5, 3, 5], len(turnover)))
        self.order_costs = np.round(turnover * random.choice([0.01, 0.03, 0.1], len(turnover)), 2)

    def order_values(self, quantities):
        return np.bincount(self.supplier_of, quantities * self.unit_costs)

    def cost_of(self, policy):
        """Of holding, lost margin and orders, from the week in which every supplier's first order can have come."""
        leads = self.lead_weeks[self.supplier_of]
        stock = np.round(self.usual * (leads + 2))
        receipts = np.zeros((len(leads), len(self.weeks) + max(LEAD_WEEKS) + 1))
        cost = 0.0
        for week in range(self.start, len(self.weeks)):
            stock = stock + receipts[:, week]
            quantities = policy(self, week, stock, receipts[:, week + 1 : week + 1 + max(LEAD_WEEKS)])
            values = self.order_values(quantities)
            assert not (quantities % self.packs).any()
            assert ((values == 0) | (values > self.min_values - 1e-6)).all()
            receipts[np.arange(len(leads)), week + leads] += quantities
            lost = np.maximum(self.demand[:, week] - stock, 0)
            stock = np.maximum(stock - self.demand[:, week], 0)
            if week >= self.start + max(LEAD_WEEKS):
                cost += self.unit_costs @ (HOLDING_OF_COST * stock + MARGIN_OF_COST * lost)
                cost += self.order_costs[values > 0].sum()
        return cost


@dataclass(frozen=True)
class WeeksOfCover:
    """A supplier gets an order once a share of its turnover is under the reorder point. Cover fills its minimum."""

    safety_weeks: float
    cycle_weeks: float
    share: float

    def __call__(self, business, week, stock, coming):
        rates = business.demand[:, week - 8 : week].mean(axis=1)
        reorder_points = rates * (business.lead_weeks[business.supplier_of] + 1 + self.safety_weeks)
        needs = reorder_points - stock - coming.sum(axis=1)
        is_due = business.order_values(rates * (needs > 0)) > self.share * business.order_values(rates)
        quantities = np.zeros(len(rates))
        cover = self.cycle_weeks
        while is_due.any() and cover < 30:
            tried = business.packs * np.ceil(np.maximum(needs + cover * rates, 0) / business.packs)
            is_enough = is_due & (business.order_values(tried) >= business.min_values)
            quantities += tried * is_enough[business.supplier_of]
            is_due &= ~is_enough
            cover += 0.25
        return quantities


RULES = [WeeksOfCover(*each) for each in product((0.5, 1, 1.5, 2, 3, 4), range(4), (0, 0.15, 0.3, 0.5))]


def lpf_orders(business, week, stock, coming):
    today = business.weeks[week]
    items = business.ids.with_columns(
        supplier=business.suppliers[business.supplier_of],
        on_hand=stock,
        pack_size=business.packs,
        unit_cost=business.unit_costs,
        holding_cost=HOLDING_OF_COST * business.unit_costs,
        shortage_cost=MARGIN_OF_COST * business.unit_costs,
    )
    terms = {
        "supplier": business.suppliers,
        "lead_days": 7 * business.lead_weeks,
        "min_value": business.min_values,
        "order_cost": business.order_costs,
    }
    arrivals = pl.concat(
        business.ids.with_columns(ds=today + timedelta(weeks=ahead), quantity=quantities)
        for ahead, quantities in enumerate(coming.T, 1)
    )
    result = lpf_core.forecast(
        business.sales.filter(pl.col("ds") < today),
        items=items,
        suppliers=pl.DataFrame(terms),
        arrivals=arrivals.filter(pl.col("quantity") > 0),
        horizon=13,
        as_of=today,
        shortage="lost",
    )
    return result.orders.sort("unique_id")["order_quantity"].to_numpy()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=SEEDS, default=list(SEEDS))
    warnings.simplefilter("ignore")
    ratios = []
    print_header("set", "cost of lpf's orders", "cost of the tuned rule's", "ratio")
    for name in parser.parse_args().sets:
        business = Business(weekly_sales(name), SEEDS[name])
        theirs = min(map(business.cost_of, RULES))
        ours = business.cost_of(lpf_orders)
        ratios.append(ours / theirs)
        print_row(name, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ratios[-1]:.3f}")
    print_row("geometric mean", "", "", f"{geometric_mean(ratios):.3f}")


if __name__ == "__main__":
    main()
