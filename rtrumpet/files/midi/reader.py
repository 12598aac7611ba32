"""The part of a MIDI file that could be played: its chosen tracks and channels, without drums."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.files.midi.notes import Notes, is_note_on
from rtrumpet.files.midi.part_events import PART_EVENT
from rtrumpet.files.midi.smf import MidiFile
from rtrumpet.files.midi.smf_track import SETUP_CONTROLLERS
from rtrumpet.files.midi.take_events import TAKE_EVENT
from rtrumpet.files.performance import (
    MOST_EVENTS_PER_S,
    Performance,
    Repeatable,
    Song,
    SongEvent,
    TimedMidi,
    too_dense,
)
from rtrumpet.midi.messages import SYSTEM_EXCLUSIVE, SYSTEM_RESET
from rtrumpet.model.gesture import LONGEST_PERFORMANCE_S

TRACK_NAME, INSTRUMENT_NAME = b"\xff\x03", b"\xff\x04"
_AFTER_NOTES = 0xA0

_Ports = defaultdict[int, Notes]


def _survey(path: Path, file: MidiFile, ports: _Ports) -> tuple[set[tuple[int, int]], float]:
    """The tracks and channels that have notes, and the duration."""
    parts, time_s, last_note_s = set(), 0.0, 0.0
    for time_s, track, port, message in file.events(is_outline=True):
        if message[0] >= _AFTER_NOTES:
            ports[port].hear_setup(message)
        elif (last_note_s := time_s) > LONGEST_PERFORMANCE_S:
            raise RtrumpetError(f"{path} lasts over 24 hours; cut it into parts")
        elif ports[port].is_played(message, track) and is_note_on(message):
            parts.add((track, (message[0] & 15) + 1))
    if time_s > LONGEST_PERFORMANCE_S:
        file.faults.add("stopped at the last note, as its end lies over 24 hours away")
        return parts, last_note_s
    return parts, time_s


def read_midi(
    path: Path, track: int | None = None, channel: int | None = None, swings: bool = False
) -> Performance:
    """Tracks and channels count from 1. Drums are left out unless their channel is asked for."""
    file = MidiFile(path, swings)
    opening = itertools.takewhile(lambda event: event.time_s == 0, file.events(is_outline=True))
    kinds = {
        x for event in opening for x in (TAKE_EVENT, PART_EVENT) if event.message.startswith(x)
    }
    is_take, is_score = TAKE_EVENT in kinds, PART_EVENT in kinds
    file.swings &= not is_take
    ports = _Ports(lambda: Notes(skips_drums=not (channel or kinds)))
    parts, duration_s = _survey(path, file, ports)
    sounding = (key for notes in ports.values() for key in +notes.sounding)
    unended = [key for key in sounding if channel in (None, key[0] + 1)]
    if unended and not is_take:  # which may have been stopped in the middle of a note
        file.faults.add("ended notes that never end")
    if file.faults:
        log.warning(f"{path} is damaged: {', '.join(sorted(file.faults))}")

    chosen = {part for part in parts if track in (None, part[0]) and channel in (None, part[1])}
    if parts and not chosen:
        raise RtrumpetError(f"{path} has no notes there; pick from {_describe(parts)}")
    if not (parts or is_take):
        log.warning(f"{path} has no notes for a trumpet, so the result is silent")
    # A track without notes may hold the breath for one that has them.
    other_tracks = {part[0] for part in parts} - {part[0] for part in chosen}

    def song_events() -> Iterator[SongEvent]:
        notes = None if is_take else _Ports(lambda: Notes(not (channel or kinds), unended))
        return _playable(path, file.events(), notes, other_tracks, channel, duration_s)

    def events() -> Iterator[TimedMidi]:
        for time_s, _, _, message in song_events():
            if message[0] <= SYSTEM_EXCLUSIVE or message.startswith(TAKE_EVENT):
                yield TimedMidi(time_s, message)
        yield TimedMidi(duration_s, bytes([SYSTEM_RESET]))  # for notes that never end

    drums = {"drum note": 0 if track else sum(notes.drum_notes for notes in ports.values())}
    song = None if is_take else Song(song_events, drums, is_score)
    return Performance(Repeatable(events), duration_s, is_take=is_take, song=song)


def _describe(parts: set[tuple[int, int]]) -> str:
    tracks, channels = (", ".join(map(str, sorted(set(x)))) for x in zip(*parts, strict=True))
    return f"track {tracks} on channel {channels}"


def _playable(
    path: Path,
    events: Iterable[SongEvent],
    ports: _Ports | None,
    other_tracks: set[int],
    channel: int | None,
    end_s: float,
) -> Iterator[SongEvent]:
    """Without `ports`, it is a take: all its notes were played, and its own events count."""
    count, counted_from_s, is_song = 0, 0.0, ports is not None
    meta_events = (TRACK_NAME, INSTRUMENT_NAME, PART_EVENT) if is_song else (TAKE_EVENT,)
    for event in events:
        time_s, track, port, message = event
        if time_s > end_s:
            break
        if (status := message[0]) > SYSTEM_EXCLUSIVE and not message.startswith(meta_events):
            continue
        if ports is not None and (status == SYSTEM_EXCLUSIVE or message[1] in SETUP_CONTROLLERS):
            ports[port].hear_setup(message)
        is_other = track in other_tracks or (channel and channel != (status & 15) + 1)
        if is_other and status < SYSTEM_EXCLUSIVE:
            continue
        if (
            status < _AFTER_NOTES
            and ports is not None
            and not ports[port].is_played(message, track)
        ):
            continue
        if (count := count + 1) > MOST_EVENTS_PER_S:
            if time_s < counted_from_s + 1:
                raise too_dense(path, time_s)
            count, counted_from_s = 0, time_s
        yield event
