"""Read a column of dates. Its form is decided once, over all its distinct values."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import lru_cache

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.coded import Coded
from lpf_core.ingest.date_forms import (
    ORDERS,
    Grain,
    Order,
    Period,
    month_named,
    read_period,
    tokens_of,
    year_and_number,
)
from lpf_core.panel.calendar import DAY, span_of

CLOCK = (
    r"(?i)[T_ ,]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?P<fraction>\.\d+)?)?"
    r" ?(?P<half>[ap])?(?:\.?m\.?)?"
    r" ?(?P<zone>Z|UTC|GMT)? ?(?:(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?$"
)
COUNTED = r"(?i)^(week|wk|w|kw|woche|semaine|semana|month|m|monat|period|periode|p|t|day|d|quarter|q)[ _.#-]*(\d{1,5})$"
ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EXCEL_EPOCH = 25_569  # the serial number of 1970-01-01
_FORMAT_CURE = "Correct it, or give the form with --date-format (such as %d/%m/%Y)."
_CODES = {"yyyy": "%Y", "yy": "%y", "mmmm": "%B", "mmm": "%b", "mm": "%m", "m": "%m", "dd": "%d", "d": "%d"}


@dataclass(frozen=True)
class DateHints:
    """What the user or a heading has said about a column of dates."""

    date_format: str | None = None
    freq: str | None = None
    counts: Grain | None = None  # what the column's name says it counts
    usual: str | None = None  # the order of day and month in earlier sales, for dates that leave it open


@dataclass(frozen=True)
class ReadDates:
    """A column's dates, and their format in words."""

    values: pl.Series  # Date, Datetime or Int64, one for each text
    form: str
    order: Order | None = None  # of day and month, where both are numbers


Place = Callable[[int], str]  # the index of a text, to the place where it first stands


def read_dates(texts: pl.Series, hints: DateHints, place: Place) -> ReadDates:
    """Read distinct, trimmed texts, or raise an InputError about the first that is no date."""
    given = hints.date_format
    if given and given not in (*ORDERS, "periods"):
        read = ReadDates(read_formatted(texts, given), f"as given, {given}")
    elif texts.str.contains(COUNTED).all() and texts.str.extract(COUNTED).str.to_lowercase().n_unique() == 1:
        read = ReadDates(texts.str.extract(COUNTED, 2).cast(pl.Int64), "period numbers")
    else:
        read = _numbers(texts, given == "periods") or _written(texts, hints, place)
    if read.values.has_nulls():
        index = read.values.is_null().arg_true()[0]
        text = texts[index][:60]
        if re.fullmatch(r"\d\d?[-/.]\d\d?", text) and not given:
            mark = text.strip("0123456789")
            raise InputError(
                f"{place(index)}: the date {text!r} does not show which part is the year. "
                f"Give --date-format %y{mark}%m for year then month, or %m{mark}%y."
            )
        if "53" in tokens_of(text) and read.form == "ISO weeks":
            raise InputError(
                f"{place(index)}: {text!r} is no ISO week: that year has 52. Give each week's date instead."
            )
        others = f" like the others ({read.form})" if read.values.count() else ""
        raise InputError(f"{place(index)}: {text!r} is not a date{others}. {_FORMAT_CURE}")
    return read


@lru_cache(maxsize=65_536)
def period_of(text: str) -> Period | None:
    """Some plausible reading of one text, to tell dates from other cells."""
    text = re.sub(CLOCK, "", text) if ":" in text else text
    readings = (read_period(text, order) for order in ORDERS)
    found = next(filter(None, readings), None) or read_period(text, "dmy", "week")
    return found if found and 1600 <= found.start.year <= 2200 else None


def read_formatted(texts: pl.Series, form: str) -> pl.Series:
    if "%" not in form:
        form = re.sub("|".join(_CODES), lambda code: _CODES[code[0]], form.lower())
    form = form.replace("%-", "%").replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")
    if not re.search("%[YyG]", form):
        raise InputError(
            f"The date format {form!r} has no year. Write it like %d/%m/%Y, or as dmy, mdy, ymd or periods."
        )
    monday = "" if not re.search("%[VWU]", form) or re.search("%[uwaA]", form) else " %u"
    form = form.replace("%Y", "%G") if "%V" in form else form

    def read(text: str) -> datetime | None:
        padded = re.sub(r"(?<!\d)\d(?!\d)", r"0\g<0>", text)
        for attempt in (text, padded, re.sub(CLOCK, "", text)):
            try:
                return datetime.strptime(attempt + (monday and " 1"), form + monday)
            except (ValueError, re.error):
                continue
        return None

    return pl.Series([read(text) for text in texts], dtype=pl.Datetime("us", "UTC" if "%z" in form else None))


