"""Pools and combiners by name."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lpf_core.combine import covariance, linear, operators, performance
from lpf_core.combine.combiner import Combiner, Scored, Trained
from lpf_core.combine.pools import CRITERIA, OF_BACKTEST, POOLS, Criterion, Pool
from lpf_core.errors import InputError, unknown_name
from lpf_core.models.member import Member
from lpf_core.options.entries import configured
from lpf_core.settings import ForecastSettings

COMBINERS: dict[str, type[Combiner]] = {
    "mean": operators.Mean,
    "median": operators.Median,
    "trimmed_mean": operators.TrimmedMean,
    "mode": operators.Mode,
    "select": operators.Select,
    "akaike": operators.Akaike,
    "inverse_mae": performance.InverseMae,
    "inverse_mape": performance.InverseMape,
    "inverse_mse": performance.InverseMse,
    "inverse_average": performance.InverseAverage,
    "outperformance": performance.Outperformance,
    "optimal": covariance.Optimal,
    "optimal_diagonal": covariance.OptimalDiagonal,
    "optimal_restricted": covariance.OptimalRestricted,
    "regression": covariance.Regression,
    "regression_restricted": covariance.RegressionRestricted,
    "bates_1": performance.Bates1,
    "bates_2": performance.Bates2,
    "bates_3": performance.Bates3,
    "bates_4": performance.Bates4,
    "bates_5": performance.Bates5,
    "best_subset": covariance.BestSubset,
    "lp_sad": linear.LpSad,
    "lp_sape": linear.LpSape,
    "lp_max": linear.LpMax,
    "lp_average": linear.LpAverage,
    "lp_goal": linear.LpGoal,
    "panel_lp": operators.PanelLp,
}
_DEFAULT_POOLS = ("islands",)
_DEFAULT_COMBINERS = ("mean", "median", "lp_sad")


@dataclass(frozen=True)
class Combination:
    """A pool with a combiner: one method of the cube."""

    name: str
    pool: Pool
    combiner: Combiner

    @property
    def in_sample(self) -> bool:
        """Whether it is trained on fitted values."""
        return isinstance(self.combiner, Trained) and self.combiner.train == "in_sample"

    @property
    def criteria(self) -> set[Criterion]:
        """What its pool and its combiner rank the members by."""
        by_combiner = [self.combiner.scored_by(self.pool.criterion)] if isinstance(self.combiner, Scored) else []
        return {self.pool.criterion, *by_combiner}


def build_combinations(settings: ForecastSettings, members: Sequence[Member]) -> tuple[Combination, ...]:
    """The combinations that the settings ask for, or their preset's. One member has none, unless they are named."""
    if len(members) < 2 and settings.pools is None and settings.combiners is None:
        return ()
    family = largest_family(members)
    pools: Sequence[str] = [name for name, pool in POOLS.items() if any(family) or pool.criterion != "aicc"]
    combiners: Sequence[str | Mapping[str, Any]] = [name for name in COMBINERS if any(family) or name != "akaike"]
    if settings.preset != "full":
        pools = _DEFAULT_POOLS
        combiners = _DEFAULT_COMBINERS
    if settings.pools is not None:
        pools = settings.pools
    if settings.combiners is not None:
        combiners = settings.combiners
    formed = [Pool.named(name) for name in pools]
    named = [_named_combiner(entry, settings, members) for entry in combiners]
    combinations = tuple(
        Combination(f"{pool.name}:{name}", pool, combiner) for pool in formed for name, combiner in named
    )
    for combination in combinations:
        for criterion in () if any(family) else combination.criteria - OF_BACKTEST.keys():
            raise InputError(
                f"{combination.name} ranks by {CRITERIA[criterion]}, which compares only models of one family. "
                "Add ets_forms, or two configured ets models, to models."
            )
    return combinations


def fit_criteria(combinations: Sequence[Combination]) -> tuple[str, ...]:
    """The criteria of the models' fits that these combinations rank by."""
    return tuple(sorted({name for each in combinations for name in each.criteria if name not in OF_BACKTEST}))


def build_combiner(name: str, options: Mapping[str, Any] | None = None) -> Combiner:
    if name not in COMBINERS:
        raise unknown_name("combiner", name, COMBINERS)
    return COMBINERS[name].parse(options or {}, kind=f"{name} option")


def largest_family(members: Sequence[Member]) -> list[bool]:
    """Which members belong to the largest family, if it has two or more."""
    families = Counter(sorted(member.model.family for member in members if member.model.family)).most_common(1)
    return [any(member.model.family == name and size > 1 for name, size in families) for member in members]


def _named_combiner(
    entry: str | Mapping[str, Any], settings: ForecastSettings, members: Sequence[Member]
) -> tuple[str, Combiner]:
    """A combiner and its name. It inherits the run's cost, and its lack of a backtest, unless it says otherwise."""
    chosen = configured(entry, "combiner")
    fields = COMBINERS[chosen.base].model_fields if chosen.base in COMBINERS else {}
    inherited: dict[str, Any] = {}
    if "under_cost" in fields and "bias" not in chosen.options:
        inherited["under_cost"] = settings.under_cost
    if "train" in fields and settings.origins == 0:
        inherited["train"] = "in_sample"
    combiner = build_combiner(chosen.base, {**inherited, **chosen.options})
    names = [member.name for member in members]
    for name in sorted(combiner.named_members.difference(names)):
        raise unknown_name(f"member in the options of {chosen.name}:", name, names)
    return chosen.name, combiner
