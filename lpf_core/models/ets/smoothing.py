"""Simple, linear and damped exponential smoothing of the seasonally adjusted series, by least squares."""

from pydantic import Field

from lpf_core.models.adjustment import AdjustedModel
from lpf_core.models.base import Needs
from lpf_core.models.ets.fit import Bounds, Damping, EtsFit, Rate
from lpf_core.models.ets.model import Ets


class Ses(AdjustedModel[EtsFit]):
    """Simple exponential smoothing, seasonally adjusted."""

    alpha: Rate | None = Field(default=None, description="smoothing of the level; fitted by default")
    bounds: Bounds = Field(default="narrow", description="the range of the fitted rates")

    def inner(self) -> Ets:
        return Ets(form="ANN", bounds=self.bounds, alpha=self.alpha)


class Holt(Ses):
    """Holt's linear trend, seasonally adjusted."""

    beta: Rate | None = Field(default=None, description="smoothing of the trend; fitted by default")

    def needs(self, season_length: int) -> Needs:
        return self.inner().needs(season_length)

    def inner(self) -> Ets:
        return Ets(form="AAN", bounds=self.bounds, alpha=self.alpha, beta=self.beta)


class Damped(Holt):
    """A damped trend, seasonally adjusted."""

    phi: Damping | None = Field(default=None, description="damping of the trend; fitted by default")

    def inner(self) -> Ets:
        return Ets(form="AAdN", bounds=self.bounds, alpha=self.alpha, beta=self.beta, phi=self.phi)
