"""Hyndman and Khandakar's stepwise search over ARMA orders, for many windows in step."""

import numpy as np

from lpf_core.models.arima.kalman import MEAN, SLOTS, WIDTH
from lpf_core.models.arima.likelihood import room_for, try_candidates
from lpf_core.numeric.arrays import Floats, Ints, offsets_of
from lpf_core.panel.windows import Windows

# Rows are (p, q, P, Q, mean). The source also starts from (2, 2, 1, 1), which costs a third more and overfits.
_STARTS = np.array([[0, 0, 0, 0, 1], [0, 0, 0, 0, 0], [0, 1, 0, 1, 1], [1, 0, 1, 0, 1]])
_PAIRS = [(-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)]
_MOVES = np.array(
    [(0, 0, *pair, 0) for pair in _PAIRS] + [(*pair, 0, 0, 0) for pair in _PAIRS] + [(0, 0, 0, 0, -1), (0, 0, 0, 0, 1)]
)
_DIGITS = (WIDTH + 1) ** np.arange(6)
# The gains in AICc at which a fit stops.
_ROUGH = 0.1
_FINE = 1e-3


def search(windows: Windows, lowest: Ints, highest: Ints) -> tuple[Ints, Floats, Floats]:
    """The orders, parameters and AICc of each window's best model within the bounds. Values must be of order 1."""
    values = windows.packed()
    lengths = windows.lengths
    everyone = np.arange(len(windows))
    orders = lowest.copy()
    parameters = np.zeros((len(windows), SLOTS))
    scores = np.full(len(windows), np.inf)
    means = windows.reduce(np.add, values) / lengths
    room = room_for(lengths.max(), highest, windows.season_length)
    offsets = offsets_of(lengths)
    best = (orders, parameters, scores)

    def fit(owners: Ints, candidates: Ints, tolerance: float) -> None:
        parameters[:, MEAN] = np.where((orders[:, 4] == 1) & (scores < np.inf), parameters[:, MEAN], means)
        penalties = _penalty(candidates.sum(axis=1) + 1, lengths[owners])
        try_candidates(values, offsets, windows.season_length, owners, candidates, penalties, tolerance, best, room)

    seen = np.empty(0, dtype=np.int64)
    moving = everyone
    proposals = np.broadcast_to(_STARTS, (len(windows), *_STARTS.shape))
    while len(moving):
        owners = np.repeat(moving, proposals.shape[1])
        candidates = np.clip(proposals.reshape(-1, 5), lowest[owners], highest[owners])
        codes = candidates @ _DIGITS[:5] + owners * _DIGITS[5]
        first = np.sort(np.unique(codes, return_index=True)[1])
        sizes = candidates[first].sum(axis=1)
        estimable = (sizes + 2 < lengths[owners[first]]) | (sizes == lowest[owners[first]].sum(axis=1))
        fresh = first[estimable & ~np.isin(codes[first], seen, kind="sort")]
        seen = np.concatenate([seen, codes[fresh]])
        before = scores.copy()
        fit(owners[fresh], candidates[fresh], _ROUGH)
        moving = np.flatnonzero(scores < before)
        proposals = orders[moving, None] + _MOVES
    fit(everyone, orders.copy(), _FINE)
    parameters[:, MEAN] *= orders[:, 4]
    aicc = scores + lengths * (1 + np.log(2 * np.pi))
    return orders, parameters, np.where(orders.sum(axis=1) + 2 < lengths, aicc, np.nan)


def _penalty(count: Ints, length: Ints) -> Floats:
    return 2 * count * length / np.maximum(length - count - 1, 0.5)
