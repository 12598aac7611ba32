"""A trumpeter who plays what the ear has just heard.

Pitch, level and tongue follow on every hop. Effort and colour follow more slowly, and so add no
delay.
"""

from rtrumpet.dsp.curves import approach, clamp, mix
from rtrumpet.estimation.hearing.features import Peaks, measure_peaks
from rtrumpet.estimation.hearing.loudness import Loudness
from rtrumpet.estimation.hearing.note_detector import HOP_S, HOP_SAMPLES, NoteDetector
from rtrumpet.estimation.hearing.register import Register, place
from rtrumpet.estimation.hearing.signal import period_of
from rtrumpet.estimation.lookup.conditional import SLIDE_SEMITONES_S, Grip, embody, nearest_row
from rtrumpet.estimation.lookup.index import (
    Lookup,
    Method,
    effort_by_level,
    embody_entry,
    estimate_effort,
    look_up_frame,
)
from rtrumpet.estimation.refinement.closed_loop import (
    Loop,
    correct_colour,
    correct_level,
    correct_pitch,
    prepare_loop,
    restart_loop,
    steer,
)
from rtrumpet.estimation.refinement.local_synth import Step, play_step
from rtrumpet.model.gesture import GAIN_RANGE_DB
from rtrumpet.model.preset import Preset
from rtrumpet.native.compiler import Record, kernel
from rtrumpet.tuning.calibration import BEND_REACH_SEMITONES

RELEASE_S = 0.012
SETTLED_S = 0.04  # until then a note is a transient, and its timbre says nothing
_NEXT_NOTE_SEMITONES, _HOMING_S = 0.7, 0.12
_HOPS_PER_FRAME = 5
_CLEAR_DEPTH = 0.2
# The shares of the way that these go in a frame, and the effort in a hop.
_STRANGENESS_STEP, _OFFSET_STEP, _EFFORT_STEP = 0.05, 0.1, 0.15


class Estimator(Record):
    method: int
    hops: int
    frames: int
    age_s: float  # of the fingering
    home_semitones: int  # where a glide has taken the note from its fingering
    home_age_s: float
    entry: int
    effort: float
    effort_offset: float  # what the timbre adds to the effort that the level suggests
    strangeness_db: float  # how far the player's sound lies from the data set
    grip: Grip
    register: Register
    heard: Peaks
    step: Step
    loop: Loop


def prepare_estimator(
    estimator: Estimator, preset: Preset, method: Method, colour_share: float, top_hz: float
) -> None:
    estimator.method = method
    prepare_loop(estimator.loop, preset, colour_share, top_hz)
    estimator.step.body = estimator.loop.synth.body


@kernel
def _articulate(estimator: Estimator, lookup: Lookup, is_attack: bool, is_leap: bool) -> bool:
    """Take a new fingering, and tongue it or slur to it. True if the note is new."""
    step, grip, data = estimator.step, estimator.grip, lookup.data
    bend = step.pitch - data.lowest_note - grip.row
    is_new = is_attack or is_leap or abs(bend) > BEND_REACH_SEMITONES
    if is_new:
        grip.row, grip.slide_semitones, estimator.age_s = nearest_row(data, step.pitch), 0.0, 0.0
        estimator.home_semitones, estimator.home_age_s = 0, 0.0
        restart_loop(
            estimator.loop, step.pitch, is_attack and estimator.method == Method.CLOSED_LOOP.value
        )
    elif abs(bend - estimator.home_semitones) > _NEXT_NOTE_SEMITONES:
        estimator.home_semitones, estimator.home_age_s = round(bend), 0.0
    estimator.home_age_s += HOP_S
    if (
        estimator.home_age_s < _HOMING_S
    ):  # or a scoop would leave the lips at the end of their reach
        home = float(estimator.home_semitones)
        grip.slide_semitones = approach(grip.slide_semitones, home, SLIDE_SEMITONES_S * HOP_S)
    step.is_jump = is_new or step.body.tongue > 0
    # A tongue that is clear has to touch for one hop, before it can let go again.
    step.body.tongue = 0.5 if is_attack and step.body.tongue < 0.5 else 0.0
    return is_new


