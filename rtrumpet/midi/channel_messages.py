"""What notes, controllers, pressure and bend do."""

from rtrumpet.midi.allocation import allocate_note, bound_of, listens_to, split_chords
from rtrumpet.midi.bindings import bend_lips, is_sustaining, move_source, obey, reset_bound
from rtrumpet.midi.breath import (
    cut_breath,
    is_surely_breath,
    level_of,
    receive_fine_level,
    receive_level,
    reset_expression,
)
from rtrumpet.midi.device import (
    MPE_BEND,
    MPE_PRESSURE,
    MPE_TIMBRE,
    MPE_TIMBRE_CONTROLLER,
    awaits_breath,
    detuning_semitones,
    edit_parameter,
    governed_channels,
    is_mpe_member,
    reset_controllers,
    stop_awaiting_breath,
)
from rtrumpet.midi.intonation import just_semitones
from rtrumpet.midi.key_switches import is_key_switch
from rtrumpet.midi.key_tuning import tuned_pitch
from rtrumpet.midi.keys import (
    ANY_NOTE,
    follow_breath,
    follow_pedal,
    is_down,
    release,
    send_note,
    set_release_velocity,
    stop_at_once,
    tuned_note,
)
from rtrumpet.midi.map_table import AFTERTOUCH, BEND, FIRST_KEY, NONE, UNLISTED
from rtrumpet.midi.messages import (
    ALL_SOUND_OFF,
    CHANNEL_PRESSURE,
    CONTROL_CHANGE,
    EXPRESSION,
    FINE_CONTROLLERS,
    KEY_PRESSURE,
    NOTE_OFF,
    NOTE_ON,
    PAN,
    PARAMETER_CONTROLLERS,
    PITCH_BEND,
    RESET_CONTROLLERS,
    VOLUME,
    centred,
    ends_notes,
)
from rtrumpet.midi.state import Channel, Interpreter, MidiPart
from rtrumpet.native.compiler import subroutine
from rtrumpet.player.controls import Control
from rtrumpet.player.parts import move_control

# About one round trip of the tube, in which a slide retunes all the sound that is in it.
_BEND_SMOOTHING_S = 0.01
_ends_notes = subroutine(ends_notes)


@subroutine
def _intonation_semitones(midi: Interpreter, part: MidiPart) -> float:
    """From the note that the part fingers, by the key's tuning and its place in the chord."""
    key, chord = part.key, 0
    if key.channel == NONE:
        return 0.0
    semitones = tuned_pitch(midi.tuning, key.channel, key.note) - tuned_note(midi, key)
    semitones += float(midi.tuning.note_bend_semitones[key.channel & 15, key.note & 127])
    if midi.map.just_intonation == 0:
        return semitones
    for index in range(midi.map.voices):
        if index == part.index or is_down(midi.parts[index]):
            chord |= 1 << tuned_note(midi, midi.parts[index].key) % 12
    return semitones + midi.map.just_intonation * just_semitones(chord, tuned_note(midi, key))


@subroutine
def _update_part(midi: Interpreter, part: MidiPart, last_heard: Channel) -> None:
    channel = last_heard if part.key.channel == NONE else midi.channels[part.key.channel]
    if is_down(part):
        obey(midi, part, bound_of(midi, channel))
    follow_pedal(midi, part)
    detuning = detuning_semitones(midi, channel)
    if midi.map.is_manual:
        bend_lips(midi, midi.bound[part.bound], detuning)
    else:
        semitones = _intonation_semitones(midi, part)
        is_retuned = semitones != 0 or midi.tuning.is_set or midi.map.just_intonation > 0
        move_control(midi.controls, part.index, Control.IS_RETUNED, 1.0 * is_retuned, 0.0)
        detuning += semitones
        move_control(midi.controls, part.index, Control.BEND_SEMITONES, detuning, _BEND_SMOOTHING_S)
    send_note(midi, part)


@subroutine
def update_parts(midi: Interpreter, last_heard: Channel) -> None:
    """Bring the controls of every part in line with its keys, breath and bend."""
    for index in range(midi.map.voices):
        _update_part(midi, midi.parts[index], last_heard)


@subroutine
def follow_pedals(midi: Interpreter) -> None:
    for index in range(midi.map.voices):
        follow_pedal(midi, midi.parts[index])


@subroutine
def release_keys(
    midi: Interpreter, first_channel: int, channels: int, note: int, sustain: bool
) -> None:
    for index in range(midi.map.voices):
        release(midi, midi.parts[index], first_channel, channels, note, sustain)


@subroutine
def _note(midi: Interpreter, channel: Channel, note: int, velocity: int) -> None:
    bound = midi.bound[bound_of(midi, channel)]
    is_switch = move_source(midi, bound, FIRST_KEY + note, 1.0 if velocity else 0.0)
    if not velocity:  # of a switch too, as it may have been a note under the last map
        release_keys(midi, channel.index, 1, note, is_sustaining(bound))
    elif not (is_switch or is_key_switch(midi, channel, note)):
        allocate_note(midi, channel, note, velocity)


