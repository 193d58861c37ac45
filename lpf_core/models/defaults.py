"""The members of each preset."""

from lpf_core.models.boosted_trees import BOOSTED_TREES, BoostedTrees
from lpf_core.models.member import EVERY_CLASS, Member
from lpf_core.models.registry import build_model, built_in_names
from lpf_core.panel.classes import HARD, INTERMITTENT, SEASONAL, SHORT, SMOOTH
from lpf_core.panel.cycles import WEEKS_A_YEAR

_REGULAR = (SMOOTH, SEASONAL, HARD)
SERIES_FOR_A_PANEL = 30

# The classes of series that each default member is fitted to.
_DEFAULT = {
    "lp_ar": (*_REGULAR, INTERMITTENT),
    "goal_ar": (*_REGULAR, INTERMITTENT),
    "panel_ar": _REGULAR,
    "ets_weighted": (*_REGULAR, INTERMITTENT),
    "arima": _REGULAR,
    "damped": _REGULAR,
    "dynamic_theta": _REGULAR,
    "log_theta": _REGULAR,
    "decomposition": (*_REGULAR, INTERMITTENT),
    "tsb": (INTERMITTENT,),
    "imapa": (INTERMITTENT,),
    "historical_average": (INTERMITTENT,),
    "naive": (SHORT,),
    "ses": (SHORT,),
}


# In daily data the panel regression does the work of the autoregressions, but for slow movers.
_DAILY = _DEFAULT | {"panel_ar": (), "lp_ar": (), "goal_ar": (INTERMITTENT,), "panel_regression": _REGULAR}
# The level of a noisy daily series comes back after a promotion, so its average serves better than a trend. It takes a
# backtest to show which series do have a trend, and must give the average no weight.
_BACKTESTED_DAILY = _DAILY | {"damped": (SMOOTH, SEASONAL), "historical_average": (HARD, INTERMITTENT)}
_PRIOR_WEIGHTS = {"panel_regression": 3.0}  # it errs otherwise than the other members, who are much alike


def default_members(season_length: int, series: int, by_days: bool = False, backtested: bool = True) -> list[Member]:
    daily = _BACKTESTED_DAILY if backtested else _DAILY
    # One model finds the year in its own way, which is a second opinion on the seasonal indices.
    second_opinion = "arima" if season_length == WEEKS_A_YEAR else "panel_regression"
    members = [
        Member(name, build_model(name), classes, True, name == second_opinion, _PRIOR_WEIGHTS.get(name, 1.0))
        for name, classes in (daily if by_days else _DEFAULT).items()
        if classes and (name != "panel_ar" or series >= SERIES_FOR_A_PANEL)
    ]
    return _that_can_run(members, season_length)


def trees_member() -> Member:
    """The boosted trees, which join the models of a panel with drivers."""
    return Member(BOOSTED_TREES, BoostedTrees(), (*_REGULAR, INTERMITTENT))


def full_members(season_length: int) -> list[Member]:
    models = [pair for name in every_model_name() for pair in build_model(name).members(name).items()]
    return _that_can_run([Member(name, model, EVERY_CLASS) for name, model in models], season_length)


def every_model_name() -> list[str]:
    """The models that need no extra package."""
    return [name for name in built_in_names() if name not in ("chronos", "statsforecast")]


def _that_can_run(members: list[Member], season_length: int) -> list[Member]:
    return [member for member in members if season_length > 1 or not member.model.needs(1).cycles]
