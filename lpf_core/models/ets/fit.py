"""ETS forms, and their fits to many windows at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from lpf_core.models.adjustment import classical_indices
from lpf_core.models.base import Estimates
from lpf_core.models.ets import recursions
from lpf_core.models.ets.recursions import ADDITIVE, MULTIPLICATIVE, NONE
from lpf_core.models.ets.search import search
from lpf_core.numeric.arrays import Bools, Floats, Ints, ranges
from lpf_core.panel.windows import Windows

Rate = Annotated[float, Field(ge=0, le=1)]
Damping = Annotated[float, Field(gt=0, le=1)]
Range = tuple[float, float]

SEASONAL_CYCLES = 2
_CLEAR_GAIN = 2.0  # in AICc: the price of one parameter
_LEAST_WEIGHT = 1e-3  # of the heaviest; lighter forms are not worth their time


class Form(NamedTuple):
    """An ETS form: its kinds of error, trend and season."""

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
    """The forms with a finite forecast variance, simplest first: none with additive errors on multiplicative states."""
    stable = [form for form in FORMS if form.error == "M" or "M" not in form.code]
    return [form for form in stable if multiplicative_trend or "M" not in form.trend]


class RateBounds(NamedTuple):
    """The range of each smoothing parameter. The likeliest values outside these chase noise, or never forget."""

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
RATE_BOUNDS = {"narrow": RateBounds(), "wide": RateBounds(alpha=(1e-4, 0.9999), beta=(1e-4, 1.0), gamma=(1e-4, 1.0))}


@dataclass(frozen=True)
class FormFits(Estimates):
    """The fit of each form to each window, as arrays [window, form, ...]."""

    forms: Ints  # positions in FORMS
    rates: Floats  # alpha, beta, gamma, phi
    spans: Ints  # where the form's state starts and stops
    deviance: Floats  # -2 log-likelihood; inf where the form was not fitted
    unknowns: Ints  # the values that were fitted, the variance among them
    aicc: Floats  # inf where the form is out of the running
    weights: Floats


@dataclass(frozen=True)
class EtsFit(Estimates):
    """Some forms for each window, whose forecast is their weighted mean.

    States lie end to end, as the recursions take them, and are shared by all selections of rows. So a long season
    costs memory only where a form has it, and once for all the origins of a fit.
    """

    lengths: Ints
    each: FormFits
    initial: Floats
    final: Floats

    def take(self, rows: Ints) -> Self:
        return replace(self, lengths=self.lengths[rows], each=self.each.take(rows))

    def best(self) -> Self:
        """Only the form with the lowest AICc."""
        chosen = np.arange(len(self.lengths))[:, None], self.each.aicc.argmin(axis=1)[:, None]
        each = FormFits(*(array[chosen] for array in vars(self.each).values()))
        return replace(self, each=replace(each, weights=np.isfinite(each.deviance).astype(np.float64)))

    def compact(self) -> Self:
        """Without the states of the forms and rows that were dropped."""
        widths = np.diff(self.each.spans)[..., 0]
        kept = ranges(self.each.spans[..., 0].ravel(), widths.ravel())
        each = replace(self.each, spans=_spans_of(widths))
        return replace(self, each=each, initial=self.initial[kept], final=self.final[kept])

    def forecast(self, windows: Windows, horizon: int, season_gain: Floats | float = 1.0) -> Floats:
        return self._run(windows, self.lengths, self.final, horizon, season_gain)[1]

    def fitted(self, windows: Windows, season_gain: Floats | float = 1.0) -> Floats:
        return self._run(windows, np.zeros_like(self.lengths), self.initial, 0, season_gain)[0]

    def _run(
        self, windows: Windows, firsts: Ints, states: Floats, horizon: int, season_gain: Floats | float
    ) -> tuple[Floats, Floats]:
        each = self.each
        lengths = windows.lengths
        blank = np.where(self.failed, np.nan, 0.0)
        fitted = np.repeat(blank, lengths - firsts)
        forecasts = np.repeat(blank[:, None], horizon, axis=1)
        scratch = np.empty((2, max(lengths.max(initial=0), windows.season_length) + 2))
        recursions.run(
            windows.values, windows.starts, windows.ends, firsts, SHAPES, each.forms, each.rates, each.spans,
            each.weights, np.full(len(windows), season_gain), states, scratch, fitted, forecasts,
        )  # fmt: skip
        return fitted, forecasts

    @property
    def failed(self) -> Bools:
        return self.each.weights.sum(axis=1) == 0

    def parameters(self) -> dict[str, Floats]:
        """Those of the first form, with its last level and trend. A multiplicative trend is given as a factor."""
        _, trend, season = SHAPES[self.each.forms[:, 0]].T
        alpha, beta, gamma, phi = self.each.rates[:, 0].T
        state = self.each.spans[:, 0, 0]
        applies = {
            "alpha": (alpha, True),
            "beta": (beta, trend != NONE),
            "gamma": (gamma, season != NONE),
            "phi": (phi, phi < 1),
            "level": (self.final[state], True),
            "trend": (self.final[state + 1] + (trend == MULTIPLICATIVE), trend != NONE),
        }
        return {name: np.where(used & ~self.failed, value, np.nan) for name, (value, used) in applies.items()}


def fit_forms(windows: Windows, forms: Sequence[Form], rate_bounds: RateBounds) -> EtsFit:
    """Fit each form to each window that can bear it, and the first even where too few values are left for an AICc."""
    positions, bounds, unknowns = _describe(tuple(forms), rate_bounds, windows.season_length)
    shapes = SHAPES[positions]
    lengths = windows.lengths
    values = windows.packed()
    least = windows.reduce(np.minimum, values)
    sizes = windows.reduce(np.add, np.abs(values)) / windows.lengths
    spare = lengths[:, None] - unknowns - 1
    cyclic = (lengths >= SEASONAL_CYCLES * windows.season_length) & (windows.season_length > 1)
    wanted = (spare > 0) | (np.arange(len(forms)) == 0)
    wanted &= (least[:, None] > 0) | (shapes != MULTIPLICATIVE).all(axis=1)
    wanted &= cyclic[:, None] | (shapes[:, 2] == NONE)

    spans, initial = _seasonal_states(windows, np.where(wanted, shapes[:, 2], NONE))
    rates = search(windows, sizes, shapes, bounds, wanted, spans, initial)
    final = initial.copy()
    deviance = np.full(wanted.shape, np.inf)
    log_deviance = np.full(wanted.shape, np.inf)
    recursions.deviances(
        windows.values, windows.starts, windows.ends, sizes, shapes, wanted, rates, spans,
        final, np.empty(lengths.max()), deviance, log_deviance,
    )  # fmt: skip

    penalty = np.where(spare > 0, 2 * unknowns * lengths[:, None] / np.maximum(spare, 1), np.inf)
    aicc = deviance + penalty
    aicc[_false_trends(forms, aicc, log_deviance + penalty)] = np.inf
    positions, unknowns = (np.tile(values, (len(windows), 1)) for values in (positions, unknowns))
    each = FormFits(positions, rates, spans, deviance, unknowns, aicc, _akaike_weights(aicc, deviance))
    return EtsFit(lengths, each, initial, final)


@lru_cache(maxsize=256)
def _describe(forms: tuple[Form, ...], rate_bounds: RateBounds, season_length: int) -> tuple[Ints, Floats, Ints]:
    """Each form's position in FORMS, its bounds [(low, high), rate], and how many values it fits, variance included."""
    bounds = np.array([rate_bounds.of(form) for form in forms]).transpose(0, 2, 1).copy()
    states = np.array([form.state_count(season_length) for form in forms])
    unknowns = states + (bounds[:, 0] < bounds[:, 1]).sum(axis=1) + 1
    return np.array([FORMS.index(form) for form in forms]), bounds, unknowns


