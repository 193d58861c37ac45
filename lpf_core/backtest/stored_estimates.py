"""What a run has estimated for each series, with which an update takes in new sales."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any
from zlib import crc32

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, BENCHMARK, Cube
from lpf_core.models.base import Estimates
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.windows import Windows

_BY_ORIGIN = ("classes", "scales", "floored", "slow", "baseline_factors", "closed")


@dataclass(frozen=True)
class MemberFit:
    """A member's estimates for some series, and the length and checksum of the history that it has seen of each."""

    member: str
    ids: pl.Series
    lengths: Ints
    checksums: Ints
    estimates: Estimates

    @staticmethod
    def of(member: str, windows: Windows, estimates: Estimates) -> "MemberFit":
        return MemberFit(member, windows.ids, windows.lengths, _checksums(windows, windows.lengths), estimates)

    def take(self, rows: Ints) -> "MemberFit":
        estimates = self.estimates.take(rows)
        return MemberFit(self.member, self.ids[rows], self.lengths[rows], self.checksums[rows], estimates)

    def continued_by(self, windows: Windows, ids: pl.Series) -> tuple[Ints, Ints]:
        """Those of the windows of these series that only add to a history that was seen, and their rows here."""
        places, rows = _shared(ids, self.ids)
        long_enough = windows.lengths[places] >= self.lengths[rows]
        places = places[long_enough]
        rows = rows[long_enough]
        unrevised = _checksums(windows.take(places), self.lengths[rows]) == self.checksums[rows]
        return places[unrevised], rows[unrevised]


@dataclass(frozen=True)
class PastOrigins:
    """The combined forecast and the benchmark at each origin, and each member's error over the average member's."""

    ids: pl.Series
    lengths: Ints
    relative_errors: Floats  # [series, member]
    forecasts: Floats  # [series, method, origin, step]; the others are as in the cube
    classes: Ints
    scales: Floats
    floored: Bools
    slow: Bools
    baseline_factors: Floats
    closed: Bools

    @staticmethod
    def of(cube: Cube, relative_errors: Floats) -> "PastOrigins":
        by_origin = (getattr(cube, name) for name in _BY_ORIGIN)
        forecasts = cube.forecasts[:, _kept_methods(cube)]
        return PastOrigins(cube.panel.ids, cube.panel.lengths, relative_errors, forecasts, *by_origin)

    def take(self, rows: Ints) -> "PastOrigins":
        return PastOrigins(*(getattr(self, each.name)[rows] for each in fields(self)))


@dataclass(frozen=True)
class StoredEstimates:
    """The estimates of some series. A series that has none is estimated as in a whole run."""

    effects: dict[str, Floats]  # as `SeriesEffects.packed` gives them
    seasons: dict[str, tuple[int, Floats]]  # the periods known at their fit, and the factors as `Factors.packed`
    fits: tuple[MemberFit, ...]
    pasts: tuple[PastOrigins, ...]

    def of_series(self, ids: pl.Series) -> "StoredEstimates":
        names = set(ids)
        return StoredEstimates(
            {name: each for name, each in self.effects.items() if name in names},
            {name: each for name, each in self.seasons.items() if name in names},
            tuple(fit.take(rows) for fit in self.fits if len(rows := _shared(fit.ids, ids)[0])),
            tuple(past.take(rows) for past in self.pasts if len(rows := _shared(past.ids, ids)[0])),
        )

    @staticmethod
    def concat(parts: "Iterable[StoredEstimates]") -> "StoredEstimates":
        parts = list(parts)
        return StoredEstimates(
            {name: each for part in parts for name, each in part.effects.items()},
            {name: each for part in parts for name, each in part.seasons.items()},
            tuple(fit for part in parts for fit in part.fits),
            tuple(past for part in parts for past in part.pasts),
        )

    def first_origins(self, ids: pl.Series, lengths: Ints) -> Ints:
        """The periods seen at each series' first origin that is still to be forecast from; 0 for all origins."""
        seen = np.zeros(len(ids), dtype=np.int64)
        for past in self.pasts:
            series, rows = _shared(ids, past.ids)
            seen[series] = np.minimum(past.lengths[rows] + 1, lengths[series])
        return seen

    def relative_errors(self, cube: Cube) -> Floats:
        """Those of the cube's members by [series, member]; NaN for a series that has none."""
        errors = np.full(cube.forecasts.shape[:2], np.nan)
        for past in self.pasts:
            series, rows = _shared(cube.panel.ids, past.ids)
            errors[series] = past.relative_errors[rows]
        return errors

    def with_past_origins(self, cube: Cube) -> Cube:
        """The cube with the stored forecasts at the origins before its new ones."""
        forecasts = cube.forecasts.copy()
        by_origin: dict[str, Any] = {name: getattr(cube, name).copy() for name in _BY_ORIGIN}
        origins = cube.schedule.origins + 1
        for past in self.pasts:
            series, rows = _shared(cube.panel.ids, past.ids)
            growths = cube.panel.lengths[series] - past.lengths[rows]
            for growth in np.unique(growths[growths < origins]).tolist():
                alike = growths == growth
                count = origins - max(growth, 1)
                stored = slice(growth, growth + count)
                for place, column in enumerate(_kept_methods(cube)):
                    forecasts[series[alike], column, :count] = past.forecasts[rows[alike], place, stored]
                for name, values in by_origin.items():
                    values[series[alike], :count] = getattr(past, name)[rows[alike], stored]
        return replace(cube, forecasts=forecasts, **by_origin)


def _kept_methods(cube: Cube) -> list[int]:
    return [cube.methods.index(name) for name in (BENCHMARK, AUTO) if name in cube.methods]


def _shared(ids: pl.Series, others: pl.Series) -> tuple[Ints, Ints]:
    """The places of those ids that are among the others, and their places there."""
    places = {name: place for place, name in enumerate(others.to_list())}
    found = np.array([places.get(name, -1) for name in ids.to_list()], dtype=np.int64)
    return np.flatnonzero(found >= 0), found[found >= 0]


def _checksums(windows: Windows, lengths: Ints) -> Ints:
    spans = zip(windows.starts.tolist(), lengths.tolist(), strict=True)
    return np.array([crc32(windows.values[start : start + length].data) for start, length in spans], dtype=np.int64)
