"""ASIO on Windows, through a second PortAudio that is started only when a driver is asked for.

As it starts, that one loads every driver that is installed. This can interrupt the sound of other
programs, and a broken driver ends the process. So until then the names come from the registry.
"""

import ctypes
import functools
import importlib.util
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from rtrumpet.devices.audio.portaudio import ASIO_SWITCH, PortAudio, prepare_thread
from rtrumpet.errors import RtrumpetError

ASIO = "ASIO"
NAME_CHARACTERS = 28  # the ASIO library cuts a long name off here
_TRIAL_PATIENCE_S, _MESSAGES_S = 15.0, 0.05
_REMOVE_MESSAGE = 1
_Result = TypeVar("_Result")


def driver_names() -> list[str]:
    names: list[str] = []
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, r"SOFTWARE\ASIO") as key:
            for index in range(winreg.QueryInfoKey(key)[0]):
                names.append(winreg.EnumKey(key, index))
                with suppress(OSError), winreg.OpenKey(key, names[-1]) as driver:
                    names[-1] = str(winreg.QueryValueEx(driver, "Description")[0])
    return names


def _pass_on_window_messages() -> None:
    """Drivers keep hidden windows, and other programs wait for a window that does not answer."""
    if sys.platform == "win32":
        from ctypes.wintypes import MSG

        windows, message = ctypes.windll.user32, ctypes.byref(MSG())
        while windows.PeekMessageW(message, None, 0, 0, _REMOVE_MESSAGE):
            windows.DispatchMessageW(message)


class _DriverThread:
    """A driver is a COM object that belongs to the thread which loaded it, and dies with that."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="ASIO", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        prepare_thread()
        while True:
            _pass_on_window_messages()
            with suppress(queue.Empty):
                work, outcome = self._jobs.get(timeout=_MESSAGES_S)
                try:
                    outcome.set_result(work())
                except Exception as error:
                    outcome.set_exception(error)

    def call(self, work: Callable[[], _Result]) -> _Result:
        self._jobs.put((work, outcome := Future[_Result]()))
        return outcome.result()


def _survives_loading() -> bool:
    with suppress(OSError, subprocess.TimeoutExpired):
        return not subprocess.run(
            [sys.executable, "-P", "-c", "import sounddevice"],
            env=os.environ | {ASIO_SWITCH: "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            timeout=_TRIAL_PATIENCE_S,
        ).returncode
    return False


def _second_sounddevice() -> Any:
    """The switch makes it load another library, so the two have nothing in common."""
    spec = importlib.util.find_spec("sounddevice")
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    os.environ[ASIO_SWITCH] = "1"
    try:
        spec.loader.exec_module(module)
    finally:
        del os.environ[ASIO_SWITCH]
    return module


@functools.cache
def asio_portaudio() -> PortAudio:
    if not _survives_loading():
        raise RtrumpetError(
            "an ASIO driver crashes or hangs as it loads; uninstall those that you do not use, "
            "or pick a WASAPI device from `rtrumpet devices`"
        )
    thread = _DriverThread()
    return PortAudio(thread.call(_second_sounddevice), thread.call)
