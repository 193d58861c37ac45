"""New sales lines among stored ones: which continue them, which are sent again, and which came late.

Days on which the input has most of the stored lines' series and times are sent again, and there the input counts.
Any other line is added if it is certainly new, and refused if that cannot be told.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.periods import WEEK, moment_text
from lpf_core.ingest.rows import Locate
from lpf_core.panel.calendar import DAY

CURE = (
    "Append an export that has all lines from before that period until now, or run once on the whole history "
    "without --append."
)
_KEY = ["unique_id", "ds"]
_LINE = [*_KEY, "y"]
_CELL = ["unique_id", "period"]
_NEARLY_ALL = 0.8  # of some lines; an export that is made again may have lost a few to corrections
FEW = 2  # lines, or days with lines, that a cancellation may remove
_TELLING = 5  # lines; fewer may well agree by chance
_HOUR = 3600


@dataclass(frozen=True)
class Changes:
    """By their `row`: the stored lines that the input replaces, and the new ones that the store has already."""

    replaced: pl.Series
    known: pl.Series
    is_correction: bool
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Overlap:
    """Stored and new lines with values, each with its `row`, `moment` and `period`. Both sides have some."""

    stored: pl.DataFrame
    new: pl.DataFrame
    locate: Locate
    are_whole_periods: bool  # each period has one date only
    are_transactions: bool

    def changes(self) -> Changes:
        new = self.new.filter(pl.col("moment") <= self._end)
        rivals = self.stored.filter(pl.col("ds").is_between(self.new["ds"].min(), self.new["ds"].max()))
        rivals = rivals.join(self.new, on=_CELL, how="semi", maintain_order="left")
        replaced = [rivals.clear()]
        resent = [new.clear()]
        notes = list[str]()
        for first, last in _resent_spans(rivals, new):
            span = pl.col("moment").is_between(first, last)
            stored, again = self._of_resent_series(rivals.filter(span), new.filter(span), self.stored.filter(span))
            if stored.height and self._is_resent(stored, again):
                replaced.append(self._without_cut_moments(stored, again))
                resent.append(again)
                if stored.height < _TELLING and stored["moment"].n_unique() == 1 and _shared(stored, again).height:
                    notes.append(
                        f"Warning: the lines of {moment_text(stored['moment'][0])} that equal stored ones are taken "
                        "as sent again. If they are further sales, run once on the whole history without --append."
                    )
        old = pl.concat(replaced)
        fresh = pl.concat(resent)
        known = self._known(new.join(fresh, on="row", how="anti", maintain_order="left"), rivals, fresh.height > 0)
        last = self.new["moment"].to_numpy().max()
        if beyond := self.stored.filter(pl.col("moment") > last).join(old, on=_CELL, how="semi").height:
            notes.append(
                f"Warning: the input ends on {moment_text(last)}, and {beyond:,} later lines of that period stay in "
                "the store. If they were cancelled, append an export that goes on past them."
            )
        dropped = old.height - _shared(old, fresh).height
        repeated = old.height - dropped + known.height
        notes.append(
            f"Lines: {self.new.height - repeated:,} added, {repeated:,} were stored already, and {dropped:,} stored "
            "ones were corrected or removed."
        )
        return Changes(old["row"], known["row"], dropped > 0, tuple(notes))

    @property
    def _end(self) -> int:
        return int(self.stored["moment"].to_numpy().max())

    @property
    def _is_timed(self) -> bool:
        return bool((self.stored["moment"] % DAY != 0).any())

    @property
    def _are_totals(self) -> bool:
        """Whether a row is all that its series sold in a day or an hour, and not one of perhaps several lines."""
        if any(lines.select(_KEY).is_duplicated().any() for lines in (self.stored, self.new)):
            return False
        steps = np.diff(np.unique(self.stored["moment"].to_numpy()))
        return not self._is_timed or bool(len(steps) and np.quantile(steps, _NEARLY_ALL) == steps.min() <= _HOUR)

    def _of_resent_series(
        self, stored: pl.DataFrame, new: pl.DataFrame, everything: pl.DataFrame
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Both sides, without the series that the input does not send again, and of which it only has a late line."""
        counts = _counts(stored, new, _CELL)
        is_full_export = _shared(everything, new, _KEY).height >= _NEARLY_ALL * everything.height
        lost = pl.col("stored") - pl.col("met")
        others = counts.filter((lost >= pl.col("met")) & ((lost > FEW) | (not is_full_export)))
        return (
            stored.join(others, on=_CELL, how="anti", maintain_order="left"),
            new.join(others, on=_CELL, how="anti", maintain_order="left"),
        )

    def _is_resent(self, stored: pl.DataFrame, new: pl.DataFrame) -> bool:
        """Whether the new lines of some days stand for the stored ones."""
        if stored["moment"].n_unique() == 1:
            return self._is_moment_resent(stored, new)
        reaches_end = stored["moment"].to_numpy().max() // DAY == self._end // DAY
        has_whole_periods = self.stored.join(stored, on=_CELL, how="semi").height == stored.height
        is_telling = stored.height > FEW or self._are_totals or not self.are_transactions
        if 2 * _shared(stored, new).height > stored.height or (is_telling and (reaches_end or has_whole_periods)):
            return True
        self._refuse(new)

    def _is_moment_resent(self, stored: pl.DataFrame, new: pl.DataFrame) -> bool:
        """The same for a single day or time, where an export may also have stopped between two lines."""
        moment = stored["moment"][0]
        new = new.filter(moment=moment)
        is_last = moment == self._end
        repeated = _shared(stored, new).height
        if self._are_totals:
            is_whole_day = self.are_whole_periods and stored.height == self.stored.filter(moment=moment).height
            if repeated == stored.height or ((is_whole_day or is_last) and stored.height > 1):
                return True
            self._refuse(new)
        if is_last and self._is_usual_count(stored, stored.height + new.height):
            return False
        is_subset = stored.height < min(_TELLING, self.stored.filter(moment=moment).height)
        if is_last and is_subset and self.new["moment"].to_numpy().max() > moment:
            return False  # an export that began earlier would have the other series' lines too
        if repeated >= _NEARLY_ALL * stored.height:
            if repeated == new.height or _begins_with(new, stored) or not self._matches_by_chance(new, moment):
                return True
            self._refuse(new)
        has_same_series = _shared(stored, new, _KEY).height == stored.height == new.height
        is_telling = not self.are_transactions or (not is_last and stored.height > FEW)
        if self.are_whole_periods and has_same_series and is_telling:
            return True
        if 2 * repeated > stored.height and not self._matches_by_chance(new, moment):
            if repeated >= _TELLING:
                return True
            self._refuse(new)
        return False

    def _is_usual_count(self, stored: pl.DataFrame, count: int) -> bool:
        """Whether these series had just so many lines at this moment of every earlier week."""
        earlier = stored["moment"][0] - pl.col("moment")
        alike = self.stored.filter(earlier > 0, earlier % WEEK == 0).join(stored, on="unique_id", how="semi")
        counts = alike.group_by("moment").len()["len"]
        return len(counts) >= _TELLING and bool((counts == count).all())

    def _matches_by_chance(self, new: pl.DataFrame, moment: int) -> bool:
        """Whether the lines of the day or time before would be found among the new ones as well."""
        earlier = self.stored.filter(pl.col("moment") < moment)
        earlier = earlier.filter(pl.col("moment") == pl.col("moment").max())
        return 2 * _shared(earlier, new, ["unique_id", "y"]).height > earlier.height

    def _without_cut_moments(self, stored: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
        """The stored lines to replace. An export that starts or stops within a moment lacks some of its lines."""
        first, last = self.new["moment"].sort()[[0, -1]]
        for moment in {first, last} if self._is_timed else {last} - {self._end}:
            old = stored.filter(moment=moment)
            sent = new.filter(moment=moment)
            repeated = _shared(old, sent)
            if repeated.height == sent.height and (self._is_timed or sent.height < _NEARLY_ALL * old.height):
                stored = pl.concat([stored.filter(pl.col("moment") != moment), repeated])
        return stored

    def _known(self, late: pl.DataFrame, rivals: pl.DataFrame, overlaps: bool) -> pl.DataFrame:
        """Of lines that lie among stored ones and replace none: those that are stored. The others are certainly new."""
        if not self._are_totals and not overlaps:
            late = late.filter(pl.col("moment") < self._end)  # the rest continue the last day or time
        cells = self.stored.group_by(_CELL).agg(total=pl.col("y").sum(), last=pl.col("moment").max())
        late = late.join(cells, on=_CELL, maintain_order="left")
        repeats = _shared(late, self.stored)
        late = late.join(repeats, on="row", how="anti", maintain_order="left")
        clashing = late.join(self.stored, on=_KEY, how="semi", maintain_order="left")
        if not self._is_timed and not self._are_totals:
            # A day has many lines. But one may be a stored line, and a large one may be meant as the period's total.
            large = 2 * pl.col("y").sum().over(_CELL) >= pl.col("total")
            clashing = pl.concat([repeats, clashing.filter(large)])
        if clashing.height:
            self._refuse(clashing)
        if self._is_timed and late.height and not (self.new["moment"] % DAY != 0).any():
            self._refuse(late)
        # So many are no late lines, but the same sales under other times.
        day = pl.col("moment") // DAY
        among = late.filter(pl.col("moment") < pl.col("last"), day.is_in(self.stored.select(day).to_series().implode()))
        if among.height >= max(_TELLING, rivals.height / 2):
            self._refuse(among)
        return repeats

    def _refuse(self, lines: pl.DataFrame) -> NoReturn:
        changed = lines.join(self.stored, on=_LINE, how="anti", maintain_order="left")
        line = (changed if changed.height else lines).row(0, named=True)
        raise InputError(
            f"{self.locate(line['row'])}: the store already has sales of {line['unique_id']!r} around "
            f"{moment_text(line['moment'])}, and lpf cannot tell whether this line adds to them, repeats them or "
            f"corrects them. {CURE}"
        )


def _shared(lines: pl.DataFrame, others: pl.DataFrame, columns: list[str] = _LINE) -> pl.DataFrame:
    """The lines that have a twin among the others, by these columns. A twin serves one line only."""
    twin = pl.int_range(pl.len()).over(columns).alias("twin")
    twins = others.select(*columns, twin)
    return lines.with_columns(twin).join(twins, on=[*columns, "twin"], how="semi", maintain_order="left").drop("twin")


def _counts(stored: pl.DataFrame, new: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """For each group: its `stored` lines, and those that are `met` by a new line of the same series and time."""
    met = pl.col("row").is_in(_shared(stored, new, _KEY)["row"].implode())
    return stored.group_by(by).agg(stored=pl.len(), met=met.sum()).sort(by)


def _resent_spans(stored: pl.DataFrame, new: pl.DataFrame) -> Iterator[tuple[int, int]]:
    """The first and the last moment of each run of days on which most stored lines are met."""
    days = _counts(stored.with_columns(day=pl.col("moment") // DAY), new, ["day"])
    resent = (2 * days["met"] > days["stored"]).arg_true().to_numpy()
    for run in np.split(resent, np.flatnonzero(np.diff(resent) > FEW + 1) + 1) if len(resent) else ():
        first = int(run[0])
        last = int(run[-1])
        # An export does not leave out its last days, though cancellations may make them look so.
        if days.height - 1 - last <= FEW and days["met"][first : last + 1].sum() >= _TELLING:
            last = days.height - 1
        yield days["day"][first] * DAY, (days["day"][last] + 1) * DAY - 1


def _begins_with(new: pl.DataFrame, stored: pl.DataFrame) -> bool:
    """Whether the new lines start with the stored ones, or end with them in an export that has the newest first."""
    lines = stored.select(_LINE)
    return any(end(stored.height).select(_LINE).equals(lines) for end in (new.head, new.tail))
