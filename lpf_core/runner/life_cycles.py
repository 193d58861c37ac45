"""The inputs of the life cycles: the days on sale, the successors, and what launches are learned from."""

from dataclasses import replace

import numpy as np
import polars as pl

from lpf_core.errors import unknown_name
from lpf_core.ingest.cell_text import folded
from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs.checks import CheckedTables
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inputs.keys import SeriesKeys
from lpf_core.inputs.new_items import youth_of
from lpf_core.lifecycle.launch_forecasts import LaunchItems
from lpf_core.lifecycle.life_cycles import LifeCycles, check_life_cycles, sold_span
from lpf_core.lifecycle.succession import with_inherited, with_usual_drivers
from lpf_core.panel.calendar import DAY
from lpf_core.purchasing.as_of import AsOf
from lpf_core.settings import Settings
from lpf_core.tables.problems import DOUBTFUL


def with_life_cycles(sales: Ingested, tables: CheckedTables) -> tuple[Ingested, LifeCycles]:
    """The sales with all that new items and successors take from others, and the life cycles."""
    table = tables.life_cycles
    if table is None:
        return sales, LifeCycles.endless(sales.panel.ids)
    clock = AsOf.of(sales, None)
    times = np.full((2, table.frame.height), np.nan)
    for place, name in enumerate(("launch_date", "end_date")):
        moments = clock.moments_of(table[name].drop_nulls())
        day = 1 if clock.calendar.kind == "number" else DAY
        moments = (moments // day + 1) * day if name == "end_date" else moments
        times[place, table[name].is_not_null().to_numpy()] = clock.times_at(moments)
    cycles = check_life_cycles(table, sales, times, clock.time, youth_of(sales.panel.calendar))
    return with_usual_drivers(_with_related_labels(with_inherited(sales, cycles), cycles), cycles), cycles


def without_unsold(table: GivenTable, sales: Ingested) -> GivenTable:
    """The table without the rows of the new items, which have no sales to correct or to judge a forecast by."""
    is_new = table["unique_id"].is_in(sales.new)
    table.warn(DOUBTFUL, is_new, "it is not used, as the item has not sold yet. To set its demand, give an override.")
    return table.filter(~is_new)


def sale_times(sales: Ingested, cycles: LifeCycles) -> pl.DataFrame:
    """When each series' sale starts and ends, in periods from its own first forecast."""
    behind = sales.periods_to_the_end
    return pl.DataFrame({"unique_id": cycles.ids, "start": cycles.starts + behind, "end": cycles.ends + behind})


def launch_items(sales: Ingested, tables: CheckedTables, cycles: LifeCycles, settings: Settings) -> LaunchItems | None:
    """None if no item is to be forecast as a launch, and no attribute is named."""
    panel = sales.panel
    youth = youth_of(panel.calendar)
    is_successor = sales.inherits
    is_named = (sales.lacks_history | cycles.has_launch) & ~is_successor
    if not settings.attributes and not is_named.any():
        return None
    is_young = panel.lengths - sold_span(panel)[0] < youth
    if not settings.attributes and not is_young[is_named].any():
        return None
    is_wanted = (is_named | bool(settings.attributes)) & ~sales.stale
    likes = cycles.predecessors | cycles.likes
    return LaunchItems(
        ids=panel.ids,
        attributes=_attributes(sales, tables, settings),
        is_wanted=is_wanted,
        is_young=is_wanted & is_young,
        is_named=is_named,
        is_successor=is_successor,
        delays=cycles.starts.clip(0),
        likes=np.array([(owner, each) for owner in sorted(likes) for each in likes[owner]], np.int64).reshape(-1, 2),
        youth=youth,
        next_tick=sales.next_tick,
    )


def describe(sales: Ingested, cycles: LifeCycles) -> list[str]:
    counts = {
        "new, with no sales yet": int(sales.lacks_history.sum()),
        "in the place of another": len(cycles.predecessors),
        "with an end": int(np.isfinite(cycles.ends).sum()),
    }
    words = [f"{count:,} {what}" for what, count in counts.items() if count]
    return [f"Life cycles of the series: {'; '.join(words)}."] if words else []


def _attributes(sales: Ingested, tables: CheckedTables, settings: Settings) -> pl.DataFrame:
    """The columns that the setting names, and the parts of the id, such as the shop and the product."""
    keys = SeriesKeys(sales.keys, tuple(sales.keys.columns[1:])).with_parts()
    parts = keys.labels.select(keys.id_columns if len(keys.id_columns) > 1 else keys.parts)
    known = {folded(column.name): column for column in sales.all_labels}
    if items := tables.given.get("items"):
        rows = sales.keys.select("unique_id").join(items.frame, on="unique_id", how="left", maintain_order="left")
        fields = {name: name for name in rows.columns if rows[name].count()} | dict(items.headings)
        for heading, name in fields.items():
            own = rows[name].cast(pl.String).alias(heading)
            known[folded(heading)] = known.get(folded(heading), own).fill_null(own)
    columns = list(parts)
    for name in settings.attributes:
        if folded(name) not in known:
            raise unknown_name("column for attributes", name, [column.name for column in known.values()][1:])
        if not any(known[folded(name)].equals(column) for column in columns):
            columns.append(known[folded(name)])
    return pl.DataFrame({str(place): column for place, column in enumerate(columns)})


def _with_related_labels(sales: Ingested, cycles: LifeCycles) -> Ingested:
    """A new item that has no label of its own is in the groups of its predecessors or likes, if those agree."""
    if sales.labels is None:
        return sales
    labels = sales.all_labels
    pairs = cycles.pairs(cycles.likes | cycles.predecessors).filter(pl.col("unique_id").is_in(sales.new))
    names = labels.columns[1:]
    theirs = pairs.join(labels.rename({"unique_id": "other"}), on="other").group_by("unique_id")
    agreed = theirs.agg(pl.when(pl.n_unique(name) == 1).then(pl.first(name)) for name in names)
    agreed = labels.select("unique_id").join(agreed, on="unique_id", how="left", maintain_order="left")
    return replace(sales, labels=labels.with_columns(labels[name].fill_null(agreed[name]) for name in names))
