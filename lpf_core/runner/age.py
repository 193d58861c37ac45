"""Whether the sales are too old to order from, as they are when the load that brings them has stalled."""

from datetime import date

import numpy as np

from lpf_core.drivers.dates import period_days
from lpf_core.errors import InputError
from lpf_core.ingest.ingested import Ingested


def old_input(sales: Ingested, max_age_days: int | None) -> list[str]:
    """The message for sales that are older than this, or none. A stalled load may bring zeros: those are no sales."""
    if max_age_days is None:
        return []
    panel = sales.panel
    if panel.calendar.kind == "number":
        raise InputError(
            "max_age_days counts days, but the sales have period numbers. Leave it out, or give them dates."
        )
    rows = np.flatnonzero(np.abs(panel.values) > 0)
    if not len(rows):
        return ["The input has no sale at all. Check the load that brings the sales."]
    latest = rows[(np.searchsorted(rows, panel.offsets[1:]) - 1).clip(0)]
    series = np.searchsorted(panel.offsets, latest, side="right") - 1
    tick = (panel.starts[series] + (latest - panel.offsets[series]) * panel.calendar.stride).max()
    last_day = int(period_days(panel.calendar, np.array([tick]))[0, 1]) - 1
    last_sale: date = np.datetime64(min(last_day, sales.last_day or last_day), "D").item()
    age = (date.today() - last_sale).days
    if age <= max_age_days:
        return []
    return [
        f"The last sale is of {last_sale}, {age:,} {'day' if age == 1 else 'days'} ago, and max_age_days is "
        f"{max_age_days}. Check the load that brings the sales."
    ]
