"""The commands that need no Prefect server."""

import csv
import io
import json
import socket
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from flows.cli import COMMANDS, main
from flows.settings import RunSettings
from tests.processes import CHEAP_FLAGS, environment, lpf
from tests.stores import query, run_frame, sales

ODD_IDS = ["=1+1", "../x", "a'b", "[red]", "007", "\x1b[2Jx"]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    renamed = sales().with_columns(pl.col("unique_id").replace([f"item {n:03d}" for n in range(6)], ODD_IDS))
    return run_frame(tmp_path_factory.mktemp("commands") / "store", renamed)


def output(capsys, *arguments):
    status = main(list(map(str, arguments)))
    captured = capsys.readouterr()
    assert status == 0, captured.err
    return captured.out


def steps_forecast(capsys, *flags):
    return pl.read_csv(output(capsys, "forecast", "sales.csv", "--origins", "0", *flags).encode())["step"].max()


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: lpf {command}" in capsys.readouterr().out


def test_every_setting_is_a_flag_with_help(capsys):
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    text = capsys.readouterr().out
    for name, field in RunSettings.model_fields.items():
        assert f"--{name.replace('_', '-')}" in text
        assert field.description


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_flags_override_the_file_which_overrides_defaults(sales_file, capsys, encoding):
    text = '# Größe\r\nhorizon = 5\r\nmodels = ["drift", {name = "mine", model = "naive"}]\r\n'
    Path("lpf.toml").write_bytes(text.encode(encoding))
    assert steps_forecast(capsys) == 5
    assert steps_forecast(capsys, "--horizon", "2", "--models", "mine") == 2


def test_a_pasted_settings_file_is_read(sales_file, capsys):
    Path("lpf.toml").write_bytes("horizon\u00a0= 4\rmodels = [\u201cnaive\u201d]\r".encode())
    assert steps_forecast(capsys) == 4


def test_paths_in_a_settings_file_start_from_its_folder(store, capsys):
    config = store.path.with_name("elsewhere.toml")
    config.write_text('store = "store"')
    assert "completed" in output(capsys, "runs", "--config", config)


@pytest.mark.parametrize(
    ("arguments", "toml", "message"),
    [
        ("run sales.csv --horizen 3", "", "Did you mean --horizon?"),
        ("run sales.csv", "horizen = 3", "lpf.toml: Unknown setting 'horizen'. Did you mean 'horizon'?"),
        ("run sales.csv", "horizon = 0", "lpf.toml: Bad setting horizon"),
        ("run sales.csv", "[lpf]\nhorizon = 3", "Remove the line [lpf]"),
        ("run sales.csv", 'store = "C:\\Users"', "not valid TOML"),
        ("run sales.csv --config absent.toml", "", "absent.toml"),
        ("run sales.csv --models thetta", "", "Did you mean 'theta'?"),
        ("run sales.csv --horizon many", "", "horizon"),
        ("run sales.csv --scheduler tcp://127.0.0.1:1", "", "--runner dask"),
        ("run sales.csv --store sales.csv/store", "", "is a file"),
        ("run absent.csv", "", "absent.csv"),
        ("run", "", "INPUT"),
        ("rum", "", "Did you mean 'run'?"),
        ("serve sales.csv --cron nightly", "", "no cron schedule"),
        ("serve sales.csv --cron @daily --timezone Europe/Olso", "", "Europe/Oslo"),
        ("serve absent.csv --cron @daily", "", "absent.csv"),
        ("sql select", "", "no store"),
        ("prune", "", "no store"),
        ("models lp_arr", "", "Did you mean 'lp_ar'?"),
    ],
)
def test_bad_input_is_refused_with_its_cure_and_no_store_is_made(sales_file, capsys, arguments, toml, message):
    Path("lpf.toml").write_text(toml)
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["lpf.toml", "sales.csv"]


def test_a_prefect_server_that_does_not_answer_fails_the_run_in_plain_words(sales_file):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        env = environment(sales_file.with_name("home"), f"http://127.0.0.1:{reserved.getsockname()[1]}/api")
        done = lpf("run", sales_file, *CHEAP_FLAGS, env=env)
    assert done.returncode == 1
    assert "does not answer" in done.stderr
    assert "Traceback" not in done.stderr


def test_check_prints_gaps_as_empty_or_zero(sales_file, capsys):
    sales(series=1).with_row_index().filter(pl.col("index") != 1).drop("index").write_csv(sales_file)
    assert "monthly" in output(capsys, "check", sales_file)
    assert output(capsys, "check", sales_file, "--csv").splitlines()[2] == "item 000,2020-02-01,"
    assert output(capsys, "check", sales_file, "--csv", "--gaps", "zero").splitlines()[2] == "item 000,2020-02-01,0.0"


def test_models_lists_models_pools_combiners_and_options(capsys):
    assert {"lp_ar", "islands", "lp_sad"} < {line.split()[0] for line in output(capsys, "models").splitlines() if line}
    assert "objective" in output(capsys, "models", "lp_ar")


def test_sql_keeps_text_and_numbers_as_they_are(store, capsys):
    sql = "SELECT unique_id, CAST(ds AS VARCHAR) AS ds, forecast FROM latest_forecasts"
    expected, asked = (
        query(store, sql).rows(),
        ["sql", sql.replace("CAST(ds AS VARCHAR) AS ", ""), "--store", store.path],
    )
    _, *lines = csv.reader(io.StringIO(output(capsys, *asked, "--format", "csv")))
    assert [(name, ds, float(value)) for name, ds, value in lines] == expected
    assert [tuple(row.values()) for row in json.loads(output(capsys, *asked, "--format", "json"))] == expected
    table = output(capsys, *asked)
    assert all(name in table for name in ODD_IDS[:-1])
    assert "\x1b" not in table


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("DELETE FROM forecasts", "only reads"),
        ("COPY runs TO 'out.csv'", "only reads"),
        ("/* é */ EXPLAIN (ANALYZE, FORMAT json) COPY runs TO 'out.csv'", "only reads"),
        ("""PREPARE "ééé" AS COPY runs TO 'out.csv'; EXECUTE "ééé";""", "only reads"),
        ("FROM forcasts", "forecasts"),
    ],
)
def test_sql_refuses_to_write_and_explains_mistakes(store, sales_file, capsys, sql, message):
    assert main(["sql", sql, "--store", str(store.path)]) == 2
    assert message in capsys.readouterr().err


def test_commands_load_only_what_they_need(store, sales_file):
    def loaded(*arguments):
        script = "import sys; from flows.cli import main; assert main() == 0; print(*sys.modules, file=sys.stderr)"
        done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True)
        return set(done.stderr.split())

    assert not {"prefect", "pandas"} & loaded("forecast", sales_file, *CHEAP_FLAGS)
    assert not {"prefect", "numba", "pandas"} & loaded("sql", "FROM leaderboard", "--store", store.path)


def test_check_sums_up_the_adjustments(sales_file, capsys):
    assert "Adjusted periods: none." in output(capsys, "check", sales_file)
    sales().with_columns(y=pl.when(pl.int_range(pl.len()) == 20).then(7777.0).otherwise("y")).write_csv(sales_file)
    printed = output(capsys, "check", sales_file)
    assert "Adjusted periods: 1 limited as outliers (1 series)." in printed
    assert "item 000   2021-09-01  outlier   7777.00" in printed
    assert "Adjusted periods: none." in output(capsys, "check", sales_file, "--outliers", "keep")
