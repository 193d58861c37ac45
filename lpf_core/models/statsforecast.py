"""Any model of the statsforecast package, as a pool member."""

import inspect
import warnings
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import version
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from lpf_core.errors import InputError, unknown_name
from lpf_core.models.base import Estimates, Model
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.windows import Windows


@dataclass(frozen=True)
class Fits(Estimates):
    """A fitted statsforecast model for each window."""

    models: NDArray[np.object_]


class StatsForecast(Model[Fits]):
    """A model of the statsforecast package, such as AutoETS. Needs the extra `statsforecast`."""

    # Not `model`: in a table of settings that key names this adapter.
    estimator: str = Field("AutoETS", description="the name of a class in statsforecast.models")
    arguments: dict[str, Any] = Field({}, description="its arguments; season_length is the run's unless given")

    @model_validator(mode="after")
    def _check_estimator(self) -> Self:
        try:
            self._build(season_length=12)
        except TypeError as error:
            raise InputError(f"statsforecast's {self.estimator} refuses its `arguments`: {error}.") from None
        return self

    @property
    def is_storable(self) -> bool:
        return False

    def versions(self) -> dict[str, str]:
        return {"statsforecast": version("statsforecast")}

    def fit(self, windows: Windows) -> Fits:
        # Its optimisers warn once a series; a fit that fails raises, and the backtest reports that.
        warnings.filterwarnings("ignore", module=r"statsforecast\.")
        models = np.empty(len(windows), dtype=object)
        for row, y in enumerate(windows):
            model = self._build(windows.season_length)
            models[row] = model.fit(y.copy()) if hasattr(model, "forward") else model
        return Fits(models)

    def forecast(self, estimates: Fits, windows: Windows, horizon: int) -> Floats:
        runs = (_run(model, y, horizon, False) for model, y in zip(estimates.models, windows, strict=True))
        return np.array([run["mean"] for run in runs], dtype=np.float64)

    def fitted(self, estimates: Fits, windows: Windows) -> Floats:
        fitted = []
        for model, y in zip(estimates.models, windows, strict=True):
            try:
                fitted.append(_run(model, y, 1, True)["fitted"])
            except NotImplementedError:  # the window averages have none
                fitted.append(np.full(len(y), np.nan))
        return np.concatenate(fitted, dtype=np.float64)

    def _build(self, season_length: int) -> Any:
        try:
            module = import_module("statsforecast.models")
        except ImportError:
            raise InputError(
                "The model statsforecast needs its extra. In lpf's source folder: pip install '.[statsforecast]'"
            ) from None
        classes = {name: found for name, found in vars(module).items() if inspect.isclass(found)}
        names = [name for name, found in classes.items() if hasattr(found, "forecast") and name[0] != "_"]
        if self.estimator not in names:
            raise unknown_name("statsforecast estimator", self.estimator, names)
        seasonal = "season_length" in inspect.signature(classes[self.estimator]).parameters
        return classes[self.estimator](**({"season_length": season_length} if seasonal else {}) | self.arguments)


def _run(model: Any, y: Floats, horizon: int, fitted: bool) -> dict[str, Floats]:
    """`forward` keeps the parameters. A model without it can only start afresh."""
    run = model.forward if hasattr(model, "forward") else model.forecast
    return run(y=y.copy(), h=horizon, fitted=fitted)
