"""The one declaration of the input tables, and the one mechanism that checks them."""

from lpf_core.inputs import tables

INPUT_TABLES = {
    table.name: table
    for table in (
        tables.ITEMS,
        tables.SUPPLIERS,
        tables.ARRIVALS,
        tables.FUTURE,
        tables.EVENTS,
        tables.CORRECTIONS,
        tables.OVERRIDES,
        tables.OUTSIDE_FORECASTS,
    )
}
