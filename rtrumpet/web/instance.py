"""An engine and a follower behind the two kernels that a page's worklet calls.

A worklet has one thread, which takes its commands between two blocks.
"""

import math
from enum import IntEnum
from typing import Annotated

from rtrumpet.dsp.channels import ChannelPicker, pick_sample, prepare_picker
from rtrumpet.dsp.resampler import design_resampler
from rtrumpet.dsp.ring import is_empty, oldest, pop, push, room, unpushed
from rtrumpet.engine.copies import PLAYED
from rtrumpet.engine.engine import process, start
from rtrumpet.engine.events import EventCopy, EventQueue, Kind, queue_event, queue_midi
from rtrumpet.engine.presets import load_preset
from rtrumpet.engine.state import Engine
from rtrumpet.estimation.exchange import publish_hearing, take_values
from rtrumpet.estimation.feedback.guard import prepare_guard
from rtrumpet.estimation.feedback.reference import add_played
from rtrumpet.estimation.follower import (
    MOST_PARTS,
    Follower,
    change_instrument,
    estimate_hop,
    hear_hop,
)
from rtrumpet.estimation.hearing.input_buffer import completes_hop
from rtrumpet.estimation.hearing.signal import HOP_S, RATE_HZ
from rtrumpet.estimation.lookup.index import Lookup
from rtrumpet.estimation.lookup.stored import read_lookup
from rtrumpet.estimation.options import top_hz
from rtrumpet.estimation.step_events import send_step
from rtrumpet.midi.generators.transcriber import Transcription, start_transcription, transcribe_step
from rtrumpet.midi.messages import PROGRAM_CHANGE
from rtrumpet.native.compiler import (
    Bytes,
    Floats,
    Record,
    Samples,
    kernel,
    linked_kernel,
    linked_logic,
    subroutine,
)
from rtrumpet.player.controls import Control
from rtrumpet.player.embouchure import tuning_semitones
from rtrumpet.prepared.layout import LARGEST_FILE_BYTES
from rtrumpet.prepared.reader import read_preset
from rtrumpet.prepared.record import PreparedPreset
from rtrumpet.rendering.steps import BREATH_CURVE

BLOCK_FRAMES = 128  # Every browser's worklet plays so many at a time.
TAP_FRAMES = 1 << 18  # A hidden page may fetch its take only once a second.
HEARD_SENDER = -1  # The copies of what the follower hears, as MIDI, have this sender.
_MOST_COPIES = 4096
_CLOSING_S = 0.02
_prepare_picker, _prepare_guard = subroutine(prepare_picker), subroutine(prepare_guard)
_top_hz, _tuning_semitones = subroutine(top_hz), subroutine(tuning_semitones)


class Action(IntEnum):
    """What `control` is to do. Its `arguments` are listed in order, and times are the engine's."""

    READ_PRESET = 0  # The size of `file`. It returns what `read_preset` does.
    READ_LOOKUP = 1  # The same, for the preset that was read last.
    START = 2  # The rate. `preset` must hold the first one.
    LOAD = 3  # The least count of parts. `preset` takes over as soon as it can.
    EVENT = 4  # The time, the sender, a `Kind`, the target and the value.
    MIDI = 5  # The time, the sender, the size, three bytes, and 1 if it is part of a phrase.
    END_PHRASE = 6  # What is left of it is dropped.
    LINK = 7  # The row, source, controller, curve, low and high, for the next LINKS.
    LINKS = 8
    MIDI_READ = 9  # The time up to which all MIDI has been given.
    TAKE_COPIES = 10  # It returns how many it has put into `copies`.
    FOLLOW = 11  # 1 if a loudspeaker may be heard. `follower` and `lookup` must be new ones.
    TAKE_LOOKUP = 12  # `lookup` is that of the preset that was loaded last.
    CHANNEL = 13  # The channel of the input, counted from 1, or 0 for the loudest.
    HUSH = 14  # The followed note ends, and the next one after a rest sounds again.
    STOP_FOLLOWING = 15


