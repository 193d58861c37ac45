"""What every model is."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from importlib.metadata import packages_distributions, version
from typing import Any, ClassVar, Generic, Self, TypeVar

from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.options import Options
from lpf_core.panel.windows import Windows

DECILES = tuple(tenth / 10 for tenth in range(1, 10))


@dataclass(frozen=True)
class Needs:
    """What a window must offer. A model is never called on one that falls short."""

    length: int = 1
    positive: bool = False
    non_negative: bool = False
    cycles: int = 0  # whole seasons; above 0, the data must have a season


@dataclass(frozen=True)
class Estimates:
    """What a fit found. Each field is an array with a row for each window, other Estimates, or a tuple of those."""

    def take(self, rows: Ints) -> Self:
        return replace(self, **{field.name: _take(getattr(self, field.name), rows) for field in fields(self)})


def _take(value: Any, rows: Ints) -> Any:
    if isinstance(value, tuple):
        return tuple(_take(part, rows) for part in value)
    return value.take(rows) if isinstance(value, Estimates) else value[rows]


E = TypeVar("E", bound=Estimates)


class Model(Options, Generic[E]):
    """A forecasting model. Its fields are its options, and its docstring's first line is its entry in `lpf models`.

    Every method works on many windows at once, and a window's result never depends on the others.
    """

    family: ClassVar[str] = ""  # AICc compares only models of one family
    aims_at_median: ClassVar[bool] = False  # as a fit by absolute errors does; the others aim at the mean

    @property
    def is_storable(self) -> bool:
        """Whether its estimates are plain data. A store opens no class of another package, so those are refitted."""
        return type(self).__module__.startswith("lpf_core.")

    def versions(self) -> dict[str, str]:
        """The releases of the packages, and the weights, from outside lpf on which its forecasts depend."""
        package = type(self).__module__.partition(".")[0]
        names = () if package == "lpf_core" else packages_distributions().get(package, ())
        return {name: version(name) for name in names}

    def needs(self, season_length: int) -> Needs:
        return Needs()

    def prepare(self) -> None:
        """Get what the model needs from outside, before the run starts. Raises InputError where it cannot be had."""

    @abstractmethod
    def fit(self, windows: Windows) -> E: ...

    @abstractmethod
    def forecast(self, estimates: E, windows: Windows, horizon: int) -> Floats:
        """The forecasts, by [window, step]; NaN where the fit failed.

        A window may have grown since its fit. The model then takes in the new values and keeps its parameters.
        The forecast of a step must not depend on how many steps are asked for.
        """

    @abstractmethod
    def fitted(self, estimates: E, windows: Windows) -> Floats:
        """One-step fitted values, laid out as `windows.packed()`; NaN where there is none yet."""

    def parameters(self, estimates: E) -> dict[str, Floats]:
        """A value for each window by name, in the data's units; NaN where the parameter does not apply."""
        return {}

    def forms(self, estimates: E) -> Sequence[str] | None:
        """The form chosen for each window, such as ETS(M,A,N)."""
        return None

    def aicc(self, estimates: E) -> Floats | None:
        return None

    def criteria(self, estimates: E, windows: Windows) -> dict[str, Floats]:
        """Any of `aicc`, `aic`, `bic` and `adj_r2` (1 minus it) of the fit to these windows. Smaller is better."""
        aicc = self.aicc(estimates)
        return {} if aicc is None else {"aicc": aicc}

    def failures(self, estimates: E) -> dict[int, str]:
        """Why a fit failed, by window, in words for the user."""
        return {}

    def members(self, name: str) -> "dict[str, Model[Any]]":
        """The pool members that this model stands for."""
        return {name: self}

    def learn(self, samples: Sequence[Windows], horizon: int, workers: int = 1) -> Self:
        """This model with what it shares across series, from a sample of the panel as seen at each refit origin.

        It may use `workers` threads.
        """
        return self


class QuantileModel(Model[E]):
    """A model that forecasts a whole distribution. Its point forecast is the median."""

    aims_at_median = True

    @abstractmethod
    def deciles(self, windows: Windows, horizon: int) -> Floats:
        """The quantiles at `DECILES`, by [window, step, decile]."""

    def forecast(self, estimates: E, windows: Windows, horizon: int) -> Floats:
        return self.deciles(windows, horizon)[..., DECILES.index(0.5)]


class CovariateModel(Model[E]):
    """A model that reads `windows.covariates`. It forecasts any number of steps, and with their factors in them."""

    @abstractmethod
    def suits(self, windows: Windows) -> Bools:
        """The windows that it is for. As with a class of series that it is not for, the others are no problem."""


def learns_across_series(model: Model[Any]) -> bool:
    return type(model).learn is not Model.learn
