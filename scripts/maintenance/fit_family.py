#!/usr/bin/env python3
"""Fit the factory's trombone, horn and tuba again, from a folder with a folder for each."""

import argparse
import logging
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtrumpet import load_preset
from rtrumpet.cli.commands.learn import collect
from rtrumpet.files.presets.folders import FACTORY
from rtrumpet.files.presets.loading import save_learned_preset
from rtrumpet.model.timbre import MOST_PARTIALS, USUAL_PARTIALS
from rtrumpet.model.timbre_axes import DYNAMIC
from rtrumpet.timbre.dynamics import with_dynamics
from rtrumpet.timbre.fitting import fit
from rtrumpet.timbre.learning import errors_db, held_out_errors_db

CREDIT = "Fitted to {name} notes from the Philharmonia Orchestra's sound samples, on top of: "


class Instrument(NamedTuple):
    semitones_down: int  # from the trumpet
    partials: int
    # Where the recorded pp, mf and ff go, chosen on held-out pitches. Players go beyond them, and
    # breath seldom reaches the ends of its range.
    dynamics: tuple[int, int, int]


INSTRUMENTS = {
    "trombone": Instrument(14, MOST_PARTIALS, (20, 78, 122)),
    "horn": Instrument(14, MOST_PARTIALS, (25, 60, 107)),
    "tuba": Instrument(24, USUAL_PARTIALS, (30, 64, 108)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    logging.basicConfig(format="%(message)s")

    for name, (semitones_down, partials, dynamics) in INSTRUMENTS.items():
        notes = [
            replace(note, dynamic=float(np.interp(note.dynamic, DYNAMIC.knots, dynamics)))
            for note in with_dynamics(collect(options.recordings / name, "harmonic").notes)
        ]
        prior = load_preset().timbre.lowered(semitones_down, partials)
        timbre = replace(fit(notes, prior), credit=CREDIT.format(name=name) + prior.credit)
        path = FACTORY / "timbres" / f"{name}.toml"
        save_learned_preset(path, f"Learned {name}", timbre, extends=name)
        fitted_db, held_out_db = errors_db(timbre, notes), held_out_errors_db(notes, prior)
        print(f"{name}: {fitted_db.mean():.2f} dB, held out {held_out_db.mean():.2f}")


if __name__ == "__main__":
    main()
