"""Some seconds of gestures as 16-bit words at 100 Hz, in no more bytes than they are allowed."""

import zlib
from typing import NamedTuple

import numpy as np

from rtrumpet.gestures.table import (
    COLUMNS,
    DAMPING,
    FIRST_COLOUR,
    GAIN,
    LIPS,
    PRESSURE,
    TIME,
    TONGUE,
    TUBE,
)
from rtrumpet.model import gesture as limits
from rtrumpet.model.gesture import COLOUR_BANDS
from rtrumpet.native.compiler import Floats

# Two rows that deflate cannot shrink, with their start time and zlib's own bytes.
MOST_BYTES_FOR_ENDS = 4 * COLUMNS + 4 + 11
_START_BYTES = 4
_PRESSURE_FLOOR_PA = 10.0
_LOGARITHMIC = [PRESSURE, LIPS, TUBE, DAMPING]
_CENT = np.log(2) / 1200
# What a word counts in each column. An odd number of tongue steps keeps its side of 0.5.
_UNITS = np.array([1, 0.01, _CENT / 2, _CENT / 2, 0.02, 1 / 63, 0.2, *[0.25] * COLOUR_BANDS])
_LOWS, _HIGHS = np.transpose(
    [
        (0, np.inf),
        limits.MOUTH_PRESSURE_RANGE_PA,
        limits.LIP_FREQUENCY_RANGE_HZ,
        limits.TUBE_LENGTH_RANGE_M,
        limits.LIP_DAMPING_RANGE,
        limits.TONGUE_RANGE,
        limits.GAIN_RANGE_DB,
        *[limits.COLOUR_RANGE_DB] * COLOUR_BANDS,
    ]
)
# A row between the 100 Hz points is kept if the line past it misses by more than these units.
_TOLERANCES = {PRESSURE: 8, LIPS: 30, TUBE: 30, TONGUE: 3, GAIN: 5}
_CORNERS_PER_PERIOD = 4


class _Quality(NamedTuple):
    step: int  # in units
    colour_step: int  # 0 drops the colour
    period_ms: int = 10
    corners: int = _CORNERS_PER_PERIOD


_QUALITIES = (
    *(_Quality(1, 1), _Quality(2, 2), _Quality(4, 6), _Quality(4, 0), _Quality(8, 0)),
    *(_Quality(8, 0, corners=0), _Quality(16, 0, 20, 0), _Quality(32, 0, 100, 0)),
)


def _to_units(table: Floats) -> Floats:
    values = table.copy()
    values[:, PRESSURE] = 1 + values[:, PRESSURE] / _PRESSURE_FLOOR_PA
    values[:, _LOGARITHMIC] = np.log(values[:, _LOGARITHMIC])
    return np.asarray(values / _UNITS)


def _from_units(units: Floats) -> Floats:
    table = units * _UNITS
    table[:, _LOGARITHMIC] = np.exp(table[:, _LOGARITHMIC].clip(max=20))
    table[:, PRESSURE] = (table[:, PRESSURE] - 1) * _PRESSURE_FLOOR_PA
    table[units[:, DAMPING] > 0, DAMPING] = np.nan
    return np.asarray(table.clip(_LOWS, _HIGHS))


def _resampled(table: Floats, quality: _Quality) -> Floats:
    """The rows on the grid, and between them the corners that a valve or an attack makes."""
    times = table[:, TIME] + 1e-6 * np.arange(len(table))  # which parts the two rows of a jump
    first, last = table[[0, -1], TIME]
    grid = np.arange(first - first % quality.period_ms + quality.period_ms, last, quality.period_ms)
    grid = np.setdiff1d(grid, table[:, TIME]) if quality.corners else grid
    on_grid = times[table[:, TIME] % quality.period_ms == 0] if quality.corners else []
    kept = np.unique(np.concatenate([times[[0, -1]], grid, on_grid]))

    def at(wanted: Floats, known: Floats, rows: Floats) -> Floats:
        return np.column_stack([np.interp(wanted, known, column) for column in rows.T])

    watched = table[:, list(_TOLERANCES)]
    units = _to_units(table)[:, list(_TOLERANCES)]
    for _ in range(quality.corners):
        lines = table.copy()
        lines[:, list(_TOLERANCES)] = at(times, kept, at(kept, times, watched))
        errors = abs(_to_units(lines)[:, list(_TOLERANCES)] - units) / list(_TOLERANCES.values())
        misses = errors.max(axis=1)
        worst_first = np.argsort(-misses)[: np.count_nonzero(misses > quality.step)]
        _, worst = np.unique(np.searchsorted(kept, times[worst_first]), return_index=True)
        kept = np.union1d(kept, times[worst_first[worst]])
    return at(kept, times, table)


def _packed(table: Floats, quality: _Quality) -> bytes:
    steps = np.full(COLUMNS, quality.step)
    steps[[TIME, TONGUE]], steps[FIRST_COLOUR:] = 1, quality.colour_step
    # A damping above 1 stands for the preset's.
    words = np.nan_to_num(np.round(_to_units(table) / steps.clip(1)) * steps, nan=1).astype(int)
    start_ms = int(words[0, TIME])
    words[:, TIME] -= start_ms
    deltas = np.diff(words, axis=0, prepend=0).astype(np.int16).T
    zigzag = ((deltas << 1) ^ (deltas >> 15)).astype("<u2").ravel()
    planes = zigzag.view(np.uint8).reshape(-1, 2).T  # the high bytes are nearly all 0
    return zlib.compress(start_ms.to_bytes(_START_BYTES) + planes.tobytes(), 9)


def encode_block(table: Floats, most_bytes: int) -> tuple[bytes, bool]:
    """Times are whole milliseconds. Also tells whether all the detail had room."""
    for quality in _QUALITIES:
        if len(block := _packed(_resampled(table, quality), quality)) <= most_bytes:
            return block, quality.colour_step > 0
    return _packed(table[[0, -1]], _QUALITIES[-1]), False


def decode_block(data: bytes) -> Floats:
    """From inflated bytes. Raises ValueError if they are no block."""
    low, high = np.frombuffer(data, np.uint8, offset=_START_BYTES).reshape(2, -1).astype(int)
    zigzag = (high << 8 | low).reshape(COLUMNS, -1).T
    words = np.cumsum((zigzag >> 1) ^ -(zigzag & 1), axis=0).astype(np.int16)
    table = _from_units(words.astype(float))
    table[:, TIME] = (table[:, TIME] + int.from_bytes(data[:_START_BYTES])) / 1000
    return table
