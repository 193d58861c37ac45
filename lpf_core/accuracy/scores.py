"""The methods' accuracy over the panel, all on the same points."""

import numpy as np
import polars as pl

from lpf_core.accuracy.matrix import AccuracyMatrix
from lpf_core.accuracy.rank_tests import competition_ranks, rank_test
from lpf_core.backtest.cube import AUTO
from lpf_core.numeric.arrays import Bools, Floats, known_mean, ratio
from lpf_core.panel.classes import INTERMITTENT
from lpf_core.tables.table import Tables

_RATIO_BOUNDS = (0.01, 100.0)  # so that one perfect forecast cannot take a geometric mean to zero
_MEMBER_COLUMNS = ("vs_best_member", "vs_average_member", "vs_worst_member")


def score_tables(matrix: AccuracyMatrix) -> Tables:
    names, masks = zip(("", np.ones(len(matrix.classes), dtype=np.bool_)), *matrix.by_class(), strict=True)

    def means(values: Floats) -> Floats:
        return np.array([known_mean(values[mask], axis=0) for mask in masks])

    def sums(values: Floats | Bools) -> Floats:
        return np.array([np.nansum(values[mask], axis=0) for mask in masks])

    def geometric_means(ratios: Floats) -> Floats:
        return np.exp(means(np.log(ratios.clip(*_RATIO_BOUNDS))))

    points = matrix.own("points")
    mase = matrix.common("common_mase")
    rmsse = matrix.common("common_rmsse")
    rel_mae = _relative(matrix, mase, "rel_mae")
    rel_rmse = _relative(matrix, rmsse, "rel_rmse")
    # A forecast of zero has the least absolute error on mostly-zero demand, and is of no use.
    losses = np.where(matrix.classes[:, None] == INTERMITTENT, rel_rmse, rel_mae)
    columns = {
        "series": sums(points > 0),
        "share_forecast": sums(points) / sums(matrix.of(AUTO, points)),
        "relative_error": geometric_means(losses),
        "smape": means(matrix.common("common_smape")),
        "mase": means(mase),
        "rmsse": means(rmsse),
        "avg_rel_mae": geometric_means(rel_mae),
        "avg_rel_rmse": geometric_means(rel_rmse),
        "bias": means(matrix.own("sme")),
        **{name: 100 * (geometric_means(1 + matrix.own(name) / 100) - 1) for name in _MEMBER_COLUMNS},
        "quantile_loss": means(matrix.own("quantile_loss")),
        "share_untrained": ratio(sums(matrix.own("untrained_points")), sums(points)),
        "unscaled_series": sums(np.isnan(mase)),
    }
    del points, mase, rmsse, rel_mae, rel_rmse
    frames = []
    for group, (name, mask) in enumerate(zip(names, masks, strict=True)):
        entered = columns["series"][group] > 0
        figures = {column: values[group, entered] for column, values in columns.items()}
        frame = pl.DataFrame(
            {
                "method": pl.Series(matrix.methods).filter(entered),
                "rank": competition_ranks(figures["relative_error"]),
                **figures,
                **rank_test(np.nan_to_num(losses[mask][:, entered], nan=1.0)),
            }
        )
        frames.append(frame.with_columns(pl.col("rank").fill_nan(None), pl.lit(name).alias("class")))
    whole, *by_class = (frame.sort("rank", "method", nulls_last=True) for frame in frames)
    return {
        "method_scores": whole,
        "method_scores_by_class": pl.concat(by_class),
        "method_ranks": whole.with_columns(series=len(matrix.classes)).sort("mean_rank", "method"),
    }


def _relative(matrix: AccuracyMatrix, scaled: Floats, own_column: str) -> Floats:
    """A series with no scale, such as one that repeats its season exactly, still has ratios on its own points."""
    return np.where(np.isnan(scaled), matrix.common(own_column), ratio(scaled, matrix.benchmark(scaled)))
