"""Which heading holds which field."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import cache, lru_cache
from typing import NamedTuple

import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.cell_text import folded
from lpf_core.ingest.date_forms import plain
from lpf_core.ingest.numbers import cells_of
from lpf_core.ingest.unit_names import Unit, unit_named
from lpf_core.ingest.vocabulary import TRUTHS, plain_words, time_part
from lpf_core.inputs import known_headings
from lpf_core.inputs.declaration import Field, InputTable, Measure
from lpf_core.inputs.sheet import Sheet
from lpf_core.inputs.units import DIMENSIONS, with_time_units

NAMED = -1  # the rank of a heading that the user named
ANY_DATE = 99  # that of a heading such as Week, which says only that it holds dates
_DATE = r"^\d{1,4}[./-]\d\d?[./-]\d{1,4}"
_LIKELY_SLIP = 0.82  # the likeness of a misspelt heading to the right one
_SPELLINGS = {
    "quantity": "qty qnty qte quantite quantities menge anzahl cantidad cant quantita qta quantidade qtd qtde aantal "
    "hoeveelheid antal antall ilosc mnozstvi miktar miktari количество кол",
    "min": "minimum",
    "average": "avg",
    "purchase": "purch",
}
_SPELT = {plain(word): usual for usual, words in _SPELLINGS.items() for word in words.split()}
_FILLERS = {"in", "of", "the", "en", "de", "del", "di", "em", "в", "во", "current"}
_FILLERS_OF: dict[Measure, set[str]] = {
    "quantity": {"quantity", "total", "sum", "suma", "summe", "somme", "von"},
    "money": {"unit", "per", "each", "excl", "ex", "vat", "btw", "mwst"},
}
# Odoo names a column by its path, and SAP by its table.
_PREFIX = re.compile(
    r"(?i)^(order[ _]lines?|vendors?|seller_ids|product(_id)?|ma[rb][acde]w?|eine|ek[pek][ot]) ?[/.-] ?"
)


class Match(NamedTuple):
    """The heading of a field, and the unit that it names. A lower `rank` is preferred."""

    heading: str
    unit: Unit | None
    rank: int
    added: tuple[str, ...] = ()  # further columns, whose quantities count too, or whose dates fill its empty cells

    @property
    def headings(self) -> tuple[str, ...]:
        return self.heading, *self.added


@lru_cache(maxsize=16_384)
def _words(heading: str) -> tuple[str, ...]:
    heading = re.sub(r" \([2-9]\)$", "", heading)  # which tells repeated headings apart
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).replace("ß", "ss").replace("ı", "i")  # noqa: RUF001
    words = re.findall(r"[^\W_]+|[%$€£₹¥]", plain(parted).replace("(s)", "s").replace("(not editable)", ""))
    return tuple(_SPELT.get(word, word) for word in words)


@lru_cache(maxsize=16_384)
def _without_unit(words: tuple[str, ...], measure: Measure) -> tuple[Sequence[str], Unit | None]:
    """A unit may take two words, as working days do. A lone letter is one only at the end."""
    for length in (2, 1):
        for at in reversed(range(len(words) - length + 1)):
            text = "".join(words[at : at + length])
            unit = unit_named(text)
            if unit and unit.dimension in DIMENSIONS[measure] and (len(text) > 1 or at == len(words) - 1):
                return (*words[:at], *words[at + length :]), unit
    return words, None


def _bare(words: Sequence[str], measure: Measure) -> str:
    fillers = _FILLERS | _FILLERS_OF.get(measure, set())
    return "".join(word for word in words if word not in fillers)


@cache
def _keys(phrases: str, measure: Measure) -> frozenset[str]:
    """Each phrase as it is, and after a sign without its fillers. With a plus, a heading must speak of a quantity."""
    every = [_words(phrase) for phrase in phrases.split(",") if phrase.strip()]
    bare = {f"{'+' if 'quantity' in words else '-'}{_bare(words, measure)}" for words in every}
    return frozenset({*map("".join, every), *bare} - {"-"})


@lru_cache(maxsize=65_536)
def _is_among(heading: str, phrases: str, measure: Measure = "plain") -> bool:
    keys = _keys(phrases, measure)
    for text in {heading, _PREFIX.sub("", heading)} if not heading.endswith("?") else ():
        words = _words(text)
        rest, unit = _without_unit(words, measure)
        bare = _bare(rest, measure)
        if {"".join(words), "".join(rest), f"-{bare}"} & keys or (f"+{bare}" in keys and (unit or "quantity" in words)):
            return True
    return False


def unit_of(heading: str, field: Field) -> Unit | None:
    """The unit in a heading. That of `Case qty` is part of the field's name."""
    words = _words(heading)
    if field.measure == "quantity" and "".join(words) in _keys(",".join(field.headings.ranked), field.measure):
        return None
    return _without_unit(words, field.measure)[1]


