"""After the bell: a gain and a graphic equaliser (the colour), both part of a gesture."""

import math
from typing import Annotated

import numpy as np

from rtrumpet.dsp.curves import Ramp, clamp, ramp_to, ramp_values
from rtrumpet.dsp.equaliser import (
    Equaliser,
    band_responses_db,
    clear_equaliser,
    equalise,
    set_band,
)
from rtrumpet.model.gesture import (
    COLOUR_BANDS,
    COLOUR_BANDS_HZ,
    COLOUR_RANGE_DB,
    GAIN_RANGE_DB,
    MIX_RATE_HZ,
    TICK_FRAMES,
    Body,
)
from rtrumpet.native.compiler import Floats, Record, Samples, kernel, subroutine
from rtrumpet.native.lane_arrays import load, store

_NEPERS_PER_DB = math.log(10) / 20
_CENTRES_HZ = np.array([*COLOUR_BANDS_HZ[:-1], np.mean(COLOUR_BANDS_HZ[-2:])])
_DAMPINGS = np.append((1.3 * np.gradient(COLOUR_BANDS_HZ) / _CENTRES_HZ)[:-1], 1.1)


class Colour(Record):
    gain: Ramp
    gain_db: float
    is_flat: bool
    sliders_db: Annotated[Floats, COLOUR_BANDS]
    centre_slopes: Annotated[Floats, COLOUR_BANDS]
    equaliser: Equaliser


@subroutine
def prepare_colour(colour: Colour, rate_hz: float) -> None:
    colour.gain.target, colour.is_flat = 1.0, True
    for band in range(COLOUR_BANDS):
        colour.centre_slopes[band] = math.tan(math.pi * _CENTRES_HZ[band] / rate_hz)
        colour.sliders_db[band] = math.inf  # so that the first gesture sets every band


def slider_responses(frequencies_hz: Floats) -> Floats:
    """[frequency, band]: decibels for a decibel of slider. They add up almost linearly."""
    typical_db = np.full(COLOUR_BANDS, 6.0)
    responses_db = band_responses_db(
        frequencies_hz, _CENTRES_HZ, _DAMPINGS, typical_db, MIX_RATE_HZ
    )
    return np.asarray(responses_db / typical_db)


@kernel
def jump_to_gain(colour: Colour, gain_db: float) -> None:
    colour.gain_db = clamp(gain_db, *GAIN_RANGE_DB)
    colour.gain.target = math.exp(_NEPERS_PER_DB * colour.gain_db)


@kernel
def apply_colour(colour: Colour, body: Body, sound: Samples) -> None:
    was_flat, travel_db = colour.is_flat, 0.0
    for band in range(COLOUR_BANDS):
        travel_db += abs(body.colour_db[band])
    colour.is_flat = travel_db == 0
    if not colour.is_flat:
        if was_flat:
            clear_equaliser(colour.equaliser)
        for band in range(COLOUR_BANDS):
            slider_db = clamp(body.colour_db[band], *COLOUR_RANGE_DB)
            if slider_db != colour.sliders_db[band]:
                colour.sliders_db[band], slope = slider_db, colour.centre_slopes[band]
                set_band(colour.equaliser, band, slope, _DAMPINGS[band], slider_db)
        equalise(colour.equaliser, sound, sound)

    gain, gain_db = colour.gain.target, clamp(body.gain_db, *GAIN_RANGE_DB)
    if gain_db != colour.gain_db:
        gain, colour.gain_db = math.exp(_NEPERS_PER_DB * gain_db), gain_db
    elif gain_db == 0:
        return
    ramp_to(colour.gain, gain, TICK_FRAMES)
    store(sound, 0, ramp_values(colour.gain) * load(sound, 0))
