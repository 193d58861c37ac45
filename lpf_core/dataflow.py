"""The annotations with which a step says how much of a value it takes or gives.

A step's parameter is named for the value that it takes. A plain type is the value of the run, or the part of one batch.
Its outputs are the fields of the NamedTuple that it returns, or the one name in `Annotated[type, "name"]`.
"""

from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import Annotated, TypeVar

import polars as pl

T = TypeVar("T")


class Extent(Enum):
    """How much of a value a step takes or gives."""

    PLAIN = auto()
    SAMPLE = auto()
    BATCHES = auto()
    TABLE = auto()
    BY_SERIES = auto()
    BY_GROUP = auto()
    ROWS = auto()


# A step that takes any of these is called once for the run.
Sample = Annotated[Iterable[T], Extent.SAMPLE]  # the sampled series of each batch
Batches = Annotated[Iterable[T], Extent.BATCHES]  # all of each batch, in turn
WholeTable = Annotated[pl.LazyFrame, Extent.TABLE]  # the rows that earlier steps gave to a result table

# These hold all series or all groups, and are cut into batches for the steps that take them: a frame by its
# `unique_id`, an array by its rows, and anything else by its method `take(series)`.
BySeries = Annotated[T, Extent.BY_SERIES]
ByGroup = Annotated[T, Extent.BY_GROUP]

# An output that is named for a result table
TableRows = Annotated[pl.DataFrame | Sequence[pl.DataFrame], Extent.ROWS]
