"""The Standard MIDI File format, as one stream of timed messages.

The libraries load a whole file into objects, and refuse damage that players accept.
"""

import heapq
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rtrumpet.errors import RtrumpetError
from rtrumpet.files.smf_track import END_OF_TRACK, track_messages
from rtrumpet.files.text import open_bytes

HEADER, _TRACK = b"MThd", b"MTrk"
HEADER_SEARCH_BYTES = 1 << 16  # past any wrapper, such as RIFF's or MacBinary's
MOST_BYTES, _MOST_CHUNKS = 256_000_000, 65_536
_HEADER_BYTES, _CHUNK_HEAD_BYTES = 14, 8
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_TEMPO = b"\xff\x51"
_DEFAULT_BEAT_S = 0.5


class TrackEvent(NamedTuple):
    time_s: float
    track: int  # from 1
    message: bytes  # a meta event is its two type bytes and its data


class MidiFile:
    def __init__(self, path: Path) -> None:
        # Not mapped, as a sequencer that saves over a mapped file would kill the process.
        with open_bytes(path, MOST_BYTES) as file:
            self._data = file.read()
        start = self._data.find(HEADER + b"\0", 0, HEADER_SEARCH_BYTES)
        if start < 0 or len(self._data) < start + _HEADER_BYTES:
            raise RtrumpetError(f"{path} is not a MIDI file; export it as a Standard MIDI File")
        self._kind, self._division = self._number(start + 8, 2), self._number(start + 12, 2)
        if self._division & (0xFF if self._division & 0x8000 else 0x7FFF) == 0:
            raise RtrumpetError(f"{path} has no time resolution; export it again")
        self.faults: set[str] = set()  # what was done about each, complete after one pass
        self._tracks = list(self._find_tracks(path, start))
        if len(self._tracks) < self._number(start + 10, 2):
            self.faults.add("found fewer tracks than it states")

    def _find_tracks(self, path: Path, header: int) -> Iterator[range]:
        data, start = self._data, header
        for _ in range(_MOST_CHUNKS + 1):
            name, content = data[start : start + 4], start + _CHUNK_HEAD_BYTES
            if content > len(data):
                return
            if name == HEADER and start > header:
                self.faults.add("left out a second file at its end")
                return
            end = content + self._number(start + 4, 4)
            is_closed = data[end - 3 : end - 1] == END_OF_TRACK and end <= len(data)
            is_followed = end == len(data) or data.startswith(_TRACK, end)
            is_foreign = name != _TRACK and _CHUNK_NAME.match(name) and _CHUNK_NAME.match(data, end)
            is_right = is_followed or is_closed or (is_foreign and end >= header + _HEADER_BYTES)
            if not is_right:
                found = data.find(_TRACK, start + 1)
                if found >= 0 or name == _TRACK:  # padding at the end is no fault
                    self.faults.add("corrected the length of a chunk")
                end = len(data) if found < 0 else found
            if name == _TRACK:
                yield range(content, end)
            start = end
        raise RtrumpetError(f"{path} has over {_MOST_CHUNKS - 1} tracks; export fewer")

    def events(self, is_outline: bool = False) -> Iterator[TrackEvent]:
        """An outline leaves out breath, bend and the like, which are most of a file."""
        tracks = [
            track_messages(self._data, span, number, self.faults, is_outline)
            for number, span in enumerate(self._tracks, 1)
        ]
        # The tracks of type 2 are separate pieces, each with its own tempo.
        pieces = tracks if self._kind == 2 else [heapq.merge(*tracks)]
        time_s, new = 0.0, tuple.__new__  # which takes a third of the time of the class's own
        for piece in pieces:
            tempo_tick, tempo_time_s, tick_s = 0, time_s, self._tick_s(_DEFAULT_BEAT_S)
            for tick, track, message in piece:
                time_s = tempo_time_s + (tick - tempo_tick) * tick_s
                if message[0] == 0xFF and message.startswith(_TEMPO):
                    if len(message) >= 5 and (beat_s := int.from_bytes(message[2:5]) / 1e6):
                        tempo_tick, tempo_time_s, tick_s = tick, time_s, self._tick_s(beat_s)
                    else:
                        self.faults.add("ignored an empty tempo")
                yield new(TrackEvent, (time_s, track, message))

    def _tick_s(self, beat_s: float) -> float:
        if self._division < 0x8000:
            return beat_s / self._division
        frame_rate = 256 - (self._division >> 8)  # SMPTE time, which ignores tempo
        return 1 / ((30 / 1.001 if frame_rate == 29 else frame_rate) * (self._division & 0xFF))

    def _number(self, start: int, size: int) -> int:
        return int.from_bytes(self._data[start : start + size])
