"""The effects, and the parts of the forecasts, as rows."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from lpf_core.drivers.effects import SeriesEffects
from lpf_core.drivers.regression import LARGEST_LOG
from lpf_core.drivers.terms import Term
from lpf_core.numeric.arrays import Floats, ratio
from lpf_core.tables.drivers import BASELINE

_PRICE_STEP = 0.1  # the cut by which an elasticity is put into words


def effect_rows(ids: pl.Series, fits: Sequence[SeriesEffects], terms: Sequence[Term]) -> pl.DataFrame:
    numbers = np.concatenate([fit.design.terms for fit in fits])
    coefficients, shares, closed, at_bound = (
        np.concatenate([getattr(fit, name) for fit in fits])
        for name in ("coefficients", "panel_shares", "closed", "at_bound")
    )
    described = pl.DataFrame(
        [(term.name, term.driver, term.kind, term.driver_kind) for term in terms],
        dict.fromkeys(["driver", "source", "kind", "driver_kind"], pl.String),
        orient="row",
    )
    rows = described[numbers].with_columns(
        unique_id=ids.gather(np.repeat(np.arange(len(ids)), [len(fit.design.terms) for fit in fits])),
        panel_share=shares,
        at_bound=at_bound,
    )
    effects = np.where(closed, -1.0, np.where(rows["kind"] == "elasticity", coefficients, np.expm1(coefficients))) + 0.0
    words = [
        _in_words(terms[number], effect) for number, effect in zip(numbers.tolist(), effects.tolist(), strict=True)
    ]
    # Most series have no days off, and no use for those terms.
    on_day_off = np.array([bool(term.occasion and term.occasion.on_day_off) for term in terms])
    rows = rows.with_columns(effect=effects, meaning=pl.Series(words, dtype=pl.String))
    return rows.filter(~on_day_off[numbers] | (effects != 0))


def log_rows(fits: Sequence[SeriesEffects], terms: Sequence[Term]) -> pl.DataFrame:
    """A row for each series and step, with a column for what each driver adds to the log of demand."""
    names = list(dict.fromkeys(term.driver for term in terms))
    belongs = np.array([[term.driver == name for name in names] for term in terms], dtype=np.float64)
    logs = np.concatenate([np.einsum("tk,kd->td", fit.logs, belongs[fit.design.terms]) for fit in fits])
    return pl.DataFrame(logs, schema=names, orient="row")


def part_rows(periods: pl.DataFrame, forecast: Floats, logs: pl.DataFrame) -> pl.DataFrame:
    """The parts. Effects multiply, so the gap between baseline and forecast is shared in proportion to their logs."""
    each = logs.to_numpy(order="c")
    total = each.sum(axis=1)
    held = total.clip(-LARGEST_LOG, LARGEST_LOG)
    per_log = forecast * np.where(total == 0, 1.0, ratio(-np.expm1(-held), total))
    parts = np.column_stack([forecast * np.exp(-held), each * per_log[:, None]]) + 0.0
    names = [BASELINE, *logs.columns]
    keys = periods.select("unique_id", "ds")[np.repeat(np.arange(len(parts)), parts.shape[1])]
    return keys.with_columns(part=pl.Series(names * len(parts)), value=parts.ravel())


def _in_words(term: Term, effect: float) -> str:
    if effect == -1 and term.kind == "uplift":
        return "Closed: nothing is sold."
    change = effect
    if term.kind == "elasticity":
        change = (1 - _PRICE_STEP) ** (-effect if term.lagged else effect) - 1
    if abs(change) < 0.0005:
        return "No effect." if term.kind != "uplift_per_unit" or not change else "Under 0.1% for each unit more."
    cause = {
        "elasticity": " after a 10% cut" if term.lagged else " when it is 10% lower",
        "uplift_per_unit": " for each unit more",
    }
    return f"Demand is {abs(change):.1%} {'higher' if change > 0 else 'lower'}{cause.get(term.kind, '')}."
