"""Cutting gestures into notes: at attacks, at valves, and where the lips change mode."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rtrumpet.gestures.table import to_table
from rtrumpet.model.gesture import Gesture
from rtrumpet.model.tube import tube_length_m
from rtrumpet.native.compiler import Floats
from rtrumpet.tuning.pitch_chart import mode_at

_VALVE_NEPERS = 0.03  # half a semitone
_SUDDEN_S = 0.03
_SETTLED_S = 0.03  # lips that stay in a mode for less are only passing through
_MOST_ROWS = 8000
_CONTEXT_ROWS = 1000


class Note(NamedTuple):
    """With the rest that follows it. A long one comes in pieces, which overlap for context."""

    table: Floats
    own_rows: slice
    mode: int


def is_valve(before: Gesture, after: Gesture) -> bool:
    is_sudden = after.time_s - before.time_s <= _SUDDEN_S
    return is_sudden and abs(math.log(after.tube_length_m / before.tube_length_m)) > _VALVE_NEPERS


def notes(gestures: Iterable[Gesture], lip_ratio: float) -> Iterator[Note]:
    rows: list[Gesture] = []
    first = left = 0  # the first row that has not been given out, and the first outside the mode
    mode = latest_mode = 0  # 0 until the lips settle
    latest_since_s, is_stopped = 0.0, False
    for row in gestures:
        is_opening = bool(rows) and row.tongue < rows[-1].tongue
        if (is_stopped and is_opening) or (rows and is_valve(rows[-1], row)):
            yield Note(to_table(rows), slice(first, None), mode or latest_mode)
            rows, first, left, mode, latest_mode = [], 0, 0, 0, 0
        is_stopped = row.tongue >= 0.5 and not is_opening
        rows.append(row)

        row_mode = mode_at(row.tube_length_m / tube_length_m(row.lip_frequency_hz / lip_ratio))
        if row_mode != latest_mode:
            latest_mode, latest_since_s = row_mode, row.time_s
        if row_mode != mode and row.time_s - latest_since_s >= _SETTLED_S:
            if mode and left > first:
                yield Note(to_table(rows[:left]), slice(first, None), mode)
                rows, first = rows[left:], 0
            mode = row_mode
        if row_mode == mode:
            left = len(rows)

        if len(rows) >= _MOST_ROWS:
            yield Note(to_table(rows), slice(first, -_CONTEXT_ROWS), mode or latest_mode)
            left -= len(rows) - 2 * _CONTEXT_ROWS
            rows, first = rows[-2 * _CONTEXT_ROWS :], _CONTEXT_ROWS
    if rows:
        yield Note(to_table(rows), slice(first, None), mode or latest_mode)
