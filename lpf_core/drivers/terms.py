"""The terms of the regression of demand on its drivers. Each has one effect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, log1p
from typing import Literal

from lpf_core.drivers.occasions import Occasion
from lpf_core.errors import InputError, unknown_name
from lpf_core.ingest.driver_kinds import DriverKind

HOLIDAYS = "holidays"
EVENTS = "events"
Kind = Literal["elasticity", "uplift", "uplift_per_unit"]


@dataclass(frozen=True)
class Term:
    """A column of the regression. Its coefficient is on the log of demand, and lies from `low` to `high`."""

    name: str
    driver: str  # a column of the input, `holidays` or `events`
    kind: Kind
    size: float  # how large the coefficient may well be: its standard deviation before any data
    low: float = -inf
    high: float = inf
    lagged: bool = False  # it is the dip after its driver
    driver_kind: DriverKind | None = None  # of a column
    occasion: Occasion | None = None  # of the holidays
    aliases: tuple[str, ...] = ()  # its holidays as calendars print them, such as with "(estimated)"


def with_bounds(terms: Sequence[Term], bounds: Mapping[str, tuple[float, float]]) -> tuple[Term, ...]:
    """The terms with the planner's bounds, each on a term or on all terms of a driver. Uplifts are shares."""
    names = {name for term in terms for name in _bounding_names(term)}
    for name in bounds.keys() - names:
        raise unknown_name("driver in effect_bounds", name, names)
    bounded = []
    for term in terms:
        given = next((bounds[name] for name in _bounding_names(term) if name in bounds), None)
        if given and term.kind != "elasticity":
            if given[1] <= -1:
                raise InputError(
                    f"effect_bounds for {term.name!r}: an uplift is a share above -1, such as 0.3 for 30%."
                )
            given = (log1p(given[0]) if given[0] > -1 else -inf, log1p(given[1]))
        bounded.append(replace(term, low=given[0], high=given[1]) if given else term)
    return tuple(bounded)


def _bounding_names(term: Term) -> list[str]:
    """The names whose bounds hold for a term, from the narrowest. A holiday's hold on whatever weekday it falls."""
    if term.lagged:
        return [term.name]
    if term.occasion:
        return [term.name, str(replace(term.occasion, on_day_off=False)), *term.aliases, term.driver]
    return [term.name, term.driver]
