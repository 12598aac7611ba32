#!/usr/bin/env python3
"""Which analyser serves `resynth` and `learn` best where the sound changes fast.

`resynth`: the distance of the result from each phrase in short Mel spectra, at attacks and slurs.
`learn`: how well the harmonics that it would learn from give back each note's first 100 ms, and its
error on pitches held out.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly, spectrogram

from rtrumpet import load_preset
from rtrumpet.analysis.harmonics import synthesise
from rtrumpet.cli import main as rtrumpet
from rtrumpet.cli.commands.learn import collect
from rtrumpet.dsp.pitch import mel_spaced_hz
from rtrumpet.files.sound.audio_file import read_audio
from rtrumpet.native.compiler import Floats
from rtrumpet.partials import ANALYSERS
from rtrumpet.timbre.learning import learn
from rtrumpet.timbre.measurement import measure_note
from rtrumpet.timbre.note_finding import find_notes
from scripts.evaluations.partials import is_changing, ratio_db

RATE_HZ, WINDOW, HOP = 16_000, 256, 64
EDGES_HZ = mel_spaced_hz(150, 7000, 21)
RANGE_DB, ATTACK_S, ONSET_DB = 60, 0.1, -30


def mel_powers(sound: Floats, rate_hz: int) -> Floats:
    even = resample_poly(sound, RATE_HZ, rate_hz)
    hz, _, powers = spectrogram(even, RATE_HZ, "hann", WINDOW, WINDOW - HOP, 4 * WINDOW)
    return np.asarray(np.add.reduceat(powers, np.searchsorted(hz, EDGES_HZ))[:-1])


def distances_db(phrase: Path, answer: Path) -> tuple[float, float]:
    """Near the changes and elsewhere, after one gain."""
    sound, rate_hz = read_audio(phrase)
    heard = mel_powers(sound, rate_hz)
    played = mel_powers(*read_audio(answer))[:, : heard.shape[1]]
    floor = heard.max() * 10 ** (-RANGE_DB / 10)
    errors_db = 10 * np.log10((played * heard.sum() / played.sum() + floor) / (heard + floor))
    frames_db = np.sqrt(np.mean(errors_db**2, axis=0))
    centres = (WINDOW // 2 + HOP * np.arange(len(frames_db))) * rate_hz // RATE_HZ
    changes = is_changing(sound, rate_hz)[centres]
    return frames_db[changes].mean(), frames_db[~changes].mean()


def attack_db(path: Path, analyser: str) -> float:
    sound, rate_hz = read_audio(path)
    pitch = find_notes(sound, rate_hz)[0].pitch
    onset = int(np.argmax(abs(sound) > abs(sound).max() * 10 ** (ONSET_DB / 20)))
    sound, attack = sound[: onset + rate_hz // 2], slice(onset, onset + round(ATTACK_S * rate_hz))
    tone = synthesise(measure_note(sound, rate_hz, pitch, analyser).harmonics, len(sound))
    return ratio_db((sound - tone)[attack], sound[attack])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("phrases", type=Path, help="a folder")
    parser.add_argument("notes", type=Path, help="a folder, with one note a file")
    options = parser.parse_args()
    phrases, notes = sorted(options.phrases.iterdir()), sorted(options.notes.iterdir())
    print("| | resynth, changes | elsewhere | learn, attack | held out | CPU, s |")
    for analyser in ANALYSERS:
        began_s = time.process_time()
        with tempfile.TemporaryDirectory() as folder:
            rtrumpet(["resynth", *map(str, phrases), "-o", folder, "--analyser", analyser])
            answers = [distances_db(path, Path(folder, f"{path.stem}.wav")) for path in phrases]
        learned = learn(collect(options.notes, analyser), load_preset().timbre)
        spent_s, attacks_db = time.process_time() - began_s, [attack_db(x, analyser) for x in notes]
        figures = [*np.mean(answers, axis=0), np.mean(attacks_db), np.mean(learned.held_out_db)]
        cells = " | ".join(f"{figure:.2f}" for figure in figures)
        print(f"| `{analyser}` | {cells} | {spent_s:.0f} |", flush=True)


if __name__ == "__main__":
    main()
