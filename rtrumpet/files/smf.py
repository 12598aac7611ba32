"""The Standard MIDI File format, as one stream of timed messages.

The libraries load a whole file into objects, and refuse damage that players accept.
"""

import heapq
import mmap
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from rtrumpet.errors import RtrumpetError
from rtrumpet.files.text import open_bytes
from rtrumpet.player.midi import SYSTEM_EXCLUSIVE, data_bytes

HEADER = b"MThd"
HEADER_SEARCH_BYTES = 4096  # past any wrapper, such as RIFF's
_META, _ESCAPE = 0xFF, 0xF7
_TEMPO, _END_OF_TRACK = b"\xff\x51", b"\xff\x2f"
_DEFAULT_BEAT_S = 0.5


class TrackEvent(NamedTuple):
    time_s: float
    track: int  # from 1
    message: bytes  # a meta event is its two type bytes and its data


class MidiFile:
    def __init__(self, path: Path) -> None:
        with open_bytes(path) as file:
            start = file.read(HEADER_SEARCH_BYTES).find(HEADER)
            if start < 0 or file.seek(0, 2) < start + 14:
                raise RtrumpetError(f"{path} is not a MIDI file; export it as a Standard MIDI File")
            self._data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        self._kind, self._division = self._number(start + 8, 2), self._number(start + 12, 2)
        if self._division & (0xFF if self._division & 0x8000 else 0x7FFF) == 0:
            raise RtrumpetError(f"{path} has no time resolution; export it again")
        self.is_damaged = False
        self._tracks: list[tuple[int, int]] = []
        while start + 8 <= len(self._data):
            end = start + 8 + self._number(start + 4, 4)
            if self._data[start : start + 4] == b"MTrk":
                self._tracks.append((start + 8, min(end, len(self._data))))
            start = end

    def events(self) -> Iterator[TrackEvent]:
        tracks = [self._track(number, *span) for number, span in enumerate(self._tracks, 1)]
        # The tracks of type 2 are separate pieces, each with its own tempo.
        pieces = tracks if self._kind == 2 else [heapq.merge(*tracks, key=itemgetter(0))]
        time_s = 0.0
        for piece in pieces:
            tempo_tick, tempo_time_s, tick_s = 0, time_s, self._tick_s(_DEFAULT_BEAT_S)
            for tick, track, message in piece:
                time_s = tempo_time_s + (tick - tempo_tick) * tick_s
                if message[:2] == _TEMPO and len(message) == 5:
                    beat_s = int.from_bytes(message[2:]) / 1e6
                    tempo_tick, tempo_time_s, tick_s = tick, time_s, self._tick_s(beat_s)
                yield TrackEvent(time_s, track, message)

    def _tick_s(self, beat_s: float) -> float:
        if self._division < 0x8000:
            return beat_s / self._division
        frame_rate = 256 - (self._division >> 8)  # SMPTE time, which ignores tempo
        return 1 / ((29.97 if frame_rate == 29 else frame_rate) * (self._division & 0xFF))

    def _number(self, start: int, size: int) -> int:
        return int.from_bytes(self._data[start : start + size])

    def _variable_number(self, position: int) -> tuple[int, int]:
        value = 0
        for index in range(position, position + 4):
            byte = self._data[index]
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value, index + 1
        raise ValueError

    def _track(self, number: int, position: int, end: int) -> Iterator[tuple[int, int, bytes]]:
        data, tick, running, message = self._data, 0, b"", b""
        try:
            while position < end and message[:2] != _END_OF_TRACK:
                delta, position = self._variable_number(position)
                tick += delta
                status = data[position]
                if status in (_META, SYSTEM_EXCLUSIVE, _ESCAPE):
                    head = data[position : position + (2 if status == _META else 1)]
                    size, position = self._variable_number(position + len(head))
                else:
                    if status >= 0x80:
                        running, position = bytes([status]), position + 1
                    if status > SYSTEM_EXCLUSIVE:
                        raise ValueError
                    head, size = running, data_bytes(running[0])
                if position + size > end:
                    raise ValueError
                message = head + data[position : position + size]
                position += size
                yield tick, number, message
        except (IndexError, ValueError):
            self.is_damaged = True
