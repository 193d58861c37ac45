"""The plan of a run: its settings, with all that they left open decided from the data."""

from dataclasses import dataclass
from typing import Any

from lpf_core.backtest.cube import AUTO, BENCHMARK, Cube
from lpf_core.backtest.schedule import Schedule
from lpf_core.models.base import QuantileModel
from lpf_core.models.member import EVERY_CLASS, Member
from lpf_core.panel.calendar import Calendar
from lpf_core.settings import Settings


@dataclass(frozen=True)
class Pretrained:
    """A pretrained model beside the members. Each of the series `tried` is forecast from `trials` past origins."""

    name: str
    model: QuantileModel[Any]
    tried: tuple[str, ...]
    trials: int


@dataclass(frozen=True)
class Plan:
    """What a run will do. `members` are sorted by name, so the order in which they were listed changes nothing."""

    settings: Settings
    calendar: Calendar
    season_length: int
    schedule: Schedule
    members: tuple[Member, ...]
    lead_times: tuple[int, ...]  # of the settings and the items
    fitted_origins: tuple[int, ...]  # those whose in-sample fitted values are needed
    fit_criteria: tuple[str, ...]  # such as aicc, as far as a pool or a combiner ranks by them
    sample_size: int
    batch_size: int
    batches: range
    sample_batches: range  # of the sample alone, which then goes through the steps first; none in a small run
    workers: int
    processes: int  # that the workers compute in; 0 where starting them would not pay
    pretrained: Pretrained | None = None
    borrows_seasons: bool = True
    has_drivers: bool = False
    order_spans: tuple[int, ...] = ()  # the periods that bear on an order; none where only safety stock is asked for
    all_on_paths: bool = False  # whether every order comes from paths of demand
    has_overrides: bool = False
    outside_sources: tuple[str, ...] = ()

    @property
    def horizon(self) -> int:
        return self.schedule.horizon

    @property
    def pooled(self) -> tuple[Member, ...]:
        return tuple(member for member in self.members if member.pooled)

    @property
    def error_steps(self) -> list[int]:
        """The steps whose error distributions are kept. One beyond the horizon stands for the last."""
        wanted = self.settings.error_steps or (1, (self.horizon + 1) // 2, self.horizon)
        return sorted({min(step, self.horizon) for step in wanted})

    def studied(self, cube: Cube) -> tuple[str, ...]:
        """The methods whose error distributions and inventory are studied."""
        wanted = self.settings.studied_methods or ("all" if self.settings.preset == "full" else AUTO)
        return cube.methods if wanted == "all" else (BENCHMARK, AUTO)

    def describe(self) -> str:
        horizon = f"Horizon {self.horizon}" + ("" if self.settings.horizon else " (chosen; set --horizon)")
        season = f"season length {self.season_length}"
        season += "" if self.settings.season_length else " (chosen; set --season-length)"
        origins = self.schedule.origins
        refit_every = self.schedule.refit_every
        backtest = f"{origins} backtest origins, refitted every {refit_every}" if origins else "no backtest"
        models = f"{len(self.pooled)} model{'s' * (len(self.pooled) > 1)}"
        if any(member.classes != EVERY_CLASS for member in self.pooled):
            models += ", each for the classes of series that it suits"
        if self.pretrained:
            models += f", and {self.pretrained.name} for the quantiles"
        text = f"{horizon}, {season}, {backtest}, {models}."
        if origins and (longest := max(self.lead_times)) > max(origins / 2, self.horizon):
            text += f" A lead time of {longest} has few backtest errors: --origins {2 * longest} would give it more."
        return text


def has_backtest(plan: Plan) -> bool:
    return plan.schedule.origins > 0
