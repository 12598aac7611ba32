"""Ctrl-C and its kin: a tidy end if that is quick, and an end in any case."""

import atexit
import os
import select
import signal
import socket
import sys
import threading
import time
from contextlib import suppress

_GRACE_S = 1.5
# A shell starts background jobs with Ctrl-C ignored, so that is asked for too.
_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK")


class _Stop:
    is_asked = False
    alarm: int | None = None  # readable after a signal
    status = 0


def is_stopping() -> bool:
    return _Stop.is_asked


def _interrupt(*_: object) -> None:
    # With a deadline, a second one would only cut the fade or the recording short.
    is_repeated, _Stop.is_asked = _Stop.is_asked and _Stop.alarm, True
    if not is_repeated:
        raise KeyboardInterrupt


def interrupt_on_signals() -> None:
    _Stop.is_asked = False
    names = list(_SIGNALS)
    if (hang_up := getattr(signal, "SIGHUP", None)) and signal.getsignal(hang_up) != signal.SIG_IGN:
        names.append("SIGHUP")  # the terminal has closed, and this is not `nohup`
    for name in names:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), _interrupt)


def set_deadline(status: int) -> None:
    """The process ends with `status` soon after a signal, wherever its main thread is stuck."""
    heard, rung = socket.socketpair()  # Windows can wait only on sockets
    rung.setblocking(False)
    # Detached, as they must outlive the interpreter's objects.
    _Stop.alarm, _Stop.status = (alarm := heard.detach()), status
    signal.set_wakeup_fd(rung.detach(), warn_on_full_buffer=False)

    def end() -> None:
        select.select([alarm], [], [])
        time.sleep(_GRACE_S)
        os._exit(status)

    threading.Thread(target=end, name="deadline", daemon=True).start()
    atexit.register(_skip_the_rest)  # before the devices' own handlers, so it runs after them
    report = sys.unraisablehook  # Ctrl-C may land in a finaliser or a library's callback
    sys.unraisablehook = lambda details: None if _Stop.is_asked else report(details)


def _skip_the_rest() -> None:
    """Taking the interpreter apart is slow, and unsafe beside a thread that still compiles."""
    if _Stop.is_asked:
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(_Stop.status)
