"""The units in which each kind of field may be given."""

import re

import polars as pl

from lpf_core.ingest.unit_names import Dimension, unit_named
from lpf_core.inputs.declaration import Measure
from lpf_core.panel.calendar import DAY

DIMENSIONS: dict[Measure, set[Dimension]] = {
    "plain": set(),
    "quantity": {"count", "packs", "amount"},
    "money": {"money"},
    "days": {"time"},
    "periods": {"time"},
    "share": {"percent"},
    "factor": {"percent"},
    "driver": {"percent", "money"},
}


def names_packs(heading: str) -> bool:
    units = map(unit_named, re.findall(r"[^\W\d_]+", heading))
    return any(unit and unit.dimension == "packs" for unit in units)


def units_of(units: pl.Series, *dimensions: Dimension) -> list[str]:
    """Those of some units that have these dimensions."""
    return [each for each in units.drop_nulls().unique() if (unit := unit_named(each)) and unit.dimension in dimensions]


def with_time_units(text: pl.Series) -> pl.Series:
    """Lengths of time with a word for their unit, where databases write `7 00:00:00`, or whole days in seconds."""
    seconds = text.cast(pl.Float64, strict=False)
    if seconds.count() == text.count() and (seconds > 0).any() and (seconds % DAY == 0).all():
        return text + " seconds"
    return text.str.replace(r"^(\d+)( days?,?)? 0?0:00:00$", "$1 days")
