"""Combiners that need no training of their own."""

import numpy as np
from pydantic import Field

from lpf_core.combine.combiner import Combiner, Operator, Scored
from lpf_core.combine.pools import TIE, Criterion
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel


class Mean(Combiner):
    """Equal weights."""


class PanelLp(Combiner):
    """The weights of `auto`, which one program learns from all series of a class, kept to the pool."""


class Median(Operator):
    """The middle forecast at each step."""

    def apply(self, ordered: Floats, counts: Ints) -> Floats:
        cells = np.arange(len(ordered))
        return (ordered[cells, (counts - 1) // 2] + ordered[cells, counts // 2]) / 2


class TrimmedMean(Operator):
    """The mean without the highest and lowest forecasts."""

    trim: float = Field(0.2, ge=0, lt=0.5, description="The share cut from each end, rounded down")

    def apply(self, ordered: Floats, counts: Ints) -> Floats:
        cut = (self.trim * counts).astype(np.int64)
        places = np.arange(ordered.shape[1])
        kept = (places >= cut[:, None]) & (places < (counts - cut)[:, None])
        return np.where(kept, ordered, 0.0).sum(1) / (counts - 2 * cut)


class Mode(Operator):
    """The peak of a kernel density of the forecasts; it wants some 30 members."""

    def apply(self, ordered: Floats, counts: Ints) -> Floats:
        modes = np.empty(len(ordered))
        _modes(ordered, counts, np.empty(ordered.shape[1]), modes)
        return modes


class Select(Scored):
    """All weight on the best member."""

    criterion: Criterion | None = Field(None, description="What ranks the members; default: the pool's criterion")

    def scored_by(self, of_pool: Criterion) -> Criterion:
        return self.criterion or of_pool

    def shares(self, scores: Floats) -> Floats:
        best = scores <= scores.min() + TIE * abs(scores.min())
        return best / best.sum()


class Akaike(Scored):
    """Akaike weights, over the members of one model family."""

    def scored_by(self, of_pool: Criterion) -> Criterion:
        return "aicc"

    def shares(self, scores: Floats) -> Floats:
        likelihoods = np.exp(-0.5 * (scores - scores.min()))
        return likelihoods / likelihoods.sum()


@kernel
def _modes(ordered: Floats, counts: Ints, densities: Floats, modes: Floats) -> None:
    """A Gaussian density with Silverman's bandwidth, climbed from the forecast where it is highest."""
    for cell in range(len(counts)):
        x = ordered[cell]
        n = counts[cell]
        width = _bandwidth(x, n)
        if n < 3 or not width > 0:
            modes[cell] = (x[(n - 1) // 2] + x[n // 2]) / 2
            continue
        for i in range(n):
            densities[i] = 0.0
            for j in range(i - 1, -1, -1):
                if x[i] - x[j] > 5 * width:
                    break
                closeness = np.exp(-0.5 * ((x[i] - x[j]) / width) ** 2)
                densities[i] += closeness
                densities[j] += closeness
        best = 0
        for i in range(n):
            best = i if densities[i] > densities[best] else best
        mode = x[best]
        for _ in range(50):
            mass = 0.0
            slope = 0.0
            bend = 0.0
            for i in range(n):
                u = (x[i] - mode) / width
                closeness = np.exp(-0.5 * u * u)
                mass = mass + closeness
                slope = slope + closeness * u
                bend = bend + closeness * (1 - u * u)
            move = slope / max(bend, 0.1 * mass)  # Newton's step, kept short where the density is flat
            mode += width * min(max(move, -0.5), 0.5)
            if abs(move) < 1e-4:
                break
        modes[cell] = mode


@kernel
def _bandwidth(x: Floats, n: int) -> float:
    """0.9 * min(standard deviation, interquartile range / 1.34) * n^-0.2"""
    mean = 0.0
    squares = 0.0
    quartiles = 0.0
    for i in range(n):
        mean += x[i] / n
    for i in range(n):
        squares += (x[i] - mean) ** 2
    for share in (0.25, 0.75):
        below = int(share * (n - 1))
        quartiles = x[below] + (share * (n - 1) - below) * (x[min(below + 1, n - 1)] - x[below]) - quartiles
    return 0.9 * min(np.sqrt(squares / (n - 1)), quartiles / 1.34) * n**-0.2
