"""Learn how real players weight and tune the notes of a line, and write `lines.toml`.

The folder holds `phrases` and `playing`, as docs/internals/notes.md lists.
"""

import argparse
import itertools
from pathlib import Path

import numpy as np
import tomli_w
from scipy import optimize, stats

from rtrumpet import Preset, load_preset
from rtrumpet.native.compiler import Floats
from rtrumpet.player.learned import lines
from rtrumpet.scores.lines import Note
from rtrumpet.scores.phrases import phrases
from rtrumpet.scores.phrasing import mode_of, places
from rtrumpet.scores.shaping import weight_terms
from scripts.fitting.recordings import Clip, levels_db, lines_of, pitches, span, transcribe

_MODES, _LEAST_NOTES, _SETTLED_S = 16, 3, 0.13
_TENDENCY_COST = 1.0  # This keeps a tendency that few notes show near 0.


def _deviation(values: Floats) -> float:
    return float(stats.median_abs_deviation(values, scale="normal"))


def _robust_fit(terms: Floats, values: Floats, scale: float, cost: float = 0.0) -> Floats:
    def errors(weights: Floats) -> Floats:
        return np.append(terms @ weights - values, cost * weights)

    found = optimize.least_squares(errors, np.zeros(terms.shape[1]), loss="soft_l1", f_scale=scale)
    return np.asarray(found.x)


def _middle(heard: Floats, note: Note) -> Floats:
    return heard[span(note.start_s + 0.04, note.stop_s - 0.03)]


def _intonation(clips: list[Clip], preset: Preset) -> tuple[Floats, float]:
    """Each mode's tendency and the deviation from it, beside each clip's own tuning."""
    terms, offsets_cents = [], []
    for clip in clips:
        heard, notes = (
            pitches(clip.sound),
            [x for x in clip.notes if x.stop_s - x.start_s > _SETTLED_S],
        )
        if len(notes) >= _LEAST_NOTES:
            middles = (_middle(heard, x) - x.key for x in notes)
            cents = 100 * np.array([np.nanmedian(middle) for middle in middles])
            modes = np.eye(_MODES + 1)[[mode_of(x.key, preset) for x in notes]]
            # Taking out a clip's mean also takes out a share of each note's own deviation.
            gain = np.sqrt(len(notes) / (len(notes) - 1))
            terms.append(gain * (modes - modes.mean(axis=0)))
            offsets_cents.append(gain * (cents - cents.mean()))
    all_terms, all_cents = np.vstack(terms), np.concatenate(offsets_cents)
    tendencies = _robust_fit(all_terms, all_cents, 5.0, _TENDENCY_COST)
    tendencies[[10, 12]] = tendencies[[5, 6]]  # They are octaves of these, and seldom played.
    return tendencies, _deviation(all_cents - all_terms @ tendencies)


def _drift_cents(clips: list[Clip]) -> float:
    """The deviation of the way that a note's pitch goes from its start to its end."""
    drifts = []
    for clip in clips:
        heard = pitches(clip.sound)
        for note in (x for x in clip.notes if x.stop_s - x.start_s > _SETTLED_S):
            halves = np.array_split(_middle(heard, note), 2)
            drifts.append(200 * (np.nanmedian(halves[1]) - np.nanmedian(halves[0])))
    return _deviation(np.array(drifts))


def _weights(clips: list[Clip], preset: Preset) -> tuple[Floats, float]:
    """From the steps in level between neighbours, less those that the instrument makes itself."""
    terms, steps, radiation = [], [], preset.radiation
    for clip in clips:
        level_db = levels_db(clip.sound)
        for pair in itertools.pairwise(places(list(phrases(clip.notes, 0)))):
            if pair[0].phrase is pair[1].phrase:
                first_db, second_db = (
                    np.median(level_db[span(*x.note[:2])])
                    - radiation.rise_db_per_octave * x.note.key / 12
                    for x in pair
                )
                terms.append(np.subtract(weight_terms(pair[1]), weight_terms(pair[0])))
                steps.append((second_db - first_db) / radiation.dynamic_range_db)
    weights = _robust_fit(np.array(terms), np.array(steps), 0.05)
    return weights, _deviation(steps - np.array(terms) @ weights) / np.sqrt(2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="FOLDER")
    data, preset = parser.parse_args().data, load_preset()
    clips = list(map(transcribe, lines_of(data, "trumpet", are_held_out=False)))
    tendencies_cents, stray_cents = _intonation(clips, preset)
    weights, stray_weight = _weights(clips, preset)
    table = {
        "tendencies_cents": tendencies_cents.round(1).tolist(),
        "stray_cents": round(stray_cents, 1),
        "stray_drift_cents": round(_drift_cents(clips), 1),
        "stray_weight": round(stray_weight, 3),
        "weights": weights.round(4).tolist(),
    }
    lines.TABLE_PATH.write_text(tomli_w.dumps(table), "utf-8")


if __name__ == "__main__":
    main()
