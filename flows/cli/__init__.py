"""The `lpf` command. Each subcommand is a module with `add_arguments` and `run`, imported only when it is called."""

import argparse
import atexit
import gc
import logging
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from flows.cli.parser import Parser
from flows.cli.terminal import ErrorHandler
from lpf_core.errors import InputError, unknown_name

COMMANDS = {
    "demo": "Run the whole pipeline on real monthly series or, with --shop, on a simulated shop.",
    "check": "Say how the input is read, and forecast nothing.",
    "forecast": "Print forecasts as CSV, without Prefect or a store.",
    "run": "Forecast through Prefect, and publish to the store's warehouse.",
    "serve": "Run on a schedule.",
    "dashboard": "Show the results in a browser. With --edit, change forecasts and orders there.",
    "export": "Write the last run, or its purchase orders, to Excel, CSV or Parquet.",
    "sql": "Query the warehouse, read-only.",
    "models": "List the models, pools and combiners, or one model's options.",
    "runs": "List the runs of a store, failed ones included.",
    "publish": "Bring the warehouse up to date, and deliver what is due.",
    "rebuild": "Build the warehouse anew from the Parquet files.",
    "prune": "Delete the Parquet files that the retention no longer keeps.",
}
# Read when the libraries load. Batches are the unit of parallel work, so BLAS threads would only compete.
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONSAFEPATH": "1",  # for the processes we start: a tasks.py in the working folder must not stand in for ours
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
}

log = logging.getLogger("lpf")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Exit status: 0 done, 1 failed, 2 bad input or usage, 130 and 143 after Ctrl-C and SIGTERM."""
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    gc.set_threshold(50_000)  # the usual 700 spends a tenth of a short command on sweeping imported modules
    atexit.register(gc.freeze)  # the last sweeps would take a second after a run
    log.handlers = [ErrorHandler()]
    log.propagate = False
    log.setLevel(logging.INFO)
    from flows.runtime.errors import STORAGE_ERRORS, ServerLostError, ServiceError, Terminated, cause_of
    from warehouse.readers.addresses import without_password

    def terminate(*_: object) -> None:
        raise Terminated

    signal.signal(signal.SIGTERM, terminate)
    try:
        _dispatch([without_password(each) for each in (sys.argv[1:] if arguments is None else arguments)])
        sys.stdout.flush()
    except InputError as error:
        log.error(f"Error: {error}")
        return 2
    except KeyboardInterrupt as error:
        log.error(cause_of(error))
        return 128 + (signal.SIGTERM if isinstance(error, Terminated) else signal.SIGINT)
    except BrokenPipeError:  # as with `lpf sql ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except ServerLostError as error:
        log.error(f"Failed: {error}")
        os._exit(1)  # at a usual exit, Prefect would try for minutes to send each event that it holds
    except (ServiceError, *STORAGE_ERRORS) as error:
        log.error(f"Failed: {cause_of(error)}")
        return 1
    return 0


def _dispatch(arguments: list[str]) -> None:
    name = arguments[0] if arguments else "--help"
    if name.startswith("-"):
        _overview().parse(arguments or [name])
        return
    if name not in COMMANDS:
        raise unknown_name("command", name, COMMANDS)
    command = import_module(f"flows.cli.{name}")
    parser = Parser(prog=f"lpf {name}", description=COMMANDS[name])
    command.add_arguments(parser)
    command.run(parser.parse(arguments[1:]))


def _overview() -> Parser:
    commands = "\n".join(f"  {name:<11}{summary}" for name, summary in COMMANDS.items())
    parser = Parser(
        prog="lpf",
        usage="lpf COMMAND [ARGUMENTS]",
        description=f"Forecasts, intervals and safety stock from a file of time series.\n\ncommands:\n{commands}",
        epilog="Start with `lpf demo` or `lpf run sales.csv`. `lpf COMMAND --help` lists a command's settings.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"lpf {version('lpforecast')}")
    return parser
