import warnings

import numpy as np
import pytest
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from lpf_core.errors import InputError
from lpf_core.models import Windows
from lpf_core.models.ets import search as ets_search
from lpf_core.models.ets.fit import FORMS, RATE_BOUNDS, SHAPES, fit_forms, stable_forms
from lpf_core.models.ets.model import Ets, EtsForms, HoltWinters, WeightedEts
from lpf_core.numeric.lanes import WIDTH, lane_table

SEASON = 4
KINDS = {"N": None, "A": "add", "M": "mul"}
FIXED = {"alpha": 0.35, "beta": 0.2, "gamma": 0.3, "phi": 0.9}


def sales(seed, length=47):
    random = np.random.default_rng(seed)
    level = 80 + np.cumsum(random.normal(1, 2, length))
    return level * np.resize([0.8, 1.3, 1.0, 0.9], length) * random.lognormal(0, 0.04, length)


def oracle(y, form, **initial):
    return ETSModel(
        y,
        error=KINDS[form.error],
        trend=KINDS[form.trend[0]],
        damped_trend=form.damped,
        seasonal=KINDS[form.season],
        seasonal_periods=SEASON,
        **initial,
    )


def smoothed(y, form, rates, state):
    """statsmodels at these parameters. Its beta and gamma are those of the state-space form."""
    alpha, beta, gamma, phi = rates
    trended, seasonal = form.trend != "N", form.season != "N"
    model = oracle(
        y,
        form,
        initialization_method="known",
        initial_level=state[0],
        initial_trend=state[1] + form.trend.startswith("M") if trended else None,
        initial_seasonal=state[2:] if seasonal else None,
    )
    return model.smooth([alpha] + [alpha * beta] * trended + [(1 - alpha) * gamma] * seasonal + [phi] * form.damped)


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_recursions_and_likelihood_agree_with_statsmodels(form):
    y, model = sales(0), Ets(form=form.code, **FIXED)
    windows = Windows.of([y], SEASON)
    fit = model.fit(windows)
    rates = [0.35, 0.2 * (form.trend != "N"), 0.3 * (form.season != "N"), 0.9 if form.damped else 1.0]
    np.testing.assert_array_equal(fit.each.rates[0, 0], rates)
    expected = smoothed(y, form, rates, fit.initial)
    np.testing.assert_allclose(model.fitted(fit, windows), expected.fittedvalues, rtol=1e-10)
    np.testing.assert_allclose(model.forecast(fit, windows, 9)[0], expected.forecast(9), rtol=1e-10)
    assert fit.each.deviance[0, 0] == pytest.approx(-2 * expected.llf, rel=1e-10)
    assert model.forms(fit) == [str(form)]


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_each_lane_of_the_search_scores_the_likelihood(form):
    y = sales(1) / 100
    season = {"N": [0.0], "A": [-0.2, 0.3, 0.0, -0.1], "M": [0.8, 1.3, 1.0, 0.9]}[form.season]
    state = np.array([0.8, 0.01 * (form.trend != "N"), *season])
    rates = np.random.default_rng(2).uniform(*np.transpose(RATE_BOUNDS["narrow"].of(form)), (WIDTH, 4))
    trials = lane_table(ets_search._ROWS)
    trials[ets_search._ALPHA : ets_search._LEVEL] = rates.T
    trials[ets_search._LEVEL], trials[ets_search._TREND] = state[:2]
    ets_search._score(y.astype(np.float32), SHAPES[FORMS.index(form)], state, trials, lane_table(3 * SEASON))
    constant = len(y) * (np.log(2 * np.pi) + 1)
    for lane in 0, WIDTH - 1:
        deviance = -2 * smoothed(y, form, rates[lane], state).llf
        assert trials[ets_search._LOSS, lane] + constant == pytest.approx(deviance, abs=0.01)
        if "M" not in form.code:  # the step is exact
            stepped = [*trials[ets_search._NEXT_LEVEL : ets_search._LOSS, lane].astype(float), *season]
            deviance = -2 * smoothed(y, form, rates[lane], stepped).llf
            assert trials[ets_search._NEXT_LOSS, lane] + constant == pytest.approx(deviance, abs=0.01)


@pytest.mark.parametrize("form", [form for form in FORMS if form.season == "N"], ids=str)
def test_the_search_gets_as_far_as_the_optimiser_of_statsmodels(form):
    series = [sales(seed) / np.resize([0.8, 1.3, 1.0, 0.9], 47) for seed in range(4)]
    fit = Ets(form=form.code, bounds="wide").fit(Windows.of(series))
    with warnings.catch_warnings(action="ignore"):
        expected = np.array([-2 * oracle(y, form).fit(disp=False).llf for y in series])
    shortfall = fit.each.deviance[:, 0] - expected
    assert np.median(shortfall) < 0.01
    assert shortfall.max() < 0.5  # either search may stop at a lesser peak; a parameter costs 2


