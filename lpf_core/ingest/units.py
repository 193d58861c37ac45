"""Units of measure in the sales. Quantities are added as they stand, so a series must keep to one."""

import re
from collections.abc import Iterable

import polars as pl

from lpf_core.ingest.coded import Coded, as_text, combinations
from lpf_core.ingest.date_forms import plain
from lpf_core.ingest.unit_names import usual_names

_HEADING = re.compile(
    r"(base|sales?|selling|order|stock|qty|quantity|item|product|lineitem)?"
    r"(uo?fm|uom|um|units?|units?ofmeasure(ment)?)(code|name|id)?"
    r"|(basis|verkaufs)?(mengen)?einheit|me|vme|bme|meins|vrkme"
    r"|unite(de(mesure|vente))?|unidade?(demedida)?|unita(dimisura)?|ud?m|(maat)?eenheid|enhed|enhet|jednostka(miary)?"
)
_SERIES_SHOWN = 3


def unit_column(headings: Iterable[str]) -> str | None:
    """The first heading that names a unit of measure."""
    return next((name for name in headings if _HEADING.fullmatch(re.sub(r"[\W_]", "", plain(name)))), None)


def units_by_series(ids: Coded, units: Coded) -> pl.DataFrame:
    """The distinct pairs of `unique_id` and `unit`. An empty cell or a number is no unit."""
    names, spellings = combinations([ids, units])[0]
    pairs = pl.DataFrame({"unique_id": names, "unit": usual_names(as_text(spellings).str.strip_chars())})
    return pairs.filter(pl.col("unit").str.contains(r"\p{L}"), pl.col("unit") != "n/a").unique().sort(pl.all())


def mixed_units(units: pl.DataFrame | None) -> tuple[str, ...]:
    """A warning, if some series has several units."""
    if units is None:
        return ()
    mixed = (
        units.filter(pl.len().over("unique_id") > 1).group_by("unique_id").agg(pl.col("unit").sort()).sort("unique_id")
    )
    if mixed.is_empty():
        return ()
    examples = "; ".join(f"{name!r} in {' and '.join(found[:4])}" for name, found in mixed.head(_SERIES_SHOWN).rows())
    return (
        f"The sales of {mixed.height:,} series are in several units of measure, and are added as they stand: "
        f"{examples}. Convert them to one unit, keep one with --where, or name that column with --id too.",
    )
