"""The steps of a run, in order. `lpf_core.forecast` runs this list in memory, and the flow runs it as Prefect tasks.

Before the first step, ingest has written the `plan`, and for each batch what `ingest.batches.split` gives.
"""

from lpf_core.accuracy.steps import assess, describe_errors, rank
from lpf_core.backtest.plan import has_backtest
from lpf_core.backtest.steps import fit, has_pretrained, has_shared_models, learn_shared_models, run_pretrained
from lpf_core.combine.steps import combine, has_unequal_costs, learn_cost_shift, learn_weights
from lpf_core.demand.steps import clean_sales, learn_seasons
from lpf_core.drivers.boosted_steps import has_trees, learn_boosted_trees, run_boosted_trees
from lpf_core.drivers.steps import explain_forecasts, fit_series_effects, has_drivers, learn_panel_effects
from lpf_core.intervals.steps import add_intervals, calibrate, check_coverage
from lpf_core.inventory.steps import choose_method, has_choice, order, rank_by_inventory
from lpf_core.risk.steps import measure_risk
from lpf_core.runner.step import Step

# The name, the function and its scope; then what it reads, what it writes, and when it is needed.
STEPS = [
    Step("learn panel effects", learn_panel_effects, "sample",
         ("observations", "spans", "drivers", "plan"), ("panel_effects",), has_drivers),
    Step("fit effects", fit_series_effects, "batch",
         ("observations", "spans", "drivers", "panel_effects", "plan"),
         ("uplifts", "effects", "driver_logs"), has_drivers),
    Step("learn seasons", learn_seasons, "sample",
         ("observations", "spans", "uplifts", "plan"), ("profiles",)),
    Step("clean", clean_sales, "batch",
         ("observations", "spans", "part_periods", "uplifts", "profiles", "plan"), ("panel", "adjustments")),
    Step("learn shared models", learn_shared_models, "sample",
         ("panel", "plan"), ("plan",), has_shared_models),
    Step("fit", fit, "batch",
         ("panel", "spans", "keys", "plan"), ("cube", "series", "parameters", "problems")),
    Step("learn trees", learn_boosted_trees, "sample",
         ("panel", "drivers", "plan"), ("trees",), has_trees),
    Step("run trees", run_boosted_trees, "batch",
         ("cube", "panel", "drivers", "trees", "plan"), ("cube",), has_trees),
    Step("learn panel weights", learn_weights, "sample",
         ("cube", "plan"), ("weighting",)),
    Step("choose method", choose_method, "sample",
         ("cube", "weighting", "plan"), ("weighting",), has_choice),
    Step("learn cost shift", learn_cost_shift, "sample",
         ("cube", "weighting", "plan"), ("weighting",), has_unequal_costs),
    Step("run pretrained model", run_pretrained, "batch",
         ("cube", "panel", "plan"), ("cube",), has_pretrained),
    Step("combine", combine, "batch",
         ("cube", "weighting", "plan"), ("cube", "method_forecasts", "backtests", "pools", "weights", "problems")),
    Step("calibrate", calibrate, "sample",
         ("cube", "plan"), ("calibrations",)),
    Step("add intervals", add_intervals, "batch",
         ("cube", "calibrations", "plan"), ("forecasts", "quantiles", "weights")),
    Step("explain", explain_forecasts, "batch",
         ("forecasts", "driver_logs"), ("forecast_parts",), has_drivers),
    Step("check coverage", check_coverage, "sample",
         ("cube", "plan"), ("folds", "coverage", "coverage_by_step"), has_backtest),
    Step("assess", assess, "batch",
         ("cube", "folds", "plan"), ("accuracy", "error_distributions"), has_backtest),
    Step("order", order, "batch",
         ("cube", "items", "calibrations", "plan"), ("safety_stock", "orders", "inventory_simulations")),
    Step("rank", rank, "panel",
         ("accuracy",), ("method_scores", "method_scores_by_class", "method_ranks"), has_backtest),
    Step("measure risk", measure_risk, "panel",
         ("accuracy",), ("risk_measures", "risk_by_class", "distribution_fits"), has_backtest),
    Step("describe errors", describe_errors, "panel",
         ("error_distributions", "cube", "plan"),
         ("error_summaries", "error_densities", "error_quantiles"), has_backtest),
    Step("rank by inventory", rank_by_inventory, "panel",
         ("cube", "parameters", "folds", "plan"),
         ("inventory_ranks", "inventory_ranks_by_class", "inventory_tradeoffs"), has_backtest),
]  # fmt: skip
