"""From the input's driver columns, `future`, `holidays` and `events` to the drivers of a run."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lpf_core.drivers.checks import check_history, check_shares, check_size, check_values, without_idle_prices
from lpf_core.drivers.columns import Column
from lpf_core.drivers.dates import periods_a_week
from lpf_core.drivers.design import Drivers
from lpf_core.drivers.event_calendars import event_calendars_of
from lpf_core.drivers.future import check_future, far_values, future_rows, history_of
from lpf_core.drivers.terms import with_bounds
from lpf_core.errors import InputError
from lpf_core.ingest.extra_columns import place_in
from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs.given_table import GivenTable
from lpf_core.numeric.arrays import Bools, Ints, offsets_of, ranges
from lpf_core.panel.gaps import actual_values
from lpf_core.settings import ForecastSettings
from lpf_core.spec.run_spec import RunSpec
from lpf_core.tables.drivers import BASELINE
from lpf_core.tables.problems import DOUBTFUL, problem_rows, run_problems

_MOST_GROUPS = 300


@dataclass(frozen=True)
class CheckedDrivers:
    """The drivers of a run, with what is wrong with them: for single series, and in words for the whole run."""

    drivers: Drivers
    problems: list[pl.DataFrame]
    warnings: list[str]


def check_drivers(
    ingested: Ingested,
    future: GivenTable | None,
    events: GivenTable | None,
    needed: Ints,
    on_sale: Bools,
    spec: RunSpec,
) -> CheckedDrivers:
    """The drivers over each series' history and the steps after it, of which the `needed` ones must be given.

    Those are only needed where it is `on_sale`, by [series, step].
    """
    panel = ingested.panel
    settings = spec.settings
    labels = _forecast_labels(ingested, events, settings)
    steps = spec.schedule.steps
    lengths = ingested.lengths
    offsets = offsets_of(lengths + steps)
    event_calendars = event_calendars_of(panel, lengths, labels, settings, events, spec.horizon, steps)
    values = np.full((offsets[-1], len(settings.drivers)), np.nan)
    problems = list(event_calendars.problems)
    warnings = [] if events is None else _event_warnings(events, labels)
    # Nearly every country has a few local holidays. Those get a row, and no warning.
    warnings += [each.message for each in event_calendars.regional if each.are_widespread]
    problems.append(
        run_problems("driver", [each.message for each in event_calendars.regional if not each.are_widespread])
    )
    columns = list[Column]()
    future_problems = []
    if settings.drivers:
        ingested = replace(ingested, drivers=without_idle_prices(ingested, settings.driver_kinds))
        assert ingested.drivers is not None
        history = history_of(ingested)
        sold = history.filter(~pl.col("unique_id").is_in(ingested.new))
        columns = sorted(
            (Column.of(sold[name], settings.driver_kinds.get(name)) for name in settings.drivers),
            key=lambda each: (each.kind == "category", each.name),
        )
        check_size(columns)
        check_shares(sold, columns)
        ahead = ingested.drivers.join(history, on=["unique_id", "ds"], how="anti", maintain_order="left")
        for column in columns:
            is_far, message = far_values(ahead, column, history)
            problems.append(problem_rows(ahead["unique_id"].filter(is_far), None, DOUBTFUL, message.filter(is_far)))
        for rows in (ingested.drivers, *(future_rows(future, ingested, history, columns, steps) if future else ())):
            given = [column for column in columns if column.name in rows.columns]
            check_values(rows, given)
            series, positions = place_in(panel, rows)
            earliest = 0 if rows is ingested.drivers else panel.lengths[series]
            kept = (positions >= earliest) & (positions < lengths[series] + steps)
            for column in given:
                coded = column.coded(rows[column.name])[kept]
                slots = (offsets[series] + positions)[kept]
                # An empty cell says that there is no category only where nothing else says which.
                is_given = rows[column.name].is_not_null().to_numpy()[kept]
                is_given |= np.isnan(values[slots, columns.index(column)])
                values[slots[is_given], columns.index(column)] = coded[is_given]
        owners = np.repeat(np.arange(len(panel)), panel.lengths)
        warnings += check_history(values[ranges(offsets[:-1], panel.lengths)], actual_values(panel), owners, columns)
        future_problems = check_future(
            values, offsets[:-1] + lengths, needed, on_sale & ~ingested.stale[:, None], panel, lengths, columns
        )
    problems.append(run_problems("driver", warnings))
    problems += future_problems
    terms = [*(term for column in columns for term in column.terms()), *event_calendars.terms]
    for name, count in Counter([BASELINE, "overrides", *(term.name for term in terms)]).items():
        if count > 1:
            raise InputError(f"The name {name!r} is taken by another driver, an event or the baseline. Rename it.")
    if (
        troubled := pl.concat([pl.Series(dtype=pl.String), *(rows["unique_id"] for rows in problems)])
        .drop_nulls()
        .n_unique()
    ):
        first = next(rows for rows in problems if rows["unique_id"].count()).row(0, named=True)
        warnings.append(
            f"The drivers of {troubled:,} series are incomplete or doubtful, as the table problems says. "
            f"For {first['unique_id']!r}: {first['message']}"
        )
    # The usual values are those before the backtest, so that they are the same at every origin.
    owners = np.repeat(np.arange(len(panel)), lengths + steps)
    week = periods_a_week(panel.calendar)
    early = ranges(np.zeros_like(lengths), lengths + steps) < (lengths - spec.schedule.origins)[owners]
    count = sum(column.kind != "category" for column in columns)
    numbers = [
        column.regressors(each, owners, early, week) for column, each in zip(columns[:count], values.T, strict=False)
    ]
    drivers = Drivers(
        terms=with_bounds(terms, settings.effect_bounds),
        levels=tuple(len(column.levels) for column in columns[count:]),
        event_calendars=event_calendars.spans,
        calendar=panel.calendar,
        week=week,
        numbers=np.hstack([values[:, :0], *numbers]),
        codes=values[:, count:].copy(),
        complete=np.isnan(values[:, :count]).sum(axis=1) == 0,
        offsets=offsets,
        starts=panel.starts,
        event_calendar_of=event_calendars.of_series,
        groups=_groups(labels, ~ingested.is_new),
    )
    return CheckedDrivers(drivers, problems, warnings)


def _forecast_labels(ingested: Ingested, events: GivenTable | None, settings: ForecastSettings) -> pl.DataFrame:
    """The ids and the labels that the forecast may use. One that only an override names is not among them."""
    named = [*ingested.keys.columns, *settings.hierarchy_keys, *sorted(events.keys if events else ())]
    if settings.holiday_column:
        named.append(settings.holiday_column)
    return ingested.labels_named(named)


def _event_warnings(events: GivenTable, labels: pl.DataFrame) -> list[str]:
    """Warnings on keys that some series lack."""
    warnings = []
    for name in events.keys:
        if (count := labels[name].null_count()) and events[name].count():
            warnings.append(f"{count:,} series have no {name!r}, so no event that names one holds for them.")
    return warnings


def _groups(labels: pl.DataFrame, has_sales: Bools) -> Ints:
    """Each series' group by each key that forms some. Without keys, those are the parts of an id such as shop/brand."""
    parts = labels["unique_id"].str.split("/")
    keys = [*labels.drop("unique_id"), *(parts.list.get(place, null_on_oob=True) for place in range(4))]
    found = dict[bytes, Ints]()
    for key in keys:
        _, firsts, numbers = np.unique(
            key.fill_null("").rank("dense").to_numpy(), return_index=True, return_inverse=True
        )
        if 1 < len(np.unique(numbers[has_sales])) <= min(_MOST_GROUPS, has_sales.sum() / 2):
            found.setdefault(firsts[numbers].tobytes(), numbers)
    return np.array(list(found.values()), dtype=np.int64).reshape(-1, labels.height).T
