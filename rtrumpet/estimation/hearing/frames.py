"""A stretch of sound measured frame by frame, with windows centred on their frames."""

from typing import Any, NamedTuple

import numpy as np

from rtrumpet.estimation.hearing.features import Describer, Peaks, measure_peaks
from rtrumpet.estimation.hearing.input_buffer import InputBuffer, completes_hop
from rtrumpet.estimation.hearing.note_detector import EXACT_LAG, HOP_SAMPLES, LEVEL_WINDOW_SAMPLES
from rtrumpet.estimation.hearing.periods import exact_period
from rtrumpet.estimation.hearing.signal import (
    HISTORY_SAMPLES,
    RATE_HZ,
    Signal,
    level_db,
    period_of,
    pitch_of,
    take_in,
    whole_periods,
)
from rtrumpet.estimation.hearing.survey import FRAME_SAMPLES
from rtrumpet.estimation.refinement.local_synth import LocalSynth, play_step
from rtrumpet.native.compiler import Floats, Record, Samples, entry_point, kernel

MARGIN_SAMPLES = HISTORY_SAMPLES // 2
FRAMES_PER_TIMBRE = 3
_PITCH_WINDOW_SAMPLES = round(0.014 * RATE_HZ)


class Take(NamedTuple):
    """Both bands of a `Signal`. Frame n is the sample MARGIN_SAMPLES + n * FRAME_SAMPLES."""

    full: Floats
    low: Samples


class Measure(Record):
    """One frame."""

    pitch: float
    depth: float
    level_db: float


def silent_take(samples: int) -> Take:
    return Take(np.zeros(samples), np.zeros(samples, np.float32))


@kernel
def _keep(signal: Signal, count: int, take: Take, start: int) -> None:
    for index in range(count):
        take.full[start + index] = signal.full[HISTORY_SAMPLES - count + index]
        take.low[start + index] = signal.low[HISTORY_SAMPLES - count + index]


@entry_point(nogil=True)
def record_input(input_buffer: InputBuffer, signal: Signal, samples: Samples, take: Take) -> int:
    """Returns how many samples of the take it filled."""
    count = 0
    for sample in samples:
        if completes_hop(input_buffer, sample):
            take_in(signal, input_buffer.hop)
            _keep(signal, HOP_SAMPLES, take, count)
            count += HOP_SAMPLES
    return count


@entry_point(nogil=True)
def record_synth(synth: LocalSynth, steps: Any, take: Take) -> None:
    for frame in range(len(steps)):
        play_step(synth, steps[frame], FRAME_SAMPLES)
        _keep(synth.signal, FRAME_SAMPLES, take, MARGIN_SAMPLES + (frame - 1) * FRAME_SAMPLES)


@entry_point(nogil=True)
def _measure(describer: Describer, take: Take, guides: Floats, measures: Any, timbres: Any) -> None:
    for frame in range(len(measures)):
        measure, start = measures[frame], frame * FRAME_SAMPLES
        measure.pitch, measure.depth = guides[frame], 1.0
        if np.isnan(guides[frame]):
            continue
        full, low = take.full[start : start + HISTORY_SAMPLES], take.low[start:]
        guide = period_of(guides[frame])
        period, measure.depth = exact_period(low, guide, _PITCH_WINDOW_SAMPLES, EXACT_LAG, True)
        measure.pitch = pitch_of(period)
        window = whole_periods(guide, LEVEL_WINDOW_SAMPLES)
        measure.level_db = level_db(full, MARGIN_SAMPLES + int(window / 2), window)
        if frame % FRAMES_PER_TIMBRE == 0:
            measure_peaks(describer, full, period, True, timbres[frame // FRAMES_PER_TIMBRE])


def measure(describer: Describer, take: Take, guides: Floats) -> tuple[Any, Any]:
    """Tables of `Measure` and of `Peaks`. A guide is a rough pitch, or NaN to skip the frame."""
    measures, timbres = Measure.table(len(guides)), Peaks.table(len(guides[::FRAMES_PER_TIMBRE]))
    _measure(describer, take, guides, measures, timbres)
    return measures, timbres
