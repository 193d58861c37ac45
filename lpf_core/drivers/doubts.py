"""The effects that are not what a series' sales show, as rows of `problems`."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from lpf_core.drivers.effects import SeriesEffects
from lpf_core.drivers.occasions import Occasion
from lpf_core.drivers.terms import Term
from lpf_core.tables.problems import BOUND, problem_rows

Doubt = tuple[str, str]  # the kind of problem, and the message


def doubts_about(fit: SeriesEffects, known: int, terms: Sequence[Term]) -> list[Doubt]:
    """The bounds that clearly bind, and the unseen holidays after the `known` periods."""
    doubts = []
    for term in (terms[number] for number in fit.design.terms[fit.beyond_bounds]):
        if not term.lagged:  # that a dip is no rise is part of its meaning
            doubts.append((BOUND, _of_bound(term)))
    for column in np.flatnonzero(fit.unseen & fit.design.values[known:].any(axis=0)):
        occasion = terms[fit.design.terms[column]].occasion
        if occasion and not occasion.neighbour:
            doubts.append(("driver", _of_unseen(occasion, bool(fit.closed[column]), float(fit.coefficients[column]))))
    return doubts


def doubt_rows(ids: pl.Series, doubts: Sequence[Sequence[Doubt]]) -> pl.DataFrame:
    owners = ids.gather(np.repeat(np.arange(len(ids)), [len(each) for each in doubts]))
    rows = problem_rows(owners, None, "", [message for each in doubts for _, message in each])
    return rows.with_columns(kind=pl.Series([kind for each in doubts for kind, _ in each], dtype=pl.String))


def _of_bound(term: Term) -> str:
    message = f"The sales show an effect of {term.name!r} beyond its bound, so the forecast has another."
    if term.driver_kind == "price":
        return f"{message} It is taken for the item's own price. If it is none, set driver_kinds; else effect_bounds."
    return f"{message} Widen effect_bounds if the sales are right."


def _of_unseen(occasion: Occasion, closed: bool, coefficient: float) -> str:
    outcome = "closed" if closed else f"{np.expm1(coefficient):+.0%}"
    return f"The holiday {str(occasion)!r} has not shown its effect yet, so it leans on the others: {outcome}."
