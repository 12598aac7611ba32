"""The part of a MIDI file that a trumpet should play."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.files.performance import Performance, TimedMidi
from rtrumpet.files.smf import MidiFile, TrackEvent
from rtrumpet.model.gesture import LONGEST_PERFORMANCE_S
from rtrumpet.player.midi import CONTROL_CHANGE, NOTE_OFF, NOTE_ON, SYSTEM_EXCLUSIVE, SYSTEM_RESET

_DRUM_CHANNEL = 9
_BANK_SELECT, _GM2_DRUM_BANK, _GM2_MELODY_BANK = 0, 120, 121
_MPE_ANNOUNCEMENTS = (b"\xb0\x64\x06", b"\xbf\x64\x06")
_GS_RHYTHM_PART = re.compile(rb"\xf0\x41.\x42\x12\x40[\x10-\x1f]\x15.", re.DOTALL)
_GS_PART_CHANNELS = (9, *range(9), *range(10, 16))


def read_midi(path: Path, track: int | None = None, channel: int | None = None) -> Performance:
    """Tracks and channels count from 1. Drums are left out unless their channel is asked for."""
    file = MidiFile(path)

    def events() -> Iterator[TrackEvent]:
        return file.events() if channel else _without_drums(file.events())

    parts, duration_s = set(), 0.0
    for event in events():
        duration_s = event.time_s
        if _is_note_on(event.message):
            parts.add((event.track, (event.message[0] & 15) + 1))
    if duration_s > LONGEST_PERFORMANCE_S:
        raise RtrumpetError(f"{path} lasts {duration_s / 3600:.0f} hours; cut it to 24 or fewer")
    if file.is_damaged:
        log.warning(f"{path} is damaged; playing each track up to its fault")

    chosen = {part for part in parts if track in (None, part[0]) and channel in (None, part[1])}
    if parts and not chosen:
        raise RtrumpetError(f"{path} has no notes there; pick from {_describe(parts)}")
    if not parts:
        log.warning(f"{path} has no notes for a trumpet, so the result is silent")
    elif len(chosen) > 1 and not (track or channel):
        log.info(f"{path}: one trumpet plays {_describe(parts)}; the newest note wins")
    # A track without notes may hold the breath for one that has them.
    other_tracks = {part[0] for part in parts} - {part[0] for part in chosen}
    return Performance(_playable(events(), other_tracks, channel, duration_s), duration_s)


def _describe(parts: set[tuple[int, int]]) -> str:
    tracks, channels = (", ".join(map(str, sorted(set(x)))) for x in zip(*parts, strict=True))
    return f"track {tracks} on channel {channels}"


def _is_note_on(message: bytes) -> bool:
    return message[0] & 0xF0 == NOTE_ON and message[2] > 0


def _without_drums(events: Iterable[TrackEvent]) -> Iterator[TrackEvent]:
    is_drums = [number == _DRUM_CHANNEL for number in range(16)]
    for event in events:
        message, channel = event.message, event.message[0] & 15
        if message in _MPE_ANNOUNCEMENTS:
            is_drums[_DRUM_CHANNEL] = False
        elif message[0] & 0xF0 == CONTROL_CHANGE and message[1] == _BANK_SELECT:
            if message[2] in (_GM2_DRUM_BANK, _GM2_MELODY_BANK):
                is_drums[channel] = message[2] == _GM2_DRUM_BANK
        elif message[0] == SYSTEM_EXCLUSIVE and _GS_RHYTHM_PART.match(message):
            is_drums[_GS_PART_CHANNELS[message[6] & 15]] = message[8] > 0
        if not (_is_note_on(message) and is_drums[channel]):
            yield event


def _playable(
    events: Iterable[TrackEvent], other_tracks: set[int], channel: int | None, end_s: float
) -> Iterator[TimedMidi]:
    sounding: Counter[tuple[int, int]] = Counter()
    for time_s, track, message in events:
        status = message[0]
        if status == SYSTEM_EXCLUSIVE:
            yield TimedMidi(time_s, message)
        if status >= SYSTEM_EXCLUSIVE or track in other_tracks:
            continue
        if channel not in (None, (status & 15) + 1):
            continue
        key = status & 15, message[1]
        if _is_note_on(message):
            sounding[key] += 1
        elif status & 0xF0 in (NOTE_ON, NOTE_OFF):
            sounding[key] = max(sounding[key] - 1, 0)
            if sounding[key]:
                continue  # the end of a note that its own repetition has overlapped
        yield TimedMidi(time_s, message)
    yield TimedMidi(end_s, bytes([SYSTEM_RESET]))  # for notes that never end
