"""A JACK rig whose clock waits for the instrument, so that samples tell the same on a busy machine.

A synchronous server waits for audio callbacks, but not for the threads behind them, such as
the estimator and the effects' process. So the rig holds each cycle until all of those have gone to
sleep or have had a block's time on a core, which is what an idle machine would have given them.
"""

import os
import time
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path

from scripts.support.jack_rig import Rig, wait_until

_LOOK_S = 0.0001


def _read(path):
    """Quicker than pathlib, and empty once the thread has ended."""
    with suppress(OSError):
        file = os.open(path, os.O_RDONLY)
        try:
            return os.read(file, 1024)
        finally:
            os.close(file)
    return b""


def _status(folder):
    """The state, the parent's id, and the rest."""
    return _read(f"{folder}/stat").rpartition(b") ")[2].split(maxsplit=2) or [b"X", b"0", b""]


def _is_runnable(thread_folder):
    return _status(thread_folder)[0] == b"R"


def cpu_s(thread_folder):
    return int((_read(f"{thread_folder}/schedstat") or b"0").split()[0]) / 1e9


def _instrument_processes():
    """Those of our children that play sound, and their effects."""
    parents = {x: int(_status(x)[1]) for x in Path("/proc").iterdir() if x.name.isdecimal()}
    found = []
    for folder, parent in parents.items():
        with suppress(OSError):
            if parent == os.getpid() and b"numba" in (folder / "maps").read_bytes():
                children = [x for x in parents if parents[x] == int(folder.name)]
                found += [folder, *(x for x in children if b".effects." in _read(x / "cmdline"))]
    return found


def _runnable_threads(processes):
    threads = []
    for process in processes:
        with suppress(OSError):
            threads += [f"{process}/task/{x}" for x in os.listdir(f"{process}/task")]  # noqa: PTH208
    return list(filter(_is_runnable, threads))


def _wait_for_threads(processes, share_s):
    ends_s = {thread: cpu_s(thread) + share_s for thread in _runnable_threads(processes)}
    while ends_s:
        time.sleep(_LOOK_S)
        ends_s = {x: end_s for x, end_s in ends_s.items() if _is_runnable(x) and cpu_s(x) < end_s}


class PacedRig(Rig):
    """For a synchronous server. Between takes it holds nothing up."""

    def __init__(self, name):
        super().__init__(name)
        self._processes, self._actions = [], []
        self._is_pacing = True

    def at(self, time_s, action):
        """Call it at this time of the next take, while the server waits. Returns a future."""
        self._actions.append((round(time_s * self.rate_hz), action, result := Future()))
        return result

    def frames_until(self, condition, what):
        with self._pacing():
            first = self.recorder.last_frame_time
            wait_until(condition, what)
            return self.recorder.last_frame_time - first

    @contextmanager
    def in_real_time(self):
        """For what the instrument times by the wall clock."""
        self._is_pacing = False
        try:
            yield
        finally:
            self._is_pacing = True

    @contextmanager
    def _pacing(self):
        self._processes = _instrument_processes()
        try:
            yield
        finally:
            self._processes = []

    def _run(self, take):
        with self._pacing():
            return super()._run(take)

    def _end_cycle(self, position, frames):
        while self._actions and 0 <= self._actions[0][0] <= position:
            _, action, result = self._actions.pop(0)
            try:
                result.set_result(action())
            except Exception as error:
                result.set_exception(error)
        if self._is_pacing:
            _wait_for_threads(self._processes, frames / self.rate_hz)
