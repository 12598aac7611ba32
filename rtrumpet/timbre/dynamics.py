"""How loudly a note was played: from its name, from its brightness, and in decibels."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtrumpet.model.timbre import DYNAMICS, Timbre
from rtrumpet.model.timbre_axes import DYNAMIC, PITCH
from rtrumpet.native.compiler import Floats
from rtrumpet.timbre.note import Note, Swell, compared_db, distance_db

NAMED_DYNAMICS = DYNAMICS | {
    "soft": 14,
    "quiet": 14,
    "piano": 26,
    "medium": 64,
    "forte": 96,
    "loud": 114,
}
_SWELL_WORD = re.compile("cresc|swell|diminuendo|(^|[^a-z])dim([^a-z]|$)")
ALL_DYNAMICS = np.arange(1.0, 128)
_USUAL_BRIGHTNESS_RANGE = 0.5  # the logarithm of the centroid, from pp to ff
_LEAST_DYNAMIC_SPREAD = 60
_LEVEL_SMOOTHING = 0.05
_LEAST_RECORDED_RANGE_DB, _MOST_LEVEL_SCATTER_DB = 6.0, 4.0


def dynamic_in_name(name: str) -> float:
    """The dynamic that a file's name gives, or NaN. The f of a note such as F4 is no forte."""
    words = re.findall(r"(?<![a-z])(?!f[#b]?\d)[a-z]+", name.lower())
    return next(
        (float(NAMED_DYNAMICS[word]) for word in reversed(words) if word in NAMED_DYNAMICS),
        math.nan,
    )


def is_named_a_swell(name: str) -> bool:
    return bool(_SWELL_WORD.search(name.lower()))


def nearest_dynamic(timbre: Timbre, pitch: float, sustain_db: Floats) -> float:
    distances_db = distance_db(timbre.partials_db(pitch, ALL_DYNAMICS), sustain_db, pitch)
    return float(ALL_DYNAMICS[np.argmin(distances_db)])


def _brightness(note: Note) -> float:
    amplitudes = 10 ** (compared_db(note.sustain_db, note.pitch)[0] / 20)
    centroid = np.average(np.arange(1, len(amplitudes) + 1), weights=amplitudes)
    return math.log(centroid) + note.pitch / 12 * math.log(2)


def with_dynamics(notes: Sequence[Note]) -> list[Note]:
    """Place the notes by their brightness, which survives normalised levels.

    Those named alike keep that dynamic on average, as no player repeats one exactly.
    """
    brightness = np.array([_brightness(note) for note in notes])
    pitches, named = np.array([(note.pitch, note.dynamic) for note in notes]).T
    terms = min(len(np.unique(pitches.round())) // 2 + 1, 3)
    trend = np.vander(pitches.round() - pitches.mean(), terms)
    brightness -= trend @ np.linalg.lstsq(trend, brightness)[0]
    darkest, brightest = np.percentile(brightness, [2, 98])
    # Notes that differ little must not be spread from pp to ff.
    per_dynamic = max(brightest - darkest, _USUAL_BRIGHTNESS_RANGE) / 126
    found = 64 + (brightness - (darkest + brightest) / 2) / per_dynamic
    if np.any(is_named := np.isfinite(named)):
        found += np.median((named - found)[is_named])
    for value in np.unique(named[is_named]):
        found[named == value] += value - found[named == value].mean()
    if np.ptp(found) < _LEAST_DYNAMIC_SPREAD and len(np.unique(named)) == 1:
        found[:] = found.mean()  # or chance would teach the model how dynamics differ
    dynamics = np.clip(found, 1, 127)
    return [replace(note, dynamic=float(x)) for note, x in zip(notes, dynamics, strict=True)]


def time_warp(costs: Floats) -> Floats:
    """The mean column of each row on the cheapest path between the corners: time warping."""
    totals = np.empty_like(costs)
    totals[0] = np.cumsum(costs[0])
    for row in range(1, len(costs)):
        entering = np.minimum(totals[row - 1], np.append(np.inf, totals[row - 1, :-1]))
        along = np.cumsum(costs[row])
        totals[row] = along + np.minimum.accumulate(entering + costs[row] - along)
    path = [(len(costs) - 1, costs.shape[1] - 1)]
    while path[-1] != (0, 0):
        row, column = path[-1]
        earlier = [(row - 1, column - 1), (row - 1, column), (row, column - 1)]
        path.append(min((cell for cell in earlier if min(cell) >= 0), key=totals.__getitem__))
    rows, columns = np.array(path).T
    return np.asarray(np.bincount(rows, columns) / np.bincount(rows))


def _fit_level(prior: Timbre, points: Floats, shares: Floats) -> Floats:
    """Rows of pitch, dynamic and level. The prior's surface may shift freely, and bend a little."""
    basis = prior.level_basis(points[:, 0], points[:, 1])
    steps = [np.diff(np.eye(axis.size), axis=0) for axis in (PITCH, DYNAMIC)]
    bends = np.vstack(
        [np.kron(steps[0], np.eye(DYNAMIC.size)), 0.05 * np.kron(np.eye(PITCH.size), steps[1])]
    )
    weighted = basis.T * shares / shares.sum()
    matrix = weighted @ basis + _LEVEL_SMOOTHING * bends.T @ bends
    return np.asarray(
        prior.level + np.linalg.solve(matrix, weighted @ (points[:, 2] - basis @ prior.level))
    )


def with_levels(
    timbre: Timbre, notes: Sequence[Note], swells: Sequence[Swell]
) -> tuple[Timbre, str]:
    """Learn how level goes with dynamic (Hahn 2015, section 11.2). Also says from what."""
    if swells:
        points, shares = [], []
        for swell in swells:
            expected_db = timbre.partials_db(swell.pitch, ALL_DYNAMICS)
            costs = distance_db(swell.partials_db[:, None], expected_db, swell.pitch) ** 2
            dynamics = ALL_DYNAMICS[0] + time_warp(costs)
            points.append(
                np.column_stack([np.full_like(dynamics, swell.pitch), dynamics, swell.levels_db])
            )
            shares.append(np.full_like(dynamics, 1 / len(dynamics)))
        level = _fit_level(timbre, np.vstack(points), np.concatenate(shares))
        return replace(timbre, level=level), f"{len(swells)} crescendo notes"

    recorded = np.array([(note.pitch, note.dynamic, note.level_db) for note in notes])
    fitted = replace(timbre, level=_fit_level(timbre, recorded, np.ones(len(notes))))
    scatter_db = np.std(
        [note.level_db - fitted.level_db(note.pitch, note.dynamic) for note in notes]
    )
    is_consistent = (
        fitted.dynamic_range_db > _LEAST_RECORDED_RANGE_DB and scatter_db < _MOST_LEVEL_SCATTER_DB
    )
    if is_consistent and np.ptp(recorded[:, 1]) > 50:
        return fitted, "the recorded levels"
    return timbre, "the default, as the notes have one dynamic or were normalised"
