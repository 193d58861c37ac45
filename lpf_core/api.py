"""A whole run in memory, and a new plan from its forecast."""

import logging
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from inspect import Parameter, signature
from multiprocessing import current_process
from typing import Any

import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.extra_columns import ExtraColumns, plain_heading
from lpf_core.ingest.frames import COLUMNS, as_polars, is_pandas, with_named_index
from lpf_core.ingest.ingested import Ingested, Spelling
from lpf_core.ingest.to_panel import ingest
from lpf_core.ingest.vocabulary import names_an_id
from lpf_core.inputs import INPUT_TABLES
from lpf_core.inputs.checks import Sheets, possible_keys
from lpf_core.inputs.sheet import Sheet
from lpf_core.pipeline import STEPS
from lpf_core.runner.checks import check_inputs
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.in_memory import run_stages
from lpf_core.runner.inputs import Inputs
from lpf_core.runner.selection import Provenance
from lpf_core.runner.updates import NextRun, next_run
from lpf_core.runner.workspace import MemoryWorkspace
from lpf_core.settings import TARGET_SETTINGS, ForecastSettings, Settings
from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.problems import bound_warnings
from lpf_core.tables.table import Tables

log = logging.getLogger("lpf")


@dataclass(frozen=True)
class _Given:
    """What a call was given. `ingested` has the sales, with the `extras` of their frame."""

    sales: Any
    extras: ExtraColumns
    ingested: Ingested
    settings: Settings
    tables: Sheets


@dataclass(frozen=True)
class _Kept:
    """What a result keeps for `replan` and `update`."""

    given: _Given
    provenance: Provenance
    outputs: MemoryWorkspace


class Result:
    """One polars frame for each result table, as an attribute: `forecasts`, `accuracy`, `safety_stock` and so on."""

    __slots__ = ("__dict__", "__weakref__", "_kept")  # so that `vars` gives the tables alone

    def __init__(self, tables: Tables, kept: _Kept | None = None) -> None:
        vars(self).update(tables)
        self._kept = kept

    def __getattr__(self, name: str) -> pl.DataFrame:
        raise AttributeError(f"A result has no table {name!r}. It has: {', '.join(RESULT_TABLES)}.")

    def __repr__(self) -> str:
        return f"Result({', '.join(f'{name}: {table.height} rows' for name, table in vars(self).items())})"


def forecast(frame: Any, **keywords: Any) -> Result:
    """Forecast each series of a polars or pandas frame, or an Arrow table, with `unique_id`, `ds` and `y`.

    The keywords are the settings, and the input tables such as `items` and `overrides`, each as a frame.
    Raises InputError for bad data or settings.
    """
    return _run(_given(frame, _settings({}, keywords), _tables({}, keywords)), None)


def update(result: Result, frame: Any, **keywords: Any) -> Result:
    """Forecast as `forecast` does, with the estimates of an earlier result where the sales have only grown since.

    Both calls need the same settings, with `retrain_after`. After so many new periods everything is estimated again.
    """
    kept = _kept_by(result, "update")
    settings = _settings({}, keywords)
    if not settings.retrain_after:
        raise InputError("update takes all keywords anew, and needs retrain_after. Give it here and to forecast.")
    return _run(_given(frame, settings, _tables({}, keywords)), kept)


def replan(result: Result, **keywords: Any) -> Result:
    """A new result from this one's forecast, with other input tables or other settings of the plan.

    It equals a whole run with them. What is not named stays as it was, and None takes a table away.
    """
    kept = _kept_by(result, "replan")
    given = kept.given
    settings = _settings(given.settings.model_dump(exclude_unset=True), keywords)
    for name in ForecastSettings.model_fields:
        if getattr(settings, name) != getattr(given.settings, name):
            raise InputError(f"The setting {name} changes the forecast itself. Call lpf_core.forecast with it.")
    tables = _tables(given.tables, keywords)
    extras = _extra_columns(given.sales, settings, tables)
    ingested = given.ingested
    if any(getattr(settings, name) != getattr(given.settings, name) for name in ("as_of", "where", "strict")):
        ingested = _ingest(given.sales, settings, extras)
    elif extras != given.extras:
        ingested = replace(ingested, labels=_ingest(given.sales, settings, extras).labels)
    return _run(_Given(given.sales, extras, ingested, settings, tables), kept)


def run_in_memory(inputs: Inputs, tables: Collection[str]) -> Tables:
    """The named result tables, for the cost of the steps that lead to them."""
    return _taken(Pipeline(STEPS, inputs, tables), inputs, MemoryWorkspace(), tables)


def _given(frame: Any, settings: Settings, tables: Sheets) -> _Given:
    sales = frame.copy(deep=False) if is_pandas(frame) else as_polars(frame, "the data")
    extras = _extra_columns(sales, settings, tables)
    return _Given(sales, extras, _ingest(sales, settings, extras), settings, tables)


