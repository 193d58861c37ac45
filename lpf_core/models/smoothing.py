"""Simple, linear and damped exponential smoothing of the seasonally adjusted series, by least squares."""

from lpf_core.models.adjustment import AdjustedModel
from lpf_core.models.base import Needs
from lpf_core.models.ets import Ets
from lpf_core.models.ets_fit import Damping, EtsFit, Rate


class Ses(AdjustedModel[EtsFit]):
    """Simple exponential smoothing, seasonally adjusted."""

    alpha: Rate | None = None

    def inner(self) -> Ets:
        return Ets(form="ANN", alpha=self.alpha)


class Holt(AdjustedModel[EtsFit]):
    """Holt's linear trend, seasonally adjusted."""

    alpha: Rate | None = None
    beta: Rate | None = None

    def needs(self, season_length: int) -> Needs:
        return self.inner().needs(season_length)

    def inner(self) -> Ets:
        return Ets(form="AAN", alpha=self.alpha, beta=self.beta)


class Damped(Holt):
    """A damped trend, seasonally adjusted."""

    phi: Damping | None = None

    def inner(self) -> Ets:
        return Ets(form="AAdN", alpha=self.alpha, beta=self.beta, phi=self.phi)
