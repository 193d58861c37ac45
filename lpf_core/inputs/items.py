"""The table `items`: stock reports and item masters, merged into one row for each series."""

from collections.abc import Sequence
from itertools import combinations

import polars as pl

from lpf_core.errors import InputError, listed
from lpf_core.ingest.cell_text import ERROR_CELL
from lpf_core.ingest.ingested import Ingested
from lpf_core.ingest.period_lengths import days_a_period
from lpf_core.inputs.attributes import attribute_columns
from lpf_core.inputs.declaration import IGNORE, ROW, Field
from lpf_core.inputs.exports import ExportedRows, warn_of_resemblances
from lpf_core.inputs.given_table import NO_ORDER, GivenTable
from lpf_core.inputs.headings import NAMED, column_flag
from lpf_core.inputs.quantities import in_units, unit_names, warn_of_mixed_units
from lpf_core.inputs.reading import one_spelling
from lpf_core.inputs.report import TableReport, in_figures, quoted
from lpf_core.inputs.sheet import SOURCE
from lpf_core.inputs.units import names_packs
from lpf_core.tables.problems import DOUBTFUL, NEGATIVE_STOCK, UNREADABLE, ZERO_PACK

_LIKELY_DAYS = 7  # few items have a lead time of so many weeks or months, and most one of so many days
_NOT_USED = "It is not used."
_PLACE = (ROW, SOURCE)
_NOT_FOR_SALE = r"(?i)damag|defect|quarantin|blocked|expired|scrap|unsellable|gesperrt|sperr|ausschuss|bloqu|брак"
_NO_SUPPLIER = r"(?i)^(-+|n/a|none|null|false|\(blank\))$"
_FIGURES_ONLY = r"^[\d\s.,:/+-]*$"  # a number or a date


def merged_items(sheets: Sequence[ExportedRows], sales: Ingested, report: TableReport) -> GivenTable:
    """The items of all sheets. `on_hand` is null for one whose stock or lead time is not known for sure."""
    declaration = report.declaration
    ids = sales.panel.ids
    sold_in_packs = names_packs(sales.spelling.values)
    if len(sheets) > 1:
        report.lines.append("Items, taken together:")
    firsts = pl.concat(each.places.with_columns(each.ids) for each in sheets)
    firsts = firsts.unique("unique_id", keep="first", maintain_order=True).sort("unique_id")
    items = GivenTable(firsts.select("unique_id"), firsts.select(_PLACE), report)
    is_barred = pl.repeat(False, firsts.height, eager=True)
    for field in declaration.fields:
        if field.kind == "number":
            packs = items.frame.select("unique_id", "pack_size") if "pack_size" in items and not sold_in_packs else None
            found = _figures(sheets, field, packs, report)
            figures = items.frame.select("unique_id").join(found, on="unique_id", how="left", maintain_order="left")
            items = items.with_columns(**{field.name: figures["value"]})
            is_barred |= figures["is_unknown"].fill_null(False) & field.vital
    is_counted = items["on_hand"].is_not_null() | is_barred
    items = _settled(items, is_barred)
    units = pl.concat(each.places.with_columns(each.ids, unit=unit_names(each, "on_hand")) for each in sheets)
    warn_of_mixed_units(units, sales.ledger.units, report)
    units = units.drop_nulls("unit").unique("unique_id", keep="first").select("unique_id", "unit")
    attributes = attribute_columns(sheets, items["unique_id"], report)
    frame = items.frame.join(units, on="unique_id", how="left", maintain_order="left")
    frame = frame.with_columns(_suppliers(sheets, items)).hstack(attributes)
    labels = (*attributes.columns, *(["supplier"] if frame["supplier"].count() else ()))
    _warn_of_lacking_fields(sheets, report)
    for sheet in sheets:
        _warn_of_periods(sheet, days_a_period(sales.panel.calendar.freq), report)
    without = ids.filter(~ids.is_in(items["unique_id"].filter(is_counted).implode()))
    if len(without):
        report.say(
            f"No stock is given for {len(without):,} series, so they get no order: {listed(without.to_list(), 6)}"
        )
    headings = (
        (match.heading, name) for each in sheets for name, match in each.read.columns.fields.items() if name in frame
    )
    return GivenTable(frame, items.places, report, labels, tuple(headings))


