"""Find the calendar with uneven steps on which the dates lie. `days` are those of `Rows.dates`, since 1970."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from lpf_core.errors import InputError
from lpf_core.ingest.rows import Rows
from lpf_core.numeric.arrays import Ints
from lpf_core.panel.schedules import (
    FAMILIES,
    PATTERNS,
    SHORTEST_MONTH,
    Every52Weeks,
    FiscalMonths,
    MonthDays,
    Schedule,
    Weekdays,
    YearEnd,
    first_day_of,
    month_of,
    schedule_of,
    weekday_of,
)

MOSTLY = 0.75
_LEAST_REPEATS = 3  # of each fixed day; two happen by chance, as with fortnights in February and March
_LEAST_FISCAL_DATES = 5  # enough to show a quarter's pattern begin again
_MOST_WEEKDAYS = 5  # six are daily data with one closing day
_MOST_DAYS_OF_MONTH = 10  # more are daily data with gaps
_MOST_STRAYS = 0.1  # the share of dates that holidays and slips may move off their fixed days
_BUSINESS_DAYS = (0, 1, 2, 3, 4)
_CLEAR_CORRELATION = 0.5  # of totals with their periods' weeks; about -0.5 if the dating is the wrong one
# How unusual a fiscal year's last month and weekday are, by judgement; any other counts 2.
_ODD_MONTH = {12: 0, 1: 0, 3: 1, 6: 1, 9: 1}
_ODD_WEEKDAY = {5: 0, 6: 1, 4: 1}

Found = tuple[Schedule, tuple[str, ...]]  # with notes on what was assumed


def inferred_schedule(rows: Rows, days: Ints) -> Found | None:
    """The schedule that the dates fill too well for chance, if there is one."""
    distinct = np.unique(days)
    weekdays = tuple(np.unique(weekday_of(distinct)).tolist())
    if len(weekdays) == 1:
        return _best_fiscal(rows, days, PATTERNS) if _like_fiscal_months(distinct) else None
    if len(weekdays) <= _MOST_WEEKDAYS and weekdays != _BUSINESS_DAYS:
        weekly = Weekdays(weekdays)
        if _is_filled(weekly, len(weekdays), rows, days):
            return weekly, ()
    monthly = _on_days(_day_of_month(distinct))
    return (monthly, ()) if monthly and _is_filled(monthly, len(monthly.days_of_month), rows, days) else None


def named_schedule(rows: Rows, days: Ints, freq: str) -> Found | None:
    """The schedule of this name on which every date lies, if there is one."""
    named = schedule_of(freq)
    choices = [named]
    if isinstance(named, FiscalMonths):
        if freq in FAMILIES:
            return _best_fiscal(rows, days, [freq])
        choices.append(replace(named, dated_last=True))
    elif (shown := _on_days(_day_of_month(days))) and shown.family == freq:
        choices.append(shown)
    return next(((choice, ()) for choice in choices if choice and _fits(choice, days)), None)


def refuse_stray_day(rows: Rows, days: Ints) -> None:
    """Name the first odd date, where nearly all are on fixed days of the week or the month."""

    def usual(labels: Ints) -> Ints:
        counts = np.bincount(labels)
        return np.flatnonzero(counts >= max(_LEAST_REPEATS, counts.max() / 2))

    weekday = weekday_of(days)
    day = _day_of_month(days)
    weekdays = tuple(usual(weekday).tolist())
    for schedule in (Weekdays(weekdays) if len(weekdays) > 1 else None, _on_days(usual(day))):
        if not schedule:
            continue
        ticks = schedule.ticks(days)
        off = schedule.days(ticks) != days
        if 0 < off.mean() <= _MOST_STRAYS and len(days) >= MOSTLY * np.ptp(ticks):
            date = int(off.argmax())
            raise InputError(
                f"{rows.place_of_date(date)}: most dates follow a calendar, {schedule.description}, but "
                f"{rows.date_text(date)} does not. Correct the date, or give --freq {schedule.freq} to sum each row "
                "into the period that holds it."
            )


def _fits(schedule: Schedule, days: Ints) -> bool:
    return bool((schedule.days(schedule.ticks(days)) == days).all())


def _is_filled(schedule: Schedule, cycle: int, rows: Rows, days: Ints) -> bool:
    """Whether each of the `cycle` days keeps coming back, and series step from each to the next."""
    ticks = schedule.ticks(days)
    early, late = rows.neighbours
    repeats = np.bincount(np.unique(ticks) % cycle, minlength=cycle)
    return bool(
        repeats.min() >= max(_LEAST_REPEATS, repeats.max() / 2)
        and (ticks[late] - ticks[early] == 1).mean() >= MOSTLY
        and _fits(schedule, days)
    )


def _day_of_month(days: Ints) -> Ints:
    """A month's end counts as the latest day shown, since a short month cuts that day."""
    months = month_of(days)
    day = days - first_day_of(months) + 1
    return np.where(month_of(days + 1) > months, day.max(), day)


