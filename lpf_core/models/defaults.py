"""The members of each preset."""

from lpf_core.models.member import EVERY_CLASS, Member
from lpf_core.models.registry import build_model, built_in_names


def default_members(season_length: int) -> list[Member]:
    return [Member(name, build_model(name), EVERY_CLASS) for name in ("naive2", "drift", "ses", "damped", "theta")]


def every_model_name() -> list[str]:
    return [name for name in built_in_names() if name != "statsforecast"]
