"""Users' text as SQL, and read-only connections to the warehouse."""

import duckdb

from lpf_core.errors import InputError
from warehouse.store import Store

OFFLINE = {"autoinstall_known_extensions": "false"}


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def connect(store: Store) -> duckdb.DuckDBPyConnection:
    """A read-only connection to the warehouse as it is now. It keeps that state, whatever is published later."""
    if not store.warehouse.exists():
        hint = "`lpf publish` builds it." if store.completed() else "`lpf run` makes it."
        raise InputError(f"The store {store.path} has no warehouse yet. {hint}")
    # Attached, because duckdb.connect(path) would hand back the old file while another connection has it open.
    connection = duckdb.connect(config={**OFFLINE})
    connection.execute(f"ATTACH {literal(store.warehouse)} AS warehouse (READ_ONLY); USE warehouse")
    connection.execute("SET enable_progress_bar = false")
    return connection
