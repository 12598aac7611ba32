"""A stretch of sound measured frame by frame, with windows centred on their frames."""

from typing import Any, NamedTuple

import numpy as np

from rtrumpet.estimation.hearing.features import FeatureWorkspace, HarmonicLevels, measure_harmonics
from rtrumpet.estimation.hearing.input_buffer import InputBuffer, completes_hop
from rtrumpet.estimation.hearing.pitch.periods import EXACT_LAG, refine_period
from rtrumpet.estimation.hearing.signal import (
    HISTORY_SAMPLES,
    HOP_SAMPLES,
    LEVEL_WINDOW_SAMPLES,
    RATE_HZ,
    SignalHistory,
    append_samples,
    level_db,
    period_of,
    pitch_of,
    whole_periods,
)
from rtrumpet.estimation.hearing.survey import FRAME_SAMPLES
from rtrumpet.estimation.refinement.local_synth import LocalSynth, play_step
from rtrumpet.native.compiler import Floats, Record, Samples, entry_point, kernel

MARGIN_SAMPLES = HISTORY_SAMPLES // 2
FRAMES_PER_TIMBRE = 3
_PITCH_WINDOW_SAMPLES = round(0.014 * RATE_HZ)


class Excerpt(NamedTuple):
    """Both bands of a stretch of sound. Frame n is at MARGIN_SAMPLES + n * FRAME_SAMPLES."""

    full_band: Floats
    low_band: Samples


class FrameFeatures(Record):
    """The pitch, aperiodicity and level of one frame."""

    pitch: float
    aperiodicity: float
    level_db: float


def silent_excerpt(samples: int) -> Excerpt:
    return Excerpt(np.zeros(samples), np.zeros(samples, np.float32))


@kernel
def _copy_latest(history: SignalHistory, count: int, excerpt: Excerpt, start: int) -> None:
    for index in range(count):
        excerpt.full_band[start + index] = history.full_band[HISTORY_SAMPLES - count + index]
        excerpt.low_band[start + index] = history.low_band[HISTORY_SAMPLES - count + index]


@entry_point(nogil=True)
def record_input(
    input_buffer: InputBuffer, history: SignalHistory, samples: Samples, excerpt: Excerpt
) -> int:
    """Resample and filter the input into the excerpt, and return how many samples it filled."""
    count = 0
    for sample in samples:
        if completes_hop(input_buffer, sample):
            append_samples(history, input_buffer.hop)
            _copy_latest(history, HOP_SAMPLES, excerpt, count)
            count += HOP_SAMPLES
    return count


@entry_point(nogil=True)
def record_synth(synth: LocalSynth, steps: Any, excerpt: Excerpt) -> None:
    """Play the steps on the local synthesiser, into the excerpt."""
    for frame in range(len(steps)):
        play_step(synth, steps[frame], FRAME_SAMPLES)
        _copy_latest(
            synth.history, FRAME_SAMPLES, excerpt, MARGIN_SAMPLES + (frame - 1) * FRAME_SAMPLES
        )


@entry_point(nogil=True)
def _measure_frames(
    workspace: FeatureWorkspace,
    excerpt: Excerpt,
    rough_pitches: Floats,
    frame_features: Any,
    timbres: Any,
) -> None:
    for frame in range(len(frame_features)):
        features, start = frame_features[frame], frame * FRAME_SAMPLES
        features.pitch, features.aperiodicity = rough_pitches[frame], 1.0
        if np.isnan(rough_pitches[frame]):
            continue
        full, low = excerpt.full_band[start : start + HISTORY_SAMPLES], excerpt.low_band[start:]
        rough_period = period_of(rough_pitches[frame])
        period, features.aperiodicity = refine_period(
            low, rough_period, _PITCH_WINDOW_SAMPLES, EXACT_LAG, True
        )
        features.pitch = pitch_of(period)
        window = whole_periods(rough_period, LEVEL_WINDOW_SAMPLES)
        features.level_db = level_db(full, MARGIN_SAMPLES + int(window / 2), window)
        if frame % FRAMES_PER_TIMBRE == 0:
            measure_harmonics(workspace, full, period, True, timbres[frame // FRAMES_PER_TIMBRE])


def measure_frames(
    workspace: FeatureWorkspace, excerpt: Excerpt, rough_pitches: Floats
) -> tuple[Any, Any]:
    """Tables of `FrameFeatures` and `HarmonicLevels`. A rough pitch of NaN skips its frame."""
    frame_features = FrameFeatures.table(len(rough_pitches))
    timbres = HarmonicLevels.table(len(rough_pitches[::FRAMES_PER_TIMBRE]))
    _measure_frames(workspace, excerpt, rough_pitches, frame_features, timbres)
    return frame_features, timbres
