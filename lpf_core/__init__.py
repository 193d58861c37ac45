"""The mathematics of lpf, with no Prefect, DuckDB or files.

Public: `forecast`, `replan`, `update`, `Result`, `InputError`, and what `lp`, `risk` and `models` export.
All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lpf_core.errors import InputError

if TYPE_CHECKING:
    from lpf_core import lp, models, risk
    from lpf_core.api import Result, forecast, replan, update

__all__ = ["InputError", "Result", "forecast", "lp", "models", "replan", "risk", "update"]


def __getattr__(name: str) -> Any:
    # Late, so that commands that only read the warehouse do not wait for numba and HiGHS.
    if name in ("lp", "models", "risk"):
        return import_module(f"lpf_core.{name}")
    if name in ("forecast", "replan", "update", "Result"):
        return getattr(import_module("lpf_core.api"), name)
    raise AttributeError(f"module 'lpf_core' has no attribute {name!r}")
