"""The ways to write one date. Which way a column uses is for date_text.py to decide."""

# ruff: noqa: RUF001

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

Order = Literal["dmy", "mdy", "ymd"]
Grain = Literal["day", "week", "month", "quarter", "half", "year"]
ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")

# English, German, French, Spanish, Italian, Portuguese, Dutch, Nordic, Polish, Czech, Turkish and Russian.
_MONTH_NAMES = (
    "january januar janner jaenner janvier enero gennaio janeiro januari tammikuu styczen stycznia leden ledna "
    "ocak январь января",
    "february februar fevrier febrero febbraio fevereiro februari helmikuu luty lutego unor unora subat февраль "
    "февраля",
    "march marz maerz mrz mars marzo marco maart mrt marts maaliskuu marzec marca brezen brezna mart март марта",
    "april avril abril aprile huhtikuu kwiecien kwietnia duben dubna nisan апрель апреля",
    "may mai mayo maggio maio mei maj toukokuu maja kveten kvetna mayıs май мая",
    "june juni juin junio giugno junho kesakuu czerwiec czerwca cerven cervna haziran июнь июня",
    "july juli juillet julio luglio julho heinakuu lipiec lipca cervenec cervence temmuz июль июля",
    "august aout agosto augustus augusti elokuu sierpien sierpnia srpen srpna agustos август августа",
    "september septembre septiembre setiembre settembre setembro syyskuu wrzesien wrzesnia zari eylul сентябрь "
    "сентября",
    "october oktober octobre octubre ottobre outubro lokakuu pazdziernik pazdziernika rijen rijna ekim октябрь октября",
    "november novembre noviembre novembro marraskuu listopad listopada listopadu kasım ноябрь ноября",
    "december dezember decembre diciembre dicembre dezembro desember joulukuu grudzien grudnia prosinec prosince "
    "aralık декабрь декабря",
)  # fmt: skip
_WEEKDAY = re.compile(
    r"^(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun|mo|di|mi|do|fr|sa|so|montag|dienstag|mittwoch|donnerstag|freitag"
    r"|samstag|sonntag|lundi|mardi|mercredi|jeudi|vendredi|samedi|dimanche|lunes|martes|miercoles|jueves|viernes"
    r"|sabado|domingo|w/[ce]|week (of|ending|commencing|starting))(day)?\b[.,]* *"
)
_SPAN = re.compile(r"(?P<start>\d+([-/.])\d\d?\2\d+)( - | to | bis |/)\d+\2\d\d?\2\d+")
_FOOTNOTE = re.compile(r"\s*(\([a-z0-9]{1,4}\)|\[[a-z0-9]{1,8}\]|\*+|(?<=\d{4}) ?[pre])$")
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|del|of|fy|cy)(?![a-z])|[年月日년월일г]\.?(?![а-я])")
_MARKS: dict[str, Grain] = {
    **dict.fromkeys(("q", "qtr", "quarter", "quartal", "t", "trim", "trimestre", "k", "kv", "kwartaal"), "quarter"),
    **dict.fromkeys(("w", "wk", "week", "kw", "cw", "woche", "semaine", "semana", "sem", "uke", "vecka", "v"), "week"),
    **dict.fromkeys(("m", "mm", "month", "p"), "month"),
    **dict.fromkeys(("h", "hj"), "half"),
}
_MONTHS_IN = {"month": 1, "quarter": 3, "half": 6, "year": 12}


class Period(NamedTuple):
    """A day, week, month, quarter or year, by its first day."""

    start: date
    grain: Grain


def plain(text: str) -> str:
    """Lower case, without accents."""
    if text.isascii():
        return text.lower().strip()
    return "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c)).strip()


@lru_cache(maxsize=4096)
def month_named(word: str) -> int | None:
    """The month whose name, in any of the languages, starts with these three or more letters."""
    word = plain(word).rstrip(".")
    if word == "mar":  # also the start of November in Finnish
        return 3
    for matches in (str.__eq__, str.startswith):
        months = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(matches(name, word) for name in names.split())]
        if len(months) == 1 and len(word) >= 3:
            return months[0]
    return None


