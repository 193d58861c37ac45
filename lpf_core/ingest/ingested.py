"""The sales as a panel, with all that was found in reading them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from lpf_core.ingest.cell_text import folded
from lpf_core.ingest.driver_kinds import DriverKind
from lpf_core.ingest.extra_columns import ExtraColumns, by_period, changing_labels, label_rows
from lpf_core.ingest.ledger import Ledger
from lpf_core.ingest.part_periods import PartPeriods
from lpf_core.ingest.screening import Screening
from lpf_core.ingest.series_ends import periods_behind
from lpf_core.ingest.units import mixed_units
from lpf_core.numeric.arrays import Bools, Ints
from lpf_core.panel.panel import Panel

_MERGED_DRIVERS = (
    "Drivers of merged rows: a price is their mean weighted by sales, another number their mean, "
    "and a category the one that sold most."
)


@dataclass(frozen=True)
class Spelling:
    """How the sales are written, which settles what the other tables leave open."""

    headings: tuple[str, ...] = ()
    values: str = ""  # the heading of the values
    date_format: str | None = None


@dataclass(frozen=True)
class Ingested:
    """The input as a panel, with what was found on the way."""

    panel: Panel
    keys: pl.DataFrame  # unique_id and the user's key columns, in panel order
    stale: Bools  # the series' last value lies well before the panel's end
    empty: tuple[str, ...]  # ids without any value; they are not in the panel
    notes: tuple[str, ...]
    part_periods: dict[int, float] = field(default_factory=dict)  # the share of its usual sales that is in, by tick
    transactions: bool = False
    drivers: pl.DataFrame | None = None  # unique_id, ds and the drivers, by period; it may go on past the history
    driver_kinds: Mapping[str, DriverKind] = field(default_factory=dict)  # those that the user has named
    labels: pl.DataFrame | None = None  # unique_id and further columns that describe a series, in any order
    changing: tuple[str, ...] = ()  # the labels that change over time in most series, as a driver does
    last_day: int | None = None  # since 1970: the last day that the rows cover, if the last period is a part one
    problems: tuple[tuple[str, str], ...] = ()  # the kind and the message of each that concerns no single series
    spelling: Spelling = field(default_factory=Spelling)
    ledger: Ledger = field(default_factory=Ledger)  # for a store
    empty_drivers: pl.DataFrame | None = None  # the rows of the `empty` ids, which may turn out to be new items
    new: tuple[str, ...] = ()  # the series that only the items have. Each has one period that holds its place
    heirs: tuple[str, ...] = ()  # the series whose history includes that of their predecessors
    own: Panel | None = None  # the panel before they inherited it

    @property
    def is_new(self) -> Bools:
        return self._among(self.new)

    @property
    def inherits(self) -> Bools:
        return self._among(self.heirs)

    def _among(self, ids: Sequence[str]) -> Bools:
        if not ids:
            return np.zeros(len(self.panel), dtype=np.bool_)
        return np.asarray(self.panel.ids.is_in(ids).to_numpy())

    @property
    def lacks_history(self) -> Bools:
        return self.is_new & ~self.inherits

    @property
    def next_tick(self) -> int:
        """That of the first period that the run forecasts."""
        return int((self.panel.starts + self.panel.lengths * self.panel.calendar.stride).max())

    @property
    def periods_to_the_end(self) -> Ints:
        """The periods by which each series' forecasts start before that one."""
        return (self.next_tick - self.panel.starts) // self.panel.calendar.stride - self.lengths

    @property
    def lengths(self) -> Ints:
        """The periods of each series up to its first forecast."""
        return self.panel.lengths + periods_behind(self.panel, self.stale)

    @property
    def all_labels(self) -> pl.DataFrame:
        """The keys, with the labels beside them."""
        if self.labels is None:
            return self.keys
        ids = set(map(folded, self.keys.columns[1:]))
        others = self.labels.drop(name for name in self.labels.columns if folded(name) in ids)
        return self.keys.join(others, on="unique_id", how="left", maintain_order="left")

    def labels_named(self, names: Iterable[str]) -> pl.DataFrame:
        """Some of those, under these spellings of their names."""
        labels = self.all_labels
        spelt = {folded(name): name for name in labels.columns} | {name: name for name in labels.columns}
        return pl.DataFrame({name: labels[spelt.get(name) or spelt[folded(name)]] for name in names})

    def with_part_periods(self, parts: PartPeriods) -> "Ingested":
        return replace(self, part_periods=parts.shares, last_day=parts.last_day, notes=(*self.notes, *parts.notes))

    def with_screening(self, screening: Screening) -> "Ingested":
        """The same with what was found in the rows. Each problem is a warning too."""
        problems = (*screening.problems, *mixed_units(screening.units))
        return replace(
            self,
            notes=(*self.notes, *screening.notes, *(f"Warning: {message}" for message in problems)),
            problems=(*self.problems, *(("sales", message) for message in problems)),
            ledger=replace(self.ledger, units=screening.units),
        )

    def with_extras(self, rows: pl.DataFrame, extras: ExtraColumns) -> "Ingested":
        """The same with the drivers and labels of these rows."""
        kinds = dict(extras.driver_kinds)
        drivers = None
        if extras.drivers:
            given = rows.select("unique_id", "ds", "y", *extras.drivers)
            drivers = by_period(given, self.panel, kinds)
        labels = label_rows(rows, [name for name, _ in extras.labels]) if extras.labels else None
        merged = (
            drivers is not None
            and drivers.height < rows.height
            and any(note.startswith("Merged") for note in self.notes)
        )
        changing = changing_labels(rows, [name for name, _ in extras.labels])
        notes = (*self.notes, _MERGED_DRIVERS) if merged else self.notes
        planned = None
        if extras.drivers and self.empty:
            planned = rows.select("unique_id", "ds", *extras.drivers).filter(pl.col("unique_id").is_in(self.empty))
        return replace(
            self,
            drivers=drivers,
            driver_kinds=kinds,
            labels=labels,
            changing=changing,
            notes=notes,
            empty_drivers=planned,
        )
