"""CPU time and memory of reading each kind of file, at a usual size and at ten times that."""

import subprocess
import tempfile
import time
import tracemalloc
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from os import times
from pathlib import Path

import numpy as np
import soundfile

from rtrumpet import Gesture, load_preset
from rtrumpet.files import partials_file
from rtrumpet.files.gestures.formats import read_performance, write_gestures
from rtrumpet.files.midi.writer import write_midi
from rtrumpet.files.performance import TimedMidi
from rtrumpet.files.sound.audio_file import Recording
from rtrumpet.files.sound.ffmpeg import find_ffmpeg
from rtrumpet.partials.tracks import new_points
from rtrumpet.service.osc.packets import read_message, split_bundles

RATE_HZ = 48_000
Work = Callable[[], object]


def play(path: Path) -> Work:
    return lambda: deque(read_performance(path).events, 0)


def midi(path: Path, seconds: int) -> Work:
    def events() -> Iterator[TimedMidi]:
        for step in range(250 * seconds):
            yield TimedMidi(step / 250, bytes([0xB0, 2, 40 + step % 60]))
            if step % 50 in (0, 45):
                yield TimedMidi(step / 250, bytes([0x90, 60, 0 if step % 50 else 90]))

    write_midi(path, events())
    return play(path)


def gestures(path: Path, seconds: int) -> Work:
    write_gestures(path, (Gesture(k / 250, 900 + k % 99, 300, 1.5) for k in range(250 * seconds)))
    return play(path)


def sound(path: Path, seconds: int) -> Work:
    second = np.random.default_rng(0).normal(0, 0.1, (RATE_HZ, 2))
    written = path.with_suffix(".wav") if path.suffix == ".m4a" else path
    with soundfile.SoundFile(written, "w", RATE_HZ, 2) as file:
        for _ in range(seconds):
            file.write(second)
    if written != path:
        command = ["ffmpeg", "-v", "error", "-y", "-i", str(written), "-c:a", "alac", str(path)]
        subprocess.run(command, check=True)
    return lambda: deque(Recording(path).blocks(), 0)


def partials(path: Path, seconds: int) -> Work:
    times_s, tracks = np.arange(200 * seconds)[:, None] / 200, np.arange(25)
    points = new_points(times_s, tracks, 200 * (tracks + 1), 0.01, 0)
    partials_file.write_sdif(path, points, RATE_HZ, seconds)
    return lambda: partials_file.read_sdif(path)


def preset(path: Path, lines: int) -> Work:
    def edit_and_load() -> None:  # a new text each time, or it would come from the cache
        path.write_text(f"# {time.time_ns()}\n" + "# a remark of a usual length\n" * lines)
        load_preset(path)

    return edit_and_load


def osc(_: Path, messages: int) -> Work:
    packet = b"#bundle\0" + bytes(8) + messages * b"\0\0\0\x1c/rtrumpet/breath\0\0\0\0,f\0\0?\0\0\0"
    return lambda: list(map(read_message, split_bundles(packet)))


CASES: list[tuple[str, Callable[[Path, int], Work], int, str]] = [
    ("breath.mid", midi, 360, "s"),
    *((f"gestures.{suffix}", gestures, 30, "s") for suffix in ("csv", "sdif", "gest")),
    *((f"sound.{suffix}", sound, 30, "s") for suffix in ("wav", "flac", "mp3")),
    *([("sound.m4a", sound, 30, "s")] if find_ffmpeg() else []),
    ("partials.sdif", partials, 10, "s"),
    ("preset.toml", preset, 5000, "lines"),
    ("OSC bundle", osc, 200, "messages"),
]


def cpu_s() -> float:
    return time.process_time() + times().children_user + times().children_system


def measure(make: Callable[[], Work]) -> tuple[float, float]:
    """The best CPU seconds of three runs, and the peak megabytes of Python and numpy."""
    work, costs_s = make(), []
    for _ in range(3):
        start_s = cpu_s()
        work()
        costs_s.append(cpu_s() - start_s)
    tracemalloc.start()
    work()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(costs_s), peak_bytes / 1e6


def main() -> None:
    print(
        "| File | Size | CPU ms | At ten times | Ratio | MB | At ten times |\n" + "|---" * 7 + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, make, size, unit in CASES:
            (short_s, short_mb), (long_s, long_mb) = (
                measure(partial(make, Path(folder, name), factor * size)) for factor in (1, 10)
            )
            print(
                f"| {name} | {size} {unit} | {1000 * short_s:.0f} | {1000 * long_s:.0f} "
                f"| {long_s / short_s:.1f} | {short_mb:.1f} | {long_mb:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
