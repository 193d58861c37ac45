"""Days of the week, as people list them."""

import re

from lpf_core.ingest.date_forms import plain

# English, German, French, Spanish, Italian, Portuguese and Dutch
_NAMES = (
    "monday montag lundi lunes lunedi segunda maandag",
    "tuesday dienstag mardi martes martedi terca dinsdag",
    "wednesday mittwoch mercredi miercoles mercoledi quarta woensdag",
    "thursday donnerstag jeudi jueves giovedi quinta donderdag",
    "friday freitag vendredi viernes venerdi sexta vrijdag",
    "saturday samstag samedi sabado sabato sabado zaterdag",
    "sunday sonntag dimanche domingo domenica domingo zondag",
)
_LANGUAGES = list(zip(*map(str.split, _NAMES), strict=True))
_SPELT_OUT = {
    r"(week|work|working ?|business ?)days?|werktags?": "mon-fri",
    r"daily|every ?day|any( ?day)?|all( days)?|taglich": "mon-sun",
    r"m ?/?w ?/?f": "mon wed fri",
    r"weds": "wed",
}
_THROUGH = r"\s*(?:[-–—]|\.\.|\b(?:to|through|thru|bis|au|a|tot)\b)\s*"  # noqa: RUF001
_FILLERS = {"and", "every", "each", "on", "only", "weekly", "und", "et", "y", "e", "en"}


def weekdays_named(text: str) -> tuple[int, ...]:
    """The days in a text such as `Mon, Thu` or `Mo-Fr`, from 0 for Monday; none if it cannot be read for sure."""
    text = plain(text).replace("-feira", "").strip()
    for words, days in _SPELT_OUT.items():
        text = re.sub(rf"\b({words})\b", days, text)
    parts = [part for part in re.split(r"[\s,;/&+|]+", re.sub(_THROUGH, "-", text)) if part and part not in _FILLERS]
    spans = [[word.rstrip(".") for word in part.split("-")] for part in parts]
    is_initial = any(len(word) < 2 for words in spans for word in words)  # these are read as English alone
    readings = [reading for names in _LANGUAGES[: 1 if is_initial else None] if (reading := _reading(spans, names))]
    return readings[0] if len(set(readings)) == 1 else ()


def _reading(spans: list[list[str]], names: tuple[str, ...]) -> tuple[int, ...]:
    """The days in one language. Two with a dash between them are a span, and more are a list."""
    found = set()
    for words in spans:
        days = [
            [day for day, name in enumerate(names) if name.startswith(word) or word == f"{name}s"] for word in words
        ]
        if any(len(each) != 1 for each in days):
            return ()
        listed = [each[0] for each in days]
        if len(listed) == 2:
            listed = [(listed[0] + later) % 7 for later in range((listed[1] - listed[0]) % 7 + 1)]
        found.update(listed)
    return tuple(sorted(found))
