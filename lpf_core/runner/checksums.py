"""Checksums of each series' history, which show a later run whether it has only grown."""

from zlib import crc32

import numpy as np
import polars as pl

from lpf_core.drivers.design import Drivers
from lpf_core.numeric.arrays import Ints
from lpf_core.panel.panel import Panel


def checksum_rows(panel: Panel, behind: Ints, part_periods: dict[int, float], drivers: Drivers | None) -> pl.DataFrame:
    """A row for each series. Its checksum leaves out a last period that is not over."""
    last_ticks = panel.starts + (panel.lengths - 1) * panel.calendar.stride
    whole = panel.lengths - np.isin(last_ticks, list(part_periods))
    groupings = np.zeros((len(panel), 1), dtype=np.int64)
    if drivers:
        groupings = np.column_stack([drivers.event_calendar_of, drivers.groups])
    return pl.DataFrame(
        {
            "unique_id": panel.ids,
            "periods": panel.lengths + behind,
            "whole_periods": whole,
            "checksum": history_checksums(panel, whole),
            "grouping": [crc32(row.tobytes()) for row in groupings],  # the shared effects know groups by number
        }
    )


def history_checksums(panel: Panel, periods: Ints) -> Ints:
    """Of each series' start and its first so many periods."""
    columns = [each for each in (panel.values, panel.in_stock, panel.corrected) if each is not None]
    checksums = np.empty(len(panel), dtype=np.int64)
    for series, (offset, count) in enumerate(zip(panel.offsets.tolist(), periods.tolist(), strict=False)):
        values = np.array([column[offset : offset + count] for column in columns])
        values[np.isnan(values)] = np.inf  # NaN has many patterns of bits
        # A column that says nothing, such as the corrections of other series, must not count.
        checksums[series] = crc32(values[np.isfinite(values).any(axis=1)], crc32(panel.starts[series].tobytes()))
    return checksums
