"""One or several seasons taken out, and another model on the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lpf_core.models.base import Estimates, Model, Needs, learns_across_series
from lpf_core.models.decomposition.extraction import Season
from lpf_core.models.decomposition.filters import magnitudes
from lpf_core.models.decomposition.linear_program import FixedSeason, fit_fixed_seasons, fixed_seasonal_part
from lpf_core.models.decomposition.seasons import fit_seasons, seasonal_part
from lpf_core.models.registry import build_model
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.seasonality import WEEK_OF
from lpf_core.panel.windows import Windows

_LONGER_SEASON = WEEK_OF | {7: 365}
_LOG_PREFERENCE = 1.1  # logarithms are used unless they are this much rougher
_MOST_GROWTH = 5.0  # times the largest value seen: a trend in logarithms must not run away


@dataclass(frozen=True)
class Scale(Estimates):
    """A transformation of each window: its values are divided by `size`, and logged where `logged`."""

    size: Floats
    logged: Bools
    floor: Floats  # stands in for a later value that has no logarithm

    def apply(self, windows: Windows) -> Windows:
        values = windows.packed()
        values /= np.repeat(self.size, windows.lengths)
        if not self.logged.any():
            return windows.with_packed(values)
        logged = np.repeat(self.logged, windows.lengths)
        if values.min() <= 0:
            values = np.where(logged & (values <= 0), np.repeat(self.floor, windows.lengths), values)
        return windows.with_packed(np.log(values, out=values, where=logged))

    def undo(self, packed: Floats, counts: Ints | int, scaled: Windows) -> Floats:
        """Back to the data's units, for `counts` values a window."""
        ceiling = np.repeat(np.maximum.reduceat(scaled.values, scaled.starts) + np.log(_MOST_GROWTH), counts)
        values = np.exp(np.minimum(packed, ceiling), out=packed.copy(), where=np.repeat(self.logged, counts))
        return values * np.repeat(self.size, counts)


@dataclass(frozen=True)
class Decomposed(Estimates):
    """The seasons of each window, and a model's fit to the remainder."""

    scale: Scale
    seasons: tuple[Season, ...]
    fixed_seasons: tuple[FixedSeason, ...]  # in place of the others
    rest: Estimates
    season_length: Ints


