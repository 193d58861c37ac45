"""Connections to a PostgreSQL server through ADBC, and which of its errors may pass."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote

import pyarrow as pa
from adbc_driver_postgresql import dbapi

from lpf_core.errors import InputError
from warehouse.readers.addresses import password_of, secret_of

SECONDS_FOR_A_LOCK = 120  # unless the address or the role sets lock_timeout
# Without these a server that has vanished would be waited for through the night.
_DEFAULTS = {"connect_timeout": "30", "keepalives_idle": "60", "tcp_user_timeout": "600000", "application_name": "lpf"}
# libpq gives no SQLSTATE for a refused connection.
_REFUSED_FOR_GOOD = re.compile("password|authentication|does not exist|pg_hba|permission denied|invalid |URI")
# By the start of their SQLSTATE: the connection, a conflict or a standby's recovery, a lack of resources, an object
# in use or locked, an operator's command or a timeout, the server's files, an old snapshot, and a foreign server.
_PASSING = ("08", "40", "53", "55006", "55P03", "57", "58", "72", "HV00N")
_LOCKED = "55P03"


class LockedError(OSError):
    """The error for a table that stayed locked. It has been waited for already."""


def connect(name: str) -> dbapi.Connection:
    """A connection with the password of the address or of libpq's own sources, and only failing those the secret."""
    try:
        return _connect(name, password_of(name))
    except InputError as error:
        if secret_of(name) is None or "password" not in str(error.__cause__):
            raise
    return _connect(name, secret_of(name))


@contextmanager
def transaction(connection: dbapi.Connection, name: str, mode: str, hint: str) -> Iterator[dbapi.Cursor]:
    """A transaction that is committed on leaving. An error that may pass is an OSError, and any other an InputError."""
    try:
        with connection.cursor() as cursor:
            cursor.executescript(f"BEGIN {mode}")
            cursor.execute(
                f"SELECT set_config('lock_timeout', '{SECONDS_FOR_A_LOCK}s', true) "
                "WHERE current_setting('lock_timeout') = '0'"
            ).fetchall()
            yield cursor
            cursor.executescript("COMMIT")
    except (dbapi.Error, pa.ArrowException, OSError) as error:
        if getattr(error, "errno", None):  # of our own disk
            raise
        state = getattr(error, "sqlstate", None) or ""
        if not _is_alive(connection):
            raise ConnectionError(f"{name}: the connection dropped ({_cause(error)}).") from None
        if state == _LOCKED:
            raise LockedError(f"{name}: {_cause(error)}. Another session has locked a table.") from None
        if state.startswith(_PASSING):
            raise ConnectionError(f"{name}: {_cause(error)} (SQLSTATE {state}).") from None
        raise InputError(f"{name}: {_cause(error)}. {hint}") from None


def _connect(name: str, password: str | None) -> dbapi.Connection:
    address = "postgresql://" + name.partition("://")[2].partition("#")[0]
    given = {key: value for key, value in _DEFAULTS.items() if f"{key}=" not in address}
    if password is not None:
        given["password"] = password
    parameters = "&".join(f"{key}={quote(value, safe='')}" for key, value in given.items())
    try:
        return dbapi.connect(f"{address}{'&' if '?' in address else '?'}{parameters}", autocommit=True)
    except dbapi.Error as error:
        cause = _cause(error)
        # libpq quotes an address that it cannot parse.
        for spelling in (password, quote(password, safe="")) if password else ():
            cause = cause.replace(spelling, "***")
    if _REFUSED_FOR_GOOD.search(cause):
        hint = "Check the address, and the password in PGPASSWORD or ~/.pgpass."
        raise InputError(f"{name}: {cause}. {hint}") from PermissionError(cause)
    raise ConnectionError(f"{name} cannot be reached: {cause}.")


def _is_alive(connection: dbapi.Connection) -> bool:
    try:
        with connection.cursor() as cursor:
            cursor.executescript("ROLLBACK")
    except dbapi.Error:
        return False
    return True


def _cause(error: Exception) -> str:
    text = str(error).partition("Query was:")[0]
    return re.sub(r"^.*?(ERROR:|FATAL:|Failed to connect:)\s+", "", text).strip().partition("\n")[0][:300].rstrip(".")
