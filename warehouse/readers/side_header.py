"""The header of an input table: the row, or the rows together, with the most headings that mean something."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lpf_core.ingest.cell_text import folded
from lpf_core.ingest.date_text import period_of
from lpf_core.ingest.unit_names import unit_named
from lpf_core.ingest.vocabulary import names_an_id, time_part
from lpf_core.inputs.declaration import InputTable
from lpf_core.inputs.headings import is_remark, names_a_field
from warehouse.readers.header import Header, Row, find_header, head_rows, kind_of, spread
from warehouse.readers.report import Findings
from warehouse.readers.table import distinct_names

_MOST_ROWS = 2  # that join the main row of a header on either side
_LONGEST_HEADING = 80


@dataclass(frozen=True)
class SideHeader:
    """The way to find the header of one input table. `named` are the headings that the settings give."""

    declaration: InputTable
    named: frozenset[str]  # folded

    def __call__(
        self, raw: Sequence[Sequence[str]], first_row: int, findings: Findings, wanted: Sequence[str]
    ) -> Header:
        rows = head_rows(raw)
        at = max(range(len(rows)), key=lambda index: self._merit(rows[index]), default=None)
        if at is None or not self._merit(rows[at])[0]:
            return find_header(raw, first_row, findings, wanted)
        names = rows[at]
        top = at
        last = at
        while (
            last + 1 < len(rows) and last - at < _MOST_ROWS and (joined := self._joined(names, rows[last + 1], names))
        ):
            names = joined
            last += 1
        while top and at - top < _MOST_ROWS and (joined := self._joined(rows[top - 1], names, names)):
            names = joined
            top -= 1
        findings.header_row = first_row + top
        if last > top:
            findings.notes.append(f"Rows {first_row + top} to {first_row + last} together are the header.")
        for index in range(top):
            findings.skip(first_row + index, "above the header" if any(rows[index]) else "blank", rows[index])
        width = max(len(raw[at]), *(column + 1 for column, name in enumerate(names) if name))
        return Header(distinct_names(names[:width]), last + 1, "")

    def choose(self, sheets: Mapping[str, list[Row]]) -> list[str]:
        """The sheet that is named for the table, or else those with its headings."""
        if named := [name for name in sheets if folded(name) == folded(self.declaration.name)]:
            return named
        merits = {name: max((self._merit(row)[0] for row in rows), default=0) for name, rows in sheets.items()}
        return [name for name, merit in merits.items() if merit > max(merits.values()) / 2] or list(sheets)[:1]

    def _merit(self, row: Row) -> tuple[int, int]:
        """A field counts twice, as an item may well be called Product. Figures stand below the header."""
        cells = {cell for cell in row if cell and len(cell) <= _LONGEST_HEADING}
        if any(kind_of(cell) == "number" and not period_of(cell) for cell in cells):
            return 0, 0
        if len(cells) < 2:
            return 0, len(cells)
        return sum(2 if self._is_field(cell) else self._is_known(cell) for cell in cells), len(cells)

    def _is_field(self, cell: str) -> bool:
        return folded(cell) in self.named or names_a_field(cell, self.declaration)

    def _is_known(self, cell: str) -> bool:
        return self._is_field(cell) or names_an_id(cell) or bool(time_part(cell)) or is_remark(cell, self.declaration)

    def _joined(self, upper: Row, lower: Row, names: Row) -> Row | None:
        """The names that two rows give together, if that says more than the `names` that one of them is."""
        other = lower if names is upper else upper
        if not any(other[1:]) or any(kind_of(cell) in ("number", "date") for cell in other):
            return None
        repeats = Counter(lower)
        joined = []
        together = 0
        for top, group, cell in zip(upper, spread(upper), lower, strict=True):
            both = f"{group} {cell}".strip() if cell else top
            together += bool(top) and any(map(str.isalpha, cell)) and self._is_field(both)
            if self._is_field(both) or repeats[cell] > 1:
                joined.append(both)
            elif cell and (not top or self._is_known(cell)):
                joined.append(cell)
            else:
                joined.append(top if self._is_known(top) else both)
        is_units = other is lower and all(unit_named(cell) for cell in lower if cell)
        has_merged_cells = any(cell and not top for top, cell in zip(upper, lower, strict=True))
        says_more = has_merged_cells and self._fields(joined) > self._fields(names)
        return joined if together or is_units or says_more else None

    def _fields(self, names: Row) -> int:
        return len({name for name in names if name and self._is_field(name)})
