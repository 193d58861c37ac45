"""Which columns of a table are periods, going by their names."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from lpf_core.ingest.date_forms import month_named
from lpf_core.ingest.date_text import period_of
from lpf_core.ingest.vocabulary import mentions, mentions_a_value, names_a_plan, names_a_total

_COUNTER = re.compile(r"(?i)(?:d|day|w|wk|week|kw|m|month|p|period|t|v|x|q)?[ _.]?(\d{1,5})")
_SERIAL_STEPS = ({1, 3}, {7}, {28, 29, 30, 31}, {89, 90, 91, 92}, {365, 366})
_WITH_WORD = (
    re.compile(r"(?P<word>[^\W\d_]+)[ _.:-]*(?P<date>.+)"),
    re.compile(r"(?P<date>.+?)[ _:-]+(?P<word>[^\W\d_]+)"),
)


def is_year(text: str) -> bool:
    return len(text) == 4 and text.isascii() and text.isdigit() and 1800 <= int(text) <= 2200


def year_and_word(text: str) -> tuple[str, str] | None:
    """The two parts of `Jahr 2021` or `2021 год`. A bare year has the empty word."""
    match = re.fullmatch(r"(\D*)(\d{4})(\D*)", text)
    if not match or not is_year(match[2]):
        return None
    word = " ".join(filter(None, (part.strip(" _.,:-()[]") for part in (match[1], match[3]))))
    return None if month_named(word) or names_a_total(word) or names_a_plan(word) else (match[2], word)


def unnumbered(name: str) -> str:
    """A column's name without the number that tells repeated names apart."""
    return re.sub(r" \(\d+\)$", "", name)


def period_names(names: Sequence[str]) -> dict[int, str]:
    """The text of the period for each column that is one: a date, a month without its year, or a count."""
    bare = [unnumbered(name) for name in names]
    found = (_dates(bare), *measures(bare).values(), _months(bare), _counts(bare))
    return max(found, key=len)


def _dates(names: Sequence[str]) -> dict[int, str]:
    found = {column: name for column, name in enumerate(names) if name and period_of(name)}
    numeric = [name for name in found.values() if re.fullmatch(r"[\d.,]+", name) and name.count(".") != 2]
    if len(numeric) == len(found) and not _in_order(_once(numeric)):
        return {}
    return found


def _once(names: list[str]) -> list[str]:
    """The names without their repeats, if most come again, as periods do under each of several groups."""
    counts = Counter(names)
    return list(counts) if 2 * sum(count > 1 for count in counts.values()) > len(counts) > 1 else names


def _in_order(numbers: list[str]) -> bool:
    """Years and the like, as against a row of figures that could pass for them."""
    starts = [period.start.toordinal() for number in numbers if (period := period_of(number))]
    steps = np.diff(starts)
    if len(steps) == 0 or not ((steps > 0).all() or (steps < 0).all()):
        return len(starts) == 1 and is_year(numbers[0])
    return bool(np.median(np.abs(steps)) <= 366 or (len(steps) > 2 and np.ptp(steps) <= 2))


def measures(names: Sequence[str]) -> dict[str, dict[int, str]]:
    """For names such as `Sales 2024-01` and `X1960`: by the word that they add, the date of each column."""
    found: dict[str, dict[int, str]] = {}
    for column, name in enumerate(map(unnumbered, names)):
        for match in filter(None, (pattern.fullmatch(name) for pattern in _WITH_WORD)):
            word = match["word"]
            if (word in ("X", "Y", "F", "YR", "Year") or mentions_a_value(word)) and period_of(match["date"]):
                found.setdefault(word, {})[column] = match["date"]
    return {word: dates for word, dates in found.items() if len(dates) > 1} or _years_by_word(names)


def _years_by_word(names: Sequence[str]) -> dict[str, dict[int, str]]:
    """Any word may stand beside years, as long as they follow one another."""
    found: dict[str, dict[int, str]] = {}
    for column, name in enumerate(map(unnumbered, names)):
        if (parts := year_and_word(name)) and not period_of(name):
            found.setdefault(parts[1], {})[column] = parts[0]
    return {
        word: years
        for word, years in found.items()
        if (len(years) > 1 or mentions(word, "year")) and _in_order(_once(list(years.values())))
    }


def _months(names: Sequence[str]) -> dict[int, str]:
    found = {column: name for column, name in enumerate(names) if 3 <= len(name) <= 12 and month_named(name)}
    return found if len({month_named(name) for name in found.values()}) >= 3 else {}


def _counts(names: Sequence[str]) -> dict[int, str]:
    """1, 2, 3 or W1, W2, W3; and spreadsheet serial numbers, a period apart."""
    found = {column: match for column, name in enumerate(names) if (match := _COUNTER.fullmatch(name))}
    numbers = np.array([int(number) for number in _once([match[1] for match in found.values()])])
    if len(numbers) < 3 or len({match[0].removesuffix(match[1]) for match in found.values()}) > 1:
        return {}
    steps = set(np.diff(numbers).tolist())
    serial = numbers.min() > 25_000 and numbers.max() < 60_000 and any(steps <= usual for usual in _SERIAL_STEPS)
    return (
        {column: match[1] for column, match in found.items()} if serial or (steps == {1} and numbers[0] <= 53) else {}
    )