def _suppliers(sheets: Sequence[ExportedRows], items: GivenTable) -> pl.Series:
    """Each item's supplier, by the table with the finest keys and then by the best heading."""
    giving = [each for each in sheets if "supplier" in each.read.columns.fields]
    if not giving:
        return pl.repeat(None, items.frame.height, dtype=pl.String, eager=True).alias("supplier")
    rows = pl.concat(
        pl.DataFrame({"unique_id": each.ids, "supplier": each.of(each.read.text("supplier"))}).with_columns(
            groups=pl.lit(each.groups), rank=pl.lit(each.read.columns.fields["supplier"].rank)
        )
        for each in giving
    ).filter(~pl.col("supplier").str.contains(ERROR_CELL), ~pl.col("supplier").str.contains(_NO_SUPPLIER))
    rows = rows.with_columns(one_spelling(rows["supplier"], items.report).alias("supplier"))
    rows = rows.filter(pl.col("groups") == pl.max("groups").over("unique_id"))
    rows = rows.filter(pl.col("rank") == pl.min("rank").over("unique_id"))
    found = rows.group_by("unique_id").agg(one=pl.min("supplier"), other=pl.max("supplier"))
    found = items.frame.select("unique_id").join(found, on="unique_id", how="left", maintain_order="left")
    differs = (found["one"] != found["other"]).fill_null(False)
    fault = quoted(items["unique_id"]) + " has the suppliers " + quoted(found["one"]) + " and " + quoted(found["other"])
    items.set_aside(
        DOUBTFUL, differs & items["on_hand"].is_not_null(), fault + ". Keep one.", "It is in no purchase order."
    )
    return found["one"].set(differs, None).alias("supplier")


def _figures(
    sheets: Sequence[ExportedRows], field: Field, packs: pl.DataFrame | None, report: TableReport
) -> pl.DataFrame:
    """By `unique_id`, the `value` of a field, and whether it `is_unknown` though some row gives it."""
    giving = [each for each in sheets if field.name in each.read.numbers]
    if field.adds_up:
        giving = _by_single_series(giving, field, report)
    if not giving:
        return pl.DataFrame(schema={"unique_id": pl.String, "value": pl.Float64, "is_unknown": pl.Boolean})
    rows = pl.concat(_of_sheet(each, field, packs, report) for each in giving)
    if len(giving) == 1:
        return rows.select("unique_id", "value", "is_unknown")
    # A figure for one shop's item comes before that for the product, and a better heading before a worse.
    rows = rows.filter(pl.col("groups") == pl.max("groups").over("unique_id"))
    rows = rows.filter(pl.col("rank") == pl.min("rank").over("unique_id"))
    order = sorted(giving, key=lambda each: (-each.groups, each.read.columns.fields[field.name].rank))
    headings = ", then ".join(f"{each.read.heading(field.name)!r} of {each.read.sheet.name}" for each in order)
    report.say(f"Several tables give {field.name}: {headings}")
    return _agreed(rows, field, report).select("unique_id", "value", "is_unknown")


def _by_single_series(sheets: Sequence[ExportedRows], field: Field, report: TableReport) -> list[ExportedRows]:
    """A product's stock is not that of each of its shops."""
    single = [each for each in sheets if not each.names_several]
    for each in sheets:
        if each.names_several:
            heading = each.read.heading(field.name)
            fault = (
                f"The items' column {heading!r} is for several series at once, as its rows name them only by "
                f"{listed(list(each.read.columns.keys.values()))}."
            )
            if report.strict or not single:
                flag = column_flag(report.declaration, IGNORE, heading)
                raise InputError(f"{fault} Add the other id columns of the sales, or leave it out with {flag}.")
            report.doubt(f"{fault} {_NOT_USED}")
    return single


