"""Compare the player with recordings, and with --fit find its constants again.

The folder holds `notes`, `articulations`, `phrases` and `other`, as docs/internals/notes.md lists.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rtrumpet import Preset, load_preset
from scripts.fitting.joints import Joints
from scripts.fitting.phrases import Phrases
from scripts.fitting.picture import draw
from scripts.fitting.playing import Way
from scripts.fitting.single_notes import SingleNotes
from scripts.fitting.traits import Bounds, constant, fit, misfit

# Where a bound is reached, it is one that keeps the instrument quick and in tune, its attack
# as slow as that of single notes, or a loud note clear of the limiter.
_ATTACK: Bounds = {
    "player.scoop_cents": (20, 75),  # other players than these two start less flat
    "Habits.scoop_s": (0.015, 0.048),
    "Habits.scoop_spread": (0.2, 1),
    "Habits.blip_cents": (45, 160),
    "Habits.blip_hz": (80, 200),
    "Habits.blip_s": (0.02, 0.07),
    "Habits.slack_cents": (0, 90),
    "Habits.centring_s": (0.15, 0.4),
    "Habits.accent": (0, 0.07),
    "Habits.accent_s": (0.02, 0.1),
    "Habits.accent_spread": (0.15, 0.3),
}
_LIFE: Bounds = {
    "radiation.brassiness": (0.3, 2),
    "lips.noise": (0.02, 0.06),
    "Habits.sway": (0.005, 0.04),
    "Habits.drift_cents": (1, 4.5),
    "Habits.fade_bow": (0, 1),
    "Habits.lift_cents": (0, 80),
    "Shapes.ending": (0.3, 0.7),
    "Shapes.ending_share_of_fade": (0.2, 0.6),
}
_JOINTS: Bounds = {
    "Habits.slur_ease": (0, 0.3),
    "Habits.slur_ease_spread": (0.2, 0.8),
    "Habits.slur_ease_s": (0.008, 0.06),
    "Habits.flutter_hz": (20, 35),
    "Habits.flutter_contact": (0.1, 0.49),
    "Shapes.short_accent": (0, 0.2),
    "Shapes.early_ease": (0, 4),
    "Shapes.early_ease_s": (0.005, 0.04),
    "Shapes.tongue_lead_s": (0.002, 0.024),
}
_FILE: Bounds = {
    "Shapes.tongued_swell": (0, 0.3),
    "Shapes.slurred_swell": (0, 0.3),
    "Shapes.swell_s": (0.04, 0.4),
    "Shapes.joined_accent": (0, 0.4),
    "Shapes.accent_s": (0.008, 0.04),
    "Shapes.taper": (0, 0.2),
    "Shapes.taper_s": (0.03, 0.4),
    "Shapes.lean": (0.02, 0.1),
    "Shapes.open_rest_s": (0.2, 0.55),
    "Shapes.joined_ending": (0, 0.9),
    "Shapes.joined_ending_s": (0.008, 0.05),
    "Shapes.short_ending_share": (0.04, 0.3),
}
_LIVE: Bounds = {
    "Habits.swell": (0, 0.2),
    "Habits.swell_s": (0.03, 0.2),
    "Habits.settle": (0, 0.1),
    "Habits.settle_s": (0.1, 0.4),
}
# For a decibel of level and of brightness in the phrases. Brightness is the harder to follow.
_PHRASE_WEIGHTS = np.array([15.0, 100.0])
_STAGES = {"attack": _ATTACK, "life": _LIFE, "joints": _JOINTS, "file": _FILE, "live": _LIVE}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="FOLDER")
    parser.add_argument("--fit", nargs="+", choices=_STAGES, default=[], help="these, in turn")
    parser.add_argument("--picture", type=Path, help="draw real and modelled joints to this file")
    options = parser.parse_args()
    data, preset = options.data, load_preset()
    notes, joints = SingleNotes(data / "notes"), Joints(data / "articulations")
    fitted = Phrases(data.glob("phrases/dry/*"))
    # A live note cannot know its length, so its shape has to suit detached notes as well.
    detached = Phrases(data.glob("articulations/trumpet_nonlegato_7*"))

    def in_phrases(preset: Preset, phrases: Phrases = fitted, way: Way = "file") -> float:
        return float(_PHRASE_WEIGHTS @ phrases.errors_db(preset, way))

    costs: dict[str, Callable[[Preset], float]] = {
        "attack": lambda x: misfit(notes.attack(x)) + in_phrases(x),
        "life": lambda x: misfit(notes.life(x)),
        "joints": lambda x: misfit(joints.traits(x)) + in_phrases(x),
        "file": in_phrases,
        "live": lambda x: in_phrases(x, fitted, "keys") + in_phrases(x, detached, "keys"),
    }
    for stage in options.fit:
        preset = fit(preset, _STAGES[stage], costs[stage])
        print(*(f"{x} = {constant(preset, x):g}" for x in _STAGES[stage]), sep="\n", flush=True)

    print(f"{'':48}{'real':>8}{'ours':>8}{'spread':>8}")
    for trait in notes.attack(preset) + notes.life(preset) + joints.traits(preset):
        print(f"{trait.name:48}{trait.real:8.1f}{trait.ours:8.1f}{trait.tolerance:8.1f}")
    held_out = Phrases([*data.glob("other/trumpet*"), *data.glob("phrases/rooms/*")])
    for title, phrases in (("fitted", fitted), ("held-out", held_out)):
        for way in ("breath", "keys", "file"):
            level_db, brightness_db = phrases.errors_db(preset, way)
            print(
                f"{title} phrases, {way}: level {level_db:.2f}, brightness {brightness_db:.2f} dB"
            )
    if options.picture:
        draw(options.picture, joints, preset)


main()
