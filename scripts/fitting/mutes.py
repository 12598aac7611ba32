"""Fit each mute's equaliser to the harmonics of muted notes, and write `mutes.toml`.

The folder holds `mutes.tsv` and `muted`, as docs/internals/mutes.md lists.
"""

import argparse
import csv
import functools
import math
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from rtrumpet import load_preset
from rtrumpet.dsp.equaliser import BANDS, band_responses_db
from rtrumpet.dsp.pitch import MEL_CORNER_HZ, note_hz
from rtrumpet.model.gesture import MIX_RATE_HZ
from rtrumpet.model.mute_designs import FITTED_PATH
from rtrumpet.native.compiler import Floats
from rtrumpet.preset import with_value
from rtrumpet.scores.lines import Note
from rtrumpet.timbre.note import distance_db
from scripts.fitting.playing import RATE_HZ, play
from scripts.fitting.recordings import PRESETS
from scripts.support.sounds import read_at

_PRESETS = PRESETS | {"trumpet": "trumpet-c"}  # The table's trumpet is in C.
_BREATHS = {"piano": 40, "mezzo-piano": 52, "mezzo-forte": 64, "forte": 92, "fortissimo": 112}
# The recordings' gains are unknown, so these losses of a medium note are designed.
_LOSSES_DB = {"straight": 7.0, "cup": 7.0, "harmon": 8.0, "wah": 7.0, "wah-closed": 12.0}
_LEAST_LOSS_DB, _LOUDEST_BREATH = 2.0, 127
_DOUBTFUL = ("trombone", "harmon")  # Its notes are nearly all fundamental.
_TOP_HZ, _FLOOR_DB, _HELD_OUT = 10_500.0, -55.0, 6
_RECORDINGS_WEIGHT = 0.15  # All of an instrument's recordings count this much beside its table.
_Q_RANGE, _MOST_GAIN_DB = (0.4, 7.0), 30.0
_GAIN_COST, _MOVE_COSTS = 0.012, np.array([1.5, 0.4, 0.02])


class MutedNote(NamedTuple):
    key: int
    levels_db: Floats
    breath: int
    weight: float


def _harmonics_db(sound: Floats, key: int) -> Floats:
    power = abs(np.fft.rfft(sound * np.blackman(len(sound)))) ** 2
    numbers = np.rint(np.fft.rfftfreq(len(sound), 1 / RATE_HZ) / note_hz(key)).astype(int)
    return 10 * np.log10(np.bincount(numbers, power)[1 : 1 + int(_TOP_HZ / note_hz(key))])


def _total_db(levels_db: Floats) -> float:
    return float(10 / np.log(10) * special.logsumexp(levels_db * np.log(10) / 10))


