"""What was left out of the sales, or found amiss in them, before they were put on a calendar."""

from dataclasses import dataclass

import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.rows import Locate
from lpf_core.numeric.arrays import Bools


@dataclass(frozen=True)
class Screening:
    """`problems` are warnings that a run keeps. `units` has each series' units of measure, if the sales name them."""

    notes: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()
    units: pl.DataFrame | None = None


def lines_without_id(nameless: Bools, what: str, locate: Locate, strict: bool) -> tuple[str, ...]:
    """The problem of these rows, which are to be left out. `what` names the id."""
    if not nameless.any():
        return ()
    place = locate(int(nameless.argmax()))
    if strict:
        raise InputError(f"{place}: {what} is empty. Fill it in, remove the row, or leave out strict.")
    count = int(nameless.sum())
    lines = "1 sales line has no id, and is" if count == 1 else f"{count:,} sales lines have no id, and are"
    return (f"{lines} left out. The first: {place}.",)
