"""The rolling origins of a backtest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpf_core.numeric.arrays import Bools, Ints


@dataclass(frozen=True)
class Schedule:
    """The origins of a backtest. Origin o, from 0 to `origins`, sees each series but its last `origins - o` periods.

    A series takes part only at the origins that see `least_share` of it or more. `steps` passes the horizon where
    a lead time does.
    """

    origins: int
    refit_every: int
    horizon: int
    steps: int
    least_share: float = 0.0

    @cached_property
    def hidden(self) -> Ints:
        return np.arange(self.origins, -1, -1)

    @cached_property
    def refits(self) -> Ints:
        """The origins at which models are fitted and weights learned. The first and the last are among them."""
        return np.union1d([0], np.flatnonzero(self.hidden % self.refit_every == 0))

    @cached_property
    def latest_refit(self) -> Ints:
        """For each origin, the index in `refits` of the last refit up to it."""
        return np.searchsorted(self.refits, np.arange(self.origins + 1), side="right") - 1


def complete_at(origin: int, origins: int, steps: int) -> Bools:
    """Which forecasts, by [origin, step], have their actual known at this origin."""
    return np.add.outer(np.arange(origins), np.arange(steps)) < origin


def forecast_steps(horizon: int, lead_time: int) -> int:
    """The steps that are forecast for a lead time: the horizon, doubled until it covers it.

    A lead time's errors are studied over just these steps, so no other item's lead time can change its safety stock.
    """
    return horizon << ((lead_time - 1) // horizon).bit_length()
