"""A polyphase resampler whose output does not depend on how it is cut into blocks."""

import math
from typing import Annotated, Any

import numpy as np

from rtrumpet.native.compiler import Floats, Record, Samples, kernel
from rtrumpet.native.lane_arrays import load, new_square, row_totals, store
from rtrumpet.native.lanes import LANES, spread, total

_MAX_PHASES = 512  # every usual pair of rates needs fewer, and is then exact
_MAX_TAPS = 256
_CAPACITY = 512
_WIDEST_BAND_RATE_HZ = 48_000  # faster outputs get the same audible band
_CUTOFF = 0.44  # of the slower rate; the stop band then starts near half of it
_LENGTH_IN_SLOWER_SAMPLES = 32
_KAISER_BETA = 8.0  # 80 dB


class Resampler(Record):
    # An output sample lasts whole_samples + spare_steps / output_steps input samples.
    whole_samples: int
    spare_steps: int
    output_steps: int
    remainder: int
    newest_needed: int
    written: int
    taps: int
    phases_per_step: float
    history: Annotated[
        Samples, 2, 2 * _CAPACITY
    ]  # of two channels; held twice, so that no window wraps
    weights: Annotated[Samples, _MAX_PHASES, _MAX_TAPS]


def polyphase_low_pass(cutoff_cycles: float, taps: int, phases: int, kaiser_beta: float) -> Floats:
    """A windowed sinc of an even length, with a row for each fraction of a sample's delay."""
    offset = np.arange(taps) - (taps / 2 - 1) - np.arange(phases)[:, None] / phases
    window = np.i0(kaiser_beta * np.sqrt(1 - (2 * offset / taps) ** 2))
    weights = np.sinc(2 * cutoff_cycles * offset) * window
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def prepare_resampler(resampler: Resampler, input_hz: int, output_hz: int) -> None:
    common = math.gcd(input_hz, output_hz)
    resampler.output_steps = steps = output_hz // common
    resampler.whole_samples, resampler.spare_steps = divmod(input_hz // common, steps)
    phases = min(resampler.output_steps, _MAX_PHASES)
    resampler.phases_per_step = phases / resampler.output_steps

    band = min(input_hz, output_hz, _WIDEST_BAND_RATE_HZ) / input_hz
    resampler.taps = taps = LANES * math.ceil(_LENGTH_IN_SLOWER_SAMPLES / band / LANES)
    weights = polyphase_low_pass(_CUTOFF * band, taps, phases, _KAISER_BETA)
    resampler.weights[:phases, :taps] = weights


def delay_samples(resampler: Resampler) -> float:
    """At the output's rate."""
    ratio = resampler.whole_samples + resampler.spare_steps / resampler.output_steps
    return float(resampler.taps / 2 / ratio)


@kernel
def needs_input(resampler: Resampler) -> bool:
    return resampler.written <= resampler.newest_needed


@kernel
def write_sample(resampler: Resampler, sample: float) -> None:
    """Up to 100 samples may be fed beyond hunger."""
    index = resampler.written & (_CAPACITY - 1)
    resampler.history[0, index] = resampler.history[0, index + _CAPACITY] = sample
    resampler.written += 1


@kernel
def write_blocks(resampler: Resampler, first: Samples, second: Samples) -> None:
    """Both channels. Every length that a resampler is fed so is a multiple of the lanes."""
    for start in range(0, len(first), LANES):
        index = (resampler.written + start) & (_CAPACITY - 1)
        for copy in (index, index + _CAPACITY):
            store(resampler.history, (0, copy), load(first, start))
            store(resampler.history, (1, copy), load(second, start))
    resampler.written += len(first)


@kernel
def _products(resampler: Resampler, channel: int, newest: int, remainder: int) -> Any:
    """Lanes that add up to an output sample."""
    oldest = (newest + 1 - resampler.taps) & (_CAPACITY - 1)
    phase, sums = int(remainder * resampler.phases_per_step), spread(0.0)
    for tap in range(0, resampler.taps, LANES):
        window = load(resampler.history, (channel, oldest + tap))
        sums += window * load(resampler.weights, (phase, tap))
    return sums


@kernel
def _next(resampler: Resampler, newest: int, remainder: int) -> tuple[int, int]:
    remainder += resampler.spare_steps
    is_over = remainder >= resampler.output_steps
    return newest + resampler.whole_samples + is_over, remainder - is_over * resampler.output_steps


@kernel
def read_sample(resampler: Resampler) -> float:
    """Of the first channel."""
    newest, remainder = resampler.newest_needed, resampler.remainder
    resampler.newest_needed, resampler.remainder = _next(resampler, newest, remainder)
    return float(total(_products(resampler, 0, newest, remainder)))


@kernel
def _evenly_spaced(resampler: Resampler, channel: int) -> Any:
    """The next sixteen samples where they share one phase, and so their weights."""
    rows, oldest = new_square(), (resampler.newest_needed + 1 - resampler.taps) & (_CAPACITY - 1)
    for row in range(LANES):
        store(rows, row, 0.0)
    for tap in range(0, resampler.taps, LANES):
        weights = load(resampler.weights, (0, tap))
        for row in range(LANES):
            window = load(
                resampler.history, (channel, oldest + tap + row * resampler.whole_samples)
            )
            store(rows, row, load(rows, row) + window * weights)
    return row_totals(rows)


@kernel
def read_block(resampler: Resampler, channels: int, block: Samples) -> int:
    """Into [channel, lane], until it is full or the resampler is hungry. Returns how many."""
    rows, count, newest, remainder = new_square(), 0, resampler.newest_needed, 0
    if resampler.spare_steps == 0:
        for channel in range(channels):
            store(block, channel, _evenly_spaced(resampler, channel))
        count = min((resampler.written - 1 - newest) // resampler.whole_samples + 1, LANES)
        resampler.newest_needed += count * resampler.whole_samples
        return count
    for channel in range(channels):
        count, newest, remainder = 0, resampler.newest_needed, resampler.remainder
        while count < LANES and newest < resampler.written:
            store(rows, count, _products(resampler, channel, newest, remainder))
            newest, remainder = _next(resampler, newest, remainder)
            count += 1
        for row in range(count, LANES):
            store(rows, row, 0.0)
        store(block, channel, row_totals(rows))
    resampler.newest_needed, resampler.remainder = newest, remainder
    return count