def _numbers(texts: pl.Series, periods: bool) -> ReadDates | None:
    """Period numbers, spreadsheet serial numbers and Unix times. Years and `202401` are left to `_written`."""
    numbers = texts.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).fill_nan(None)
    if numbers.count() <= len(numbers) / 2:
        return ReadDates(numbers.cast(pl.Int64, strict=False), "period numbers") if periods else None

    def most(low: float, high: float) -> bool:
        return not periods and numbers.is_between(low, high).sum() >= 0.8 * numbers.count()

    def within(low: float, high: float) -> pl.Series:
        return numbers.set(~numbers.is_between(low, high).fill_null(False), None)

    if most(15_000, 75_000):
        seconds = ((within(1, 2_958_465) - _EXCEL_EPOCH) * DAY).round().cast(pl.Int64)
        return ReadDates((seconds * 1_000_000).cast(pl.Datetime("us")), "spreadsheet serial numbers")
    for per_second in (1, 1000):
        if most(3e8 * per_second, 1.99e9 * per_second):
            micros = (within(0, 1e10 * per_second) * (1_000_000 // per_second)).cast(pl.Int64)
            return ReadDates(micros.cast(pl.Datetime("us")), "Unix time, UTC")
    whole = numbers.set(((numbers != numbers.round()) | (numbers.abs() > 1e15)).fill_null(True), None).cast(pl.Int64)
    dated = most(1600, 2200) or most(160_001, 220_053) or most(16_000_101, 22_001_231)
    return None if not periods and (dated or whole.count() <= len(whole) / 2) else ReadDates(whole, "period numbers")


def _written(texts: pl.Series, hints: DateHints, place: Place) -> ReadDates:
    timed = texts.str.contains(":", literal=True).any()
    days = Coded.of(texts.str.replace(CLOCK, "") if timed else texts)
    read = _days(days.labels, hints, lambda day: place(days.first_row(day)))
    values = read.values.gather(days.codes)
    return replace(read, values=_with_clock(values, texts) if timed else values)


def _with_clock(days: pl.Series, texts: pl.Series) -> pl.Series:
    parts = texts.str.extract_groups(CLOCK).struct.unnest()

    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Float64, strict=False).fill_null(0)

    half = pl.col("half").str.to_lowercase()
    hour = pl.when(half.is_null()).then(number("hour")).otherwise(number("hour") % 12 + 12 * (half == "p"))
    seconds = hour * 3600 + number("minute") * 60 + (number("second") + number("fraction")).round()
    ahead = (number("zone_hour") * 3600 + number("zone_minute") * 60) * pl.when(pl.col("sign") == "-").then(
        -1
    ).otherwise(1)
    clock = parts.select(seconds=pl.when(seconds <= DAY, number("minute") < 60).then(seconds), ahead=ahead)
    local = days.cast(pl.Int64) * DAY + clock["seconds"].cast(pl.Int64)
    zoned = parts["sign"].is_not_null().any() or parts["zone"].is_not_null().any()
    daily = clock["seconds"].n_unique() == 1 and local.is_unique().all()  # then the local date is what counts
    if not zoned or daily:
        return (local * 1_000_000).cast(pl.Datetime("us"))
    return ((local - clock["ahead"].cast(pl.Int64)) * 1_000_000).cast(pl.Datetime("us", "UTC"))


def _days(labels: pl.Series, hints: DateHints, place: Place) -> ReadDates:
    if labels.str.contains(r"^\d{4}-\d\d-\d\d$").all():
        return ReadDates(labels.str.to_date("%Y-%m-%d", strict=False), "ISO")
    texts = labels.to_list()
    numbered = _what_is_numbered(texts, hints, place)
    orders = [order for order in ORDERS if order == hints.date_format] or ORDERS
    readings = {order: [read_period(text, order, numbered) for text in texts] for order in orders}
    order = _best_order(texts, readings, hints, place)
    periods = readings[order]
    grains = Counter(period.grain for period in periods if period)
    values = pl.Series([period and period.start for period in periods], dtype=pl.Date)
    if not grains:
        return ReadDates(values, "unknown")
    usual = grains.most_common(1)[0][0]
    for index, period in enumerate(periods):
        if period and period.grain != usual and {period.grain, usual} != {"day", "month"}:
            raise InputError(
                f"{place(index)}: {texts[index]!r} is a {period.grain}, but most dates are {usual}s. "
                "Keep one kind of period: remove the other rows, or choose with --rows."
            )
    example = next(text for text, period in zip(texts, periods, strict=True) if period and period.grain == usual)
    if not values.has_nulls():
        _refuse_missing_years(texts, values, hints, place)
        _refuse_half_converted(texts, values, place)
    if usual == "week":
        return ReadDates(values, "ISO weeks")
    ordered = usual == "day" and all(token.isdigit() for token in tokens_of(example)) and len(tokens_of(example)[0]) < 4
    return ReadDates(
        values, f"{ORDER_NAMES[order] if ordered else usual + 's'}, like {example!r}", order if ordered else None
    )


def _what_is_numbered(texts: list[str], hints: DateHints, place: Place) -> Grain:
    pairs = [pair for text in texts if (pair := year_and_number(text))]
    numbers = {number for _, number in pairs}
    if len(pairs) > 1 and all(number == (year + 1) % 100 for year, number in pairs):
        return "year"
    if hints.counts == "quarter" and numbers <= {1, 2, 3, 4}:
        return "quarter"
    if hints.counts == "week" or len(numbers & set(range(13, 54))) > 1 or (pairs and hints.freq == "1w"):
        return "week"
    if numbers == {1, 2, 3, 4} and len(pairs) > 4 and all(len("".join(tokens_of(text))) == 5 for text in texts):
        return "quarter"
    if sum(number == 13 for _, number in pairs) and max(numbers) == 13:
        index = next(i for i, text in enumerate(texts) if (year_and_number(text) or (0, 0))[1] == 13)
        raise InputError(
            f"{place(index)}: {texts[index]!r} has a month 13. Give --freq 1w if these are weeks; "
            "otherwise correct it, "
            "or give each period's date."
        )
    return "month"


def _best_order(texts: list[str], readings: dict[Order, list[Period | None]], hints: DateHints, place: Place) -> Order:
    most = max(sum(map(bool, periods)) for periods in readings.values())
    rivals: dict[Order, list[Period | None]] = {}
    for order, periods in readings.items():
        if sum(map(bool, periods)) == most and periods not in rivals.values():
            rivals[order] = periods
    first = next(iter(rivals))
    if len(rivals) == 1 or most < len(texts):
        return first
    for order in rivals:
        if order == hints.usual:
            return order
    scores = {order: _regularity([p.start for p in periods if p], hints.freq) for order, periods in rivals.items()}
    if "ymd" in scores and scores["ymd"] < 2 * max(score for order, score in scores.items() if order != "ymd"):
        del scores["ymd"]  # two-digit years seldom come first
    best, *others = sorted(scores, key=lambda order: -scores[order])
    if not others or (scores[best] >= 0.25 and scores[best] >= 2 * scores[others[0]]):
        return best
    index = next(i for i, pair in enumerate(zip(rivals[best], rivals[others[0]], strict=True)) if pair[0] != pair[1])
    if "dmy" in scores and re.fullmatch(r"\d+\. ?\d+\. ?\d+", texts[index]):
        return "dmy"  # nobody writes the month first with dots
    choices = " or ".join(
        f"--date-format {order} for {period.start.day} {period.start:%B %Y}"
        for order in scores
        if (period := rivals[order][index])
    )
    raise InputError(
        f"{place(index)}: the date {texts[index]!r} is ambiguous, and no other date settles it. Give {choices}."
    )


def _regularity(dates: list[date], freq: str | None) -> float:
    """The share of periods that have a date, on the usual calendar that fits best."""
    days = np.unique(np.array(dates, dtype="M8[D]"))
    months = days.astype("M8[M]")
    monthly = len(set((days - months).tolist())) == 1 or bool(((days + 1).astype("M8[M]") > months).all())
    ticks = (months if monthly else days).astype(np.int64)
    step = max(int(np.gcd.reduce(np.diff(ticks))), 1)
    step = next(usual for usual in ((12, 6, 3, 1) if monthly else (28, 14, 7, 1)) if step % usual == 0)
    share = len(ticks) / ((ticks[-1] - ticks[0]) // step + 1)
    if monthly and step == 12 and len(ticks) > 1 and 1 < days[0].item().day < 28:
        share *= 0.4  # few yearly series are dated in the middle of a month
    if freq and len(ticks) == 1 and span_of(freq)[0] == "month":
        return 1.0 if days[0] == months[0] else 0.5
    return float(share / 2 if freq and span_of(freq) != ("month" if monthly else "day", step) else share)


def _refuse_missing_years(texts: list[str], values: pl.Series, hints: DateHints, place: Place) -> None:
    """`Jan-24` is January 2024, unless the column makes more sense as days without a year."""
    for text in texts:
        tokens = sorted(tokens_of(text))
        if len(tokens) != 2 or not tokens[0].isdigit() or int(tokens[0]) > 31 or not month_named(tokens[1]):
            return
    dates = values.to_list()
    if len(dates) > 3 and (_regularity(dates, None) < 0.25 or max(dates).year > date.today().year + 3):
        raise InputError(
            f"{place(0)}: dates such as {texts[0]!r} seem to be days without a year. Save them with the year, "
            "or give --date-format (such as %b-%y) if the number is the year."
        )


def _refuse_half_converted(texts: list[str], values: pl.Series, place: Place) -> None:
    """A spreadsheet in another locale swaps day and month where it can, and leaves the other dates as text."""
    iso = np.array([bool(re.fullmatch(r"\d{4}-\d\d-\d\d", text)) for text in texts])
    late = (values.dt.day() > 12).to_numpy()
    if min(iso.sum(), late.sum()) > 1 and np.array_equal(iso, ~late):
        dates = values.to_list()
        swapped = [day if text else date(day.year, day.day, day.month) for day, text in zip(dates, late, strict=True)]
        if _regularity(swapped, None) > _regularity(dates, None):
            index = int(np.argmax(iso))
            raise InputError(
                f"{place(index)}: a spreadsheet seems to have swapped day and month in dates such as {texts[index]}, "
                f"and left others, such as {texts[int(np.argmax(late))]!r}, as text. Export the dates again."
            )
