"""Writes the reference pages from the code: `python -m docs.generate`."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, get_args, get_origin

import duckdb
from pydantic.fields import FieldInfo

from flows.cli.configuration import GROUPS
from flows.settings import RunSettings
from lpf_core.combine.pools import OTHER_POOLS, POOLS
from lpf_core.combine.registry import COMBINERS
from lpf_core.inputs import INPUT_TABLES
from lpf_core.inputs.declaration import Field, InputTable
from lpf_core.models.defaults import default_members
from lpf_core.models.registry import built_in_names, model_class
from lpf_core.options import Options
from lpf_core.panel.classes import CLASSES
from lpf_core.pipeline import STEPS
from lpf_core.settings import Settings
from lpf_core.tables.table import Table
from warehouse.database import schema
from warehouse.database.publishing import publish
from warehouse.database.sql import connect
from warehouse.database.views import Derived
from warehouse.store import Store
from warehouse.store.retention import Retention, is_detail

FOLDER = Path(__file__).with_name("reference")
_HEADINGS_SHOWN = 6  # of one rank
_NOTICE = "<!-- Written by `python -m docs.generate`. Edit the code that it reads, not this page. -->"

_WAREHOUSE = """# The warehouse

`warehouse.duckdb` in the store holds the results of the latest runs. Open it read-only with any DuckDB client, or use
`lpf sql`. Each meaning below is also a comment in the file, in `duckdb_tables()`, `duckdb_views()` and
`duckdb_columns()`. The [cookbook](../how-to/cookbook.md) has queries to start from.

- `y` is the input's value, and `auto` is the published method. An error is actual minus forecast.
- Every table has `run_id`. The `latest_*` views hold the last completed run.
- Your id columns are in `series` and `latest_series`, under their own names. Join on `run_id` and `unique_id`.
- A *period* has the type of the input's dates: DATE, TIMESTAMP, TIMESTAMP WITH TIME ZONE, or BIGINT for numbers.
- Key columns are in bold. An undefined value is NULL."""

_STEPS = """# The steps of a run

