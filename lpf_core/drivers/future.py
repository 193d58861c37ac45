"""The drivers' values in the periods to forecast."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from lpf_core.drivers.columns import NEW_CATEGORY, Column
from lpf_core.errors import InputError
from lpf_core.ingest.extra_columns import by_period, place_in
from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inputs.report import in_figures, quoted
from lpf_core.numeric.arrays import Bools, Floats, Ints, ranges
from lpf_core.panel.panel import Panel
from lpf_core.tables.problems import DOUBTFUL, problem_rows

_FAR_PRICE = 2.5  # times the highest or the lowest. A sale at half price is no slip
_CURE = "Give them in future (--future), or in rows of the input that have drivers and no value"


def future_rows(
    future: GivenTable, ingested: Ingested, history: pl.DataFrame, columns: Sequence[Column], steps: int
) -> list[pl.DataFrame]:
    """The table `future` by series and period, a driver at a time. The row for the fewest series holds."""
    panel = ingested.panel
    by_id = {key: pl.when(pl.col("unique_id").is_null()).then(key) for key in future.labels}
    future = future.with_columns(**by_id)
    pairs = future.members(ingested.all_labels)
    names = [column.name for column in columns if column.name in future]
    rows = (
        future.frame[pairs["position"]].select("ds", *names).with_columns(unique_id=panel.ids.gather(pairs["series"]))
    )
    series, positions = place_in(panel, rows)
    is_needed = pl.Series((positions >= panel.lengths[series]) & (positions < ingested.lengths[series] + steps))
    is_used = pl.int_range(future.frame.height, eager=True).is_in(pairs["position"].filter(is_needed).implode())
    future.report.say_rows("Not used, as no such period is forecast", future.places.filter(~is_used))
    is_repeat = future.frame.select(~pl.struct(*future.keys, "ds").is_first_distinct()).to_series() & is_used
    future.warn(DOUBTFUL, is_repeat, "an earlier row is for the same series and date. Their values are merged.")
    is_single = future["unique_id"].is_not_null().gather(pairs["position"])
    widths = pairs.select(pl.len().over("position")).to_series().set(is_single, 0)
    rows = rows.filter(is_needed)
    widths = widths.filter(is_needed)
    places = future.places[pairs["position"].filter(is_needed)]
    found = []
    for column in (each for each in columns if each.name in names):
        is_far, message = far_values(rows, column, history)
        future.report.warn(DOUBTFUL, places, rows["unique_id"], is_far, message)
        # An empty cell ranks last. It is kept, as it says of a category that there is none.
        ranks = widths.set(rows[column.name].is_null(), len(panel) + 1)
        given = rows.select("unique_id", "ds", column.name, ranks.alias("\0"))
        narrowest = given.filter(pl.col("\0") == pl.min("\0").over("unique_id", "ds")).drop("\0")
        if narrowest.height:
            found.append(by_period(narrowest, panel, {column.name: column.kind}))
    return found


def history_of(ingested: Ingested) -> pl.DataFrame:
    """The rows of the drivers up to each series' first forecast."""
    assert ingested.drivers is not None
    series, positions = place_in(ingested.panel, ingested.drivers)
    return ingested.drivers.filter(positions < ingested.lengths[series])


def far_values(rows: pl.DataFrame, column: Column, history: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """The first of each series' rows whose value lies far beyond the history, and a message on each row.

    A price is set against the series' own. Any other number is set against those of all series.
    """
    name = column.name
    if column.kind == "category":
        return pl.repeat(False, rows.height, eager=True), rows[name]
    spans = history.group_by("unique_id").agg(least=pl.min(name), most=pl.max(name))
    if not column.is_price:
        spans = spans.with_columns(pl.min("least"), pl.max("most"))
    least, most = rows.select("unique_id").join(spans, on="unique_id", how="left", maintain_order="left")[
        "least", "most"
    ]
    values = rows[name]
    if column.is_price:
        is_far = (values > _FAR_PRICE * most) | (values * _FAR_PRICE < least)
    else:
        is_far = ((values > 2 * most - least) | (values < 2 * least - most)) & (most > least)
    is_far = (
        pl.DataFrame({"id": rows["unique_id"], "far": is_far.fill_null(False)})
        .select(pl.col("far") & pl.struct("id", "far").is_first_distinct())
        .to_series()
    )
    message = (
        f"{name} is " + in_figures(values) + " for " + quoted(rows["unique_id"]) + ", far beyond the "
        + in_figures(least) + " to " + in_figures(most) + " of the history. Check its unit."
    )  # fmt: skip
    return is_far, message


def check_future(
    values: Floats, firsts: Ints, needed: Ints, live: Bools, panel: Panel, lengths: Ints, columns: Sequence[Column]
) -> list[pl.DataFrame]:
    """The problems of the future values, which start at the rows `firsts`. Each series needs so many of them.

    A driver that a series lacks in all the steps in which it is `live`, or that no series has for long enough, is
    refused. Single periods may be left out, as days on which a shop is closed often are.
    """
    series = np.repeat(np.arange(len(panel)), needed)
    steps = ranges(np.zeros_like(needed), needed)
    is_live = live[series, steps]
    problems = []
    for column, each in zip(columns, values[firsts[series] + steps].T, strict=True):
        missing = np.isnan(each) & is_live
        name = column.name
        last_given = steps[~np.isnan(each)].max(initial=-1)
        lacking = missing & ((steps > last_given) | (np.bincount(series, is_live & ~missing) == 0)[series])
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
