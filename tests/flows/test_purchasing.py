"""Purchase orders from files: through the flow and its runners, in a second week, and on to the export."""

import polars as pl
import pytest

import lpf_core
from flows.cli import main
from tests.buying import CHEAP, IDS, day, items_of, poisson_sales, suppliers_of, table
from tests.stores import assert_same_tables, latest_results, query, run_file

NAME = "=Leaf & Bean's"  # it must stay text
TABLES = {
    "items": items_of(
        supplier=[NAME, "Bolt", NAME, "Bolt", NAME, "Bolt"],
        on_hand=[50, 0, 300, 2_500, 200, 0],
        min_order=[None] * 5 + [50_000],
    ),
    "suppliers": suppliers_of(supplier=[NAME, "Bolt"], lead_days=[21, 3], min_value=[2_000, None]),
    "arrivals": table(2, unique_id=["A", "D"], ds=[day(20), day(10)], quantity=60),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("runner", ["threads", "dask"])
@pytest.mark.long
def test_a_second_week_gives_what_python_does(tmp_path, monkeypatch, runner):
    monkeypatch.chdir(tmp_path)
    sales = poisson_sales(last=1).filter(pl.col("unique_id").is_in(IDS))
    sales.filter(pl.col("ds") < day(0)).write_csv("sales.csv")
    sales.filter(ds=day(0)).write_csv("new.csv")
    for name, rows in TABLES.items():
        rows.write_csv(f"{name}.csv")
    settings = CHEAP | {"batch_size": 2, "workers": 2}
    files = {name: f"{name}.csv" for name in TABLES}
    run_file(tmp_path / "store", "sales.csv", **files, **settings)
    store = run_file(tmp_path / "store", "new.csv", append=True, runner=runner, **files, **settings)
    assert_same_tables(latest_results(store), vars(lpf_core.forecast(sales, **TABLES, **settings)))

    alerts = query(store, "SELECT kind, unique_id, supplier, is_new FROM alerts WHERE kind NOT IN ('run_out', 'stale')")
    assert alerts.rows() == [
        ("expedite", "A", NAME, False),
        ("review", "F", "Bolt", False),
        ("defer", "D", "Bolt", False),
    ]
    assert not main(["export", "out", "--format=parquet", f"--store={store.path}"])
    sent, lines, plan = (
        pl.read_parquet(f"out/{name}.parquet") for name in ("purchase_orders", "orders", "purchase_plan")
    )
    assert sent.select("supplier", "order_date", "lines").rows() == [(NAME, day(7), 3), ("Bolt", day(7), 1)]
    assert sent["value"].sum() == lines["order_value"].sum() == plan.filter(order_date=day(7))["value"].sum()
    assert set(lines["supplier"]) == {NAME, "Bolt"}
