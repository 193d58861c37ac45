"""Input, work and results in S3."""

import gzip
import io

import polars as pl
import pytest

import lpf_core
from flows.cli import main
from tests.processes import CHEAP_FLAGS, lpf_here
from tests.s3 import BUCKET, KEY, SECRET, s3_server
from tests.stores import CHEAP, assert_same_tables, latest_results, sales
from warehouse.readers.locations import Location
from warehouse.store import Store

ROOT = Location.of(f"s3://{BUCKET}")
ITEMS = pl.DataFrame({"unique_id": ["item 000"], "on_hand": [7]})


@pytest.fixture(scope="module", autouse=True)
def server():
    with s3_server():
        (ROOT / "sales.csv.gz").write(gzip.compress(sales().write_csv().encode()))
        (ROOT / "items.csv").write(ITEMS.write_csv().encode())
        for (name,), rows in sales().group_by("unique_id"):
            rows.drop("unique_id").write_parquet(content := io.BytesIO())
            (ROOT / f"parts/unique_id={name}/part.parquet").write(content.getvalue())
            (ROOT / f"daily/sales {name}.csv").write(rows.write_csv().encode())
        for name in ("parts/_SUCCESS", "daily/archive/old.csv", "daily/README.txt"):
            (ROOT / name).write(b"not the data")
        yield


@pytest.mark.parametrize("name", ["sales.csv.gz", "parts/", "daily", "daily/sales*.csv"])
@pytest.mark.long
def test_an_object_a_prefix_and_a_pattern_are_read_as_files_are(sales_file, capsys, name):
    printed = []
    for source in (sales_file, f"s3://{BUCKET}/{name}"):
        assert main(["forecast", str(source), *CHEAP_FLAGS]) == 0
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1]


@pytest.mark.long
def test_a_run_through_s3_resumes_there_equals_a_local_one_and_leaves_no_credential(tmp_path, env, monkeypatch):
    places = {"items": "items.csv", "work-dir": "work", "publish-to": "out"}
    flags = [text for flag, name in places.items() for text in (f"--{flag}", f"s3://{BUCKET}/{name}")]
    command = ["run", f"s3://{BUCKET}/parts", *CHEAP_FLAGS, *flags, "--batch-size", 3, "--store", tmp_path]
    with monkeypatch.context() as patch:
        patch.setattr("lpf_core.intervals.steps.forecast_rows", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            lpf_here(*command, env=env)
    assert not list(tmp_path.rglob("fit-*.done"))
    lpf_here(*command, env=env)
    store = Store.at(tmp_path)
    assert [stage.tasks for stage in store.latest().stages if stage.stage == "fit"] == [0]
    expected = lpf_core.forecast(sales(), items=ITEMS, **CHEAP)
    assert_same_tables(latest_results(store), vars(expected))
    assert pl.read_parquet((ROOT / "out/orders.parquet").read())["order_quantity"].equals(
        expected.orders["order_quantity"]
    )
    assert not (ROOT / "work").names()
    stored = b"".join(file.read_bytes() for file in tmp_path.rglob("*") if file.is_file())
    assert KEY.encode() not in stored
    assert SECRET.encode() not in stored


@pytest.mark.parametrize(
    ("address", "secret", "message"),
    [
        (f"s3://{BUCKET}/none.csv", SECRET, "There is no CSV"),
        (f"s3://{BUCKET}/items.csv", "wrong", "S3 refuses"),
        (f"s3://{KEY}:{SECRET}@{BUCKET}/items.csv", SECRET, "may hold no credentials"),
    ],
)
def test_a_wrong_address_or_key_is_bad_input_and_shows_no_credential(monkeypatch, capsys, address, secret, message):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", secret)
    assert main(["check", address]) == 2
    printed = capsys.readouterr().err
    assert message in printed
    assert KEY not in printed
    assert SECRET not in printed
