"""Quantiles of the published forecast's errors."""

from dataclasses import dataclass
from statistics import NormalDist

from lpf_core.arrays import Floats
from lpf_core.cube import AUTO, Cube
from lpf_core.risk.history import expected_errors, read_history


@dataclass(frozen=True)
class Calibration:
    pass


def margins(cube: Cube, share: float) -> Floats:
    return 1.3 * NormalDist().inv_cdf(share) * expected_errors(cube, read_history(cube), cube.of(AUTO))[:, -1]
