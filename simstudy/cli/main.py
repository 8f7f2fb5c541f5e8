"""The entry point: pick the command, and turn errors into one message and an exit code."""

import os
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from simstudy.core import collection
from simstudy.core.errors import FitError, InputError, RunError, unknown
from simstudy.core.messages import tell
from simstudy.core.options import on_command_line

COMMANDS = ("list", "status", "merge", "replay", "report", "reproduce", "summarize", "solve", "fit", "new")


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0 on success, 2 for a mistake in the input and 1 for anything else."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if argv is None and arguments and arguments[0] not in COMMANDS:
        collection.own_process()
    _set_up_process()
    try:
        with on_command_line():
            _dispatch(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _fail(f"error: {error}", 2)
    except (RunError, FitError) as error:
        return _fail(f"error: {error}", 1)
    except KeyboardInterrupt:
        return _fail("stopped. What was finished is kept, and the same command goes on from there.", 1)
    except MemoryError:
        return _fail("error: out of memory. What was finished is kept; try fewer jobs, or ask for more memory.", 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(f"error: {error}", 1)
    return 0


def _dispatch(arguments: list[str]) -> None:
    first = arguments[0] if arguments else "help"
    if first in COMMANDS:
        import_module(f"simstudy.cli.{first}").main(arguments[1:])
    elif first == "help" or {"-h", "--help"} & set(arguments):
        from .usage import USAGE

        print(USAGE)
    elif "--version" in arguments:
        from importlib.metadata import version

        print(f"simstudy {version('simstudy')}")
    elif re.fullmatch(r"\w[\w-]*", first):
        from simstudy.engine.config.catalogue import Catalogue

        raise unknown("command", first, [*COMMANDS, *(f"scenario={name}" for name in Catalogue().scenarios())])
    else:
        import_module("simstudy.cli.run").main(arguments)


def _set_up_process() -> None:
    # As under `python -m`, the user's modules in the working folder can be imported; workers inherit this.
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def _fail(message: str, code: int) -> int:
    tell(message)
    return code
