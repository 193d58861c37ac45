"""The password of a database, from its address or from a Prefect secret."""

from collections.abc import Sequence
from typing import Any, cast

from flows.settings import RunSettings
from lpf_core.errors import InputError
from warehouse.readers.addresses import is_postgresql, remember_secret, without_password


def load_password(inputs: Sequence[str], settings: RunSettings) -> list[str]:
    """The inputs without their passwords. Those, and that of `password_secret`, are kept for the connections."""
    inputs = [without_password(name) for name in inputs]
    if settings.password_secret:
        password = _secret(settings.password_secret)
        tables = (file for files in settings.side_files.values() for file in files)
        # It is for one user of one server, and no other may be shown it.
        if address := next(filter(is_postgresql, map(str, (*inputs, *tables, *settings.publish_to))), None):
            remember_secret(address, password)
    return inputs


def _secret(name: str) -> str:
    from httpx import HTTPError
    from prefect.blocks.system import Secret
    from prefect.settings import get_current_settings

    if not (url := get_current_settings().api.url):
        raise InputError("password_secret names a secret in a Prefect server. Set PREFECT_API_URL, or use PGPASSWORD.")
    try:
        return str(cast(Secret[Any], Secret.load(name)).get())
    except ValueError:
        raise InputError(f"Prefect has no Secret block {name!r}. Create it, or correct password_secret.") from None
    except HTTPError as error:
        raise ConnectionError(f"The Prefect server at {url} does not give the secret {name!r} ({error}).") from None
