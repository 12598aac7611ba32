"""Which of a MIDI channel's controllers is the breath.

Wind controllers send it on CC2, CC11, CC7 or aftertouch, often on several at once, while other
gear sends single values on the same numbers. So one source is followed, because it moves.
"""

import math
from dataclasses import dataclass

from rtrumpet.midi.controller_map import BreathMap

AFTERTOUCH = "aftertouch"
_STREAM_GAP_S = 0.5  # changes further apart than this are settings, not a stream
_ABANDONED_S = 1.0
_JUST_OFF_REST = 12  # a stream starts this low; a reset sends 0, 64, 100 or 127
_BREATH_ONSET_S = 0.05  # a keyboard's aftertouch starts later in the note than this
_UNBLOWN_NOTE_S = 0.1


@dataclass
class _Source:
    level: float  # 0 to 127, with the fine byte as a fraction
    changed_s: float
    moving_since_s: float
    changes: int = 0


class Breath:
    def __init__(self, settings: BreathMap) -> None:
        self._settings = settings
        self._sources: dict[str, _Source] = {}
        self._note_began_s: float | None = None
        # Naming a single source is how a player overrules the choice.
        self._is_fixed = len(settings.sources) == 1
        self.source = settings.sources[0] if self._is_fixed else None

    def level(self, source: str | None) -> float:
        return self._sources[source].level if source in self._sources else 0.0

    def has_heard(self, source: str) -> bool:
        return source in self._sources

    def hear(self, name: str, value: int, time_s: float) -> None:
        if name not in self._sources:
            self._sources[name] = source = _Source(value, time_s, time_s)
            is_moving = 0 < value <= _JUST_OFF_REST
        elif value == int((source := self._sources[name]).level):
            return
        else:
            if time_s - source.changed_s > _STREAM_GAP_S:
                source.moving_since_s, source.changes = time_s, 0
            source.changes += time_s > source.changed_s
            source.level, source.changed_s = value, time_s
            # The first choice is meant for breath alone, and needs less proof.
            is_moving = name == self._settings.sources[0] or source.changes >= 2
        if is_moving and name != self.source and self._may_take_over(name, time_s):
            self.source = name

    def hear_fine(self, name: str, value: int) -> None:
        if source := self._sources.get(name):
            source.level = math.floor(source.level) + value / 128

    def rest(self) -> None:
        if self.source in self._sources:
            self._sources[self.source].level = 0.0

    def note_began(self, time_s: float) -> None:
        if self._note_began_s is None:
            self._note_began_s = time_s

    def notes_ended(self, time_s: float) -> None:
        began_s, self._note_began_s = self._note_began_s, None
        if began_s is None or self.source != AFTERTOUCH or self._is_fixed:
            return
        pressure = self._sources[AFTERTOUCH]
        if pressure.level == 0 and pressure.changed_s <= began_s < time_s - _UNBLOWN_NOTE_S:
            self.source = None  # a whole note without pressure: it was a keyboard after all

    def _may_take_over(self, name: str, time_s: float) -> bool:
        began_s = math.inf if self._note_began_s is None else self._note_began_s
        if name == AFTERTOUCH and self._sources[name].moving_since_s > began_s + _BREATH_ONSET_S:
            return False
        if self.source is None:
            return True
        order, current = self._settings.sources, self._sources[self.source]
        is_abandoned = (
            current.level <= self._settings.gate and time_s - current.changed_s > _ABANDONED_S
        )
        return order.index(name) < order.index(self.source) or is_abandoned
