#!/usr/bin/env python3
"""Learn from every other pitch of one player, and test playing and transforming on the rest.

Run it in the environment. The folder holds one note a file, with its dynamic in the name.
"""

import argparse
import itertools
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtrumpet import Trumpet, load_preset
from rtrumpet.cli.commands.learn import collect
from rtrumpet.files.sound.audio_file import read_audio
from rtrumpet.model.timbre import Timbre
from rtrumpet.native.compiler import Floats
from rtrumpet.partials import ANALYSERS
from rtrumpet.timbre.dynamics import with_dynamics
from rtrumpet.timbre.fitting import fit
from rtrumpet.timbre.learning import TrainingSet, learn
from rtrumpet.timbre.measurement import measure_note
from rtrumpet.timbre.note import Note, distance_db
from rtrumpet.timbre.transform import Transformation, transform

VELOCITIES = (12, 36, 64, 92, 120)


def error_db(sound: Floats, rate_hz: int, target: Note) -> float:
    heard = measure_note(sound, rate_hz, target.pitch)
    return float(distance_db(heard.sustain_db, target.sustain_db, target.pitch))


def playing_error_db(trumpet: Trumpet, target: Note) -> float:
    """At the nearest of five dynamics."""
    errors = []
    for velocity in VELOCITIES:
        trumpet.reset()
        trumpet.send_midi([0x90, round(target.pitch), velocity])
        sound = trumpet.process(trumpet.rate_hz // 2).astype(float)
        errors.append(error_db(sound, trumpet.rate_hz, target))
    return min(errors)


def evaluate(folder: Path, notes: list[Note], prior: Timbre) -> str:
    pitches = sorted({round(note.pitch) for note in notes})
    playing, transformed, gain_only = [], [], []
    for half in (pitches[::2], pitches[1::2]):
        timbre = learn(TrainingSet([n for n in notes if round(n.pitch) in half]), prior).timbre
        unheard = [note for note in notes if round(note.pitch) not in half]
        trumpet = Trumpet(replace(load_preset(), timbre=timbre))
        playing += [playing_error_db(trumpet, note) for note in unheard]
        for source, target in itertools.permutations(unheard, 2):
            if abs(source.pitch - target.pitch) < 0.5 and source.dynamic != target.dynamic:
                sound, rate_hz = read_audio(next(folder.glob(f"{source.source}.*")))
                changed = transform(
                    sound, rate_hz, Transformation(timbre, source.dynamic, target.dynamic)
                )
                transformed.append(error_db(changed, rate_hz, target))
                gain_only.append(error_db(sound, rate_hz, target))
    return (
        f"plays {len(playing)} notes within {np.mean(playing):.2f} dB; {len(transformed)} changes "
        f"within {np.mean(transformed):.2f} dB, by gain alone {np.mean(gain_only):.2f} dB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("player", type=Path)
    parser.add_argument(
        "other", type=Path, help="another player, to start from an unrelated timbre"
    )
    parser.add_argument("--analyser", choices=ANALYSERS, default="chirp")
    options = parser.parse_args()
    notes = collect(options.player, options.analyser).notes
    other_notes = collect(options.other, options.analyser).notes
    others = with_dynamics([replace(n, dynamic=math.nan) for n in other_notes])
    print("from the factory trumpet:", evaluate(options.player, notes, load_preset().timbre))
    print("from the other player:", evaluate(options.player, notes, fit(others, Timbre.plain())))


if __name__ == "__main__":
    main()
