"""Find the calendar that the rows lie on, or the one to which they are to be summed."""

from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.mixed_frequency import check_monthly_series
from lpf_core.ingest.rows import Rows
from lpf_core.ingest.uneven_steps import MOSTLY, inferred_schedule, named_schedule, refuse_stray_day
from lpf_core.numeric.arrays import Bools, Ints
from lpf_core.panel.calendar import DAY, Calendar, Tick, freq_of, span_of, wall_seconds
from lpf_core.panel.schedules import FIRST_MONDAY, MONTH_END, FiscalMonths, Schedule, month_of, schedule_of

_YEAR = 365.25 * DAY


@dataclass(frozen=True)
class Grid:
    """A calendar, and the tick at which the period of each of `Rows.dates` starts."""

    calendar: Calendar
    ticks: Ints
    notes: tuple[str, ...] = ()


def find_grid(rows: Rows, freq: str | None) -> Grid:
    if rows.dates.dtype.is_integer():
        return _numbered(rows, freq)
    if freq is None:
        return _inferred(rows)
    if schedule := schedule_of(freq):
        return _scheduled(rows, freq, schedule)
    tick, stride = span_of(freq)
    if tick == "number":
        raise InputError(
            f"The frequency {freq} is for period numbers, but the data has dates. Use 1d, 1w, 1mo or the like."
        )
    if tick == "second" and rows.dates.dtype == pl.Date:
        raise InputError(f"The frequency {freq} needs times of day, but the data has only dates. Use 1d or longer.")
    return _exact(rows, freq) or floored(
        rows.dates, _calendar(rows, freq, wall_clock=tick != "second" or stride > 3600)
    )


def _scheduled(rows: Rows, freq: str, schedule: Schedule) -> Grid:
    days = wall_seconds(rows.dates) // DAY
    found = named_schedule(rows, days, freq)
    if not found and isinstance(schedule, FiscalMonths) and len(days) > 3 and 28 <= np.median(np.diff(days)) <= 35:
        raise InputError(
            f"The rows from {rows.date_text(0)} on are about a month apart, so they cannot be summed to fiscal months, "
            f"and not all their dates are those of {freq}. Leave out --freq, or give it the right rule."
        )
    if found and (grid := _exact(rows, found[0].freq)):
        return replace(grid, notes=found[1])
    return floored(rows.dates, _calendar(rows, (found[0] if found else schedule).dated_at_start().freq))


def floored(dates: pl.Series, calendar: Calendar) -> Grid:
    """Put each date in the period that holds it. Weeks start on Monday, quarters and years in January."""
    ticks = calendar.ticks(dates)
    origin = FIRST_MONDAY if calendar.tick == "day" and calendar.stride % 7 == 0 else 0
    if not calendar.wall_clock:  # some zones are half an hour off
        origin = int(ticks[0] - wall_seconds(dates[:1])[0])
    return Grid(calendar.model_copy(update={"summed": True}), ticks - (ticks - origin) % calendar.stride)


def stored_grid(rows: Rows, calendar: Calendar) -> Grid:
    """Put rows on a calendar that earlier data chose. Their dates must be its dates, unless it sums rows."""
    if (calendar.kind == "number") != rows.dates.dtype.is_integer():
        kinds = ("period numbers", "dates") if calendar.kind == "number" else ("dates", "period numbers")
        raise InputError(f"The stored history has {kinds[0]}, but the new rows have {kinds[1]}. Use another --store.")
    rows = replace(rows, dates=_in_zone_of(calendar, rows.dates))
    if calendar.summed:
        return floored(rows.dates, calendar)
    ticks = calendar.ticks(rows.dates)
    expected = calendar.dates(ticks, np.zeros_like(ticks))
    off = np.zeros(len(ticks), dtype=np.bool_)
    if calendar.tick not in ("month", "number"):  # any day of a month names that month
        unit = 1 if calendar.tick == "second" else DAY
        off = wall_seconds(expected) // unit != wall_seconds(rows.dates) // unit
    if calendar.stride > 1 and len(ticks) > 1:
        astray = (ticks[rows.date] - ticks[rows.extent[0]][rows.series]) % calendar.stride != 0
        off[rows.date[astray]] = True
    if off.any():
        date = int(off.argmax())
        fix = "Correct the date, or use another --store."
        if isinstance(calendar.schedule, FiscalMonths):
            fix = (
                "If the 53rd week falls in another year than this rule expects, run once on the whole history without "
                "--append, and leave out --freq or give it the right rule. If not, correct the date."
            )
        raise InputError(
            f"{rows.place_of_date(date)}: {rows.date_text(date)} is not on the stored calendar, "
            f"{calendar.description}. {fix}"
        )
    return Grid(calendar, ticks)


def _in_zone_of(calendar: Calendar, dates: pl.Series) -> pl.Series:
    if not calendar.time_zone or not isinstance(dates.dtype, pl.Datetime):
        return dates
    if dates.dtype.time_zone:
        return dates.dt.convert_time_zone(calendar.time_zone)
    if not calendar.wall_clock:
        raise InputError(
            f"The stored times are in {calendar.time_zone}, but the new ones name no zone. Give --data-time-zone."
        )
    return dates


