"""Each item's terms of ordering, from its row of `items` or else from the settings."""

from dataclasses import dataclass

import numpy as np

from lpf_core.inventory.order_rule import COSTS, FILL_RATE, SERVICE_LEVEL, Terms
from lpf_core.inventory.service_targets import ServiceTargets
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.settings import Settings

_DEVIATIONS = 3.0  # of a lead time, that are planned for


@dataclass(frozen=True)
class OrderTerms:
    """The terms of each row of some service targets. Under costs, `shares` is the critical ratio."""

    targets: ServiceTargets
    lost: bool
    kinds: Ints
    shares: Floats
    holding_costs: Floats
    shortage_costs: Floats  # where none is given, that at which the service level or fill rate would cost least
    review_periods: Ints
    deviations: Floats
    packs: Floats
    min_orders: Floats

    @staticmethod
    def of(targets: ServiceTargets, settings: Settings) -> "OrderTerms":
        own = [~np.isnan(targets.item(name)) for name in ("service_level", "fill_rate", "shortage_cost")]
        usual = COSTS if settings.shortage_cost else FILL_RATE if settings.fill_rate else SERVICE_LEVEL
        kinds = np.select(own, [SERVICE_LEVEL, FILL_RATE, COSTS], usual)
        holding = targets.item("holding_cost", settings.holding_cost)
        cost = targets.item("shortage_cost", settings.shortage_cost or 1.0)
        fill_rates = targets.item("fill_rate", settings.fill_rate or 0.5)
        shares = np.choose(kinds, [targets.service_level, fill_rates, cost / (cost + holding).clip(1e-300)])
        lost = settings.shortage == "lost"
        implied = holding * shares / (1 - shares).clip(1e-12)
        implied = implied if lost else targets.item("backlog_cost", settings.backlog_cost or implied)
        return OrderTerms(
            targets, lost, kinds, shares.clip(0, 1 - 1e-9), holding, np.where(kinds == COSTS, cost, implied),
            review_periods=targets.item("review_period", 1.0).astype(np.int64),
            deviations=targets.item("lead_time_deviation", 0.0),
            packs=targets.item("pack_size", 0.0),
            min_orders=targets.item("min_order", 0.0),
        )  # fmt: skip

    @property
    def on_paths(self) -> Bools:
        """Whether the order comes from paths of demand. If not, it is up to the forecast plus the safety stock."""
        return (self.kinds != SERVICE_LEVEL) | (self.deviations > 0) | self.lost

    @property
    def covered(self) -> Ints:
        """The periods that the order may have to cover."""
        return self.targets.lead_time + np.ceil(_DEVIATIONS * self.deviations).astype(np.int64)

    @property
    def spans(self) -> Ints:
        """The periods of demand that bear on the order."""
        return self.covered + self.review_periods * (self.kinds == COSTS) * self.lost

    def row(self, row: int, whole: bool) -> Terms:
        """The terms of one row. Counts are ordered in whole units, where the order comes from paths."""
        pack = self.packs[row] or (
            whole and (self.kinds[row] != SERVICE_LEVEL or self.deviations[row] > 0 or self.lost)
        )
        return Terms(
            int(self.kinds[row]), float(self.shares[row]), float(self.holding_costs[row]),
            float(self.shortage_costs[row]), self.lost, int(self.targets.lead_time[row]), int(self.review_periods[row]),
            float(self.deviations[row]), float(pack), float(self.min_orders[row]),
        )  # fmt: skip
