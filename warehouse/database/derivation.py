"""Creating the views, and filling the tables behind them in bounded memory."""

from itertools import pairwise

import duckdb

from warehouse.database.sql import identifier
from warehouse.database.views import DERIVED, Derived

SERIES_AT_ONCE = 10_000


def derive(warehouse: duckdb.DuckDBPyConnection) -> None:
    _set_first_forecast(warehouse)
    for derived in DERIVED:
        if derived.by_series:
            _fill_by_series(warehouse, derived)
        else:
            _create(warehouse, derived)


def derive_for_the_connection(warehouse: duckdb.DuckDBPyConnection, with_stored: bool) -> None:
    """Make the views anew over the connection's own tables. The stored ones then cost their query each time."""
    if with_stored:
        _set_first_forecast(warehouse)
        warehouse.execute("SET VARIABLE first_id = ''; SET VARIABLE next_id = CAST(NULL AS VARCHAR)")
    for derived in DERIVED:
        if with_stored or not derived.stored:
            warehouse.execute(f"CREATE TEMP VIEW {identifier(derived.name)} AS\n{derived.query}")


def _set_first_forecast(warehouse: duckdb.DuckDBPyConnection) -> None:
    """Older observations were never forecast by a kept run, and need not enter a join."""
    warehouse.execute("SET VARIABLE first_forecast_ds = (SELECT min(ds) FROM forecasts)")


def _create(warehouse: duckdb.DuckDBPyConnection, derived: Derived) -> None:
    kind = "TABLE" if derived.stored else "VIEW"
    warehouse.execute(f"CREATE OR REPLACE {kind} {identifier(derived.name)} AS\n{derived.query}")


def _fill_by_series(warehouse: duckdb.DuckDBPyConnection, derived: Derived) -> None:
    """The ranges cover all text, so they hold the series of earlier runs too."""
    bounds = warehouse.sql(
        f"SELECT unique_id FROM latest_series QUALIFY row_number() OVER (ORDER BY unique_id) % {SERIES_AT_ONCE} = 0"
    ).fetchall()
    edges = ["", *sorted(bound for (bound,) in bounds if bound), None]
    for first, following in pairwise(edges):
        warehouse.execute("SET VARIABLE first_id = CAST(? AS VARCHAR)", [first])
        warehouse.execute("SET VARIABLE next_id = CAST(? AS VARCHAR)", [following])
        if first:
            warehouse.execute(f"INSERT INTO {identifier(derived.name)}\n{derived.query}")
        else:
            _create(warehouse, derived)
