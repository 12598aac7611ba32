"""Rows of delay lines and of filters, which take a block at a time at the room's rate."""

import math
from typing import Any

from rtrumpet.native.compiler import Samples, kernel
from rtrumpet.native.lane_arrays import load, prefetch, store, transpose_square
from rtrumpet.native.lanes import LANES
from rtrumpet.room.rate import ROOM_RATE_HZ

# A line holds a power of two of samples, and then repeats its first vector so that no read wraps.
LONG_LINE, SHORT_LINE = 4096, 512
OLDEST_AGE = LONG_LINE - LANES
_FLOOR = 1e-18  # added in each filter, to keep denormal numbers out


@kernel
def write_line(lines: Samples, row: int, position: int, sound: Any) -> None:
    capacity = lines.shape[1] - LANES
    index = position & (capacity - 1)
    store(lines, (row, index), sound)
    prefetch(lines, (row, index + LANES))
    if index == 0:
        store(lines, (row, capacity), sound)


@kernel
def read_line(lines: Samples, row: int, position: int) -> Any:
    index = position & (lines.shape[1] - LANES - 1)
    prefetch(lines, (row, index + 2 * LANES))
    return load(lines, (row, index))


@kernel
def clear_lines(lines: Samples, position: int) -> None:
    """Clear one block in each line."""
    for row in range(len(lines)):
        write_line(lines, row, position, 0.0)


@kernel
def filter_rows(
    rows: Samples, coefficients: Samples, states: Samples, first: int, columns: Samples
) -> None:
    """Put each of 16 rows through a low-pass and a low shelf, into [sample, row].

    The coefficients' rows are those of two one-pole filters, and the shelf's gain less 1.
    """
    transpose_square(rows, 0, 0, columns)
    treble, bass, shelf = load(coefficients, 0), load(coefficients, 1), load(coefficients, 2)
    passed, low = load(states, first), load(states, first + 1)
    for n in range(LANES):
        passed = (1 - treble) * passed + (treble * load(columns, n) + _FLOOR)
        low = (1 - bass) * low + bass * passed
        store(columns, n, passed + shelf * low)
    store(states, first, passed)
    store(states, first + 1, low)


@kernel
def low_pass_coefficient(loss_db: float, frequency_hz: float) -> float:
    """Of the one-pole filter that loses so much at a frequency."""
    excess = (10 ** (loss_db / 10) - 1) / math.sin(math.pi * frequency_hz / ROOM_RATE_HZ) ** 2
    return 2 / (1 + math.sqrt(1 + excess))
