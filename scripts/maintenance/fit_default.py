#!/usr/bin/env python3
"""Fit the factory trumpet again. Run it in the environment, with one folder for each player."""

import argparse
import logging
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtrumpet.cli.commands.learn import collect
from rtrumpet.files.presets.loading import save_learned_preset
from rtrumpet.model.timbre import Timbre
from rtrumpet.timbre.dynamics import with_dynamics
from rtrumpet.timbre.fitting import fit
from rtrumpet.timbre.learning import errors_db, held_out_errors_db

CREDIT = (
    "Fitted to trumpet notes from the University of Iowa Electronic Music Studios "
    "(Lawrence Fritts; free for any use) and from VSCO 2 CE (Versilian Studios; CC0)."
)
FACTORY_FILE = Path(__file__).resolve().parents[2] / "presets" / "timbres" / "trumpet.toml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("players", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("-o", "--output", type=Path, default=FACTORY_FILE)
    parser.add_argument("--credit", default=CREDIT, help="whose recordings they are")
    options = parser.parse_args()
    logging.basicConfig(format="%(message)s")

    players = [collect(folder, "harmonic").notes for folder in options.players]
    fewest = min(map(len, players))
    # One player's mf is another's ff, so the sound places every note. Each player counts alike.
    notes = with_dynamics(
        [
            replace(note, dynamic=math.nan, weight=fewest / len(own))
            for own in players
            for note in own
        ]
    )
    timbre = fit(notes, Timbre.plain())
    save_learned_preset(options.output, "Learned trumpet", replace(timbre, credit=options.credit))

    errors = np.array([errors_db(timbre, notes), held_out_errors_db(notes, Timbre.plain())])
    by_player = np.split(errors, np.cumsum([len(own) for own in players])[:-1], axis=1)
    for folder, own in zip(options.players, by_player, strict=True):
        fitted_db, held_out_db = own.mean(axis=1)
        print(
            f"{folder.name}: {own.shape[1]} notes, {fitted_db:.2f} dB, held out {held_out_db:.2f}"
        )


if __name__ == "__main__":
    main()
