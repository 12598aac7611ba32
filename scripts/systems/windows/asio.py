"""ASIO through the real PortAudio, with a stand-in for a sound card's driver."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from scripts.support.panel import ask_panel
from scripts.systems.measurement import STEADY
from scripts.systems.pulseaudio import RATE_HZ
from scripts.systems.tools import call, expect, need_packages
from scripts.systems.windows.console import live_command, wait_until
from scripts.systems.windows.hearing import Sound, expect_note
from scripts.systems.windows.playing import MOST_CENTS, NOTE
from scripts.systems.windows.wine import Wine, windows_path

_NAME, _CLASS = (
    "Stand-in card with a name that is too long",
    "{7d2b6a10-54c3-4e1f-9a77-0c5e8b3f21d4}",
)
_DRIVER_KEY = r"HKLM\SOFTWARE\ASIO\Stand-in"
_SERVER_KEY = rf"HKCR\CLSID\{_CLASS}\InprocServer32"


def _with_variables(wine: Wine, **variables: str) -> Wine:
    return dataclasses.replace(wine, environment={**wine.environment, **variables})


@contextmanager
def _installed_driver(wine: Wine) -> Iterator[None]:
    need_packages("gcc-mingw-w64-x86-64-win32")
    library, source = wine.scratch / "driver.dll", Path(__file__).with_name("asio_driver.c")
    call("x86_64-w64-mingw32-gcc", "-shared", "-o", library, source)
    for key, *value in (
        (_SERVER_KEY, "/ve", "/d", windows_path(library)),
        (_SERVER_KEY, "/v", "ThreadingModel", "/d", "Apartment"),
        (_DRIVER_KEY, "/v", "CLSID", "/d", _CLASS),
        (_DRIVER_KEY, "/v", "Description", "/d", _NAME),
    ):
        wine.call("wine", "reg", "add", key, *value, "/f")
    try:
        yield
    finally:
        wine.call("wine", "reg", "delete", _DRIVER_KEY, "/f")


def _check_playing(wine: Wine) -> None:
    recording = wine.scratch / "asio.raw"

    def listen() -> Sound:
        offset = recording.stat().st_size // 4 * 4
        wait_until(lambda: recording.stat().st_size >= offset + RATE_HZ, "the driver's sound")
        return np.fromfile(recording, np.float32, RATE_HZ // 4, offset=offset)[:, None]

    wine = _with_variables(wine, ASIO_RECORDING=windows_path(recording))
    with live_command(wine, "play", *STEADY, "--device", "asio", "--block", "100") as console:
        line = console.says("audio: .*")[0]
        expect("(ASIO), 48000 Hz, 128 frames, latency 5.3 ms" in line, line)
        console.send_osc("note", NOTE, 100)
        expect_note(listen, NOTE, MOST_CENTS, "a note through ASIO")
        url = console.says(r"panel: (\S+)")[1]
        for output in ("loudspeaker (WASAPI shared)", f"{_NAME} (ASIO)"):
            has_moved = ask_panel(url, ["set_device", "output", output], "output", output)
            expect(has_moved, f"the panel moves to {output}")
        expect_note(listen, NOTE, MOST_CENTS, "the note, which has been held meanwhile,")
        expect(console.ends_tidily(), "Ctrl-C ends it, and the driver has seen only one thread")


def check(wine: Wine) -> None:
    with _installed_driver(wine):
        listing = _with_variables(wine, ASIO_FAULT="crash").rtrumpet("devices")
        expect(f"{_NAME} (ASIO)" in listing, "a driver is listed without being loaded")
        _check_playing(wine)  # which leaves ASIO as the choice of last time
        for fault, words in (("crash", "an ASIO driver crashes"), ("unplugged", "does not start")):
            with live_command(_with_variables(wine, ASIO_FAULT=fault), "play", *STEADY) as console:
                is_told = words in console.log and "WASAPI" in console.says("audio: .*")[0]
                expect(is_told and console.ends_tidily(), f"after {words!r}, WASAPI plays")
