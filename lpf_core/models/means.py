"""Models that are the plain mean of others."""

from dataclasses import dataclass
from typing import Any, ClassVar

from lpf_core.models.base import Estimates, Model, Needs
from lpf_core.models.registry import build_model
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.windows import Windows


@dataclass(frozen=True)
class Parts(Estimates):
    """The fit of each model in a mean."""

    fits: tuple[Estimates, ...]


class _Mean(Model[Parts]):
    parts: ClassVar[tuple[str, ...]]

    def needs(self, season_length: int) -> Needs:
        return Needs(length=max(build_model(name).needs(season_length).length for name in self.parts))

    def fit(self, windows: Windows) -> Parts:
        return Parts(tuple(build_model(name).fit(windows) for name in self.parts))

    def forecast(self, estimates: Parts, windows: Windows, horizon: int) -> Floats:
        first, *rest = (model.forecast(fit, windows, horizon) for _, model, fit in self._each(estimates))
        return sum(rest, first) / len(self.parts)

    def fitted(self, estimates: Parts, windows: Windows) -> Floats:
        first, *rest = (model.fitted(fit, windows) for _, model, fit in self._each(estimates))
        return sum(rest, first) / len(self.parts)

    def parameters(self, estimates: Parts) -> dict[str, Floats]:
        return {
            f"{name}_{parameter}": values
            for name, model, fit in self._each(estimates)
            for parameter, values in model.parameters(fit).items()
        }

    def forms(self, estimates: Parts) -> list[str]:
        by_part = (model.forms(fit) or () for _, model, fit in self._each(estimates))
        return [" and ".join(dict.fromkeys(forms)) for forms in zip(*by_part, strict=True)]

    def failures(self, estimates: Parts) -> dict[int, str]:
        return {
            window: f"{name}: {reason}"
            for name, model, fit in self._each(estimates)
            for window, reason in model.failures(fit).items()
        }

    def _each(self, estimates: Parts) -> list[tuple[str, Model[Any], Estimates]]:
        return [(name, build_model(name), fit) for name, fit in zip(self.parts, estimates.fits, strict=True)]


class SesHoltDamped(_Mean):
    """The mean of ses, holt and damped."""

    parts: ClassVar[tuple[str, ...]] = ("ses", "holt", "damped")


class EtsArima(_Mean):
    """The mean of ets and arima."""

    parts: ClassVar[tuple[str, ...]] = ("ets", "arima")
