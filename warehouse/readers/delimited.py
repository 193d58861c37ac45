"""CSV and its kin. The csv module reads the first rows, and polars the rest."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.cell_text import clean, cleaned, is_nameless
from lpf_core.ingest.limits import MAX_FIELD_LENGTH
from warehouse.readers.encoding import as_utf8
from warehouse.readers.header import HeaderFinder, find_header, kind_of
from warehouse.readers.options import ReadOptions
from warehouse.readers.report import Findings
from warehouse.readers.sources import Source, damaged, scratch_file
from warehouse.readers.table import SAMPLE_CELLS, SAMPLE_ROWS, Table, check_width, field_too_long

_SEPARATORS = ("\t", ";", "|", ",")
_WRAPPED = re.compile(r'"[^"]*+(""[^"]*+)*+"\s*')
_OVERFLOW = "\0overflow"


def delimited_table(source: Source, options: ReadOptions, scratch: Path, finder: HeaderFinder | None) -> Table:
    source, encoding = as_utf8(source, options.encoding, scratch)
    source = _unwrapped(source, scratch)
    first, last = options.row_range
    separator = options.separator or _separator(source, first)
    findings = Findings(source.name, "text", encoding, separator)
    head = []
    ends = []
    cells = 0
    for record, line in islice(_records(source, separator), first - 1, last):
        check_width(source.name, len(record))
        head.append(record)
        ends.append(line)
        cells += len(record)
        if len(head) >= SAMPLE_ROWS or (cells > SAMPLE_CELLS and len(head) > 30):
            break
    header = (finder or find_header)(head, first, findings, (*options.id, *options.time, *options.value))
    if last is None:
        _refuse_cut_short(source, separator, len(header.names))
    names = header.names
    body = head[header.body :]
    first_row = first + header.body
    fields = len(names)
    while findings.header_row and is_nameless(names[-1]) and len(names) > 2:
        if sum(any(row[len(names) - 1 : len(names)]) for row in body) > len(body) / 2:
            break
        names = names[:-1]  # from a separator at the end of each line
    _warn_of_short_rows(body, len(names), first_row, findings)
    columns = {name: [(row[at] or None) if at < len(row) else None for row in body] for at, name in enumerate(names)}
    sample = pl.DataFrame(columns, schema=dict.fromkeys(names, pl.String))
    lines_above = ends[header.body - 1] if header.body else first - 1
    rows = last - first_row + 1 if last else None
    reader = _Body(source, separator, names, fields, lines_above, first_row, rows, scratch)
    return Table(findings, sample, reader.load, first_row, header.title, source.stem, header.groups, header.series)


def _unwrapped(source: Source, scratch: Path) -> Source:
    """A CSV file that a spreadsheet opened as one column, and saved again, has its lines in quotes, or its header."""
    with source.path.open(encoding="utf-8") as file:
        lines = [line for line in islice(file, 50) if line.strip()]
        whole = sum(bool(_WRAPPED.fullmatch(line) and re.search(r"[,;]\W?\d|\d[,;]", line)) for line in lines)
        has_wrapped_header = any(_WRAPPED.fullmatch(line) and re.search(r'[,;]""|""[,;]', line) for line in lines[:1])
        if whole < max(2, len(lines) - 1) and not has_wrapped_header:
            return source
        file.seek(0)
        with (path := scratch_file(scratch)).open("w", encoding="utf-8") as copy:
            copy.writelines(
                line.rstrip()[1:-1].replace('""', '"') + "\n" if _WRAPPED.fullmatch(line) else line for line in file
            )
    return replace(source, path=path)


def _warn_of_short_rows(body: list[list[str]], width: int, first_row: int, findings: Findings) -> None:
    """A field lost from the middle of a row moves the later ones to the wrong columns."""
    short = [
        at for at, row in enumerate(body) if 2 < len(row) < width and any(kind_of(clean(c)) == "date" for c in row)
    ]
    if 0 < len(short) <= len(body) / 3:
        findings.notes.append(
            f"Warning: row {first_row + short[0]} has fewer fields than the header. Check that none is lost."
        )


def _records(source: Source, separator: str) -> Iterator[tuple[list[str], int]]:
    """Each record, and the line on which it ends."""
    with source.path.open(encoding="utf-8", newline="") as file:
        lines = (line.strip(" \r\n") + "\n" for line in file) if separator == " " else file
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        row = 0
        line = 0
        try:
            for row, record in enumerate(reader, 1):
                ran_on = reader.line_num > line + 1 and any(_holds_rows(field, separator) for field in record)
                if ran_on:
                    raise InputError(f'{source.name}, row {row}: a quote (") is not closed. Close it or remove it.')
                line = reader.line_num
                yield record, line
        except csv.Error:
            raise field_too_long(f"{source.name}, row {row + 1}") from None


def _holds_rows(field: str, separator: str) -> bool:
    lines = field.splitlines()
    return len(lines) > 1 and all(
        re.search(rf"{re.escape(separator)}\d|\d{re.escape(separator)}\S", line) for line in lines[:2]
    )


def _separator(source: Source, first: int) -> str:
    """The one that cuts most lines into equally many fields, of which most are numbers and dates."""
    with source.path.open(encoding="utf-8") as file:
        if declared := re.fullmatch(r'"?sep=([ -~\t])"?\W*', file.readline(20)):
            return declared[1]
        file.seek(0)
        lines = [line[:4000] for line in islice(file, first - 1, first + 99) if line.strip()]

    def score(separator: str) -> float:
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
        split = [row for row in rows if len(row) > 1]
        if not split:
            return 0.0
        even = Counter(map(len, split)).most_common(1)[0][1]
        cells = [clean(cell) for row in split[-20:] for cell in row[:20]]
        typed = sum(kind_of(cell) in ("number", "date") for cell in cells) / len(cells)
        mixed = sum(any(other in cell for other in _SEPARATORS[:3]) for cell in cells) / len(cells)
        return (len(split) + even / 4) / len(rows) + typed / 10 - mixed

    best = max(_SEPARATORS, key=score)
    if score(best) > 0.3 or not lines:
        return best
    return " " if sum(" " in line.strip() for line in lines) > 0.8 * len(lines) else ","


def _refuse_cut_short(source: Source, separator: str, width: int) -> None:
    """A last line with no line end, which begins like the rows before it but lacks fields."""
    with source.path.open("rb") as file:
        file.seek(max(0, source.path.stat().st_size - MAX_FIELD_LENGTH))
        *earlier, last = file.read().decode(errors="ignore").split("\n")
    if not last.strip() or len(earlier) < 3:
        return
    *above, cells = (next(csv.reader([line.strip()], delimiter=separator), []) for line in (*earlier[-20:], last))
    start = re.sub(r"\d", "0", cells[0])
    alike = any(row and re.sub(r"\d", "0", row[0]).startswith(start) for row in above[1:])
    short = len(cells) < width and all(len(row) >= width for row in above[-2:])
    if alike and (short or (last.count('"') % 2 and f'{separator}"' in last)):
        raise InputError(f"{source.name} is cut short: its last row stops at {last[-40:]!r}. Export or copy it again.")


@dataclass
class _Body:
    source: Source
    separator: str
    names: list[str]
    fields: int  # in the header, with its empty ones
    lines_above: int
    first_row: int
    rows: int | None
    scratch: Path

    def load(self, columns: Sequence[str], plain: Mapping[str, pl.DataType]) -> pl.DataFrame:
        frame = None
        for types in ([plain, {}] if plain else [{}]) if self._is_regular() else []:
            try:
                frame = self._read(self.source.path, self.separator, self.lines_above, columns, types)
                break
            except pl.exceptions.PolarsError:
                continue  # a number that is not plain after all, or quotes that polars does not take
        if frame is None:
            try:
                frame = self._read(self._rewritten(), ",", 0, columns, {})
            except pl.exceptions.PolarsError as error:
                raise damaged(self.source.name, error) from None
        self._refuse_overflow(frame[_OVERFLOW])
        return frame.select(pl.nth(range(frame.width - 1)))

    def _is_regular(self) -> bool:
        with self.source.path.open("rb") as file:
            head = file.read(1 << 20)
        # Small files with quotes go through the csv module, which takes them as a spreadsheet does.
        odd_quotes = b'"' in head and (len(head) < 1 << 20 or f'{self.separator} "'.encode() in head)
        return self.separator != " " and not odd_quotes

    def _read(
        self, path: Path, separator: str, skip: int, columns: Sequence[str], types: Mapping[str, pl.DataType]
    ) -> pl.DataFrame:
        schema = {f"c{at}": types.get(name, pl.String()) for at, name in enumerate([*self.names, _OVERFLOW])}
        place = {name: at for at, name in enumerate([*self.names, _OVERFLOW])}
        scan = pl.scan_csv(
            path, has_header=False, separator=separator, skip_lines=skip, schema=schema, n_rows=self.rows, glob=False,
            truncate_ragged_lines=True, missing_columns="insert", extra_columns="ignore", raise_if_empty=False,
        )  # fmt: skip
        return scan.select(pl.col(f"c{place[name]}").alias(name) for name in [*columns, _OVERFLOW]).collect()

    def _rewritten(self) -> Path:
        path = scratch_file(self.scratch)
        width = len(self.names)
        stop = None if self.rows is None else self.first_row - 1 + self.rows
        with path.open("w", encoding="utf-8", newline="") as file:
            records = islice(_records(self.source, self.separator), self.first_row - 1, stop)
            csv.writer(file).writerows(
                [*row[:width], *[""] * (width - len(row)), "".join(row[width:])] for row, _ in records
            )
        return path

    def _refuse_overflow(self, extra: pl.Series) -> None:
        if not extra.count():
            return
        rows = (cleaned(extra) != "").arg_true().head(200) + self.first_row
        wanted = set(rows)
        for row, (record, _) in enumerate(islice(_records(self.source, self.separator), max(wanted, default=0)), 1):
            # A footnote may have commas of its own.
            if (
                row in wanted
                and len(record) > self.fields
                and any(kind_of(clean(cell)) in ("number", "date") for cell in record[1:])
            ):
                raise InputError(
                    f"{self.source.name}, row {row}: it has {len(record)} fields, but the header has "
                    f"{self.fields}: "
                    f"{self.separator.join(record)[:80]!r}. Put quotes around text and numbers that hold a "
                    f"{self.separator!r}."
                )
