"""An estimator before an instance. It runs in the host's call, so a bounce cannot outrun it."""

from typing import Annotated

import numpy as np

from rtrumpet.dsp.channels import ChannelPicker, pick_sample, prepare_picker
from rtrumpet.dsp.curves import clamp
from rtrumpet.dsp.resampler import delay_samples, design_resampler
from rtrumpet.estimation.estimator import change_horn
from rtrumpet.estimation.follower import MOST_PARTS, Follower, estimate_hop, hear_hop
from rtrumpet.estimation.hearing.input_buffer import completes_hop
from rtrumpet.estimation.hearing.pitch.tracker import set_pitch_range
from rtrumpet.estimation.hearing.register import prepare_register
from rtrumpet.estimation.hearing.signal import HOP_S, RATE_HZ
from rtrumpet.estimation.lookup.index import Lookup
from rtrumpet.estimation.options import Options, top_hz
from rtrumpet.estimation.scales import SCALES, as_bits
from rtrumpet.estimation.step_events import send_step
from rtrumpet.midi.map_table import NONE
from rtrumpet.model.inheritance import inherit_voice
from rtrumpet.model.voice import Voice
from rtrumpet.native.compiler import (
    Floats,
    Record,
    Samples,
    linked_kernel,
    linked_logic,
    subroutine,
)
from rtrumpet.native.pointers import samples_at
from rtrumpet.plugin.instance import Action, Instance, control
from rtrumpet.plugin.parameters import FollowerId, Id

_CHANNELS = 2
_OF_THE_ENGINE = FollowerId.MUTE, FollowerId.PLUNGER, FollowerId.LEVEL
_ENGINE_IDS = np.array([Id[x.name] if x in _OF_THE_ENGINE else NONE for x in FollowerId])
_SCALE_BITS = np.array([0, *map(as_bits, SCALES.values())])
_LOWEST_NOTE, _HIGHEST_NOTE = Options().pitch_range


class FollowedPreset(Record):
    lip_damping: float
    transpose_semitones: int
    tuning_semitones: float
    voice: Voice  # for the estimator's own synthesiser
    lookup: Lookup


class FollowerInstance(Record):
    instance: Instance  # first, so that the shells can play it as they do the instrument
    values: Annotated[Floats, len(FollowerId)]
    hops: int
    frame: Annotated[Samples, _CHANNELS]
    picker: ChannelPicker
    follower: Follower
    preset: FollowedPreset


_change_horn = subroutine(change_horn)
_delay_samples = subroutine(delay_samples)
_prepare_picker = subroutine(prepare_picker)
_prepare_register = subroutine(prepare_register)
_set_pitch_range = subroutine(set_pitch_range)
_top_hz = subroutine(top_hz)


@subroutine
def _set_parts(plugin: FollowerInstance, parts: int) -> None:
    follower = plugin.follower
    if parts != follower.parts:
        harmony = follower.estimators[1]
        harmony.step.body.tongue, harmony.needs_fingering = 1.0, True
        if plugin.hops and parts < follower.parts:  # or a section's second player would hold on
            send_step(plugin.instance.engine.estimates, harmony.step, 1, plugin.hops * HOP_S)
        harmony.register = follower.estimators[0].register  # which knows the melody's octave
    follower.parts = parts


@subroutine
def _apply_values(plugin: FollowerInstance) -> None:
    values, follower, preset = plugin.values, plugin.follower, plugin.preset
    plugin.picker.is_fixed = values[FollowerId.INPUT] > 0
    if plugin.picker.is_fixed:
        plugin.picker.channel = int(values[FollowerId.INPUT]) - 1
    follower.detector.noise_floor.gate_db = values[FollowerId.GATE]
    one = clamp(values[FollowerId.LOWEST_NOTE], _LOWEST_NOTE, _HIGHEST_NOTE)
    other = clamp(values[FollowerId.HIGHEST_NOTE], _LOWEST_NOTE, _HIGHEST_NOTE)
    _set_pitch_range(follower.tracker, min(one, other), max(one, other))
    _set_parts(plugin, 1 if values[FollowerId.HARMONY] == 0 else MOST_PARTS)
    in_key = _SCALE_BITS[int(values[FollowerId.SCALE])] << int(values[FollowerId.KEY])
    for part in range(MOST_PARTS):
        estimator, table = follower.estimators[part], preset.lookup.data_set.calibration
        estimator.closed_loop.colour_share = values[FollowerId.COLOUR] / 100
        shift = values[FollowerId.TRANSPOSITION] + part * values[FollowerId.HARMONY]
        _change_horn(estimator, table, preset.lip_damping)
        _prepare_register(
            estimator.register,
            table,
            preset.transpose_semitones + shift,
            (in_key | in_key >> 12) & 0xFFF,
            preset.tuning_semitones + values[FollowerId.TUNING] / 100,
        )


@subroutine
def _start(plugin: FollowerInstance, rate_hz: int) -> int:
    """Returns the frames by which a step comes later than the sound that it answers."""
    resampler = plugin.follower.input_buffer.resampler
    design_resampler(resampler, rate_hz, RATE_HZ)
    _prepare_picker(plugin.picker, rate_hz, 0)
    for part in range(MOST_PARTS):
        plugin.follower.estimators[part].closed_loop.top_hz = _top_hz(rate_hz)
    return round((_delay_samples(resampler) / RATE_HZ + HOP_S) * rate_hz)


@linked_logic
def control_follower(
    plugin: FollowerInstance, action: int, target: int, size: int, value: float
) -> int:
    """As `control` does."""
    if action == Action.PARAMETER:
        plugin.values[target] = value
        _apply_values(plugin)
        target = _ENGINE_IDS[target]
        if target == NONE:
            return 0
    latency_frames = _start(plugin, int(value)) if action == Action.START else 0
    if action == Action.START or action == Action.CHANGE:
        for part in range(MOST_PARTS):
            synth = plugin.follower.estimators[part].closed_loop.synth
            inherit_voice(plugin.preset.voice, synth.voice)
            synth.voice = plugin.preset.voice
        _apply_values(plugin)
    return latency_frames + control(plugin.instance, action, target, size, value)


@linked_kernel
def listen(plugin: FollowerInstance, left_address: int, right_address: int, frames: int) -> None:
    """Before the same frames are played, and to no more than a block, whose steps fit the queue."""
    left, right, follower = samples_at(left_address), samples_at(right_address), plugin.follower
    for n in range(frames):
        plugin.frame[0], plugin.frame[1] = left[n], right[n]
        sample = np.float32(pick_sample(plugin.picker, plugin.frame, 0, _CHANNELS))
        if completes_hop(follower.input_buffer, float(sample)):
            hear_hop(follower)
            estimate_hop(follower, plugin.preset.lookup)
            plugin.hops += 1
            for part in range(follower.parts):
                step = follower.estimators[part].step
                send_step(plugin.instance.engine.estimates, step, part, plugin.hops * HOP_S)