def _kept_by(result: Result, caller: str) -> _Kept:
    kept: _Kept | None = getattr(result, "_kept", None)
    if kept is None:
        raise InputError(f"{caller} needs a result of lpf_core.forecast or lpf_core.replan, which holds its forecast.")
    return kept


def _run(given: _Given, earlier: _Kept | None) -> Result:
    spelling = Spelling(tuple(map(str, given.sales.columns)))
    inputs = check_inputs(replace(given.ingested, spelling=spelling), given.settings, given.tables)
    has_same_sales = earlier is not None and earlier.given.sales is given.sales
    for note in inputs.notes if has_same_sales else (*given.ingested.notes, *inputs.notes):
        log.info(note)
        if note.startswith("Warning: "):
            warnings.warn(note.removeprefix("Warning: "), stacklevel=3)
    pipeline, inputs, notes = (
        next_run(STEPS, inputs, earlier.provenance, earlier.outputs.get)
        if earlier
        else NextRun(Pipeline(STEPS, inputs), inputs)
    )
    for note in (inputs.describe(), *notes):
        log.info(note)
    if has_same_sales and pipeline.kind == "fit":
        log.info("The forecast depends on what has changed, so it is made again.")
    work = earlier.outputs.kept(pipeline.reused) if earlier else MemoryWorkspace()
    tables = _taken(pipeline, inputs, work, RESULT_TABLES)
    for message in bound_warnings(tables["problems"]):
        warnings.warn(message, stacklevel=3)
    return Result(tables, _Kept(given, pipeline.provenance, work.kept(pipeline.provenance.fingerprints)))


def _taken(pipeline: Pipeline, inputs: Inputs, work: MemoryWorkspace, tables: Collection[str]) -> Tables:
    pipeline.load(work, inputs)
    run_stages(pipeline, work, 0 if current_process().daemon else pipeline.processes)  # a daemon may start none
    return dict(zip(tables, pl.collect_all([pipeline.table(work, name) for name in tables]), strict=True))


def _settings(earlier: Mapping[str, Any], keywords: Mapping[str, Any]) -> Settings:
    """A service level, fill rate or shortage cost among the keywords takes the place of the earlier one."""
    given = {name: value for name, value in keywords.items() if name not in INPUT_TABLES}
    if any(given.get(name) is not None for name in TARGET_SETTINGS):
        earlier = {name: value for name, value in earlier.items() if name not in TARGET_SETTINGS}
    settings = Settings.parse({**earlier, **given})
    if "store" in given:
        warnings.warn(
            "lpf_core.forecast writes no files, so store is ignored. To keep results, use `lpf run --store`.",
            stacklevel=3,
        )
    return settings


def _tables(earlier: Sheets, keywords: Mapping[str, Any]) -> Sheets:
    """The input tables. A list of frames stands for several files."""
    tables = dict(earlier)
    for name in INPUT_TABLES.keys() & keywords.keys():
        given = keywords[name]
        title = INPUT_TABLES[name].title
        frames = given if isinstance(given, list | tuple) else [given]
        tables[name] = [
            Sheet.of(as_polars(with_named_index(frame), title), title) for frame in frames if frame is not None
        ]
    return {name: tables[name] for name in INPUT_TABLES if tables.get(name)}


def _extra_columns(sales: Any, settings: Settings, tables: Sheets) -> ExtraColumns:
    """A frame has no id columns, so any of its columns may be one for a table that has no `unique_id`."""
    keys = possible_keys(tables, settings)
    for name, sheets in tables.items():
        for headings in (sheet.cells.columns for sheet in sheets if INPUT_TABLES[name].by_series):
            if "unique_id" not in map(plain_heading, headings):
                keys += filter(names_an_id, headings)
    return settings.extra_columns(keys).among(name for name in map(str, sales.columns) if name not in COLUMNS)


def _ingest(sales: Any, settings: Settings, extras: ExtraColumns) -> Ingested:
    return ingest(
        sales,
        freq=settings.freq,
        duplicates=settings.duplicates,
        gaps=settings.gaps,
        in_stock=settings.in_stock,
        extras=extras,
        as_of=settings.as_of,
        where=settings.where,
        strict=settings.strict,
        week_ending=bool(settings.week_ending),
    )


def _show_tables(function: Any) -> None:
    """Put a keyword for each input table into the function's signature, for `help` and for editors."""
    own = signature(function)
    first, rest = own.parameters.values()
    tables = [Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=Any) for name in INPUT_TABLES]
    function.__signature__ = own.replace(parameters=[first, *tables, rest.replace(name="settings")])


_show_tables(forecast)
