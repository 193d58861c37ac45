"""What each column of a sheet is: a field, a key of the series, a driver, or none of these."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from lpf_core.errors import InputError, listed, nearest_name, unknown_name
from lpf_core.ingest.cell_text import clean, folded
from lpf_core.ingest.unit_names import unit_named
from lpf_core.ingest.vocabulary import names_a_driver, names_an_id
from lpf_core.inputs import shapes
from lpf_core.inputs.declaration import IGNORE, InputTable
from lpf_core.inputs.headings import Match, column_flag, is_remark, match_fields, needs_unit, resembled
from lpf_core.inputs.keys import SeriesKeys, find_keys
from lpf_core.inputs.purchasing_tables import LIFE_CYCLE_FIELDS
from lpf_core.inputs.report import TableReport
from lpf_core.inputs.sheet import Sheet

Named = Mapping[str, Sequence[str]]  # for one table, the headings that the setting `columns` gives for each field


@dataclass(frozen=True)
class Columns:
    """The headings of a sheet by what they hold. `others` are the rest, but for those that are to be ignored."""

    fields: dict[str, Match]
    keys: dict[str, str]
    drivers: dict[str, str]
    others: list[str]
    ignored: list[str]


def named_in(sheet: Sheet, named: Named) -> dict[str, list[str]]:
    """Those of the named headings that a sheet has, as it spells them."""
    spelt = {folded(clean(heading)): heading for heading in sheet.cells.columns} | {
        each: each for each in sheet.cells.columns
    }
    found = {
        name: [heading for each in headings if (heading := spelt.get(each) or spelt.get(folded(clean(each))))]
        for name, headings in named.items()
    }
    return {name: headings for name, headings in found.items() if headings}


def check_named(declaration: InputTable, sheets: Sequence[Sheet], named: Named, further: Sequence[str]) -> Named:
    """The setting with each field under its own name. `further` are the keys and drivers that it may name too."""
    allowed = {folded(name): name for name in (*further, *declaration.names(), IGNORE)}
    headings = list(dict.fromkeys(heading for sheet in sheets for heading in sheet.cells.columns))
    for name, given in named.items():
        if folded(name) not in allowed:
            raise InputError(f"--column {declaration.name}: {unknown_name('field', name, allowed.values())}")
        for heading in given:
            if folded(name) != IGNORE and not any(named_in(sheet, {name: [heading]}) for sheet in sheets):
                raise InputError(
                    f"--column {declaration.name}.{name}: the {declaration.title} have no column {heading!r}. "
                    f"They have: {listed(headings, 30)}."
                )
    return {allowed[folded(name)]: given for name, given in named.items()}


def possible_keys(declaration: InputTable, sheet: Sheet, named: Named, drivers: Sequence[str]) -> list[str]:
    """The columns of the sales by which a table might name its series. They are asked for before those are read."""
    own = named_in(sheet, named)
    free = _fields_and_rest(declaration, sheet, own, drivers)[1]
    keys = [heading for heading in free if not is_remark(heading, declaration) and folded(heading) != "uniqueid"]
    if declaration.has_drivers:
        has_ids = any(folded(each) == "uniqueid" and not sheet.text(each).has_nulls() for each in free)
        keys = [] if has_ids else [each for each in keys if names_an_id(each) or not _is_like_a_driver(sheet, each)]
    return [*keys, *(name for name in own if name not in (*declaration.names(), IGNORE, *drivers))]


def _is_like_a_driver(sheet: Sheet, heading: str) -> bool:
    return names_a_driver(heading) or sheet.text(heading).str.contains(r"^-?\d*[.,]\d*[1-9]|%$").any()


def _fields_and_rest(
    declaration: InputTable, sheet: Sheet, named: Named, drivers: Sequence[str], id_columns: Sequence[str] = ()
) -> tuple[dict[str, Match], list[str], dict[str, str]]:
    shared = {field.name for field in declaration.fields if field.shared}
    taken = {heading for name, headings in named.items() if name not in shared for heading in headings}
    free = [heading for heading in sheet.cells.columns if heading not in taken]
    spelt = {folded(heading): heading for heading in free} | {folded(name): each[0] for name, each in named.items()}
    found = {name: spelt[folded(name)] for name in drivers if declaration.has_drivers and folded(name) in spelt}
    free = [heading for heading in free if heading not in found.values()]
    ids = set(map(folded, id_columns)) - set(map(folded, declaration.names()))
    unclaimed = [
        each
        for each in free
        if folded(each) not in ids and (each not in declaration.remarks or each in declaration.names())
    ]
    fields = match_fields(declaration, sheet, unclaimed, named)
    used = {heading for name, match in fields.items() if name not in shared for heading in match.headings}
    return fields, [heading for heading in free if heading not in used], found


def find_columns(
    sheet: Sheet,
    named: Named,
    series: SeriesKeys,
    drivers: Sequence[str],
    days_a_period: float | None,
    report: TableReport,
) -> tuple[Sheet, Columns]:
    """The columns, and the sheet with one more if the headings of its sections tell its rows apart."""
    declaration = report.declaration
    named = named_in(sheet, named)
    fields, free, found_drivers = _fields_and_rest(declaration, sheet, named, drivers, series.id_columns)
    if "lead_days" in declaration.names():
        bare = _lead_time_without_unit(sheet, fields, free, days_a_period, declaration)
        fields |= bare
        free = [heading for heading in free if heading not in {match.heading for match in bare.values()}]
    lone = shapes.lone_cells(sheet.texts)
    body = sheet
    if (
        declaration.exported
        and shapes.sections(lone).count()
        and shapes.SECTION not in map(folded, sheet.cells.columns)
    ):
        sheet = replace(sheet, cells=sheet.cells.with_columns(shapes.sections(lone)))
        body = sheet.filter(lone.is_null())
        free.append(shapes.SECTION)
    candidates = [heading for heading in free if heading not in declaration.remarks]
    keys = find_keys(declaration, body, candidates, named, series) if declaration.names_series else {}
    if shapes.SECTION in keys.values() and fields.keys() & set(LIFE_CYCLE_FIELDS):
        # An item that has none of those fields stands alone in its row, and the rows below it may be new items.
        others = [heading for heading in candidates if heading != shapes.SECTION]
        keys = find_keys(declaration, sheet, others, named, series)
    if shapes.SECTION in free and shapes.SECTION not in keys.values() and body is not sheet:
        for key, heading in keys.items():  # an item that has no other cell is no heading
            lone = lone.set(series.known(key).matched(sheet.text(heading)).is_not_null(), None)
        sheet = replace(sheet, cells=sheet.cells.with_columns(shapes.sections(lone)))
        if not shapes.sections(lone).count():
            free.remove(shapes.SECTION)
    others = [heading for heading in free if heading not in keys.values()]
    return sheet, Columns(fields, keys, found_drivers, others, named.get(IGNORE, []))


def _lead_time_without_unit(
    sheet: Sheet, fields: Mapping[str, Match], free: Sequence[str], days_a_period: float | None, table: InputTable
) -> dict[str, Match]:
    """A supplier's time that names no unit is in days where the periods are. Otherwise the user must say."""
    lead_days = table.field("lead_days")
    for heading in free:
        if (
            needs_unit(heading, lead_days)
            and not {"lead_days", "lead_time"} & fields.keys()
            and sheet.text(heading).str.contains(r"^\d").any()
        ):
            if days_a_period and days_a_period <= 1:
                return {"lead_days": Match(heading, unit_named("days"), 0)}
            in_periods = (
                f" If it is in periods with the review period, give {column_flag(table, 'lead_time', heading)}."
            )
            raise InputError(
                f"The {table.title}' column {heading!r} does not say in what unit it is. If it is in days, give "
                f"{column_flag(table, 'lead_days', heading)}.{in_periods if 'lead_time' in table.names() else ''} "
                "Or add the unit to the heading."
            )
    return {}


