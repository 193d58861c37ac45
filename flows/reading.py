"""The files that the settings name, read as the settings say."""

from collections.abc import Sequence

import polars as pl

from flows.settings import RunSettings
from lpf_core.panel.ingest import Ingested
from warehouse.readers import read_input, read_small_table

_NUMBERS = ["lead_time", "service_level", "unit_cost", "holding_cost", "backlog_cost", "on_hand", "on_order", "pack_size", "min_order"]


def read_whole(inputs: Sequence[str], settings: RunSettings) -> tuple[Ingested, tuple[str, ...]]:
    reading = read_input(inputs, settings, freq=settings.freq, duplicates=settings.duplicates, gaps=settings.gaps)
    return reading.ingested, tuple(reading.report.lines())


def read_items(settings: RunSettings) -> pl.DataFrame | None:
    if settings.items is None:
        return None
    table = read_small_table(settings.items)
    cells = [
        pl.Series(name, table.numbers(name), pl.Float64)
        if name in _NUMBERS
        else pl.Series(name, table.text(name), pl.String)
        for name in table.columns
    ]
    return pl.DataFrame(cells).with_columns(row=pl.Series(table.row_numbers, dtype=pl.Int64))
