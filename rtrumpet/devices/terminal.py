"""Key presses from the terminal, as they happen."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

KeyReader = Callable[[float], str]  # waits at most this many seconds

if sys.platform == "win32":
    import msvcrt

    def has_keyboard() -> bool:
        return sys.stdin is not None and sys.stdin.isatty()

    def _read(timeout_s: float) -> str:
        deadline_s = time.perf_counter() + timeout_s
        while not msvcrt.kbhit():
            if time.perf_counter() > deadline_s:
                return ""
            time.sleep(0.001)
        if (key := msvcrt.getwch()) not in "\x00\xe0":
            return key
        msvcrt.getwch()  # the second half of an arrow or function key
        return ""

    @contextmanager
    def _unbuffered() -> Iterator[None]:
        yield

else:
    import select
    import termios
    import tty

    def has_keyboard() -> bool:
        """False for a background job too, which the system would stop for touching its terminal."""
        try:
            return os.tcgetpgrp(0) == os.getpgrp()
        except OSError:
            return False

    def _read(timeout_s: float) -> str:
        if not select.select([0], [], [], timeout_s)[0]:
            return ""
        typed = b""
        with suppress(OSError):
            typed = os.read(0, 1024)
        if not typed:
            raise KeyboardInterrupt  # the terminal has closed
        # Arrow and function keys send sequences that end in a letter.
        return re.sub(r"\x1b[\[O][0-9;]*.", "", typed.decode(errors="ignore"))

    @contextmanager
    def _unbuffered() -> Iterator[None]:
        saved = termios.tcgetattr(0)
        try:
            tty.setcbreak(0)
            yield
        finally:
            with suppress(termios.error):  # the terminal may have closed
                termios.tcflush(0, termios.TCIFLUSH)
                termios.tcsetattr(0, termios.TCSANOW, saved)


def _read_nothing(timeout_s: float) -> str:
    time.sleep(timeout_s)
    return ""


@contextmanager
def key_reader() -> Iterator[KeyReader]:
    if has_keyboard():
        with _unbuffered():
            yield _read
    else:
        yield _read_nothing
