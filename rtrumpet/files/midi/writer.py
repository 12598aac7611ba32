"""Writing a Standard MIDI File in which a tick is a millisecond."""

import os
import struct
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from rtrumpet.errors import RtrumpetError
from rtrumpet.files.midi.smf import HEADER
from rtrumpet.files.output import replacing
from rtrumpet.files.performance import TimedMidi
from rtrumpet.midi.messages import NOTE_OFF, SYSTEM_EXCLUSIVE, data_bytes
from rtrumpet.model.gesture import LONGEST_PERFORMANCE_S

_BEAT_MS, _META = 500, 0xFF
_SET_TEMPO = b"\0\xff\x51\3" + (1000 * _BEAT_MS).to_bytes(3)
_END_OF_TRACK = b"\xff\x2f\0"


def _variable_number(value: int) -> bytes:
    digits = [value & 0x7F]
    while value := value >> 7:
        digits.insert(0, value & 0x7F | 0x80)
    return bytes(digits)


def _stored(message: bytes, running_status: int) -> bytes:
    status, data = message[0] if message else 0, message[1:]
    if status == _META and len(message) > 1:
        return message[:2] + _variable_number(len(message) - 2) + message[2:]
    if status == SYSTEM_EXCLUSIVE:
        return message[:1] + _variable_number(len(data)) + data
    if NOTE_OFF <= status < SYSTEM_EXCLUSIVE and len(data) == data_bytes(status) and data.isascii():
        return data if status == running_status else message
    raise RtrumpetError(f"a MIDI file cannot hold {message!r}; give channel or exclusive messages")


class MidiWriter:
    """The file is whole after each `seal`, and may go on after it."""

    def __init__(self, file: BinaryIO, tracks: int = 1) -> None:
        file.write(struct.pack(">4sIHHH", HEADER, 6, tracks > 1, tracks, _BEAT_MS))
        self._file = file
        self._start_track()
        file.write(_SET_TEMPO)

    def _start_track(self) -> None:
        self._file.write(b"MTrk" + bytes(4))
        self._start, self._last_s, self._status = self._file.tell(), 0.0, 0

    def next_track(self) -> None:
        self.seal()
        self._file.seek(0, os.SEEK_END)
        self._start_track()

    def _delay(self, time_s: float) -> bytes:
        if not self._last_s <= time_s <= LONGEST_PERFORMANCE_S:
            raise RtrumpetError(
                f"time goes from {self._last_s:g} to {time_s:g} s; sort by time, within 24 hours"
            )
        return _variable_number(round(1000 * time_s) - round(1000 * self._last_s))

    def add(self, time_s: float, message: bytes) -> None:
        self._file.write(self._delay(time_s) + _stored(message, self._status))
        self._last_s, self._status = time_s, message[0]

    def seal(self, end_s: float = 0.0) -> None:
        file, end = self._file, self._file.tell()
        file.write(self._delay(max(end_s, self._last_s)) + _END_OF_TRACK)
        size = file.truncate() - self._start
        file.seek(self._start - 4)
        file.write(size.to_bytes(4))
        file.seek(end)
        file.flush()


def write_midi(path: Path, *tracks: Iterable[TimedMidi]) -> None:
    """Of type 0 if there is one track, and otherwise of type 1."""
    with replacing(path) as scratch, scratch.open("wb") as file:
        writer = MidiWriter(file, len(tracks))
        for number, events in enumerate(tracks):
            if number:
                writer.next_track()
            for event in events:
                writer.add(*event)
        writer.seal()