class Decomposition(Model[Decomposed]):
    """Takes out one or several slowly changing seasons, such as 24 and 168, and fits another model to the rest."""

    seasons: tuple[Annotated[int, Field(ge=2)], ...] | None = Field(
        None, min_length=1, description="their lengths; by default the season, with 168 for 24 and 365 for 7"
    )
    rest: str | None = Field(None, description="the model of the rest: theta for one season up to 12, else arima")
    log: bool = Field(True, description="allow logarithms, where changes grow with a positive level")
    method: Literal["smoothing", "lp"] = Field(
        "smoothing", description="lp: fixed seasons with the least absolute remainder, beside a piecewise linear trend"
    )
    trend_penalty: float | None = Field(
        None, gt=0, description="for lp, the price of a bend in the trend; by default the season squared over 8"
    )

    @model_validator(mode="after")
    def _check_rest(self) -> Self:
        if self.trend_penalty and self.method != "lp":
            raise ValueError("trend_penalty needs method = 'lp'")
        if self.rest is not None:
            model = build_model(self.rest)
            stands_alone = not learns_across_series(model) and len(model.members(self.rest)) == 1
            if not stands_alone or model.needs(1) != Needs(length=model.needs(1).length):
                raise ValueError(
                    f"{self.rest} cannot model the rest of a decomposition, which is one series of any sign without a"
                    " season; try theta, damped or arima"
                )
        return self

    def needs(self, season_length: int) -> Needs:
        length = self._model(season_length).needs(1).length
        return Needs(length=max(length, 2 * min(self.seasons))) if self.seasons else Needs(length=length, cycles=2)

    def fit(self, windows: Windows) -> Decomposed:
        size = magnitudes(windows)
        least = windows.reduce(np.minimum, windows.packed()) / size
        scale = Scale(size, (least > 0) & self.log, least / 2)
        scale.logged[:] &= _steadier_in_logs(windows, scale)
        scaled = scale.apply(windows)
        periods = self._periods(windows.season_length)
        by_program = self.method == "lp"
        seasons = () if by_program else fit_seasons(scaled, periods)
        fixed = fit_fixed_seasons(scaled, periods, self.trend_penalty) if by_program else ()
        rest = self._model(windows.season_length).fit(_less(scaled, _seasonal(seasons, fixed, scaled, 0)[0]))
        return Decomposed(scale, seasons, fixed, rest, np.full(len(windows), windows.season_length))

    def forecast(self, estimates: Decomposed, windows: Windows, horizon: int) -> Floats:
        scaled = estimates.scale.apply(windows)
        past, future = _seasonal(estimates.seasons, estimates.fixed_seasons, scaled, horizon)
        ahead = self._model(windows.season_length).forecast(estimates.rest, _less(scaled, past), horizon) + future
        return estimates.scale.undo(ahead.ravel(), horizon, scaled).reshape(-1, horizon)

    def fitted(self, estimates: Decomposed, windows: Windows) -> Floats:
        scaled = estimates.scale.apply(windows)
        past = _seasonal(estimates.seasons, estimates.fixed_seasons, scaled, 0)[0]
        fitted = self._model(windows.season_length).fitted(estimates.rest, _less(scaled, past)) + past
        return estimates.scale.undo(fitted, windows.lengths, scaled)

    def parameters(self, estimates: Decomposed) -> dict[str, Floats]:
        """The last pass of each season counts. The rest is not in the data's units, so its parameters are left out."""
        named = {f"season_{season.period[0]}_strength": season.strength for season in estimates.fixed_seasons}
        for season in estimates.seasons:
            period = season.period[0]
            used = season.strength > 0
            named[f"season_{period}_strength"] = season.strength
            named[f"season_{period}_discount"] = np.where(used, season.discount, np.nan)
            named[f"season_{period}_width"] = np.where(used, season.width, np.nan)
        return named

    def forms(self, estimates: Decomposed) -> Sequence[str]:
        season_length = int(estimates.season_length[0])
        name = self._rest_name(season_length)
        rests = build_model(name).forms(estimates.rest)
        used = {int(season.period[0]): season.strength > 0 for season in estimates.seasons or estimates.fixed_seasons}
        forms = []
        for row, logged in enumerate(estimates.scale.logged):
            periods = " and ".join(str(period) for period in sorted(used) if used[period][row])
            rest = rests[row] if rests and "(" in rests[row] else name
            forms.append(f"{f'season {periods}' if periods else 'no season'}, {rest}{', on logs' if logged else ''}")
        return forms

    def failures(self, estimates: Decomposed) -> dict[int, str]:
        return self._model(int(estimates.season_length[0])).failures(estimates.rest)

    def _periods(self, season_length: int) -> tuple[int, ...]:
        derived = (season_length, _LONGER_SEASON.get(season_length, season_length))
        return tuple(sorted(set(self.seasons or derived)))

    def _rest_name(self, season_length: int) -> str:
        periods = self._periods(season_length)
        return self.rest or ("theta" if len(periods) == 1 and periods[0] <= 12 else "arima")

    def _model(self, season_length: int) -> Model[Any]:
        return build_model(self._rest_name(season_length))


def _seasonal(
    seasons: tuple[Season, ...], fixed: tuple[FixedSeason, ...], scaled: Windows, horizon: int
) -> tuple[Floats, Floats]:
    return fixed_seasonal_part(fixed, scaled, horizon) if fixed else seasonal_part(seasons, scaled, horizon)


def _less(scaled: Windows, seasonal: Floats) -> Windows:
    return replace(scaled, values=scaled.values - seasonal, season_length=1)


def _steadier_in_logs(windows: Windows, scale: Scale) -> Bools:
    """Whether changes grow with the level, by the likelihood of a random walk with drift on either scale."""
    plain = replace(scale, logged=np.zeros_like(scale.logged)).apply(windows)
    logs = scale.apply(windows)
    typical = np.exp(logs.reduce(np.add, logs.values) / logs.lengths)
    return _roughness(logs) * typical <= _roughness(plain) * _LOG_PREFERENCE + 1e-9


def _roughness(packed: Windows) -> Floats:
    drifts = (packed.values[packed.ends - 1] - packed.values[packed.starts]) / (packed.lengths - 1)
    changes = np.diff(packed.values, prepend=0.0) - np.repeat(drifts, packed.lengths)
    changes[packed.starts] = 0.0
    return np.sqrt(packed.reduce(np.add, changes**2))
