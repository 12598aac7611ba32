"""Where MIDI goes: to the monitor and the recorder, and then to a link, a preset or the trumpet."""

import itertools
from collections import deque
from collections.abc import Callable

from rtrumpet.files.presets.parameters import PARAMETERS
from rtrumpet.midi.interpreter import CONTROL_CHANGE, NOTE_ON, PROGRAM_CHANGE
from rtrumpet.service.audio_io import AudioIO
from rtrumpet.service.links import BREATH, Link, describe, is_whole, source_of

_MONITORED = 12
_BREATH_CONTROLLER = 2
_LEARNING_TRAVEL = 0.03


class Router:
    """For any thread. The callbacks must be quick."""

    def __init__(
        self,
        audio: AudioIO,
        set_parameter: Callable[[str, float | str], None],
        change_program: Callable[[int], None],
        add_link: Callable[[Link], None],
    ) -> None:
        self._audio, self._set_parameter = audio, set_parameter
        self._change_program, self._add_link = change_program, add_link
        self.links: tuple[Link, ...] = ()
        self.learning: str | None = None
        self.record: Callable[[bytes, float], None] | None = None
        self._serials = itertools.count()
        self._latest: deque[tuple[int, str, bytes]] = deque(maxlen=_MONITORED)
        self._positions: dict[str, float] = {}
        self._resting: dict[str, float] = {}

    def now_s(self) -> float:
        return self._audio.live.now_s()

    def learn(self, target: str | None) -> None:
        self._resting, self.learning = self._positions.copy(), target

    def monitor(self) -> list[tuple[int, str, str]]:
        return [(serial, sender, describe(data)) for serial, sender, data in list(self._latest)]

    def receive(self, message: bytes, time_s: float, sender: str) -> None:
        if is_whole(message):
            self._latest.append((next(self._serials), sender, message))
            if (moved := source_of(message)) and self._is_linked(*moved, message, time_s, sender):
                return
            if message[0] & 0xF0 == PROGRAM_CHANGE:
                self._change_program(message[1])
            elif message[0] & 0xF0 == NOTE_ON:
                self._audio.release()
        self._play(message, time_s, sender)

    def _play(self, message: bytes, time_s: float, sender: str) -> None:
        with self._audio.live.midi(time_s) as interpreter:
            interpreter.receive(message, time_s, sender)
        if record := self.record:
            record(message, time_s)

    def _is_linked(
        self, source: str, position: float, message: bytes, time_s: float, sender: str
    ) -> bool:
        self._positions[source] = position
        # A sensor that trembles at rest must not be the one that is learned.
        has_moved = abs(position - self._resting.get(source, -1)) > _LEARNING_TRAVEL
        if (target := self.learning) and has_moved:
            self.learning = None
            self._add_link(Link(target, source))
        links = [link for link in self.links if link.source == source]
        for link in links:
            if link.target in PARAMETERS:
                self._set_parameter(link.target, PARAMETERS[link.target].at(link.shaped(position)))
            else:
                self.set_technique(
                    link.target, link.shaped(position), time_s, sender, message[0] & 15
                )
        return bool(links)

    def set_technique(
        self, name: str, position: float, time_s: float, sender: str, channel: int = 0
    ) -> None:
        if name == BREATH:
            breath = bytes([CONTROL_CHANGE | channel, _BREATH_CONTROLLER, round(127 * position)])
            self._play(breath, time_s, sender)
        else:
            with self._audio.live.midi(time_s) as interpreter:
                interpreter.set_bound(name, position)

    def forget(self, sender: str) -> None:
        with self._audio.live.midi(time_s := self.now_s()) as interpreter:
            interpreter.forget(sender, time_s)

    def check_links(self, time_s: float) -> None:
        with self._audio.live.midi(time_s) as interpreter:
            interpreter.check_links(time_s)
