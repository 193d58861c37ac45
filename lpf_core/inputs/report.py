"""What became of the columns and rows of an input table."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from lpf_core.errors import InputError, listed, printable
from lpf_core.inputs.declaration import ROW, InputTable
from lpf_core.inputs.sheet import SOURCE
from lpf_core.tables.problems import DOUBTFUL, problem_rows

_ERRORS_SHOWN = 10
_PROBLEMS_SHOWN = 3  # of one kind
_MOST_LISTED = 12  # rows or headings in a line
_LONGEST_CELL = 60  # characters that a message quotes


@dataclass
class TableReport:
    """The report on a table. Each step of its checks adds to it. A `strict` one refuses what it would set aside."""

    declaration: InputTable
    strict: bool
    lines: list[str] = field(default_factory=list)
    _problems: list[pl.DataFrame] = field(default_factory=list)

    def places(self, places: pl.DataFrame) -> pl.Series:
        """Each row's place in words."""
        source = pl.when(pl.col(SOURCE) != "").then(pl.format(" ({})", SOURCE)).otherwise(pl.lit(""))
        title = pl.lit(self.declaration.title.capitalize())
        return places.select(pl.format("{}{} row {}", title, source, ROW)).to_series()

    def say(self, text: str) -> None:
        self.lines.append(f"  {text}")

    def say_rows(self, text: str, places: pl.DataFrame) -> None:
        """A line that lists some rows, if there are any."""
        if places.height:
            self.say(f"{text}: {listed_rows(places)}")

    def doubt(self, message: str) -> None:
        """A warning on the table as a whole."""
        self.add(DOUBTFUL, pl.Series([None], dtype=pl.String), pl.Series([message]))

    def add(self, kind: str, ids: pl.Series, messages: pl.Series) -> None:
        if len(ids):
            self._problems.append(problem_rows(ids, None, kind, messages))

    def warn(self, kind: str, places: pl.DataFrame, ids: pl.Series, wrong: pl.Series, message: pl.Series | str) -> None:
        """A problem for each row that is wrong."""
        if wrong.any():
            self.add(kind, ids.filter(wrong), self._messages(places, [errors_where(wrong, message)]))

    def set_aside(
        self, kind: str, places: pl.DataFrame, ids: pl.Series, wrong: pl.Series, fault: pl.Series | str, outcome: str
    ) -> None:
        """The same for rows that are not used as they stand. The `outcome` says what is done in their place."""
        if self.strict:
            self.refuse(places, [errors_where(wrong, fault)])
        self.warn(kind, places, ids, wrong, fault + f" {outcome}")

    def refuse(self, places: pl.DataFrame, errors: Sequence[pl.DataFrame]) -> None:
        """Raise InputError with the first of these errors, in the order of the rows, if there are any."""
        if not any(each.height for each in errors):
            return
        messages = self._messages(places, errors)
        lines = list(messages[:_ERRORS_SHOWN])
        if len(messages) > len(lines):
            lines.append(f"And {len(messages) - len(lines)} more errors.")
        raise InputError("\n".join(lines))

    @property
    def problems(self) -> pl.DataFrame:
        return pl.concat([problem_rows(pl.Series(dtype=pl.String), None, "", ""), *self._problems])

    def notes(self) -> list[str]:
        """The report in plain text, with the first problems of each kind as warnings."""
        notes = list(self.lines)
        is_general = pl.col("unique_id").is_null() & (pl.col("kind") == DOUBTFUL)
        notes += [f"Warning: {message}" for message in self.problems.filter(is_general)["message"].head(_MOST_LISTED)]
        for (kind,), rows in self.problems.filter(~is_general).group_by("kind", maintain_order=True):
            notes += [f"Warning: {message}" for message in rows["message"].head(_PROBLEMS_SHOWN)]
            if (more := rows.height - _PROBLEMS_SHOWN) > 0:
                ids = rows["unique_id"].tail(more).drop_nulls().unique(maintain_order=True).to_list()
                whose = f", for {listed(ids)}" if ids else ""
                notes.append(f"  And {more:,} more of the kind {kind}{whose}. The table problems has each.")
        return list(map(printable, notes))

    def _messages(self, places: pl.DataFrame, errors: Sequence[pl.DataFrame]) -> pl.Series:
        found = pl.concat(errors).sort("position", maintain_order=True)
        return self.places(places[found["position"]]) + ": " + found["message"]


def errors_where(wrong: pl.Series, message: pl.Series | str) -> pl.DataFrame:
    """The `position` and the `message` of each row that is wrong."""
    positions = wrong.fill_null(False).arg_true()
    messages = [message] * len(positions) if isinstance(message, str) else message.gather(positions)
    return pl.DataFrame({"position": positions, "message": pl.Series(messages, dtype=pl.String)})


def in_figures(numbers: pl.Series) -> pl.Series:
    return numbers.round_sig_figs(6).cast(pl.String).str.strip_suffix(".0")


def quoted(text: pl.Series) -> pl.Series:
    """Cells as a message shows them."""
    return "'" + text.fill_null("").str.head(_LONGEST_CELL) + "'"


def listed_rows(places: pl.DataFrame, most: int = _MOST_LISTED) -> str:
    places = places.unique(maintain_order=True)
    shown = [f"{row} of {source}" if source else str(row) for row, source in places.head(most).rows()]
    rest = f" and {places.height - len(shown):,} more" if places.height > len(shown) else ""
    return f"{'row' if places.height == 1 else 'rows'} {', '.join(shown)}{rest}"
