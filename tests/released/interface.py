"""What is public, one fact a line. At a release: python -m tests.released.interface > tests/released/VERSION.txt"""

import contextlib
import dataclasses
import inspect
import io
import re
import sys
import tempfile
from pathlib import Path

import duckdb

import lpf_core
from flows.cli import COMMANDS, main
from flows.forecasting import forecast
from flows.settings import RunSettings
from lpf_core.combine.pools import POOLS
from lpf_core.combine.registry import COMBINERS
from lpf_core.models.registry import built_in_names, model_class
from tests.stores import CHEAP, run_frame, sales


def flags():
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
            main([command, "--help"])
        for line in re.findall(r"^  -\S.*?(?=  |$)", printed.getvalue(), re.M):
            yield from (f"flag {command} {flag}" for flag in re.findall(r"--[\w-]+", line))


def options():
    kinds = {"setting": RunSettings} | {f"combiner {name}": kind for name, kind in COMBINERS.items()}
    for owner, kind in (kinds | {f"model {name}": model_class(name) for name in built_in_names()}).items():
        yield owner
        yield from (f"{owner} {name} = {field.default}" for name, field in kind.model_fields.items())
    yield from (f"pool {name}" for name in POOLS)


def parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        yield f"parameter {name} {parameter.name}" + f" at {place}" * positional


def exports():
    yield from parameters("flows.forecasting.forecast", forecast.fn)
    for module in (lpf_core, lpf_core.lp, lpf_core.models, lpf_core.risk):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield f"export {path}"
            if inspect.isfunction(value) or dataclasses.is_dataclass(value):
                yield from parameters(path, value)
            for attribute, member in vars(value).items() if inspect.isclass(value) else ():
                if not attribute.startswith(("_", "model_")):
                    yield f"export {path}.{attribute}"
                    yield from parameters(f"{path}.{attribute}", member) if inspect.isfunction(member) else ()


def columns():
    result = lpf_core.forecast(sales(), **CHEAP)
    yield from (f"result {name}.{column}" for name, table in vars(result).items() for column in table.columns)
    with tempfile.TemporaryDirectory() as folder:
        store = run_frame(Path(folder) / "store", sales())
        with duckdb.connect(store.warehouse, read_only=True) as warehouse:
            listing = "SELECT table_name, column_name, data_type FROM information_schema.columns"
            yield from (f"column {table}.{name} {kind}" for table, name, kind in warehouse.sql(listing).fetchall())


def interface():
    return sorted({*flags(), *options(), *exports(), *columns()})


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in interface())