@kernel
def _judge_timbre(
    estimator: Estimator, lookup: Lookup, detector: NoteDetector, by_level: float
) -> None:
    step, grip, heard = estimator.step, estimator.grip, estimator.heard
    measure_peaks(lookup.describer, detector.signal.full, period_of(detector.pitch), False, heard)
    is_lookup = estimator.method == Method.LOOKUP.value
    estimator.entry, distance_db = look_up_frame(
        lookup, heard, step.pitch if is_lookup else detector.pitch
    )
    if is_lookup or estimator.age_s < SETTLED_S:
        return
    estimator.frames += 1
    share = max(1 / estimator.frames, _STRANGENESS_STEP)
    estimator.strangeness_db = strangeness_db = mix(estimator.strangeness_db, distance_db, share)
    bend = step.pitch - lookup.data.lowest_note - grip.row - grip.slide_semitones
    effort = estimate_effort(
        lookup, heard, detector.pitch, bend, step.body.colour_db, by_level, strangeness_db
    )
    estimator.effort_offset = mix(
        estimator.effort_offset, effort - by_level, max(1 / estimator.frames, _OFFSET_STEP)
    )
    if estimator.loop.is_steady:
        correct_colour(
            estimator.loop, lookup, heard, step.body, detector.level_db - detector.recent_db
        )


@kernel
def _blow(
    estimator: Estimator, lookup: Lookup, detector: NoteDetector, loudness: Loudness
) -> float:
    """Set the body for a hop that sounds, and return the level that the data set expects."""
    step, body = estimator.step, estimator.step.body
    step.pitch, is_leap = place(estimator.register, detector)
    is_new = _articulate(estimator, lookup, detector.is_attack, is_leap)
    step.breath = by_level = effort_by_level(detector.level_db, loudness.loud_db)
    if is_new or (detector.depth < _CLEAR_DEPTH and estimator.hops % _HOPS_PER_FRAME == 0):
        _judge_timbre(estimator, lookup, detector, by_level)
    if estimator.method == Method.LOOKUP.value:
        last_length_m = body.tube_length_m
        expected_db = embody_entry(lookup.data, estimator.entry, body)
        step.is_jump |= body.tube_length_m != last_length_m
        return expected_db
    effort = clamp(by_level + estimator.effort_offset, 0.0, 1.0)
    estimator.effort = mix(estimator.effort, effort, 1.0 if detector.is_attack else _EFFORT_STEP)
    pitch = steer(estimator.loop, step.pitch, body)
    return embody(lookup.data, estimator.grip, pitch, estimator.effort, body)


@kernel
def estimate_step(
    estimator: Estimator, lookup: Lookup, detector: NoteDetector, loudness: Loudness
) -> None:
    """Take the next step."""
    step, loop, expected_db = estimator.step, estimator.loop, 0.0
    estimator.hops += 1
    estimator.age_s += HOP_S
    step.is_sounding, step.is_attack, step.is_jump = detector.is_sounding, detector.is_attack, False
    if step.is_sounding:
        expected_db = _blow(estimator, lookup, detector, loudness)
    else:
        step.body.tongue = min(step.body.tongue + HOP_S / RELEASE_S, 1.0)
    if estimator.method == Method.CLOSED_LOOP.value:
        play_step(loop.synth, step, HOP_SAMPLES)
        if step.is_sounding:
            correct_pitch(loop)
            expected_db += correct_level(loop, expected_db, estimator.age_s > SETTLED_S)
    if step.is_sounding:
        step.body.gain_db = clamp(
            detector.level_db + loudness.boost_db - loudness.damping_db - expected_db,
            *GAIN_RANGE_DB,
        )