@subroutine
def _mode_message(midi: Interpreter, channel: Channel, number: int) -> None:
    if number == RESET_CONTROLLERS:
        reset_controllers(channel, midi.map)
        reset_expression(channel.breath, midi.map)
        reset_bound(midi, midi.bound[bound_of(midi, channel)])
    elif _ends_notes(number):
        # MIDI 1.0 has the pedal hold notes through these, all but through "all sound off".
        sustain = number != ALL_SOUND_OFF and is_sustaining(midi.bound[bound_of(midi, channel)])
        first, count = governed_channels(midi, channel)
        channel.breath.is_hushed = True
        if number == ALL_SOUND_OFF:
            stop_at_once(midi, first, count, True)
            if midi.map.is_manual:
                cut_breath(channel.breath)  # which sounds with no key
        release_keys(midi, first, count, ANY_NOTE, sustain)


@subroutine
def _note_breath(midi: Interpreter, channel: Channel, source: int) -> None:
    """After the source has moved. The meters show only what a keyboard would hardly send."""
    device, breath = midi.devices[channel.device], channel.breath
    if source == breath.source:
        stop_awaiting_breath(device)
        is_sure = device.sends_breath or is_surely_breath(breath, midi.map)
        if is_sure and not is_mpe_member(midi, channel):
            midi.raw_breath = min(level_of(breath, source) / 127, 1.0)
            midi.breath_sender = device.sender


@subroutine
def _continuous(midi: Interpreter, channel: Channel, source: int, value: int) -> None:
    if move_source(midi, midi.bound[bound_of(midi, channel)], source, value / 127):
        follow_pedals(midi)
        return
    if source == midi.map.dynamics_source:
        channel.dynamic = value
    elif midi.map.breath_ranks[source] != UNLISTED or source in (VOLUME, EXPRESSION):
        is_awaited = awaits_breath(midi.devices[channel.device])
        receive_level(channel.breath, midi.map, source, value, midi.time_s, is_awaited)
        _note_breath(midi, channel, source)
    elif source == PAN:
        channel.pan = max(value - 64, -63) / 63
    elif FINE_CONTROLLERS <= source < 2 * FINE_CONTROLLERS:
        receive_fine_level(channel.breath, source - FINE_CONTROLLERS, value)
        _note_breath(midi, channel, source - FINE_CONTROLLERS)
    else:
        return
    if split_chords(midi, channel):
        update_parts(midi, channel)
    for index in range(midi.map.voices):
        if listens_to(midi, midi.parts[index], channel):
            follow_breath(midi, midi.parts[index], channel)


@subroutine
def _control_change(midi: Interpreter, channel: Channel, number: int, value: int) -> None:
    if number >= ALL_SOUND_OFF:
        _mode_message(midi, channel, number)
        update_parts(midi, channel)
    elif number in PARAMETER_CONTROLLERS:
        edit_parameter(midi, channel, number, value)
        update_parts(midi, channel)
    else:
        if number == MPE_TIMBRE_CONTROLLER:
            channel.expressed_s[MPE_TIMBRE] = midi.time_s
        _continuous(midi, channel, number, value)


@subroutine
def _pitch_bend(midi: Interpreter, channel: Channel, bend: float) -> None:
    channel.expressed_s[MPE_BEND] = midi.time_s
    if not move_source(midi, midi.bound[bound_of(midi, channel)], BEND, (bend + 1) / 2):
        channel.bend = bend
    for index in range(midi.map.voices):
        if listens_to(midi, midi.parts[index], channel):
            _update_part(midi, midi.parts[index], channel)


@subroutine
def _is_sounding(midi: Interpreter, channel: Channel, note: int) -> bool:
    for index in range(midi.map.voices):
        key = midi.parts[index].key
        if key.channel == channel.index and key.note == note:
            return True
    return False


@subroutine
def channel_message(midi: Interpreter, channel: Channel, kind: int, first: int, last: int) -> None:
    """`first` and `last` are its data bytes, or both its only one."""
    if kind == CONTROL_CHANGE:
        _control_change(midi, channel, first, last)
    elif kind == CHANNEL_PRESSURE or (kind == KEY_PRESSURE and _is_sounding(midi, channel, first)):
        channel.expressed_s[MPE_PRESSURE] = midi.time_s
        _continuous(midi, channel, AFTERTOUCH, last)
    elif kind == PITCH_BEND:
        _pitch_bend(midi, channel, centred(last, first))
    else:
        if kind == NOTE_OFF:
            set_release_velocity(midi, channel, first, last)
        if kind < KEY_PRESSURE:  # a note, on or off
            _note(midi, channel, first, last if kind == NOTE_ON else 0)
        update_parts(midi, channel)
