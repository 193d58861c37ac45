"""Pools and combiners by name."""

from collections.abc import Sequence
from dataclasses import dataclass

from lpf_core.models.member import Member
from lpf_core.settings import Settings


@dataclass(frozen=True)
class Pairing:
    """A pool with a combiner: one method of the cube. `in_sample`: it is trained on fitted values."""

    name: str
    in_sample: bool = False


def build_pairings(settings: Settings, members: Sequence[Member]) -> tuple[Pairing, ...]:
    """The pairings that the settings ask for, or their preset's. One member has none, unless they are named."""
    return ()
