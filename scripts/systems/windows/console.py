"""A live command on a Windows console, which Wine makes of a terminal."""

import os
import pty
import re
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from pythonosc.udp_client import SimpleUDPClient

from scripts.systems.tools import FailedError
from scripts.systems.windows.wine import Wine

CTRL_C = "\x03"
_COMPILING_S, _PATIENCE_S = 900.0, 60.0
# Wine reads its terminal only once a program has peeked at the console, which `kbhit` does not do.
_START = """
import ctypes, msvcrt, runpy, sys
console, event = ctypes.c_void_p(msvcrt.get_osfhandle(0)), ctypes.create_string_buffer(20)
ctypes.windll.kernel32.PeekConsoleInputW(console, event, 1, ctypes.byref(ctypes.c_ulong()))
runpy.run_path(sys.argv.pop(1), run_name="__main__")
"""
_Found = TypeVar("_Found")


def wait_until(look: Callable[[], _Found | None], what: str, wait_s: float = _PATIENCE_S) -> _Found:
    deadline_s = time.monotonic() + wait_s
    while (found := look()) is None or found is False:
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.05)
    return found


class Console:
    def __init__(self, process: "subprocess.Popen[bytes]", terminal: int) -> None:
        self.log, self._process, self._terminal = "", process, terminal
        self._reader = threading.Thread(target=self._read_log, daemon=True)
        self._reader.start()
        threading.Thread(target=self._drain_screen, daemon=True).start()

    def _read_log(self) -> None:
        for line in self._process.stderr or ():
            self.log += line.decode(errors="replace").replace("\r", "")

    def _drain_screen(self) -> None:
        with suppress(OSError):
            while os.read(self._terminal, 4096):
                pass

    def says(self, pattern: str, wait_s: float = _PATIENCE_S) -> re.Match[str]:
        def look() -> re.Match[str] | None:
            has_ended = not self._reader.is_alive()
            if not (match := re.search(pattern, self.log)) and has_ended:
                raise FailedError(f"it ended before saying {pattern!r}:\n{self.log}")
            return match

        return wait_until(look, f"the words {pattern!r}", wait_s)

    def send_osc(self, name: str, *arguments: int) -> None:
        port = int(self.says(r"OSC: +127\.0\.0\.1:(\d+)")[1])
        SimpleUDPClient("127.0.0.1", port).send_message(f"/rtrumpet/{name}", list(arguments))

    def type(self, keys: str) -> None:
        os.write(self._terminal, keys.encode())

    def ends_tidily(self, key: str = CTRL_C) -> bool:
        self.type(key)
        status = self._process.wait(_PATIENCE_S)
        self.says(r"stopped; \d+ dropouts")
        return status == 0 and "Traceback" not in self.log


@contextmanager
def live_command(
    wine: Wine, *arguments: str, script: str = "rtrumpet/__main__.py"
) -> Iterator[Console]:
    """From when it is ready."""
    terminal, theirs = pty.openpty()
    ports = "--panel-port", "0", "--osc-port", "0"
    process = subprocess.Popen(
        ["setsid", "--ctty", *wine.python, "-c", _START, script, *arguments, *ports],
        cwd=wine.checkout,
        env={**os.environ, **wine.environment},
        stdin=theirs,
        stdout=theirs,
        stderr=subprocess.PIPE,
    )
    os.close(theirs)
    console = Console(process, terminal)
    try:
        console.says("ready", _COMPILING_S)
        yield console
    except TimeoutError as error:
        raise FailedError(f"{error}, after this:\n{console.log}") from None
    finally:
        process.kill()
        process.wait()
        os.close(terminal)
