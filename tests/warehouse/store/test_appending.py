"""An append never loses sales, and never counts them twice."""

import json
import shutil
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

from lpf_core.errors import InputError
from tests.invoices import SalesStore, assert_same_sales, by_day, day, firm, line, random_invoices
from tests.stores import assert_same_tables, latest_results, run_frame

WITH_EXTRAS = {"drivers": "price", "in_stock": "shelf"}


def pieces(lines, seed, count):
    """Cut anywhere in the second half, and once between two lines of the same moment."""
    random = np.random.default_rng(seed)
    within = np.flatnonzero((lines["ds"] == lines["ds"].shift()).fill_null(False))
    cuts = {*random.integers(lines.height // 2, lines.height, count - 2).tolist(), int(random.choice(within[-20:]))}
    return [lines[start:end] for start, end in pairwise([0, *sorted(cuts), lines.height])]


def weekly(folder, history=None):
    store = SalesStore(folder, freq="1w")
    store.append(firm(-140, 0) if history is None else history)
    return store


def test_pieces_give_the_results_of_one_whole_run(tmp_path):
    lines = random_invoices(0, 150).filter(pl.col("ds") < day(-5, 12))
    future = pl.DataFrame({"ds": [day(7 * week) for week in range(3)], "price": 2.0})
    future.write_parquet(tmp_path / "future.parquet")
    settings = {"freq": "1w", "id": "unique_id", "future": tmp_path / "future.parquet", **WITH_EXTRAS}
    *early, last = pieces(lines, 0, 4)
    # The drivers' future values are those of the last run only.
    staging = SalesStore(tmp_path, freq="1w", **WITH_EXTRAS)
    for piece in early:
        staging.append(piece)
    appended = run_frame(staging.store.path, last, append=True, **settings)
    whole = run_frame(tmp_path / "whole", lines, **settings)
    assert_same_tables(latest_results(appended), latest_results(whole))


@pytest.mark.parametrize(
    ("seed", "freq", "days", "kind"),
    [(1, "1w", 200, "timed"), (2, "1d", 100, "zoned"), (3, "1mo", 400, "timed"), (4, "4-4-5", 120, "timed"),
     (5, "1w", 40, "dated"), (6, "1d", 100, "dated")],
)  # fmt: skip
def test_lines_cut_at_any_moment_add_up_after_each_piece(tmp_path, seed, freq, days, kind):
    check_pieces(tmp_path, seed, freq, days, kind)


def check_pieces(folder, seed, freq, days, kind):
    lines = random_invoices(seed, days)
    store = SalesStore(folder, freq=freq, **WITH_EXTRAS)
    if kind == "zoned":
        lines = lines.with_columns(pl.col("ds").dt.replace_time_zone("Pacific/Auckland"))
    if kind == "dated":
        lines = lines.with_columns(pl.col("ds").cast(pl.Date))
        store.settings["duplicates"] = "sum"
    seen = 0
    for piece in pieces(lines, seed, 4):
        seen += piece.height
        assert_same_sales(store.append(piece), store.read(lines[:seen]))
    assert_same_sales(store.append(piece), store.read(lines))


@pytest.mark.parametrize("shape", [lambda lines: lines, by_day], ids=["lines", "daily totals"])
def test_rolling_exports_and_whole_periods_correct_what_they_repeat(tmp_path, shape):
    truth = firm(-140, 3, ids="AB")
    store = weekly(tmp_path, shape(truth.filter(pl.col("ds") < day(-4))))
    truth = truth.filter(pl.col("ds") != day(-6, 11))  # cancelled
    for first, end in ((-12, 1), (-110, 3)):  # the second starts before the stored lines do
        export = truth.filter(pl.col("ds").is_between(day(first), day(end)))
        assert_same_sales(store.append(shape(export)), store.read(shape(truth.filter(pl.col("ds") < day(end)))))
    for first in (-21, -126):
        store.append(shape(firm(first, first + 7).with_columns(pl.col("y") * 0.75)))
        assert (store.sums()[first], store.sums("B")[first]) == (105, 140)


@pytest.mark.parametrize(
    ("history", "rows", "total"),
    [
        (firm(-140, 7), firm(0, 7)[:-1], 126),
        (firm(-140, 3)[:-2], firm(2, 7)[2:], 140),
        (firm(-140, 3)[:-2], firm(2, 7), 140),
        (firm(-140, 3), pl.concat([line(1, 0, 5), firm(3, 7)]), 145),
    ],
    ids=["last line cancelled", "the day goes on", "the day again", "late"],
)
def test_lines_without_times(tmp_path, history, rows, total):
    store = weekly(tmp_path, history.cast({"ds": pl.Date}))
    store.append(rows.cast({"ds": pl.Date}))
    assert store.sums()[0] == total


def test_an_export_that_starts_within_an_old_day_leaves_that_sum(tmp_path):
    store = weekly(tmp_path)
    store.append(firm(-126, 7)[1:])
    assert set(store.sums().values()) == {140}
    assert "seem to start within the period of 2025-09-01" in store.notes


def test_a_late_line_is_added_once(tmp_path):
    store = weekly(tmp_path)
    export = pl.concat([line(-19, 10, 5), firm(-3, 7), line(-100, 10, 2, "new")])
    for rows in (export, export, export[:-1]):
        store.append(rows)
        assert [store.sums()[start] for start in (-21, -14, -7, 0)] == [145, 140, 140, 140]
        assert store.sums("new")[-105] == 2


def test_the_total_of_a_day_that_had_none_is_added(tmp_path):
    days = by_day(firm(-140, 0))
    missing = days.filter(pl.col("ds") == days["ds"][-8])
    store = weekly(tmp_path, days.join(missing, on="ds", how="anti"))
    assert_same_sales(store.append(missing), store.read(days))


def test_weeks_stay_dated_by_their_end_until_a_setting_or_a_heading_says_otherwise(tmp_path):
    sundays = pl.DataFrame({"unique_id": "A", "ds": [day(7 * week - 1).date() for week in range(-20, 3)], "y": 5})
    store = SalesStore(tmp_path)
    days_before = []
    for rows, setting in (
        (sundays[:-3], None),
        (sundays[-3].rename({"ds": "Week ending"}), None),
        (sundays[-2], None),
        (sundays[-1], False),
    ):
        store.settings["week_ending"] = setting
        days_before.append(store.append(rows).panel.calendar.days_before_date)
    assert days_before == [0, 6, 6, 0]


def test_a_late_line_of_one_series_beside_the_resent_week_of_another(tmp_path):
    store = weekly(tmp_path, firm(-140, 0, ids="ABC"))
    store.append(pl.concat([firm(-14, -7, ids="AB").with_columns(y=pl.col("y") * 2), line(-12, 10, 5, "C")]))
    assert [store.sums(name)[-14] for name in "ABC"] == [280, 280, 145]


@pytest.mark.parametrize(
    ("history", "rows"),
    [
        (firm(-140, 0), line(-19, 11, 5)),
        (firm(-140, 0), line(-124, 10, 5)),
        (firm(-140, 0), pl.concat([line(-126, 9, 60), line(-122, 11, 60)])),
        (firm(-140, 0), firm(-125, -119)),
        (firm(-140, 0), firm(-133, -102)),
        (firm(-140, 0, ids="AB"), pl.concat([firm(-126, -119), line(-124, 10, 5, "B")])),
        (firm(-140, 0), by_day(firm(-14, -7))),
        (firm(-140, 0), firm(-14, -7).with_columns(pl.col("ds").dt.offset_by("1h"))),
        (by_day(firm(-140, 0)), by_day(line(-19, 0, 5))),
        (by_day(firm(-140, 0)), by_day(line(-3, 0, 5))),
    ],
    ids=[
        "same time",
        "old",
        "two old",
        "old from Tuesday",
        "old to Wednesday",
        "beside a whole one",
        "by day",
        "other clock",
        "a day's total",
        "the last day's",
    ],
)
def test_a_line_that_may_not_be_new_is_refused_with_the_cure(tmp_path, history, rows):
    with pytest.raises(InputError, match=r"sales\.parquet, row \d+: .* whole history without --append"):
        weekly(tmp_path, history).append(rows)


def test_a_day_without_rows_is_a_closed_day(tmp_path):
    store = weekly(tmp_path, firm(-140, -3))
    before = store.ingested
    assert before.part_periods
    for text in ("unique_id,ds,y\n", "Sales\n\nunique_id,ds,y\n\nTotal,,0\n", "unique_id,ds,y\nA,2026-01-02,0\n"):
        assert_same_sales(store.append(text, where="y > 0"), before)
    assert not store.append("unique_id,ds,y\n", as_of=day(0).date()).part_periods
    with pytest.raises(InputError, match="unique_id"):
        store.append("Error,timeout\n")


def test_the_rows_of_a_failed_append_are_missed_until_they_come(tmp_path):
    store = weekly(tmp_path)
    store.append(firm(0, 1), fails=True)
    for number in (1, 2):
        [(kind, message)] = store.append(firm(number, number + 1)).problems
        assert kind == "sales"
        assert "Run 2 failed to append the sales of 2026-01-05 09:00:00 to 2026-01-05 16:00:00" in message
    assert_same_sales(store.append(firm(0, 1)), store.read(firm(-140, 3)))
    store.append(firm(3, 4), fails=True)
    assert not store.append(firm(3, 5)).problems
    assert "missing" not in store.notes
    store.append(firm(8, 9))  # after a file that was refused, of which there is no record
    assert "there are none of 2026-01-12. If there were sales then, those rows are missing" in store.notes


@pytest.mark.parametrize("summed", [True, False])
def test_as_of_holds_rows_back_and_loses_none(tmp_path, summed):
    rows = pl.concat([firm(-140, 14), firm(8, 14, ids="N")]).with_columns(price=pl.col("ds").dt.day() / 4)
    if not summed:
        rows = rows.group_by("unique_id", pl.col("ds").dt.truncate("1w").cast(pl.Date)).mean()
    store = SalesStore(tmp_path, freq="1w", drivers="price")
    early = pl.col("ds") < day(7)
    for new, number in ((rows.filter(early), -5), (rows.filter(~early), -5), (rows[:0], -119), (rows[:0], 2)):
        found = store.append(new, as_of=day(number).date())
        wanted = store.read(rows, as_of=day(number).date())
        assert (found.panel.values.tolist(), found.part_periods) == (wanted.panel.values.tolist(), wanted.part_periods)
        assert "not complete before as_of" in store.notes
    assert_same_sales(store.append(rows[:0]), store.read(rows))


def test_a_unit_that_changes_between_appends_is_a_problem(tmp_path):
    store = weekly(tmp_path, firm(-140, 0).with_columns(UoM=pl.lit("pcs")))
    assert not store.append(firm(0, 2).with_columns(UoM=pl.lit("EA"))).problems
    assert "'A' in boxes and pieces" in store.append(firm(2, 4).with_columns(UoM=pl.lit("Box"))).problems[0][1]


def released(folder, history, share):
    """A store as the releases without lines left it. `share` is that of the last week's time, by their rule."""
    store = weekly(folder, history)
    run = store.store.folder(1)
    (run / "input" / "lines.parquet").unlink()
    record = json.loads((run / "run.json").read_text())
    del record["dataset"]["lines_since"]
    record["dataset"]["part_periods"] = {record["dataset"]["last_tick"]: share}
    (run / "run.json").write_text(json.dumps(record))
    return store


def test_a_store_without_lines_is_continued(tmp_path):
    def store():
        shutil.rmtree(tmp_path / "store", ignore_errors=True)
        return released(tmp_path, firm(-140, 3), (2 * 24 + 18) / 168)

    continued = store()
    assert continued.append(firm(0, 0)).part_periods
    for first, end in ((3, 4), (3, 7), (7, 14)):
        parts = continued.append(firm(first, end)).part_periods
        assert bool(parts) == (end == 4)
    assert [continued.sums()[start] for start in (-7, 0, 7)] == [140, 140, 140]
    resent = store()
    resent.append(firm(-7, 7).with_columns(pl.col("y") * 2))
    assert [resent.sums()[start] for start in (-14, -7, 0)] == [140, 280, 280]
    for rows in (firm(1, 7), line(-5, 10, 3)):
        with pytest.raises(InputError, match="has only the sum"):
            store().append(rows)
