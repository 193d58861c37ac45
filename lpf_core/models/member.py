"""A model's place in a run."""

from dataclasses import dataclass
from typing import Any

from lpf_core.models.base import Model
from lpf_core.panel.classes import CLASSES

EVERY_CLASS = tuple(range(len(CLASSES)))


@dataclass(frozen=True)
class Member:
    """A model in a run, and the classes of series that it is fitted to. One that is not `pooled` is a benchmark."""

    name: str
    model: Model[Any]
    classes: tuple[int, ...] = EVERY_CLASS
    pooled: bool = True
    sees_seasons: bool = False  # it gets the history with the seasons that the others get it without
    prior_weight: float = 1.0  # in the learned combination, beside the other members'
