"""The public holidays of a place, from the package `holidays`, without the labels that it adds to their names."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from lpf_core.drivers.occasions import Holiday, Occasion
from lpf_core.errors import InputError, unknown_name

if TYPE_CHECKING:
    from holidays import HolidayBase

_EPOCH = date(1970, 1, 1).toordinal()
_BRIDGE_DAY = "Day off"  # the package names each by the date on which it is worked off
_NAMED_HOLIDAYS = 3  # in a message


@dataclass(frozen=True)
class PublicHolidays:
    days: dict[tuple[Holiday, ...], list[int]]  # since 1970, for each set of holidays that fall on one day
    weekend_days: frozenset[int]  # those of them that lie in the country's weekend
    labels: dict[Holiday, set[str]]  # the package's own names for each

    def labels_of(self, occasion: Occasion) -> tuple[str, ...]:
        """An occasion as the package would name it. The days beside an observed holiday count with the holiday's."""
        holidays = set(occasion.holidays)
        if occasion.neighbour:
            holidays |= {Holiday(each.name, observed=True) for each in holidays}
        labels = {label for each in holidays for label in self.labels.get(each, ())}
        return tuple(sorted(f"{occasion.neighbour} {label}".strip() for label in labels))


@dataclass(frozen=True)
class RegionalHolidays:
    """What is said of the holidays that only a country's regions have."""

    message: str
    are_widespread: bool  # at least half of the regions keep one of them


def public_holidays(place: str, first_day: int, last_day: int) -> PublicHolidays:
    """Those of a country such as IT, or a region such as DE-BY, in English and with a year to spare on each side."""
    listed = _listed(*_codes(place), range(_year(first_day) - 1, _year(last_day) + 2))
    days = defaultdict(list)
    for day, holidays in _by_day(listed).items():
        days[holidays].append(day.toordinal() - _EPOCH)
    weekend_days = frozenset(day.toordinal() - _EPOCH for day in sorted(listed) if listed.is_weekend(day))
    wordings = _wordings(listed)
    labels = defaultdict(set)
    for label in {label for day in sorted(listed) for label in listed.get_list(day)}:
        labels[_unlabelled(label, wordings)].add(label)
    return PublicHolidays(dict(days), weekend_days, dict(labels))


def regional_holidays(place: str, day: int) -> RegionalHolidays | None:
    """The holidays in the year of this day that a country lacks and its regions have."""
    country, region = _codes(place)
    if region:
        return None
    years = range(_year(day), _year(day) + 1)
    national = _listed(country, None, years)
    lacking = {}
    for region in national.subdivisions:
        days = _by_day(_listed(country, region, years))
        lacking[region] = sorted({each.name for day in days if day not in national for each in days[day]})
    counts = Counter(name for names in lacking.values() for name in names)
    if not counts:
        return None
    commonest = counts.most_common(_NAMED_HOLIDAYS)
    example = next(region for region, names in lacking.items() if commonest[0][0] in names)
    message = (
        f"The holidays of {country} lack some that its regions have, such as {', '.join(dict(commonest))}. "
        f"To include them, give a region, such as {country}-{example}, or a column that holds each series' region."
    )
    return RegionalHolidays(message, 2 * commonest[0][1] >= len(lacking))


def _codes(place: str) -> tuple[str, str | None]:
    import holidays

    country, _, region = place.strip().upper().partition("-")
    supported = holidays.list_supported_countries()
    if country not in supported:
        raise InputError(f"holidays: {place!r} is no known country. Give its ISO code, such as IT, GB or DE-BY.")
    regions = {name.upper(): name for name in supported[country]}
    if region and region not in regions:
        raise unknown_name(f"region of {country} for holidays", region, regions)
    return country, regions.get(region)


def _listed(country: str, region: str | None, years: range) -> "HolidayBase":
    import holidays

    return holidays.country_holidays(country, region, years, expand=False, language="en_US")


def _by_day(listed: "HolidayBase") -> dict[date, tuple[Holiday, ...]]:
    wordings = _wordings(listed)
    days = {}
    for day in sorted(listed):
        names = [name for name in listed.get_list(day) if name != "Sunday"]  # Sweden lists every one
        holidays = {_unlabelled(name, wordings) for name in names}
        if holidays:
            days[day] = tuple(
                sorted(each for each in holidays if not each.observed or Holiday(each.name) not in holidays)
            )
    return days


def _wordings(listed: "HolidayBase") -> list[tuple[str, re.Pattern[str]]]:
    """Each kind of label with the country's wording, such as `Alternative holiday for %s`. The longest come first."""
    wordings = [("estimated", "%s (estimated)"), ("observed", "%s (observed)")]
    for attribute in ("observed_estimated_label", "observed_label", "observed_label_before", "substituted_label"):
        wordings.append((attribute.partition("_")[0], listed.tr(getattr(listed, attribute, "%s"))))
    return [
        (kind, re.compile(re.escape(wording).replace("%s", "(.+)")))
        for kind, wording in sorted(wordings, key=lambda each: -len(each[1]))
        if wording != "%s"
    ]


def _unlabelled(name: str, wordings: list[tuple[str, re.Pattern[str]]]) -> Holiday:
    for kind, pattern in wordings:
        if match := pattern.fullmatch(name):
            if kind == "substituted":
                return Holiday(_BRIDGE_DAY)
            inner = _unlabelled(match[1], wordings)
            return Holiday(inner.name, inner.observed or kind == "observed")
    return Holiday(name)


def _year(day: int) -> int:
    return date.fromordinal(day + _EPOCH).year
