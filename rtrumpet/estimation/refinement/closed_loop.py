"""The closed loop, live: the model's own sound is analysed, and the difference corrects it."""

from typing import Annotated

from rtrumpet.dsp.curves import approach, clamp, mix
from rtrumpet.estimation.hearing.features import Peaks, measure_peaks
from rtrumpet.estimation.hearing.note_detector import (
    EXACT_LAG,
    HOP_S,
    LEVEL_WINDOW_SAMPLES,
    WINDOW_SAMPLES,
)
from rtrumpet.estimation.hearing.periods import exact_period
from rtrumpet.estimation.hearing.signal import (
    HISTORY_SAMPLES,
    level_db,
    period_of,
    pitch_of,
    whole_periods,
)
from rtrumpet.estimation.lookup.index import Lookup
from rtrumpet.estimation.refinement.colour_fit import Evidence, best_colour, compare, fade, trust_in
from rtrumpet.estimation.refinement.local_synth import LocalSynth, prepare_local_synth
from rtrumpet.model.gesture import COLOUR_BANDS, Body
from rtrumpet.model.preset import Preset
from rtrumpet.native.compiler import Floats, Record, kernel

STEADY_DEPTH = 0.03
# The gain may hurry an attack and fill the dip of a slur by this much, and no more.
MOST_LIFT_DB = 6.0
_PITCH_GAIN, _MOST_PITCH_ERROR, _MOST_PITCH_TRIM = 0.05, 0.2, 0.3
_ATTACK_TRIM = -0.1  # lips that are tongued start sharp
_COLOUR_MEMORY_FRAMES = 80  # longer than a syllable, so that no vowels come through
_COLOUR_DOUBT_FRAMES = 0.5
_COLOUR_SPEED_DB_S = 60.0
# The shares of the way that these go in a hop.
_DELAYED_PITCH_STEP, _SURPLUS_STEP, _USUAL_SURPLUS_STEP = 0.25, 0.5, 0.02


class Loop(Record):
    colour_share: float
    top_hz: float
    delayed_pitch: float  # what was meant, as late as the analysis of the result
    pitch_trim: float
    period: float
    is_steady: bool
    surplus_db: float  # the model's level above that in the data set
    usual_surplus_db: float
    colour_db: Annotated[Floats, COLOUR_BANDS]
    evidence: Evidence
    own: Peaks
    synth: LocalSynth


def prepare_loop(loop: Loop, preset: Preset, colour_share: float, top_hz: float) -> None:
    loop.colour_share, loop.top_hz = colour_share, top_hz
    prepare_local_synth(loop.synth, preset)


@kernel
def restart_loop(loop: Loop, pitch: float, is_attack: bool) -> None:
    loop.delayed_pitch, loop.pitch_trim = pitch, _ATTACK_TRIM if is_attack else 0.0


@kernel
def steer(loop: Loop, pitch: float, body: Body) -> float:
    """Once a hop. Moves the colour, and returns the pitch to aim at in order to get `pitch`."""
    loop.delayed_pitch = mix(loop.delayed_pitch, pitch, _DELAYED_PITCH_STEP)
    for band in range(COLOUR_BANDS):
        wanted_db = loop.colour_share * loop.colour_db[band]
        body.colour_db[band] = approach(body.colour_db[band], wanted_db, _COLOUR_SPEED_DB_S * HOP_S)
    return pitch + loop.pitch_trim


@kernel
def correct_level(loop: Loop, expected_db: float, is_settled: bool) -> float:
    """Once a hop. Returns how much louder than expected the model is."""
    window = whole_periods(period_of(loop.delayed_pitch), LEVEL_WINDOW_SAMPLES)
    surplus_db = level_db(loop.synth.signal.full, HISTORY_SAMPLES, window) - expected_db
    surplus_db = max(surplus_db, loop.usual_surplus_db - MOST_LIFT_DB)
    loop.surplus_db = mix(loop.surplus_db, surplus_db, _SURPLUS_STEP)
    if is_settled:
        usual_db = mix(loop.usual_surplus_db, surplus_db, _USUAL_SURPLUS_STEP)
        loop.usual_surplus_db = max(usual_db, -2 * MOST_LIFT_DB)
    return loop.surplus_db


@kernel
def correct_pitch(loop: Loop) -> None:
    """Once a hop."""
    loop.period, depth = exact_period(
        loop.synth.signal.low, period_of(loop.delayed_pitch), WINDOW_SAMPLES, EXACT_LAG, False
    )
    loop.is_steady = depth < STEADY_DEPTH
    if loop.is_steady:
        error = loop.delayed_pitch - pitch_of(loop.period)
        trim = loop.pitch_trim + _PITCH_GAIN * clamp(error, -_MOST_PITCH_ERROR, _MOST_PITCH_ERROR)
        loop.pitch_trim = clamp(trim, -_MOST_PITCH_TRIM, _MOST_PITCH_TRIM)


@kernel
def correct_colour(
    loop: Loop, lookup: Lookup, heard: Peaks, body: Body, relative_level_db: float
) -> None:
    """Once a frame."""
    describer, palette, weight = lookup.describer, lookup.palette, trust_in(relative_level_db)
    measure_peaks(describer, loop.synth.signal.full, loop.period, False, loop.own)
    fade(loop.evidence, 1 - weight / _COLOUR_MEMORY_FRAMES)
    compare(loop.evidence, palette, describer, heard, loop.own, body.colour_db, loop.top_hz, weight)
    best_colour(loop.evidence, palette, describer, _COLOUR_DOUBT_FRAMES, loop.colour_db)
