"""Going through a command's inputs, on all cores.

Much of the work is Python, so each further core gets a process. That runs the same command with
the same options, and converts the inputs whose numbers it is sent.
"""

import _thread
import importlib
import logging
import queue
import subprocess
import threading
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from rtrumpet.cli.outputs import output_paths
from rtrumpet.devices.shutdown import interrupt_on_signals
from rtrumpet.errors import RtrumpetError, log, printable
from rtrumpet.parallel.child_process import Child, Pipes, pipes_to_parent
from rtrumpet.parallel.cores import core_count

Convert = Callable[[Path, Path], str | None]  # may return a line to print
_HEAD_START_S = 0.3  # a batch that is done by then starts no process
_CLEAN_UP_S = 2.0


def _convert_or_report(
    convert: Convert, source: Path, output_path: Path, say: Callable[[str], None]
) -> bool:
    try:
        if line := convert(source, output_path):
            say(line)
        return True
    except RtrumpetError as error:
        log.error(error)
    except BrokenPipeError:
        raise
    except OSError as error:
        log.error(f"cannot use {source}: {error.strerror or error}; check the disk")
    except MemoryError:
        log.error(f"there is not enough memory for {source}; cut it into parts")
    return False


def _print(line: str) -> None:
    print(printable(line), flush=True)


class _WorkerThread(threading.Thread):
    """Starts one child process, and feeds it inputs until none is left."""

    def __init__(self, options: Namespace, numbers: Iterator[int], done: list[bool]) -> None:
        super().__init__(daemon=True)
        self._options, self._numbers, self._done = options, numbers, done
        self._child: Child | None = None
        self._is_stopped, self._lock = threading.Event(), threading.Lock()
        self.is_working = threading.Lock()

    def run(self) -> None:
        self._is_stopped.wait(_HEAD_START_S)
        with self._lock, suppress(RtrumpetError):
            self._child = None if self._is_stopped.is_set() else Child(__name__)
        if not (child := self._child):
            return
        child.send(self._options)
        if child.receive():
            with self.is_working:
                all(self._convert(child, number) for number in self._numbers)

    def _convert(self, child: Child, number: int) -> bool:
        child.send(number)
        while isinstance(reply := child.receive(), tuple | str):
            with suppress(BrokenPipeError):
                _print(reply) if isinstance(reply, str) else log.log(*reply)
        if reply is None and not self._is_stopped.is_set():
            log.error(f"the process for {self._options.inputs[number]} ended; try that file alone")
        self._done[number] = bool(reply)
        return reply is not None

    def stop(self) -> None:
        with self._lock:
            self._is_stopped.set()
        if child := self._child:
            if self.is_working.locked():  # let it take away its unfinished file
                child.send(None)
                with suppress(subprocess.TimeoutExpired):
                    child.process.wait(_CLEAN_UP_S)
            child.close()


class _ToParent(logging.Handler):
    def __init__(self, parent: Pipes) -> None:
        super().__init__()
        self._parent = parent

    def emit(self, record: logging.LogRecord) -> None:
        self._parent.send((record.levelno, record.getMessage()))


def _serve_parent(parent: Pipes, tasks: list[tuple[Path, Path]], convert: Convert) -> None:
    numbers = queue.SimpleQueue[int]()

    def listen() -> None:
        while (number := parent.receive()) is not None:
            numbers.put(number)
        _thread.interrupt_main()
        numbers.put(0)  # wakes the main thread to its interrupt

    threading.Thread(target=listen, daemon=True).start()
    log.addHandler(_ToParent(parent))  # only now, as the parent has said the rest itself
    log.setLevel(logging.INFO)
    parent.send(True)
    while True:
        source, output_path = tasks[numbers.get()]
        parent.send(_convert_or_report(convert, source, output_path, parent.send))


def each_input(options: Namespace, output: str, convert: Convert) -> int:
    """A bad file is reported, and the others are still done. Returns the exit status."""
    tasks = list(zip(options.inputs, output_paths(options.inputs, output), strict=True))
    if parent := getattr(options, "parent", None):
        _serve_parent(parent, tasks, convert)
    numbers, done = iter(range(len(tasks))), [False] * len(tasks)
    workers = [
        _WorkerThread(options, numbers, done) for _ in range(min(core_count(), len(tasks)) - 1)
    ]
    try:
        for worker in workers:
            worker.start()
        for number in numbers:
            done[number] = _convert_or_report(convert, *tasks[number], _print)
        for worker in workers:
            with worker.is_working:
                pass
    finally:
        for worker in workers:
            worker.stop()
    return int(not all(done))


if __name__ == "__main__":
    pipes = pipes_to_parent()
    interrupt_on_signals()
    given = pipes.receive()
    given.parent = pipes
    importlib.import_module(f"rtrumpet.cli.commands.{given.command}").run(given)
