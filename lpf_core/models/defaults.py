"""The members of each preset."""

from lpf_core.models.boosted_trees import BOOSTED_TREES, BoostedTrees
from lpf_core.models.member import EVERY_CLASS, Member
from lpf_core.models.registry import build_model, built_in_names
from lpf_core.panel.classes import HARD, INTERMITTENT, SEASONAL, SHORT, SMOOTH
from lpf_core.panel.cycles import WEEK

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


# In weekly data the panel regression does the work of the panel autoregression, and in daily data of all three.
_WEEKLY = {name: classes for name, classes in _DEFAULT.items() if name != "panel_ar"}
_DAILY = _WEEKLY | {"lp_ar": (INTERMITTENT,), "goal_ar": (INTERMITTENT,)}
_PANEL_WEIGHT = 3.0  # it errs otherwise than the other members, who are much alike


def default_members(season_length: int, series: int, by_days_or_weeks: bool = False) -> list[Member]:
    if not by_days_or_weeks:
        names = [name for name in _DEFAULT if name != "panel_ar" or series >= SERIES_FOR_A_PANEL]
        return _that_can_run([Member(name, build_model(name), _DEFAULT[name]) for name in names], season_length)
    is_weekly = season_length > WEEK
    # Two models can find the year in their own way, which is a second opinion on the seasonal indices.
    members = [
        Member(name, build_model(name), classes, sees_seasons=is_weekly and name == "arima")
        for name, classes in (_WEEKLY if is_weekly else _DAILY).items()
    ]
    regression = build_model("panel_regression")
    return [*members, Member("panel_regression", regression, _REGULAR, sees_seasons=True, prior_weight=_PANEL_WEIGHT)]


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
