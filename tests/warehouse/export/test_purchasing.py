"""The exports of a buyer: purchase orders that can be sent, and the plan by month."""

import csv
import shutil
import subprocess
from datetime import date, timedelta

import fastexcel
import polars as pl
import pytest

from flows.cli import main
from lpf_core.judgement.edits import Correction, FirmOrder
from tests.planners import ACME, BOLT, LONG_NAME, MONDAY, ODD, Business, current, make, sending, week
from tests.stores import query, run_frame, sales


def export(store, *arguments):
    return main(["export", *map(str, arguments), "--store", str(store.path)])


@pytest.fixture(scope="module")
def business(tmp_path_factory):
    business = Business(tmp_path_factory.mktemp("buyer"))
    business.run()
    return business


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_shows_each_purchase_order_as_the_warehouse_has_it(business, tmp_path):
    assert export(business.store, tmp_path / "orders", "--by", "supplier") == 0
    files = sorted((tmp_path / "orders").iterdir())
    assert [file.name.partition(" PO-20260302-")[0] for file in files] == [ACME, BOLT, "Ünal Söhne b b"]
    as_shown = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true"
    command = ["soffice", f"-env:UserInstallation={tmp_path.as_uri()}/profile", "--headless", "--convert-to", as_shown]
    subprocess.run([*command, "--outdir", tmp_path, *files], check=True, capture_output=True)
    for file, supplier in zip(files, (ACME, BOLT, ODD), strict=True):
        rows = list(csv.reader((tmp_path / file.with_suffix(".csv").name).read_text().splitlines()))
        orders = query(business.store, "FROM latest_orders ORDER BY unique_id").filter(supplier=supplier)
        assert [row[:2] for row in rows[2:5]] == [
            ["Supplier", supplier],
            ["Order date", "2026-03-02"],
            ["Deliver by", "2026-03-16"],
        ]
        assert rows[6] == [
            "Item",
            "Description",
            "Barcode",
            "Quantity",
            "Pack size",
            "Packs",
            "Delivery date",
            "Unit cost",
            "Value",
        ]
        assert rows[7:-1] == [
            [
                name,
                words,
                f"00{name}",
                f"{quantity:.0f}",
                "6",
                f"{quantity / 6:.0f}",
                "2026-03-16",
                f"{cost:.2f}",
                f"{quantity * cost:,.2f}",
            ]
            for name, words, quantity, cost in orders.select(
                "unique_id", "Description", "order_quantity", "unit_cost"
            ).rows()
        ]
        assert (rows[-1][0], rows[-1][-1]) == ("Total", f"{orders['order_value'].sum():,.2f}")
    assert LONG_NAME in (tmp_path / files[0].with_suffix(".csv").name).read_text()


def test_the_exports_have_the_edits_and_say_what_they_lack(tmp_path, capsys):
    business = Business(tmp_path)
    store = business.run(
        items=business.items.with_columns(pl.col("Supplier").replace(ODD, None)), suppliers=business.suppliers.head(2)
    )
    export(store, tmp_path / "orders", "--by", "supplier")
    assert "1 of the items to order have no supplier" in capsys.readouterr().err
    make(store, sending(ACME))
    make(store, FirmOrder(unique_id="1004", order_date=MONDAY, delivery_date=week(2), quantity=6))
    make(store, Correction(unique_id="1004", ds=week(-1), value=0))
    export(store, tmp_path / "orders", "--by", "supplier")
    printed = capsys.readouterr()
    assert "also holds 2 from an earlier export" in printed.err
    assert "Edit 3 is not yet in" in printed.err
    assert ACME not in printed.out
    newest = max((tmp_path / "orders").iterdir(), key=lambda file: file.stat().st_mtime_ns)
    assert fastexcel.read_excel(newest).load_sheet(0, header_row=6).to_polars()["Quantity"][0] == 6
    export(store, tmp_path / "plan.xlsx")
    book = fastexcel.read_excel(tmp_path / "plan.xlsx")
    assert book.sheet_names[:4] == ["review", "purchase_orders", "orders", "alerts"]
    review = book.load_sheet(0).to_polars()
    assert review["topic"].unique(maintain_order=True).to_list() == [
        "Warning",
        "To order",
        "Largest orders",
        "Error",
        "Needs attention",
    ]
    assert review["money"][1] == current(store, "FROM latest_orders")["order_value"].sum()
    assert export(store, tmp_path / "orders.xlsx", "--by", "supplier") == 2