def rank_of(heading: str, field: Field) -> int | None:
    """How well a heading names a field: 0 at best, and None if not at all."""
    for rank, phrases in enumerate(field.headings.ranked):
        if _is_among(heading, phrases, field.measure):
            return rank
    return 0 if _is_among(heading, field.name, field.measure) else None


def needs_unit(heading: str, field: Field) -> bool:
    return _is_among(heading, field.headings.with_unit, field.measure)


def is_net(heading: str, field: Field) -> bool:
    return _is_among(heading, field.headings.net, field.measure)


def names_a_field(heading: str, declaration: InputTable) -> bool:
    fields = (field for field in declaration.fields if field.kind != "series")
    return any(rank_of(heading, field) is not None or needs_unit(heading, field) for field in fields)


def is_remark(heading: str, declaration: InputTable) -> bool:
    """Whether a column is for the reader alone."""
    is_own = heading in declaration.remarks or (declaration.remarks and re.fullmatch(r"(lo|hi|q)_[\d_]+", heading))
    return bool(is_own) or _is_among(heading, known_headings.REMARKS)


def names_a_description(heading: str) -> bool:
    return "name" in _words(heading) or _is_among(heading, known_headings.REMARKS + ", item, product")


def description_among(headings: Sequence[str]) -> str | None:
    """The column that says in words what an item is, if there is one."""
    for known in (known_headings.DESCRIPTIONS, "name, article name, item text, material description, product title"):
        for heading in headings:
            if _is_among(heading, known):
                return heading
    return None


def names_a_suppliers_number(heading: str) -> bool:
    return _is_among(heading, known_headings.SUPPLIERS_NUMBERS)


def names_a_place(heading: str) -> bool:
    """Whether a column tells the bins or batches of an item apart."""
    return _has_part(heading, known_headings.PLACES)


def resembled(heading: str, fields: Iterable[Field]) -> Field | None:
    """The first of some fields that an unknown heading may be meant for."""
    key = "".join(_words(heading))
    for field in fields:
        headings = field.headings
        phrases = ",".join([field.name, *headings.ranked, headings.with_unit]) if not field.minor else field.name
        spelt = [phrase for phrase in _keys(phrases, "plain") if phrase[0] not in "+-"]
        if get_close_matches(key, spelt, 1, _LIKELY_SLIP) or _has_part(heading, headings.hints):
            return field
    return None


def _has_part(heading: str, parts: str) -> bool:
    """Whether some word of the heading, with those after it, starts with one of the parts."""
    words = _words(heading)
    starts = tuple("".join(_words(part)) for part in parts.split(",") if part)
    return any("".join(words[at:]).startswith(starts) for at in range(len(words)))


def match_fields(
    declaration: InputTable, sheet: Sheet, free: Collection[str], named: Mapping[str, Sequence[str]]
) -> dict[str, Match]:
    """The heading of each field that has one among the `free` ones, or among those that the user `named`."""
    found: dict[str, Match] = {}
    left = list(free)
    for field in declaration.fields:
        if field.kind == "series":
            continue
        if field.name in named:
            first, *added = named[field.name]
            if added and not field.adds_up:
                raise InputError(f"--column {declaration.name}.{field.name} is given twice. Name one heading.")
            candidates = [Match(first, unit_of(first, field), NAMED, tuple(added))]
        elif _is_settled(field, declaration, found, left):
            candidates = [Match(heading, None, NAMED) for heading in left if folded(heading) == folded(field.name)]
        else:
            candidates = _candidates(field, declaration, sheet, left)
        if match := _chosen(field, declaration, sheet, candidates):
            if field.name not in named:
                parts = (each for each in left if _is_among(each, field.headings.added, field.measure))
                if field.kind == "date" and declaration.exported:
                    parts = (
                        each.heading
                        for each in sorted(candidates, key=lambda each: each.rank)
                        if match.rank < each.rank < ANY_DATE
                    )
                match = match._replace(added=tuple(each for each in parts if each != match.heading))
            found[field.name] = match
            left = [heading for heading in left if heading not in match.headings]
    return found


