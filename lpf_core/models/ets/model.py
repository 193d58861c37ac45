"""Exponential smoothing in state-space form: error, trend and season, each absent, additive or multiplicative."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

from lpf_core.errors import InputError
from lpf_core.models.base import E, Model, Needs
from lpf_core.models.ets.fit import (
    FORMS,
    RATE_BOUNDS,
    SEASONAL_CYCLES,
    Bounds,
    Damping,
    EtsFit,
    Form,
    Rate,
    RateBounds,
    fit_forms,
    stable_forms,
)
from lpf_core.numeric.arrays import Floats, ratio
from lpf_core.panel.windows import Windows

_BY_CODE = {form.code.upper(): form for form in FORMS}


class SmoothingModel(Model[E]):
    """A model made of ETS fits. A rate that is given is fixed in every form that has it; the rest are fitted."""

    alpha: Rate | None = Field(default=None, description="smoothing of the level; fitted by default")
    beta: Rate | None = Field(default=None, description="smoothing of the trend; fitted by default")
    gamma: Rate | None = Field(default=None, description="smoothing of the season; fitted by default")
    phi: Damping | None = Field(default=None, description="damping of the trend; fitted by default")
    bounds: Bounds = Field(default="narrow", description="the range of the fitted rates")

    def rate_bounds(self) -> RateBounds:
        return RATE_BOUNDS[self.bounds].fixing(alpha=self.alpha, beta=self.beta, gamma=self.gamma, phi=self.phi)


class FormsModel(SmoothingModel[EtsFit]):
    """A model that fits some ETS forms and keeps the one with the lowest AICc."""

    family: ClassVar[str] = "ets"

    def candidates(self) -> list[Form]:
        """The forms to fit, simplest first."""
        return FORMS

    def needs(self, season_length: int) -> Needs:
        simplest = self.candidates()[0]
        return Needs(
            length=1 if simplest.trend == "N" else 5 + simplest.damped,
            positive="M" in simplest.code,
            cycles=0 if simplest.season == "N" else SEASONAL_CYCLES,
        )

    def fit(self, windows: Windows) -> EtsFit:
        return fit_forms(windows, self.candidates(), self.rate_bounds()).best().compact()

    def forecast(self, estimates: EtsFit, windows: Windows, horizon: int) -> Floats:
        return estimates.forecast(windows, horizon)

    def fitted(self, estimates: EtsFit, windows: Windows) -> Floats:
        return estimates.fitted(windows)

    def parameters(self, estimates: EtsFit) -> dict[str, Floats]:
        return estimates.parameters()

    def forms(self, estimates: EtsFit) -> Sequence[str] | None:
        names = [str(form) for form in FORMS]
        return [names[position] for position in estimates.best().each.forms[:, 0]]

    def aicc(self, estimates: EtsFit) -> Floats | None:
        best = estimates.each.aicc.min(axis=1)
        return np.where(np.isfinite(best), best, np.nan)

    def criteria(self, estimates: EtsFit, windows: Windows) -> dict[str, Floats]:
        best = estimates.best()
        values = windows.packed()
        count = windows.lengths
        deviance = best.each.deviance[:, 0]
        unknowns = best.each.unknowns[:, 0]
        centred = values - np.repeat(windows.reduce(np.add, values) / count, count)
        unexplained = ratio(*(windows.reduce(np.add, each**2) for each in (values - best.fitted(windows), centred)))
        return super().criteria(estimates, windows) | {
            "aic": deviance + 2 * unknowns,
            "bic": deviance + np.log(count) * unknowns,
            "adj_r2": unexplained * ratio(count - 1.0, (count - unknowns + 1.0).clip(0)),
        }

    def failures(self, estimates: EtsFit) -> dict[int, str]:
        reason = "no parameters keep the fitted values of this multiplicative form positive"
        return dict.fromkeys(np.flatnonzero(estimates.failed).tolist(), reason)


class _AutomaticEts(FormsModel):
    multiplicative_trend: bool = Field(default=False, description="try multiplicative trends too")

    def candidates(self) -> list[Form]:
        return stable_forms(self.multiplicative_trend)


class Ets(_AutomaticEts):
    """Exponential smoothing: the form with the lowest AICc."""

    form: str | None = Field(default=None, description="one form, such as MAdN; the best AICc by default")

    @field_validator("form")
    @classmethod
    def _known_form(cls, given: str | None) -> str | None:
        if given is None:
            return None
        code = "".join(filter(str.isalnum, given.upper())).removeprefix("ETS")
        if code not in _BY_CODE:
            raise InputError(
                f"Unknown ETS form {given!r}. Give the error (A, M), the trend (N, A, Ad, M, Md) "
                "and the season (N, A, M), such as 'MAdN'."
            )
        return _BY_CODE[code].code

    def candidates(self) -> list[Form]:
        return [_BY_CODE[self.form.upper()]] if self.form else super().candidates()


class WeightedEts(_AutomaticEts):
    """Exponential smoothing: the mean of the forms, by Akaike weights."""

    def fit(self, windows: Windows) -> EtsFit:
        return fit_forms(windows, self.candidates(), self.rate_bounds())

    def parameters(self, estimates: EtsFit) -> dict[str, Floats]:
        """Those of the heaviest form, and its weight."""
        return estimates.best().parameters() | {"weight": estimates.each.weights.max(axis=1)}


class EtsForms(FormsModel):
    """Each of the 30 exponential smoothing forms as a pool member of its own."""

    def members(self, name: str) -> dict[str, Model[Any]]:
        stem = name.removesuffix("_forms")
        return {f"{stem}_{form.code}": Ets(form=form.code, **self.model_dump()) for form in FORMS}


class HoltWinters(FormsModel):
    """Holt-Winters with a multiplicative season: ETS(M,A,M), damped if `phi` is given."""

    def candidates(self) -> list[Form]:
        return [Form("M", "A" if self.phi is None else "Ad", "M")]