def test_weeks_are_shared_between_months_by_their_days(business, tmp_path):
    assert export(business.store, tmp_path / "months.xlsx", "--by", "month") == 0
    book = fastexcel.read_excel(tmp_path / "months.xlsx")
    months, by_item = (book.load_sheet(name).to_polars() for name in ("by_month", "by_item_and_month"))
    prices = business.items.select(unique_id="Item", price="Unit price", cost="Unit cost")

    def by_day(weeks, column, first, last):
        days = weeks.join(pl.DataFrame({"day": range(7)}), how="cross").join(prices, on="unique_id")
        days = days.filter((pl.col("ds") + pl.duration(days="day")).is_between(first, last))
        return days[column].sum() / 7, (days[column] * days["price"]).sum() / 7

    forecasts, sold, plan, stock = (
        query(business.store, f"FROM {name}")
        for name in ("forecasts", "observations", "purchase_plan", "stock_projections")
    )
    spans = [(MONDAY, date(2026, 3, 31), week(3)), (date(2026, 4, 1), week(6) - timedelta(1), week(5))]
    for row, (first, last, closing) in zip(months.rows(named=True), spans, strict=True):
        assert (row["demand"], row["revenue"]) == pytest.approx(by_day(forecasts, "mean", first, last))
        assert (row["last_year_demand"], row["last_year_revenue"]) == pytest.approx(
            by_day(sold, "y", first.replace(year=2025), last.replace(year=2025))
        )
        assert (row["purchases"] or 0) == pytest.approx(
            plan.filter(pl.col("order_date").is_between(first, last))["value"].sum()
        )
        held = stock.filter(ds=closing).join(prices, on="unique_id")
        assert row["stock"] == pytest.approx((held["planned_stock"] * held["cost"]).sum())
    for name in ("demand", "revenue", "purchases", "stock"):
        assert by_item[name].sum() == pytest.approx(months[name].sum())


@pytest.mark.parametrize(
    ("step", "settings", "months"),
    [
        ("1d", {"horizon": 40}, 2),
        ("1mo", {}, 3),
        ("3mo", {}, 9),
        ("1h", {"horizon": 30}, 1),
        ("1w", {"week_ending": True}, 1),
    ],
)
def test_the_months_add_up_at_any_frequency(tmp_path, step, settings, months):
    ds = pl.datetime_range(date(2020, 1, 1), date(2035, 1, 1), step, eager=True)[:40]
    rows = sales(2).with_columns(ds=pl.concat([ds, ds]).cast(pl.Datetime if step == "1h" else pl.Date))
    store = run_frame(tmp_path / "store", rows, origins=0, **settings)
    assert export(store, tmp_path / "months.csv", "--by", "month") == 0
    found = pl.read_csv(tmp_path / "months.csv")
    assert found["month"].n_unique() == months
    assert found["demand"].sum() == pytest.approx(query(store, "SELECT sum(mean) FROM forecasts").item())
    assert found["last_year_demand"].count() == found.height * step.endswith("mo")


def test_period_numbers_have_no_months(tmp_path, capsys):
    store = run_frame(tmp_path / "store", sales(1).with_columns(ds=pl.int_range(1, 41)), origins=0)
    assert export(store, tmp_path / "months.csv", "--by", "month") == 2
    assert "no calendar month" in capsys.readouterr().err
