"""What was found while reading, for `lpf check` and the run's log."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lpf_core.errors import listed, printable

MAX_LISTED_ROWS = 1000
# So that a report fits on a screen
_FILES_SHOWN = 3
_MOST_LINES = 12


class SkippedRow(NamedTuple):
    """A row that was not read as data, and why."""

    row: int
    reason: str
    text: str


@dataclass
class Findings:
    """How one table was read. Each step of the reading fills in its own part."""

    name: str
    format: str
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = None
    shape: str | None = None
    numbers: str | None = None
    notes: list[str] = field(default_factory=list)
    skipped: list[SkippedRow] = field(default_factory=list)
    unlisted: int = 0

    def skip(self, row: int, reason: str, cells: list[str]) -> None:
        if len(self.skipped) < MAX_LISTED_ROWS:
            self.skipped.append(SkippedRow(row, reason, " | ".join(filter(None, cells))[:70]))
        else:
            self.unlisted += 1

    def lines(self) -> list[str]:
        skipped = self._skipped_lines()
        if len(skipped) > _MOST_LINES:
            skipped = [*skipped[: _MOST_LINES // 2], f"Skipped in all: {_counted([self])}"]
        return [
            f"{'Database' if '://' in self.name else 'File'}: {self.name} ({self.format})",
            *(f"  {line}" for line in (*self.facts(), *skipped)),
        ]

    def facts(self) -> list[str]:
        names = {",": "comma", ";": "semicolon", "\t": "tab", " ": "space"}
        facts = {
            "Encoding": self.encoding,
            "Separator": names.get(self.separator or "", self.separator),
            "Header": self.header_row and f"row {self.header_row}",
            "Shape": self.shape,
            "Numbers": self.numbers,
        }
        return [*(f"{name}: {fact}" for name, fact in facts.items() if fact), *self.notes]

    def _skipped_lines(self) -> list[str]:
        runs: list[list[SkippedRow]] = []
        for row in sorted(self.skipped):
            if runs and not row.text and runs[-1][-1] == (row.row - 1, row.reason, ""):
                runs[-1].append(row)
            else:
                runs.append([row])
        lines = [
            f"Skipped rows {first.row} to {rest[-1].row} ({first.reason})"
            if rest
            else f"Skipped row {first.row} ({first.reason}){': ' if first.text else ''}{first.text}"
            for first, *rest in runs
        ]
        return [*lines, f"Skipped {self.unlisted:,} more rows"] if self.unlisted else lines


def findings_lines(tables: Sequence[Findings]) -> list[str]:
    """How each table was read or, for many, each fact once with the number of files that it holds for."""
    if len(tables) <= _FILES_SHOWN:
        return [line for table in tables for line in table.lines()]
    files: dict[str, list[str]] = {}
    for table in tables:
        for fact in table.facts():
            files.setdefault(fact, []).append(table.name)
    facts = sorted(files, key=lambda fact: (not fact.startswith("Warning"), -len(files[fact])))
    lines = [f"{fact} ({_which(files[fact], len(tables))})" for fact in facts[:_MOST_LINES]]
    if len(facts) > _MOST_LINES:
        lines.append(f"And {len(facts) - _MOST_LINES:,} more notes. Check a file alone to see all of its own.")
    if skipping := [table for table in tables if table.skipped]:
        first = skipping[0]
        lines.append(f"Skipped in all: {_counted(skipping)}; the first is row {min(first.skipped).row} of {first.name}")
    formats = ", ".join(dict.fromkeys(table.format for table in tables))
    title = f"Files: {len(tables):,}, from {tables[0].name} to {tables[-1].name} ({formats})"
    return [title, *(f"  {line}" for line in lines)]


def _which(names: Sequence[str], count: int) -> str:
    if len(names) == count:
        return "all"
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1:,} more"


def _counted(tables: Sequence[Findings]) -> str:
    reasons = Counter(row.reason for table in tables for row in table.skipped)
    reasons["others"] = sum(table.unlisted for table in tables)
    return ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common() if count)


@dataclass(frozen=True)
class Report:
    """How the whole input was read."""

    tables: tuple[Findings, ...]
    ids: tuple[str, ...]
    times: tuple[str, ...]
    values: tuple[str, ...]
    unused: tuple[str, ...]
    date_format: str
    notes: tuple[str, ...] = ()
    in_stock: str | None = None

    def lines(self) -> list[str]:
        """Plain text, with the control characters of users' text taken out."""
        columns = [
            f"Id columns: {listed(self.ids) or 'none'}",
            f"Time columns: {listed(self.times) or 'the header'}",
            f"Value columns: {listed(self.values)}",
            *([f"In-stock column: {listed([self.in_stock])}"] if self.in_stock else []),
            *([f"Columns not used: {listed(self.unused)}"] if self.unused else []),
            f"Date format: {self.date_format}",
        ]
        lines = [*findings_lines(self.tables), *columns, *self.notes]
        return list(map(printable, lines))
