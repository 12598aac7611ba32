"""A polyphase resampler whose output does not depend on how it is cut into blocks."""

import math
from typing import Annotated, Any

from rtrumpet.native.compiler import Record, Samples, entry_point, kernel
from rtrumpet.native.lane_arrays import load, new_square, row_totals, store
from rtrumpet.native.lanes import LANES, spread, total

_MAX_PHASES = 512  # every usual pair of rates needs fewer, and is then exact
_MAX_TAPS = 256
_CAPACITY = 512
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
    # Of two channels. It is held twice, so that no window wraps.
    history: Annotated[Samples, 2, 2 * _CAPACITY]
    weights: Annotated[Samples, _MAX_PHASES, _MAX_TAPS]


@kernel
def _bessel_i0(x: float) -> float:
    total = term = order = 1.0
    while term > 1e-17 * total:
        term *= (x / (2 * order)) ** 2
        total, order = total + term, order + 1
    return total


@kernel
def _design_phase(weights: Samples, taps: int, fraction: float, cutoff_cycles: float) -> None:
    """A windowed sinc, for one fraction of a sample's delay."""
    total = 0.0
    for tap in range(taps):
        offset = 1 - taps / 2 - fraction + tap
        angle = 2 * math.pi * cutoff_cycles * offset
        window = _bessel_i0(_KAISER_BETA * math.sqrt(max(1 - (2 * offset / taps) ** 2, 0.0)))
        weight = window * (math.sin(angle) / angle if angle else 1.0)
        weights[tap], total = weight, total + weight
    for tap in range(taps):
        weights[tap] /= total


@kernel
def design_resampler(resampler: Resampler, input_hz: int, output_hz: int) -> None:
    common, rest = input_hz, output_hz
    while rest:
        common, rest = rest, common % rest
    resampler.output_steps = steps = output_hz // common
    resampler.whole_samples, resampler.spare_steps = divmod(input_hz // common, steps)
    phases = min(steps, _MAX_PHASES)
    resampler.phases_per_step = phases / steps

    band_hz = min(input_hz, output_hz)
    resampler.taps = LANES * round(_LENGTH_IN_SLOWER_SAMPLES * input_hz / (band_hz * LANES))
    cutoff_cycles = _CUTOFF * band_hz / input_hz
    for phase in range(phases):
        _design_phase(resampler.weights[phase], resampler.taps, phase / phases, cutoff_cycles)


@entry_point(nogil=False)
def prepare_resampler(resampler: Resampler, input_hz: int, output_hz: int) -> None:
    design_resampler(resampler, input_hz, output_hz)


def delay_samples(resampler: Resampler) -> float:
    """At the output's rate."""
    ratio = resampler.whole_samples + resampler.spare_steps / resampler.output_steps
    return float(resampler.taps / 2 / ratio)


resampler_delay = kernel(delay_samples)  # The same, for compiled code.


@kernel
def needs_input(resampler: Resampler) -> bool:
    return resampler.written <= resampler.newest_needed


@kernel
def write_sample(resampler: Resampler, sample: float) -> None:
    """Up to 100 samples may be written beyond those that it needs."""
    index = resampler.written & (_CAPACITY - 1)
    resampler.history[0, index] = resampler.history[0, index + _CAPACITY] = sample
    resampler.written += 1


@kernel
def write_block(resampler: Resampler, first: Samples, second: Samples) -> None:
    """One vector of each channel."""
    index = resampler.written & (_CAPACITY - 1)
    for copy in (index, index + _CAPACITY):
        store(resampler.history, (0, copy), load(first, 0))
        store(resampler.history, (1, copy), load(second, 0))
    resampler.written += LANES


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
def read_block(resampler: Resampler, channels: int, block: Samples) -> int:
    """Into [channel, lane], until it is full or the resampler needs input. Returns how many."""
    rows, count, newest, remainder = new_square(), 0, resampler.newest_needed, 0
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
