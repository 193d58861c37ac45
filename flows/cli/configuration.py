"""Settings from defaults, then lpf.toml, then flags. The flags and their help come from the settings model."""

import argparse
import codecs
import tomllib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from flows.settings import RunSettings
from lpf_core.errors import InputError, unknown_name
from lpf_core.inputs import INPUT_TABLES
from lpf_core.settings import TARGET_SETTINGS
from warehouse.readers import ReadOptions
from warehouse.readers.addresses import is_path

DEFAULT_FILE = Path("lpf.toml")

# The groups of the help and of the manual. Those of FIRST stand before all others.
FIRST = ("id", "value", "horizon", "items", "store")
_COLUMNS = ("where", "as_of", "columns", "strict", "freq", "week_ending", "duplicates", "gaps", "password_secret")
_DEMAND = ("in_stock", "outliers", "drivers", "driver_kinds", "holidays", "effect_bounds")
_TOTALS = ("hierarchy", "reconciliation")
_ORDERS = ("lead_time", *TARGET_SETTINGS, "shortage", "budget", "holding_cost", "backlog_cost")
_STUDIES = ("choose_by", "studied_methods", "error_steps", "policies", "lot_periods", "returns")
RETENTION = ("keep_runs", "keep_details")
FLOW = (
    "store",
    "append",
    "force",
    "publish_to",
    "timeout_minutes",
    "runner",
    "scheduler",
    "work_dir",
    *RETENTION,
    "prune",
)
EVERYTHING = tuple(RunSettings.model_fields)
_NAMED: dict[str, tuple[str, ...]] = {
    "reading the input": (*ReadOptions.model_fields, *_COLUMNS),
    "stock-outs, prices and holidays": _DEMAND,
    "totals and overrides": _TOTALS,
    "orders": _ORDERS,
    "intervals": ("levels", "quantiles"),
    "models and backtest": (),
    "comparing methods": _STUDIES,
    "store and flow": (*FLOW, "retrain_after", "max_age_days", "workers", "batch_size"),
}
for _table in INPUT_TABLES.values():
    _NAMED[_table.topic] += (_table.name,)
_OTHERS = tuple(name for name in EVERYTHING if not any(name in members for members in _NAMED.values()))
GROUPS = {"to start with": FIRST} | {
    title: tuple(name for name in members or _OTHERS if name not in FIRST) for title, members in _NAMED.items()
}

_PLACEHOLDERS: dict[str, dict[str, Any]] = {
    "columns": {"metavar": "TABLE.FIELD=HEADING"},
    "as_of": {"metavar": "DAY"},
    "driver_kinds": {"metavar": "NAME=KIND"},
}
_TYPOGRAPHY = str.maketrans("\u00a0\u202f\u201c\u201d\u2018\u2019", "  \"\"''")


def add_inputs(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT... [FLAGS]"
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="Files, folders, patterns, or s3:// or postgresql:// addresses; - is standard input.",
    )


def add_settings(parser: argparse.ArgumentParser, names: Collection[str]) -> None:
    """A flag for each of these settings, and --config."""
    parser.add_argument("--config", type=Path, metavar="FILE", help=f"The settings file. Default: {DEFAULT_FILE}.")
    for title, members in GROUPS.items():
        group = parser.add_argument_group(title)
        for name in members:
            if name in names:
                arguments = _flag(RunSettings.model_fields[name]) | _PLACEHOLDERS.get(name, {})
                group.add_argument(*flags_of(name), dest=name, default=argparse.SUPPRESS, **arguments)


def flags_of(name: str) -> list[str]:
    """The flag of a setting. One `--column` names one column, so that has both spellings."""
    flag = "--" + name.replace("_", "-")
    return ["--column", flag] if name == "columns" else [flag]


