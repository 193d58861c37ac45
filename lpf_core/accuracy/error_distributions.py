"""The shape of the errors, in and out of sample: for each series, and over the panel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from lpf_core.accuracy.shapiro_wilk import shapiro_p_values
from lpf_core.backtest.cube import Cube
from lpf_core.numeric.arrays import Floats, ratio
from lpf_core.numeric.samples import Samples
from lpf_core.panel.gaps import actual_values
from lpf_core.tables.table import Tables

_SHAPIRO_SIZES = (3, 5_000)  # for which its p-value holds
_GRID = np.arange(-50, 51) / 10
_BINS_A_POINT = 5
_BINNED_REACH = 10
_PROBABILITIES = np.array([1, 2, 5, 10, 25, *range(50, 951, 25), 975, 990, 995, 998, 999]) / 1000


@dataclass(frozen=True)
class Errors:
    """One method's errors at one step, a sample for each series."""

    method: str
    sample: str
    step: int
    by_series: Samples

    def labelled(self, columns: dict[str, object]) -> pl.DataFrame:
        return pl.DataFrame(columns).with_columns(
            method=pl.lit(self.method), sample=pl.lit(self.sample), step=self.step
        )


def in_sample_errors(cube: Cube, method: str) -> Floats:
    """The method's residuals, laid out as the panel's values."""
    return actual_values(cube.panel) - cube.fitted_of(method)


def distribution_rows(cube: Cube, methods: Sequence[str], steps: Sequence[int]) -> pl.DataFrame:
    frames = []
    for errors in _errors(cube, methods, steps):
        sizes = errors.by_series.sizes
        moments = errors.by_series.moments()
        if errors.sample == "in":
            in_sample_variance = moments.variance
            variance_ratio = np.full(len(cube), np.nan)
        else:
            variance_ratio = ratio(moments.variance, in_sample_variance)
        columns = {
            "series": np.arange(len(cube)),
            "unique_id": cube.panel.ids,
            "points": sizes,
            "bias": moments.mean,
            "variance": moments.variance,
            "skewness": moments.skewness,
            "shapiro_p": _shapiro_p(errors.by_series),
            "variance_ratio": variance_ratio,
        }
        frames.append(errors.labelled(columns))
    return pl.concat(frames).filter(pl.col("points") > 0).sort("series", maintain_order=True)


def summary_rows(distributions: pl.LazyFrame) -> pl.DataFrame:
    keys = ["method", "sample", "step"]
    tested = pl.col("shapiro_p").count()
    summaries = distributions.group_by(keys).agg(
        series=tested,
        normal_share=(pl.col("shapiro_p") > 0.05).sum() / tested,
        median_skewness=pl.col("skewness").median(),
        median_variance_ratio=pl.col("variance_ratio").median(),
    )
    return summaries.sort(keys).collect(engine="streaming")


def plot_tables(sample: Cube, steps: Sequence[int]) -> Tables:
    """Each series' errors are divided by their root mean square, which keeps bias and shape and drops the unit."""
    densities = []
    quantiles = []
    normal = np.exp(-(_GRID**2) / 2) / np.sqrt(2 * np.pi)
    for errors in _errors(sample, sample.methods, steps):
        sizes = errors.by_series.sizes
        scales = np.where(sizes >= _SHAPIRO_SIZES[0], errors.by_series.moments().root_mean_square, 0.0)
        scaled = ratio(errors.by_series.values, np.repeat(scales, sizes))
        scaled = np.sort(scaled[~np.isnan(scaled)])
        if len(scaled):
            curve = {"scaled_error": _GRID, "density": kernel_density(scaled), "normal_density": normal}
            densities.append(errors.labelled({**curve}))
            shares = _PROBABILITIES[np.minimum(_PROBABILITIES, 1 - _PROBABILITIES) * len(scaled) >= 0.5]
            points = {"probability": shares, "normal_quantile": special.ndtri(shares)}
            quantiles.append(errors.labelled({**points, "scaled_error": np.quantile(scaled, shares)}))
    return {"error_densities": pl.concat(densities), "error_quantiles": pl.concat(quantiles)} if densities else {}


def kernel_density(values: Floats) -> Floats:
    """A Gaussian kernel density on the grid, by Scott's bandwidth or the grid's spacing, whichever is wider.

    The values are binned first: scipy's `gaussian_kde` took 54 ms for 50,000 values where this took 0.3 ms.
    """
    from scipy.ndimage import gaussian_filter1d

    spacing = _GRID[1] - _GRID[0]
    width = spacing / _BINS_A_POINT
    reach = round(_BINNED_REACH * _BINS_A_POINT / spacing)
    counts = np.bincount(np.rint(values / width).astype(np.int64).clip(-reach, reach) + reach, minlength=2 * reach + 1)
    bandwidth = max(spacing, values.std() * len(values) ** -0.2)
    smooth = gaussian_filter1d(counts / (len(values) * width), bandwidth / width, mode="constant")
    return smooth[np.rint(_GRID / width).astype(np.int64) + reach]


def _errors(cube: Cube, methods: Sequence[str], steps: Sequence[int]) -> Iterator[Errors]:
    """For each method: in sample, then each step out of sample."""
    actuals = cube.scored_actuals()
    for method in methods:
        yield Errors(method, "in", 1, Samples.known(in_sample_errors(cube, method), cube.panel.offsets))
        for step in steps:
            yield Errors(method, "out", step, Samples.of_rows(actuals[..., step - 1] - cube.of(method)[..., step - 1]))


def _shapiro_p(samples: Samples) -> Floats:
    p_values = np.full(len(samples.sizes), np.nan)
    for chosen, rows in samples.latest(_SHAPIRO_SIZES[1]).by_size():
        spreads = np.ptp(rows, axis=1)
        varies = spreads > 0
        if rows.shape[1] >= _SHAPIRO_SIZES[0] and varies.any():
            standard = (rows[varies] - rows[varies, :1]) / spreads[varies, None]
            p_values[chosen[varies]] = shapiro_p_values(standard)
    return p_values
