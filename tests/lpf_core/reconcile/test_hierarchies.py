"""Hierarchies and overrides through a whole run."""

from datetime import date
from itertools import product
from typing import Annotated

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lpf_core
from lpf_core import api
from lpf_core.backtest.cube import Cube
from lpf_core.dataflow import TableRows
from lpf_core.runner.step import Step, for_groups
from tests import stores
from tests.lpf_core.drivers.shop import UPLIFT, forecast, weekly
from tests.lpf_core.steps import steps_with

MONTHS = pl.date_range(date(2021, 1, 1), date(2024, 3, 1), "1mo", eager=True)
NEXT, KEYS = MONTHS[-3:], ["region", "shop", "brand"]
HIERARCHIES = ["region/shop * brand", "region * brand", "brand/region/shop", "region"]


def sales(seed=0, series=14):
    """Of every size, with one that starts late, one that has stopped, one that is all zero and one that is late."""
    random, frames = np.random.default_rng(seed), []
    for index in range(series):
        level = [0.0, 0.3, 2.0, 40.0][min(index, 1 + index % 3)]
        rows = pl.DataFrame(
            {"unique_id": f"s{index:02}", "ds": MONTHS[:-3], "y": random.poisson(level, len(MONTHS) - 3)}
        )
        labels = {key: pl.lit(f"{key[0]}{random.integers(2)}") for key in KEYS}
        frames.append(
            rows.with_columns(**labels)[{2: slice(31, None), 5: slice(20), 8: slice(-1)}.get(index, slice(None))]
        )
    return pl.concat(frames)


def run(rows, **settings):
    return lpf_core.forecast(rows, **{"horizon": 3, "models": ["ses", "drift"], "gaps": "interpolate", **settings})


def labelled(result, rows):
    return result.forecasts.join(rows.select("unique_id", *KEYS).unique(), on="unique_id", maintain_order="left")


def under(override):
    return pl.all_horizontal(pl.col(key) == override[key] for key in ("ds", "unique_id", *KEYS) if override.get(key))


def drawn_overrides(random, rows, keys):
    """Overrides that some forecasts meet: their values are sums of those."""
    wanted = (
        rows.filter(pl.col("unique_id") != "s05")
        .select("unique_id", *KEYS)
        .unique()
        .sort("unique_id")
        .join(NEXT[:2].to_frame("ds"), how="cross")
    )
    wanted, overrides = wanted.with_columns(y=random.choice([0, 1, 50], wanted.height)), []
    for row in wanted.sample(5, seed=int(random.integers(99))).rows(named=True):
        named = ["unique_id"] if random.random() < 0.3 else [key for key in keys if random.random() < 0.6]
        override = {name: row[name] for name in ("ds", *named)}
        overrides.append(override | {"value": wanted.filter(under(override))["y"].sum(), "reason": "drawn"})
    return [*overrides, {"ds": NEXT[2], keys[0]: rows[keys[0]][0], "factor": 1.5, "reason": "drawn"}]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.long
def test_sums_are_exact_nothing_is_negative_and_every_override_holds(seed):
    random, rows, hierarchy = np.random.default_rng(seed), sales(seed), HIERARCHIES[seed % 4]
    overrides = drawn_overrides(random, rows, [key for key in KEYS if key in hierarchy])
    plain = run(rows, hierarchy=hierarchy)
    result = run(rows, hierarchy=hierarchy, overrides=pl.DataFrame(overrides), lead_time=[1, 5])
    series = labelled(result, rows)
    assert series["before_overrides"].equals(plain.forecasts["forecast"], check_names=False)
    assert series["mean"].equals(series["forecast"], check_names=False)
    for table in (series, result.group_forecasts):
        assert (
            np.diff(table.select(pl.lit(0.0), "lo_95", "lo_80", "forecast", "hi_80", "hi_95").to_numpy()) >= 0
        ).all()
    for group in result.group_forecasts.rows(named=True):
        assert series.filter(under(group))["forecast"].sum() == pytest.approx(group["forecast"], rel=1e-12, abs=1e-12)
    for override in overrides:
        cells = series.filter(under(override))
        wanted = override.get("value", 1.5 * cells["before_overrides"].sum())
        assert cells["forecast"].sum() == pytest.approx(wanted, rel=1e-7, abs=1e-7)
    untouched = series.filter(~pl.any_horizontal(map(under, overrides)))
    assert untouched["forecast"].equals(untouched["before_overrides"], check_names=False)
    if seed < 2:
        shuffled = rows.sample(fraction=1, shuffle=True, seed=0)
        other = run(
            shuffled,
            hierarchy=hierarchy,
            overrides=pl.DataFrame(overrides),
            lead_time=[1, 5],
            batch_size=1 + 2 * seed,
            workers=2,
        )
        for name, table in vars(result).items():
            assert_frame_equal(table, getattr(other, name), check_exact=True)


