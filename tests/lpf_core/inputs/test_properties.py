"""What holds for every input table: saved another way it reads the same, and a spoilt place never passes unseen."""

import csv
import io
import random
import re
from dataclasses import replace
from datetime import date

import pytest

from lpf_core import InputError
from lpf_core.inputs import INPUT_TABLES
from lpf_core.runner.fingerprints import fingerprint
from tests.input_tables import STOCK, checked, week

TABLES = {
    "items": [
        ["SKU", "Bin", "On hand", "Lead time (days)", "MOQ", "Case qty", "Unit cost", "Café"],
        ["A-1", "x", 1250.5, 14, 48, 12, 2.25, "thé"],
        ["A-1", "y", 30, 14, 48, 12, 2.25, "thé"],
        ["B-2", "x", 7, 10, 6, 3, 0.5, "eau"],
    ],
    "suppliers": [
        ["Supplier", "Lead time (days)", "Order days", "Minimum order value", "Freight", "Closed from", "Closed to"],
        ["Acme", 14, "Mon", 250.5, 12.5, week(2), week(3)],
        ["Bolt", 10, "Thu", 80, 3, None, None],
    ],
    "arrivals": [["SKU", "ETA", "Ordered", "Received"], ["A-1", week(2), 12.5, 2], ["B-2", week(4), 40, 1]],
    "future": [
        ["SKU", "Week", "price"],
        *([None, week(ahead), 1.8] for ahead in range(4)),
        ["A-1", week(2), 1.65],
    ],
    "events": [
        ["name", "start", "end", "Range"],
        ["fête", week(-9), week(-8), "food"],
        ["fête", week(2), week(3), "food"],
    ],
    "corrections": [["SKU", "Week", "Value", "Reason"], ["A-1", week(-2), 80.5, "1"], ["B-2", week(-4), 3, "2"]],
    "overrides": [
        ["SKU", "Range", "Week", "Value", "Factor", "Reason"],
        ["A-1", None, week(2), 150.5, None, "1"],
        [None, "home", week(3), None, 1.2, "2"],
    ],
    "outside_forecasts": [
        ["source", "SKU", "cutoff", "ds", "forecast"],
        ["1", "A-1", week(-1), week(2), 99.5],
        ["1", "B-2", week(-2), week(1), 101],
    ],
}
SUPPLIED = "SKU,On hand,Unit cost,Supplier\nA-1,0,2,Acme\nB-2,0,3,Bolt\n007,0,1,Bolt\n"
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d %b %Y", "%B %d, %Y", "%Y%m%d", "%Y-%m-%d 00:00:00"]


def saved(rows, separator=",", dates=DATES[0], quoting=csv.QUOTE_MINIMAL, end="\n"):
    def text(cell):
        if isinstance(cell, date):
            return cell.strftime(dates)
        return str(cell).replace(".", ",") if isinstance(cell, float) and separator == ";" else cell

    file = io.StringIO()
    csv.writer(file, delimiter=separator, quoting=quoting, lineterminator=end).writerows(map(text, row) for row in rows)
    return file.getvalue()


def outcome(name, content):
    """All that the steps take but for the numbers of rows, and the notes."""
    inputs = checked(
        **{"items": SUPPLIED if name == "suppliers" else STOCK, name: content}, drivers=["price"] * (name == "future")
    )
    run = replace(inputs.run, problems=None)
    if overrides := run.placed_overrides:
        run = replace(run, placed_overrides=replace(overrides, rows=overrides.rows.drop("row")))
    return fingerprint([run, inputs.series]), inputs.notes


def test_every_table_is_tried():
    assert TABLES.keys() == INPUT_TABLES.keys()


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.long
def test_saved_another_way_it_reads_the_same(name):
    wanted = outcome(name, saved(TABLES[name]))[0]
    draw = random.Random(name)
    for dates in DATES:
        header, *body = TABLES[name]
        case = draw.choice([str.upper, str.lower, str.title, " {} ".format])
        ids = next(header.index(key) for key in ("SKU", "Range", "Supplier") if key in header)
        body = [[case(cell) if cell and at == ids else cell for at, cell in enumerate(row)] for row in body]
        header = [cell if cell in ("Café", "Bin") else case(cell) for cell in header]
        body.insert(draw.randrange(len(body) + 1), draw.choice([[], [None] * len(header)]))
        above = draw.choice([[], [["Acme Ltd: stock, orders; plans"], []], [["Printed on", week(0)]]])
        text = saved(
            [*above, header, *body], draw.choice(",;\t|"), dates, draw.choice([0, 1]), draw.choice(["\n", "\r\n"])
        )
        assert outcome(name, text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))[0] == wanted, text


def spoilt(rows, draw):
    """The rows with one heading or cell spoilt, and a pattern for the words that name its place."""
    row = draw.choice([0, draw.randrange(len(rows)), draw.randrange(1, len(rows))])
    column = draw.randrange(len(rows[0]))
    text = str(rows[row][column] or "")
    at = draw.randrange(len(text) or 1)
    slips = [text[:at] + "§" + text[at + 1 :], text + " zz", "qqq", "", "#N/A"]
    cell = draw.choice([*slips, "-" + text, "n/a", "?", "12:30"] if row else [*slips, text[:at] + text[at + 1 :]])
    place = rf"\brows? (\d+, )*{row + 1}\b" if row else re.escape(repr(cell.strip() or f"column {column + 1}"))
    changed = [
        [cell if (i, j) == (row, column) else each for j, each in enumerate(line)] for i, line in enumerate(rows)
    ]
    # Free text is as good as any other.
    is_free = row and rows[0][column] in ("Reason", "Café", "Bin", "source", "name") and cell not in ("", "#N/A")
    return spoilt(rows, draw) if is_free else (changed, place)


def check_spoilt(name, trials):
    wanted, notes = outcome(name, saved(TABLES[name]))
    draw = random.Random(name)
    for _ in range(trials):
        rows, place = spoilt(TABLES[name], draw)
        try:
            found, said = outcome(name, saved(rows))
        except InputError:
            continue
        news = [note for note in said if note not in notes]
        assert found == wanted or re.search(place, "\n".join(news)), (saved(rows), news)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.long
def test_a_spoilt_place_changes_nothing_or_is_refused_or_named(name):
    check_spoilt(name, 20)
