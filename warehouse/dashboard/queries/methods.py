"""How the methods compare, over all series or over one class."""

import polars as pl

from warehouse.database.latest import LatestRun

_MOST_RUNS = 60


def classes(run: LatestRun) -> list[str]:
    ranked = (
        f"SELECT DISTINCT class FROM method_scores_by_class WHERE run_id = {run.run_id} AND rank = 1 ORDER BY class"
    )
    return run.frame(ranked).to_series().to_list()


def standings(run: LatestRun, series_class: str | None) -> pl.DataFrame:
    """A row a method, best first: accuracy, rank test and risk. `measure` is what the risk is of."""
    shared = """
        method, scores.rank, scores.series, relative_error, smape, mase, quantile_loss, bias, share_untrained,
        mean_rank, rank_low, rank_high, worse_than_best, risk_measure, p95
    """
    if series_class is None:
        return run.frame(f"""
            SELECT {shared}, 'smape' AS measure, mean_smape AS mean_error
            FROM method_scores AS scores
            LEFT JOIN method_ranks USING (run_id, method) LEFT JOIN risk_measures USING (run_id, method)
            WHERE run_id = {run.run_id} ORDER BY scores.rank, method
        """)
    return run.frame(
        f"""
        SELECT {shared}, measure, mean_error
        FROM method_scores_by_class AS scores LEFT JOIN risk_by_class USING (run_id, class, method)
        WHERE run_id = {run.run_id} AND class = $chosen ORDER BY scores.rank, method
        """,
        chosen=series_class,
    )


def coverage_by_run(run: LatestRun) -> pl.DataFrame:
    """The percentage of actuals inside each range: in a run's backtest, and since it was published."""
    return run.frame(f"""
        FROM (
            SELECT run_id, 'Backtest' AS line, level, coverage AS percent FROM coverage WHERE level IN (80, 95)
            UNION ALL SELECT run_id, 'Since publishing', 80, realised_coverage_80 FROM realised_accuracy
            UNION ALL SELECT run_id, 'Since publishing', 95, realised_coverage_95 FROM realised_accuracy
        )
        WHERE run_id > {run.run_id - _MOST_RUNS} AND percent IS NOT NULL
    """)


def studied(run: LatestRun) -> pl.DataFrame:
    """The methods and steps whose backtest errors have a density, with the share of series that pass as normal."""
    return run.frame(f"""
        SELECT DISTINCT method, step, normal_share
        FROM error_densities LEFT JOIN error_summaries USING (run_id, method, sample, step)
        WHERE run_id = {run.run_id} AND sample = 'out' ORDER BY method, step
    """)


def densities(run: LatestRun, method: str, step: int) -> pl.DataFrame:
    return _error_shape(run, "error_densities", method, step)


def quantiles(run: LatestRun, method: str, step: int) -> pl.DataFrame:
    return _error_shape(run, "error_quantiles", method, step)


def _error_shape(run: LatestRun, table: str, method: str, step: int) -> pl.DataFrame:
    return run.frame(
        f"FROM {table} WHERE run_id = {run.run_id} AND method = $method AND step = $step", method=method, step=step
    )
