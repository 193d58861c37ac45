"""Every model by name. A model's module is imported only when the model is used."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from lpf_core.errors import InputError, unknown_name
from lpf_core.models.base import Model

ENTRY_POINT_GROUP = "lpforecast.models"

_BUILT_IN = {
    "lp_ar": "autoregression:LpAutoregression",
    "goal_ar": "autoregression:GoalAutoregression",
    "ols_ar": "autoregression:OlsAutoregression",
    "panel_ar": "panel_ar.model:PanelAutoregression",
    "panel_regression": "panel_regression.model:PanelRegression",
    "naive": "naive:Naive",
    "seasonal_naive": "naive:SeasonalNaive",
    "naive2": "naive:AdjustedNaive",
    "drift": "naive:Drift",
    "historical_average": "naive:HistoricalAverage",
    "moving_average": "averages:MovingAverage",
    "weighted_moving_average": "averages:WeightedMovingAverage",
    "adaptive_smoothing": "averages:AdaptiveSmoothing",
    "ses": "ets.smoothing:Ses",
    "holt": "ets.smoothing:Holt",
    "damped": "ets.smoothing:Damped",
    "shd": "means:SesHoltDamped",
    "theta": "theta:Theta",
    "log_theta": "theta:LogTheta",
    "dynamic_theta": "dynamic_theta:DynamicTheta",
    "ces": "ces:ComplexSmoothing",
    "holt_winters": "ets.model:HoltWinters",
    "ets": "ets.model:Ets",
    "ets_weighted": "ets.model:WeightedEts",
    "ets_forms": "ets.model:EtsForms",
    "bagged_ets": "ets.bagged:BaggedEts",
    "mapa": "ets.mapa:Mapa",
    "arima": "arima.model:Arima",
    "ar": "arima.model:PureAutoregression",
    "ets_arima": "means:EtsArima",
    "croston": "intermittent:Croston",
    "sba": "intermittent:Sba",
    "tsb": "intermittent:Tsb",
    "imapa": "intermittent:Imapa",
    "decomposition": "decomposition.model:Decomposition",
    "chronos": "chronos:Chronos",
    "statsforecast": "statsforecast:StatsForecast",
}


def built_in_names() -> list[str]:
    return list(_BUILT_IN)


def model_names() -> list[str]:
    return list(_BUILT_IN | _from_other_packages())


def model_class(name: str) -> type[Model[Any]]:
    if name in _BUILT_IN:
        return EntryPoint(name, f"lpf_core.models.{_BUILT_IN[name]}", ENTRY_POINT_GROUP).load()
    if name not in _from_other_packages():
        raise unknown_name("model", name, model_names())
    entry = _from_other_packages()[name]
    try:
        return entry.load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"Model {name!r} ({entry.value}) does not load: {error}. Reinstall its package.") from error


def build_model(name: str, options: Mapping[str, Any] | None = None) -> Model[Any]:
    return model_class(name).parse(options or {}, kind=f"{name} option")


@cache
def _from_other_packages() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
