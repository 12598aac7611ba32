"""Samples in, steps out. It never looks ahead, and blocks of any size give the same steps."""

from typing import Annotated, Any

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
    track_hop,
)
from rtrumpet.estimation.hearing.register import prepare_register
from rtrumpet.estimation.lookup.index import Lookup
from rtrumpet.estimation.options import Options, top_hz
from rtrumpet.estimation.refinement.local_synth import set_synth_preset
from rtrumpet.estimation.scales import as_bits
from rtrumpet.model.preset import Preset
from rtrumpet.native.compiler import Record, Samples, entry_point, linked_kernel
from rtrumpet.parallel.compilation import compile_on_all_cores

MOST_PARTS = 2  # a tune and its harmony


class Follower(Record):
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
    follower.parts = options.parts
    for estimator in follower.estimators[: follower.parts]:
        prepare_estimator(estimator, preset, options.method, options.colour_share, top_hz(rate_hz))
    change_preset(follower, preset, lookup, options)
    return follower


def change_preset(follower: Follower, preset: Preset, lookup: Lookup, options: Options) -> None:
    """Switch presets, and keep the estimates of the input and any note that is sounding."""
    table, player, scale_bits = lookup.data_set.calibration, preset.player, as_bits(options.scale)
    for estimator, interval in zip(
        follower.estimators[: follower.parts], (0, options.harmony_semitones), strict=False
    ):
        set_synth_preset(estimator.closed_loop.synth, preset)
        change_horn(estimator, table, preset.lips.damping)
        semitones = player.transpose_semitones + (interval or 0)
        prepare_register(estimator.register, table, semitones, scale_bits, player.tuning_semitones)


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


FOLLOWER_KERNELS = estimate_hop, hear_hop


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
