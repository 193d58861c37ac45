"""A member whose forecasts are supplied by a later step, such as one that needs the drivers."""

import numpy as np

from lpf_core.models.base import Estimates, Model
from lpf_core.models.member import Member
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.windows import Windows

BOOSTED_TREES = "boosted_trees"


class Supplied(Model[Estimates]):
    """A model that gives no forecast itself, and keeps a place in the cube."""

    def fit(self, windows: Windows) -> Estimates:
        return Estimates()

    def forecast(self, estimates: Estimates, windows: Windows, horizon: int) -> Floats:
        return np.full((len(windows), horizon), np.nan)

    def fitted(self, estimates: Estimates, windows: Windows) -> Floats:
        return np.full(windows.lengths.sum(), np.nan)


def supplied_member(name: str) -> Member:
    return Member(name, Supplied(), classes=())
