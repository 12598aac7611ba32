"""The live estimator: on each hop it turns the detected note into the model's controls.

Pitch, pressure and tongue follow on every hop. The microphone's gain and the colour are found more
slowly, and so add no delay.
"""

from rtrumpet.dsp.curves import approach, clamp, mix
from rtrumpet.estimation import Method
from rtrumpet.estimation.hearing.features import HarmonicLevels, measure_harmonics
from rtrumpet.estimation.hearing.loudness import Loudness
from rtrumpet.estimation.hearing.note_detector import NoteDetector
from rtrumpet.estimation.hearing.register import Register, in_octave, update_register
from rtrumpet.estimation.hearing.signal import HOP_S, HOP_SAMPLES, period_of
from rtrumpet.estimation.hearing.snapping import Snapping, snapped
from rtrumpet.estimation.lookup.conditional import (
    SLIDE_SEMITONES_S,
    TubeSetting,
    effort_for_level,
    level_at,
    nearest_row,
    set_controls,
)
from rtrumpet.estimation.lookup.index import (
    Lookup,
    effort_by_level,
    entry_effort,
    estimate_effort,
    least_gain_db,
    look_up_frame,
    set_entry_controls,
)
from rtrumpet.estimation.refinement.closed_loop import (
    ClosedLoop,
    apply_corrections,
    correct_colour,
    correct_level,
    correct_pitch,
    restart_closed_loop,
)
from rtrumpet.estimation.refinement.local_synth import Step, play_step, start_local_synth
from rtrumpet.model.gesture import GAIN_RANGE_DB
from rtrumpet.native.compiler import Floats, Record, kernel, subroutine
from rtrumpet.tuning.calibration import UNBENT, Calibration, bend_column

RELEASE_S = 0.012
SETTLED_S = 0.04  # until then a note is a transient, and its timbre says nothing
_NEXT_NOTE_SEMITONES, _RECENTRING_S = 0.7, 0.12
_HOPS_PER_FRAME = 5
_CLEAR_APERIODICITY = 0.2
_PRESSURE_SHARE = 0.7  # of a passing error of the level; the gain mends the rest
_SLOW_PITCH, _QUICK_PITCH = 48, 58  # a low note answers so slowly that its pressure would hunt
_SLOW_TUBE_M, _QUICK_TUBE_M = 4.5, 2.8  # and so does a long tube
_BEHIND_TONGUE_DB = 10.0  # the pressure stands ready, while the level of an attack still rises
# One-pole coefficients: the first two act once a frame, and a slow or a quick effort's once a hop.
_DISTANCE_SMOOTHING, _GAIN_SMOOTHING, _EFFORT_SMOOTHING = 0.05, 0.002, (0.08, 0.7)


class Estimator(Record):
    method: int
    hops: int
    frames: int
    needs_fingering: bool  # as the instrument has changed
    age_s: float  # of the fingering
    glide_semitones: int  # where a glide has taken the note from its fingering
    glide_age_s: float
    entry: int
    input_gain_db: float  # the input's level above the model's, at the same effort
    timbre_distance_db: float  # how far the input's timbre lies from the data set
    tube_setting: TubeSetting
    drive: float  # At 1, the player's loud notes are the model's loudest.
    register: Register
    snapping: Snapping
    input_peaks: HarmonicLevels
    step: Step
    closed_loop: ClosedLoop


def prepare_estimator(estimator: Estimator, top_hz: float) -> None:
    estimator.closed_loop.top_hz = top_hz
    start_local_synth(estimator.closed_loop.synth)
    estimator.step.body.tongue = 1.0


@subroutine
def change_horn(estimator: Estimator, table: Calibration, lip_damping: float) -> None:
    estimator.step.body.lip_damping = estimator.closed_loop.synth.body.lip_damping = lip_damping
    register = estimator.register
    if register.lowest_note != table.lowest_note or register.notes != table.notes:
        estimator.tube_setting.row, estimator.needs_fingering = 0, True
    register.lowest_note, register.notes = table.lowest_note, table.notes
    register.pedal_notes = table.pedal_notes


