"""Hold a gesture and watch the inside of the instrument."""

from typing import Any, NamedTuple

import numpy as np

from rtrumpet.model.gesture import MODEL_RATE_HZ, TICK_SAMPLES, Body
from rtrumpet.model.loop import Tick, run_loop
from rtrumpet.model.radiation import Voicing
from rtrumpet.model.steepening import jump_to_steepness, steepen
from rtrumpet.model.voice import (
    Voice,
    prepare_voice,
    set_up_loop,
    silence,
    start_tick,
    write_outgoing_wave,
)
from rtrumpet.native.compiler import Floats, as_table, entry_point
from rtrumpet.parameters.values import Values

REGULAR_SHARE = 0.05  # The periods of a buzz differ by less than this share.


class Trace(NamedTuple):
    opening_m: Floats
    outgoing_pa: Floats
    flow_pa: Floats
    at_bell_pa: Floats  # the outgoing wave without its steady flow, and steepened

    @property
    def mouthpiece_pa(self) -> Floats:
        return 2 * self.outgoing_pa - self.flow_pa


@entry_point(nogil=False)
def _prepare(voices: Any, values: Any, voicings: Any, rate_hz: float) -> None:
    prepare_voice(voices[0], values[0], voicings[0], rate_hz)


def new_voice(values: Values, voicing: Voicing, rate_hz: float = MODEL_RATE_HZ) -> Voice:
    voice = Voice.zeroed()
    _prepare(as_table(voice), as_table(values), as_table(voicing), float(rate_hz))
    return voice


@entry_point(nogil=True)
def _record(
    voices: Any, bodies: Any, ticks: Any, tongued_samples: int, settling_samples: int, rows: Floats
) -> None:
    voice, body, tick = voices[0], bodies[0], ticks[0]
    tongue = body.tongue
    jump_to_steepness(voice.steepening, body.tube_length_m)
    for start in range(-tongued_samples - settling_samples, rows.shape[1], TICK_SAMPLES):
        body.tongue = 1.0 if start < -settling_samples else tongue
        set_up_loop(voice, body, 1)
        start_tick(voice, tick)
        run_loop(voice.loop, tick)
        if not write_outgoing_wave(voice, tick):
            silence(voice)
        if start >= -TICK_SAMPLES:
            steepen(voice.steepening, body.tube_length_m, tick.wave_pa)
        for n in range(TICK_SAMPLES if start >= 0 else 0):
            rows[0, start + n] = tick.opening_m[n]
            rows[1, start + n] = tick.outgoing_pa[n]
            rows[2, start + n] = tick.flow_pa[n]
            rows[3, start + n] = tick.wave_pa[n]


def hold_gesture(
    voice: Voice, body: Body, samples: int, tongued_samples: int = 0, settling_samples: int = 0
) -> Trace:
    """Hold a gesture from the voice's present state: tongued, then settling, then recorded.

    Each count of samples is rounded up to whole ticks.
    """
    samples, tongued_samples, settling_samples = (
        n + -n % TICK_SAMPLES for n in (samples, tongued_samples, settling_samples)
    )
    rows = np.empty((len(Trace._fields), samples))
    _record(
        as_table(voice),
        as_table(body),
        np.empty(1, Tick.dtype),
        tongued_samples,
        settling_samples,
        rows,
    )
    return Trace(*rows)


def buzz_hz(opening_m: Floats, rate_hz: float = MODEL_RATE_HZ) -> float:
    """The frequency at which the lips open, or NaN unless they do so regularly."""
    before = np.flatnonzero((opening_m[:-1] <= 0) & (opening_m[1:] > 0))
    openings = before + opening_m[before] / (opening_m[before] - opening_m[before + 1])
    periods = np.diff(openings)
    if len(periods) < 3 or np.ptp(periods) > REGULAR_SHARE * periods.mean():
        return float("nan")
    return float(rate_hz / periods.mean())
