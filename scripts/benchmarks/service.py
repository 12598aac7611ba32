#!/usr/bin/env python3
"""What the service costs the player: the panel in Chromium, reverb, and a new preset a second."""

import itertools
import multiprocessing
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numba
import numpy as np
from playwright.sync_api import sync_playwright
from pythonosc.udp_client import SimpleUDPClient

from rtrumpet.cli.arguments import build_parser
from rtrumpet.cli.live.startup import open_session, serve
from rtrumpet.devices.audio.discovery import choose_device
from rtrumpet.devices.audio.stream import open_stream
from rtrumpet.live.callback import PORTAUDIO_SIGNATURE, CallbackState
from scripts.benchmarks.tools import (
    BLOCK_FRAMES,
    ROUNDS,
    blocks_a_second,
    only_count,
    playing,
    spread,
)
from scripts.support.jack_rig import RATE_HZ, Rig, jack_server

PANEL_PORT, OSC_PORT = 18740, 18741
PORTS = [f"--panel-port={PANEL_PORT}", f"--osc-port={OSC_PORT}"]
NOTES, NOTE_S = 300, 0.1503
ONSET = 2e-3
# Steady, and with a faint reverb, so that every attack looks the same. It costs as much as any.
PRESET = "[player]\nwander_cents = 0\nattack_variety = 0\nvibrato_hz = {}\n"
REVERB = '[effects]\nwet = 0.002\n[[effects.chain]]\ntype = "reverb"\ntime_s = {}\n'
_PRESETS = itertools.cycle(("/rtrumpet/preset", name) for name in ("first", "second"))


@contextmanager
def busy_service(changes: Iterator[tuple[str, Any]], pause_s: float) -> Iterator[None]:
    """The panel is open, and each of the changes comes by OSC."""
    done = threading.Event()

    def send_changes() -> None:
        client = SimpleUDPClient("127.0.0.1", OSC_PORT)
        for address, value in changes:
            client.send_message(address, value)
            if done.wait(pause_s):
                return

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        browser.new_page().goto(f"http://127.0.0.1:{PANEL_PORT}")
        threading.Thread(target=send_changes).start()
        try:
            time.sleep(5)
            yield
        finally:
            done.set()


def bench_blocks_served() -> None:
    """The empty callback is alone, with no browser running."""
    output, empty = choose_device("output", None), numba.cfunc(PORTAUDIO_SIGNATURE)(only_count)
    options = build_parser().parse_args(["play", f"--block={BLOCK_FRAMES}", *PORTS])
    ratios = []
    for _ in range(ROUNDS):
        stream = open_stream(
            output, RATE_HZ, BLOCK_FRAMES, 2, empty.address, state := CallbackState.zeroed()
        )
        theirs = blocks_a_second(state)
        stream.close()
        with ExitStack() as stack:
            serve(stack, options, session := open_session(stack, options))
            session.send_midi(bytes([0x90, 70, 100]), "bench")
            with busy_service(_PRESETS, 1):
                ratios.append(100 * blocks_a_second(session.audio.live.state) / theirs)
    print(f"blocks served, % of an empty callback's: {spread(ratios, 1)}")


def bench_delay(is_busy: bool) -> None:
    starts_s = 0.2 + NOTE_S * np.arange(NOTES)
    note = ((0.0, bytes([0x90, 70, 100])), (0.04, bytes([0x80, 70, 0])))
    messages = [(start_s + at_s, data) for start_s in starts_s for at_s, data in note]
    options = PORTS if is_busy else ["--no-panel", "--no-osc"]
    with (
        Rig() as rig,
        playing("play", "--preset=plain", *options),
        busy_service(_PRESETS, 1) if is_busy else nullcontext(),
    ):
        sound = rig.perform(messages, starts_s[-1] + 0.3)
    onsets = [np.argmax(abs(sound[round(s * RATE_HZ) :]) > ONSET) for s in starts_s]
    median_ms, worst_ms = np.percentile(onsets, [50, 99]) * 1000 / RATE_HZ
    name = "busy" if is_busy else "bare"
    print(f"MIDI to sound, {name}, ms: median {median_ms:.1f}, 99th percentile {worst_ms:.1f}")


def main() -> None:
    with tempfile.TemporaryDirectory() as config:
        os.environ["RTRUMPET_CONFIG"] = config
        (folder := Path(config, "presets")).mkdir()
        (folder / "plain.toml").write_text(PRESET.format(4))
        (folder / "first.toml").write_text(PRESET.format(5) + REVERB.format(1.5))
        (folder / "second.toml").write_text(PRESET.format(6) + REVERB.format(2))
        with jack_server(BLOCK_FRAMES, is_synchronous=True):
            for is_busy in (False, True):
                bench_delay(is_busy)
        with jack_server(BLOCK_FRAMES, is_synchronous=False):
            # A process keeps to one server, so this gets a process of its own.
            process = multiprocessing.get_context("spawn").Process(target=bench_blocks_served)
            process.start()
            process.join()


if __name__ == "__main__":
    main()
