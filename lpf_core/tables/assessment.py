"""The tables of how well the methods did."""

from lpf_core.tables.table import CLASS, DS, METHOD, SERIES, STEP, UNIQUE_ID, Column, Table, numbers

BOUNDS = numbers(
    lo_80="The lower bound of the 80% interval, in the units of y.",
    hi_80="The upper bound of the 80% interval, in the units of y.",
    lo_95="The lower bound of the 95% interval, in the units of y.",
    hi_95="The upper bound of the 95% interval, in the units of y.",
)
RANK_TEST = (
    *numbers(
        mean_rank="The method's rank within a series, from 1 for the best, averaged over the series.",
        rank_low="The lower end of its 95% multiple-comparisons-with-the-best interval, in ranks.",
        rank_high="The upper end of that interval, in ranks. Methods whose intervals do not overlap differ.",
        critical_difference="Nemenyi's least gap between two mean ranks that is significant at 5%, in ranks.",
        friedman_statistic="Friedman's chi-squared statistic over all methods; NULL for fewer than three methods.",
        friedman_p_value="Its p-value (the sign test's, for two methods). Below 0.05 the methods are not all alike.",
    ),
    Column("worse_than_best", "flag", "Whether both tests find the method worse than the one with the best mean rank."),
)

_ON_COMMON_POINTS = "over all backtest points of the series, with naive2's error where the method gave no forecast"
_UNTRAINED = "had no errors to learn from yet, so that all models stood in for its pool, or equal weights for its own"
_SCORES = (
    Column("rank", "integer", "The place by `relative_error`, from 1 for the best."),
    Column("series", "integer", "The series that the method forecast in the backtest."),
    *numbers(
        share_forecast="The share of backtest points that the method forecast, 0 to 1. Elsewhere it scores as naive2.",
        relative_error="Geometric mean over series of MAE over naive2's (RMSE for intermittent series). Below 1 wins.",
        smape="Mean sMAPE over series, in percent.",
        mase="Mean MASE over series; a ratio.",
        rmsse="Mean RMSSE over series; a ratio.",
        avg_rel_mae="AvgRelMAE: geometric mean over series of MAE over naive2's, each ratio kept within 0.01 to 100.",
        avg_rel_rmse="AvgRelRMSE: the same for RMSE.",
        bias="Mean `sme` over the series that it forecast; a ratio. Above 0 it forecasts too little.",
        vs_best_member="A combination's `vs_best_member`, averaged geometrically over series, in percent.",
        vs_average_member="A combination's `vs_average_member`, averaged geometrically over series, in percent.",
        vs_worst_member="A combination's `vs_worst_member`, averaged geometrically over series, in percent.",
    ),
    Column("unscaled_series", "integer", "Series left out of the means of MASE and RMSSE because they never changed."),
    Column("share_untrained", "number", f"The share of its points, 0 to 1, at which a combination {_UNTRAINED}."),
    Column("quantile_loss", "number", "Mean `quantile_loss` over series; a ratio. `auto` only."),
)

TABLES = (
    Table(
        "forecasts",
        "The published forecast for a future period.",
        ("unique_id", "ds"),
        (
            UNIQUE_ID,
            DS,
            STEP,
            *numbers(
                forecast="The forecast with the least typical error or, in a hierarchy, `mean`; in the units of y.",
            ),
            *BOUNDS,
            *numbers(
                mean="The expected value, in the units of y: the column to add up.",
                before_overrides="What `forecast` would be without the overrides, in the units of y.",
            ),
        ),
        extra="A bound of the interval at the level in its name, in the units of y.",
    ),
    Table(
        "quantiles",
        "A quantile of the demand in a future period, at a level of the setting `quantiles`.",
        ("unique_id", "ds", "quantile"),
        (
            UNIQUE_ID,
            DS,
            STEP,
            *numbers(
                quantile="The level, from 0 to 1.",
                value="Demand is at or under this with at least that chance, in the units of y.",
            ),
        ),
    ),
    Table(
        "accuracy",
        "One method's backtest accuracy on a series, over all origins and steps. An error is actual minus forecast.",
        ("unique_id", "method"),
        (
            UNIQUE_ID,
            METHOD,
            CLASS,
            Column("points", "integer", "The backtest forecasts that were scored."),
            Column("zero_actuals", "integer", "Points left out of MPE, MAPE and MdAPE because the actual was 0."),
            *numbers(
                smape="Mean of 200 |error| / (|actual| + |forecast|), in percent; a point is 0 where both are 0.",
                mase="MAE over that of the seasonal naive forecast on the whole history; a ratio.",
                rmsse="RMSE over that of the seasonal naive forecast on the whole history; a ratio.",
                mape="Mean absolute error relative to the actual, in percent.",
                mdape="Median absolute error relative to the actual, in percent.",
                mpe="Mean error relative to the actual, in percent.",
                me="Mean error, in the units of y. Above 0 the method forecasts too little.",
                mae="Mean absolute error, in the units of y.",
                mdae="Median absolute error, in the units of y.",
                mse="Mean squared error, in the units of y, squared.",
                rmse="Root mean squared error, in the units of y.",
                theils_u="Theil's U: RMSE over that of repeating the last value seen, on the same points; a ratio.",
                sme="Mean error over the series' mean absolute value; a ratio.",
                smde="Median error over the series' mean absolute value; a ratio.",
                smse="Mean of the squares of those scaled errors; a ratio.",
                smdse="Median of the squares of those scaled errors; a ratio.",
                srmse="The root of `smse`; a ratio.",
                srmdse="The root of `smdse`; a ratio.",
                asymmetric_cost="Mean of `under_cost` times the units short plus the units over, in the units of y.",
                rel_mae="MAE over naive2's on the same points; a ratio.",
                rel_rmse="RMSE over naive2's on the same points; a ratio.",
                vs_best_member="A combination's MAE against the best model's, in percent; below 0 it is better.",
                vs_average_member="A combination's MAE against the models' mean MAE, in percent; below 0 it is better.",
                vs_worst_member="A combination's MAE against the worst model's, in percent; below 0 it is better.",
                common_smape=f"sMAPE {_ON_COMMON_POINTS}, in percent.",
                common_mase=f"MASE {_ON_COMMON_POINTS}; a ratio.",
                common_rmsse=f"RMSSE {_ON_COMMON_POINTS}; a ratio.",
            ),
            Column("untrained_points", "integer", f"Points at which a combination {_UNTRAINED}."),
            Column("quantile_loss", "number", "Twice the pinball loss at the deciles, scaled as MASE is. `auto` only."),
            *numbers(
                theils_u_changes="Theil's U of one-step errors, each over the value before unless that is 0; a ratio.",
                mean_actual="The mean size of the actuals at its points, in the units of y.",
            ),
        ),
    ),
    Table(
        "method_scores",
        "A method's backtest accuracy over the panel. All methods are scored on the same points.",
        ("method",),
        (METHOD, *_SCORES),
    ),
    Table(
        "method_scores_by_class",
        "A method's backtest accuracy and rank test over one class of series, on the same points for all methods.",
        ("class", "method"),
        (CLASS, METHOD, *_SCORES, *RANK_TEST),
    ),
    Table(
        "method_ranks",
        "A method's mean rank by MAE (RMSE for intermittent series), with the Friedman, Nemenyi and MCB tests.",
        ("method",),
        (METHOD, SERIES, *RANK_TEST),
    ),
)
