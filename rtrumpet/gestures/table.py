"""Gestures as the rows of an array, for work on many at once."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from rtrumpet.model.gesture import COLOUR_BANDS, Gesture
from rtrumpet.native.compiler import Floats

TIME, PRESSURE, LIPS, TUBE, DAMPING, TONGUE, GAIN, FIRST_COLOUR = range(len(Gesture._fields))
COLUMNS = FIRST_COLOUR + COLOUR_BANDS
_FLAT_DB = (0.0,) * COLOUR_BANDS


def to_table(gestures: Iterable[Gesture]) -> Floats:
    """The preset's damping becomes NaN."""
    rows = [
        (*each[:-1], *(each.colour_db if len(each.colour_db) else _FLAT_DB)) for each in gestures
    ]
    return np.array(rows, float).reshape(-1, COLUMNS)


def from_row(row: list[float]) -> Gesture:
    time_s, pressure_pa, lip_hz, length_m, damping, tongue, gain_db, *colour_db = row
    return Gesture(
        time_s,
        pressure_pa,
        lip_hz,
        length_m,
        None if math.isnan(damping) else damping,
        tongue,
        gain_db,
        tuple(colour_db) if any(colour_db) else (),
    )


def from_table(table: Floats) -> Iterator[Gesture]:
    return map(from_row, table.tolist())


def subdivided(gestures: Iterable[Gesture], step_s: float) -> Iterator[Gesture]:
    """The same lines, with a row every `step_s` where rows are more than two steps apart."""
    last = None
    for gesture in gestures:
        if last and (gap_s := gesture.time_s - last.time_s) > 2 * step_s:
            start, end = to_table([last, gesture])
            for step in range(1, round(gap_s / step_s)):
                yield from_row((start + step * step_s / gap_s * (end - start)).tolist())
        yield (last := gesture)
