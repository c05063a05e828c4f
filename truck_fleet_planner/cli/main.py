"""Parses the command line and turns errors into exit statuses."""

import argparse
import os
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from io import TextIOWrapper

from truck_fleet_planner.errors import InputError, PlannerError
from truck_fleet_planner.milp import SOLVER_THREAD

_COMMAND_MODULES = (
    "demo", "plan", "simulate", "check", "report", "init", "importing", "generate", "remote",
    "tell", "edit", "export", "serve", "token",
)  # fmt: skip
_INTERRUPTED = 130
_PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit status. Without `argv`, it may end the process."""
    status = _run(argv)
    if argv is None and any(thread.name == SOLVER_THREAD for thread in threading.enumerate()):
        # A solver that returns while Python shuts down aborts the process.
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    return status


def _run(argv: Sequence[str] | None) -> int:
    parser = argparse.ArgumentParser(
        prog="truck-fleet-planner", description="Plan and run the electric trucks of a yard."
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMAND_MODULES:
        import_module(f"{__package__}.{name}").register(commands)
    arguments = parser.parse_args(argv)
    if isinstance(sys.stdout, TextIOWrapper):
        # An id with an accent must not crash a terminal that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return int(arguments.run(arguments))
    except PlannerError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader has gone, as `head` does; keep the flush at exit from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
