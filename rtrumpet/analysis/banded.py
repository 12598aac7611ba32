"""Symmetric banded equations, solved in a time proportional to their number."""

from rtrumpet.native.compiler import Floats, entry_point


@entry_point(nogil=True)
def solve_banded(band: Floats, values: Floats, count: int, width: int) -> None:
    """Turn the right-hand side `values` into the solution, by Gaussian elimination.

    band[row, d] is the matrix at (row, row + d) for d up to `width`, and is overwritten.
    An unknown without a positive pivot is undetermined, and becomes 0.
    """
    for row in range(count):
        if band[row, 0] > 0:
            reach = min(width, count - 1 - row)
            for below in range(1, reach + 1):
                factor = band[row, below] / band[row, 0]
                for column in range(below, reach + 1):
                    band[row + below, column - below] -= factor * band[row, column]
                values[row + below] -= factor * values[row]

    for row in range(count - 1, -1, -1):
        remainder = values[row]
        for column in range(1, min(width, count - 1 - row) + 1):
            remainder -= band[row, column] * values[row + column]
        values[row] = remainder / band[row, 0] if band[row, 0] > 0 else 0.0
