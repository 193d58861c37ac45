"""The simulation by which methods are compared: the shelf, period by period, under a textbook policy."""

from dataclasses import dataclass

import numpy as np

from lpf_core.inventory.shelf import advance
from lpf_core.numeric.arrays import Bools, Floats, Ints, for_kernel, ratio
from lpf_core.numeric.compiled import kernel
from lpf_core.settings import POLICIES, Policy

_MIN_MAX = POLICIES.index("min_max")
_FIXED_LOT = POLICIES.index("fixed_lot")
_ROUNDING = 1e-9  # of demand: a backlog this small is none


@dataclass(frozen=True)
class Demand:
    """Demand by [row, period], where period p lies between origins p and p + 1. A value filled in is not `known`."""

    values: Floats
    known: Bools


@dataclass(frozen=True)
class StockPath:
    """A simulation's course by [row, period]: the stock less backlog after demand, and the order placed then."""

    demand: Floats
    net_stock: Floats
    orders: Floats
    scored: Bools

    def mean(self, values: Floats | Bools) -> Floats:
        return ratio(np.where(self.scored, values, 0.0).sum(axis=1), self.scored.sum(axis=1))

    def covariance(self, first: Floats, second: Floats) -> Floats:
        products = (first - self.mean(first)[:, None]) * (second - self.mean(second)[:, None])
        periods = self.scored.sum(axis=1)
        return self.mean(products) * ratio(1.0 * periods, periods - 1)

    def service(self) -> dict[str, Floats]:
        wanted = np.maximum(self.demand, 0.0)
        stock = np.maximum(self.net_stock, 0.0)
        backlog = np.maximum(-self.net_stock, 0.0)
        return {
            "mean_stock": self.mean(stock),
            "mean_backlog": self.mean(backlog),
            "availability": self.mean(backlog <= _ROUNDING * self.mean(wanted)[:, None]),
            "fill_rate": 1 - ratio(self.mean(np.minimum(backlog, wanted)), self.mean(wanted)),
        }


def simulate(
    demand: Demand, levels: Floats, lead_times: Ints, policy: Policy, lots: Floats, returns: bool
) -> StockPath:
    """Run a policy on order-up-to `levels` [row, origin]. Where a level is NaN, the last one stands.

    A row starts at its first level with that much on hand, and half a lot more under a rule that orders lots. Its
    first `lead time - 1` periods are a warm-up: only then is the pipeline of orders as full as it will stay.
    """
    starts = np.where(np.isnan(levels).all(axis=1), levels.shape[1], np.isnan(levels).argmin(axis=1))
    net_stock, orders = np.zeros((2, *demand.values.shape))
    lots = np.zeros(len(levels)) if policy == "order_up_to" else lots
    values, levels, lead_times, lots = map(for_kernel, (demand.values, levels, lead_times, lots))
    returns = returns and policy == "order_up_to"
    _run_policy(values, levels, starts, lead_times, lots, POLICIES.index(policy), returns, net_stock, orders)
    warm = np.arange(orders.shape[1]) >= (starts + lead_times - 1)[:, None]
    return StockPath(demand.values, net_stock, orders, warm & demand.known)


@kernel
def _run_policy(
    demand: Floats,
    levels: Floats,
    starts: Ints,
    lead_times: Ints,
    lots: Floats,
    policy: int,
    returns: bool,
    net_stock: Floats,
    orders: Floats,
) -> None:
    for row in range(len(demand)):
        if starts[row] >= demand.shape[1]:
            continue
        level = levels[row, starts[row]]
        lot = lots[row]
        net = level + lot / 2
        position = net
        for period in range(starts[row], demand.shape[1]):
            if period >= lead_times[row]:
                net = advance(net, orders[row, period - lead_times[row]], 0.0, False)[0]
            net = advance(net, 0.0, demand[row, period], False)[0]
            position -= demand[row, period]
            if not np.isnan(levels[row, period + 1]):
                level = levels[row, period + 1]
            order = _order(policy, level - position, lot, returns)
            position += order
            net_stock[row, period] = net
            orders[row, period] = order


@kernel
def _order(policy: int, shortfall: float, lot: float, returns: bool) -> float:
    """What a policy orders when the inventory position is this far below its level."""
    if shortfall <= 0 and not returns:
        return 0.0
    if policy == _MIN_MAX:
        return shortfall + lot
    if policy == _FIXED_LOT and lot > 0:
        return lot * np.ceil(shortfall / lot)
    return shortfall
