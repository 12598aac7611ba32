"""An engine with a host's parameters around it, and the two kernels that the C shells call."""

import math
from enum import IntEnum
from typing import Annotated, Any

import numpy as np

from rtrumpet.dsp.resampler import delay_samples
from rtrumpet.dsp.ring import push, unpushed
from rtrumpet.engine.dispatch import take_events
from rtrumpet.engine.engine import process, start
from rtrumpet.engine.events import Event, Kind
from rtrumpet.engine.state import Engine, is_changing
from rtrumpet.midi.bindings import LONGEST_GLIDE_S, send_preset_controls
from rtrumpet.midi.channel_messages import update_parts
from rtrumpet.midi.interpreter import hear_from, set_target
from rtrumpet.midi.key_tuning import is_tuning
from rtrumpet.midi.map_table import NONE, TARGETS
from rtrumpet.midi.messages import CONTROL_CHANGE, MESSAGE_BYTES, RESET_CONTROLLERS, SYSTEM_RESET
from rtrumpet.midi.state import DEVICE_CHANNELS, SHARED, prepare_interpreter
from rtrumpet.model.gesture import MOST_PLAYERS
from rtrumpet.native.compiler import (
    Floats,
    Integers,
    Record,
    Samples,
    kernel,
    linked_kernel,
    linked_logic,
    subroutine,
)
from rtrumpet.native.pointers import bytes_at, samples_at
from rtrumpet.plugin.parameters import PARAMETER_COUNT, PARAMETERS, Id

BLOCK_FRAMES = 512
_HOST = 0  # the one sender
_LEVEL_SMOOTHING_S, _SETTLED = 0.01, 1e-6
_TECHNIQUES = Id.VIBRATO, Id.PLUNGER, Id.GROWL, Id.FLUTTER, Id.GLIDE
_TARGETS = np.array([TARGETS.index(x.name.lower()) if x in _TECHNIQUES else NONE for x in Id])
DEFAULTS = np.array([float(parameter.default) for parameter in PARAMETERS.values()])


class Action(IntEnum):
    """What `control` is to do, and what its other arguments are."""

    START = 0  # on the first slot, at a rate of `value`; gives the latency in frames
    MIDI = 1  # `size` bytes at the address `target`
    PARAMETER = 2  # `target` goes to `value`
    FREE_SLOT = 3  # gives the slot into which a preset may be loaded, or NONE during a change
    CHANGE = 4  # to the slot `target`; `size` is 1 if its controller map is another


class Instance(Record):
    engine: Engine
    block: Annotated[Samples, BLOCK_FRAMES, 2]
    values: Annotated[Floats, PARAMETER_COUNT]
    gain: float
    # The preset's own, for each player.
    samples_per_pa_m: Annotated[Floats, MOST_PLAYERS]
    transpose_semitones: Annotated[Integers, MOST_PLAYERS]


_is_changing = subroutine(is_changing)
_is_tuning: Any = subroutine(is_tuning)
_prepare_interpreter = subroutine(prepare_interpreter)
_delay_samples = subroutine(delay_samples)


@subroutine
def _next_event(engine: Engine, kind: int, target: int) -> Event:
    event: Event = unpushed(engine.events, 0)
    event.time_s, event.kind, event.target = engine.frame / engine.rate_hz, kind, target
    return event


@subroutine
def _take_event(engine: Engine) -> None:
    """At once. It sounds from the next tick as a queued one would, and no queue can overflow."""
    push(engine.events, 1)
    take_events(engine)


@subroutine
def _adjust_players(instance: Instance) -> None:
    engine, shift = instance.engine, int(instance.values[Id.TRANSPOSITION])
    section, table = engine.sections[engine.wanted], engine.map_tables[engine.wanted]
    brassiness = instance.values[Id.BRASSINESS] / 100
    for number in range(section.voices * section.unison):
        player, own_shift = section.players[number], instance.transpose_semitones[number]
        player.voice.steepening.samples_per_pa_m = brassiness * instance.samples_per_pa_m[number]
        player.performer.embouchure.transpose_semitones = own_shift + shift
    engine.midi.map.lowest_key = table.lowest_key - shift
    for part in range(table.parts):
        own, played = table.instruments[part], engine.midi.map.instruments[part]
        played.lowest_key, played.highest_key = own.lowest_key - shift, own.highest_key - shift
        played.lowest_usual_key = own.lowest_usual_key - shift
        played.highest_usual_key = own.highest_usual_key - shift


