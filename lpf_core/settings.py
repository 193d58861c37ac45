"""The settings of a run. Each has one name: as a keyword, in lpf.toml and, with dashes, as a flag."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from math import prod
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from lpf_core.errors import InputError
from lpf_core.ingest.driver_kinds import DriverKind
from lpf_core.ingest.extra_columns import ExtraColumns, plain_heading
from lpf_core.options import Options, one_or_several
from lpf_core.panel.calendar import normal_freq
from lpf_core.tables import RESULT_TABLES

MAX_HORIZON = 1_000
MAX_ORIGINS = 1_000
MAX_SEASON_LENGTH = 10_000
MAX_LEAD_TIME = 1_000
LEAST_SERVICE_LEVEL = 0.01
MOST_SERVICE_LEVEL = 0.9999
STANDARD_LEVELS = (80.0, 95.0)

Policy = Literal["order_up_to", "min_max", "fixed_lot"]
POLICIES: tuple[Policy, ...] = get_args(Policy)
Reconciliation = Literal["bottom_up", "goal_program", "mint_diagonal", "mint_shrunk"]
RECONCILIATIONS: tuple[Reconciliation, ...] = get_args(Reconciliation)
TARGET_SETTINGS = ("service_level", "fill_rate", "shortage_cost")  # each says how much to order, so one is enough
_SERVICE_LEVEL = (0.95,)
_MOST_LEVELS = 64
_NOT_KEYS = {"", "y", "mean", "run_id", "total", "value", "factor", "reason", "row", "status", "before", "after"}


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


def _quantile_level(share: float) -> float:
    if not 0.0001 <= share <= 0.9999:
        raise ValueError("give a share from 0.0001 to 0.9999, such as 0.9")
    return share


def _bounds_from_text(given: Any) -> Any:
    """Flags give `price=-5:0`, and the file a table."""
    if isinstance(given, dict):
        return given
    entries = (str(entry).rpartition("=") for entry in one_or_several(given))
    return {name.strip(): span.split(":") for name, _, span in entries}


def _kinds_from_text(given: Any) -> Any:
    """Flags give `tariff=price`, and the file a table."""
    if isinstance(given, dict):
        return given
    entries = [str(entry).rpartition("=") for entry in one_or_several(given)]
    if not all(name for name, _, _ in entries):
        raise ValueError("give each driver with its kind, such as tariff=price")
    return {name.strip(): kind.strip() for name, _, kind in entries}


def _day(given: Any) -> Any:
    if isinstance(given, datetime):
        return given.date()
    if isinstance(given, str) and not re.fullmatch(r"\d{4}-\d\d-\d\d.*", given):
        raise ValueError("give the day as year-month-day, such as 2026-01-05")
    return given[:10] if isinstance(given, str) else given


def _columns_from_text(given: Any) -> Any:
    """Flags give `items.on_hand=Free stock`, and the file a table for each input table."""
    if isinstance(given, dict):
        return given
    found: dict[str, dict[str, list[str]]] = {}
    for entry in [given] if isinstance(given, str) else given:
        match = re.fullmatch(r"\s*([\w-]+)\.([^=]+)=(.+)", str(entry), re.DOTALL)
        if not match:
            raise ValueError('give the table, the field and the heading, such as items.on_hand="Free stock"')
        table, field, heading = match.groups()
        found.setdefault(table.replace("-", "_"), {}).setdefault(field.strip(), []).append(heading)
    return found


def _chains(hierarchy: str | None) -> tuple[tuple[str, ...], ...]:
    return () if hierarchy is None else tuple(tuple(map(str.strip, each.split("/"))) for each in hierarchy.split("*"))


def _ordered(span: tuple[float, float]) -> tuple[float, float]:
    if not span[0] <= span[1]:
        raise ValueError("give the least effect and then the greatest, such as price=-5:0 or {price = [-5, 0]}")
    return span


_SPLIT = BeforeValidator(one_or_several)
_SORT = AfterValidator(_sorted_once)
Periods = Annotated[tuple[Annotated[int, Field(ge=1, le=MAX_LEAD_TIME)], ...], _SPLIT, _SORT]
ServiceLevels = Annotated[tuple[Annotated[float, AfterValidator(_service_level)], ...], _SPLIT, _SORT]
IntervalLevels = Annotated[tuple[Annotated[float, AfterValidator(_interval_level)], ...], _SPLIT, _SORT]
QuantileLevels = Annotated[
    tuple[Annotated[float, AfterValidator(_quantile_level)], ...],
    _SPLIT,
    AfterValidator(lambda levels: tuple(sorted(set(levels)))),
]
Policies = Annotated[tuple[Policy, ...], _SPLIT, _SORT]
Names = Annotated[tuple[str, ...], BeforeValidator(one_or_several)]
Bounds = Annotated[
    dict[str, Annotated[tuple[float, float], AfterValidator(_ordered)]], BeforeValidator(_bounds_from_text)
]
DriverKinds = Annotated[dict[str, DriverKind], BeforeValidator(_kinds_from_text)]
_Headings = Annotated[tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]
NamedColumns = Annotated[dict[str, dict[str, _Headings]], BeforeValidator(_columns_from_text)]
# A name, or a table that configures one: {name = "mine", model = "lp_ar", order = 6}.
Entries = Annotated[tuple[str | dict[str, Any], ...], BeforeValidator(one_or_several)]


class ForecastSettings(Options):
    """The settings of the first half of a run: what to forecast, and how."""

    levels: IntervalLevels = Field(
        STANDARD_LEVELS, description="Interval levels in percent, such as 50,99. 80 and 95 are always given."
    )
    quantiles: QuantileLevels = Field((), description="Quantiles to publish, such as 0.1,0.5,0.9. Default: none.")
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
    horizon: int | None = Field(
        None, ge=1, le=MAX_HORIZON, description="Periods to forecast. Default: by the frequency."
    )
    season_length: int | None = Field(
        None, ge=1, le=MAX_SEASON_LENGTH, description="Periods in a season; 1 for none. Default: by the frequency."
    )
    freq: str | None = Field(
        None,
        description="The frequency, such as 1h, 1d, 1w, 1mo, 1q, 1y, 4-4-5, semi-monthly, ten-day or mon+wed+fri. "
        "Default: inferred.",
    )
    week_ending: bool | None = Field(
        None, description="Whether weekly rows are dated by their last day. Default: if their heading says so."
    )
    gaps: Literal["interpolate", "zero"] | None = Field(
        None, description="What a period with no value means. Default: chosen from the data."
    )
    duplicates: Literal["sum", "mean", "last"] | None = Field(
        None, description="How to merge rows for one series and period. Default: they are refused."
    )
    in_stock: str | None = Field(
        None, description="A column that is true or false, or the share of the period with stock. Default: none."
    )
    drivers: Names = Field((), description="Columns that move demand and are known ahead, such as price,promo.")
    driver_kinds: DriverKinds = Field(
        {},
        description="What a driver is, such as tariff=price: price, rival_price, share, number or category. "
        "Default: by its name and values.",
    )
    holidays: str | None = Field(
        None, description="Whose public holidays: a country (IT), a region (DE-BY), or a column that holds one."
    )
    effect_bounds: Bounds = Field({}, description="The least and greatest effect of drivers, such as price=-5:0.")
    hierarchy: str | None = Field(
        None, description='Key columns whose totals must add up: / nests and * crosses, as in "region/shop * brand".'
    )
    reconciliation: Literal["auto", Reconciliation] = Field(
        "auto", description="How the totals are made to add up. `auto` blends the others by their backtest."
    )
    outliers: Literal["limit", "keep"] = Field(
        "limit", description="Whether a one-off huge value is limited before the models see it, or kept."
    )
    preset: Literal["default", "full"] = Field(
        "default", description="`full` runs all models, pools and combiners, as a study."
    )
    models: Entries | None = Field(
        None, description="The models to fit; `lpf models` lists them, and `default` stands for those of the preset."
    )
    pools: Names | None = Field(None, description="The pools to form of the models. Default: by the preset.")
    combiners: Entries | None = Field(None, description="The combiners to try on each pool. Default: by the preset.")
    published_method: str | None = Field(
        None, description="A method of the leaderboard to publish as `auto`. Default: the learned combination."
    )
    origins: int | None = Field(
        None, ge=0, le=MAX_ORIGINS, description="Past periods to forecast from; 0 for no backtest. Default: by horizon."
    )
    refit_every: int | None = Field(
        None, ge=1, description="Origins between refits; models are only updated between. Default: half the origins."
    )
    retrain_after: int | None = Field(
        None,
        ge=1,
        description="New periods after which everything is estimated again. Until then, a run whose sales have only "
        "grown is an update. Default: every time.",
    )
    keep_backtests: Literal["auto", "all"] = Field("auto", description="The methods whose backtests are kept.")
    under_cost: float | None = Field(
        None, gt=0, description="The cost of a unit short, in units over. Above 1 it raises the published forecast."
    )
    non_negative: bool = Field(True, description="Give no negative forecast to a series that was never negative.")
    batch_size: int | None = Field(None, ge=1, description="Series in a batch. Default: by their size.")

    @field_validator("freq")
    @classmethod
    def _known_freq(cls, freq: str | None) -> str | None:
        if freq is not None:
            normal_freq(freq)
        return freq

    @field_validator("drivers")
    @classmethod
    def _other_columns(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in {"unique_id", "ds", "y", ""}.intersection(names):
            raise ValueError(f"{name!r} is no driver: name columns beside the id, the date and the value")
        return tuple(dict.fromkeys(names))

    @field_validator("hierarchy")
    @classmethod
    def _distinct_keys(cls, text: str | None) -> str | None:
        chains = _chains(text)
        keys = [key.lower() for chain in chains for key in chain]
        for key in (
            _NOT_KEYS.union(each.name for each in RESULT_TABLES["group_forecasts"].columns)
            .union(["unique_id"])
            .intersection(keys)
        ):
            raise ValueError(
                f"{key!r} cannot be a key: name columns such as region/shop, and rename one that is called so"
            )
        if len(set(keys)) < len(keys) or prod(len(chain) + 1 for chain in chains) > _MOST_LEVELS:
            raise ValueError(f"name each key once, and cross no more of them than make {_MOST_LEVELS} levels")
        return text

    @property
    def hierarchy_chains(self) -> tuple[tuple[str, ...], ...]:
        """The keys that nest, for each set of them that is crossed with the others."""
        return _chains(self.hierarchy)

    @property
    def holiday_column(self) -> str | None:
        """The column that `holidays` names, unless it is the code of a country or a region."""
        return None if re.fullmatch(r"([A-Za-z]{2}|[A-Z]{3})(-.+)?", self.holidays or "no") else self.holidays

    @property
    def hierarchy_keys(self) -> list[str]:
        return [key for chain in self.hierarchy_chains for key in chain]

    @property
    def labels(self) -> dict[str, str]:
        """The columns that describe a series and that a setting names, each with that setting."""
        labels = dict.fromkeys(self.hierarchy_keys, "hierarchy")
        if self.holiday_column:
            labels[self.holiday_column] = "holidays (or give a country's code, such as IT)"
        return labels

    def extra_columns(self, possible_keys: Iterable[str] = ()) -> ExtraColumns:
        """The columns of the sales that these settings need, and the `possible_keys`, which the sales may lack."""
        # Checked only here, as commands that read no sales see lpf.toml without the flag --drivers.
        for name in sorted(self.driver_kinds.keys() - set(self.drivers)):
            raise InputError(f"driver_kinds has {name!r}, which is no driver. Correct it, or name it in drivers too.")
        possible = set(possible_keys)
        labels = {name: setting for name, setting in self.labels.items() if name not in possible}
        named = {plain_heading(name) for name in (*labels, *self.drivers, self.in_stock or "")}
        optional = sorted({plain_heading(name) for name in possible} - named)
        return ExtraColumns(self.drivers, tuple(labels.items()), tuple(optional), tuple(self.driver_kinds.items()))

    @property
    def interval_levels(self) -> tuple[float, ...]:
        """The standard levels, then the others."""
        return (*STANDARD_LEVELS, *(level for level in self.levels if level not in STANDARD_LEVELS))

    @property
    def studies_all_methods(self) -> bool:
        if self.studied_methods:
            return self.studied_methods == "all"
        return self.preset == "full"


class PlanSettings(Options):
    """The settings of the second half: for what lead times, service and costs to stock and order."""

    lead_time: Periods = Field(
        (1,), description="Periods that an order must cover, the review period included; one or several."
    )
    service_level: ServiceLevels = Field(
        _SERVICE_LEVEL, description="The chance that stock covers the lead time, such as 0.95; one or several."
    )
    fill_rate: Annotated[float, AfterValidator(_service_level)] | None = Field(
        None, description="The share of demand to meet from stock, such as 0.98, in place of a service level."
    )
    shortage_cost: float | None = Field(
        None, gt=0, description="The cost of a unit lost, or owed for a period. It replaces the service level."
    )
    shortage: Literal["backlog", "lost"] = Field("backlog", description="Whether demand that finds no stock waits.")
    budget: float | None = Field(None, ge=0, description="The most that all orders of the run may cost, by unit_cost.")
    policies: Policies | None = Field(
        None, description="Rules to simulate: order_up_to, min_max (s,S), fixed_lot (r,nQ). Default: by the preset."
    )
    lot_periods: float = Field(
        2.0, gt=0, description="The lot of min_max and fixed_lot in periods of mean demand, where an item has none."
    )
    returns: bool = Field(False, description="Let simulated order_up_to orders go below zero.")
    holding_cost: float = Field(1.0, gt=0, description="The cost of holding a unit for a period.")
    backlog_cost: float | None = Field(
        None, gt=0, description="The cost of owing a unit for a period. Default: what the service level implies."
    )

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if sum(map(bool, (self.fill_rate, self.shortage_cost, self.service_level != _SERVICE_LEVEL))) > 1:
            raise InputError("service_level, fill_rate and shortage_cost each say how much to order. Give only one.")
        return self


class Settings(PlanSettings, ForecastSettings):
    """What to forecast and how, and for what lead times and service."""

    as_of: Annotated[date | None, BeforeValidator(_day)] = Field(
        None,
        description="The day at whose start stock is counted, such as 2026-01-05. Sales from it on are not used. "
        "Default: the day after the sales.",
    )
    where: str | None = Field(
        None, description="An SQL condition on the rows of the sales, such as \"Status <> 'Cancelled'\"."
    )
    columns: NamedColumns = Field(
        {}, description='Which heading holds a field of an input table, such as items.on_hand="Free stock".'
    )
    attributes: Names = Field(
        (), description="Columns of the items that say which are alike, such as brand,description. For launches."
    )
    max_age_days: int | None = Field(
        None, ge=0, description="The most days that the last sale may lie before today. Default: any number."
    )
    strict: bool = Field(False, description="Refuse the rows of the input that would be set aside.")
    workers: int | None = Field(None, ge=1, description="Batches worked on at once. Default: one for each core.")
    runner: Literal["threads", "dask"] = Field("threads", description="Where the flow's tasks run.")
    store: Path = Field(Path("lpf_store"), description="The folder that holds the runs and the warehouse.")

    @property
    def of_forecast(self) -> ForecastSettings:
        return ForecastSettings.model_construct(**{name: getattr(self, name) for name in ForecastSettings.model_fields})

    @property
    def of_plan(self) -> PlanSettings:
        return PlanSettings.model_construct(**{name: getattr(self, name) for name in PlanSettings.model_fields})

    @property
    def of_simulation(self) -> PlanSettings:
        """The settings under which methods are compared by their stock: a service level, and demand that waits."""
        wanted = self.policies or (POLICIES if self.preset == "full" else POLICIES[:1])
        policies = tuple(policy for policy in POLICIES if policy in wanted)
        plain = {"fill_rate": None, "shortage_cost": None, "shortage": "backlog", "budget": None}
        return self.of_plan.model_copy(update={"policies": policies, **plain})
