"""Censored demand, the safety of the defaults, and that cleaning sees no future."""

import numpy as np
import polars as pl
import pytest

import lpf_core
from lpf_core import InputError
from lpf_core.api import run_in_memory
from lpf_core.ingest.to_panel import ingest
from lpf_core.runner.checks import check_inputs
from lpf_core.settings import Settings
from lpf_core.tables import RESULT_TABLES
from tests.datasets import data_file, frame_of, split
from tests.lpf_core.demand.test_kinds import SEASON, dated, noisy
from tests.lpf_core.steps import combined

DEMAND = {
    "normal": lambda random, shape: random.normal(100, 20, shape),
    "gamma": lambda random, shape: random.gamma(3, 7, shape),
    "lognormal": lambda random, shape: random.lognormal(3, 0.5, shape),
    "counts": lambda random, shape: 1.0 * random.poisson(6, shape),
}


def adjustments(frame, **settings):
    checked = Settings(origins=0, season_length=12, **settings)
    return run_in_memory(check_inputs(ingest(frame, in_stock=checked.in_stock), checked, {}), ["adjustments"])[
        "adjustments"
    ]


@pytest.mark.parametrize("kind", DEMAND)
@pytest.mark.parametrize("how", ["sold out", "empty", "part of the period"])
def test_censored_demand_is_recovered(kind, how):
    random = np.random.default_rng(0)
    demand = DEMAND[kind](random, (40, 96))
    if how == "sold out":
        stock = np.round(demand.mean() * random.uniform(0.7, 1.5, demand.shape))
        sales, shares = np.minimum(demand, stock), 1.0 * (demand < stock)
    else:
        shares = np.where(random.random(demand.shape) < 0.3, random.random(demand.shape) * (how != "empty"), 1)
        sales = demand * shares
    frame = frame_of({f"s{index:02}": y for index, y in enumerate(sales)}).with_columns(shelf=shares.ravel())
    changed = adjustments(frame, in_stock="shelf")
    used = frame.join(changed, on=["unique_id", "ds"], how="left").filter(
        pl.col("kind").is_null() | pl.col("used").is_not_null()
    )
    assert sales.mean() < 0.93 * demand.mean()
    # A sold-out shelf hides the tail, and the lognormal's is longer than the gamma's that is assumed.
    tolerance = 0.04 if (kind, how) == ("lognormal", "sold out") else 0.03
    assert used.select(pl.coalesce("used", "y").mean()).item() == pytest.approx(demand.mean(), rel=tolerance)
    assert (changed["used"] >= changed["recorded"]).all()

    result = lpf_core.forecast(frame, in_stock="shelf", models="ses", horizon=3, season_length=1)
    assert result.forecasts["forecast"].mean() == pytest.approx(demand.mean(), rel=0.04)
    assert result.backtests.join(frame, on=["unique_id", "ds"])["shelf"].min() == 1


@pytest.mark.long
def test_in_stock_lowers_the_error_on_real_shelves():
    train, test = split(pl.read_parquet(data_file("vn2.parquet")), 8)

    def errors(**settings):
        forecasts = lpf_core.forecast(train, horizon=8, **settings).forecasts
        rows = test.filter("in_stock").join(forecasts, on=["unique_id", "ds"])
        misses = (rows["y"] - rows["forecast"]).abs()
        return np.array([misses.mean(), (misses**2).mean()])

    assert (errors(in_stock="in_stock") < errors()).all()


@pytest.mark.parametrize("length", [24, 60, 200])
@pytest.mark.parametrize("kind", ["normal", "skewed", "intermittent", "promoted"])
def test_clean_series_are_left_alone(kind, length):
    random, shape = np.random.default_rng(1), (200, length)
    values = {
        "normal": random.normal(100, 15, shape),
        "skewed": random.lognormal(3, 1, shape),
        "intermittent": random.poisson(random.uniform(0.05, 3, (200, 1)), shape) * random.geometric(0.3, shape),
        "promoted": random.normal(100, 10, shape)
        * np.where(random.random(shape) < 0.08, random.uniform(2, 6, shape), 1),
    }[kind]
    assert adjustments(frame_of({str(index): y for index, y in enumerate(values)})).height < 0.005 * values.size


def troubled(random):
    """Series with each kind of trouble on both sides of the origins, and a short one."""
    values = np.array([noisy(random, 100 * np.tile(SEASON, 5)) for _ in range(8)])
    shares = np.ones(values.shape)
    values[0, 47], values[1, 44:49], values[2, [30, 50]], values[3, 46:] = 9000, 0, -20, 0
    values[4], values[5, 45:47] = np.where(np.arange(60) % 12 < 4, np.nan, values[4]), np.nan
    shares[6, :14], shares[6, 46:50], shares[7, ::3] = 0, 0, 0.5
    rows = [
        dated(y * share, name=str(i)).with_columns(shelf=share)
        for i, (y, share) in enumerate(zip(values, shares, strict=True))
    ]
    return pl.concat([*rows, rows[7][28:].with_columns(unique_id=pl.lit("short"))])