These are the steps between `ingest` and `publish`, as `stage_times` and Prefect name them. A step that is
called *by batch* is a task for each batch of series or groups, and any other is one task. A step that a run does not
need is left out. An [update](../how-to/run-every-night.md#updates) takes a batch's adjacent steps in one task, and
keeps what each step that *lasts* gave at the last fit. [Architecture](../architecture.md) says how they fit together,
and how to add one."""
_HALVES = {
    "The forecast": "A run of the kind `plan` takes none of these.",
    "The plan": "A run of the kind `plan` takes those whose inputs have changed.",
}

_INPUT_TABLES = """# Input tables

Beside the sales, a run can be given the tables below. The stock, for example, is `items=frame` in Python,
`items = "stock.csv"` in `lpf.toml`, and `--items stock.csv` as a flag. Python takes a frame, and the commands take a
file or [a query](../how-to/read-a-database.md).

[From exports to a purchase list](../how-to/exports.md) shows them at work, and
[how the tables are read](reading-tables.md) has the rules on headings, units, dates and rows that cannot be used."""

_SETTINGS = """# Settings

A setting has one name: as a keyword of `lpf_core.forecast`, in `lpf.toml` and, with dashes, as a flag. All have
defaults. An unknown name or a bad value is refused before any work starts.

| where | what counts, weakest first |
|---|---|
| a command | the default, then `lpf.toml` in the working folder (or the file that `--config` names), then a flag |
| `lpf_core.forecast` | the default, then a keyword; no file is read |

```toml
horizon = 6
id = ["store", "item"]
lead_time = [1, 3]
models = ["ets", "theta", {name = "short_ar", model = "lp_ar", order = 3}]
```

With this file, `lpf run sales.csv --horizon 9 --models ets,short_ar` forecasts 9 periods with two models.

- A flag replaces the file's value. Lists are not merged, but a flag may name a model or combiner that the file
  configures, as `short_ar` here. [Models](models.md) lists their options.
- For a list, repeat the flag. Except for names of columns and sheets, commas do the same: `--lead-time 1,3`.
- A switch has two flags, such as `--returns` and `--no-returns`.
- A path in the file starts from the file's folder, and a path in a flag from the working folder.
- Settings marked † belong to the commands, and are not keywords of `lpf_core.forecast`."""

_MODELS = """# Models, pools and combiners

Choose them with the settings `models`, `pools` and `combiners`. `lpf models` prints these lists. Options go in a table,
in `lpf.toml` or as a Python dictionary:

```toml
models = ["theta", {name = "short_ar", model = "lp_ar", order = 3}]
pools = ["islands"]
combiners = ["median", "lp_sad"]
```

Each pool is paired with each combiner, and the pair is a method named like `islands:median`."""

_OPTIONS = """An option without a default is fitted or chosen for each series, or is off. The pages on
[linear programs](../explanation/linear-programs.md), [smoothing models](../explanation/smoothing-models.md),
[other models](../explanation/other-models.md) and [combining](../explanation/combining.md)
explain the methods behind them."""


def pages() -> dict[str, str]:
    written = {
        "warehouse.md": _warehouse(),
        "settings.md": _settings(),
        "input-tables.md": _input_tables(),
        "models.md": _models(),
        "steps.md": _steps(),
    }
    return {name: "\n\n".join([_NOTICE, *blocks]) + "\n" for name, blocks in written.items()}


def _input_tables() -> Iterator[str]:
    yield _INPUT_TABLES
    for name, table in INPUT_TABLES.items():
        yield f"## {name}"
        yield " ".join(_rules(table))
        rows = ([f"`{field.name}`", field.meaning, _allowed(field), _if_empty(field, table)] for field in table.fields)
        yield _table(["column", "meaning", "allowed", "if empty"], rows)
        if known := [field for field in table.fields if field.headings.ranked]:
            yield "These are some of the other headings that are known, with the preferred ones first."
            yield _table(["column", "headings"], ([f"`{field.name}`", _headings(field)] for field in known))


def _headings(field: Field) -> str:
    ranks = (phrases.split(", ")[:_HEADINGS_SHOWN] for phrases in field.headings.ranked)
    with_unit = field.headings.with_unit.split(", ")[:_HEADINGS_SHOWN]
    text = "; then ".join(", ".join(phrases) for phrases in ranks)
    return f"{text}; and with a unit: {', '.join(with_unit)}" if field.headings.with_unit else text


def _rules(table: InputTable) -> Iterator[str]:
    yield f"This table holds {table.holds}."
    if table.exported:
        yield "It may be given several times. A row that cannot be used is set aside, and the run goes on."
    else:
        yield "A row that cannot be used is refused."
    if table.one_row_a_series:
        yield "Its other columns are attributes of the items."
    if table.has_drivers:
        yield "It also has a column for each of the `drivers`."
    if table.has_keys:
        yield "A column of the sales or an attribute of the items, such as `region`, limits a row to those series."
    if table.refuses_unknown_columns:
        yield "Any other column is refused, unless it holds notes."
    if table.needs_one_of:
        yield f"A row without {' or '.join(f'`{name}`' for name in table.needs_one_of)} is left out."
    for names in table.at_most_one_of:
        yield f"A row may have only one of {_names(names)}."


def _allowed(field: Field) -> str:
    others = {
        "series": "an id of the sales",
        "date": "a date or period number",
        "text": "text",
        "name": "text, in any case",
    }
    return others.get(field.kind, field.limits.wanted)


def _if_empty(field: Field, table: InputTable) -> str:
    if field.cure and field.name not in table.needs_one_of:
        return "set aside" if table.exported else "refused"
    return field.default


def _warehouse() -> Iterator[str]:
    yield _WAREHOUSE
    kept = Retention()
    views = [view for view in schema.DERIVED if not view.stored]
    tables: list[Table | Derived] = [*schema.TABLES, *(view for view in schema.DERIVED if view.stored)]
    lives = {table.name: kept.keep_details if is_detail(table.name) else kept.keep_runs for table in schema.RESULTS}
    yield "## Views"
    yield _table(["view", "one row is"], ([_link(view.name), view.row] for view in views))
    yield "## Tables"
    yield "The runs kept are the defaults of `keep_runs` and `keep_details`; see [the store](store.md)."
    yield _table(
        ["table", "one row is", "runs kept"], ([_link(own.name), own.row, lives.get(own.name, "")] for own in tables)
    )
    yield "## Columns"
    with _empty_warehouse() as warehouse:
        for relation in (*views, *tables):
            yield f"### {relation.name}"
            yield relation.row
            rows = [
                [
                    f"**`{name}`**" if name in relation.keys else f"`{name}`",
                    "period" if kind == "DATE" else kind.replace("TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ"),
                    schema.meaning_of(relation.name, name),
                ]
                for name, kind, *_ in warehouse.sql(f"DESCRIBE {relation.name}").fetchall()
            ]
            if further := schema.meaning_of(relation.name, ""):
                rows.append(["any further column", "", further])
            yield _table(["column", "type", "meaning"], rows)


@contextmanager
def _empty_warehouse() -> Iterator[duckdb.DuckDBPyConnection]:
    """Only DuckDB knows the columns of a view."""
    with TemporaryDirectory() as folder:
        store = Store.at(folder)
        with store.locked():
            publish(store)
        with connect(store) as warehouse:
            yield warehouse


def _settings() -> Iterator[str]:
    yield _SETTINGS
    for title, names in GROUPS.items():
        yield f"## {title.capitalize()}"
        rows = ([_marked(name), *_described(RunSettings.model_fields[name])] for name in names)
        yield _table(["setting", "default", "meaning"], rows)


def _marked(setting: str) -> str:
    if setting in INPUT_TABLES:
        return f"[`{setting}`](input-tables.md#{setting})"
    return f"`{setting}`" if setting in Settings.model_fields else f"`{setting}` †"


def _models() -> Iterator[str]:
    yield _MODELS
    models = {name: model_class(name) for name in built_in_names()}
    members = default_members(season_length=12, series=1_000)
    classes = {member.name: ", ".join(CLASSES[code] for code in member.classes) for member in members}
    yield "## Models"
    yield "The last column gives the classes of series that a default run on a large panel fits the model to."
    yield _table(
        ["model", "what it is", "by default"],
        ([_named(name, model), _summary(model), classes.get(name, "")] for name, model in models.items()),
    )
    yield "## Pools"
    yield _table(["pool", "its members"], ([f"`{name}`", pool.description] for name, pool in POOLS.items()))
    yield OTHER_POOLS
    yield "## Combiners"
    yield _table(["combiner", "what it does"], ([_named(name, own), _summary(own)] for name, own in COMBINERS.items()))
    yield "## Options"
    yield _OPTIONS
    for name, options in (*models.items(), *COMBINERS.items()):
        if options.model_fields:
            yield f"### {name}"
            rows = ([f"`{option}`", *_described(field)] for option, field in options.model_fields.items())
            yield _table(["option", "default", "meaning"], rows)


def _named(name: str, options: type[Options]) -> str:
    return _link(name) if options.model_fields else f"`{name}`"


def _link(name: str) -> str:
    return f"[`{name}`](#{name})"


def _summary(described: type[Options]) -> str:
    return " ".join((described.__doc__ or "").strip().partition("\n\n")[0].split())


def _described(field: FieldInfo) -> tuple[str, str]:
    default = field.get_default(call_default_factory=True)
    meaning = field.description or ""
    if any(choice not in meaning for choice in _choices(field.annotation)):
        meaning += " Choices: " + ", ".join(f"`{choice}`" for choice in _choices(field.annotation)) + "."
    return "" if default in (None, (), {}) else f"`{_as_toml(default)}`", meaning


def _steps() -> Iterator[str]:
    yield _STEPS
    for in_plan, (title, text) in enumerate(_HALVES.items()):
        yield f"## {title}"
        yield text
        rows = (
            [
                wired.name,
                ("by batch" if wired.batching else "once") + (", lasts" if wired.step.lasts else ""),
                wired.step.summary,
                _names(port.name for port in wired.step.parameters),
                _names(port.name for port in wired.step.outputs) + (" (stored)" if wired.step.stored else ""),
            ]
            for wired in STEPS.wired
            if wired.in_plan == in_plan
        )
        yield _table(["step", "called", "what it does", "takes", "gives"], rows)


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names if name != "spec")


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [str(choice) for choice in get_args(annotation)]
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _as_toml(value: object) -> str:
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_as_toml, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, int | float) else f'"{value}"'


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    for page, text in pages().items():
        (FOLDER / page).write_text(text, encoding="utf-8", newline="\n")
        print(f"Wrote docs/{FOLDER.name}/{page}")
