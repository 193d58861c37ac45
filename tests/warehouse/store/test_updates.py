"""Updates from what a store holds."""

from importlib.metadata import version

import polars as pl
import pytest

import lpf_core
from tests.daily_shop import day, shop, until
from tests.stores import assert_same_tables, latest_results, query, run_frame
from warehouse.store import stored_forecast

SETTINGS = {"horizon": 7, "origins": 10, "models": ["ets", "ses"], "retrain_after": 5, "workers": 1}
ROWS = shop(30).drop("shop")


def plain(night):
    return until(night, ROWS).drop("promo").filter(pl.col("unique_id") < "s12")


def test_a_store_updates_as_python_does_also_by_append_and_after_a_plan(tmp_path):
    settings = SETTINGS | {"models": ["default"], "drivers": ["promo"]}
    future = ROWS.filter(pl.col("ds") > day(2)).drop("y")
    tables = [ROWS.filter(pl.col("ds") > day(0)).drop("y"), future]
    for number, rows in enumerate(tables):
        rows.write_parquet(tmp_path / f"{number}.parquet")
    path = tmp_path / "store"
    run_frame(path, until(0, ROWS), future=tmp_path / "0.parquet", **settings)
    run_frame(path, until(0, ROWS), future=tmp_path / "0.parquet", service_level=0.8, **settings)
    new = until(2, ROWS).filter(pl.col("ds") > day(0))
    store = run_frame(path, new, future=tmp_path / "1.parquet", append=True, **settings)
    assert query(store, "SELECT kind FROM runs ORDER BY run_id")["kind"].to_list() == ["fit", "plan", "update"]
    first = lpf_core.replan(lpf_core.forecast(until(0, ROWS), future=tables[0], **settings), service_level=0.8)
    assert_same_tables(latest_results(store), vars(lpf_core.update(first, until(2, ROWS), future=future, **settings)))
    assert not {"assess", "calibrate", "learn shared models"} & {stage.stage for stage in store.latest().stages}
    assert {file.suffix for file in store.folder(3).rglob("*.*")} == {".parquet", ".json"}


def test_an_update_in_batches_by_group_and_by_supplier_is_that_of_python(tmp_path):
    tables = {
        "items": plain(0)
        .select(pl.col("unique_id").unique().sort(), on_hand=100, unit_cost=2.0, lead_days=2)
        .with_columns(supplier=pl.Series(["Miller", "Baker"] * 2)),
        "suppliers": pl.DataFrame({"supplier": ["Miller", "Baker"], "min_value": [5000.0, 100.0]}),
    }
    for name, rows in tables.items():
        rows.write_parquet(tmp_path / f"{name}.parquet")
    settings = SETTINGS | {"hierarchy": "supplier", "batch_size": 2, "budget": 9000}
    for night in (0, 1):
        files = {name: tmp_path / f"{name}.parquet" for name in tables}
        store = run_frame(tmp_path / "store", plain(night), **files, **settings)
    first = lpf_core.forecast(plain(0), **tables, **settings)
    assert store.latest().kind == "update"
    assert_same_tables(latest_results(store), vars(lpf_core.update(first, plain(1), **tables, **settings)))


@pytest.mark.parametrize("trouble", ["damage", "release", "force"])
@pytest.mark.long
def test_estimates_that_cannot_be_trusted_lead_to_a_whole_run(tmp_path, monkeypatch, trouble):
    store = run_frame(tmp_path / "store", plain(0), **SETTINGS)
    if trouble == "damage":
        file = next((store.folder(1) / "demand_forecast" / "estimates").iterdir())
        file.write_bytes(file.read_bytes()[:-9])
    if trouble == "release":
        monkeypatch.setattr(stored_forecast, "_code", lambda: "another")
    run_frame(store.path, plain(1), force=trouble == "force", **SETTINGS)
    assert store.latest().kind == "fit"
    assert_same_tables(latest_results(store), vars(lpf_core.forecast(plain(1), **SETTINGS)))


def test_the_versions_of_outside_models_are_recorded_and_a_change_is_a_new_fit(tmp_path, monkeypatch):
    settings = SETTINGS | {"models": ["ses", {"model": "statsforecast", "estimator": "HistoricAverage"}]}
    store = run_frame(tmp_path / "store", plain(0), **settings)
    assert store.latest().versions.items() >= {
        (name, version(name)) for name in ("holidays", "lightgbm", "statsforecast")
    }
    monkeypatch.setattr("lpf_core.models.statsforecast.version", lambda _: "99")
    run_frame(store.path, plain(0), **settings)
    assert (store.latest().run_id, store.latest().kind, store.latest().versions["statsforecast"]) == (2, "fit", "99")
