"""The one declaration of the result tables. It shapes the frames here, and the DDL and comments in the warehouse."""

from lpf_core.tables import assessment, drivers, forecasting, hierarchy, inventory, lifecycle, purchasing, review, risk

RESULT_TABLES = {
    table.name: table
    for table in (
        *forecasting.TABLES,
        *drivers.TABLES,
        *assessment.TABLES,
        *hierarchy.TABLES,
        *lifecycle.TABLES,
        *risk.TABLES,
        *inventory.TABLES,
        *purchasing.TABLES,
        *review.TABLES,
    )
}