def _spans_of(widths: Ints) -> Ints:
    stops = widths.cumsum().reshape(widths.shape)
    return np.stack([stops - widths, stops], axis=-1)


def _seasonal_states(windows: Windows, seasons: Ints) -> tuple[Ints, Floats]:
    """Spans and initial states for these kinds of season [window, form], with a classical decomposition filled in."""
    widths = 2 + np.where(seasons == NONE, 1, windows.season_length)
    spans = _spans_of(widths)
    initial = np.zeros(widths.sum())
    for kind in ADDITIVE, MULTIPLICATIVE:
        rows, columns = np.nonzero(seasons == kind)
        if len(rows):
            chosen, place = np.unique(rows, return_inverse=True)
            everywhere = np.ones(len(chosen), dtype=np.bool_)
            indices = classical_indices(windows.take(chosen), everywhere & (kind == MULTIPLICATIVE), everywhere)
            initial[spans[rows, columns, :1] + 2 + np.arange(windows.season_length)] = indices[place]
    return spans, initial


def _false_trends(forms: Sequence[Form], aicc: Floats, log_aicc: Floats) -> Bools:
    """Trends under multiplicative errors that lose to no trend on logarithms, and clearly do better by the likelihood.

    Relative errors shrink when the forecast is too high. On spiky data the likelihood therefore gains from an upward
    drift that the series does not have. Errors in logarithms are symmetric and show it up.
    """
    twins = [form._replace(trend="N") if form.error == "M" else form for form in forms]
    flat = [forms.index(twin) if twin in forms else position for position, twin in enumerate(twins)]
    with np.errstate(invalid="ignore"):  # inf less inf, where neither was fitted
        gain = aicc[:, flat] - aicc
        log_gain = log_aicc[:, flat] - log_aicc
        return (log_gain < 0) & (gain > log_gain + _CLEAR_GAIN)


def _akaike_weights(aicc: Floats, deviance: Floats) -> Floats:
    best = aicc.min(axis=1, keepdims=True)
    ranked = np.isfinite(best)
    weights = np.where(ranked, np.exp(-0.5 * (aicc - np.where(ranked, best, 0.0))), np.isfinite(deviance))
    weights[weights < _LEAST_WEIGHT] = 0.0
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1.0)