def _on_days(days_of_month: Ints) -> MonthDays | None:
    shown = np.unique(days_of_month)
    if 2 <= len(shown) <= _MOST_DAYS_OF_MONTH and shown[-2] < SHORTEST_MONTH:
        return MonthDays(tuple(shown.tolist()))
    return None


def _like_fiscal_months(distinct: Ints) -> bool:
    steps = np.diff(distinct)
    if len(distinct) < _LEAST_FISCAL_DATES or steps.min() < 28 or 35 not in steps or (steps <= 42).mean() < 0.5:
        return False
    # The first Monday or the last Friday of every month dates calendar months.
    months = month_of(distinct)
    from_edges = (distinct - first_day_of(months), first_day_of(months + 1) - 1 - distinct)
    return all(np.ptp(distance // 7) > 0 for distance in from_edges)


def _best_fiscal(rows: Rows, days: Ints, patterns: Sequence[str]) -> Found | None:
    if np.ptp(weekday_of(days)) or (np.diff(np.unique(days)) < 28).any():
        return None
    fitting = [months for months in _fiscal_rules(int(days[0]), patterns) if _fits(months, days)]
    if not fitting:
        return None
    known = ~np.isnan(rows.values)
    totals, counts = (np.bincount(rows.date[known], terms, len(days)) for terms in (rows.values[known], None))
    means = totals / np.maximum(counts, 1)

    def rank(months: FiscalMonths) -> tuple[bool, bool, bool, int]:
        ticks = months.ticks(days)
        return (
            not _rise_together(months.weeks(ticks), means),
            isinstance(months.year_end, Every52Weeks),
            months.week_53_in != 12,
            _oddness(months, ticks),
        )

    best = min(fitting, key=rank)
    if len(fitting) == 1:
        return best, ()
    shown = (best.relative_lengths(np.arange(*best.ticks(days[[0, -1]]) + best.dated_last)) > 1).any()
    doubt = "Several fiscal calendars fit the dates" if shown else "The dates show no 53rd week"
    return best, (f"{doubt}, so {best.year_end.description} are assumed. If that is wrong, give the rule with --freq.",)


def _fiscal_rules(day: int, patterns: Sequence[str]) -> Iterator[FiscalMonths]:
    """The fiscal calendars that might have a period dated on this day. Of equally usual ones, the first wins."""
    for dated_last in (True, False):
        end = day if dated_last else day - 1
        weekday = int(weekday_of(np.array(end)))
        for nearest, month, pattern, week_53_in in product((True, False), range(1, 13), patterns, (12, 11)):
            yield FiscalMonths(pattern, YearEnd(weekday, month, nearest), dated_last, week_53_in)
        for pattern, weeks in product(patterns, (0, 4, 5, 8, 9)):  # where in its quarter a period can end
            yield FiscalMonths(pattern, Every52Weeks(end - 7 * weeks), dated_last)


def _rise_together(weeks: Ints, means: np.ndarray) -> bool:
    """Whether longer periods have more demand, which tells first days from last days where the dates cannot."""
    longer = np.diff(weeks)
    more = np.diff(means)
    return bool(longer @ more > _CLEAR_CORRELATION * np.linalg.norm(longer) * np.linalg.norm(more))


def _oddness(months: FiscalMonths, ticks: Ints) -> int:
    end = months.year_end
    usual_pattern = "4-5-4" if end.month == 1 else "4-4-5"  # retailers' years end in January
    starts_mid_year = months.place_in_year(ticks)[0] != 0  # extracts tend to start with a year
    return int(
        _ODD_MONTH.get(end.month, 2)
        + _ODD_WEEKDAY.get(end.weekday, 2)
        + (months.pattern != usual_pattern)
        + 2 * starts_mid_year
    )
