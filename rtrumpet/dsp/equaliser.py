"""Bell filters in series, and then a high shelf. Each is a state-variable filter."""

import math
from typing import Annotated

import numpy as np

from rtrumpet.native.compiler import Floats, Record, Samples, kernel
from rtrumpet.native.lane_arrays import load, store
from rtrumpet.native.lanes import LANES, shift_in, spread

BANDS = 10
_SHELF = BANDS - 1
_NEPERS_PER_DB = math.log(10) / 20
# [step, band]: a band rests until the first sample reaches it, and after the last has passed.
_IS_WORKING = sum(np.eye(LANES + _SHELF, LANES, -n, np.float32) for n in range(LANES))


class Equaliser(Record):
    """Each band has a lane."""

    slopes: Annotated[Samples, LANES]
    dampings: Annotated[Samples, LANES]
    scales: Annotated[Samples, LANES]
    added_band: Annotated[Samples, LANES]
    added_high: Annotated[Samples, LANES]
    band_states: Annotated[Samples, LANES]
    low_states: Annotated[Samples, LANES]
    outputs: Annotated[Samples, LANES]


def band_responses_db(
    frequencies_hz: Floats, centres_hz: Floats, dampings: Floats, gains_db: Floats, rate_hz: float
) -> Floats:
    """[frequency, band]. The response of the whole equaliser is the sum over its bands."""
    roots = 10 ** (gains_db / 40)
    slopes, centres = (np.tan(np.pi * hz / rate_hz) for hz in (frequencies_hz, centres_hz))
    s = 1j * slopes[:, None] / centres
    gains = (s * s + dampings * roots * s + 1) / (s * s + dampings / roots * s + 1)
    root, damping = roots[-1], dampings[-1]
    s = s[:, -1] / math.sqrt(root)
    gains[:, -1] = ((root * s) ** 2 + damping * root * s + 1) / (s * s + damping * s + 1)
    return np.asarray(20 * np.log10(abs(gains)))


@kernel
def set_band(equaliser: Equaliser, band: int, slope: float, damping: float, gain_db: float) -> None:
    """`slope` is tan(pi centre / rate), and `damping` is 1 / Q."""
    root = math.exp(0.5 * _NEPERS_PER_DB * gain_db)
    if band == _SHELF:
        slope *= math.sqrt(root)
        equaliser.added_band[band] = damping * (root - 1)
        equaliser.added_high[band] = root * root - 1
    else:
        damping /= root
        equaliser.added_band[band] = damping * (root * root - 1)
    equaliser.slopes[band], equaliser.dampings[band] = slope, damping
    equaliser.scales[band] = 1 / (1 + slope * (slope + damping))


@kernel
def equalise(equaliser: Equaliser, sound: Samples, output: Samples) -> None:
    """One vector, which may be in place. All bands work at once, each a sample behind the last."""
    slope, scale = load(equaliser.slopes, 0), load(equaliser.scales, 0)
    feedback, added_band = (
        scale * (slope + load(equaliser.dampings, 0)),
        load(equaliser.added_band, 0),
    )
    added_high = added_band * slope + load(equaliser.added_high, 0)
    band, low, samples = load(equaliser.band_states, 0), load(equaliser.low_states, 0), spread(0.0)
    for n in range(LANES + _SHELF):
        samples = shift_in(samples, sound[min(n, LANES - 1)])
        high = scale * samples - (feedback * band + scale * low)
        samples = samples + added_band * band + added_high * high
        step = 2 * slope * load(_IS_WORKING, n)
        band, low = band + step * high, low + step * band + step * slope * high
        if n >= _SHELF:
            store(equaliser.outputs, 0, samples)
            output[n - _SHELF] = equaliser.outputs[_SHELF]
    store(equaliser.band_states, 0, band)
    store(equaliser.low_states, 0, low)


@kernel
def clear_equaliser(equaliser: Equaliser) -> None:
    store(equaliser.band_states, 0, 0.0)
    store(equaliser.low_states, 0, 0.0)
