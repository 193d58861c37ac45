"""The files that the settings name, read as the settings say."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl
from pydantic import Field

from lpf_core.ingest.to_panel import Ingested
from lpf_core.inventory.items import ITEM_COLUMNS, plain_heading
from lpf_core.settings import Settings
from warehouse.readers.options import ReadOptions
from warehouse.readers.reading import read_input
from warehouse.readers.small_table import read_small_table


class InputSettings(ReadOptions, Settings):
    """What to read, and how to forecast it."""

    items: Path | None = Field(None, description="A file of lead times, service levels, costs and stock by series.")
    append: bool = Field(False, description="Add the input to the stored history. Restated values are corrections.")

    def for_the_mathematics(self) -> Settings:
        return Settings(**{name: getattr(self, name) for name in self.model_fields_set & Settings.model_fields.keys()})


def read_whole(inputs: Sequence[str], settings: InputSettings) -> tuple[Ingested, tuple[str, ...]]:
    """The series, and notes on how they were read."""
    reading = read_input(
        inputs,
        settings,
        freq=settings.freq,
        duplicates=settings.duplicates,
        gaps=settings.gaps,
        in_stock=settings.in_stock,
    )
    return reading.ingested, tuple(reading.report.lines())


def read_items(settings: InputSettings, keys: pl.DataFrame) -> pl.DataFrame | None:
    """The items, still to be checked. They name a series by `unique_id`, or by the id columns of the input."""
    if settings.items is None:
        return None
    table = read_small_table(settings.items)
    columns = [
        pl.Series(heading, table.numbers(heading), pl.Float64)
        if plain_heading(heading) in ITEM_COLUMNS
        else pl.Series(heading, table.text(heading), pl.String)
        for heading in table.columns
    ]
    items = pl.DataFrame(columns).with_columns(row=pl.Series(table.row_numbers, dtype=pl.Int64))
    headings = {plain_heading(heading): heading for heading in table.columns}
    own = [headings.get(plain_heading(name), "") for name in keys.columns[1:]]
    if "unique_id" in headings or not own or not all(own):
        return items
    named = items.join(keys, left_on=own, right_on=keys.columns[1:], how="left", maintain_order="left")
    # An unknown series needs a name too, for the message that reports it.
    return named.with_columns(pl.col("unique_id").fill_null(pl.concat_str(own, separator="/"))).drop(own)