@pytest.mark.parametrize("hidden", [3, 9, 12, 13])
def test_what_follows_an_origin_changes_nothing_that_is_forecast_from_it(hidden):
    random = np.random.default_rng(hidden)
    frame = troubled(random)
    cutoff = frame["ds"].unique().sort()[-1 - hidden]
    later = pl.col("ds") > cutoff
    other = frame.with_columns(
        y=pl.when(later).then(pl.Series(random.choice([-4.0, 0, 100, 100, 9000], len(frame)))).otherwise("y"),
        shelf=pl.when(later).then(pl.Series(random.choice([0.0, 1, 1], len(frame)))).otherwise("shelf"),
    )

    def cube_of(rows):
        settings = Settings(in_stock="shelf", horizon=4, origins=18, workers=1)
        return combined(ingest(rows, in_stock="shelf", gaps="interpolate"), settings)[0].forecasts

    before, after = cube_of(frame), cube_of(other)
    np.testing.assert_array_equal(before[:, :, : 19 - hidden], after[:, :, : 19 - hidden])
    assert not np.allclose(before[:, :, 19 - hidden], after[:, :, 19 - hidden], equal_nan=True)


def test_batches_and_row_order_change_no_bit_of_cleaned_series():
    frame = troubled(np.random.default_rng(0))
    whole = lpf_core.forecast(frame, in_stock="shelf", lead_time=14)
    parts = lpf_core.forecast(
        frame.sample(fraction=1, shuffle=True, seed=0), in_stock="shelf", lead_time=14, batch_size=1
    )
    assert set(whole.adjustments["kind"]) == {"outlier", "stock_out", "return", "closed", "gap"}
    assert [name for name in RESULT_TABLES if not getattr(whole, name).equals(getattr(parts, name))] == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(6))
def test_any_mixture_of_trouble_gives_finite_forecasts(seed):
    random, rows = np.random.default_rng(seed), []
    for index in range(40):
        length = random.choice([1, 2, 5, 13, 26, 60, 120])
        values = random.choice([np.nan, -3, 0, 1, 40, 1e5], length, p=random.dirichlet([0.2, 0.1, 0.5, 0.5, 1, 0.05]))
        values[0] = np.nan_to_num(values[0])
        shares = random.choice([0, 0.4, 1, np.nan], length, p=random.dirichlet([0.3, 0.2, 1, 0.1]))
        rows.append(dated(values, ["1mo", "1w", "1d"][seed % 3], name=str(index)).with_columns(shelf=shares))
    result = lpf_core.forecast(pl.concat(rows), in_stock="shelf", models=["ses", "naive"], horizon=4)
    assert result.forecasts.height == 160
    assert result.forecasts.null_count().sum_horizontal().item() == result.safety_stock["order_up_to"].null_count() == 0
    assert not result.problems.filter(kind="failed").height


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ({"shelv": True}, "Did you mean 'shelv'"),
        ({"shelf": 40}, "row 1: .* from 0 to 1"),
        ({"shelf": pl.lit("yes")}, "holds String"),
    ],
)
def test_a_bad_stock_column_is_refused(column, message):
    with pytest.raises(InputError, match=message):
        lpf_core.forecast(dated(np.ones(9)).with_columns(**column), in_stock="shelf")


@pytest.mark.parametrize("origins", [0, None, 45])
def test_screening_spares_only_series_that_cleaning_would_leave_alone(monkeypatch, origins):
    random = np.random.default_rng(5)
    values = random.lognormal(0, random.uniform(0.05, 0.9, (60, 1)), (60, 48))
    values[np.arange(20), random.integers(0, 48, 20)] *= random.uniform(2, 20, 20)
    values[20:40] *= np.where(np.arange(48) > random.integers(5, 45, (20, 1)), 4, 1)
    frame, settings = frame_of({f"{n:02d}": y for n, y in enumerate(values)}), {"models": ["ses"], "origins": origins}
    screened = lpf_core.forecast(frame, season_length=12, **settings)
    monkeypatch.setattr("lpf_core.demand.steps.are_uneventful", lambda panel, *_: np.zeros(len(panel), dtype=bool))
    cleaned = lpf_core.forecast(frame, season_length=12, **settings)
    assert screened.adjustments.height
    for table in ("adjustments", "forecasts", "backtests"):
        assert getattr(screened, table).equals(getattr(cleaned, table))