@functools.cache
def _open_db(shape: str, key: int, breath: int) -> Floats:
    preset = with_value(load_preset(_PRESETS[shape]), "player.wander_cents", 0)
    sound = play([Note(0.1, 0.9, key, breath)], preset, "breath")
    return _harmonics_db(sound[RATE_HZ // 2 :][: round(0.35 * RATE_HZ)], key)


def _muted_notes(data: Path) -> dict[tuple[str, str], list[MutedNote]]:
    notes = defaultdict(list)
    for row in csv.DictReader((data / "mutes.tsv").read_text().splitlines(), delimiter="\t"):
        shape, levels_db = row["instrument"], np.array(row["harmonics_db"].split(), float)
        breath = _BREATHS["forte" if shape == "tuba" else "mezzo-forte"]
        note = MutedNote(int(row["note"]), levels_db, breath, 1.0)
        notes[shape, row["mute"].removesuffix("-open")].append(note)
    for folder in sorted((data / "muted").iterdir()):
        own = notes[folder.name, "straight"]
        paths = [x for x in sorted(folder.iterdir()) if x.stem.split("_")[1] in _BREATHS]
        weight = _RECORDINGS_WEIGHT * len(own) / len(paths)
        for path in paths:
            key, dynamic, _ = path.stem.split("_")
            levels_db = _harmonics_db(read_at(RATE_HZ, path), int(key))
            own.append(MutedNote(int(key), levels_db, _BREATHS[dynamic], weight))
    del notes[_DOUBTFUL]
    return notes


def _response_db(bands: Floats, frequencies_hz: Floats) -> Floats:
    """`bands` has a row of log frequency, log Q and decibels for each. The last is the shelf."""
    centres_hz, dampings = np.exp(bands[:, 0]), np.exp(-bands[:, 1])
    each_db = band_responses_db(frequencies_hz, centres_hz, dampings, bands[:, 2], MIX_RATE_HZ)
    return np.asarray(each_db.sum(axis=1))


class _Comparison:
    """All the harmonics of some muted notes in a row, beside those of the open model."""

    def __init__(self, shape: str, notes: list[MutedNote]) -> None:
        opens_db = [_open_db(shape, x.key, x.breath)[: len(x.levels_db)] for x in notes]
        counts = list(map(len, opens_db))
        self._open_db, self._owners = np.hstack(opens_db), np.repeat(range(len(notes)), counts)
        self.hz = np.hstack(
            [note_hz(x.key) * np.arange(1, n + 1) for x, n in zip(notes, counts, strict=True)]
        )
        self._real_db = self._relative_db(
            np.hstack([x.levels_db[:n] for x, n in zip(notes, counts, strict=True)])
        )
        mels = 1 / (MEL_CORNER_HZ + self.hz)
        shares = np.array([x.weight for x in notes]) / sum(x.weight for x in notes)
        self._weights = np.sqrt(mels * (shares / np.bincount(self._owners, mels))[self._owners])

    def _relative_db(self, levels_db: Floats) -> Floats:
        """Beside each note's total. Far below that, all levels count as nearly equal."""
        power = 10 ** (levels_db / 10)
        shares = power / np.bincount(self._owners, power)[self._owners]
        return np.asarray(10 * np.log10(shares + 10 ** (_FLOOR_DB / 10)))

    def errors_db(self, bands: Floats) -> Floats:
        muted_db = self._relative_db(self._open_db + _response_db(bands, self.hz))
        return np.asarray(self._weights * (muted_db - self._real_db))


def _refined(notes: _Comparison, start: Floats, move_costs: Floats, most_steps: int) -> Floats:
    def errors(flat: Floats) -> Floats:
        bands = flat.reshape(start.shape)
        moves = (bands - start) * move_costs
        return np.hstack([notes.errors_db(bands), _GAIN_COST * bands[:, 2], moves.ravel()])

    ends = np.log([[notes.hz.min(), _Q_RANGE[0]], [_TOP_HZ, _Q_RANGE[1]]])
    low, high = (
        np.tile([*end, db], (len(start), 1))
        for end, db in zip(ends, (-_MOST_GAIN_DB, _MOST_GAIN_DB), strict=True)
    )
    high[-1, 1] = 0.0  # A shelf with a Q over 1 would overshoot.
    bounds, scales = (low.ravel(), high.ravel()), np.tile([0.1, 0.5, 5.0], len(start))
    first = start.clip(low, high).ravel()
    found = optimize.least_squares(
        errors, first, bounds=bounds, x_scale=scales, max_nfev=most_steps
    )
    return np.asarray(found.x.reshape(start.shape))


def _fitted(notes: _Comparison) -> Floats:
    """Each new band goes where it helps most, and then all move together."""
    bands, free = np.array([[np.log(1000), np.log(0.7), 0]]), np.zeros(3)
    places = np.log(np.geomspace(notes.hz.min(), _TOP_HZ / 1.2, 40))
    while len(bands) < BANDS:
        bands = _refined(notes, bands, free, 15)
        tries = (
            np.vstack([[x, np.log(q), db], bands])
            for x in places
            for q in (1.5, 4)
            for db in (-8, 8)
        )
        bands = min(tries, key=lambda tried: float(np.linalg.norm(notes.errors_db(tried))))
    bands = _refined(notes, bands, free, 40)
    return np.vstack([bands[np.argsort(bands[:-1, 0])], bands[-1]])


def _muted_db(shape: str, bands: Floats, key: int, breath: int) -> Floats:
    open_db = _open_db(shape, key, breath)
    harmonics_hz = np.asarray(note_hz(key) * np.arange(1, len(open_db) + 1), float)
    return np.asarray(open_db + _response_db(bands, harmonics_hz))


def _change_db(shape: str, bands: Floats, key: int, breath: int) -> float:
    return _total_db(_muted_db(shape, bands, key, breath)) - _total_db(_open_db(shape, key, breath))


def _design(shape: str, mute: str, bands: Floats, keys: list[int]) -> dict[str, Any]:
    """A loud note passes a mute more easily, but it too must come out softer."""
    medium_db, loud_db = (
        np.median([_change_db(shape, bands, key, breath) for key in keys])
        for breath in (_BREATHS["mezzo-forte"], _LOUDEST_BREATH)
    )
    gain_db = -max(medium_db + _LOSSES_DB[mute], loud_db + _LEAST_LOSS_DB)
    rows = [
        [round(math.exp(hz)), round(math.exp(q), 2), round(db, 1)] for hz, q, db in bands.tolist()
    ]
    return {"gain_db": round(float(gain_db), 1), "bands": rows}


def _distance_db(shape: str, bands: Floats, note: MutedNote) -> float:
    muted_db = _muted_db(shape, bands, note.key, note.breath)
    return float(distance_db(muted_db, note.levels_db, note.key))


def _bell_cm(shape: str) -> float:
    return load_preset(_PRESETS[shape]).radiation.bell_diameter_cm


def _bands_for(shape: str, mute: str, found: dict[tuple[str, str], Floats]) -> Floats:
    """An instrument with no recordings of a mute borrows one, moved to the size of its bell."""
    lender = next(x for x in (shape, "trombone", "trumpet") if (x, mute) in found)
    return found[lender, mute] + [math.log(_bell_cm(lender) / _bell_cm(shape)), 0, 0]


def _as_toml(designs: dict[str, dict[str, Any]]) -> str:
    text = "# Each band is its Hz, Q and dB. The last is a high shelf, and the others are bells.\n"
    for shape, mutes in designs.items():
        text += f"\n[{shape}]\nbell_diameter_cm = {_bell_cm(shape)}\n"
        for mute, design in mutes.items():
            rows = "".join(f"  {row},\n" for row in design["bands"])
            text += f"\n[{shape}.{mute}]\ngain_db = {design['gain_db']}\nbands = [\n{rows}]\n"
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="FOLDER")
    muted_notes, found = _muted_notes(parser.parse_args().data), dict[tuple[str, str], Floats]()
    for (shape, mute), notes in sorted(muted_notes.items()):
        held_out = notes[2::_HELD_OUT]
        kept = [x for n, x in enumerate(notes) if n % _HELD_OUT != 2]
        if mute == "wah-closed":  # Its bands stay near the open ones, so that they can slide.
            bands = _refined(_Comparison(shape, kept), found[shape, "wah"], _MOVE_COSTS, 60)
        else:
            bands = _fitted(_Comparison(shape, kept))
        found[shape, mute] = bands
        fitted_db, held_out_db = (
            np.mean([_distance_db(shape, bands, x) for x in own if x.weight == 1])
            for own in (kept, held_out)
        )
        print(f"{shape}, {mute}: {fitted_db:.1f} dB, held out {held_out_db:.1f}")
    designs = {}
    for shape in _PRESETS:
        keys = [x.key for x in muted_notes[shape, "straight"] if x.weight == 1]
        designs[shape] = {
            x: _design(shape, x, _bands_for(shape, x, found), keys) for x in _LOSSES_DB
        }
    FITTED_PATH.write_text(_as_toml(designs), "utf-8")


if __name__ == "__main__":
    main()
