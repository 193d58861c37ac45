from datetime import UTC, datetime

from flows.cli import main
from lpf_core.panel.calendar import Calendar
from tests.stores import assert_same_tables, latest_results, query, run_frame, sales
from warehouse.store.records import Dataset, RunRecord
from warehouse.store.retention import Retention


def nightly_runs(count, runs_per_period):
    def seen(run_id):
        sizes = dict.fromkeys(["series", "observations", "horizon", "season_length"], 1)
        return Dataset(digest="", calendar=Calendar(), gaps=None, last_tick=(run_id - 1) // runs_per_period, **sizes)

    return [RunRecord(run_id=n, started_at=datetime.now(UTC), dataset=seen(n)) for n in range(1, count + 1)]


def test_the_default_keeps_thirty_runs_of_forecasts_and_three_of_details():
    runs = nightly_runs(100, runs_per_period=1)
    assert Retention().runs_of("forecasts", runs) == set(range(71, 101))
    assert Retention().runs_of("method_scores", runs) == set(range(71, 101))
    assert Retention().runs_of("backtests", runs) == {98, 99, 100}


def test_nightly_runs_on_monthly_data_keep_the_last_forecast_of_each_month():
    assert Retention().runs_of("forecasts", nightly_runs(100, runs_per_period=30)) == {30, 60, *range(71, 101)}


def test_pruning_frees_old_details_and_keeps_the_history(tmp_path, capsys):
    path = tmp_path / "store"
    run_frame(path, sales(months=38))
    store = run_frame(path, sales(months=39).group_by("unique_id").tail(1), append=True)
    files = sorted(path.rglob("*"))

    assert main(["prune", "--store", str(path), "--keep-details", "1", "--dry-run"]) == 0
    assert "Would delete" in capsys.readouterr().out
    assert sorted(path.rglob("*")) == files
    assert store.retention() == Retention()

    assert main(["prune", "--store", str(path), "--keep-details", "1"]) == 0
    assert not store.parts(1, "observations")
    assert main(["rebuild", "--store", str(path)]) == 0
    assert query(store, "SELECT DISTINCT run_id FROM backtests").rows() == [(2,)]
    assert query(store, "SELECT DISTINCT run_id FROM forecast_vs_actual").rows() == [(1,)]

    run_frame(path, sales(months=40).group_by("unique_id").tail(1), append=True)
    assert_same_tables(latest_results(store), latest_results(run_frame(tmp_path / "whole", sales(months=40))))
