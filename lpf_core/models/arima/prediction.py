"""The fitted values and forecasts of a seasonal ARIMA model."""

from lpf_core.models.arima.kalman import AR, MEAN, PARAMETERS, PREDICTIONS, SLOTS, STATE, run_filter
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.numeric.lanes import store


@kernel(_nrt=False, fastmath={"contract"})
def predict(
    values: Floats,
    starts: Ints,
    ends: Ints,
    season: int,
    model: tuple[Ints, Ints, Floats],
    room: tuple[Floats, Floats],
    fitted: Floats,
    forecasts: Floats,
) -> None:
    """Fills `forecasts`, and `fitted` unless it is empty. `model` is the lags of differences, orders and parameters."""
    lags, orders, parameters = model
    series, tables = room
    state = tables[STATE, :, 0]
    place = 0
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        mean = parameters[window, MEAN]
        end = len(y) + forecasts.shape[1]
        lost = 0
        for t in range(len(y)):
            series[t] = y[t]
        for lag in lags[window]:
            lost += lag
            for t in range(len(y) - 1, lost - 1 if lag else len(y), -1):
                series[t] -= series[t - lag]
        for slot in range(SLOTS):
            store(tables[PARAMETERS], slot, parameters[window, slot])
        degree = run_filter(series[lost : len(y)], orders[window], season, tables)
        for t in range(lost, len(y) if len(fitted) else 0):
            fitted[place + t] = y[t] - series[t] + mean + tables[PREDICTIONS, t - lost, 0]
        place += len(y)
        for t in range(len(y), end):
            predicted = state[0]
            series[t] = mean + predicted
            for j in range(degree):
                state[j] = state[j + 1] - tables[AR, j + 1, 0] * predicted
        for lag in lags[window, ::-1]:
            for t in range(lost, end if lag else 0):
                series[t] += series[t - lag]
            lost -= lag
        for step in range(forecasts.shape[1]):
            forecasts[window, step] = series[len(y) + step]
