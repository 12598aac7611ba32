"""Benchmarks of the sound itself: a voice, a section, a render and the callback."""

import itertools
import math
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtrumpet import Preset, Trumpet, load_preset
from rtrumpet.engine.events import QUEUE_EVENTS
from rtrumpet.files.midi.writer import write_midi
from rtrumpet.files.performance import TimedMidi
from rtrumpet.files.presets.loading import load_controller_map
from rtrumpet.midi.generators.demo_tune import demo_messages
from rtrumpet.model.gesture import MODEL_RATE_HZ
from rtrumpet.native.compiler import Floats, as_table, kernel_as_written
from rtrumpet.prepared.writer import prepared
from scripts.benchmarks.peers import (
    MissingPeerError,
    Player,
    faust_brass,
    fluidsynth_command,
    stk_brass,
)
from scripts.benchmarks.tools import BLOCK_FRAMES, COMMAND, ROUNDS, peak_memory_mb, ratios, spread
from scripts.support.callback_driver import CallbackDriver
from scripts.support.jack_rig import RATE_HZ

SHORT_ROUNDS, ROUND_FRAMES = 41, 2 * RATE_HZ
SHORT_REPEATS, LONG_REPEATS = 2, 46  # of the demo
CHANGE_S, SILENCE_S = 1.0, 3.0
_TRUMPET_PROGRAM = bytes([0xC0, 56])


def nanoseconds(play: Callable[[int], object], frames: int = ROUND_FRAMES) -> float:
    began_s = time.perf_counter()
    play(frames)
    return 1e9 * (time.perf_counter() - began_s) / frames


def with_voices(count: int) -> Preset:
    preset = load_preset()
    return replace(preset, section=replace(preset.section, voices=count))