def _of_sheet(sheet: ExportedRows, field: Field, packs: pl.DataFrame | None, report: TableReport) -> pl.DataFrame:
    """One sheet's figure for each series, with its first place."""
    read = sheet.read
    numbers = read.numbers[field.name]
    is_wrong = sheet.of(numbers.wrong)
    faults = "for " + quoted(sheet.ids) + ", " + sheet.of(read.faults(field.name, report.declaration))
    report.set_aside(UNREADABLE, sheet.places, sheet.ids, is_wrong, faults, NO_ORDER if field.vital else _NOT_USED)
    values = in_units(sheet, field.name, packs, report)
    if field.name == "unit_cost" and "price_unit" in read.numbers:
        per = read.numbers["price_unit"]
        values = values / sheet.of(per.values.fill_null(1.0).set(per.wrong, None))
    rows = sheet.places.with_columns(
        sheet.ids,
        value=values,
        is_unknown=is_wrong,
        details=sheet.details,
        groups=pl.lit(sheet.groups),
        rank=pl.lit(read.columns.fields[field.name].rank),
    )
    is_given = (values.is_not_null() | is_wrong) & ~(sheet.is_total & field.adds_up)
    if not sheet.ids.filter(is_given).is_duplicated().any():
        return rows.filter(is_given)
    if field.adds_up:
        return _summed(rows.with_columns(labels=_labels(sheet)).filter(is_given), field, report).drop("labels")
    rows = rows.filter(is_given)
    if field.measure == "money":  # each batch has its own cost
        rows = rows.with_columns(pl.mean("value").over("unique_id"))
    return _agreed(rows, field, report)


def _labels(sheet: ExportedRows) -> pl.Series:
    """Each row's other words as one text. Numbers and dates are left out: a later count is no other bin."""
    columns = [sheet.read.sheet.text(heading) for heading in sheet.read.columns.others]
    words = [sheet.of(each) for each in columns if not each.str.contains(_FIGURES_ONLY).all()]
    joined = pl.concat_str(pl.all(), separator=" ", ignore_nulls=True)
    return pl.DataFrame(words).select(joined).to_series() if words else pl.repeat("", len(sheet.ids), eager=True)


def _summed(rows: pl.DataFrame, field: Field, report: TableReport) -> pl.DataFrame:
    """The sum of each item's bins and batches. Rows that might be one and the same are not added up."""
    counts = pl.col("value").fill_null(0) != 0
    alike = ("unique_id", "details")
    is_repeated = (counts.sum().over(*alike, "labels") > 1) | (
        (counts.sum().over(alike) > 1) & (pl.col("value").filter(counts).n_unique().over(alike) == 1)
    )
    rows = rows.with_columns(is_repeated=counts & is_repeated)
    is_first = rows.select(
        pl.col("is_repeated") & pl.struct("unique_id", "is_repeated").is_first_distinct()
    ).to_series()
    fault = quoted(rows["unique_id"]) + f" has {field.name} in several rows that no bin or batch tells apart. Keep one."
    report.set_aside(UNREADABLE, rows.select(_PLACE), rows["unique_id"], is_first, fault, NO_ORDER)
    if field.name == "on_hand":
        is_held = rows.select(
            counts & pl.concat_str("details", "labels", ignore_nulls=True).str.contains(_NOT_FOR_SALE)
        )
        message = "this stock of " + quoted(rows["unique_id"]) + " is counted, but seems not to be for sale."
        report.warn(DOUBTFUL, rows.select(_PLACE), rows["unique_id"], is_held.to_series(), message)
    else:
        is_same = (pl.len().over("unique_id") > 1) & (pl.n_unique("value").over("unique_id") == 1) & counts
        firsts = rows.select(is_same & ~pl.col("is_repeated") & pl.col("unique_id").is_first_distinct()).to_series()
        message = f"{field.name} is the same in all rows of " + quoted(rows["unique_id"]) + ", and they are added up."
        report.warn(DOUBTFUL, rows.select(_PLACE), rows["unique_id"], firsts, message)
    is_part = rows["unique_id"].is_duplicated()
    report.say_rows(
        f"Below zero, and taken off the item's other {field.name}",
        rows.filter(is_part, pl.col("value") < 0).select(_PLACE),
    )
    several = rows["unique_id"].filter(is_part)
    report.say(f"Added up for {field.name}: {len(several):,} rows of {several.n_unique():,} series")
    is_unknown = (pl.col("is_unknown") | pl.col("is_repeated")).any().over("unique_id")
    total = pl.when(~is_unknown).then(pl.col("value").sort().sum().over("unique_id"))
    return (
        rows.with_columns(value=total, is_unknown=is_unknown)
        .filter(pl.col("unique_id").is_first_distinct())
        .drop("is_repeated")
    )


