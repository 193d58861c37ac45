"""The cells of a sheet that show something else than the library reads: errors, and numbers in percent."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import polars as pl

from lpf_core.ingest.cell_text import EXACT

_ERRORS = {"Div0": "#DIV/0!", "Name": "#NAME?", "Null": "#NULL!", "Num": "#NUM!", "Ref": "#REF!", "Value": "#VALUE!"}
_BUILT_IN_PERCENT = {"9": "0%", "10": "0.00%"}


def as_shown(cells: pl.DataFrame, book: Any, sheet_name: str, path: Path) -> pl.DataFrame:
    """The cells with each error as its text, and each percentage with its sign. The library gives null and a share."""
    sheet = book.load_sheet(sheet_name, header_row=None, skip_rows=0, dtypes="string")
    errors = sheet.to_arrow_with_errors()[1]
    shown: dict[int, dict[int, str]] = {}
    for error in errors.errors if errors else ():
        row, column = error.offset_position
        kind = re.search(r"Error\((\w+)\)", error.detail)
        shown.setdefault(column, {})[row] = _ERRORS.get(kind[1] if kind else "", "#N/A")
    positions = {column.absolute_index: at for at, column in enumerate(sheet.selected_columns)}
    for row, column, text in _percentages(path, sheet_name):
        shown.setdefault(positions[column], {})[row] = text
    return cells.with_columns(
        cells.to_series(column).clone().scatter(list(texts), list(texts.values())) for column, texts in shown.items()
    )


def _percentages(path: Path, sheet_name: str) -> Iterator[tuple[int, int, str]]:
    """The row, the column and the text of each number whose format is a percentage. Only .xlsx files are read so."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if "xl/styles.xml" not in archive.namelist() or not (formats := _percent_formats(archive)):
            return
        with archive.open(_member_of(archive, sheet_name)) as xml:
            for _, cell in ElementTree.iterparse(xml):
                if not cell.tag.endswith("}c"):
                    continue
                place = re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))
                value = cell.findtext("{*}v")
                if place and value and cell.get("t", "n") == "n" and (form := formats.get(cell.get("s", ""))):
                    column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(place[1][::-1]))
                    sign = "+" if "+" in form.partition(";")[0] else ""
                    yield int(place[2]) - 1, column - 1, f"{EXACT}{100 * float(value):{sign}.12g}%"
                cell.clear()


def _percent_formats(archive: zipfile.ZipFile) -> dict[str, str]:
    """By the number of each style that shows a percentage, its format."""
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = {each.get("numFmtId", ""): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    forms = (
        (_BUILT_IN_PERCENT | own).get(each.get("numFmtId", ""), "") for each in styles.iterfind("{*}cellXfs/{*}xf")
    )
    # A sign in quotes, or after a backslash, is only a label.
    return {str(number): form for number, form in enumerate(forms) if "%" in re.sub(r'"[^"]*"|\\.', "", form)}


def _member_of(archive: zipfile.ZipFile, sheet_name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    sheet = next(each for each in sheets if each.get("name") == sheet_name)
    link = next(value for name, value in sheet.items() if name.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.get("Target", "") for each in links if each.get("Id") == link)
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")
