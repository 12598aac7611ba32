"""The echo canceller: it takes the trumpet out of each hop of the microphone, with no delay."""

from typing import Annotated

import numpy as np

from rtrumpet.dsp.resampler import prepare_resampler
from rtrumpet.estimation.feedback.echo_path import EchoPath, adapt_path, shift_path
from rtrumpet.estimation.feedback.reference import Reference, advance_hop, latest_start
from rtrumpet.estimation.feedback.whitening import (
    FRAME_SAMPLES,
    SPAN_SAMPLES,
    STRIDE_SAMPLES,
    TAPS,
    Whitening,
    correlate,
    take_frame,
)
from rtrumpet.estimation.hearing.signal import HOP_SAMPLES, RATE_HZ
from rtrumpet.native.compiler import Floats, Record, Samples, entry_point, kernel

_AUDIBLE, _FAINTEST_ENERGY = 1e-5, 1e-6
_WATCHFUL_FRAMES = 100  # with no echo for so long, it looks only at every second one


class Canceller(Record):
    is_on: bool
    hops: int
    empty_frames: int
    silent_samples: int  # since the trumpet last sounded
    echo_power: float  # of the latest hop
    cleaned_power: float
    cleaned: Annotated[Floats, FRAME_SAMPLES]
    reference: Reference
    path: EchoPath
    whitening: Whitening


def prepare_canceller(canceller: Canceller, output_rate_hz: int) -> None:
    """Turn it on. From now on, `add_played` must be given all that the output plays."""
    canceller.is_on = True
    prepare_resampler(canceller.reference.resampler, output_rate_hz, RATE_HZ)


@kernel
def _subtract_echo(weights: Samples, played: Samples, hop: Floats) -> float:
    """Returns the echo's power."""
    power = 0.0
    for index in range(HOP_SAMPLES):
        window, echo = played[index:], np.float32(0)
        for tap in range(TAPS):
            echo += weights[tap] * window[tap]
        hop[index] -= echo
        power += float(echo) ** 2 / HOP_SAMPLES
    return power


@entry_point(nogil=True)
def cancel_echo(canceller: Canceller, hop: Floats) -> None:
    """In place."""
    reference, path = canceller.reference, canceller.path
    slip = advance_hop(reference)
    if slip:
        shift_path(path, slip)
    played = reference.samples[latest_start(reference, TAPS - 1 + HOP_SAMPLES) :]
    canceller.silent_samples += HOP_SAMPLES
    if abs(played[TAPS - 1]) + abs(played[TAPS - 1 + HOP_SAMPLES // 2]) > _AUDIBLE:
        canceller.silent_samples = 0
    is_audible = canceller.silent_samples < SPAN_SAMPLES
    canceller.echo_power = canceller.cleaned_power = 0.0
    if is_audible and path.energy > _FAINTEST_ENERGY:
        canceller.echo_power = _subtract_echo(path.weights, played, hop)

    cleaned, newer = canceller.cleaned, canceller.cleaned[HOP_SAMPLES:]
    for index in range(FRAME_SAMPLES - HOP_SAMPLES):
        cleaned[index] = newer[index]
    for index in range(HOP_SAMPLES):
        cleaned[FRAME_SAMPLES - HOP_SAMPLES + index] = hop[index]
        canceller.cleaned_power += hop[index] ** 2 / HOP_SAMPLES
    canceller.hops += 1
    if is_audible and canceller.hops % (STRIDE_SAMPLES // HOP_SAMPLES) == 0:
        played = reference.samples[latest_start(reference, SPAN_SAMPLES) :]
        take_frame(canceller.whitening, cleaned, played)
        canceller.empty_frames = 0 if path.energy > _FAINTEST_ENERGY else canceller.empty_frames + 1
        if canceller.empty_frames < _WATCHFUL_FRAMES or canceller.empty_frames % 2:
            correlate(canceller.whitening, played, path.uncertainties)
            adapt_path(path, canceller.whitening)
