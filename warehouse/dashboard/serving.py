"""The dashboard's web server."""

import ipaddress
import logging
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from lpf_core.errors import InputError
from warehouse.store import Store

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8501
SCRIPT = Path(__file__).with_name("app.py")

# These stand above the user's own Streamlit configuration.
_OPTIONS = {
    "browser.gatherUsageStats": False,
    "client.disableDataExport": True,  # a chart's own CSV button would let ids become formulas
    "client.showErrorLinks": False,
    "client.toolbarMode": "minimal",
    "global.developmentMode": False,
    "logger.hideWelcomeMessage": True,  # it would look up the machine's public address
    "logger.level": "warning",
    "runner.magicEnabled": False,
    "server.fileWatcherType": "none",
    "server.headless": True,
    "theme.base": "light",
    "theme.baseFontSize": 15,
    "theme.headingFontSizes": ["1.9rem", "1.5rem", "1.2rem"],
    "theme.metricValueFontSize": "1.7rem",
    "theme.primaryColor": "#1f5fa8",
}


@dataclass(frozen=True)
class Address:
    """The host and port that the dashboard listens on."""

    host: str
    port: int

    @classmethod
    def free(cls, host: str, port: int | None) -> "Address":
        """Without a port, the usual one or else any."""
        try:
            return cls._tried(host, USUAL_PORT if port is None else port)
        except (OSError, OverflowError) as error:
            if port is None:
                return cls.free(host, 0)
            reason = getattr(error, "strerror", None) or "a port is a number up to 65535"
            place = f"{host}, port {port}" if port else host
            raise InputError(f"The dashboard cannot listen on {place}: {reason}. Change --port or --host.") from None

    @classmethod
    def _tried(cls, host: str, port: int) -> "Address":
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as trial:
            if not hasattr(socket, "SO_EXCLUSIVEADDRUSE"):  # on Windows this would share a port in use
                trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            trial.bind((host, port))
            return cls(*trial.getsockname()[:2])

    @property
    def is_loopback(self) -> bool:
        return ipaddress.ip_address(self.host).is_loopback

    @property
    def local_host(self) -> str:
        """The host by which this machine reaches the server."""
        return "localhost" if ipaddress.ip_address(self.host).is_unspecified else self.host

    @property
    def url(self) -> str:
        host = self.local_host
        return f"http://[{host}]:{self.port}" if ":" in host else f"http://{host}:{self.port}"


def serve(store: Store, address: Address, may_edit: bool, when_ready: Callable[[], None]) -> None:
    """Serve the dashboard until Ctrl-C or SIGTERM."""
    import streamlit as st
    from starlette.middleware import Middleware

    from warehouse.dashboard.same_origin import SameOrigin
    from warehouse.dashboard.sign_in import Access, access_for_editing, public_address

    access = access_for_editing(address.is_loopback) if may_edit else Access.READ_ONLY
    public = urlsplit(public_address()) if access == Access.SIGNED_IN else None
    options = _OPTIONS | {"server.address": address.host, "server.port": address.port}
    if address.is_loopback:
        # Else a web page could read the dashboard through a name of its own that points here.
        options["server.allowedHosts"] = ["localhost", address.host, *([public.hostname] if public else [])]
    if may_edit:
        options |= {"server.enableCORS": True, "server.enableXsrfProtection": True}
    guards = [Middleware(SameOrigin, public_host=public.netloc if public else None)] if may_edit else []
    threading.Thread(target=_wait_for, args=(address, when_ready), daemon=True).start()
    # Reading the secrets has loaded the default options, and Streamlit would ask for a restart to change them.
    logging.getLogger("streamlit.config").addFilter(lambda record: "[server]" not in record.getMessage())
    sys.argv = [str(SCRIPT), str(store.path), access]
    with suppress(KeyboardInterrupt):
        st.App(SCRIPT, middleware=guards).run(config=options)


def _wait_for(address: Address, then: Callable[[], None]) -> None:
    while True:
        try:
            socket.create_connection((address.local_host, address.port), timeout=1).close()
        except OSError:
            time.sleep(0.1)
        else:
            return then()
