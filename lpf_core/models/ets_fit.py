"""ETS forms, and their fits to many windows at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from lpf_core.arrays import Bools, Floats, Ints
from lpf_core.models import ets_filter
from lpf_core.models.adjustment import classical_indices, lowest
from lpf_core.models.base import Estimates
from lpf_core.models.ets_filter import ADDITIVE, MULTIPLICATIVE, NONE
from lpf_core.models.ets_search import search
from lpf_core.panel.windows import Windows

Rate = Annotated[float, Field(ge=0, le=1)]
Damping = Annotated[float, Field(gt=0, le=1)]
Range = tuple[float, float]

SEASONAL_CYCLES = 2
_LEAST_WEIGHT = 1e-3  # of the heaviest; lighter forms are not worth their time


class Form(NamedTuple):
    error: str
    trend: str
    season: str

    def __str__(self) -> str:
        return f"ETS({self.error},{self.trend},{self.season})"

    @property
    def code(self) -> str:
        return "".join(self)

    @property
    def damped(self) -> bool:
        return self.trend.endswith("d")

    def state_count(self, season_length: int) -> int:
        """Free initial states. The seasonal ones have a fixed sum."""
        return 1 + (self.trend != "N") + (season_length - 1) * (self.season != "N")


FORMS = [Form(error, trend, season) for error in "AM" for trend in ("N", "A", "Ad", "M", "Md") for season in "NAM"]
SHAPES = np.array([["NAM".index(part[0]) for part in form] for form in FORMS], dtype=np.int64)


def stable_forms(multiplicative_trend: bool = False) -> list[Form]:
    """Simplest first. Additive errors on multiplicative states are left out: their forecast variance is infinite."""
    stable = [form for form in FORMS if form.error == "M" or "M" not in form.code]
    return [form for form in stable if multiplicative_trend or "M" not in form.trend]


class Box(NamedTuple):
    """Where each rate is sought. The likeliest rates outside these ranges chase noise, or never forget."""

    alpha: Range = (0.1, 0.9999)
    beta: Range = (0.01, 0.1)
    gamma: Range = (0.05, 1.0)
    phi: Range = (0.8, 0.98)

    def fixing(self, **rates: float | None) -> Self:
        return self._replace(**{name: (rate, rate) for name, rate in rates.items() if rate is not None})

    def of(self, form: Form) -> Self:
        return self.fixing(
            beta=0.0 if form.trend == "N" else None,
            gamma=0.0 if form.season == "N" else None,
            phi=None if form.damped else 1.0,
        )


Bounds = Literal["narrow", "wide"]
BOXES = {"narrow": Box(), "wide": Box(alpha=(1e-4, 0.9999), beta=(1e-4, 1.0), gamma=(1e-4, 1.0))}


@dataclass(frozen=True)
class EtsFit(Estimates):
    """Arrays [window, form, ...], with rates and states as `ets_filter` takes them. The forecast is a weighted mean."""

    lengths: Ints
    forms: Ints  # positions in FORMS
    rates: Floats
    initial: Floats
    final: Floats
    deviance: Floats  # -2 log-likelihood; inf where the form was not fitted
    aicc: Floats
    weights: Floats

    def best(self) -> Self:
        """Only the form with the lowest AICc."""
        chosen = np.arange(len(self.lengths))[:, None], self.aicc.argmin(axis=1)[:, None]
        kept = {
            name: getattr(self, name)[chosen] for name in ("forms", "rates", "initial", "final", "deviance", "aicc")
        }
        return replace(self, weights=np.isfinite(kept["deviance"]).astype(np.float64), **kept)

    def forecast(self, windows: Windows, horizon: int, season_gain: Floats | float = 1.0) -> Floats:
        return self._run(windows, self.lengths, self.final.copy(), horizon, season_gain)[1]

    def fitted(self, windows: Windows, season_gain: Floats | float = 1.0) -> Floats:
        return self._run(windows, np.zeros_like(self.lengths), self.initial.copy(), 0, season_gain)[0]

    def _run(
        self, windows: Windows, firsts: Ints, states: Floats, horizon: int, season_gain: Floats | float
    ) -> tuple[Floats, Floats]:
        blank = np.where(self.failed, np.nan, 0.0)
        fitted, forecasts = np.repeat(blank, windows.lengths - firsts), np.repeat(blank[:, None], horizon, axis=1)
        ets_filter.run(
            windows.values, windows.starts, windows.ends, firsts, SHAPES[self.forms], self.weights,
            np.full(len(windows), season_gain), self.rates, states,
            np.empty(windows.lengths.max(initial=0)), fitted, forecasts,
        )  # fmt: skip
        return fitted, forecasts

    @property
    def failed(self) -> Bools:
        return ~self.weights.any(axis=1)

    def parameters(self) -> dict[str, Floats]:
        """Those of the first form. A multiplicative trend is given as a factor."""
        _, trend, season = SHAPES[self.forms[:, 0]].T
        alpha, beta, gamma, phi = self.rates[:, 0].T
        applies = {
            "alpha": (alpha, True),
            "beta": (beta, trend != NONE),
            "gamma": (gamma, season != NONE),
            "phi": (phi, phi < 1),
            "level": (self.final[:, 0, 0], True),
            "trend": (self.final[:, 0, 1] + (trend == MULTIPLICATIVE), trend != NONE),
        }
        return {name: np.where(used & ~self.failed, value, np.nan) for name, (value, used) in applies.items()}


def mean_sizes(windows: Windows) -> Floats:
    """The mean absolute value of each window; 1 where that is 0."""
    sizes = np.add.reduceat(np.abs(windows.packed()), np.cumsum(windows.lengths) - windows.lengths) / windows.lengths
    return np.where(sizes > 0, sizes, 1.0)


def fit_forms(windows: Windows, forms: Sequence[Form], box: Box) -> EtsFit:
    """Fit each form to each window that can bear it, and the first even where too few values are left for an AICc."""
    positions = np.array([FORMS.index(form) for form in forms])
    shapes, lengths, scales = SHAPES[positions], windows.lengths, mean_sizes(windows)
    bounds = np.array([box.of(form) for form in forms]).transpose(0, 2, 1).copy()
    states = np.array([form.state_count(windows.season_length) for form in forms])
    unknowns = states + (bounds[:, 0] < bounds[:, 1]).sum(axis=1) + 1
    spare = lengths[:, None] - unknowns - 1

    positive = lowest(windows) > 0
    cyclic = (lengths >= SEASONAL_CYCLES * windows.season_length) & (windows.season_length > 1)
    wanted = (spare > 0) | (np.arange(len(forms)) == 0)
    wanted &= positive[:, None] | (shapes != MULTIPLICATIVE).all(axis=1)
    wanted &= cyclic[:, None] | (shapes[:, 2] == NONE)

    initial = _seasonal_states(windows, scales, shapes[:, 2], wanted)
    rates = search(windows, scales, shapes, bounds, wanted, initial)
    initial[:, :, 0] *= scales[:, None]
    initial[:, shapes[:, 1] == ADDITIVE, 1] *= scales[:, None]
    initial[:, shapes[:, 2] == ADDITIVE, 2:] *= scales[:, None, None]

    final, deviance, log_squares = initial.copy(), np.full(wanted.shape, np.inf), np.zeros(wanted.shape)
    ets_filter.deviances(
        windows.values, windows.starts, windows.ends, scales, shapes, wanted,
        rates, final, np.empty(lengths.max()), deviance, log_squares,
    )  # fmt: skip
    penalty = np.where(spare > 0, 2 * unknowns * lengths[:, None] / np.maximum(spare, 1), np.inf)
    aicc = deviance + penalty
    log_variance = np.maximum(log_squares / lengths[:, None], ets_filter.LEAST_VARIANCE)
    log_aicc = np.where(np.isfinite(aicc), lengths[:, None] * np.log(log_variance) + penalty, np.inf)
    aicc[log_aicc > log_aicc[:, _trendless_twins(forms)]] = np.inf
    chosen = np.tile(positions, (len(windows), 1))
    return EtsFit(lengths, chosen, rates, initial, final, deviance, aicc, _akaike_weights(aicc, deviance))


def _seasonal_states(windows: Windows, scales: Floats, seasons: Ints, wanted: Bools) -> Floats:
    """Initial states of the scaled series, with only the seasonal ones filled in, from a classical decomposition."""
    initial = np.zeros((*wanted.shape, 2 + (windows.season_length if seasons.any() else 1)))
    for kind in set(seasons) - {NONE}:
        multiplicative = np.full(len(windows), kind == MULTIPLICATIVE)
        indices = classical_indices(windows, multiplicative, wanted[:, seasons == kind].any(axis=1))
        initial[:, seasons == kind, 2:] = (indices / scales[:, None] if kind == ADDITIVE else indices)[:, None]
    return initial


def _trendless_twins(forms: Sequence[Form]) -> list[int]:
    """Where the form stands that each must beat on logarithms to stay in; its own place if there is none.

    Relative errors shrink when the forecast is too high. On spiky data the likelihood therefore gains from an upward
    drift that the series does not have. Errors in logarithms are symmetric and show it up.
    """
    twins = [form._replace(trend="N") if form.error == "M" else form for form in forms]
    return [forms.index(twin) if twin in forms else position for position, twin in enumerate(twins)]


def _akaike_weights(aicc: Floats, deviance: Floats) -> Floats:
    best = aicc.min(axis=1, keepdims=True)
    ranked = np.isfinite(best)
    weights = np.where(ranked, np.exp(-0.5 * (aicc - np.where(ranked, best, 0.0))), np.isfinite(deviance))
    weights[weights < _LEAST_WEIGHT] = 0.0
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1.0)