@subroutine
def _apply(instance: Instance, number: int) -> None:
    engine, value = instance.engine, float(instance.values[number])
    midi, table = engine.midi, engine.map_tables[engine.wanted]
    midi.time_s = engine.frame / engine.rate_hz
    if number == Id.GLIDE:
        set_target(midi, _TARGETS[number], math.sqrt(value / 1000 / LONGEST_GLIDE_S))
    elif _TARGETS[number] != NONE:
        set_target(midi, _TARGETS[number], value / 100)
    elif number == Id.BRASSINESS or number == Id.TRANSPOSITION:
        _adjust_players(instance)
    elif number == Id.MUTE:
        for index in range(SHARED + 1):
            if midi.is_bound_in_use[index]:
                midi.bound[index].mute = int(value) - 1 if value else table.mute
                send_preset_controls(midi, midi.bound[index])
    elif number == Id.DYNAMICS or number == Id.TUNING:
        first = midi.devices[hear_from(midi, _HOST)].first_channel
        midi.map.bend_offset_semitones = table.bend_offset_semitones
        midi.map.bend_offset_semitones += instance.values[Id.TUNING] / 100
        for index in range(first, first + DEVICE_CHANNELS * (number == Id.DYNAMICS)):
            midi.channels[index].dynamic = int(value) if value else NONE
        update_parts(midi, midi.channels[first])


@subroutine
def _apply_all(instance: Instance) -> None:
    """After a reset or a change of preset. Those at rest leave the say to MIDI."""
    hear_from(instance.engine.midi, _HOST)  # whose first message would reset the techniques
    for number in range(PARAMETER_COUNT):
        if instance.values[number] != DEFAULTS[number]:
            _apply(instance, number)


@subroutine
def _adopt_preset(instance: Instance) -> None:
    section = instance.engine.sections[instance.engine.wanted]
    for number in range(section.voices * section.unison):
        player = section.players[number]
        instance.samples_per_pa_m[number] = player.voice.steepening.samples_per_pa_m
        instance.transpose_semitones[number] = player.performer.embouchure.transpose_semitones
    _apply_all(instance)


@subroutine
def _receive(instance: Instance, address: int, size: int) -> None:
    engine, data = instance.engine, bytes_at(address)
    is_long = _is_tuning(data, size)
    for first in range(0, size if is_long else 1, MESSAGE_BYTES):
        event = _next_event(engine, Kind.TUNING.value if is_long else Kind.MIDI.value, first)
        event.value, event.message.sender = size, _HOST
        event.message.size = min(size - first, MESSAGE_BYTES) if is_long else size
        for place in range(MESSAGE_BYTES):
            event.message.data[place] = data[first + place] if first + place < size else 0
        _take_event(engine)
    is_reset = size > 1 and data[0] & 0xF0 == CONTROL_CHANGE and data[1] == RESET_CONTROLLERS
    if is_reset or data[0] == SYSTEM_RESET:
        _apply_all(instance)


@linked_logic
def control(instance: Instance, action: int, target: int, size: int, value: float) -> int:
    """Between two calls of `play`. Before START, a parameter is only kept."""
    engine = instance.engine
    if action == Action.START:
        _prepare_interpreter(engine.midi, engine.map_tables[0])
        start(engine, int(value))
        _next_event(engine, Kind.RESUME.value, 0)
        _take_event(engine)
        _adopt_preset(instance)
        instance.gain = 10 ** (instance.values[Id.LEVEL] / 20)
        return round(_delay_samples(engine.resampler))
    if action == Action.MIDI and size > 0:
        _receive(instance, target, size)
    elif action == Action.PARAMETER:
        instance.values[target] = value
        if engine.rate_hz > 0:
            _apply(instance, target)
    elif action == Action.CHANGE:
        engine.map_tables[target].is_new_map = size > 0
        _next_event(engine, Kind.PRESET.value, target)
        _take_event(engine)
        _adopt_preset(instance)
    return NONE if _is_changing(engine, engine.wanted) else int(1 - engine.current)


@kernel
def _scale(instance: Instance, block: Samples) -> None:
    wanted = 10 ** (instance.values[Id.LEVEL] / 20)
    share = 1 / (_LEVEL_SMOOTHING_S * instance.engine.rate_hz)
    for n in range(len(block) if instance.gain != 1 or wanted != 1 else 0):
        left = wanted - instance.gain
        instance.gain = wanted if abs(left) < _SETTLED else instance.gain + share * left
        block[n, 0], block[n, 1] = instance.gain * block[n, 0], instance.gain * block[n, 1]


@linked_kernel
def play(instance: Instance, left_address: int, right_address: int, frames: int) -> None:
    left, right = samples_at(left_address), samples_at(right_address)
    for done in range(0, frames, BLOCK_FRAMES):
        block = instance.block[: min(frames - done, BLOCK_FRAMES)]
        process(instance.engine, block)
        _scale(instance, block)
        for n in range(len(block)):
            left[done + n], right[done + n] = block[n, 0], block[n, 1]
