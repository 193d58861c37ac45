"""The drivers' values in the periods to forecast."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from lpf_core.drivers.columns import NEW_CATEGORY, Column
from lpf_core.errors import InputError
from lpf_core.ingest.extra_columns import by_period
from lpf_core.inputs.given_table import GivenTable
from lpf_core.numeric.arrays import Bools, Floats, Ints, ranges
from lpf_core.panel.panel import Panel
from lpf_core.tables.problems import problem_rows

_CURE = "Give them in future (--future), or in rows of the input that have drivers and no value"


def future_rows(future: GivenTable | None, panel: Panel) -> list[pl.DataFrame]:
    """The table `future` by series and period: first the rows that hold for all series, then those of single ones."""
    if future is None:
        return []
    rows = future.frame
    for_all = rows.filter(pl.col("unique_id").is_null()).drop("unique_id")
    parts = (panel.ids.to_frame("unique_id").join(for_all, how="cross"), rows.drop_nulls("unique_id"))
    return [by_period(part, panel) for part in parts if part.height]


def check_future(
    values: Floats, firsts: Ints, needed: Ints, live: Bools, panel: Panel, lengths: Ints, columns: Sequence[Column]
) -> list[pl.DataFrame]:
    """The problems of the future values, which start at the rows `firsts`. Each series needs so many of them.

    A driver that some live series lacks altogether, or that no series has for long enough, is refused. Single periods
    may be left out, as days on which a shop is closed often are.
    """
    series = np.repeat(np.arange(len(panel)), needed)
    steps = ranges(np.zeros_like(needed), needed)
    problems = []
    for column, each in zip(columns, values[firsts[series] + steps].T, strict=True):
        missing = np.isnan(each) & live[series]
        name = column.name
        last_given = steps[~np.isnan(each)].max(initial=-1)
        lacking = missing & ((steps > last_given) | (np.bincount(series, ~missing) == 0)[series])
        for row in np.flatnonzero(lacking)[:1].tolist():
            at = np.array([series[row]])
            first, last = (panel.dates(at, lengths[at] + step)[0] for step in (steps[row], needed[at] - 1))
            raise InputError(
                f"The driver {name!r} has no future values for the series {panel.ids[int(at[0])]!r} from {first} on. "
                f"The horizon and the lead time need them up to {last}. {_CURE}."
            )
        for marked, text in (
            (missing, f"The driver {name!r} has no value for {{}}, and is taken to be as usual. {_CURE}."),
            (
                (each == NEW_CATEGORY) & (column.kind == "category"),
                f"The driver {name!r} has a category for {{}} that was never seen before, and so has no effect.",
            ),
        ):
            owners, rows, counts = np.unique(series[marked], return_index=True, return_counts=True)
            dates = panel.dates(owners, lengths[owners] + steps[marked][rows])
            places = (
                f"{ds} and {count - 1} more" if count > 1 else f"{ds}"
                for ds, count in zip(dates, counts.tolist(), strict=True)
            )
            before, _, after = text.rpartition("{}")
            problems.append(
                problem_rows(panel.ids.gather(owners), None, "driver", [before + place + after for place in places])
            )
    return problems