def _agreed(rows: pl.DataFrame, field: Field, report: TableReport) -> pl.DataFrame:
    """Each item's first row, with no value where its rows differ."""
    values = pl.col("value").drop_nulls()
    rows = rows.with_columns(
        least=values.min().over("unique_id"),
        most=values.max().over("unique_id"),
        is_unknown=pl.col("is_unknown").any().over("unique_id"),
    ).filter(pl.col("unique_id").is_first_distinct())
    differs = (rows["least"] != rows["most"]).fill_null(False)
    least, most = (in_figures(rows[name]) for name in ("least", "most"))
    fault = (
        f"{field.name} of " + quoted(rows["unique_id"]) + " is given as " + least + " and as " + most + ". Keep one."
    )
    report.set_aside(
        UNREADABLE, rows.select(_PLACE), rows["unique_id"], differs, fault, NO_ORDER if field.vital else _NOT_USED
    )
    is_unknown = rows["is_unknown"] | differs
    return rows.with_columns(value=rows["least"].set(is_unknown, None), is_unknown=is_unknown).drop("least", "most")


def _settled(items: GivenTable, is_barred: pl.Series) -> GivenTable:
    """The items with no stock below zero and no pack of nothing, and without the stock of those that are barred."""
    names = quoted(items["unique_id"])
    for fields in items.declaration.at_most_one_of:
        for one, other in combinations(fields, 2):
            both = items[one].is_not_null() & items[other].is_not_null()
            flag = column_flag(items.declaration, IGNORE, "HEADING")
            clash = f"it has a {one} and a {other}. Keep one, or leave a column out with {flag}."
            emptied = {name: items[name].set(both, None) for name in (one, other)}
            items = items.without_orders(both, clash).with_columns(**emptied)
    stock = in_figures(items["on_hand"])
    fault = "on_hand of " + names + " is " + stock + ". Count it again, and give what is owed to customers as backlog."
    items.set_aside(NEGATIVE_STOCK, items["on_hand"] < 0, fault, "It counts as none.")
    fault = "pack_size of " + names + " is 0. Give a number above zero."
    items.set_aside(ZERO_PACK, items["pack_size"] == 0, fault, "The order is not rounded to packs.")
    return items.with_columns(
        on_hand=items["on_hand"].clip(0).set(is_barred, None), pack_size=items["pack_size"].replace(0, None)
    )


def _warn_of_lacking_fields(sheets: Sequence[ExportedRows], report: TableReport) -> None:
    declaration = report.declaration
    given = {name for each in sheets for name in each.read.columns.fields}
    given |= {name for names in declaration.at_most_one_of if given & set(names) for name in names}
    lacking = [field for field in declaration.fields if field.name not in given and field.kind == "number"]
    for each in sheets:
        warn_of_resemblances(each.read, lacking, report)
        _warn_of_price_lists(each, given, report)


def _warn_of_price_lists(sheet: ExportedRows, given: set[str], report: TableReport) -> None:
    """In a supplier's list, a bare Price is the cost, and a bare Quantity the smallest order."""
    declaration = report.declaration
    fields = sheet.read.columns.fields
    for taken, other in (("unit_price", "unit_cost"), ("on_hand", "min_order")):
        is_bare = taken in fields and fields[taken].rank == len(declaration.field(taken).headings.ranked) - 1
        if is_bare and other not in given and (taken == "unit_price" or "lead_days" in fields):
            heading = fields[taken].heading
            report.doubt(
                f"The items' column {heading!r} is taken as {taken}, and no column gives {other}. Say which it is, "
                f"with {column_flag(declaration, taken, heading)} or {column_flag(declaration, other, heading)}."
            )


def _warn_of_periods(sheet: ExportedRows, period: float | None, report: TableReport) -> None:
    """A bare heading Lead time means periods, and other systems mean days by it."""
    match = sheet.read.columns.fields.get("lead_time")
    if not match or match.rank == NAMED or sheet.read.numbers["lead_time"].description or (period or 0) <= 1:
        return
    usual = sheet.read.numbers["lead_time"].values.median()
    if period and isinstance(usual, float) and usual >= _LIKELY_DAYS:
        days, periods = (column_flag(report.declaration, name, match.heading) for name in ("lead_days", "lead_time"))
        report.doubt(
            f"The items' column {match.heading!r} is read as periods, so its usual {usual:g} is {usual * period:,.0f} "
            f"days. If it is in days, give {days}, and if not, {periods}."
        )
