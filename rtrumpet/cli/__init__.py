"""The `rtrumpet` command. Each subcommand is a module, imported only when it runs."""

import gc
import importlib
import io
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import rtrumpet.waiting
from rtrumpet.cli.arguments import build_parser
from rtrumpet.cli.parsing import with_wildcards_filled
from rtrumpet.devices.quiet import keep_libraries_quiet
from rtrumpet.devices.shutdown import interrupt_on_signals, is_stopping, set_deadline
from rtrumpet.errors import RtrumpetError, log

EXIT_FAILED, EXIT_INTERRUPTED = 1, 130


class _TerminalLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = {logging.WARNING: "warning: ", logging.ERROR: "rtrumpet: "}.get(record.levelno, "")
        over_status_line = "\r\x1b[K" if sys.stderr.isatty() else ""
        with suppress(OSError):  # a full disk or a closed terminal must not end a thread
            print(f"{over_status_line}{label}{record.getMessage()}", file=sys.stderr, flush=True)


_HANDLER = _TerminalLog()


def _show_wait(line: str) -> None:
    if sys.stderr is sys.__stderr__:  # a progress bar takes its place, and then shows enough
        with suppress(OSError):
            print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)


def _is_live(options: Namespace) -> bool:
    """Whether Ctrl-C is how it normally ends."""
    return bool(options.command == "play" or (options.command == "follow" and not options.inputs))


def _uses_devices(options: Namespace) -> bool:
    is_played = options.command in ("demo", "audition") and not options.output
    return _is_live(options) or is_played or options.command in ("devices", "doctor")


def _import_command(name: str) -> Any:
    """Imports leave no garbage, but the collector would look through them many times."""
    if module := sys.modules.get(path := f"rtrumpet.cli.commands.{name}"):
        return module
    gc.disable()
    try:
        return importlib.import_module(path)
    finally:
        gc.freeze()
        gc.enable()


def _run(options: Namespace) -> int:
    try:
        status: int = _import_command(options.command).run(options)
    except Exception:
        if is_stopping():  # an import or the compiler may turn Ctrl-C into any error
            raise KeyboardInterrupt from None
        raise
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    if sys.platform == "win32" and hasattr(options, "inputs"):
        options.inputs = with_wildcards_filled(options.inputs)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe may have a narrow code page
        sys.stdout.reconfigure(errors="backslashreplace")
    log.addHandler(_HANDLER)
    log.setLevel(logging.INFO)
    rtrumpet.waiting.display = _show_wait if sys.stderr and sys.stderr.isatty() else None
    interrupted = 0 if _is_live(options) else EXIT_INTERRUPTED
    try:
        interrupt_on_signals()
        if arguments is None and _uses_devices(options):  # so the process is ours to end
            set_deadline(interrupted)
            keep_libraries_quiet()
        return _run(options)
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
        return interrupted
