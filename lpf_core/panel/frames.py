"""A panel as frames, and back."""

import numpy as np
import polars as pl

from lpf_core.numeric.arrays import offsets_of, ranges
from lpf_core.panel.calendar import Calendar
from lpf_core.panel.panel import Panel

_BESIDE = ("in_stock", "corrected")


def observations(panel: Panel) -> pl.DataFrame:
    """The panel as `unique_id, ds, y`, with null for a gap, and with `in_stock` and `corrected` if it has them."""
    series = np.repeat(np.arange(len(panel), dtype=np.uint32), panel.lengths)
    ds = panel.calendar.dates(panel.starts[series], ranges(np.zeros(len(panel), dtype=np.int64), panel.lengths))
    columns = {"y": panel.values} | {name: values for name in _BESIDE if (values := getattr(panel, name)) is not None}
    return pl.DataFrame({"unique_id": panel.ids[series], "ds": ds, **columns}, nan_to_null=True)


def panel_of(observations: pl.DataFrame, spans: pl.DataFrame, calendar: Calendar) -> Panel:
    """The panel of these rows, with their corrections in the place of their values."""
    return recorded_panel(observations, spans, calendar).as_corrected()


def recorded_panel(observations: pl.DataFrame, spans: pl.DataFrame, calendar: Calendar) -> Panel:
    """The panel of these rows, in whatever order they come. A gap that is still null is one to interpolate.

    A series that is behind gets gaps up to the end of the others, so that all that are live share their cutoffs. One
    without rows gets a period without demand, which holds its place.
    """
    spans = spans.sort("unique_id")
    rows = observations.sort("unique_id", "ds")
    sold = rows["y"]
    if "inherited" in rows.columns:
        sold = (sold.fill_null(0.0) + rows["inherited"]).fill_null(sold)
    lengths = spans["length"].to_numpy()
    places = offsets_of(lengths)[:-1][lengths == 0]
    values = np.insert(sold.to_numpy(), places, 0.0)
    in_stock, corrected = (
        np.insert(rows[name].to_numpy(), places, np.nan) if name in rows.columns else None for name in _BESIDE
    )
    offsets = offsets_of(lengths.clip(1))
    panel = Panel(
        spans["unique_id"], values, offsets, spans["start"].to_numpy(), calendar, "interpolate", in_stock, corrected
    )
    return panel.extended(spans["behind"].to_numpy())
