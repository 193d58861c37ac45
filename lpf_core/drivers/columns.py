"""The drivers that are columns of the input, and their terms."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.ndimage import convolve1d

from lpf_core.drivers.terms import Term
from lpf_core.errors import InputError
from lpf_core.ingest.driver_kinds import PRICES, DriverKind, driver_kind
from lpf_core.numeric.arrays import Bools, Floats, Ints

NO_CATEGORY = -1.0
NEW_CATEGORY = -2.0
_MOST_CATEGORIES = 100
# How large each effect may well be.
_ELASTICITY = 3.0
_UPLIFT = 1.0
_DIP = 0.2
_LEAST_ELASTICITY = -6.0  # 20% off then sells four times as much. A price that hardly moves can give any figure


@dataclass(frozen=True)
class Column:
    """A driver column. A `share` lies from 0 to 1, as a truth value does. Categories are coded by their `levels`."""

    name: str
    kind: DriverKind
    levels: tuple[str, ...] = ()
    usual: str | None = None  # the category that the others are set against, where none is empty
    deviation: float = 1.0

    @staticmethod
    def of(history: pl.Series, kind: DriverKind | None) -> "Column":
        """`kind` is what the user has set."""
        name = history.name
        kind = kind or driver_kind(history)
        if kind == "category":
            known = _as_text(history).drop_nulls()
            counts = known.alias("level").value_counts().sort("count", "level", descending=[True, False])
            if counts.height > _MOST_CATEGORIES:
                raise InputError(
                    f"The driver {name!r} has {counts.height:,} categories, and the limit is {_MOST_CATEGORIES}. "
                    "Merge the rare ones, or give it as numbers."
                )
            usual = None if history.has_nulls() or known.is_empty() else counts["level"][0]
            return Column(name, "category", tuple(sorted(set(counts["level"]) - {usual})), usual)
        if history.dtype == pl.String:
            raise InputError(
                f"The driver {name!r} holds text, and so is no {kind}. "
                "Give it as numbers, or leave it out of driver_kinds."
            )
        if kind == "number" and history.count():
            return Column(name, kind, deviation=float(history.drop_nulls().to_numpy().std()) or 1.0)
        return Column(name, kind)

    @property
    def is_price(self) -> bool:
        return self.kind in PRICES

    @property
    def has_dip(self) -> bool:
        return self.kind in ("share", "price")

    def terms(self) -> list[Term]:
        return [replace(term, driver_kind=self.kind) for term in self._terms()]

    def _terms(self) -> list[Term]:
        name = self.name
        if self.kind == "category":
            return [Term(f"{name}={level}", name, "uplift", _UPLIFT / 2) for level in self.levels]
        if self.kind == "number":
            return [Term(name, name, "uplift_per_unit", _UPLIFT / 2 / self.deviation)]
        if self.kind == "share":
            return [
                Term(name, name, "uplift", _UPLIFT),
                Term(f"after {name}", name, "uplift", _DIP, high=0, lagged=True),
            ]
        if self.kind == "rival_price":
            return [Term(name, name, "elasticity", _ELASTICITY / 2)]
        after = Term(f"after a cut in {name}", name, "elasticity", _DIP * _ELASTICITY, high=0, lagged=True)
        return [Term(name, name, "elasticity", _ELASTICITY, _LEAST_ELASTICITY, high=0), after]

    def coded(self, cells: pl.Series) -> Floats:
        """The cells as numbers; NaN for a number that is not given."""
        if self.kind != "category":
            return cells.cast(pl.Float64).to_numpy()
        codes = {level: float(code) for code, level in enumerate(self.levels)} | {self.usual or "": NO_CATEGORY}
        text = _as_text(cells).fill_null(self.usual or "")
        return text.replace_strict(codes, default=NEW_CATEGORY, return_dtype=pl.Float64).to_numpy()

    def regressors(self, values: Floats, series: Ints, early: Bools, week: int) -> Floats:
        """The terms of a column of numbers by [period, term], for series laid end to end; 0 where none is given.

        A price or other number is set against its median over the series' `early` periods, or else its first value.
        The dip follows the mean of the `week` periods before.
        """
        if self.kind != "share":
            rows = pl.DataFrame(
                {"x": np.log(values) if self.is_price else values, "early": early, "series": series},
                nan_to_null=True,
            )
            usual = pl.col("x").filter("early").median().fill_null(pl.col("x").drop_nulls().first())
            values = rows.select(pl.col("x") - usual.over("series")).to_series().to_numpy()
        values = np.where(np.isnan(values), 0.0, values)
        if not self.has_dip:
            return values[:, None]
        push = values if self.kind == "share" else (-values).clip(0)
        before = convolve1d(push, np.r_[np.zeros(week + 1), np.full(week, 1 / week)], mode="constant")
        settled = np.arange(len(series)) - np.searchsorted(series, series) >= week
        return np.column_stack([values, (before - push).clip(0) * settled])


def _as_text(categories: pl.Series) -> pl.Series:
    """Categories that are coded as numbers are written as 2, not as 2.0."""
    text = categories.cast(pl.String)
    return text.str.strip_suffix(".0") if categories.dtype.is_float() else text
