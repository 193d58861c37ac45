"""Plain text for people. Users' text is never markup here, and its control characters are shown, not obeyed."""

import logging
import re
import sys
from collections.abc import Sequence
from decimal import Decimal

from rich.cells import cell_len

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class ErrorHandler(logging.Handler):
    """A log handler for standard error as it is at the time, which a progress bar may have redirected."""

    def emit(self, record: logging.LogRecord) -> None:
        print(_printable(record.getMessage()), file=sys.stderr, flush=True)


def show(text: str = "") -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(_printable(text).encode(encoding, "backslashreplace").decode(encoding))


def show_table(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Aligned columns, with numbers to the right. No cell is cut short."""
    padded = []
    for name, *values in zip(columns, *rows, strict=True):
        numeric = any(_is_number(value) for value in values)
        cells = [_one_line(name), *_cells(values)]
        width = max(map(cell_len, cells))
        cells.insert(1, "-" * (width if numeric else min(width, 40)))
        gaps = [" " * (width - cell_len(cell)) for cell in cells]
        padded.append([gap + cell if numeric else cell + gap for cell, gap in zip(cells, gaps, strict=True)])
    for line in zip(*padded, strict=True):
        show("  ".join(line).rstrip())


def _cells(values: Sequence[object]) -> list[str]:
    """Floats of one column get the same decimals, so that their points line up."""
    sizes = [abs(value) for value in values if isinstance(value, float) and value]
    decimals = 2 if min(sizes, default=0) >= 10 or not sizes else 3 if min(sizes) >= 0.1 else 4

    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.{decimals}f}" if value == 0 or 1e-3 <= abs(value) < 1e15 else f"{value:.3g}"
        return "" if value is None else _one_line(str(value).lower() if isinstance(value, bool) else str(value))

    return [cell(value) for value in values]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _printable(text: str) -> str:
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def _one_line(text: str) -> str:
    return _printable(text).replace("\n", "\\n").replace("\t", "\\t")
