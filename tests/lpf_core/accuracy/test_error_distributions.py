import numpy as np
import pytest
from scipy import stats

import lpf_core
from lpf_core.accuracy.error_distributions import kernel_density
from lpf_core.numeric.arrays import offsets_of
from lpf_core.numeric.samples import Samples
from tests.datasets import frame_of


def test_samples_agree_with_numpy_and_scipy():
    random = np.random.default_rng(0)
    rows = [random.poisson(2, size) * 1.0 for size in (0, 1, 2, 7, 8, 40, 0, 301)]
    gapped = [np.insert(row, random.integers(len(row) + 1, size=2), np.nan) for row in rows]
    samples = Samples.known(np.concatenate(gapped), offsets_of(np.array([len(row) for row in gapped])))
    moments, shares = samples.moments(), np.linspace(0, 1, 21)
    for index, row in enumerate(rows):
        found = samples.take(np.full(len(shares), index)).quantiles(shares)
        np.testing.assert_allclose(found, np.quantile(row, shares) if len(row) else np.nan)
        if len(row) > 2:
            ours = [figure[index] for figure in vars(moments).values()]
            assert ours == pytest.approx([row.mean(), row.var(ddof=1), stats.skew(row), np.sqrt((row**2).mean())])
    assert np.isnan([moments.mean[0], moments.variance[1], moments.skewness[2]]).all()


def test_the_binned_density_is_scipys():
    values = np.random.default_rng(1).gamma(3, 0.5, 2_000) - 1.5
    np.testing.assert_allclose(kernel_density(values), stats.gaussian_kde(values)(np.arange(-50, 51) / 10), atol=2e-3)


def walks(steps):
    return frame_of({f"s{index}": 1e3 + row.cumsum() for index, row in enumerate(steps)})


def test_rows_describe_the_errors_in_and_out_of_sample():
    steps = np.random.default_rng(2).normal(size=(1, 60))
    y = steps[0].cumsum()
    result = lpf_core.forecast(walks(steps), models=["naive"], horizon=6, origins=20, error_steps=[2, 99])
    rows = result.error_distributions.filter(method="auto")
    assert rows.select("sample", "step").rows() == [("in", 1), ("out", 2), ("out", 6)]
    for row, errors in zip(rows.iter_rows(named=True), (np.diff(y), y[41:] - y[39:-2], y[45:] - y[39:-6]), strict=True):
        expected = [len(errors), errors.mean(), errors.var(ddof=1), stats.skew(errors), stats.shapiro(errors).pvalue]
        assert [row[name] for name in ("points", "bias", "variance", "skewness", "shapiro_p")] == pytest.approx(
            expected
        )
    assert rows["variance_ratio"].to_list() == pytest.approx([None, *(rows["variance"][1:] / rows["variance"][0])])


def test_normal_errors_pass_and_plot_as_normal_and_skewed_ones_do_not():
    random, settings = np.random.default_rng(3), {"models": ["naive"], "horizon": 1, "origins": 60}
    normal = lpf_core.forecast(walks(random.normal(size=(80, 120))), **settings)
    skewed = lpf_core.forecast(walks(random.exponential(size=(80, 120)) - 1), **settings)
    assert normal.error_summaries["normal_share"].min() > 0.87
    assert skewed.error_summaries["normal_share"].max() < 0.05
    assert skewed.error_summaries["median_skewness"].min() > 1
    curve = normal.error_densities.filter(method="auto", sample="out")
    assert curve["density"].sum() / 10 == pytest.approx(1, abs=0.01)
    np.testing.assert_allclose(curve["density"], curve["normal_density"], atol=0.03)
    line = normal.error_quantiles.filter(method="auto", sample="in")
    np.testing.assert_allclose(line["scaled_error"], line["normal_quantile"], atol=0.2)
    assert skewed.error_quantiles["scaled_error"].min() > -1.5
