"""The `rtrumpet` command. Each subcommand is a module, imported only when it runs."""

import importlib
import logging
import os
import signal
import sys
from collections.abc import Sequence

from rtrumpet.cli.arguments import build_parser
from rtrumpet.errors import RtrumpetError, log, printable

EXIT_FAILED, EXIT_INTERRUPTED = 1, 130


class _TerminalLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = printable(record.getMessage())
        label = {logging.WARNING: "warning: ", logging.ERROR: "rtrumpet: "}.get(record.levelno, "")
        over_status_line = "\r\x1b[K" if sys.stderr.isatty() else ""
        print(f"{over_status_line}{label}{text}", file=sys.stderr, flush=True)


_HANDLER = _TerminalLog()


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    log.addHandler(_HANDLER)
    log.setLevel(logging.INFO)
    # A shell starts background jobs with Ctrl-C ignored, so ask for it too.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    try:
        status: int = importlib.import_module(f"rtrumpet.cli.{options.command}").run(options)
    except RtrumpetError as error:
        log.error(error)
        return EXIT_FAILED
    except ModuleNotFoundError as error:
        log.error(f"the Python package {error.name} is missing; install rtrumpet again")
        return EXIT_FAILED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_FAILED
    except KeyboardInterrupt:
        is_live = options.command == "play" or (options.command == "follow" and not options.inputs)
        return 0 if is_live else EXIT_INTERRUPTED  # it is how playing ends
    return status
