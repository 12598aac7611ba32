"""Compare the trombone, horn and tuba with recordings, and with --fit find their habits again.

The folder holds `family` and `articulations`, as docs/internals/family.md lists.
"""

import argparse
import functools
from pathlib import Path

import numpy as np

from rtrumpet import Preset, load_preset
from rtrumpet.cli.commands.learn import collect
from rtrumpet.dsp.pitch import note_hz
from rtrumpet.scores.lines import Note
from rtrumpet.timbre.anatomy import attack_traits, contours, release_traits
from rtrumpet.timbre.dynamics import dynamic_in_name
from scripts.fitting.family_joints import joint_dips_db
from scripts.fitting.playing import RATE_HZ, Way, play
from scripts.fitting.traits import Bounds, Columns, Trait, columns, compared, constant, fit, misfit

# Each velocity, and the named dynamics that it is compared with.
_DYNAMICS = {"soft": (15, (1, 30)), "medium": (64, (31, 90)), "loud": (112, (91, 127))}
_ATTACK, _RELEASE = ("rise_ms", "early_level_db", "scoop_cents"), ("fall_ms",)
_NOTES, _NOTE_S, _PERIOD_S = 12, 0.8, 1.25
_BOUNDS: Bounds = {
    "player.soft_opening_ms": (0, 120),
    "player.loud_opening_ms": (0, 80),
    "player.attack_push": (0, 1.5),
    "player.scoop_cents": (0, 150),
    "player.fade_ms": (60, 220),
}


class Recordings:
    def __init__(self, folder: Path) -> None:
        notes = collect(folder, "harmonic").notes
        pitches = np.percentile([note.pitch for note in notes], np.linspace(3, 97, _NOTES))
        self._keys = pitches.round().astype(int).tolist()
        self.real = {
            name: columns(x.traits for x in notes if low <= dynamic_in_name(x.source) <= high)
            for name, (_, (low, high)) in _DYNAMICS.items()
        }

    def played(self, preset: Preset, dynamic: str, way: Way) -> Columns:
        starts_s, size = 0.1 + _PERIOD_S * np.arange(_NOTES), round(_PERIOD_S * RATE_HZ)
        notes = [
            Note(start_s, start_s + _NOTE_S, key, _DYNAMICS[dynamic][0])
            for start_s, key in zip(starts_s, self._keys, strict=True)
        ]
        sound = play(notes, preset, way)
        heard = (
            contours(sound[n * size :][:size], RATE_HZ, note_hz(key))
            for n, key in enumerate(self._keys)
        )
        return columns(attack_traits(note) | release_traits(note) for note in heard)

    def traits(self, preset: Preset) -> list[Trait]:
        return [
            trait
            for name, real in self.real.items()
            for trait in compared(
                name, [real], self.played(preset, name, "keys"), _ATTACK + _RELEASE
            )
        ]


def _misfit(recordings: Recordings, preset: Preset) -> float:
    return misfit(recordings.traits(preset))


def _print_table(recordings: Recordings, preset: Preset) -> None:
    ways: tuple[Way, ...] = ("keys", "file", "breath")
    print(f"{preset.name:24}{'real quartiles':>18}", *(f"{way:>7}" for way in ways))
    for dynamic, real in recordings.real.items():
        played = {way: recordings.played(preset, dynamic, way) for way in ways}
        for name in _ATTACK + _RELEASE:
            quartiles = "".join(f"{x:6.0f}" for x in np.percentile(real[name], [25, 50, 75]))
            ours = (f"{np.median(played[way][name]):7.0f}" for way in ways)
            print(f"{dynamic:8}{name:16}{quartiles}", *ours)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="FOLDER")
    parser.add_argument("names", nargs="*", default=["trombone", "horn", "tuba"], metavar="PRESET")
    parser.add_argument("--fit", action="store_true")
    options = parser.parse_args()
    for name in options.names:
        recordings, preset = Recordings(options.data / "family" / name), load_preset(name)
        if options.fit:
            preset = fit(preset, _BOUNDS, functools.partial(_misfit, recordings))
            print(*(f"{x} = {constant(preset, x):g}" for x in _BOUNDS), sep="\n")
        _print_table(recordings, preset)
        if len(dips_db := joint_dips_db(options.data / "articulations", name)):
            real_db, ours_db = np.percentile(dips_db, [25, 50, 75], axis=0).T.round()
            print(f"dip of {len(dips_db)} joints in dB, quartiles: real {real_db}, ours {ours_db}")


if __name__ == "__main__":
    main()
