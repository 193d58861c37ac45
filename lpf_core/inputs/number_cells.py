"""The numbers of a column, in the unit of its field."""

import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lpf_core.ingest.cell_text import EXACT
from lpf_core.ingest.date_text import Place
from lpf_core.ingest.numbers import NumberHints, cells_of, common_mark, decimal_mark
from lpf_core.ingest.unit_names import Unit, unit_named
from lpf_core.inputs.declaration import Field
from lpf_core.inputs.headings import Match, needs_unit
from lpf_core.inputs.sheet import Sheet
from lpf_core.inputs.units import DIMENSIONS, with_time_units

# How programs write an empty cell. Other words for a missing value, such as #N/A, tell of a failure.
_EMPTY = ("null", "(null)", "none", "nil", "na", "nan", "<na>", "\\n", "(blank)", "false")
_DASH = r"^[-−–—]+$"  # noqa: RUF001
_NONE_THERE = r"^(not stocked|out of stock|sold out|no stock|nicht vorrätig|nicht auf lager|ausverkauft|non stocké)$"
_ENDING = r"^(?P<figure>.*\d[.,]?)\s*(?P<ending>[^\d\s.,)-].*)$"
_NEARLY_WHOLE = 1.1  # so that 31 days are one month, and 30 days four weeks


@dataclass(frozen=True)
class Numbers:
    """A column as numbers. `values` is null where a cell is empty or `wrong`."""

    text: pl.Series
    values: pl.Series
    wrong: pl.Series
    units: pl.Series  # the name of each cell's unit, or null
    description: str  # of the units, for the report

    @property
    def worded(self) -> pl.Series:
        """The cells whose words were read as empty."""
        return self.text.is_not_null() & self.values.is_null() & ~self.wrong


def read_number_cells(sheet: Sheet, match: Match, field: Field, days_a_period: float | None, place: Place) -> Numbers:
    """The numbers of a field's column, with those of any that are added to it."""
    found = _read(sheet, match, field, days_a_period, place)
    for heading in match.added:
        more = _read(sheet, Match(heading, match.unit, match.rank), field, days_a_period, place)
        total = (found.values.fill_null(0) + more.values).fill_null(found.values)
        wrong = found.wrong | more.wrong
        text = more.text.zip_with(more.wrong, found.text.fill_null(more.text))
        found = replace(found, text=text, values=total.set(wrong, None), wrong=wrong)
    return found


def _read(sheet: Sheet, match: Match, field: Field, days_a_period: float | None, place: Place) -> Numbers:
    text = sheet.text(match.heading)
    spelt = with_time_units(text) if "time" in DIMENSIONS[field.measure] else text
    figures, units = _without_units(spelt, field)
    values = _values(sheet, match.heading, figures, field, place)
    if match.unit:
        units = units.fill_null(match.unit.name)
    named = {name: unit_named(name) for name in units.drop_nulls().unique().sort()}
    by_name = {name: float(unit.size) for name, unit in named.items() if unit}
    sizes = units.replace_strict(by_name, default=1.0, return_dtype=pl.Float64)
    description = " and ".join(named)
    if field.measure == "days" and not match.unit and needs_unit(match.heading, field) and set(named) - {"days"}:
        values = values.set(units.is_null(), None)  # beside weeks, a bare number may be anything
    if field.measure == "periods" and named:
        periods = values * sizes / (days_a_period or np.nan)
        if field.limits.whole:
            periods = pl.select(pl.max_horizontal((periods / _NEARLY_WHOLE).ceil(), periods.floor())).to_series()
            description += ", raised to whole periods"
        values = periods.zip_with(units.is_not_null(), values)
    elif field.measure in ("share", "factor"):
        values = _shares(values, text, units.is_not_null(), field, needs_unit(match.heading, field))
    else:
        values = (values * sizes).zip_with(units.ne_missing("percent"), values / 100)
    words = text.str.to_lowercase()
    is_empty = text.is_null() | ((words.is_in(_EMPTY) | words.str.contains(_DASH)) & (not field.vital))
    if field.adds_up:
        is_none = (words.str.contains(_DASH) | words.str.contains(_NONE_THERE)).fill_null(False)
        values = values.set(is_none, 0.0)
    limits = field.limits
    sound = values.is_between(limits.least, limits.most, limits.closed)
    if limits.whole:
        sound &= values % 1 == 0
    sound = sound.fill_null(False)
    return Numbers(text, values.set(~sound, None), ~sound & ~is_empty, units, description)


def _without_units(text: pl.Series, field: Field) -> tuple[pl.Series, pl.Series]:
    """Each cell without its unit, and that unit's name. A cell in a unit that the field cannot have is emptied."""
    if field.measure == "factor":
        text = text.str.replace_all(r"^[x×*]\s*|\s*[x×]$", "")  # noqa: RUF001
    text = text.str.replace(r"^\(-\)\s*", "-")  # as Tally writes it
    parts = text.str.extract_groups(_ENDING).struct.unnest()
    known: dict[str, Unit] = {
        each: unit for each in parts["ending"].drop_nulls().unique() if (unit := unit_named(each))
    }
    fitting = {ending: unit.name for ending, unit in known.items() if unit.dimension in DIMENSIONS[field.measure]}
    units = parts["ending"].replace_strict(fitting, default=None, return_dtype=pl.String)
    figures = parts["figure"].zip_with(units.is_not_null(), text)
    is_foreign = parts["ending"].is_in(list(known.keys() - fitting.keys())).fill_null(False)
    return figures.set(is_foreign, None), units


def _values(sheet: Sheet, heading: str, figures: pl.Series, field: Field, place: Place) -> pl.Series:
    raw = sheet.cells[heading]
    if raw.dtype.is_numeric():
        return raw.cast(pl.Float64).fill_nan(None)
    if raw.dtype == pl.String:
        figures = (EXACT + figures).zip_with(raw.str.starts_with(EXACT).fill_null(False), figures)
    cells = cells_of(figures)
    number = cells.number.copy()
    for cell, word in cells.units.rows():
        # Any word may be a currency, or the unit of a stock. None may be dropped from a time, a share or a pack.
        is_currency = not re.fullmatch(r"[^\W\d_]+\.?", word) or unit_named(word) is not None
        number[cell] &= field.measure in ("money", "driver") or (field.adds_up and not is_currency)
    hints = NumberHints(sheet.decimal, sheet.separator, lambda: common_mark(sheet.cells) or sheet.usual_decimal)
    mark = decimal_mark(replace(cells, number=number), number, hints, place)
    values = np.where(number, cells.comma if mark == "comma" else cells.point, np.nan)
    return pl.Series(values, nan_to_null=True)


def _shares(values: pl.Series, text: pl.Series, in_percent: pl.Series, field: Field, is_change: bool) -> pl.Series:
    """A share or a factor. A percentage with a sign is a change, as is any under a heading such as Uplift."""
    if field.measure == "share":
        in_percent |= (values > 1).all() and (values >= 50).any()  # a column of 90, 95 and 99
        return (values / 100).round(10).zip_with(in_percent, values)
    is_signed = text.str.contains(r"^[+−–-]").fill_null(False) | is_change  # noqa: RUF001
    shares = (values / 100 + is_signed.cast(pl.Float64)).round(10)
    return shares.zip_with(in_percent, values.set(is_signed, None))