def check_far_dates(rows: Rows, gaps_given: bool) -> list[str]:
    """A few dates far from all the others are a mistyped year or a placeholder. Nearer ones get a warning."""
    numbered = rows.dates.dtype.is_integer()
    times = rows.dates.to_numpy().astype(float) if numbered else wall_seconds(rows.dates) / _YEAR
    holes = np.diff(times)
    if len(holes) < 2:
        return []
    at = int(holes.argmax())
    fewer = min(at + 1, len(holes) - at)
    far = 25 if gaps_given else 4
    if numbered:
        far = 1000
    if holes[at] <= 10 * np.median(np.delete(holes, at)) or fewer > max(2, len(times) // 50):
        return []
    stray, nearest = (at, at + 1) if at + 1 < len(holes) - at else (at + 1, at)
    finding = (
        f"{rows.place_of_date(stray)}: {rows.date_text(stray)} lies {holes[at]:,.{0 if numbered else 1}f} "
        f"{'periods' if numbered else 'years'} from the nearest other date, {rows.date_text(nearest)}. "
        "If it is mistyped, correct it or remove the row"
    )
    if holes[at] > far and holes[at] > 20 * np.median(np.delete(holes, at)):
        keep = "; if not, say how to fill the gap with --gaps" if not numbered and holes[at] <= 25 else ""
        raise InputError(f"{finding}{keep}.")
    return [f"Warning: {finding}."] if holes[at] > (100 if numbered else 0.75) else []


def _numbered(rows: Rows, freq: str | None) -> Grid:
    ticks = rows.dates.to_numpy()
    step = rows.common_step(ticks) if len(ticks) > 3 and not freq else 1
    calendar = Calendar(freq=freq or f"{step if step < 10_000 else 1}i")
    if calendar.stride > 1 and rows.common_step(ticks) % calendar.stride:
        raise InputError(f"The period numbers are not {calendar.stride} apart. Leave out --freq.")
    return Grid(calendar, ticks)


def _calendar(rows: Rows, freq: str, **anchor: int) -> Calendar:
    dtype = rows.dates.dtype
    # Periods of whole days keep a time of day only where they have one, or a zone.
    if isinstance(dtype, pl.Datetime) and (
        dtype.time_zone or "second_of_day" in anchor or span_of(freq)[0] == "second"
    ):
        return Calendar.parse(
            {"freq": freq, "kind": "datetime", "time_unit": dtype.time_unit, "time_zone": dtype.time_zone, **anchor}
        )
    return Calendar.parse({"freq": freq, "kind": "date", **anchor})


def _anchors(rows: Rows, tick: Tick) -> list[dict[str, int]]:
    if tick == "second":
        return [{"wall_clock": False}, {"wall_clock": True}]
    time = {"second_of_day": int(np.bincount(wall_seconds(rows.dates) % DAY).argmax())}
    if tick != "month":
        return [time]
    days = [{"day_of_month": day} for day in (MONTH_END, int(rows.dates.dt.day().to_numpy().max()))]
    return [time | day for day in (*days, *({"day_of_month": day, "on_weekday": True} for day in (1, MONTH_END)))]


def _exact(rows: Rows, freq: str) -> Grid | None:
    """The calendar of this frequency on which every date lies just as it is, if there is one."""
    tick, stride = span_of(freq)
    for anchor in _anchors(rows, tick):
        calendar = _calendar(rows, freq, **anchor)
        ticks = calendar.ticks(rows.dates)
        on_dates = (calendar.dates(ticks, np.zeros_like(ticks)) == rows.dates).all()
        if on_dates and (stride == 1 or len(ticks) == 1 or rows.common_step(ticks) % stride == 0):
            return Grid(calendar, ticks)
    return None


def _inferred(rows: Rows) -> Grid:
    if monthly := _exact(rows, "1mo") if len(rows.dates) > 1 else None:
        return _exact(rows, freq_of("month", _months_apart(rows, monthly.ticks))) or monthly
    seconds = wall_seconds(rows.dates)
    if len(seconds) == 1:
        return _lone_date(rows)
    early, late = rows.neighbours
    spacings = seconds[late] - seconds[early]
    if np.median(spacings) < DAY - 4 * 3600 or (rows.dates.dtype != pl.Date and (spacings <= 12 * 3600).mean() > 0.1):
        return _within_days(rows, spacings)
    days = seconds // DAY
    warnings = check_monthly_series(rows, days)
    schedule, assumed = inferred_schedule(rows, days) or (None, ())
    freq = schedule.freq if schedule else freq_of(*_spacing_of_days(rows, days))
    grid = _exact(rows, freq) or _loosely_dated(rows, freq)
    return replace(grid, notes=(*grid.notes, *assumed, *warnings))


def _loosely_dated(rows: Rows, freq: str) -> Grid:
    """Rows whose time of day, or day of the month, varies."""
    times = np.unique(wall_seconds(rows.dates) % DAY)
    if (
        getattr(rows.dates.dtype, "time_zone", None) == "UTC"
        and len(times) == 2
        and np.ptp(times) in (3600, DAY - 3600)
    ):
        raise InputError(
            f"Times such as {rows.date_text(0)} shift by an hour with the seasons, so they are local dates "
            "written in UTC. "
            "Give their zone with --data-time-zone."
        )
    calendar = _calendar(rows, freq)
    ticks = calendar.ticks(rows.dates)
    tick = "day" if calendar.schedule else calendar.tick
    moved = "day of the month" if tick == "month" else "time of day"
    return Grid(calendar, ticks, (f"The {moved} varies, so each row is dated at the start of its {tick}.",))


def _lone_date(rows: Rows) -> Grid:
    day = rows.dates.dt.day()[0]
    timed = wall_seconds(rows.dates)[0] % DAY
    guess = "1mo" if day in (1, rows.dates.dt.month_end().dt.day()[0]) else "1d"
    if timed:
        guess = "1h"
    grid = find_grid(rows, guess)
    return Grid(grid.calendar, grid.ticks, (f"One date shows no frequency; {guess} is assumed. Set it with --freq.",))


def _months_apart(rows: Rows, months: Ints) -> int:
    step = max(rows.common_step(months), 1)
    if len(months) > 3 and (step % 12 == 0 or 12 % step == 0):
        return step
    return next(usual for usual in (12, 3, 1) if step % usual == 0)


def _within_days(rows: Rows, spacings: Ints) -> Grid:
    sizes, counts = np.unique(spacings[spacings > 0], return_counts=True)
    if not len(sizes):
        _refuse_irregular(rows)
    usual = int(sizes[counts.argmax()])
    for step in (usual, int(sizes[0])):
        round_step = step < DAY and DAY % step == 0 and (step >= 900 or (spacings == step).mean() > 0.5)
        if round_step and (grid := _exact(rows, freq_of("second", step))):
            return grid
    _refuse_strays(rows, spacings % usual == 0, freq_of("second", usual))
    _refuse_irregular(rows)


def _spacing_of_days(rows: Rows, days: Ints) -> tuple[Tick, int]:
    early, late = rows.neighbours
    apart = days[late] - days[early]
    months = month_of(days)
    months_apart = months[late] - months[early]
    step = rows.common_step(days)
    if step > 1 and (apart == step).mean() >= 0.5 and (step % 7 == 0 or len(days) > 3) and step < 10_000:
        return "day", step if len(days) > 3 or step in (14, 28) else 7
    about_monthly = np.abs(apart - 30.44 * months_apart) <= 7
    if months_apart.min() > 0 and about_monthly.mean() >= MOSTLY:
        return "month", _months_apart(rows, months)
    if step and step % 7 == 0 and (apart.min() < 28 or not about_monthly.all()):
        _refuse_unknown_fiscal(rows, days)
        return "day", 7
    _refuse_strays(rows, apart % 7 == 0, "1w")
    _refuse_strays(rows, (np.abs(apart - 30.44 * months_apart) <= 3) & (months_apart > 0), "1mo")
    crowded = len(np.unique(days)) > (days[-1] - days[0]) / 2
    if (apart == 1).mean() < 0.1 and not crowded:
        refuse_stray_day(rows, days)
        _refuse_irregular(rows)
    dates = days.astype("M8[D]")
    unbroken = len(dates) > 5 and np.busday_count(dates[0], dates[-1]) < len(dates)
    weekdays_only = np.is_busday(dates).all() and (len(dates) >= 10 or unbroken)
    return "weekday" if weekdays_only else "day", 1


def _refuse_unknown_fiscal(rows: Rows, days: Ints) -> None:
    """A year or more of steps of four and five weeks is not weekly data with gaps."""
    steps = np.diff(days)
    if len(steps) >= 12 and np.isin(steps, (28, 35)).mean() >= MOSTLY:
        raise InputError(
            f"The dates from {rows.date_text(0)} on are mostly four or five weeks apart, but fit no 4-4-5, 4-5-4 or "
            "5-4-4 calendar. Look for a mistyped date, or number the periods instead of dating them. "
            "If the weeks between had no demand, give --freq 1w."
        )


def _refuse_strays(rows: Rows, regular: Bools, freq: str) -> None:
    if regular.mean() >= MOSTLY and not regular.all():
        early, late = (dates[~regular][0] for dates in rows.neighbours)
        raise InputError(
            f"{rows.place_of_date(late)}: most dates are {freq} apart, but {rows.date_text(late)} follows "
            f"{rows.date_text(early)}. "
            f"Correct the date, or give --freq {freq} to sum each row into the period that holds it."
        )


def _refuse_irregular(rows: Rows) -> NoReturn:
    sample = ", ".join(rows.date_text(date) for date in range(min(4, len(rows.dates))))
    raise InputError(
        f"The dates have no regular frequency ({sample}, ...). If the rows are transactions, "
        "give the period to sum them to: --freq 1d, 1w or 1mo."
    )
