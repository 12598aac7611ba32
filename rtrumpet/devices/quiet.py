"""ALSA and JACK print every probe that fails. We report what matters in our own words."""

import faulthandler
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_depth = _saved = 0  # threads may overlap, and the last to leave restores


def _silence() -> None:
    global _depth, _saved
    with _lock:
        if not _depth:
            _saved, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
            os.dup2(nowhere, 2)
            os.close(nowhere)
        _depth += 1


@contextmanager
def quiet_libraries() -> Iterator[None]:
    global _depth
    _silence()
    try:
        yield
    finally:
        with _lock:
            _depth -= 1
            if not _depth:
                os.dup2(_saved, 2)
                os.close(_saved)


def keep_libraries_quiet() -> None:
    """For good, as their own threads print when a device fails. Python's words still appear."""
    if sys.stderr is sys.__stderr__ and sys.stderr:
        sys.stderr = os.fdopen(os.dup(2), "w", 1, sys.stderr.encoding, "backslashreplace")
        if faulthandler.is_enabled():
            faulthandler.enable(sys.stderr)
        _silence()
