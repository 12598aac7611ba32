"""Samples in, steps out. It never looks ahead, and blocks of any size give the same steps."""

from typing import Annotated, Any

from rtrumpet.dsp.curves import clamp
from rtrumpet.engine.engine import ENGINE_KERNELS
from rtrumpet.estimation.estimator import Estimator, change_horn, estimate_step, prepare_estimator
from rtrumpet.estimation.feedback.canceller import Canceller, cancel_echo, prepare_canceller
from rtrumpet.estimation.feedback.guard import Guard, prepare_guard, safe_level_db, watch_echo
from rtrumpet.estimation.feedback.reference import add_played
from rtrumpet.estimation.hearing.input_buffer import (
    InputBuffer,
    completes_hop,
    prepare_input_buffer,
)
from rtrumpet.estimation.hearing.loudness import Loudness, prepare_loudness, update_loudness
from rtrumpet.estimation.hearing.note_detector import NoteDetector, detect_hop, prepare_detector
from rtrumpet.estimation.hearing.pitch.tracker import (
    Observation,
    PitchTracker,
    observe,
    prepare_tracker,
    set_pitch_range,
    track_hop,
)
from rtrumpet.estimation.lookup.index import Lookup
from rtrumpet.estimation.options import HIGHEST_NOTE, LOWEST_NOTE, OCTAVE_OFFSET, Options, top_hz
from rtrumpet.estimation.refinement.local_synth import LOUD_LEVEL_DB
from rtrumpet.model.gesture import MODEL_RATE_HZ
from rtrumpet.model.voice import adjust_voice, prepare_voice
from rtrumpet.native.compiler import (
    Record,
    Samples,
    as_table,
    entry_point,
    linked_kernel,
    linked_logic,
    subroutine,
)
from rtrumpet.parallel.compilation import compile_on_all_cores
from rtrumpet.parameters.scales import SCALE_BITS
from rtrumpet.parameters.values import Values, new_values, numbers_of
from rtrumpet.player.embouchure import tuning_semitones
from rtrumpet.preset import Preset, setting_numbers

MOST_PARTS = 2  # a tune and its harmony
_set_pitch_range, _tuning_semitones = subroutine(set_pitch_range), subroutine(tuning_semitones)


class Follower(Record):
    values: Values
    revision: int  # of the engine's values that it took last
    is_doubled: bool  # It has a second part even at a harmony of 0.
    parts: int
    input_buffer: InputBuffer
    canceller: Canceller
    guard: Guard
    tracker: PitchTracker
    heard: Observation
    detector: NoteDetector
    loudness: Loudness
    estimators: Annotated[list[Estimator], MOST_PARTS]


def new_follower(preset: Preset, lookup: Lookup, options: Options, rate_hz: int) -> Follower:
    compile_on_all_cores(*FOLLOWER_KERNELS, *ENGINE_KERNELS)  # an engine will play its steps
    follower = Follower.zeroed()
    prepare_input_buffer(follower.input_buffer, rate_hz)
    prepare_tracker(follower.tracker, options.pitch_range)
    prepare_detector(follower.detector, options.gate_db)
    prepare_loudness(follower.loudness)
    follower.is_doubled = options.harmony_semitones == 0
    for estimator in follower.estimators:
        prepare_estimator(estimator, top_hz(rate_hz))
    follower.values = new_values(options.numbers())
    change_preset(follower, preset, lookup)
    return follower