@kernel
def _articulate(estimator: Estimator, lookup: Lookup, is_attack: bool, is_leap: bool) -> bool:
    """Take a new fingering, and tongue it or slur to it. True if the note is new."""
    step, tube_setting, data = estimator.step, estimator.tube_setting, lookup.data_set
    bend = step.pitch - data.lowest_note - tube_setting.row
    row = nearest_row(data, step.pitch)
    reaches = data.calibration.reaches_semitones[tube_setting.row]
    is_past_reach = abs(bend_column(reaches, bend) - UNBENT) > 1
    is_new = is_attack or is_leap or estimator.needs_fingering
    is_new, estimator.needs_fingering = is_new or (is_past_reach and row != tube_setting.row), False
    if is_new:
        estimator.glide_semitones = round(step.pitch - data.lowest_note - row)  # past the range
        tube_setting.row, tube_setting.slide_semitones = row, estimator.glide_semitones
        estimator.age_s = estimator.glide_age_s = 0.0
        restart_closed_loop(estimator.closed_loop, step.pitch)
    elif abs(bend - estimator.glide_semitones) > _NEXT_NOTE_SEMITONES:
        estimator.glide_semitones, estimator.glide_age_s = round(bend), 0.0
    estimator.glide_age_s += HOP_S
    # The tube follows for a moment, or a scoop would leave the lips at the end of their reach.
    if estimator.glide_age_s < _RECENTRING_S:
        glide = float(estimator.glide_semitones)
        tube_setting.slide_semitones = approach(
            tube_setting.slide_semitones, glide, SLIDE_SEMITONES_S * HOP_S
        )
    step.is_jump = is_new or step.body.tongue > 0
    # A tongue that is clear has to touch for one hop, before it can let go again.
    step.body.tongue = 0.5 if is_attack and step.body.tongue < 0.5 else 0.0
    return is_new


@kernel
def _gain_db(estimator: Estimator, lookup: Lookup, detector: NoteDetector, effort: float) -> float:
    """The input's level above the model's, if this is the player's effort."""
    model_db = level_at(lookup.data_set, estimator.tube_setting.row, effort)
    return detector.level_db - model_db - estimator.closed_loop.usual_surplus_db


@kernel
def _analyse_timbre(
    estimator: Estimator, lookup: Lookup, sound: Floats, detector: NoteDetector, by_level: float
) -> None:
    """Measure the input's harmonics, and update the gain and the colour from them."""
    step, tube_setting, input_peaks = estimator.step, estimator.tube_setting, estimator.input_peaks
    measure_harmonics(lookup.workspace, sound, period_of(detector.pitch), False, input_peaks)
    is_lookup = estimator.method == Method.LOOKUP.value
    estimator.entry, distance_db = look_up_frame(
        lookup, input_peaks, step.pitch if is_lookup else detector.pitch
    )
    if is_lookup or estimator.age_s < SETTLED_S:
        return
    estimator.frames += 1
    share = max(1 / estimator.frames, _DISTANCE_SMOOTHING)
    estimator.timbre_distance_db = timbre_distance_db = mix(
        estimator.timbre_distance_db, distance_db, share
    )
    bend = (
        step.pitch - lookup.data_set.lowest_note - tube_setting.row - tube_setting.slide_semitones
    )
    effort = estimate_effort(
        lookup, input_peaks, detector.pitch, bend, by_level, timbre_distance_db
    )
    gain_db = _gain_db(estimator, lookup, detector, effort)
    estimator.input_gain_db = mix(
        estimator.input_gain_db, gain_db, max(1 / estimator.frames, _GAIN_SMOOTHING)
    )
    if estimator.closed_loop.is_steady:
        correct_colour(
            estimator.closed_loop,
            lookup,
            input_peaks,
            step.body,
            detector.level_db - detector.recent_db,
        )