def holding(count: int, voices: int) -> Trumpet:
    trumpet = Trumpet(with_voices(voices))
    for number in range(count):
        trumpet.send_midi([0x90, 70 - count // 2 + number, 100])
    trumpet.process(RATE_HZ)
    return trumpet


@kernel_as_written
def _bare_chain(samples: int, value: float) -> float:
    """Only what one lip step must wait for: a square root and four multiply-adds."""
    for _ in range(samples):
        value = math.sqrt(0.1 + value * (0.2 + value * (0.1 + value * (0.2 + value * 0.1))))
    return value


def peers() -> dict[str, Player]:
    found = {}
    for name, make in {"STK": stk_brass, "Faust": faust_brass}.items():
        try:
            found[name] = make()
            found[name](4 * RATE_HZ)
        except MissingPeerError as error:
            print(error)
    return found


def bench_voices(theirs: dict[str, Player]) -> None:
    ours = {
        "one voice": (holding(1, 1).process_stereo, 1),
        "eight voices, each": (holding(8, 8).process_stereo, 8),
        "sixteen voices, each": (holding(16, 16).process_stereo, 16),
        "one voice of sixteen": (holding(1, 16).process_stereo, 1),
        "sixteen in silence": (holding(0, 16).process_stereo, 1),
    }
    times: dict[str, list[float]] = {name: [] for name in (*theirs, *ours, "chain")}
    for _ in range(SHORT_ROUNDS):
        for name, play in theirs.items():
            times[name].append(nanoseconds(play))
        for name, (play, count) in ours.items():
            times[name].append(nanoseconds(play, ROUND_FRAMES // count) / count)
        chain = nanoseconds(lambda frames: _bare_chain(frames * MODEL_RATE_HZ // RATE_HZ, 0.5))
        times["chain"].append(chain)
    for name, values in times.items():
        others = (f"; {ratios(values, times[x])} x {x}" for x in theirs if name in list(ours)[:3])
        print(f"{name}, ns a frame: {spread(values[1:], 1)}{''.join(others)}")


def _write_tune(path: Path, repeats: int) -> float:
    messages = [(0.0, _TRUMPET_PROGRAM), *demo_messages()]
    length_s = messages[-1][0] + 0.1
    events = (TimedMidi(n * length_s + t, data) for n in range(repeats) for t, data in messages)
    write_midi(path, events)
    return repeats * length_s


def bench_render(theirs: dict[str, Player]) -> None:
    times: dict[str, list[float]] = {name: [] for name in ("render", *theirs)}
    with tempfile.TemporaryDirectory() as folder:
        tunes = {Path(folder, f"{n}.mid"): n for n in (SHORT_REPEATS, LONG_REPEATS)}
        short_s, long_s = (_write_tune(*tune) for tune in tunes.items())
        for _ in range(ROUNDS):
            spent_s, peaks_mb = [], []
            for tune in tunes:
                began_s = time.perf_counter()
                peaks_mb.append(peak_memory_mb([*COMMAND, "render", str(tune), "-o", folder]))
                spent_s.append(time.perf_counter() - began_s)
            times["render"].append(1e9 * (spent_s[1] - spent_s[0]) / (long_s - short_s) / RATE_HZ)
            for name, play in theirs.items():
                times[name].append(float(np.median([nanoseconds(play) for _ in range(50)])))
    ours = times["render"]
    others = "".join(f"; {ratios(ours, times[x])} x {x}" for x in theirs if "STK" in x)
    print(f"render, ns a further frame: {spread(ours, 1)}{others}")
    print(f"render of {short_s / 60:.0f} and {long_s / 60:.0f} minutes, MB: {peaks_mb}")


def _costs_s(command: list[str]) -> Floats:
    """On the clock, and on all processors together."""

    def so_far_s() -> Floats:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([time.perf_counter(), usage.ru_utime + usage.ru_stime])

    before_s = so_far_s()
    subprocess.run(command, check=True, capture_output=True)
    return so_far_s() - before_s


def bench_room() -> None:
    """The same file becomes 24-bit stereo: ours in its hall, and FluidSynth's with its reverb."""
    with tempfile.TemporaryDirectory() as folder:
        tunes = {f"{folder}/{n}.mid": n for n in (SHORT_REPEATS, LONG_REPEATS)}
        short_s, long_s = (_write_tune(Path(tune), n) for tune, n in tunes.items())
        sound = f"{folder}/sound.wav"
        try:
            theirs = fluidsynth_command(f"-n -i -R 1 -O s24 -F {sound}")
        except MissingPeerError as error:
            print(error)
            return
        commands = [*COMMAND, "render", "--room", "hall", "-o", sound], theirs
        rounds = [[_costs_s([*x, tune]) for x in commands for tune in tunes] for _ in range(ROUNDS)]
    further_ns = 1e9 * np.diff(rounds, axis=1)[:, ::2].T / (long_s - short_s) / RATE_HZ
    for name, (our_ns, their_ns) in zip(("clock", "processor"), further_ns.tolist(), strict=True):
        beside = f"FluidSynth {spread(their_ns, 1)}, ratio {ratios(our_ns, their_ns)}"
        print(f"with a room, {name} ns a further frame: {spread(our_ns, 1)}; {beside}")


def bench_callback(unison: int) -> None:
    """The demo and then silence, in real time, with another preset each second."""
    presets = [load_preset(name) for name in ("default", "harmon-mute", "flugelhorn")]
    presets = [replace(x, section=replace(x.section, unison=unison)) for x in presets]
    mapping, block_s = load_controller_map(), BLOCK_FRAMES / RATE_HZ
    driver, block = CallbackDriver(presets[0]), np.empty((BLOCK_FRAMES, 2), np.float32)
    files = itertools.cycle([prepared(preset, mapping) for preset in presets])
    np.frombuffer(as_table(driver.state), np.uint8)[:] += 0  # touches every page, as playing does
    messages, busy_s = demo_messages()[::-1], [0.0]
    for number in range(round((messages[0][0] + SILENCE_S) / block_s)):
        while messages and messages[-1][0] <= number * block_s:
            driver.input.send_midi(messages.pop()[1], number * block_s)
        if number % round(CHANGE_S / block_s) == 0:
            driver.input.change(next(files), "the next preset")
        driver.input.flush()
        time.sleep(block_s)
        driver.serve(block)
        busy_s.append(float(driver.state.busy_s))
    shares = np.percentile(100 * np.diff(busy_s) / block_s, [50, 99.9, 100])
    print(
        f"callback, {unison} playing, % of {BLOCK_FRAMES} frames: median {shares[0]:.2f}, "
        f"99.9th percentile {shares[1]:.1f}, worst {shares[2]:.1f}"
    )


def bench_flood(voices: int) -> None:
    """The queue is kept full of each kind of message in turn, with every player sounding."""
    keys = [(channel, note) for note in range(128) for channel in range(16)]
    floods = {
        "breath": [bytes([0xB0, 2, 40 + n % 50]) for n in range(QUEUE_EVENTS)],
        "keys": [bytes([0x90 | channel, note, 90]) for channel, note in keys],
        "releases": [bytes([0x80 | channel, 0, 0]) for channel, _ in keys],
        "controller resets": [bytes([0xB0 | channel, 121, 0]) for channel, _ in keys],
        "system resets": [b"\xff", b"\x90\x46\x5a"] * (QUEUE_EVENTS // 2),
    }
    preset, block = load_preset(), np.empty((BLOCK_FRAMES, 2), np.float32)
    driver = CallbackDriver(replace(preset, section=replace(preset.section, voices=voices)))
    np.frombuffer(as_table(driver.state), np.uint8)[:] += 0
    for note in range(60, 60 + voices):
        driver.input.send_midi(bytes([0x90, note, 90]))
    shares = {}
    for name, messages in floods.items():
        for message in messages * 8:
            driver.input.send_midi(message)
        busy_s = [float(driver.state.busy_s)]
        while driver.input.flush() is not None:
            driver.serve(block)
            busy_s.append(float(driver.state.busy_s))
        shares[name] = np.percentile(100 * np.diff(busy_s) * RATE_HZ / BLOCK_FRAMES, 95)
    figures = ", ".join(f"{name} {share:.1f}" for name, share in shares.items())
    print(f"flood on {voices} parts, % of {BLOCK_FRAMES} frames at the 95th percentile: {figures}")
