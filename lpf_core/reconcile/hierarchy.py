"""The groups of a hierarchy, and the series that belong to each."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl
from scipy import sparse

from lpf_core.errors import InputError
from lpf_core.numeric.arrays import Bools, Ints
from lpf_core.tables.hierarchy import NO_LABEL, TOTAL

Level = tuple[str, ...]


@dataclass(frozen=True)
class Hierarchy:
    """Groups of series. `groups` has `unique_id`, `level`, `group_name` and the keys of each, sorted by id."""

    groups: pl.DataFrame
    group_of: Ints  # [level, series]
    behind: Ints  # [series]; the periods by which it ends before the others, and then it is in no forecast of a group
    apart: Bools  # [series]; it is added to its groups after they are reconciled, being new or replaced by another

    @property
    def levels(self) -> Ints:
        """The level of each group."""
        return np.repeat(np.arange(len(self.group_of)), np.ptp(self.group_of, axis=1) + 1)

    def matrix(self, reconciled: bool = False) -> sparse.csr_array:
        """By [group, series], 1 where a series that is still forecast, or also `reconciled`, belongs to the group."""
        live = np.flatnonzero((self.behind == 0) & ~(self.apart & reconciled))
        cells = (self.group_of[:, live].ravel(), np.tile(live, len(self.group_of)))
        return sparse.csr_array((np.ones(len(cells[0])), cells), shape=(self.groups.height, len(self.behind)))


def levels_of(chains: tuple[Level, ...]) -> list[Level]:
    """The keys of each level, from the total (none) to the finest (all)."""
    depths = product(*(range(len(chain) + 1) for chain in chains))
    return [tuple(key for chain, depth in zip(chains, each, strict=True) for key in chain[:depth]) for each in depths]


def hierarchy_of(
    labels: pl.DataFrame, chains: tuple[Level, ...], behind: Ints, apart: Bools | None = None
) -> Hierarchy:
    """The hierarchy of series with these labels. The finest level is left out if it is the series themselves."""
    levels = levels_of(chains)
    keys = labels.select(pl.col(name).fill_null(NO_LABEL) for name in levels[-1])
    if keys.n_unique() == keys.height:
        levels.pop()
    groups = []
    group_of = []
    count = 0
    for level in levels:
        ranks = (
            keys.select(pl.struct(*level).rank("dense")).to_series() if level else pl.repeat(1, keys.height, eager=True)
        )
        numbers = ranks.cast(pl.Int64).to_numpy() - 1
        rows = keys[np.unique(numbers, return_index=True)[1]]
        name = pl.concat_str([rows[key] for key in level], separator=" / ") if level else pl.lit(TOTAL)
        outside = (pl.lit(None, pl.String).alias(key) for key in keys.columns if key not in level)
        groups.append(rows.with_columns(*outside, level=pl.lit("/".join(level) or TOTAL), group_name=name))
        group_of.append(count + numbers)
        count += rows.height
    table = pl.concat(groups).with_columns(unique_id=pl.int_range(count).cast(pl.String).str.zfill(9))
    apart = np.zeros(len(behind), dtype=np.bool_) if apart is None else apart
    return Hierarchy(table.select("unique_id", pl.exclude("unique_id")), np.array(group_of), behind, apart)


def member_rows(hierarchy: Hierarchy, ids: pl.Series) -> pl.DataFrame:
    groups = hierarchy.groups.select("level", "group_name")[hierarchy.group_of.T.ravel()]
    return groups.with_columns(unique_id=ids.gather(np.repeat(np.arange(len(ids)), len(hierarchy.group_of))))


def check_aligned(starts: Ints, stride: int, ids: pl.Series) -> None:
    """The periods of all series must line up, or they could not be summed."""
    for series in np.flatnonzero((starts - starts[0]) % stride)[:1].tolist():
        raise InputError(
            f"The series {ids[0]!r} and {ids[series]!r} have periods that start on different days, so no group of the "
            "hierarchy can sum them. Date them alike."
        )