def test_the_levels_and_their_keys():
    result = run(sales(), hierarchy="region/shop * brand", levels=[50])
    groups = result.group_forecasts
    assert groups["level"].unique(maintain_order=True).to_list() == [
        "total",
        "brand",
        "region",
        "region/brand",
        "region/shop",
        "region/shop/brand",
    ]
    assert groups.filter(level="region/shop", step=1).select("group_name", "brand").rows()[0] == ("r0 / s0", None)
    assert "hi_50" in groups.columns
    assert result.series.height == result.accuracy["unique_id"].n_unique() == 14
    assert result.reconciliation["weight"].sum() == pytest.approx(1)


def test_a_group_has_a_narrower_interval_than_the_sum_of_its_independent_members():
    values = np.random.default_rng(0).normal(100, 10, (40, 80))
    rows = pl.concat(
        pl.DataFrame({"unique_id": f"s{i}", "ds": range(80), "y": y, "region": f"r{i % 2}"})
        for i, y in enumerate(values)
    )
    total = run(rows, hierarchy="region", models=["historical_average"], origins=40).group_forecasts.filter(
        level="total"
    )
    assert (total["hi_80"] - total["lo_80"]).mean() == pytest.approx(2 * 1.28 * 10 * 40**0.5, rel=0.25)


@pytest.mark.parametrize("method", ["goal_program", "mint_diagonal", "mint_shrunk", "auto"])
def test_a_season_that_only_the_total_shows_reaches_it(method):
    wave = 1 + 0.25 * np.sin(np.arange(84) * np.pi / 6)
    values = np.random.default_rng(0).poisson(4 * wave[:72], (60, 72))
    rows = pl.concat(
        pl.DataFrame({"unique_id": f"s{i}", "ds": range(72), "y": y, "region": f"r{i % 3}"})
        for i, y in enumerate(values)
    )

    def miss(how):
        result = run(rows, hierarchy="region", models=["theta"], horizon=12, season_length=12, reconciliation=how)
        return np.abs(result.group_forecasts.filter(level="total")["forecast"] - 240 * wave[72:]).mean()

    assert miss(method) < 0.8 * miss("bottom_up")


def test_groups_know_of_their_members_promotions():
    rows = weekly(12).with_columns(brand=pl.col("unique_id").str.tail(1).cast(pl.Int64) % 2, price=2.0)
    last = pl.col("ds") == rows["ds"].max()
    rows = rows.with_columns(
        promo=pl.when(last).then(True).when(pl.col("ds") == rows["ds"][-2]).then(False).otherwise("promo")
    )
    total = forecast(rows, drivers=["promo"], hierarchy="brand").group_forecasts.filter(level="total")["forecast"]
    assert total[-1] / total[-2] == pytest.approx(1 + UPLIFT, rel=0.12)


def override(*rows):
    return pl.DataFrame([{"ds": NEXT[0], "reason": "a new customer"} | row for row in rows])


def test_a_change_is_spread_in_proportion_around_a_members_own_override():
    rows = sales()
    own = rows.filter(unique_id="s11").row(0, named=True)
    result = run(
        rows,
        overrides=override(
            {"region": own["region"], "value": 500.0}, {"unique_id": "s11", "value": 7.0, "reason": "its own"}
        ),
    )
    members = labelled(result, rows).filter(region=own["region"], ds=NEXT[0])
    others = members.filter(pl.col("unique_id") != "s11")
    np.testing.assert_allclose(others["forecast"], others["before_overrides"] * 493 / others["before_overrides"].sum())
    assert members["mean"].sum() == pytest.approx(500)
    assert result.overridden_forecasts.filter(reason="its own").select(
        "unique_id", pl.col("forecast").round(9)
    ).rows() == [("s11", 7)]


def test_a_group_of_zeros_is_filled_equally():
    rows = sales().with_columns(y=pl.when(region="r0").then(0).otherwise("y"))
    result = run(rows, overrides=override({"region": "r0", "value": 12.0}))
    members = labelled(result, rows).filter(region="r0", ds=NEXT[0])
    np.testing.assert_allclose(members["forecast"], 12 / members.height)