class Instance(Record):
    arguments: Annotated[Floats, 8]
    message: Annotated[Bytes, 8]
    inputs: Annotated[Samples, 2, BLOCK_FRAMES]
    outputs: Annotated[Samples, 2, BLOCK_FRAMES]
    frame: Annotated[Samples, 2]
    block: Annotated[Samples, BLOCK_FRAMES, 2]
    tap: Annotated[Samples, TAP_FRAMES, 2]  # It holds each frame at its number, round and round.
    copies: Annotated[list[EventCopy], _MOST_COPIES]
    waiting_parts: int  # A preset waits to be loaded with so many, unless this is 0.
    presets_loaded: int
    is_following: bool
    has_new_lookup: bool
    is_hushed: bool
    picker: ChannelPicker
    transcription: Transcription
    preset: PreparedPreset
    engine: Engine
    follower: Follower
    lookup: Lookup
    file: Annotated[Bytes, LARGEST_FILE_BYTES + 1]  # Only the page's own instance touches this.


@subroutine
def _now_s(engine: Engine) -> float:
    return engine.meters.frame / engine.meters.rate_hz


@subroutine
def _load_if_settled(instance: Instance) -> None:
    engine, preset = instance.engine, instance.preset
    if room(engine.events) and load_preset(engine, preset, preset, instance.waiting_parts):
        instance.waiting_parts, instance.presets_loaded = 0, instance.presets_loaded + 1
        queue_event(engine.events, _now_s(engine), 0, Kind.PRESET.value, 0, 0.0)


@subroutine
def _queue_midi(instance: Instance, queue: EventQueue) -> int:
    given = instance.arguments
    for place in range(3):
        instance.message[place] = int(given[3 + place])
    address = instance.message.ctypes.data
    return int(queue_midi(queue, given[0], int(given[1]), address, min(int(given[2]), 3)))


@subroutine
def _set_link(instance: Instance) -> None:
    given, curves = instance.arguments, unpushed(instance.engine.link_tables, 0).curves
    link = curves[int(given[0])]
    link.source, link.controller = int(given[1]), int(given[2])
    link.curve, link.low, link.high = given[3], given[4], given[5]


@subroutine
def _take_copies(instance: Instance) -> int:
    """A program change gets its number, counted from 1, as its `target`."""
    queue, count = instance.engine.copies, 0
    while count < _MOST_COPIES and not is_empty(queue):
        instance.copies[count] = oldest(queue)
        copy, count = instance.copies[count], count + 1
        if copy.kind == Kind.MIDI and copy.message.data[0] & 0xF0 == PROGRAM_CHANGE:
            copy.target = copy.message.data[1] + 1
        pop(queue)
    return count


@subroutine
def _transcribe(instance: Instance, pitch: float, breath: float, is_attack: bool) -> None:
    """The notes are stored as a controller would have sent them, so without the transposition."""
    engine, state, player = instance.engine, instance.transcription, instance.follower.values.player
    pitch -= player.transpose_semitones + _tuning_semitones(player.tuning_hz)
    transcribe_step(state, pitch, breath ** (1 / BREATH_CURVE), is_attack)
    for number in range(min(state.count, room(engine.copies))):
        copy = unpushed(engine.copies, 0)
        copy.time_s, copy.kind, copy.target, copy.fate = _now_s(engine), Kind.MIDI.value, 0, PLAYED
        copy.message.sender, copy.message.size = HEARD_SENDER, 3
        for place in range(3):
            copy.message.data[place] = state.messages[number, place]
        push(engine.copies, 1)


@subroutine
def _end_followed_note(instance: Instance) -> None:
    """The estimator's last steps come first, or they would open the tongue again."""
    engine, time_s = instance.engine, _now_s(instance.engine) + HOP_S
    _transcribe(instance, math.nan, 0.0, False)
    if room(engine.events) > MOST_PARTS:
        for part in range(min(engine.meters.parts, instance.follower.parts)):
            event = unpushed(engine.events, 0)
            event.part, event.travel_s = part, _CLOSING_S
            queue_event(engine.events, time_s, 0, Kind.CONTROL.value, Control.TONGUE.value, 1.0)
        queue_event(engine.events, time_s + 2 * _CLOSING_S, 0, Kind.RESUME.value, 0, 0.0)


@subroutine
def _start_following(instance: Instance, has_loudspeaker: bool) -> None:
    follower, rate_hz = instance.follower, instance.engine.meters.rate_hz
    design_resampler(follower.input_buffer.resampler, rate_hz, RATE_HZ)
    for part in range(MOST_PARTS):
        follower.estimators[part].closed_loop.top_hz = _top_hz(rate_hz)
    if has_loudspeaker:
        follower.canceller.is_on = True
        design_resampler(follower.canceller.reference.resampler, rate_hz, RATE_HZ)
        _prepare_guard(follower.guard)
    start_transcription(instance.transcription, HOP_S)
    instance.is_following, instance.has_new_lookup, instance.is_hushed = True, True, False


