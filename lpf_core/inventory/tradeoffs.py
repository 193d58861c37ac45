"""Curves of stock against service."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.decision_settings import DecisionSettings, Policy
from lpf_core.intervals.calibration import Stage
from lpf_core.inventory.backtest import Stockroom
from lpf_core.inventory.service_targets import Terms
from lpf_core.inventory.simulation import Trace
from lpf_core.numeric.arrays import Floats, known_mean, ratio
from lpf_core.panel.sample import in_sample

_SERVICE_LEVELS = (0.5, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99)
_MOST_SERIES = 500


def tradeoff_rows(
    sample: Cube, stages: Sequence[Stage], policies: Sequence[Policy], settings: DecisionSettings
) -> pl.DataFrame:
    kept = np.flatnonzero(in_sample(sample.panel.ids, _MOST_SERIES))
    cube, methods, shares = sample.take(kept), sample.methods, sorted({*_SERVICE_LEVELS, *settings.service_level})

    def stocks(room: Stockroom, method: str) -> Iterator[tuple[str, Floats]]:
        yield "normal", room.normal_stock(method)
        if method == AUTO:
            yield "textbook", room.textbook_stock(method)
            rows = (kept[room.terms.series], room.terms.lead_time - 1, room.terms.service_level)
            yield "calibrated", np.concatenate([stage.sums.at(*rows) for stage in stages], axis=1)

    frames = []
    for lead_time in settings.lead_time:
        room = Stockroom.of(cube, Terms.of(cube.panel.ids, None, [lead_time], shares), settings)
        for method in (name for name, made in zip(methods, room.took_part(methods), strict=True) if made.any()):
            forecasts = room.lead_forecasts(method)
            for estimate, stock in stocks(room, method):
                for policy in policies:
                    keys = {"method": method, "estimate": estimate, "policy": policy, "lead_time": lead_time}
                    frames.append(pl.DataFrame(keys | _curve(room.run(forecasts + stock, policy), shares)))
    return pl.concat(frames).filter(pl.col("series") > 0)


def _curve(trace: Trace, shares: Sequence[float]) -> dict[str, object]:
    """Stock is set against demand in the same periods, so series with none there are left out."""
    service, demand = trace.service(), trace.mean(np.abs(trace.demand))
    figures = {
        "stock_periods": ratio(service["mean_stock"], demand),
        "backlog_periods": ratio(service["mean_backlog"], demand),
        "availability": service["availability"],
        "fill_rate": service["fill_rate"],
    }
    means = {name: known_mean(values.reshape(-1, len(shares)), axis=0) for name, values in figures.items()}
    return {"service_level": shares, "series": trace.scored[:: len(shares)].any(axis=1).sum(), **means}
