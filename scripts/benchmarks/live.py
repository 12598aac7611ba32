"""Benchmarks on a JACK server: blocks served, the delay from MIDI to sound, and starting."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import numba
import numpy as np

from rtrumpet.devices.audio.discovery import choose_device
from rtrumpet.devices.audio.stream import open_stream
from rtrumpet.files.presets.loading import load_controller_map, load_preset
from rtrumpet.live.callback import PORTAUDIO_SIGNATURE, CallbackState
from rtrumpet.live.trumpet import LiveTrumpet
from scripts.benchmarks.peers import MissingPeerError, fluidsynth
from scripts.benchmarks.tools import ROUNDS, blocks_a_second, only_count, playing, spread
from scripts.support.jack_rig import RATE_HZ, Rig

SMALL_BLOCK_FRAMES = 32
NOTES = 40
NOTE_STEPS_S = {"at the start of a block": 0.5, "anywhere in a block": 0.5003}
FIRST_SOUND = 1e-5


@contextmanager
def busy_python_thread() -> Iterator[None]:
    done = threading.Event()

    def spin() -> None:
        while not done.is_set():
            sum(range(1000))

    thread = threading.Thread(target=spin)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def blocks_under_load(state: CallbackState) -> float:
    with busy_python_thread():
        return blocks_a_second(state)


def bench_blocks_served() -> None:
    output, empty = choose_device("output", None), numba.cfunc(PORTAUDIO_SIGNATURE)(only_count)
    ratios, loads = [], []
    for _ in range(ROUNDS):
        state = CallbackState.zeroed()
        stream = open_stream(output, RATE_HZ, SMALL_BLOCK_FRAMES, 2, empty.address, state)
        theirs = blocks_under_load(state)
        stream.close()
        with LiveTrumpet(
            load_preset(), load_controller_map(), output, None, SMALL_BLOCK_FRAMES
        ) as live:
            live.input.send_midi(bytes([0x90, 70, 100]))
            ratios.append(100 * blocks_under_load(live.state) / theirs)
            loads.append(100 * live.status().load)
    print(f"blocks served at {SMALL_BLOCK_FRAMES}, % of an empty callback's: {spread(ratios, 1)}")
    print(f"load of the audio thread, %: {spread(loads, 2)}")


def _delays_frames(rig: Rig, step_s: float) -> list[float]:
    starts_s = 0.2 + step_s * np.arange(NOTES)
    # All sound off, so that no release runs into the next note.
    note = ((0.0, bytes([0x90, 70, 100])), (0.06, bytes([0xB0, 120, 0])))
    timed = [(start_s + at_s, data) for start_s in starts_s for at_s, data in note]
    sound = rig.perform([(0.0, bytes([0xC0, 56])), *timed], step_s * (NOTES + 1))
    # One that plays a message from the start of its block sounds before the message's own frame.
    lead = 2 * rig.recorder.blocksize
    firsts = (round(start_s * RATE_HZ) - lead for start_s in starts_s)
    return [float(np.argmax(abs(sound[first:]) > FIRST_SOUND)) - lead for first in firsts]


def bench_delay() -> None:
    with Rig() as rig:
        instruments: dict[str, AbstractContextManager[object]]
        instruments = {"rtrumpet": playing("play"), "FluidSynth": fluidsynth(rig)}
        for name, instrument in instruments.items():
            try:
                with instrument:
                    for place, step_s in NOTE_STEPS_S.items():
                        delays = spread(_delays_frames(rig, step_s), 0)
                        print(f"MIDI {place} to first sound, frames, {name}: {delays}")
            except MissingPeerError as error:
                print(error)
