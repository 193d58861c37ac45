"""The methods ranked by simulated stock, order variance and availability."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product

import numpy as np
import polars as pl

from lpf_core.accuracy.rank_tests import competition_ranks, rank_test
from lpf_core.backtest.cube import Cube
from lpf_core.inventory.backtest import InventoryBacktest, Outcomes, rms_ratios
from lpf_core.inventory.item_parameters import ItemTable
from lpf_core.numeric.arrays import Bools, Floats, known_mean, ratio
from lpf_core.panel.classes import CLASSES
from lpf_core.settings import PlanSettings, Policy
from lpf_core.tables.table import Tables

_WEIGHTINGS = 1_000
_WEIGHT_RANGE = (0.2, 0.5)


def ranking_tables(sample: Cube, parameters: pl.LazyFrame, settings: PlanSettings) -> Tables:
    groups = {"": np.ones(len(sample), dtype=np.bool_)} | _groups(sample, parameters)
    frames = []
    for lead_time, service_level in product(settings.lead_time, settings.service_level):
        one = settings.model_copy(update={"lead_time": (lead_time,), "service_level": (service_level,)})
        simulation = InventoryBacktest.of(sample, ItemTable.of(sample.panel.ids, None, one), settings)
        for policy in settings.policies or ():
            keys = {"policy": policy, "lead_time": lead_time, "service_level": service_level}
            for group, columns in _rankings(simulation, policy, groups):
                frames.append(pl.DataFrame({"class": group, **keys, **columns}).sort("rank", "method"))
    if not frames:
        return {}
    ranks = pl.concat(frames)
    whole = pl.col("class") == ""
    return {"inventory_ranks": ranks.filter(whole), "inventory_ranks_by_class": ranks.filter(~whole)}


def _groups(sample: Cube, parameters: pl.LazyFrame) -> dict[str, Bools]:
    """The series of each class and, where `ets` ran, of each of its kinds of trend and season."""
    ids = sample.panel.ids
    fits = parameters.filter(pl.col("method") == "ets", pl.col("unique_id").is_in(ids.implode()))
    forms = fits.select("unique_id", "form").unique().collect(engine="streaming")
    trend, season = (pl.col("form").str.extract(r"\(\w+,(\w+),(\w+)\)", part) != "N" for part in (1, 2))
    kinds = {"level": ~trend & ~season, "trend": trend & ~season, "season": ~trend & season}
    groups = {name: sample.classes[:, -1] == code for code, name in enumerate(CLASSES)}
    for kind, chosen in (kinds | {"trend_season": trend & season}).items():
        groups[f"ets_{kind}"] = ids.is_in(forms.filter(chosen)["unique_id"].implode()).to_numpy()
    return groups


def _rankings(
    simulation: InventoryBacktest, policy: Policy, groups: Mapping[str, Bools]
) -> Iterator[tuple[str, dict[str, object]]]:
    methods = simulation.cube.methods
    outcomes = simulation.outcomes(methods, policy)
    took_part = simulation.took_part(methods)
    ratios = rms_ratios(outcomes)
    ranked = ~np.isnan(outcomes["rms"]).any(axis=0)
    for group, members in groups.items():
        rows = members & ranked
        entered = took_part[:, rows].any(axis=1)
        if entered.any():
            kept = {column: values[entered][:, rows] for column, values in outcomes.items()}
            figures = _figures(kept, ratios[:, entered][..., rows])
            yield (
                group,
                {"method": pl.Series(methods).gather(np.flatnonzero(entered)), "series": int(rows.sum()), **figures},
            )


def _figures(outcomes: Outcomes, ratios: Floats) -> dict[str, Floats | Bools]:
    rms = outcomes["rms"].mean(axis=1)
    reweighted = np.array([np.sqrt(own**2 @ weightings()).mean(axis=0) for own in ratios.transpose(1, 2, 0)])
    first = reweighted == reweighted.min(axis=0)

    def over_demand_variance(column: str) -> Floats:
        return known_mean(ratio(outcomes[column], outcomes["demand_variance"]))

    return {
        "rank": competition_ranks(rms),
        "rms": rms,
        **dict(zip(("stock_ratio", "order_variance_ratio", "availability_ratio"), ratios.mean(axis=2), strict=True)),
        "rms_low": reweighted.min(axis=1),
        "rms_high": reweighted.max(axis=1),
        "first_share": (first / first.sum(axis=0)).mean(axis=1),
        "bullwhip": over_demand_variance("order_variance"),
        "forecast_change_part": over_demand_variance("forecast_change_variance"),
        "covariance_part": 2 * over_demand_variance("covariance"),
        **rank_test(outcomes["rms"].T),
    }


@cache
def weightings() -> Floats:
    """Seeded weights by [3, weighting], uniform over the triples that sum to 1 with each weight in the range."""
    least, most = _WEIGHT_RANGE
    drawn = least + (1 - 3 * least) * np.random.default_rng(0).dirichlet(np.ones(3), 2 * _WEIGHTINGS)
    return np.ascontiguousarray(drawn[drawn.max(axis=1) <= most][:_WEIGHTINGS].T)