def _is_settled(field: Field, declaration: InputTable, found: Mapping[str, Match], free: Sequence[str]) -> bool:
    """Whether another column already says what this field would, so that only its own name can mean it."""
    if (other := found.get(field.deducted_from)) and is_net(other.heading, declaration.field(field.deducted_from)):
        return True
    return field.name == "lead_days" and "lead_time" in free and "lead_time" in declaration.names()


def _candidates(field: Field, declaration: InputTable, sheet: Sheet, headings: Sequence[str]) -> list[Match]:
    is_first_date = field.name == ("ds" if "ds" in declaration.names() else "start")
    found = []
    for heading in headings:
        unit = unit_of(heading, field)
        rank = rank_of(heading, field)
        if rank is None and needs_unit(heading, field) and (unit or _has_units(sheet.text(heading), field.measure)):
            rank = 0
        if rank is None and is_first_date and _holds_any_date(heading) and not names_a_field(heading, declaration):
            rank = ANY_DATE + (time_part(heading) in ("year", "quarter", "time", "hour"))
        if rank is None or (folded(heading) != folded(field.name) and not _may_hold(sheet.text(heading), field)):
            continue
        # A program's own name for a field leaves no doubt, but any system may call the ordered units so.
        found.append(Match(heading, unit, NAMED if heading == field.name != "quantity" else rank))
    return _without_other_balances(found, field, sheet) if field.name == "quantity" else found


def _may_hold(text: pl.Series, field: Field) -> bool:
    """Whether the cells fit a field of numbers. Under a heading such as Received or Pack they may be anything."""
    cells = text.drop_nulls()
    if field.kind != "number" or cells.is_empty():
        return True
    if plain_words(cells).is_in(list(TRUTHS)).all() or cells.str.contains(_DATE).all():
        return False
    return field.vital or cells.str.contains(r"[\d#]").any()


def _without_other_balances(found: list[Match], field: Field, sheet: Sheet) -> list[Match]:
    """A bare heading such as Balance or Open may hold money or a flag, which shows beside the ordered quantity."""
    ordered = next((each for each in found if each.rank == len(field.headings.ranked) - 1), None)
    if ordered is None:
        return found
    most = cells_of(sheet.text(ordered.heading)).point
    kept = []
    for each in found:
        cells = cells_of(sheet.text(each.heading))
        is_bare = each.rank < ordered.rank and "quantity" not in _words(each.heading)
        is_flag = set(cells.point[cells.number]) <= {0, 1} and 1 in cells.point[most > 1]
        if is_bare and (is_flag or (cells.point > most).any()):
            each = each._replace(rank=ordered.rank)  # and so the user must choose
        if not (is_bare and sheet.text(each.heading).str.contains(r"\p{Sc}").any()):
            kept.append(each)
    return kept


def _holds_any_date(heading: str) -> bool:
    return bool(time_part(heading)) or _is_among(heading, "week of, week commencing, week starting, wc, when")


def _has_units(text: pl.Series, measure: Measure) -> bool:
    if "time" in DIMENSIONS[measure]:
        text = with_time_units(text)
    units = map(unit_named, text.str.extract(r"\d\s*(\D+)$").drop_nulls().unique())
    return any(unit and unit.dimension in DIMENSIONS[measure] for unit in units)


def _chosen(field: Field, declaration: InputTable, sheet: Sheet, candidates: Sequence[Match]) -> Match | None:
    """The best of some columns. One without figures is no rival, nor is a copy."""
    if not candidates:
        return None
    content = r"\d" if field.kind in ("number", "date") else "."
    filled = [each for each in candidates if sheet.text(each.heading).str.contains(content).any()] or candidates
    best = min(each.rank for each in filled)
    first, *others = [each for each in filled if each.rank == best]
    for other in others:
        if not sheet.text(other.heading).equals(sheet.text(first.heading)) or other.unit != first.unit:
            if field.minor:
                return None
            raise InputError(
                f"The {declaration.title} have two columns for {field.name}: {first.heading!r} and {other.heading!r}. "
                f"Choose one, as with {column_flag(declaration, field.name, first.heading)}."
            )
    return first


def column_flag(declaration: InputTable, field: str, heading: str) -> str:
    """The flag that names a heading, as a user would type it."""
    return f'--column {declaration.name}.{field}="{heading}"'
