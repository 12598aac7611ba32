"""A live `rtrumpet` command, watched from outside."""

import os
import re
import signal
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from pythonosc.udp_client import SimpleUDPClient

from scripts.support.environment import ROOT
from scripts.support.jack_rig import PATIENCE_S, wait_until
from scripts.systems.tools import FailedError, expect


class LiveCommand:
    """It is ready from `with`, and has settings of its own."""

    def __init__(self, *command: str | Path, environment: Mapping[str, str]) -> None:
        self._command, self._environment = command, environment

    def __enter__(self) -> Self:
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "log.txt")
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                [*self._command, "--no-panel", "--osc-port=0"],
                cwd=ROOT,
                env={**os.environ, **self._environment, "RTRUMPET_CONFIG": self._folder.name},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        try:
            self.wait_for("ready;")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        print("".join(f"    | {line}\n" for line in self.said.splitlines()), end="", flush=True)
        self._folder.cleanup()

    @property
    def process_id(self) -> int:
        return self._process.pid

    @property
    def said(self) -> str:
        return self._log.read_text(errors="replace")

    def wait_for(self, words: str) -> None:
        wait_until(lambda: words in self.said or self._process.poll() is not None, repr(words))
        if words not in self.said:
            raise FailedError(f"the program ended without saying {words!r}")

    def figure(self, pattern: str) -> float:
        """The number in the pattern's group, from what it has said."""
        if not (found := re.search(pattern, self.said)):
            raise FailedError(f"the program said nothing like {pattern!r}")
        return float(found[1])

    def send_osc(self, name: str, *arguments: float) -> None:
        client = SimpleUDPClient("127.0.0.1", int(self.figure(r"OSC: +127.0.0.1:(\d+)")))
        with client:
            client.send_message(f"/rtrumpet/{name}", list(arguments))

    def expect_tidy_stop(self) -> None:
        self._process.send_signal(signal.SIGINT)
        status = self._process.wait(PATIENCE_S)
        expect(status == 0 and "stopped;" in self.said, "Ctrl-C gives a tidy stop and status 0")