def test_intervals_stock_and_orders_follow_the_final_number():
    rows, items = sales(), pl.DataFrame({"unique_id": ["s11"], "on_hand": [10]})
    doubled = override(*({"unique_id": "s11", "ds": ds, "factor": 2.0} for ds in NEXT))
    before, after = (run(rows, items=items, lead_time=2, overrides=each) for each in (None, doubled))
    for table, column in (
        ("forecasts", "mean"),
        ("forecasts", "lo_80"),
        ("forecasts", "hi_95"),
        ("orders", "order_up_to"),
    ):
        old, new = (getattr(each, table).filter(unique_id="s11")[column] for each in (before, after))
        np.testing.assert_allclose(new, 2 * old, rtol=0.1)
    assert after.backtests.equals(before.backtests)


def test_an_override_of_the_past_is_reported_and_ignored():
    with pytest.warns(UserWarning, match="periods have passed"):
        result = run(sales(), overrides=override({"unique_id": "s11", "ds": MONTHS[3], "value": 1.0}))
    assert result.forecasts.equals(run(sales()).forecasts)
    assert "row 1 for 2021-04-01 is ignored" in result.problems.filter(kind="override")["message"].item()


REFUSED = {
    "rows 2 and 3 contradict": [
        {"unique_id": "s01", "ds": NEXT[1], "value": 1.0},
        {"value": 10.0},
        {"region": "r0", "value": 11.0},
    ],
    "rows 1, 2 and 3 contradict": [{"region": "r0", "value": 1.0}, {"region": "r1", "value": 2.0}, {"value": 4.0}],
    "rows 1 and 2 contradict": [{"unique_id": "s11", "factor": 2.0}, {"unique_id": "s11", "value": 1.0}],
    "row 1: no forecasts can add up": [{"unique_id": "s11", "value": -1.0}],
    "row 1: it has a value and a factor": [{"unique_id": "s11", "value": 1.0, "factor": 1.0}],
    "row 1: factor is '-2'": [{"unique_id": "s11", "factor": -2.0}],
    "row 1: reason is empty": [{"unique_id": "s11", "value": 1.0, "reason": " "}],
    "row 1: no series has region 'r7'": [{"region": "r7", "value": 1.0}],
    "a column 'channel' that lpf does not know": [{"channel": "web", "value": 1.0}],
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_overrides_are_refused_by_row(message):
    with pytest.raises(lpf_core.InputError, match=message):
        run(sales(), overrides=override(*REFUSED[message]))


@pytest.mark.parametrize(
    ("hierarchy", "message"), [("regio", "regio.*region"), ("region//shop", "cannot be a key"), ("shop * shop", "once")]
)
def test_a_bad_hierarchy_is_refused(hierarchy, message):
    with pytest.raises(lpf_core.InputError, match=message):
        run(sales(), hierarchy=hierarchy)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("origins", [None, 0])
def test_one_series_all_zeros_and_returns(origins):
    for rows in (sales().filter(unique_id="s11"), sales().with_columns(y=0), sales().with_columns(pl.col("y") - 3)):
        result = run(rows, hierarchy="region", origins=origins)
        total = result.group_forecasts.filter(level="total")["forecast"]
        np.testing.assert_allclose(
            total,
            result.forecasts.filter(pl.col("ds") >= NEXT[0])
            .group_by("ds")
            .agg(pl.sum("forecast"))
            .sort("ds")["forecast"],
        )


def crossed(*sizes):
    """A series for each combination of the keys a, b and c."""
    keys = pl.DataFrame(list(product(*map(range, sizes))), ["a", "b", "c"], orient="row").cast(pl.String)
    rows = stores.sales(keys.height)
    return rows.join(keys.with_columns(rows["unique_id"].unique().sort()), on="unique_id")


def test_groups_learn_the_shared_model_that_the_series_are_too_few_for(monkeypatch):
    def look(cube: Cube) -> Annotated[TableRows, "problems"]:
        forecasts.append(cube.of("panel_ar")[:, -1])
        return []

    forecasts = []
    monkeypatch.setattr(api, "STEPS", steps_with("combine (groups)", for_groups(Step("look", look))))
    result = lpf_core.forecast(crossed(3, 3, 3), hierarchy="a*b*c", horizon=3, origins=4)
    assert "panel_ar" not in result.method_forecasts["method"]
    assert np.isfinite(np.concatenate(forecasts)).all(axis=1).sum() == 37


def test_the_problems_of_groups_are_kept_under_their_names():
    rows = crossed(2, 2, 1).filter((pl.col("a") == "0") | (pl.col("ds") > date(2022, 11, 1)))
    for batch_size in (1, 9):
        settings = {"hierarchy": "a/b", "models": ["naive", "seasonal_naive"], "horizon": 2, "batch_size": batch_size}
        problems = lpf_core.forecast(rows, **settings).problems
        assert problems["unique_id"].to_list() == [None, "item 002", "item 003"]
        assert problems["message"][0] == f"The group '1' of a: {problems['message'][1]}"