def settings_from(arguments: argparse.Namespace) -> RunSettings:
    flags = {name: value for name, value in vars(arguments).items() if name in RunSettings.model_fields}
    path = arguments.config or DEFAULT_FILE
    filed = _read_file(path) if arguments.config or path.exists() else {}
    for name in ("models", "combiners"):
        if name in flags:
            flags[name] = _with_configurations(flags[name], filed.get(name))
    try:
        if "columns" in flags and "columns" in filed:  # a flag adds to the columns that the file names
            old, new = (RunSettings.parse({"columns": each["columns"]}).columns for each in (filed, flags))
            flags["columns"] = {table: old.get(table, {}) | new.get(table, {}) for table in old | new}
        return RunSettings.parse(filed | flags)
    except InputError as error:
        from_file = any(f"setting {name} " in str(error) for name in filed.keys() - flags.keys())
        raise InputError(f"{path}: {error}" if from_file else str(error)) from None


def _flag(field: FieldInfo) -> dict[str, Any]:
    """The arguments of a flag. Values stay text: the model converts and checks them, as it does the file's."""
    kinds = list(_kinds(field.annotation))
    default = field.get_default()
    shown = ",".join(map(str, default)) if isinstance(default, tuple | dict) else str(default)
    explained = field.description or ""
    if shown and default is not None and default is not False:
        explained += f" Default: {shown}."
    described = {"help": explained.replace("%", "%%")}
    if bool in kinds:
        return described | {"action": argparse.BooleanOptionalAction}
    several = any(get_origin(kind) in (tuple, dict) for kind in kinds)
    return described | {"metavar": _placeholder(kinds), "action": "append" if several else "store"}


def _placeholder(kinds: list[Any]) -> str:
    """What the help shows in the place of a flag's value."""
    if get_origin(kinds[0]) is dict:
        return "NAME=LOW:HIGH"
    if choices := [str(choice) for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]:
        return "|".join(choices)
    if Path in kinds:
        return "PATH"
    return "N" if {int, float} & {*kinds} else "TEXT"


def _kinds(annotation: Any) -> Iterator[Any]:
    """A type, and all types within it."""
    yield annotation
    if get_origin(annotation) is not Literal:
        for inner in get_args(annotation):
            if isinstance(inner, type) or get_origin(inner):
                yield from _kinds(inner)


def _with_configurations(given: list[str], filed: object) -> list[Any]:
    """A flag may name an entry that the file configures."""
    entries = filed if isinstance(filed, list) else []
    configured = {str(entry.get("name")): entry for entry in entries if isinstance(entry, dict)}
    return [configured.get(name.strip(), name) for names in given for name in names.split(",")]


def _read_file(path: Path) -> dict[str, Any]:
    try:
        settings = _parsed(_decoded(path.read_bytes()))
    except OSError as error:
        raise InputError(f"The settings file {path} cannot be read: {error.strerror}. Check --config.") from None
    except ValueError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text goes in quotes, and a Windows path in single ones."
        ) from None
    for name, value in settings.items():
        if name not in RunSettings.model_fields:
            if isinstance(value, dict) and value.keys() & RunSettings.model_fields.keys():
                raise InputError(f"{path}: settings stand at the top of the file. Remove the line [{name}].")
            raise InputError(f"{path}: {unknown_name('setting', name, RunSettings.model_fields)}")
        if Path in _kinds(RunSettings.model_fields[name].annotation):
            settings[name] = (
                [_beside(path, each) for each in value] if isinstance(value, list) else _beside(path, value)
            )
    return settings


def _beside(settings_file: Path, value: Any) -> Any:
    """A path in the file counts from that file's folder."""
    return settings_file.parent / Path(value).expanduser() if isinstance(value, str) and is_path(value) else value


def _parsed(text: str) -> dict[str, Any]:
    """The TOML, read again without no-break spaces and curly quotes if it was pasted from a document with them."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(text.translate(_TYPOGRAPHY))


def _decoded(content: bytes) -> str:
    """The file's text. Windows editors write a byte order mark, UTF-16 or their own code page."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252")
