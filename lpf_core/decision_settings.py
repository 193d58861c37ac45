"""The settings for intervals, safety stock and the inventory simulation."""

from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from lpf_core.options import Options, one_or_several

MAX_LEAD_TIME = 1_000
LEAST_SERVICE_LEVEL, MOST_SERVICE_LEVEL = 0.01, 0.9999
STANDARD_LEVELS = (80.0, 95.0)

Policy = Literal["order_up_to", "min_max", "fixed_lot"]
POLICIES: tuple[Policy, ...] = get_args(Policy)


def _sorted_once(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not values:
        raise ValueError("give at least one value")
    return tuple(sorted(set(values)))


def _service_level(share: float) -> float:
    if not LEAST_SERVICE_LEVEL <= share <= MOST_SERVICE_LEVEL:
        raise ValueError(f"give a share from {LEAST_SERVICE_LEVEL} to {MOST_SERVICE_LEVEL}, such as 0.95 for 95%")
    return share


def _interval_level(percent: float) -> float:
    if not 1 <= percent <= 99.99:
        raise ValueError("give a percentage from 1 to 99.99, such as 90")
    return round(percent, 2)


_SPLIT, _SORT = BeforeValidator(one_or_several), AfterValidator(_sorted_once)
Periods = Annotated[tuple[Annotated[int, Field(ge=1, le=MAX_LEAD_TIME)], ...], _SPLIT, _SORT]
ServiceLevels = Annotated[tuple[Annotated[float, AfterValidator(_service_level)], ...], _SPLIT, _SORT]
IntervalLevels = Annotated[tuple[Annotated[float, AfterValidator(_interval_level)], ...], _SPLIT, _SORT]
Policies = Annotated[tuple[Policy, ...], _SPLIT, _SORT]


class DecisionSettings(Options):
    levels: IntervalLevels = Field(
        STANDARD_LEVELS, description="Interval levels in percent, such as 50,99. 80 and 95 are always given."
    )
    lead_time: Periods = Field(
        (1,), description="Periods that an order must cover, the review period included; one or several."
    )
    service_level: ServiceLevels = Field(
        (0.95,), description="The chance that stock covers the lead time, such as 0.95; one or several."
    )
    choose_by: Literal["accuracy", "risk", "inventory"] = Field(
        "accuracy",
        description="What to publish: the learned combination, or the method with the best risk measure or RMS.",
    )
    studied_methods: Literal["auto", "all"] | None = Field(
        None, description="Whose errors and stock to study: auto (beside naive2) or all. Default: by the preset."
    )
    error_steps: Periods | None = Field(
        None, description="The steps whose error distributions are kept. Default: the first, middle and last."
    )
    policies: Policies | None = Field(
        None, description="Rules to simulate: order_up_to, min_max (s,S), fixed_lot (r,nQ). Default: by the preset."
    )
    lot_periods: float = Field(
        2.0, gt=0, description="The lot of min_max and fixed_lot in periods of mean demand, where an item has none."
    )
    returns: bool = Field(False, description="Let simulated order_up_to orders go below zero.")
    holding_cost: float = Field(1.0, gt=0, description="The cost of holding a unit for a period, in the simulation.")
    backlog_cost: float | None = Field(
        None, gt=0, description="The cost of owing a unit for a period. Default: what the service level implies."
    )

    @property
    def longest_lead_time(self) -> int:
        return max(self.lead_time)

    @property
    def interval_levels(self) -> tuple[float, ...]:
        """The standard levels, then the others."""
        return (*STANDARD_LEVELS, *(level for level in self.levels if level not in STANDARD_LEVELS))
