"""A planner's values and factors for series and groups: those of the table `overrides`, and those of edits."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from scipy import sparse

from lpf_core.errors import InputError
from lpf_core.ingest.cell_text import folded
from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs.forecast_tables import OVERRIDES
from lpf_core.inputs.given_table import GivenTable
from lpf_core.judgement.edits import EditStatus, Override, as_periods
from lpf_core.judgement.placement import GIVEN, RESERVED, ForecastPeriods, Overrides
from lpf_core.judgement.spreading import contradiction
from lpf_core.numeric.arrays import Bools, Ints, offsets_of
from lpf_core.settings import MAX_HORIZON
from lpf_core.spec.run_spec import RunSpec

_TAKEN = {*RESERVED, *OVERRIDES.names(), *OVERRIDES.remarks} - {"unique_id"}


def check_overrides(table: GivenTable, ingested: Ingested, periods: ForecastPeriods, spec: RunSpec) -> Overrides:
    """The table's overrides, placed on the series and periods that they name."""
    panel = ingested.panel
    labels = ingested.all_labels
    for name in table.labels:
        if name.lower() in RESERVED:
            fault = f"{name!r} is a column of lpf's own results, so it cannot name a group. Rename it in all tables."
            table.refuse(table[name].is_not_null() & table["unique_id"].is_null(), fault)
    positions, series = table.members(labels).to_numpy().T
    named = sparse.csr_array((np.ones(len(series)), (positions, series)), shape=(table.frame.height, len(panel)))
    spans = periods.spans(named, *_dates(table))
    counts = spans[1] - spans[0] + 1
    table.refuse(pl.Series(counts < 1), "end lies before start. Swap them.")
    table.refuse(
        pl.Series(counts > MAX_HORIZON), f"it spans more than the limit of {MAX_HORIZON:,} periods. Shorten it."
    )
    keys = [name for name in labels.columns if name.lower() not in _TAKEN or name in table.labels]
    keys = [name for name in keys if name.lower() not in RESERVED]
    given = table.numbered.with_columns(edit_id=pl.lit(None, pl.Int64))
    given = given.select(*(name if name in table else pl.lit(None, pl.String).alias(name) for name in keys), *GIVEN)
    found = periods.place(given, named, spans)
    floored = spec.settings.non_negative & ~(np.fmin.reduceat(panel.values, panel.offsets[:-1]) < 0)
    _refuse_contradictions(found, floored)
    return found


def edited_overrides(
    edits: Sequence[Override], labels: pl.DataFrame, periods: ForecastPeriods
) -> tuple[Overrides | None, list[EditStatus]]:
    """The edits' overrides that have not passed, and what becomes of each edit."""
    if not edits:
        return None, []
    calendar = periods.calendar
    starts = as_periods((edit.start for edit in edits), calendar)
    ends = as_periods((edit.end for edit in edits), calendar)
    last_periods = (calendar.ticks_within(ends) - periods.next_tick) // calendar.stride
    statuses = []
    members = {}
    for place, (edit, last) in enumerate(zip(edits, last_periods, strict=True)):
        series = series_labelled(labels, edit.labels)
        behind = periods.behind[series].max(initial=0) if "unique_id" in edit.labels else 0  # a group has live members
        if last < min(-behind, periods.first_step):
            statuses.append(EditStatus(edit.edit_id, "past"))
        elif len(series):
            members[place] = series
        else:
            statuses.append(EditStatus(edit.edit_id, "unused", "The run has no such series.", needs_attention=True))
    if not members:
        return None, statuses
    columns = np.concatenate(list(members.values()))
    offsets = offsets_of(np.array([len(each) for each in members.values()]))
    named = sparse.csr_array((np.ones(len(columns)), columns, offsets), shape=(len(members), labels.height))
    kept = [edits[place] for place in members]
    spans = periods.spans(named, starts.gather(list(members)), ends.gather(list(members)))
    found = periods.place(_given_by(kept, labels), named, spans)
    applied = set(found.rows.filter(status="applied")["edit_id"])
    for edit in kept:
        waiting = EditStatus(edit.edit_id, "waiting", "The run forecasts none of its series in its periods.")
        statuses.append(EditStatus(edit.edit_id, "applied") if edit.edit_id in applied else waiting)
    return found, statuses


def series_labelled(labels: pl.DataFrame, wanted: Mapping[str, str]) -> Ints:
    """The series that have all these labels. There are none if a key is unknown."""
    is_member = np.ones(labels.height, dtype=np.bool_)
    for key, label in wanted.items():
        column = _column_named(key, labels)
        is_member &= (labels[column] == label).fill_null(False).to_numpy() if column else False
    return np.flatnonzero(is_member)


def _column_named(key: str, labels: pl.DataFrame) -> str | None:
    """The table `series` gives an ending to a key whose name it has a use for."""
    columns = {folded(name): name for name in labels.columns}
    return columns.get(folded(key)) or columns.get(folded(key.removesuffix("_key")))


def _given_by(edits: Sequence[Override], labels: pl.DataFrame) -> pl.DataFrame:
    def heading(key: str) -> str:
        column = str(_column_named(key, labels))
        return f"{column}_key" if column.lower() in _TAKEN else column

    groups = [{heading(key): label for key, label in edit.labels.items()} for edit in edits]
    keys = dict.fromkeys(["unique_id", *(key for group in groups for key in group)])
    rows = [group | edit.model_dump(include=set(GIVEN)) for group, edit in zip(groups, edits, strict=True)]
    return pl.DataFrame(rows, schema=dict.fromkeys(keys, pl.String) | GIVEN)


def _dates(table: GivenTable) -> tuple[pl.Series, pl.Series]:
    """A date in the first period of each row, and one in its last."""
    is_open = table["ds"].is_null() & (table["start"].is_null() | table["end"].is_null())
    table.refuse(is_open, "ds is empty. Fill it in, or give both start and end, or delete the row.")
    dates = table.frame.select(pl.coalesce("start", "ds"), pl.coalesce("end", "ds"))
    return dates["start"], dates["end"]


def _refuse_contradictions(overrides: Overrides, floored: Bools) -> None:
    """Values are checked before the run. What a factor comes to is known only once there is a forecast."""
    for period in np.unique(overrides.periods).tolist():
        valued = np.flatnonzero((overrides.periods == period) & ~np.isnan(overrides.values))
        if len(clash := contradiction(overrides.members[valued], overrides.values[valued], floored)):
            raise InputError(overrides.refusal(valued[clash]))