@subroutine
def _steer_follower(instance: Instance, action: int, number: int) -> None:
    if action == Action.FOLLOW:
        _start_following(instance, number != 0)
    elif action == Action.TAKE_LOOKUP:
        instance.has_new_lookup = True
    elif action == Action.CHANNEL:
        _prepare_picker(instance.picker, instance.engine.meters.rate_hz, 0)
        instance.picker.channel, instance.picker.is_fixed = min(max(number - 1, 0), 1), number > 0
    elif instance.is_following:
        _end_followed_note(instance)
        instance.is_hushed, instance.is_following = True, action == Action.HUSH


@linked_logic
def control(instance: Instance, action: int) -> int:
    """Unless the action says otherwise, it returns 0 if a queue was full, and else 1."""
    engine, given, number = instance.engine, instance.arguments, int(instance.arguments[0])
    if action == Action.READ_PRESET:
        return read_preset(instance.preset, instance.file.ctypes.data, number)
    if action == Action.READ_LOOKUP:
        return read_lookup(instance.lookup, instance.preset, instance.file.ctypes.data, number)
    if action == Action.TAKE_COPIES:
        return _take_copies(instance)
    if action == Action.MIDI:
        return _queue_midi(instance, engine.port_events if given[6] else engine.events)
    if action == Action.START:
        instance.presets_loaded = load_preset(engine, instance.preset, instance.preset, 1)
        start(engine, number, True)
    elif action == Action.LOAD:
        instance.waiting_parts = number
        _load_if_settled(instance)
    elif action == Action.END_PHRASE:
        while not is_empty(engine.port_events):
            pop(engine.port_events)
    elif action == Action.MIDI_READ:
        engine.midi_queued_frames[0] = int(given[0] * engine.meters.rate_hz)
    elif action >= Action.FOLLOW:
        _steer_follower(instance, action, number)
    elif not room(engine.events) or (action != Action.EVENT and not room(engine.link_tables)):
        return 0
    elif action == Action.EVENT:
        queue_event(engine.events, given[0], int(given[1]), int(given[2]), int(given[3]), given[4])
    elif action == Action.LINK:
        _set_link(instance)
    else:
        push(engine.link_tables, 1)
        queue_event(engine.events, _now_s(engine), 0, Kind.LINKS.value, 0, 0.0)
    return 1


@subroutine
def _answer_hop(instance: Instance, time_s: float) -> None:
    follower, engine = instance.follower, instance.engine
    is_settled = engine.meters.presets_settled[0] == instance.presets_loaded
    if instance.has_new_lookup and (instance.waiting_parts or not is_settled):
        return  # Its preset does not sound yet, so the voice holds its gesture.
    take_values(follower, instance.lookup, engine, time_s)
    if instance.has_new_lookup:
        change_instrument(follower, instance.lookup)
        instance.has_new_lookup = False
    estimate_hop(follower, instance.lookup)
    step = follower.estimators[0].step
    instance.is_hushed &= step.is_sounding
    if not instance.is_hushed:
        for part in range(follower.parts):
            send_step(engine.estimates, follower.estimators[part].step, part, time_s)
        pitch = step.pitch if step.is_sounding else math.nan
        _transcribe(instance, pitch, step.breath, step.is_attack)


@kernel
def _listen(instance: Instance) -> None:
    follower, meters = instance.follower, instance.engine.meters
    for n in range(BLOCK_FRAMES):
        instance.frame[0], instance.frame[1] = instance.inputs[0, n], instance.inputs[1, n]
        if completes_hop(follower.input_buffer, pick_sample(instance.picker, instance.frame, 0, 2)):
            hear_hop(follower)
            _answer_hop(instance, (meters.frame + n + 1) / meters.rate_hz)
    publish_hearing(follower, meters.hearing)


@linked_kernel
def play(instance: Instance) -> None:
    """Hears one block of `inputs`, and fills `outputs`."""
    engine, block, canceller = instance.engine, instance.block, instance.follower.canceller
    first = engine.meters.frame
    if instance.waiting_parts:
        _load_if_settled(instance)
    if instance.is_following:
        _listen(instance)
    process(engine, block)
    for n in range(BLOCK_FRAMES):
        for side in range(2):
            instance.outputs[side, n] = block[n, side]
            instance.tap[(first + n) & (TAP_FRAMES - 1), side] = block[n, side]
        if instance.is_following and canceller.is_on:
            add_played(canceller.reference, 0.5 * (block[n, 0] + block[n, 1]))
