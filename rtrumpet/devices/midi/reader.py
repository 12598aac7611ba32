"""One open MIDI input: its queue becomes timed messages."""

import re
from collections.abc import Callable
from typing import Protocol

from rtrumpet.devices.clock import Clock, now_s
from rtrumpet.devices.midi.binding import QUEUE_MESSAGES, Client
from rtrumpet.errors import log

LONGEST_BACKDATING_S = 0.002
_MOST_AT_ONCE = 64  # so that a flood on one port does not keep the others waiting
_MESSAGE = re.compile(rb"[\x80-\xef][\x00-\x7f]+")


class Receiver(Protocol):
    """Times are those of `devices/clock.py`."""

    def send_midi(self, message: bytes, time_s: float, sender: str) -> None: ...
    def disconnect(self, sender: str) -> None: ...
    def mark_ports_read(self, time_s: float) -> None: ...


class MidiReader:
    def __init__(self, name: str, client: Client, receiver: Callable[[], Receiver]) -> None:
        self.name, self.client, self._receiver = name, client, receiver
        self._clock = Clock.zeroed()
        self._last_time_s, self._backlog = 0.0, 0

    def drain(self) -> bool:
        """Whether more may be waiting."""
        for _ in range(_MOST_AT_ONCE):
            if not (received := self.client.receive()):
                if self._backlog >= QUEUE_MESSAGES - 1:  # the queue drops the newest when full
                    self._receiver().disconnect(self.name)
                    log.warning(f"{self.name} sent too much, so its notes were ended; thin it out")
                self._backlog = 0
                return False
            self._backlog += 1
            message, time_s = received[0], self._time_s(received[1])
            if message[0] == 0xF0 and not message[1:-1].isascii():
                # RtMidi adds all that follows a broken SysEx to it, releases too.
                for swallowed in _MESSAGE.findall(message):
                    self._receiver().send_midi(swallowed, time_s, self.name)
            else:
                self._receiver().send_midi(message, time_s, self.name)
        return True

    def _time_s(self, gap_s: float) -> float:
        """The driver's own gap between messages takes the jitter of polling out again."""
        seen_s = now_s(self._clock)
        earliest_s = seen_s - LONGEST_BACKDATING_S
        self._last_time_s = min(max(self._last_time_s + gap_s, earliest_s), seen_s)
        return self._last_time_s
