"""The columns by which a table names the series. They are found by their cells, as every system has its own heading."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.cell_text import folded, is_nameless
from lpf_core.ingest.ingested import Ingested
from lpf_core.ingest.vocabulary import names_an_id
from lpf_core.inputs.declaration import InputTable
from lpf_core.inputs.headings import column_flag
from lpf_core.inputs.labels import Labels
from lpf_core.inputs.sheet import Sheet

_JOINT = "\x1f"  # between the parts of a key. No label holds it


@dataclass(frozen=True)
class SeriesKeys:
    """What the series can be named by: `unique_id`, the `id_columns` of the sales, and their other labels."""

    labels: pl.DataFrame
    id_columns: tuple[str, ...]
    _known: dict[str, Labels] = field(default_factory=dict, repr=False)

    @staticmethod
    def of(sales: Ingested) -> "SeriesKeys":
        return SeriesKeys(sales.all_labels, tuple(sales.keys.columns[1:]))

    def known(self, key: str) -> Labels:
        if key not in self._known:
            self._known[key] = Labels.of(self.labels[key])
        return self._known[key]

    @property
    def parts(self) -> list[str]:
        """The keys that `with_parts` has added."""
        return [name for name in self.labels.columns if re.fullmatch(r"part \d+ of the id", name)]

    def with_parts(self) -> "SeriesKeys":
        """The same with the parts of ids such as `north/tea` as keys, where the sales have no id columns."""
        parts = self.labels["unique_id"].str.replace_all(r"\/", _JOINT, literal=True).str.split("/")
        counts = parts.list.len().unique().to_list()
        if len(self.id_columns) > 1 or len(counts) > 1 or counts == [1]:
            return self
        columns = [key_in_words(parts.list.get(at)).alias(f"part {at + 1} of the id") for at in range(counts[0])]
        return SeriesKeys(self.labels.with_columns(columns), self.id_columns, self._known)

    def by_key(self, keys: Sequence[str]) -> pl.DataFrame:
        """Each series' `unique_id`, and the `key` that these of its labels make."""
        return self.labels.select("unique_id", key=joined_key(keys))


def joined_key(columns: Sequence[str]) -> pl.Expr:
    return pl.concat_str([pl.col(name) for name in columns], separator=_JOINT)


def joined_id(columns: Sequence[str]) -> pl.Expr:
    """An id must not depend on which other series there are, so a slash within a part is always escaped."""
    parts = pl.col(columns).str.replace_all(r"([\\/])", r"\$1") if len(columns) > 1 else pl.col(columns)
    return pl.concat_str(parts, separator="/").alias("unique_id")


def key_in_words(key: pl.Series) -> pl.Series:
    return key.str.replace_all(_JOINT, "/", literal=True)


def find_keys(
    declaration: InputTable, sheet: Sheet, free: Collection[str], named: Mapping[str, Sequence[str]], series: SeriesKeys
) -> dict[str, str]:
    """For each key by which the rows name series, its heading among the `free` ones or those that the user `named`."""
    found = {key: named[key][0] for key in series.labels.columns if key in named}

    def find(key: str, *aliases: str) -> None:
        left = [heading for heading in free if heading not in found.values()]
        if key not in found and (heading := _heading(declaration, sheet, left, series, key, {key, *aliases})):
            found[key] = heading

    sole = list(series.id_columns) if len(series.id_columns) == 1 else []
    if declaration.has_keys:
        headings = {folded(heading): heading for heading in free}
        found = {key: headings[folded(key)] for key in series.labels.columns if folded(key) in headings} | found
        for key in series.labels.columns:
            if key not in sole and not (key == "unique_id" and found.keys() & sole):
                find(key)
        return found
    if found.keys() & sole:
        return {"unique_id": found[sole[0]]}
    if not found:
        find("unique_id", *sole)
    heading = found.get("unique_id")
    if heading and (sheet.cells.is_empty() or series.known("unique_id").matched(sheet.text(heading)).count()):
        return {"unique_id": heading}
    found.pop("unique_id", None)
    others = [key for key in series.labels.columns if key not in ("unique_id", *series.id_columns)]
    others.sort(key=lambda key: -len(series.known(key).known))
    for key in (*series.id_columns, *others):
        groups = series.labels.select(list(found)).n_unique() if found else 0
        if key not in sole and (key in series.id_columns or series.labels.select(*{*found, key}).n_unique() > groups):
            find(key)
    return found or ({"unique_id": heading} if heading else {})


def _heading(
    declaration: InputTable, sheet: Sheet, free: Sequence[str], series: SeriesKeys, key: str, names: set[str]
) -> str | None:
    """The column that holds the most labels of a key; failing that, the one with its name."""
    known = series.known(key)
    own = [heading for heading in free if folded(heading) in map(folded, names)]
    for heading in own:
        cells = sheet.text(heading).drop_nulls().unique()
        if 2 * known.matched(cells).count() >= min(len(cells), len(known.known)) and len(cells):
            return heading
    matches = {heading: known.matched(sheet.text(heading)) for heading in free}
    merits = {}
    for heading, labels in matches.items():
        is_likely = heading in own or names_an_id(heading) or is_nameless(heading) or heading == sheet.cells.columns[0]
        # A quantity may well equal an id that is a number.
        if labels.count() and (is_likely or not labels.drop_nulls().str.contains(r"^\d{1,4}$").all()):
            merits[heading] = (labels.drop_nulls().n_unique(), heading in own, is_likely, labels.count())
    if not merits:
        return next(iter(own), None)
    first, *others = [heading for heading, merit in merits.items() if merit == max(merits.values())]
    for other in others:
        if not matches[other].equals(matches[first]):
            raise InputError(
                f"The {declaration.title} have two columns that name the series: {first!r} and {other!r}. "
                f"Choose one, as with {column_flag(declaration, key, first)}."
            )
    return first