@kernel
def _set_sounding_controls(
    estimator: Estimator,
    lookup: Lookup,
    sound: Floats,
    detector: NoteDetector,
    loudness: Loudness,
    is_leap: bool,
) -> float:
    """Set the body for a hop that sounds, and return the level that the data set expects."""
    step, body, loop = estimator.step, estimator.step.body, estimator.closed_loop
    is_new = _articulate(estimator, lookup, step.is_attack, is_leap)
    own_db = detector.level_db - detector.damping_db
    step.breath = by_level = effort_by_level(own_db, loudness.loud_db)
    if is_new or (
        detector.aperiodicity < _CLEAR_APERIODICITY and estimator.hops % _HOPS_PER_FRAME == 0
    ):
        _analyse_timbre(estimator, lookup, sound, detector, by_level)
    if estimator.method == Method.LOOKUP.value:
        last_length_m = body.tube_length_m
        expected_db = set_entry_controls(lookup.data_set, estimator.entry, body)
        step.effort = entry_effort(estimator.entry)
        step.is_jump |= body.tube_length_m != last_length_m
        return expected_db
    if estimator.frames == 0:
        estimator.input_gain_db = _gain_db(estimator, lookup, detector, by_level)
    driven_db = min(least_gain_db(lookup.data_set, loudness.loud_db), estimator.input_gain_db)
    gain_db = mix(estimator.input_gain_db, driven_db, estimator.drive)
    gain_db = max(gain_db, least_gain_db(lookup.data_set, detector.recent_db))
    speed = clamp((step.pitch - _SLOW_PITCH) / (_QUICK_PITCH - _SLOW_PITCH), 0.0, 1.0)
    speed *= clamp((_SLOW_TUBE_M - body.tube_length_m) / (_SLOW_TUBE_M - _QUICK_TUBE_M), 0.0, 1.0)
    surplus_db = mix(loop.usual_surplus_db, loop.surplus_db, speed * _PRESSURE_SHARE)
    level_db = own_db - surplus_db + step.is_attack * _BEHIND_TONGUE_DB
    effort = effort_for_level(lookup.data_set, estimator.tube_setting.row, level_db - gain_db)
    share = 1.0 if step.is_attack else mix(*_EFFORT_SMOOTHING, speed)
    step.effort = mix(step.effort, effort, share)
    pitch = apply_corrections(loop, step.pitch, body)
    return set_controls(lookup.data_set, estimator.tube_setting, pitch, step.effort, body)


@kernel
def estimate_step(
    estimator: Estimator, lookup: Lookup, sound: Floats, detector: NoteDetector, loudness: Loudness
) -> None:
    """Write the controls for the latest hop into `estimator.step`."""
    step, loop, expected_db = estimator.step, estimator.closed_loop, 0.0
    estimator.hops += 1
    estimator.age_s += HOP_S
    register, snapping = estimator.register, estimator.snapping
    update_register(register, detector, loudness.loud_db)
    pitch, is_leap = snapped(snapping, detector, detector.pitch + register.transposition)
    step.is_attack = snapping.is_sounding and (detector.is_attack or not step.is_sounding)
    step.is_sounding, step.is_jump = snapping.is_sounding, False
    step.octaves = register.settled_octaves
    if detector.is_sounding:
        pitch, has_moved = in_octave(register, detector, pitch)
        is_leap |= has_moved
    if step.is_sounding:
        step.pitch = pitch
        expected_db = _set_sounding_controls(estimator, lookup, sound, detector, loudness, is_leap)
    else:
        step.body.tongue = min(step.body.tongue + HOP_S / RELEASE_S, 1.0)
    if estimator.method == Method.CLOSED_LOOP.value:
        play_step(loop.synth, step, HOP_SAMPLES)
        if step.is_sounding:
            correct_pitch(loop)
            expected_db += correct_level(loop, expected_db, estimator.age_s > SETTLED_S)
    if step.is_sounding:
        step.body.gain_db = clamp(loudness.output_db - expected_db, *GAIN_RANGE_DB)
