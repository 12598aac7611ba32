"""Keys that a track for a sample library presses to choose articulations, told from notes live."""

from rtrumpet.midi.keys import release
from rtrumpet.midi.map_table import NONE
from rtrumpet.midi.state import Channel, Interpreter
from rtrumpet.native.compiler import subroutine

HIGHEST_SWITCH = 35  # B1
LOWEST_BASS_NOTE = 28  # E1
_FAR_SEMITONES, _PART_S = 19, 30.0


@subroutine
def is_key_switch(midi: Interpreter, channel: Channel, note: int) -> bool:
    """A key below the instrument, and far below the last one. So a bass line plays on.

    One that comes before the part plays until its first note, unless no bass goes as low.
    """
    table, last, low_note = midi.map, channel.last_note, channel.low_note
    if not table.guesses or table.is_manual:
        return False
    is_in_part = midi.time_s < channel.last_note_s + _PART_S
    channel.last_note, channel.last_note_s = note, midi.time_s
    is_low = note <= HIGHEST_SWITCH and note < table.lowest_key
    channel.low_note, is_solo = note if is_low else NONE, table.voices == 1
    if not is_low:
        if is_solo and low_note != NONE and note >= low_note + _FAR_SEMITONES:
            held = midi.parts[0].held.count
            release(midi, midi.parts[0], channel.index, 1, low_note, False)
            midi.silent_switches += midi.parts[0].held.count < held
        return False
    is_far_below = note < LOWEST_BASS_NOTE and note <= table.lowest_key - 12
    is_switch = is_far_below
    if is_in_part:
        is_switch = last >= note + _FAR_SEMITONES and (is_solo or is_far_below)
    midi.silent_switches += is_switch
    return is_switch
