#!/usr/bin/env python3
"""Time one frame of the harmonic analyser against its window's length, beside a dense solve."""

import math
import timeit
from collections.abc import Callable

import numpy as np

from rtrumpet.analysis.partials import new_partials
from rtrumpet.analysis.refinement import RefineOptions, refine
from rtrumpet.analysis.spectrum import new_spectrum, transform_frame
from rtrumpet.analysis.window import blackman_harris

PERIODS = 3.0
LENGTHS = [2**power for power in range(7, 15)]
LONGEST_DENSE = 2048
ROUNDS = 5


def best_us(work: Callable[[], object]) -> float:
    work()
    calls = math.ceil(0.02 / timeit.timeit(work, number=1))
    return 1e6 * min(timeit.repeat(work, number=calls, repeat=ROUNDS)) / calls


def table_row(length: int) -> str:
    """Harmonics fill the band, so their number grows with the window."""
    count = int((length / 2 - 1) / PERIODS)
    angles = 2 * np.pi * np.arange(-length // 2, length // 2) / length
    frame = np.random.default_rng(0).normal(size=length)
    spectrum, partials = new_spectrum(length), new_partials([count])

    def banded(steps: int) -> None:
        partials.fundamentals_bins[0] = PERIODS
        transform_frame(spectrum, frame, length // 2, float(length))
        refine(partials, spectrum, RefineOptions(most_steps=steps))

    def dense() -> None:
        window = blackman_harris(np.cos(angles))
        phases = np.outer(angles, PERIODS * np.arange(1, count + 1))
        basis = window[:, None] * np.hstack([np.cos(phases), -np.sin(phases)])
        np.linalg.solve(basis.T @ basis, basis.T @ (window * frame))

    banded_us, stepped_us = best_us(lambda: banded(0)), best_us(lambda: banded(1))
    unit_ns = 1e3 * banded_us / (length * math.log2(length))
    dense_us = f"{best_us(dense):,.0f}" if length <= LONGEST_DENSE else ""
    times = f"{banded_us:,.0f} | {unit_ns:.1f} | {stepped_us:,.0f} | {dense_us}"
    return f"| {length} | {count} | {times} |"


def main() -> None:
    print("| N | Harmonics | Banded, µs | ns / N log2 N | With a frequency step, µs | Dense, µs |")
    print("|---|---|---|---|---|---|")
    for length in LENGTHS:
        print(table_row(length))


if __name__ == "__main__":
    main()
