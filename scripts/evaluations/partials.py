#!/usr/bin/env python3
"""The four analysers beside sms-tools and Loris, each with 25 partials at a time.

Each argument is a sound file or a folder of them, and gets a column of mean residuals. The other
columns are of the first. A peer is shown at the best of three windows for each column.
"""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import loristrck
import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import butter, sosfiltfilt

from rtrumpet.files.sound.audio_file import read_audio
from rtrumpet.native.compiler import Floats
from rtrumpet.partials.methods import analyse
from rtrumpet.partials.rough_pitch import HOP_S, find_rough_pitch
from rtrumpet.partials.synthesis import synthesise

PARTIALS = 25
RUMBLE_HZ = 100
CHANGE_S, CHANGE_DB, CHANGE_SEMITONES = 0.03, 6.0, 0.7
LORIS_WIDTHS = (1.5, 2.0, 3.0)  # of the main lobe, in lowest fundamentals


class Answer(NamedTuple):
    tone: Floats
    values: int  # a frequency, an amplitude and a phase for each point
    spent_s: float


Analyser = Callable[[Floats, int], list[Answer]]  # one answer for each window


def ours(method: str, sound: Floats, rate_hz: int, **options: Any) -> list[Answer]:
    samples, started_s = sound.astype(np.float32), time.process_time()
    tracks = analyse(
        method, samples, rate_hz, find_rough_pitch(samples, rate_hz), PARTIALS, **options
    )
    spent_s = time.process_time() - started_s
    return [Answer(synthesise(tracks, rate_hz, len(sound)).astype(float), 3 * len(tracks), spent_s)]


def _strongest(partials: list[Floats], duration_s: float) -> list[Floats]:
    """Loris has no limit of its own: take whole partials by energy, while there is room."""
    alive, kept = np.zeros(int(duration_s / HOP_S) + 2, int), []
    for rows in sorted(partials, key=lambda rows: -np.sum(rows[:, 2] ** 2)):
        span = alive[int(rows[0, 0] / HOP_S) : int(rows[-1, 0] / HOP_S) + 1]
        if span.max(initial=0) < PARTIALS:
            span += 1
            kept.append(rows * [1, 1, 1, 1, 0])  # its noise cannot cancel the recording's
    return kept


def loris(sound: Floats, rate_hz: int) -> list[Answer]:
    rough_pitch, answers = find_rough_pitch(sound.astype(np.float32), rate_hz), []
    lowest_hz = np.percentile(rough_pitch.pitches_hz[rough_pitch.is_clear], 10)
    for width in LORIS_WIDTHS:
        started_s = time.process_time()
        found = loristrck.analyze(sound, rate_hz, 0.7 * lowest_hz, width * lowest_hz)
        spent_s, kept = time.process_time() - started_s, _strongest(found, len(sound) / rate_hz)
        tone = np.pad(loristrck.synthesize(kept, rate_hz, start=0), (0, len(sound)))[: len(sound)]
        answers.append(Answer(tone, 3 * sum(map(len, kept)), spent_s))
    return answers


def sms(python: str, sound: Floats, rate_hz: int) -> list[Answer]:
    with tempfile.TemporaryDirectory() as folder:
        given, results = Path(folder, "sound.npy"), Path(folder, "results.npz")
        np.save(given, sound)
        peer = Path(__file__).with_name("sms_peer.py")
        subprocess.run([python, peer, given, str(rate_hz), str(PARTIALS), results], check=True)
        with np.load(results) as found:
            return list(map(Answer, found["tones"], found["values"], found["spent_s"]))


def is_changing(sound: Floats, rate_hz: int) -> Any:
    """The samples near an attack or a slur: where the level or the pitch moves quickly."""
    rough_pitch, lag = find_rough_pitch(sound.astype(np.float32), rate_hz), round(CHANGE_S / HOP_S)
    times_s = np.arange(len(rough_pitch.pitches_hz)) * HOP_S
    powers = np.take(
        uniform_filter1d(sound**2, rate_hz // 100), (times_s * rate_hz).astype(int), mode="clip"
    )
    levels_db = 10 * np.log10(np.maximum(powers, 1e-3 * powers.max()))
    pitches = 12 * np.log2(rough_pitch.pitches_hz)
    is_moving = (levels_db[lag:] - levels_db[:-lag] > CHANGE_DB) | (
        abs(pitches[lag:] - pitches[:-lag]) > CHANGE_SEMITONES
    )
    is_near = maximum_filter1d(np.pad(is_moving, lag // 2), lag)
    return is_near[rough_pitch.frames_at(np.arange(len(sound)) / rate_hz)]


def ratio_db(residual: Floats, sound: Floats) -> float:
    return float(10 * np.log10(np.sum(residual**2) / np.sum(sound**2)))


def figures(analyser: Analyser, sound: Floats, rate_hz: int) -> list[list[float]]:
    """[window, figure]: residuals whole, without rumble and in changes; values; time."""
    high_pass = partial(sosfiltfilt, butter(4, RUMBLE_HZ, "high", fs=rate_hz, output="sos"))
    changes, clean, duration_s = is_changing(sound, rate_hz), high_pass(sound), len(sound) / rate_hz
    return [
        [
            ratio_db(sound - tone, sound),
            ratio_db(left := high_pass(sound - tone), clean),
            ratio_db(left[changes], clean[changes]),
            values / duration_s,
            spent_s / duration_s,
        ]
        for tone, values, spent_s in analyser(sound, rate_hz)
    ]


def table_row(analyser: Analyser, sets: list[list[tuple[Floats, int]]]) -> str:
    analyser(sets[0][0][0][: sets[0][0][1]], sets[0][0][1])  # compile it
    means = [np.mean([figures(analyser, *clip) for clip in clips], axis=0) for clips in sets]
    best = [mean[np.argmin(mean[:, 0])] for mean in means]
    _, clean_db, changes_db, values, load = best[0]
    levels = " | ".join(f"{x:.1f}" for x in [*(row[0] for row in best), clean_db, changes_db])
    return f"{levels} | {round(values, -2):,.0f} | {1 / load:.3g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", type=Path)
    parser.add_argument("--sms-python", help="a Python that has sms-tools")
    parser.add_argument("--only", default="", help="the rows whose names have this in them")
    options = parser.parse_args()
    sets = [
        list(map(read_audio, sorted(path.iterdir()) if path.is_dir() else [path]))
        for path in options.sets
    ]
    analysers: dict[str, Analyser] = {
        **{f"`{name}`": partial(ours, name) for name in ("harmonic", "spline", "chirp")},
        "`chirp`, HMM": partial(ours, "chirp", tracker="hmm"),
        "`stft`": partial(ours, "stft"),
        "Loris": loris,
    }
    if options.sms_python:
        analysers["sms-tools"] = partial(sms, options.sms_python)
    names = " | ".join(path.stem for path in options.sets)
    print(f"| | {names} | Above {RUMBLE_HZ} Hz | Changes | Values a second | Times real time |")
    for name, analyser in analysers.items():
        if options.only in name:
            print(f"| {name} | {table_row(analyser, sets)} |", flush=True)


if __name__ == "__main__":
    main()
