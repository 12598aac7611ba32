"""The Standard MIDI File format, as one stream of timed messages.

The libraries load a whole file into objects, and refuse damage that players accept.
"""

import heapq
import itertools
import mmap
import os
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.files.midi.smf_track import END_OF_TRACK, track_messages
from rtrumpet.files.midi.swing import swung
from rtrumpet.files.performance import SongEvent
from rtrumpet.files.text import open_bytes

HEADER, _TRACK = b"MThd", b"MTrk"
HEADER_SEARCH_BYTES = 1 << 16  # past any wrapper, such as RIFF's or MacBinary's
MOST_BYTES, _MOST_CHUNKS = 256_000_000, 65_536
_HEADER_BYTES, _CHUNK_HEAD_BYTES = 14, 8
_CHUNK_NAMES = re.compile(rb"[ -~]{8}")  # of a chunk and of the next
_TEMPO, PORT = b"\xff\x51", b"\xff\x21"
_DEFAULT_BEAT_S = 0.5


def _stamp(file: BinaryIO) -> tuple[int, int]:
    status = os.fstat(file.fileno())
    return status.st_size, status.st_mtime_ns


class MidiFile:
    def __init__(self, path: Path, swings: bool = False) -> None:
        self._path, self.faults = path, set[str]()  # what was done about each, after one pass
        with open_bytes(path, MOST_BYTES) as file:
            self._stamp, first = _stamp(file), file.read(HEADER_SEARCH_BYTES + _HEADER_BYTES)
            start = first.find(HEADER + b"\0", 0, HEADER_SEARCH_BYTES)
            if start < 0 or len(first) < start + _HEADER_BYTES:
                raise RtrumpetError(f"{path} is not a MIDI file; export it as a Standard MIDI File")
            fields: tuple[int, ...] = struct.unpack_from(">3H", first, start + 8)
            self._kind, stated_tracks, self._division = fields
            if self._division & (0xFF if self._division & 0x8000 else 0x7FFF) == 0:
                raise RtrumpetError(f"{path} has no time resolution; export it again")
            # Only for a moment, as a sequencer that saves over a mapped file kills the process.
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
                self._tracks = list(self._find_tracks(data, start))
        if len(self._tracks) < stated_tracks:
            self.faults.add("found fewer tracks than it states")
        self._first_ports = list(map(self._first_port, self._tracks))
        self.swings = swings and self._division < 0x8000
        if swings and not self.swings:
            log.warning(f"--swing does nothing to {path}, which counts seconds and has no beats")

    def _find_tracks(self, data: mmap.mmap, header: int) -> Iterator[range]:
        start = header
        for _ in range(_MOST_CHUNKS + 1):
            name, content = data[start : start + 4], start + _CHUNK_HEAD_BYTES
            if content > len(data):
                return
            if name == HEADER and start > header:
                self.faults.add("left out a second file at its end")
                return
            end = content + int.from_bytes(data[start + 4 : content])
            is_closed = data[end - 3 : end - 1] == END_OF_TRACK and end <= len(data)
            is_followed = end == len(data) or data[end : end + 4] == _TRACK
            is_foreign = name != _TRACK and _CHUNK_NAMES.match(name + data[end : end + 4])
            is_right = is_followed or is_closed or (is_foreign and end >= header + _HEADER_BYTES)
            if not is_right:
                found = data.find(_TRACK, start + 1)
                if found >= 0 or name == _TRACK:  # padding at the end is no fault
                    self.faults.add("corrected the length of a chunk")
                end = len(data) if found < 0 else found
            if name == _TRACK:
                yield range(content, end)
            start = end
        raise RtrumpetError(f"{self._path} has over {_MOST_CHUNKS - 1} tracks; export fewer")

    def _first_port(self, span: range) -> int:
        """MuseScore names a track's port only after its program and its controllers."""
        messages = track_messages(self._read, span, 0, set(), is_outline=True)
        opening = (x for _, _, x in itertools.takewhile(lambda timed: timed[0] == 0, messages))
        return next((x[2] for x in opening if x.startswith(PORT) and len(x) > 2), 0)

    def events(self, is_outline: bool = False) -> Iterator[SongEvent]:
        """An outline leaves out breath, bend and the like, which are most of a file."""
        tracks = [
            track_messages(self._read, span, number, self.faults, is_outline)
            for number, span in enumerate(self._tracks, 1)
        ]
        # The tracks of type 2 are separate pieces, each with its own tempo.
        pieces = tracks if self._kind == 2 else [heapq.merge(*tracks)]
        time_s, new = 0.0, tuple.__new__  # which takes a third of the time of the class's own
        ports = [0, *self._first_ports]  # by track
        for piece in pieces:
            tempo_tick, tempo_time_s, tick_s = 0.0, time_s, self._tick_s(_DEFAULT_BEAT_S)
            for tick, track, message in swung(piece, self._division) if self.swings else piece:
                time_s = tempo_time_s + (tick - tempo_tick) * tick_s
                if message[0] == 0xFF and message.startswith(_TEMPO):
                    if len(message) >= 5 and (beat_s := int.from_bytes(message[2:5]) / 1e6):
                        tempo_tick, tempo_time_s, tick_s = tick, time_s, self._tick_s(beat_s)
                    else:
                        self.faults.add("ignored an empty tempo")
                elif message[0] == 0xFF and message.startswith(PORT) and len(message) > 2:
                    ports[track] = message[2]
                yield new(SongEvent, (time_s, track, ports[track], message))

    def _tick_s(self, beat_s: float) -> float:
        if self._division < 0x8000:
            return beat_s / self._division
        frame_rate = 256 - (self._division >> 8)  # SMPTE time, which ignores tempo
        return 1 / ((30 / 1.001 if frame_rate == 29 else frame_rate) * (self._division & 0xFF))

    def _read(self, start: int, size: int) -> bytes:
        with open_bytes(self._path) as file:
            if _stamp(file) != self._stamp:
                raise RtrumpetError(f"{self._path} changed while in use; run the command again")
            file.seek(start)
            return file.read(size)
