"""The warehouse's names and numbers in a planner's words."""

import math
from datetime import date, datetime, time, timedelta

import polars as pl

from lpf_core.backtest.cube import AUTO, BENCHMARK
from lpf_core.panel.schedules import schedule_of

NOT_KNOWN = "n/a"
ADJUSTMENTS = {
    "stock_out": "Out of stock", "closed": "Closed", "outlier": "One-off order", "return": "Netted for a return",
    "part_period": "Part of a period", "gap": "No value", "correction": "Corrected by you",
}  # fmt: skip
METHODS = {AUTO: f"{AUTO} (published)", BENCHMARK: f"{BENCHMARK} (benchmark)"}
CLASSES = {
    "smooth": "Smooth",
    "seasonal": "Seasonal",
    "hard": "Hard to forecast",
    "intermittent": "Intermittent",
    "short": "Short history",
    "new": "New",
}
BENCHMARK_HELP = "The benchmark, naive2, repeats the last value, adjusted for the season."
BACKTEST_HELP = "A backtest forecasts past periods from the data before them, and compares with what happened."
ERROR_HELP = "Error: the gaps between forecast and actual, in percent of the sales. Items count by their prices."
NO_BACKTEST = "This run has no backtest: `origins` was 0, or the series are too short."

_UNITS = {"1h": "hour", "1d": "day", "1b": "working day", "1w": "week", "1mo": "month", "1q": "quarter", "1y": "year"}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def periods(count: int, freq: str) -> str:
    schedule = schedule_of(freq)
    return counted(count, schedule.noun if schedule else _UNITS.get(freq, "period"))


def method(name: str) -> str:
    return METHODS.get(name, name)


def with_method_names(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(pl.col("method").replace(METHODS))


def decimals(size: float) -> int:
    """Enough for three significant digits."""
    return min(max(2 - math.floor(math.log10(size)), 0), 8) if 0 < size < math.inf else 0


def amount(value: float | None) -> str:
    return NOT_KNOWN if value is None else f"{value:,.{decimals(abs(value))}f}"


def percent(value: float | None) -> str:
    return NOT_KNOWN if value is None else f"{value:.1f}%"


def change(value: float | None) -> str:
    return NOT_KNOWN if value is None else f"{value:+z.1f}%"


def money(value: float | None) -> str:
    return NOT_KNOWN if value is None else f"{value:z,.2f}"


def number_format(values: pl.Series) -> str:
    """A format for these numbers, for Python and for d3."""
    sizes = values.filter(values != 0).abs()
    typical = sizes.quantile(0.25)
    whole = (sizes == sizes.round()).all()
    return f",.{0 if whole or not isinstance(typical, float) else min(decimals(typical), 4)}f"


def period_format(freq: str) -> str:
    """The format of a period, for strftime and for the charts' time axes."""
    unit = freq.lstrip("0123456789")
    if unit in ("s", "min", "h"):
        return "%d %b %Y %H:%M:%S" if unit == "s" else "%d %b %Y %H:%M"
    return {"y": "%Y", "q": "%b %Y", "mo": "%b %Y"}.get(unit, "%d %b %Y")


def period(value: date | int, freq: str) -> str:
    return f"period {value}" if isinstance(value, int) else value.strftime(period_format(freq))


def day(value: date | int) -> str:
    """The day of an order or a delivery, whatever the frequency of the sales."""
    return period(value, "1h" if isinstance(value, datetime) and value.time() != time() else "1d")


def duration(span: timedelta) -> str:
    seconds = max(span.total_seconds(), 0)
    for unit, length in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
        if seconds >= 2 * length:
            return counted(int(seconds // length), unit)
    return counted(round(seconds), "second")


def ago(span: timedelta) -> str:
    return "just now" if span < timedelta(minutes=2) else f"{duration(span)} ago"


def target(kind: str | None, level: float) -> str:
    """What sets the stock, with its level. The rows of earlier releases name no kind."""
    percent = f"{round(100 * level, 2):g}%"
    return {"fill_rate": f"{percent} fill rate", "costs": f"least cost ({percent})"}.get(
        kind or "", f"{percent} service"
    )
