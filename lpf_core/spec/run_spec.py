"""The specification of a run's forecast: its settings, with all that they left open decided from the data."""

from dataclasses import dataclass, field
from typing import Any

from lpf_core.models.base import QuantileModel, learns_across_series
from lpf_core.models.member import EVERY_CLASS, Member
from lpf_core.panel.calendar import Calendar
from lpf_core.settings import ForecastSettings
from lpf_core.spec.schedule import Schedule


@dataclass(frozen=True)
class Pretrained:
    """A pretrained model beside the members. Each of the series `tried` is forecast from `trials` past origins."""

    name: str
    model: QuantileModel[Any]
    tried: tuple[str, ...]
    trials: int


@dataclass(frozen=True)
class RunSpec:
    """How the series, or the groups of a hierarchy, are forecast. It holds nothing that is learned.

    `members` are sorted by name, so the order in which they were listed changes nothing.
    """

    settings: ForecastSettings
    calendar: Calendar
    season_length: int
    schedule: Schedule
    members: tuple[Member, ...]
    fitted_origins: tuple[int, ...]  # those whose in-sample fitted values are needed
    fit_criteria: tuple[str, ...]  # such as aicc, as far as a pool or a combiner ranks by them
    sample_size: int
    workers: int = field(compare=False)  # no result depends on it
    pretrained: Pretrained | None = None
    borrows_seasons: bool = True
    outside_sources: tuple[str, ...] = ()
    model_versions: dict[str, str] = field(default_factory=dict)  # of the packages and weights from outside lpf

    @property
    def horizon(self) -> int:
        return self.schedule.horizon

    @property
    def pooled(self) -> tuple[Member, ...]:
        return tuple(member for member in self.members if member.pooled)

    @property
    def obstacle_to_updates(self) -> str | None:
        """What needs the whole backtest in every run, if anything does."""
        settings = self.settings
        if settings.studies_all_methods or settings.choose_by != "accuracy":
            return "all methods are compared"
        if settings.published_method not in (None, "auto", *(member.name for member in self.members)):
            return f"the combination {settings.published_method} is published"
        for member in self.members:
            if learns_across_series(member.model) and not member.model.is_storable:
                return f"what {member.name} learns across series cannot be stored"
        return None

    @property
    def stores_estimates(self) -> bool:
        return (self.settings.retrain_after or 1) > 1 and not self.obstacle_to_updates

    @property
    def error_steps(self) -> list[int]:
        """The steps whose error distributions are kept. One beyond the horizon stands for the last."""
        wanted = self.settings.error_steps or (1, (self.horizon + 1) // 2, self.horizon)
        return sorted({min(step, self.horizon) for step in wanted})

    def describe(self) -> str:
        horizon = f"Horizon {self.horizon}"
        if not self.settings.horizon:
            horizon += " (chosen; set --horizon)"
        season = f"season length {self.season_length}"
        if not self.settings.season_length:
            season += " (chosen; set --season-length)"
        backtest = "no backtest"
        if self.schedule.origins:
            backtest = f"{self.schedule.origins} backtest origins, refitted every {self.schedule.refit_every}"
        models = "1 model" if len(self.pooled) == 1 else f"{len(self.pooled)} models"
        if any(member.classes != EVERY_CLASS for member in self.pooled):
            models += ", each for the classes of series that it suits"
        if self.pretrained:
            models += f", and {self.pretrained.name} for the quantiles"
        return f"{horizon}, {season}, {backtest}, {models}."


def has_backtest(spec: RunSpec) -> bool:
    return spec.schedule.origins > 0
