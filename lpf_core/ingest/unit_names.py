"""The units that a heading or a cell may name. All words are lower case and without accents."""

# ruff: noqa: RUF001

import re
from functools import lru_cache
from typing import Literal, NamedTuple

import polars as pl

from lpf_core.ingest.date_forms import plain
from lpf_core.panel.calendar import DAY

DAYS_A_YEAR = 365.25
WORKING_DAY = 7 / 5  # in calendar days

Dimension = Literal["time", "count", "packs", "amount", "money", "percent"]


class Unit(NamedTuple):
    """A unit. `size` is in days for a time, and in pieces for a count. An `amount`, such as kg, is not converted."""

    name: str
    dimension: Dimension
    size: float = 1.0


_WORDS = {
    Unit("days", "time"): "d day days calendardays tag tage tagen kalendertage j jour jours dia dias giorno giorni gg "
    "dag dagen dage dager dagar paiva paivaa dni dzien den dny dnu gun дн день дня дней днях",
    Unit("working days", "time", WORKING_DAY): "wd bd workday workdays workingday workingdays businessday "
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
    Unit(
        "pieces", "count"
    ): "pc pcs pce piece pieces ea each unit units no nos st stk stck stuck stueck ud uds un unidad "
    "unidades unite unites pz pza pezzi stuks styck kpl szt ks adet шт",
    Unit("dozens", "count", 12): "dz doz dozen dozens dutzend douzaine docena docenas",
    Unit("thousands", "count", 1000): "000 000s 1000 1000s thousand thousands tsd",
    Unit("packs", "packs"): "pk pkg pack ve vpe уп упак",
    Unit("cases", "packs"): "cs case colis colli koli",
    Unit("boxes", "packs"): "bx box caja cajas caixa caixas cx doos кор",
    Unit("cartons", "packs"): "carton ctn ctns karton kartons kar cartoni",
    Unit("kg", "amount"): "kgs kilo kilogram kilograms кг",
    Unit("grams", "amount"): "g gr gram",
    Unit("oz", "amount"): "ounce ounces",
    Unit("ml", "amount"): "millilitres",
    Unit("cl", "amount"): "centilitres",
    Unit("lb", "amount"): "lb lbs",
    Unit("litres", "amount"): "l lt ltr litre litres liter liters",
    Unit("money", "money"): "$ € £ ₹ ¥ eur usd gbp chf inr cad aud sek nok dkk pln czk try rub brl mxn lcy kr руб",
    Unit("percent", "percent"): "% percent pct prozent",
}
_UNITS = {plain(word): unit for unit, words in _WORDS.items() for word in (unit.name.replace(" ", ""), *words.split())}


@lru_cache(maxsize=4096)
def unit_named(text: str) -> Unit | None:
    return _UNITS.get(re.sub(r"\(s\)|[\s.()\[\]]", "", plain(text)))


def usual_names(units: pl.Series) -> pl.Series:
    """Units in lower case, each that is known under its usual name."""
    known = {each: unit.name for each in units.drop_nulls().unique() if (unit := unit_named(each))}
    return units.replace(known).str.to_lowercase()