def grain_marked(word: str) -> Grain | None:
    return _MARKS.get(word)


@lru_cache(maxsize=65_536)
def tokens_of(text: str) -> tuple[str, ...]:
    """The runs of digits and of letters that make up a date, or nothing if it holds signs that no date has."""
    if span := _SPAN.fullmatch(text):  # a period is dated at its start
        text = span["start"]
    text = _FILLER.sub(" ", _FOOTNOTE.sub("", _WEEKDAY.sub("", plain(text))))
    if len(text) > 40 or not re.fullmatch(r"\w[\w\s./,'’-]*", text.strip()):
        return ()
    tokens = re.findall(r"[0-9]+|[^\W\d_]+", text)
    if len(tokens) == 1 and len(digits := tokens[0]) in (6, 8) and digits.isdigit():
        return (digits[:4], digits[4:6], digits[6:]) if len(digits) == 8 else (digits[:4], digits[4:])
    return tuple(tokens)


def year_and_number(text: str) -> tuple[int, int] | None:
    """The two parts of `2024-07`, `202407` or `07.2024`, whose number may be a month or a week."""
    tokens = tokens_of(text)
    if len(tokens) != 2 or not all(token.isdigit() for token in tokens) or re.fullmatch(r"\d{4}[.,]\d|\d+,\d+", text):
        return None
    year, number = tokens if len(tokens[0]) == 4 else tokens[::-1]
    return (int(year), int(number)) if len(year) == 4 and (len(number) <= 2 or number[0] == "0") else None


def read_period(text: str, order: Order, numbered: Grain = "month") -> Period | None:
    """One date under one order of day, month and year. `numbered` says what the 07 of `2024-07` counts."""
    try:
        if pair := year_and_number(text):
            if numbered == "year":
                return _counted(pair[0], 1, "year") if pair[1] == (pair[0] + 1) % 100 else None
            return _counted(*pair, numbered)
        tokens = tokens_of(text)
        numbers = [token for token in tokens if token.isdigit()]
        words = [token for token in tokens if not token.isdigit()]
        if not words:
            return _from_numbers(numbers, order)
        if len(words) == 1 and (month := month_named(words[0])):
            return _from_month_name(numbers, month, order)
        if words == ["w"] and len(numbers) == 3:
            return Period(date.fromisocalendar(*map(int, numbers)), "day")
        if len(words) == 1 and len(numbers) == 2 and (grain := grain_marked(words[0])):
            year_first = len(numbers[0]) == 4 or (
                len(numbers[1]) != 4 and tokens[1] == words[0] and len(numbers[0]) == 2
            )
            year, number = numbers if year_first else numbers[::-1]
            return _counted(full_year(year), int(number), grain)
    except (ValueError, OverflowError):  # no such day, month or week
        pass
    return None


def full_year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    if len(digits) == 4:
        return int(digits)
    return int(digits) + (2000 if 2000 + int(digits) <= date.today().year + 10 else 1900)


def _counted(year: int, number: int, grain: Grain) -> Period:
    if grain == "week":
        return Period(date.fromisocalendar(year, number, 1), grain)
    return Period(date(year, (number - 1) * _MONTHS_IN[grain] + 1, 1), grain)


def _from_numbers(numbers: list[str], order: Order) -> Period | None:
    sizes = [len(number) for number in numbers]
    if sizes == [4] or (sizes == [4, 4] and int(numbers[1]) == int(numbers[0]) + 1):
        return _counted(int(numbers[0]), 1, "year")
    if len(numbers) != 3:
        return None
    part = dict(zip("ymd" if sizes[0] == 4 else order, numbers, strict=True))
    if len(part["d"]) > 2 or len(part["m"]) > 2:
        return None
    return Period(date(full_year(part["y"]), int(part["m"]), int(part["d"])), "day")


def _from_month_name(numbers: list[str], month: int, order: Order) -> Period | None:
    if len(numbers) == 1:
        return _counted(full_year(numbers[0]), month, "month")
    if len(numbers) != 2:
        return None
    year, day = numbers if len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) != 4) else numbers[::-1]
    return Period(date(full_year(year), month, int(day)), "day")