def check_columns(
    sheet: Sheet, columns: Columns, series: SeriesKeys, known: Sequence[str], report: TableReport
) -> None:
    """Refuse a table that lacks a column, or that has one which would change the meaning of its rows if it were known.

    `known` are the headings of the sales, and the drivers.
    """
    declaration = report.declaration
    title = declaration.title
    headings = listed([heading for heading in sheet.cells.columns if heading != shapes.SECTION], 30)
    lacking = [field for field in declaration.fields if field.name not in columns.fields and field.kind != "series"]
    for heading in columns.others if declaration.refuses_unknown_columns else ():
        is_named = bool(columns.keys)
        if not sheet.text(heading).count() and not resembled(heading, lacking):
            continue
        if is_remark(heading, declaration) and (is_named or not names_an_id(heading)):
            continue
        if folded(heading) in map(folded, known) and declaration.has_drivers:
            continue
        meant = resembled(heading, lacking)
        wanted = [*(field.name for field in lacking), *series.labels.columns, *known]
        nearest = meant.name if meant else nearest_name(heading, set(wanted) - {heading})
        guess = f" Did you mean {nearest!r}?" if nearest else ""
        raise InputError(
            f"The {title} have a column {heading!r} that lpf does not know: it is no field, no driver, and no key of "
            f"the series.{guess} Rename it, say what it holds with {column_flag(declaration, 'FIELD', heading)}, or "
            f"leave it out with {column_flag(declaration, IGNORE, heading)}."
        )
    if declaration.by_series and not columns.keys and sheet.cells.height:
        raise InputError(
            f"No column of the {title} holds an id of the sales, such as "
            f"{listed(series.labels['unique_id'].head(2).to_list())}. They have: {headings}. Check that the file is "
            "the right one, and that its ids are spelt as in the sales."
        )
    needed = [field.name for field in lacking if field.cure]
    if declaration.needs_one_of and not columns.fields.keys() & set(declaration.needs_one_of):
        needed.append(" or ".join(declaration.needs_one_of))
    for name in needed:
        raise InputError(
            f"The {title} need a column {name}. They have: {headings}. "
            f"Add it, or name it with {column_flag(declaration, name.split()[0], 'HEADING')}."
        )


def describe(columns: Columns, units: Mapping[str, str]) -> str:
    """Which heading became which field, and in what unit."""
    headings = {name: [heading] for name, heading in columns.keys.items()}
    headings |= {name: list(match.headings) for name, match in columns.fields.items()}
    headings |= {name: [heading] for name, heading in columns.drivers.items()}
    named = {name: f"{name} ({units[name]})" if units.get(name) else name for name in headings}
    named |= {key: f"the key {key}" for key in columns.keys if key != "unique_id"}
    return ", ".join(
        f"{' with '.join(repr(each[:60]) for each in headings[name])} as {named[name]}" for name in headings
    )
