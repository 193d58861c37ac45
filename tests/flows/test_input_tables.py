"""Each input table gives the same in Python and in the commands."""

import io

import polars as pl
import pytest

import lpf_core
from flows.cli import main
from lpf_core.inputs import INPUT_TABLES
from tests.lpf_core.drivers.shop import weekly
from tests.stores import assert_same_tables, latest_results, query, run_file

WEEKS = weekly(6, 64)["ds"].unique().sort()
NORTH = pl.col("unique_id") < "s03"
FAIRS = WEEKS[[12, 25, 38, 51, 61]]
# The region is no id. The fair is in the north, and the south has as good a week at the same time.
SALES = weekly(6, 64).select(
    "unique_id",
    "ds",
    y=pl.when(pl.col("ds") < WEEKS[60]).then(pl.col("y") * (1 + pl.col("ds").is_in(FAIRS.implode()))),
    price=pl.col("price").round(2),
    Region=pl.when(NORTH).then(pl.lit("north")).otherwise(pl.lit("south")),
)
SETTINGS = {"horizon": 4, "models": ["ses", "naive"], "drivers": ["price"]}
OF_FILES = {"id": ["unique_id"], "value": ["y"]}
ITEMS = pl.DataFrame({"Unique ID": ["s00", "s04"], "On hand": [5, 60], "lead_time": 3, "fill_rate": ["90%", None]})
ITEMS = ITEMS.with_columns(Vendor=pl.lit("Acme"), unit_cost=2)
TABLES = {
    "items": ITEMS,
    "suppliers": pl.DataFrame({"Vendor": ["acme"], "Order days": "Mon, Thu", "Minimum order value": 900}),
    "arrivals": pl.DataFrame({"unique_id": ["s04"], "ds": WEEKS[61], "Quantity": 40}),
    "future": pl.DataFrame({"unique_id": [None, "s01"], "ds": WEEKS[60:62], "Price": 1.5}),
    "events": pl.DataFrame({"name": "fair", "start": FAIRS, "end": FAIRS, "region": "north"}),
    "corrections": pl.DataFrame({"unique_id": ["s01"], "ds": WEEKS[59], "Value": 1, "reason": "a tender"}),
    # A file's rows are numbered as a spreadsheet shows them.
    "overrides": pl.DataFrame({"REGION": ["south"], "ds": WEEKS[60], "value": 999, "reason": "a contract", "row": 2}),
    "outside_forecasts": SALES.filter(NORTH, pl.col("ds") > WEEKS[40]).select(
        "unique_id", "ds", source=pl.lit("team"), cutoff=pl.col("ds").dt.offset_by("-1w"), forecast=pl.col("y") + 1
    ),
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, rows in (TABLES | {"sales": SALES}).items():
        rows.drop("row", strict=False).write_csv(f"{name}.csv")


def affected(results):
    return results["effects"].filter(driver="fair")["unique_id"].sort().to_list()


@pytest.mark.parametrize("name", INPUT_TABLES)
@pytest.mark.long
def test_python_and_the_commands_give_the_same(tmp_path, capsys, name):
    beside = {"items": ITEMS} if name in ("arrivals", "suppliers") else {}
    given = beside | {name: TABLES[name]}
    result = vars(lpf_core.forecast(SALES, **given, **SETTINGS))
    without = vars(lpf_core.forecast(SALES, **beside, **SETTINGS))
    assert not (result["forecasts"].equals(without["forecasts"]) and result["orders"].equals(without["orders"]))

    store = run_file(tmp_path / "store", "sales.csv", **{each: f"{each}.csv" for each in given}, **SETTINGS | OF_FILES)
    assert_same_tables(latest_results(store), result)
    flags = [f"--{each.replace('_', '-')}={each}.csv" for each in given]
    capsys.readouterr()
    assert not main(["forecast", "sales.csv", "--horizon=4", "--models=ses,naive", "--drivers=price", *flags])
    printed = pl.read_csv(io.StringIO(capsys.readouterr().out))
    assert printed["forecast"].to_list() == pytest.approx(result["forecasts"]["forecast"].to_list())


@pytest.mark.long
def test_a_regional_event_holds_for_its_region_after_an_append_and_from_several_files(tmp_path):
    settings = SETTINGS | OF_FILES | {"events": "events.csv"}
    SALES.filter(pl.col("ds") < WEEKS[59]).write_csv("sales.csv")
    run_file(tmp_path / "store", "sales.csv", **OF_FILES, horizon=4, models="naive")
    settings["drivers"] = []
    SALES.filter(pl.col("ds") >= WEEKS[59]).write_csv("new.csv")
    store = run_file(tmp_path / "store", "new.csv", append=True, **settings)
    assert affected(latest_results(store)) == ["s00", "s01", "s02"]

    (tmp_path / "parts").mkdir()
    SALES.filter(unique_id="s00").write_csv("parts/a.csv")
    SALES.filter(unique_id="s01").drop("Region").write_csv("parts/b.csv")
    SALES.filter(pl.col("unique_id") > "s01").rename({"Region": "region"}).write_csv("parts/c.csv")
    store = run_file(tmp_path / "other", "parts", **settings)
    assert affected(latest_results(store)) == ["s00", "s02"]
    assert any("1 series have no 'Region'" in note for note in store.latest().notes)


@pytest.mark.long
def test_attributes_are_keys_and_go_into_orders_alerts_and_exports(tmp_path):
    regions = SALES.group_by("unique_id").agg(pl.first("Region"), kind=pl.lit("=tea"))
    regions.write_csv("master.csv")
    pl.concat([ITEMS, ITEMS.head(1).with_columns(pl.lit("new").alias("Unique ID"))]).write_csv("items.csv")
    SALES.drop("Region").write_csv("plain.csv")
    settings = SETTINGS | OF_FILES | {"hierarchy": "region", "events": "events.csv", "overrides": "overrides.csv"}
    store = run_file(tmp_path / "store", "plain.csv", items=["master.csv", "items.csv"], **settings)
    by_sales = latest_results(run_file(tmp_path / "other", "sales.csv", items="items.csv", **settings))
    assert latest_results(store)["forecasts"].equals(by_sales["forecasts"])

    wanted = [("s00", "north", "=tea"), ("s04", "south", "=tea")]
    assert query(store, "SELECT unique_id, Region, kind_attribute FROM latest_orders ORDER BY 1").rows() == wanted
    alerts = query(store, "SELECT kind, unique_id, Region, is_new FROM alerts").rows()
    assert {("no_sales", "new", None, True), ("run_out", "s00", "north", True)} <= set(alerts)
    assert not main(["export", "out", "--format=csv", f"--store={store.path}"])
    for name in ("orders", "forecasts_by_period", "alerts"):
        assert pl.read_csv(f"out/{name}.csv").filter(unique_id="s00")["kind_attribute"][0] == "'=tea"

    # The exported sheet is handed back, and nothing is dropped. Then it is left out.
    for overrides, dropped in (("out/overrides.csv", 0), (None, 1)):
        run_file(store.path, "plain.csv", items=["master.csv", "items.csv"], **settings | {"overrides": overrides})
        said = query(store, "SELECT message FROM alerts WHERE kind = 'doubtful' AND message LIKE '%no longer given%'")
        assert said.height == dropped
    assert f"The override of region 'south' for {WEEKS[60]} ('a contract')" in said.item()
    assert query(store, "SELECT is_new FROM alerts WHERE kind = 'no_sales'").item() is False


def test_a_correction_is_not_stored_with_the_sales_and_dates_keep_their_order(tmp_path):
    written = SALES.drop_nulls("y").with_columns(pl.col("ds").dt.strftime("%m/%d/%Y"))
    last = written.filter(pl.col("ds") == written["ds"][-1])
    written.join(last, on="ds", how="anti").write_csv("sales.csv")
    TABLES["corrections"].with_columns(ds=WEEKS[58]).write_csv("corrections.csv")
    settings = OF_FILES | {"horizon": 2, "models": "naive"}
    store = run_file(tmp_path / "store", "sales.csv", corrections="corrections.csv", **settings)
    assert latest_results(store)["forecasts"].filter(unique_id="s01")["forecast"][0] == pytest.approx(1)
    last.write_csv("new.csv")
    written.write_csv("all.csv")
    appended = latest_results(run_file(store.path, "new.csv", append=True, **settings))
    whole = latest_results(run_file(tmp_path / "whole", "all.csv", **settings))
    assert appended["forecasts"].equals(whole["forecasts"])
    assert appended["observations"]["corrected"].count() == 0
