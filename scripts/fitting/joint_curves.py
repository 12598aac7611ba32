"""Estimate what breath and pitch do around slurs, tongued joints and rests. Write `joints.csv`.

It is analysis by synthesis: the model plays each try, so the curves allow for what its lips and
tube do anyway. The folder holds `phrases` and `playing`, as docs/internals/notes.md lists.
"""

import argparse
import csv
import functools
import itertools
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from rtrumpet import load_preset
from rtrumpet.native.compiler import Floats
from rtrumpet.player.learned.joints import AFTER, AXES, DECAYS_S, SEMITONES, SIZES, TABLE_PATH
from rtrumpet.preset import with_values
from scripts.fitting.phrases import Phrases
from scripts.fitting.recordings import PRESETS, lines_of

_STEADY = dict.fromkeys(("player.wander_cents", "player.attack_variety"), 0)
_TRAIT_WEIGHTS = 1.0, 1.3, 1.0  # Brightness is harder to follow than level and pitch.
# For each curve, this keeps a size that few notes show near its prior. A room blurs a low pitch.
_SIZE_COSTS, _LOW_SIZE_COSTS = (25.0, 3.0), (100.0, 100.0)
_SMALL_ERROR_DB, _PROBE, _STEPS = 0.5, 0.08, 6
_IS_FREE = np.ones(SIZES.shape[1:], bool)
_IS_FREE[SEMITONES, ..., -1] = False  # The slowest decay would put a held note out of tune.
_IS_FREE[SEMITONES, AFTER, AXES["term"].index("rest")] = False  # The attack has its own bend.


@functools.cache
def _phrases(data: Path, shape: str, are_held_out: bool) -> Phrases:
    return Phrases(lines_of(data, shape, are_held_out), shape)


def _with_sizes(shape: str, free_sizes: Floats) -> None:
    SIZES[AXES["shape"].index(shape)] = 0
    SIZES[AXES["shape"].index(shape), _IS_FREE] = free_sizes


def _differences_db(data: Path, shape: str, free_sizes: Floats) -> list[Floats]:
    _with_sizes(shape, free_sizes)
    preset = with_values(load_preset(PRESETS[shape]), _STEADY)
    return _phrases(data, shape, False).differences_db(preset, "file")


def _fit(data: Path, shape: str, prior: Floats) -> Floats:
    differences_db = functools.partial(_differences_db, data, shape)
    first = differences_db(prior)
    points = [x.shape[1] for x in first]
    shares = np.outer(_TRAIT_WEIGHTS, np.repeat(np.divide(1, points), points)).ravel()
    with ProcessPoolExecutor() as pool:
        probed = pool.map(differences_db, prior + _PROBE * np.eye(len(prior)))
        slopes = np.array([(np.hstack(x) - np.hstack(first)).ravel() / _PROBE for x in probed])
    curve_costs = _SIZE_COSTS if shape == "trumpet" else _LOW_SIZE_COSTS
    costs, sizes = np.take(curve_costs, np.nonzero(_IS_FREE)[0]), prior
    for _ in range(_STEPS):  # Reweighting makes least squares find the least mean error.
        missed_db = np.hstack(differences_db(sizes)).ravel()
        weighted = slopes * shares / np.maximum(abs(missed_db), _SMALL_ERROR_DB)
        stiffness = weighted @ slopes.T + np.diag(costs)
        sizes = sizes - np.linalg.solve(stiffness, weighted @ missed_db + costs * (sizes - prior))
    return sizes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="FOLDER")
    parser.add_argument("shapes", nargs="*", default=PRESETS, metavar="INSTRUMENT")
    options = parser.parse_args()
    for shape in options.shapes:
        # The low brass start from the trumpet, whose recordings are drier and are real music.
        prior = SIZES[0, _IS_FREE] * (shape != "trumpet")
        for title, sizes in ("prior", prior), ("fit", _fit(options.data, shape, prior)):
            _with_sizes(shape, sizes)
            for part, are_held_out in ("fitted", False), ("held-out", True):
                phrases = _phrases(options.data, shape, are_held_out)
                print(f"{shape}, {title}, {part}:", phrases.summary(load_preset(PRESETS[shape])))
    names, rows = itertools.product(*AXES.values()), SIZES.round(3).reshape(-1, len(DECAYS_S))
    with TABLE_PATH.open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow([*AXES, *(f"{1000 * x:.0f}_ms" for x in DECAYS_S)])
        table.writerows([*name, *row] for name, row in zip(names, rows, strict=True))


if __name__ == "__main__":
    main()
