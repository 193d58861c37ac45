"""Random panels, saved in random dialects and shapes by code that shares nothing with the reader."""

import csv
import gzip
import io
import os
import random
from calendar import monthrange
from datetime import date, timedelta

import polars as pl
import pytest
import xlsxwriter

from lpf_core.errors import InputError

SEEDS = int(os.environ.get("LPF_READER_SEEDS", "100"))
IDS = ["007", "12", "Café", "Müller & Söhne", "a,b", "x;y", 'say "hi"', "NA", "=1+1", "B-2", "Ø 3.5", "North East"]
GERMAN = ["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]
DAY_FORMS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d", "%d %b %Y", "%B %d, %Y", "%Y-%m-%d 00:00:00"]


def random_calendar(rng):
    """Dates, and the ways in which they can be written."""
    kind, count, year = rng.choice(["d", "b", "w", "mo", "end", "q", "y"]), rng.randint(20, 30), rng.randint(1995, 2015)
    forms = [lambda day, form=form: day.strftime(form) for form in DAY_FORMS]
    forms.append(lambda day: str((day - date(1899, 12, 30)).days))
    if kind in ("d", "b", "w"):
        first = date.fromisocalendar(year, rng.randint(1, 52), 1)
        days = [first + timedelta(n * (7 if kind == "w" else 1)) for n in range(count)]
        weeks = [lambda day: day.strftime("%G-W%V")] * 3 * (kind == "w")
        return [day for day in days if kind != "b" or day.weekday() < 5], forms + weeks
    months = [divmod(year * 12 + n * {"q": 3, "y": 12}.get(kind, 1), 12) for n in range(count if kind != "y" else 14)]
    days = [date(y, m + 1, monthrange(y, m + 1)[1] if kind == "end" else 1) for y, m in months]
    own = {
        "mo": [
            lambda day, form=form: day.strftime(form) for form in ("%Y-%m", "%Y%m", "%Y %b", "%b-%y", "%m/%Y", "%YM%m")
        ]
        + [lambda day: f"{GERMAN[day.month - 1]} {day.year}"],
        "q": [lambda day: f"{day.year}-Q{day.month // 3 + 1}", lambda day: f"Q{day.month // 3 + 1} {day.year}"],
        "y": [lambda day: str(day.year)],
    }
    return days, own.get(kind, []) * 3 + forms


def random_panel(rng, days):
    panel = {}
    for number, name in enumerate(rng.sample(IDS, rng.randint(2, 5))):
        first, stop = (rng.randint(0, 4), len(days) - rng.randint(0, 4)) if number else (0, len(days))
        for at in range(first, stop):
            gap = number and first < at < stop - 1 and rng.random() < 0.05
            panel[name, days[at]] = None if gap else round(rng.uniform(-500, 9000), 2)
    return panel


def number_writer(rng):
    thousands, decimal = rng.choice([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")])
    negative, money = rng.choice(["-{}", "({})", "{}-"]), rng.choice(["{}", "{}", "${}", "{} €"])
    missing = rng.choice(["", "NA", "n/a", "#N/A"])

    def write(y):
        if y is None:
            return missing
        text = f"{abs(y):,.2f}".translate({ord(","): thousands, ord("."): decimal})
        return money.format(negative.format(text) if y < 0 else text)

    return write


def random_table(rng, panel, days, day_text, number):
    names = list(dict.fromkeys(name for name, _ in panel))
    shape = rng.choice(["long", "long", "series", "periods"])

    def cell(name, day):
        return number(panel[name, day]) if (name, day) in panel else ""

    if shape == "series":
        rows = [["Date", *names], *([day_text(day), *(cell(name, day) for name in names)] for day in days)]
    elif shape == "periods":
        rows = [["Item", *map(day_text, days)], *([name, *(cell(name, day) for day in days)] for name in names)]
    else:
        body = [[name, day_text(day), cell(name, day)] for name, day in rng.sample(list(panel), len(panel))]
        order = rng.sample(range(3), 3)
        header = rng.choice([["unique_id", "ds", "y"], ["SKU", "DATE", "Qty"], ["Artikel", "Datum", "Menge"]])
        rows = [[row[at] for at in order] for row in (header, *body)]
    if rng.random() < 0.3:
        rows.insert(rng.randint(2, len(rows)), [])
    return rng.choice([[], [["Sales by item"], []]]) + rows + rng.choice([[], [[], ["Source: our ERP"]]])


def saved(rng, rows):
    if rng.random() < 0.15:
        with xlsxwriter.Workbook(file := io.BytesIO(), {"strings_to_formulas": False, "in_memory": True}) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        return file.getvalue()
    text, quoting = io.StringIO(), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(
        text, delimiter=rng.choice(",;\t|"), lineterminator=rng.choice(["\n", "\r\n", "\r"]), quoting=quoting
    ).writerows(rows)
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content) if rng.random() < 0.1 else content


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_random_file_reads_back_as_its_panel(read, seed):
    rng = random.Random(seed)
    days, forms = random_calendar(rng)
    panel = random_panel(rng, days)
    content = saved(rng, random_table(rng, panel, days, rng.choice(forms), number_writer(rng)))
    found = read(content, gaps="interpolate").frame
    assert {(name, day): y for name, day, y in found.rows()} == panel


def clean_files():
    days = pl.date_range(date(2020, 1, 1), date(2022, 12, 1), "1mo", eager=True)
    frame = pl.DataFrame({"sku": ["A"] * 36 + ["B"] * 36, "date": pl.concat([days, days]), "qty": range(100, 172)})
    files = {"csv": frame.write_csv().encode(), "jsonl": frame.write_ndjson().encode()}
    for kind in ("parquet", "ipc", "excel"):
        getattr(frame, f"write_{kind}")(file := io.BytesIO())
        files[kind] = file.getvalue()
    return files | {"gzip": gzip.compress(files["csv"]), "utf-16": frame.write_csv().encode("utf-16")}


@pytest.mark.parametrize("kind", ["parquet", "ipc", "excel", "gzip"])
def test_a_truncated_file_is_refused(read, kind):
    content = clean_files()[kind]
    for size in range(3, len(content) - 1, len(content) // 12):
        with pytest.raises(InputError):
            read(content[:size])


@pytest.mark.parametrize("kind", ["csv", "jsonl", "parquet", "ipc", "excel", "gzip", "utf-16"])
def test_a_garbled_file_is_refused_without_a_crash(read, capfd, kind):
    content, rng, refused = clean_files()[kind], random.Random(0), 0
    for _ in range(trials := SEEDS // 8):
        at = rng.randrange(len(content) - 40)
        try:
            read(content[:at] + rng.randbytes(40) + content[at + 40 :])
        except InputError:
            refused += 1
    # Parquet and Arrow have no checksums, so changed bytes can be other valid numbers.
    assert refused == trials if kind in ("csv", "jsonl", "gzip") else refused > 0
    assert "panicked" not in capfd.readouterr().err