def test_aicc_counts_rates_states_and_the_variance():
    model = Ets(form="MAdM")
    fit, count = model.fit(Windows.of([sales(0)], SEASON)), 4 + 2 + (SEASON - 1) + 1
    penalty = 2 * count + 2 * count * (count + 1) / (47 - count - 1)
    assert model.aicc(fit)[0] == pytest.approx(fit.each.deviance[0, 0] + penalty)


def test_selection_and_weights_follow_the_aicc_of_the_single_forms():
    windows = Windows.of([sales(3)], SEASON)
    singles = [Ets(form=form.code) for form in stable_forms()]
    aicc = np.array([model.aicc(model.fit(windows))[0] for model in singles])
    forecasts = np.array([model.forecast(model.fit(windows), windows, 6)[0] for model in singles])
    np.testing.assert_array_equal(Ets().forecast(Ets().fit(windows), windows, 6)[0], forecasts[aicc.argmin()])
    expected = np.average(forecasts, axis=0, weights=np.exp(-0.5 * (aicc - aicc.min())))
    np.testing.assert_allclose(WeightedEts().forecast(WeightedEts().fit(windows), windows, 6)[0], expected, rtol=1e-4)


@pytest.mark.parametrize("form", ["ANN", "AAdA", "MAM", "MMdM"])
def test_an_update_continues_the_recursion(form):
    y, model = sales(4), Ets(form=form)
    fit = model.fit(Windows.of([y[:33]], SEASON))
    expected = smoothed(y, FORMS[fit.each.forms[0, 0]], fit.each.rates[0, 0], fit.initial).forecast(5)
    np.testing.assert_allclose(model.forecast(fit, Windows.of([y], SEASON), 5)[0], expected, rtol=1e-10)


def test_a_planted_rate_is_found():
    errors = np.random.default_rng(5).normal(0, 1, 4000)
    y = 500 + errors + 0.3 * (np.cumsum(errors) - errors)
    assert Ets(form="ANN").fit(Windows.of([y])).parameters()["alpha"][0] == pytest.approx(0.3, abs=0.03)


def test_spikes_do_not_pass_for_a_trend():
    random = np.random.default_rng(6)
    series = 60 * random.lognormal(0, 0.3, (20, 110)) * np.resize([1] * 40 + [2, 3, 6, 5, 4] + [1] * 7, 110)
    windows = Windows.of(series)
    forecasts = Ets().forecast(Ets().fit(windows), windows, 13)
    assert np.median(forecasts[:, -1] / forecasts[:, 0]) == 1
    rivals = fit_forms(windows, [FORMS[15], FORMS[18]], RATE_BOUNDS["narrow"]).each.deviance
    assert np.median(rivals[:, 0] - rivals[:, 1]) > 4.4  # the AICc's price of a trend: it would take ETS(M,A,N)


def test_a_line_with_a_season_is_continued_exactly():
    y = 10 + 2 * np.arange(40) + np.resize([3, -1, 0, -2], 40)
    windows = Windows.of([y[:30]], SEASON)
    np.testing.assert_allclose(Ets().forecast(Ets().fit(windows), windows, 10)[0], y[30:], rtol=1e-5)


def test_values_that_are_not_positive_get_additive_forms():
    fit = Ets().fit(Windows.of([sales(seed) - 100 for seed in range(10)], SEASON))
    assert not any("M" in form for form in Ets().forms(fit))


def test_a_form_that_cannot_stay_positive_fails_with_a_reason():
    y = np.array([100.0] * 20 + [0.01] * 20)
    model, windows = Ets(form="MAN", alpha=0.9, beta=0.9), Windows.of([sales(0), y])
    fit = model.fit(windows)
    assert list(model.failures(fit)) == [1]
    assert np.isnan(model.forecast(fit, windows, 3)).all(axis=1).tolist() == [False, True]


def test_a_long_season_costs_no_memory_in_short_series():
    assert len(WeightedEts().fit(Windows.of([sales(0)], 5000)).initial) == 3 * len(stable_forms())


def test_all_thirty_forms_become_members():
    members = EtsForms(alpha=0.2).members("ets_forms")
    assert len(members) == 30
    assert members["ets_MAdN"] == Ets(form="ETS(M,Ad,N)", alpha=0.2)
    assert HoltWinters().needs(12) == members["ets_MAM"].needs(12)


@pytest.mark.parametrize(("options", "hint"), [({"form": "XYZ"}, "such as 'MAdN'"), ({"alpha": 1.5}, "or equal to 1")])
def test_bad_options_name_the_cure(options, hint):
    with pytest.raises(InputError, match=hint):
        Ets.parse(options)
