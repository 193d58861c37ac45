"""The kinds of combiner. A combiner's fields are its options, and its docstring's first line describes it."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from lpf_core.combine.past_forecasts import Record
from lpf_core.combine.pools import Criterion
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.options import Options


@dataclass(frozen=True)
class Weights:
    """The combination is constant + shares @ forecasts."""

    shares: Floats
    constant: float = 0.0


@dataclass(frozen=True)
class Declined:
    reason: str


ZERO_ACTUAL = Declined("An actual is 0, where a percentage error is undefined.")


class Combiner(Options):
    pass


class Operator(Combiner):
    """Combines each step's forecasts by their values, without weights."""

    @abstractmethod
    def apply(self, ordered: Floats, counts: Ints) -> Floats:
        """`ordered` is [cell, member], ascending over the first `counts[cell]` members: one at least."""


class Scored(Combiner):
    """Weights from the members' scores."""

    def scored_by(self, of_pool: Criterion) -> Criterion:
        return of_pool

    @abstractmethod
    def shares(self, scores: Floats) -> Floats: ...


class Trained(Combiner):
    """Weights from past errors. Until there are some, the weights are equal."""

    train: Literal["backtest", "in_sample"] = Field("backtest", description="The errors that it learns from")
    steps: int | None = Field(None, ge=1, description="The backtest steps that it learns from; default: the horizon")

    @abstractmethod
    def learn(self, record: Record, names: Sequence[str]) -> Weights | Declined:
        """A share for each member of the record. `names` are those of the cube's columns."""


def inverse_shares(losses: Floats) -> Floats:
    """In inverse proportion along the first axis. Members without any loss share everything."""
    least = losses.min(0)
    inverse = np.divide(least, losses, out=np.ones(losses.shape), where=losses > 0)
    return inverse / inverse.sum(0)


def shared_among_twins(record: Record, learn: Callable[[Record], Weights | Declined]) -> Weights | Declined:
    """Members with the same record count as one, and split its weight evenly."""
    firsts: dict[bytes, int] = {}
    twin_of = [firsts.setdefault(row.tobytes(), place) for place, row in enumerate(record.forecasts)]
    if len(firsts) == len(twin_of):
        return learn(record)
    distinct, group, sizes = np.unique(twin_of, return_inverse=True, return_counts=True)
    found = learn(record.of(distinct))
    return found if isinstance(found, Declined) else Weights((found.shares / sizes)[group], found.constant)
