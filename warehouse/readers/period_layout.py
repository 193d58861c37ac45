"""Tables with a column for each period, and cross tables of years and months."""

import re
from collections.abc import Mapping, Sequence

from lpf_core.errors import InputError, listed
from lpf_core.ingest import vocabulary as words
from lpf_core.ingest.cell_text import is_nameless
from lpf_core.ingest.date_forms import month_named
from lpf_core.ingest.date_text import period_of
from warehouse.readers.columns import Column, Layout
from warehouse.readers.header import kind_of
from warehouse.readers.period_names import is_year, measures, period_names, unnumbered
from warehouse.readers.table import Table

_DERIVED = r"(?i)^[qh]\d|ytd|%|avg|average"


def measure_asked(table: Table, values: Sequence[str]) -> str | None:
    """The `Qty` of columns such as `Jan 2024 Qty`, where that is what --value names."""
    if len(values) != 1 or table.find(values[0]):
        return None
    return next((word for word in measures(table.columns) if word.casefold() == values[0].casefold()), None)


def period_layout(
    table: Table, free: list[Column], ids: list[str] | None, times: list[str], measure: str | None
) -> Layout | None:
    """The layout, or None where the columns are not periods after all. The user named `ids` and `times`."""
    by_word = measures([column.name for column in free])
    if measure:
        first = min(map(min, by_word.values()))
        dated = {at for dates in by_word.values() for at in dates}
        free = [
            c
            for at, c in enumerate(free)
            if at in by_word[measure] or at < first or (c.kind != "number" and at not in dated)
        ]
    periods = period_names([column.name for column in free])
    if not measure and len(by_word) > 1 and periods in by_word.values():
        raise InputError(
            f"{table.name} has several measures for each period: {listed(list(by_word))}. Choose with --value."
        )
    if 0 in periods and free[0].kind == "text":  # V1 holds the ids, and V2 the first period
        del periods[0]
    if not periods:
        return None
    texts = list(periods.values())
    others = [column for at, column in enumerate(free) if at not in periods]
    timed = [Column(name, table.sample[name]) for name in times] or [
        c for c in others if c.tells_time or c.holds_months
    ]
    years = [column for column in timed or others if column.time_part == "year" or column.mostly(r"(19|20)\d\d")]
    months = all(map(month_named, texts))
    counted = all(text.isdigit() and int(text) <= 53 for text in texts) and not all(
        free[at].name.isdigit() for at in periods
    )
    if months or counted or (len(texts) == 12 and texts[-1] == "12"):
        if years and len(timed) <= 1:
            _refuse_fiscal_months(table, texts)
            times = [years[0].name]
            periods = {at: unnumbered(free[at].name) for at in periods}
        elif timed:
            return None
        elif months:
            raise InputError(
                f"{table.name}: the columns {listed(texts, 4)} name no year. Add it to them, or add a column Year."
            )
    elif all(map(is_year, texts)) and len(timed) == 1 and _within_a_year(timed[0]):
        times = [timed[0].name]
    elif times or (timed and (len(texts) < 2 or not any(kind_of(text) == "date" for text in texts))):
        return None
    _refuse_strangers(table, free, periods)
    keys = [
        c.name
        for at, c in enumerate(free)
        if at not in periods and c.name not in times and _is_key(c, at, min(periods))
    ]
    periods = _without_total_groups(table, free, _finest(table, free, periods))
    values = [free[at].name for at in periods]
    groups = {name: [labels[column] for column in values] for name, labels in table.groups.items()}
    return Layout("periods", times, values, keys if ids is None else ids, list(periods.values()), groups)


def _without_total_groups(table: Table, free: list[Column], periods: dict[int, str]) -> dict[int, str]:
    totals = [at for at in periods if any(_is_total(labels, free[at].name) for labels in table.groups.values())]
    if totals and len(totals) < len(periods):
        table.findings.notes.append(f"Skipped columns under a total: {listed([free[at].name for at in totals])}")
        return {at: periods[at] for at in sorted(periods.keys() - set(totals))}
    return periods


def _is_total(labels: Mapping[str, str], column: str) -> bool:
    """Total; or North Total, where North is a group too."""
    rest = re.sub(words.HAS_TOTAL, "", labels[column]).strip(" :-")
    return rest != labels[column] and (not rest or rest in labels.values())


def _within_a_year(column: Column) -> bool:
    return column.holds_months or (column.time_part in ("month", "week", "quarter") and column.mostly(r"\D{0,8}\d\d?"))


def _is_key(column: Column, at: int, first_period: int) -> bool:
    if column.kind == "empty" or words.names_a_remark(column.name) or (column.holds_dates and at > 0):
        return False
    if at > first_period and column.word and words.names_a_total(column.name):
        return False
    if column.kind == "text" or column.names_an_id:
        return True
    return at == 0 and not words.names_a_total(column.name) and not (first_period > 1 and column.counts_rows)


def _refuse_fiscal_months(table: Table, texts: list[str]) -> None:
    months = [month for text in dict.fromkeys(texts) if (month := month_named(text))]
    if months != sorted(months):
        raise InputError(
            f"{table.name}: the months run from {texts[0]} to {texts[-1]}, so a row spans two calendar years. "
            "Add the year to each month's name."
        )


def _refuse_strangers(table: Table, free: list[Column], periods: dict[int, str]) -> None:
    """A column of numbers among the periods, or beside them and named much like them, is a mistyped period."""
    first = min(periods)
    last = max(periods)
    for at in range(max(first - 1, 0), min(last + 2, len(free))):
        name = free[at].name
        if at in periods or words.names_a_total(name) or words.names_a_plan(name) or re.search(_DERIVED, name):
            continue
        alike = kind_of(name) == "date" or (re.search(r"\d{4}", name) and not is_nameless(name) and len(name) < 16)
        if (first < at < last or (alike and not re.search(r"vs|\d{4}.*\d{4}", name))) and free[at].kind == "number":
            raise InputError(
                f"{table.name}: the column {name!r} lies among the periods, but is no date. Correct or remove it."
            )


def _finest(table: Table, free: list[Column], periods: dict[int, str]) -> dict[int, str]:
    """Leave out the quarters and years that sum up the months between them."""
    sizes = {"quarter": 1, "half": 2, "year": 3}
    size = {at: sizes.get(period.grain, 0) if (period := period_of(text)) else 0 for at, text in periods.items()}
    finest = min(size.values())
    if coarse := [free[at].name for at in periods if size[at] > finest]:
        table.findings.notes.append(f"Skipped columns that sum up shorter periods: {listed(coarse)}")
    return {at: text for at, text in periods.items() if size[at] == finest}
