"""`lpf dashboard`"""

import argparse
import logging
import sys
import webbrowser
from importlib.util import find_spec

from flows.cli.configuration import add_settings, settings_from
from flows.cli.terminal import show
from lpf_core.errors import InputError
from warehouse.dashboard.serving import LOOPBACK, USUAL_PORT, Address, serve
from warehouse.store import Store

log = logging.getLogger("lpf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--edit",
        action="store_true",
        help="Let a planner change forecasts and orders. With another --host, that needs sign-in.",
    )
    parser.add_argument("--port", type=int, metavar="N", help=f"Default: {USUAL_PORT}, or a free one if that is taken.")
    parser.add_argument(
        "--host",
        default=LOOPBACK,
        metavar="ADDRESS",
        help=f"The address to listen on. Default: {LOOPBACK}, this machine.",
    )
    parser.add_argument("--no-browser", action="store_true", help="Do not open a browser.")
    add_settings(parser, ("store",))


def run(arguments: argparse.Namespace) -> None:
    if not (find_spec("streamlit") and find_spec("altair")):
        raise InputError(
            "The dashboard needs the extra `dashboard`. In lpf's source folder run: pip install '.[dashboard]'. "
            "Or add its two packages: pip install streamlit altair"
        )
    store = Store.at(settings_from(arguments).store)
    address = Address.free(arguments.host, arguments.port)
    if not store.warehouse.exists():
        log.warning(f"There are no results in {store.path} yet. Name another store with --store, or start `lpf run`.")
    if not address.is_loopback:
        log.warning("Reading needs no sign-in: anyone who can reach this address can read the results.")

    def announce() -> None:
        show(f"The dashboard of {store.path} is at {address.url}\nCtrl-C stops it.")
        sys.stdout.flush()
        if sys.stdout.isatty() and not arguments.no_browser:
            _open_window(address.url)

    log.setLevel(logging.WARNING)  # the notes on the small forecasts behind a draft are of use to nobody
    serve(store, address, arguments.edit, announce)


def _open_window(url: str) -> None:
    try:
        browser = webbrowser.get()
    except webbrowser.Error:
        return
    if type(browser) is not webbrowser.GenericBrowser:  # a text browser would take over the terminal
        browser.open(url)
