"""The units that a heading or a cell may name. All words are lower case and without accents."""

# ruff: noqa: RUF001

import re
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from lpf_core.ingest.date_forms import plain
from lpf_core.inputs.declaration import Measure
from lpf_core.panel.calendar import DAY, span_of
from lpf_core.panel.schedules import schedule_of

DAYS_A_YEAR = 365.25
_WORKING_DAY = 7 / 5  # in calendar days
_CYCLES = 28  # of a schedule, over which its periods are measured: weekdays and dates repeat after so many years

Dimension = Literal["time", "count", "packs", "amount", "money", "percent"]


class Unit(NamedTuple):
    """A unit. `size` is in days for a time, and in pieces for a count. An `amount`, such as kg, is not converted."""

    name: str
    dimension: Dimension
    size: float = 1.0


DIMENSIONS: dict[Measure, set[Dimension]] = {
    "plain": set(),
    "quantity": {"count", "packs", "amount"},
    "money": {"money"},
    "days": {"time"},
    "periods": {"time"},
    "share": {"percent"},
    "factor": {"percent"},
    "driver": {"percent", "money"},
}
_WORDS = {
    Unit("days", "time"): "d day days calendardays tag tage tagen kalendertage j jour jours dia dias giorno giorni gg "
    "dag dagen dage dager dagar paiva paivaa dni dzien den dny dnu gun дн день дня дней днях",
    Unit("working days", "time", _WORKING_DAY): "wd bd workday workdays workingday workingdays businessday "
    "businessdays weekdays werktage werktagen arbeitstage arbeitstagen joursouvres joursouvrables diashabiles "
    "diaslaborables diasuteis giornilavorativi werkdagen arbetsdagar hverdage virkedager dnirobocze dniroboczych "
    "рабочихдней",
    Unit("weeks", "time", 7): "w wk wks week weeks woche wochen wo semaine semaines sem semana semanas settimana "
    "settimane weken uge uger uke uker vecka veckor viikko viikkoa tydzien tygodnie tygodni tyden tydny tydnu hafta "
    "нед неделя недели недель",
    Unit("months", "time", DAYS_A_YEAR / 12): "m mo mth mths month months monat monate monaten mois mes meses mese "
    "mesi maand maanden maned maneder manad manader miesiac miesiace miesiecy mesic mesice ay мес месяц месяца месяцев",
    Unit("hours", "time", 1 / 24): "h hr hrs hour hours stunde stunden heures horas ore uur",
    Unit("seconds", "time", 1 / DAY): "sec second seconds",
    Unit("pieces", "count"): "pc pcs pce piece pieces ea each unit units nos st stk stck stuck stueck ud uds un unidad "
    "unidades unite unites pz pezzi stuks styck kpl szt ks adet шт",
    Unit("dozens", "count", 12): "dz doz dozen dozens dutzend douzaine docena docenas",
    Unit("thousands", "count", 1000): "000 000s 1000 1000s thousand thousands tsd",
    Unit("packs", "packs"): "cs case cases box boxes bx carton cartons ctn ctns pk pack packs karton kartons kar ve "
    "vpe colis caja cajas caixa caixas cx cartoni colli doos koli уп упак кор",
    Unit("kg", "amount"): "kg kgs кг",
    Unit("lb", "amount"): "lb lbs",
    Unit("litres", "amount"): "l ltr litre litres liter liters",
    Unit("money", "money"): "$ € £ ₹ ¥ eur usd gbp chf inr cad aud sek nok dkk pln czk try rub brl mxn lcy kr руб",
    Unit("percent", "percent"): "% percent pct prozent",
}
_UNITS = {plain(word): unit for unit, words in _WORDS.items() for word in (unit.name.replace(" ", ""), *words.split())}
_DAYS_A_TICK = {"second": 1 / DAY, "day": 1.0, "weekday": _WORKING_DAY, "month": DAYS_A_YEAR / 12}


@lru_cache(maxsize=4096)
def unit_named(text: str) -> Unit | None:
    return _UNITS.get(re.sub(r"\(s\)|[\s.()\[\]]", "", plain(text)))


def names_packs(heading: str) -> bool:
    units = map(unit_named, re.findall(r"[^\W\d_]+", heading))
    return any(unit and unit.dimension == "packs" for unit in units)


def with_time_units(text: pl.Series) -> pl.Series:
    """Lengths of time with a word for their unit, where databases write `7 00:00:00`, or whole days in seconds."""
    seconds = text.cast(pl.Float64, strict=False)
    if seconds.count() == text.count() and (seconds > 0).any() and (seconds % DAY == 0).all():
        return text + " seconds"
    return text.str.replace(r"^(\d+)( days?,?)? 0?0:00:00$", "$1 days")


def days_a_period(freq: str) -> float | None:
    """The mean length of a period of this frequency. Plain period numbers have none."""
    if schedule := schedule_of(freq):
        cycle = schedule.season_length
        first, last = schedule.days(np.array([0, _CYCLES * cycle]))
        return float(last - first) / (_CYCLES * cycle)
    tick, stride = span_of(freq)
    return None if tick == "number" else _DAYS_A_TICK[tick] * stride
