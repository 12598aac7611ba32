"""The lines of notes that a MIDI file sounds, one note at a time, as the interpreter plays them."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from rtrumpet.files.midi.notes import is_note_on
from rtrumpet.files.performance import TimedMidi
from rtrumpet.midi.allocation import LONGEST_SLUR_S, TOGETHER_S
from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.key_tuning import is_tuning
from rtrumpet.midi.keys import release_scale
from rtrumpet.midi.map_table import FIRST_KEY
from rtrumpet.midi.messages import (
    ALL_SOUND_OFF,
    CONTROL_CHANGE,
    KEY_PRESSURE,
    NOTE_OFF,
    SYSTEM_EXCLUSIVE,
    SYSTEM_RESET,
    ends_notes,
)
from rtrumpet.scores.channels import Channels, bound_sources


class Note(NamedTuple):
    start_s: float
    stop_s: float
    key: int
    velocity: int
    channel: int = 0
    is_slurred: bool = False  # into the next
    release: float = 1.0  # from the note-off's velocity, as a multiple of the preset's fade


class Line:
    """The newest key that is down sounds."""

    def __init__(self) -> None:
        self.notes: list[Note] = []
        self.has_chords = False
        self._held: dict[tuple[int, int], int] = {}  # velocities, by channel and key
        self._since_s = 0.0

    def press(self, time_s: float, channel: int, key: int, velocity: int) -> None:
        if self._held:
            self.has_chords |= time_s - self._since_s <= TOGETHER_S or len(self._held) > 1
            self._end_note(time_s, key != next(reversed(self._held))[1], 1.0)
        self._held.pop((channel, key), None)
        self._held[channel, key], self._since_s = velocity, time_s

    def release(self, time_s: float, channel: int | None, key: int | None, scale: float) -> None:
        """None stands for any channel or key."""
        gone = [x for x in self._held if channel in (None, x[0]) and key in (None, x[1])]
        if gone and len(self._held) > 1:
            self.has_chords |= time_s - self._since_s > LONGEST_SLUR_S
        if gone and gone[-1] == next(reversed(self._held)):
            self._end_note(time_s, len(gone) < len(self._held), scale)
        for place in gone:
            del self._held[place]

    def _end_note(self, time_s: float, is_slurred: bool, release: float) -> None:
        (channel, key), velocity = next(reversed(self._held.items()))
        if time_s > self._since_s:
            note = Note(self._since_s, time_s, key, velocity, channel, is_slurred, release)
            self.notes.append(note)
        elif self.notes and not is_slurred:  # of a chord that has ended, key by key
            self.notes[-1] = self.notes[-1]._replace(is_slurred=False)
        self._since_s = time_s


def bare_lines(
    events: Iterable[TimedMidi], mapping: ControllerMap, voices: int, soloists: Collection[int]
) -> tuple[list[list[Note]], Channels]:
    """The lines to phrase. One player has all channels as a line; of several, each has its own.

    `soloists` are the channels that have just one player, and so no chords.
    """
    channels, switches = Channels(mapping), bound_sources(mapping)
    lines = [Line()] * 16 if voices == 1 else [Line() for _ in range(16)]
    for time_s, message in events:
        kind, channel = message[0] & 0xF0, message[0] & 15
        if message[0] == SYSTEM_RESET:
            for line in lines:
                line.release(time_s, None, None, 0.0)
        elif kind == SYSTEM_EXCLUSIVE:
            channels.is_retuned |= is_tuning(message, len(message))
        elif kind == CONTROL_CHANGE and ends_notes(message[1]):
            lines[channel].release(time_s, channel, None, float(message[1] != ALL_SOUND_OFF))
        elif kind >= KEY_PRESSURE:
            channels.hear(time_s, message)
        elif not is_note_on(message):
            scale = release_scale(message[2] if kind == NOTE_OFF else 0)
            lines[channel].release(time_s, channel, message[1], scale)
        elif FIRST_KEY + message[1] not in switches:
            channels.has_notes.add(channel)
            lines[channel].press(time_s, channel, message[1], message[2])
    # A channel without notes lends its breath to all, and one player obeys any channel's pedal.
    if channels.blown - channels.has_notes or (voices == 1 and channels.pedalled):
        return [], channels
    if voices == 1:
        return [lines[0].notes], channels
    free = sorted(channels.has_notes - channels.pedalled)
    return [lines[x].notes for x in free if x in soloists or not lines[x].has_chords], channels
