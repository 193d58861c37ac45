"""The one declaration of the input tables, and the one mechanism that checks them."""

from lpf_core.inputs import forecast_tables, purchasing_tables

INPUT_TABLES = {
    table.name: table
    for table in (
        purchasing_tables.ITEMS,
        purchasing_tables.SUPPLIERS,
        purchasing_tables.ARRIVALS,
        forecast_tables.FUTURE,
        forecast_tables.EVENTS,
        forecast_tables.CORRECTIONS,
        forecast_tables.OVERRIDES,
        forecast_tables.OUTSIDE_FORECASTS,
    )
}
