"""Values as the cells of a CSV file."""

import polars as pl

# A spreadsheet takes such text for a formula, in quotes or not.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_NUMBER = r"^[+-]?[0-9]+(\.[0-9]+)?$"


def inert(text: pl.Expr) -> pl.Expr:
    """The text, with an apostrophe before what would be a formula."""
    is_formula = text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER)
    return pl.when(is_formula).then(text.str.replace("^", "'")).otherwise(text)


def times_as_text(batch: pl.DataFrame) -> list[pl.Expr]:
    return [
        pl.nth(place).dt.to_string("%Y-%m-%d %H:%M:%S" + ("%:z" if dtype.time_zone else ""))
        for place, dtype in enumerate(batch.dtypes)
        if isinstance(dtype, pl.Datetime)
    ]
