"""Compare the player with recordings, and with --fit find the constants of its rules again.

The folder holds `notes`, `articulations`, `phrases` and `other`, as docs/internals/notes.md lists.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

from rtrumpet import Preset, load_preset
from scripts.fitting.joints import Joints
from scripts.fitting.phrases import Phrases
from scripts.fitting.picture import draw
from scripts.fitting.recordings import FURTHER_LINES, found_in, lines_of
from scripts.fitting.single_notes import SingleNotes
from scripts.fitting.traits import Bounds, constant, fit, misfit

# Where a bound is reached, it is one that keeps the instrument quick and in tune.
_LIFE: Bounds = {
    "radiation.brassiness": (0.3, 2),
    "lips.noise": (0.02, 0.06),
    "Habits.sway": (0.005, 0.04),
    "Habits.drift_cents": (1, 4.5),
    "Habits.fade_bow": (0, 1),
    "Habits.lift_cents": (0, 80),
    "Endings.open": (0.3, 0.7),
    "Endings.open_share_of_fade": (0.2, 0.6),
}
_FLUTTER: Bounds = {
    "Habits.flutter_hz": (20, 35),
    "Habits.flutter_contact": (0.1, 0.49),
}
_STAGES = {"life": _LIFE, "flutter": _FLUTTER}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="FOLDER")
    parser.add_argument("--fit", nargs="+", choices=_STAGES, default=[], help="these, in turn")
    parser.add_argument("--picture", type=Path, help="draw real and modelled joints to this file")
    options = parser.parse_args()
    data, preset = options.data, load_preset()
    notes, joints = SingleNotes(data / "notes"), Joints(data / "articulations")
    costs: dict[str, Callable[[Preset], float]] = {
        "life": lambda x: misfit(notes.life(x)),
        "flutter": lambda x: misfit(joints.traits(x)),
    }
    for stage in options.fit:
        preset = fit(preset, _STAGES[stage], costs[stage])
        print(*(f"{x} = {constant(preset, x):g}" for x in _STAGES[stage]), sep="\n", flush=True)

    print(f"{'':48}{'real':>8}{'ours':>8}{'spread':>8}")
    for trait in notes.attack(preset) + notes.life(preset) + joints.traits(preset):
        print(f"{trait.name:48}{trait.real:8.1f}{trait.ours:8.1f}{trait.tolerance:8.1f}")
    for title, paths in {
        "fitted": lines_of(data, "trumpet", are_held_out=False),
        "held-out": lines_of(data, "trumpet", are_held_out=True),
        "further": found_in(data, [FURTHER_LINES]),
    }.items():
        phrases = Phrases(paths)
        for way in ("breath", "keys", "file"):
            print(f"{title} phrases, {way}:", phrases.summary(preset, way))
    if options.picture:
        draw(options.picture, joints, preset)


main()
