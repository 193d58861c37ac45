"""The steps of a run, in order. `lpf_core.forecast` takes them in memory, and the flow as Prefect tasks.

Each takes the inputs of `runner/inputs.py` and the outputs of earlier steps that its parameters name.
"""

from lpf_core.accuracy.steps import assess, describe_errors, rank
from lpf_core.backtest.steps import fit, has_pretrained, has_shared_models, learn_shared_models, run_pretrained
from lpf_core.backtest.updates import store_estimates, stores_estimates
from lpf_core.combine.steps import (
    combine,
    has_unequal_costs,
    learn_cost_shift,
    learn_weights,
    record_backtest,
    record_forecasts,
)
from lpf_core.demand.steps import borrows_seasons, clean_sales, has_special_days, learn_seasons, learn_volatility
from lpf_core.drivers.steps import explain_forecasts, fit_like_effects, fit_series_effects, learn_panel_effects
from lpf_core.intervals.steps import (
    calibrate,
    calibrate_lead_times,
    check_coverage,
    keep_demand_forecast,
    publish_forecasts,
)
from lpf_core.inventory.steps import (
    choose_by_inventory,
    choose_by_risk,
    chooses_by_inventory,
    chooses_by_risk,
    rank_by_inventory,
    simulate_methods,
    trace_tradeoffs,
)
from lpf_core.judgement.outside import add_outside, learn_outside_weights, weigh_outside
from lpf_core.judgement.steps import explain_overrides, gather_forecasts, override, take_overridden_sums, take_overrides
from lpf_core.lifecycle.steps import (
    explain_life_cycles,
    learn_launches,
    sum_life_cycles,
    summarise_sales,
    take_life_cycle_sums,
    take_life_cycles,
)
from lpf_core.purchasing.joint_orders import JOINT_SUPPLIER
from lpf_core.purchasing.steps import (
    learn_corrections,
    order,
    price_orders,
    project_stock,
    replay_orders,
    spend_budget,
    sum_purchase_orders,
    use_up_stock,
)
from lpf_core.reconcile.steps import (
    calibrate_means,
    expect_demand,
    expect_group_demand,
    keep_group_forecast,
    publish_group_forecasts,
    reconcile_forecasts,
    take_reconciled,
    take_reconciled_sums,
)
from lpf_core.risk.steps import measure_risk, measure_series_risk
from lpf_core.runner.step import Step, for_groups
from lpf_core.runner.stored_batches import STORE_ESTIMATES
from lpf_core.runner.wiring import Steps
from lpf_core.spec.run_spec import has_backtest

# The series and the groups of a hierarchy share these.
_MODELS = [
    Step("learn panel effects", learn_panel_effects, when="drivers", lasts=True),
    Step("fit effects of likes", fit_like_effects, when=("drivers", "likes")),
    Step("fit effects", fit_series_effects, when="drivers"),
    Step("learn seasons", learn_seasons, when=borrows_seasons, lasts=True),
    Step("learn volatility", learn_volatility, when=has_special_days),
    Step("clean", clean_sales),
    Step("learn shared models", learn_shared_models, when=has_shared_models, lasts=True),
    Step("fit", fit),
    Step("learn panel weights", learn_weights, lasts=True),
]
_COMBINE = [Step("combine", combine), Step(STORE_ESTIMATES, store_estimates, when=stores_estimates, stored=True)]
_CALIBRATE_MEANS = Step("calibrate means", calibrate_means, when="hierarchy", lasts=True)
_CALIBRATE = Step("calibrate", calibrate, lasts=True)

FORECAST = [
    *_MODELS,
    Step("choose by risk", choose_by_risk, when=chooses_by_risk),
    Step("choose by inventory", choose_by_inventory, when=chooses_by_inventory),
    Step("learn cost shift", learn_cost_shift, when=has_unequal_costs, lasts=True),
    Step("run pretrained model", run_pretrained, when=has_pretrained),
    *_COMBINE,
    Step("add outside forecasts", add_outside, when="source_forecasts"),
    Step("learn outside weights", learn_outside_weights, when="source_forecasts"),
    Step("weigh outside forecasts", weigh_outside, when="source_forecasts"),
    _CALIBRATE_MEANS,
    Step("expect demand", expect_demand, when="hierarchy"),
    *map(for_groups, (*_MODELS, *_COMBINE, _CALIBRATE_MEANS, Step("expect demand", expect_group_demand))),
    Step("reconcile", reconcile_forecasts, when="hierarchy"),
    for_groups(Step("take reconciled", take_reconciled_sums)),
    for_groups(_CALIBRATE),
    for_groups(Step("store forecast", keep_group_forecast, stored=True)),
    Step("take reconciled", take_reconciled, when="hierarchy"),
    _CALIBRATE,
    Step("check coverage", check_coverage, when=has_backtest, lasts=True),
    Step("explain", explain_forecasts, when="drivers"),
    Step("record", record_forecasts),
    Step("record backtest", record_backtest, when=has_backtest, lasts=True),
    Step("assess", assess, when=has_backtest, lasts=True),
    Step("measure series risk", measure_series_risk, when=has_backtest, lasts=True),
    Step("summarise sales", summarise_sales, when="youth", stored=True),
    Step("store forecast", keep_demand_forecast, stored=True),
    Step("rank", rank, when=has_backtest, lasts=True),
    Step("measure risk", measure_risk, when=has_backtest, lasts=True),
    Step("describe errors", describe_errors, when=has_backtest, lasts=True),
]

# The steps that look only at past origins stand before the life cycles and the overrides, so that neither repeats them.
PLAN = [
    Step("calibrate lead times", calibrate_lead_times, when="lead_time_steps", stored=True, lasts=True),
    Step("learn corrections", learn_corrections, when=("stock", has_backtest), stored=True, lasts=True),
    Step("trace tradeoffs", trace_tradeoffs, when=has_backtest, lasts=True),
    Step("replay orders", replay_orders, when=("stock", has_backtest), batched_by=JOINT_SUPPLIER, lasts=True),
    Step("learn launches", learn_launches, when=("youth", "launch_items"), stored=True),
    Step("take life cycles", take_life_cycles, when="sale_times"),
    Step("explain life cycles", explain_life_cycles, when=("sale_times", "drivers")),
    Step("sum life cycles", sum_life_cycles, when=("sale_times", "hierarchy")),
    for_groups(Step("take life cycles", take_life_cycle_sums, when="sale_times")),
    Step("gather forecasts", gather_forecasts, when="placed_overrides", stored=True),
    Step("override", override, when="placed_overrides"),
    for_groups(Step("take overrides", take_overridden_sums, when="placed_overrides")),
    for_groups(Step("add intervals", publish_group_forecasts)),
    Step("take overrides", take_overrides, when="placed_overrides"),
    Step("explain overrides", explain_overrides, when=("placed_overrides", "drivers")),
    Step("add intervals", publish_forecasts),
    Step("simulate methods", simulate_methods, when=has_backtest, lasts=True),
    Step("use up stock", use_up_stock, when=("successions", "stock", "day_of_count")),
    Step("order", order, batched_by=JOINT_SUPPLIER),
    Step("price orders", price_orders, when="budget", batched_by=JOINT_SUPPLIER),
    Step("spend budget", spend_budget, when="budget"),
    Step("project stock", project_stock, when="stock", batched_by=JOINT_SUPPLIER),
    Step("sum purchase orders", sum_purchase_orders, when="supplier_terms"),
    Step("rank by inventory", rank_by_inventory, when=has_backtest, lasts=True),
]

STEPS = Steps(FORECAST, PLAN)
