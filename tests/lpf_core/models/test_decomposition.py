import numpy as np
import pytest
from scipy.optimize import linprog
from statsmodels.tsa.seasonal import seasonal_decompose

from lpf_core.errors import InputError
from lpf_core.models.decomposition.extraction import Season, extract
from lpf_core.models.decomposition.filters import detrend, smooth_cycles
from lpf_core.models.decomposition.linear_program import decompose
from lpf_core.models.registry import build_model
from lpf_core.panel.windows import Windows


def forecast(y, season, horizon, **options):
    model, windows = build_model("decomposition", options), Windows.of([y], season)
    estimates = model.fit(windows)
    return model.forecast(estimates, windows, horizon)[0], model.forms(estimates)[0]


@pytest.mark.parametrize("period", [2, 7, 12])
def test_the_trend_is_the_centred_moving_average_and_straight_at_the_ends(period):
    y, inside = np.random.default_rng(0).normal(size=45), slice(period // 2, -(period // 2))
    expected = y - seasonal_decompose(y, period=period).trend
    np.testing.assert_allclose(detrend(Windows.of([y]), period)[inside], expected[inside])
    np.testing.assert_allclose(detrend(Windows.of([3 + 2 * np.arange(2.0 * period)]), period), 0, atol=1e-12)


@pytest.mark.parametrize("own_weight", [0.0, 0.5, 1.0])
def test_cycles_are_averaged_with_geometric_weights(own_weight):
    y = np.random.default_rng(0).normal(size=23)
    apart = abs(np.arange(23)[:, None] - np.arange(23))
    weights = np.where(apart == 0, own_weight, (apart % 5 == 0) * 0.7 ** (apart / 5))
    smooth = smooth_cycles(Windows.of([y]), 5, np.array([0.7]), own_weight)
    np.testing.assert_allclose(smooth, weights @ y / weights.sum(axis=1))


@pytest.mark.parametrize(
    ("short", "long", "length", "options"),
    [(24, 168, 901, {}), (7, 365, 1300, {}), (5, 31, 203, {"seasons": [31, 5], "rest": "ses", "log": False})],
)
def test_two_seasons_go_on_in_phase(short, long, length, options):
    time = np.arange(length + long)
    clean = 100 + 15 * (time % short == 2) + 20 * np.sin(2 * np.pi * time / long)
    ahead, form = forecast(clean[:length] + np.random.default_rng(1).normal(size=length), short, long, **options)
    assert abs(ahead - clean[length:]).mean() < 1.5
    assert form.startswith(f"season {short} and {long}, ")


def test_a_season_without_two_cycles_is_left_out():
    y = np.resize(np.arange(1.0, 8), 700)
    ahead, form = forecast(y, 7, 7)
    np.testing.assert_allclose(ahead, y[:7])
    assert form.startswith("season 7, ")


def test_straight_growth_from_a_small_base_stays_straight():
    line = np.arange(1.0, 49)
    np.testing.assert_allclose(forecast(line[:36], 7, 12)[0], line[36:])


def test_noise_is_not_taken_for_a_season():
    y = np.random.default_rng(2).normal(100, 10, 160)
    assert forecast(y, 52, 52)[0].std() < 2


def test_a_zero_after_a_fit_on_logarithms_is_taken_in():
    y, model = np.resize([5.0, 9, 7, 6], 40), build_model("decomposition")
    estimates = model.fit(Windows.of([y], 4))
    ahead = model.forecast(estimates, Windows.of([np.r_[y, 0, -1]], 4), 4)
    assert ((ahead > 0) & (ahead <= 9)).all()


@pytest.mark.parametrize("rest", ["croston", "log_theta", "seasonal_naive", "ets_forms", "decomposition"])
def test_a_model_unfit_for_the_rest_is_refused(rest):
    with pytest.raises(InputError, match=f"{rest} cannot model the rest"):
        build_model("decomposition", {"rest": rest})


@pytest.mark.parametrize(("periods", "penalty"), [((4,), 2.0), ((3, 7), 10.0)])
def test_the_program_reaches_the_optimum_of_its_primal(periods, penalty):
    n = 40
    y, bends = np.random.default_rng(0).normal(size=n).cumsum(), np.diff(np.eye(n), 2, axis=0)
    phases = np.hstack([np.eye(k)[np.arange(n) % k] for k in periods])
    rows = np.block([[np.eye(n), phases], [bends, np.zeros((n - 2, sum(periods)))]])
    prices, split = np.repeat([1, penalty], [n, n - 2]), np.eye(2 * n - 2)
    expected = linprog(
        np.r_[np.zeros(rows.shape[1]), prices, prices],
        A_eq=np.hstack([rows, split, -split]),
        b_eq=np.r_[y, np.zeros(n - 2)],
        bounds=[(None, None)] * rows.shape[1] + [(0, None)] * (4 * n - 4),
    ).fun
    trend, seasons = decompose(y, periods, penalty)
    remainder = y - trend - phases @ np.concatenate(seasons)
    assert abs(remainder).sum() + penalty * abs(bends @ trend).sum() == pytest.approx(expected)
    assert [season.sum() for season in seasons] == pytest.approx([0] * len(periods))


def test_the_program_finds_the_season_past_a_bend_and_an_outlier():
    time = np.arange(62)
    clean = 100 + 2 * np.maximum(time - 20, 0) + np.array([5.0, -3, 4, -6])[time % 4]
    ahead, form = forecast(clean[:54] + 80 * (time[:54] == 9), 4, 8, method="lp", rest="naive", log=False)
    np.testing.assert_allclose(ahead, clean[54:] - 2 * np.arange(1, 9))
    assert form == "season 4, naive"


def plain_extract(y, passes, own_weight, horizon):
    past = {}
    future = {}
    for turn, (period, discount, width, strength) in enumerate(passes):
        rest = y - sum(part for other, part in past.items() if other != period)
        pattern = detrend(Windows.of([rest]), period)
        if width > 1:
            pattern -= detrend(Windows.of([pattern]), width)
        cycles = (Windows.of([pattern]), period, np.array([discount]))
        past[period] = strength * smooth_cycles(*cycles, own_weight if turn == len(passes) - 1 else 0.0)
        future[period] = strength * np.resize(smooth_cycles(*cycles)[-period:], horizon)
    return sum(past.values()), sum(future.values())


def test_the_passes_in_one_kernel_are_the_filters_in_turn():
    rng = np.random.default_rng(0)
    series = [rng.normal(size=130), rng.normal(size=97)]
    passes = [
        [(7, 1.0, 1, 0.9), (40, 0.7, 4, 0.5), (7, 0.85, 1, 0.8)],
        [(7, 1.0, 1, 0.6), (40, 1.0, 1, 0.0), (7, 0.3, 1, 1.0)],
    ]
    seasons = [Season(*map(np.array, zip(*each, strict=True))) for each in zip(*passes, strict=True)]
    past, future = extract(seasons, Windows.of(series), 0.5, 45)
    expected = [plain_extract(y, own, 0.5, 45) for y, own in zip(series, passes, strict=True)]
    np.testing.assert_allclose(past, np.concatenate([each[0] for each in expected]), atol=1e-12)
    np.testing.assert_allclose(future, [each[1] for each in expected], atol=1e-12)