@linked_logic
def adjust_follower(follower: Follower, lookup: Lookup) -> None:
    """Take up `follower.values`. The estimates of the input and any sounding note are kept."""
    values, options, table = follower.values, follower.values.follower, lookup.data_set.calibration
    values.radiation.loud_level_db = LOUD_LEVEL_DB
    follower.detector.noise_floor.gate_db = options.gate_db
    one = clamp(options.lowest_note, LOWEST_NOTE, HIGHEST_NOTE)
    other = clamp(options.highest_note, LOWEST_NOTE, HIGHEST_NOTE)
    _set_pitch_range(follower.tracker, min(one, other), max(one, other))
    parts = MOST_PARTS if options.harmony_semitones or follower.is_doubled else 1
    if parts != follower.parts:
        follower.parts, harmony = parts, follower.estimators[1]
        harmony.step.body.tongue, harmony.needs_fingering = 1.0, True
        harmony.register = follower.estimators[0].register  # That one knows the melody's octave.
    in_key = SCALE_BITS[int(options.scale)] << int(options.key)
    shift = values.player.transpose_semitones + values.plugin.transposition_semitones
    tuning = _tuning_semitones(values.player.tuning_hz) + values.plugin.tuning_cents / 100
    for part in range(MOST_PARTS):
        estimator = follower.estimators[part]
        loop, register, snapping = estimator.closed_loop, estimator.register, estimator.snapping
        estimator.method, estimator.drive = int(options.method), options.drive / 100
        # The colour would take back the brightness that the drive gives.
        loop.colour_share = options.colour / 100 * (1 - estimator.drive)
        adjust_voice(loop.synth.voice, values, loop.synth.voicing, MODEL_RATE_HZ)
        change_horn(estimator, table, values.lips.damping)
        register.transposition = shift + part * options.harmony_semitones
        register.is_fixed = options.octave > 0
        if register.is_fixed:
            register.octaves = int(options.octave) + OCTAVE_OFFSET
        snapping.scale_bits, snapping.motion = (in_key | in_key >> 12) & 0xFFF, options.motion / 100
        snapping.tuning_semitones = tuning


@subroutine
def change_instrument(follower: Follower, lookup: Lookup) -> None:
    """`follower.values` must hold the settings of the preset that `lookup` was made for."""
    for part in range(MOST_PARTS):
        synth = follower.estimators[part].closed_loop.synth
        synth.voicing = lookup.voicing
        prepare_voice(synth.voice, follower.values, synth.voicing, MODEL_RATE_HZ)
    adjust_follower(follower, lookup)


@entry_point(nogil=True)
def _change_instrument(followers: Any, lookups: Any) -> None:
    change_instrument(followers[0], lookups[0])


def change_preset(follower: Follower, preset: Preset, lookup: Lookup) -> None:
    follower.values = new_values(numbers_of(follower.values) | setting_numbers(preset))
    _change_instrument(as_table(follower), as_table(lookup))


def expect_feedback(follower: Follower, output_rate_hz: int) -> None:
    """For a live output, all of whose sound must then go to `hear_output`."""
    prepare_canceller(follower.canceller, output_rate_hz)
    prepare_guard(follower.guard)


@entry_point(nogil=True)
def hear_output(follower: Follower, stereo: Samples) -> None:
    for frame in range(len(stereo)):
        add_played(follower.canceller.reference, 0.5 * (stereo[frame, 0] + stereo[frame, 1]))


@linked_kernel
def hear_hop(follower: Follower) -> None:
    hop, canceller, guard = follower.input_buffer.hop, follower.canceller, follower.guard
    detector, loudness = follower.detector, follower.loudness
    if canceller.is_on:
        cancel_echo(canceller, hop)
        watch_echo(guard, canceller.echo_power, canceller.cleaned_power, detector.is_sounding)
        detector.feedback = guard.nearness
    track_hop(follower.tracker, hop)
    observe(follower.tracker, 0, follower.heard)
    detect_hop(detector, follower.heard)
    update_loudness(loudness, detector)
    if canceller.is_on and detector.is_sounding:
        loudness.output_db = safe_level_db(guard, loudness.output_db)


@linked_kernel
def estimate_hop(follower: Follower, lookup: Lookup) -> None:
    sound = follower.tracker.history.full_band
    for part in range(follower.parts):
        estimator = follower.estimators[part]
        estimate_step(estimator, lookup, sound, follower.detector, follower.loudness)


FOLLOWER_KERNELS = adjust_follower, estimate_hop, hear_hop


@entry_point(nogil=True)
def follow(follower: Follower, lookup: Lookup, samples: Samples, steps: Any) -> int:
    """Write a step for each part of each hop that the samples complete, and count the hops."""
    hops = 0
    for sample in samples:
        if completes_hop(follower.input_buffer, sample):
            hear_hop(follower)
            estimate_hop(follower, lookup)
            for part in range(follower.parts):
                steps[hops * follower.parts + part] = follower.estimators[part].step
            hops += 1
    return hops
