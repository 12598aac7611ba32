"""What the controllers of a MIDI channel are for, judged from the whole file."""

import bisect
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from rtrumpet.midi.breath import AT_REST, ATTACK_FROM, JUST_OFF_REST, leaves_rest
from rtrumpet.midi.map_table import AFTERTOUCH, NONE
from rtrumpet.midi.messages import BREATH_CONTROLLER, EXPRESSION, MODULATION, PAN, VOLUME

ATTACK_S, _RELEASE_S = 0.3, 0.5  # how far from its phrase's end a breath may start and stop
_SAME_TIME_S = 0.005
_FIRST_STEP_S, _FIRST_STEP = 0.012, 4  # of breath that was never heard at rest
_QUICK_SHARE = 0.6  # of its highest value; a fade-in takes longer to get there
_WAVERS_HZ = 8  # turns in a second of playing; no hairpins are as quick
_NEAR_VELOCITY = 8
_WHEEL_SHARE, _WHEEL_TRAVEL = 0.8, 20
_CENTRE = range(62, 67)


@dataclass
class _Rise:
    """The start of a stream's way up from rest."""

    start_s: float
    peak: int
    steps: int = 1


class Stream:
    """The outline of one controller."""

    def __init__(self, rest: float) -> None:
        self._rest, self.level, self.changed_s = rest, NONE, -math.inf
        self.least, self.most, self._changes = 127, 0, 0
        self._turns, self._is_rising = 0, True
        self._rises: list[_Rise] = []
        self._falls_s: list[float] = []

    def hear(self, time_s: float, value: int) -> None:
        if value == (level := self.level):
            return
        is_quick_start = self._changes == 1 and time_s < self.changed_s + _FIRST_STEP_S
        if value <= self._rest < level:
            self._falls_s.append(time_s)
        elif leaves_rest(level, value, self._rest):
            self._rises.append(_Rise(time_s, value))
        elif self._rises and time_s < (rise := self._rises[-1]).start_s + ATTACK_S:
            rise.peak, rise.steps = max(rise.peak, value), rise.steps + 1
        elif is_quick_start and level <= min(ATTACK_FROM, value - _FIRST_STEP):
            self._rises.append(_Rise(self.changed_s, value, 2))
        self._turns += self._is_rising != (value > level)
        self._is_rising = value > level
        self.level, self.changed_s, self._changes = value, time_s, self._changes + 1
        self.least, self.most = min(self.least, value), max(self.most, value)

    def _starts(self, time_s: float, is_doubted: bool) -> bool:
        first = bisect.bisect(self._rises, time_s - ATTACK_S, key=lambda rise: rise.start_s)
        for rise in self._rises[first : first + 4]:
            is_quick = rise.peak >= _QUICK_SHARE * self.most
            is_sure = rise.steps > 1 and (rise.start_s <= time_s + _SAME_TIME_S or is_quick)
            if rise.start_s < time_s + ATTACK_S and (is_sure or not is_doubted):
                return True
        return False

    def _ends(self, time_s: float) -> bool:
        first = bisect.bisect(self._falls_s, time_s - ATTACK_S)
        return first < len(self._falls_s) and self._falls_s[first] < time_s + _RELEASE_S

    @property
    def first_rise_s(self) -> float:
        return self._rises[0].start_s if self._rises else math.inf

    def starts_phrases(self, phrases_s: Sequence[tuple[float, float]]) -> bool:
        """Whether it comes from rest as most of them start, which only breath does."""
        return 2 * sum(self._starts(start_s, True) for start_s, _ in phrases_s) > len(phrases_s)

    def may_be_breath(self, phrases_s: Sequence[tuple[float, float]]) -> bool:
        """The weaker proof that CC2 needs, as it is meant for breath."""
        if self._changes < 2 or not phrases_s:
            return False
        starts = [self._starts(start_s, False) for start_s, _ in phrases_s]
        ends = sum(self._ends(stop_s) for _, stop_s in phrases_s)
        wavers = self._turns > _WAVERS_HZ * max(sum(b - a for a, b in phrases_s), 1)
        return wavers or starts[0] or 2 * max(sum(starts), ends) >= len(starts)


class ChannelControllers:
    """Hears all that one channel of one port is sent."""

    def __init__(self, gate: float) -> None:
        watched = BREATH_CONTROLLER, AFTERTOUCH, EXPRESSION, VOLUME, MODULATION, PAN
        self.streams = {source: Stream(max(gate, AT_REST)) for source in watched}
        self.counts: Counter[int] = Counter()  # of the values above 0, by controller
        self.has_bends = False
        self._velocities: set[int] = set()
        self._starts_unblown = False  # CC2 first comes after a note, and not from rest
        self._first_note_s = math.inf
        self._awaited: int | None = None  # the last velocity, until CC2 has been compared with it
        self._is_like_velocity: Counter[bool] = Counter()
        self._is_wheel_up: Counter[bool] = Counter()

    def hear(self, time_s: float, source: int, value: int) -> None:
        self.counts[source] += value > 0
        if source == BREATH_CONTROLLER and self.streams[source].level < 0:
            self._starts_unblown = time_s >= self._first_note_s and value > JUST_OFF_REST
        if stream := self.streams.get(source):
            stream.hear(time_s, value)
        if source == BREATH_CONTROLLER and self._awaited is not None:
            self._is_like_velocity[abs(value - self._awaited) <= _NEAR_VELOCITY] += 1
            self._awaited = None

    def hear_note(self, time_s: float, velocity: int) -> None:
        stream = self.streams[BREATH_CONTROLLER]
        is_set = time_s <= stream.changed_s + _SAME_TIME_S
        is_same = is_set and abs(stream.level - velocity) <= _NEAR_VELOCITY
        self._is_like_velocity[True] += is_same
        self._awaited = None if is_same else velocity
        self._velocities.add(velocity)
        self._first_note_s = min(self._first_note_s, time_s)
        self._is_wheel_up[self.streams[MODULATION].level > JUST_OFF_REST] += 1

    def breath_sources(self, phrases_s: Sequence[tuple[float, float]]) -> list[int]:
        """In the order of preference."""
        sources = BREATH_CONTROLLER, AFTERTOUCH, EXPRESSION, VOLUME
        found = {x for x in sources if self.streams[x].starts_phrases(phrases_s)}
        # A hairpin may die away to nothing, as breath does.
        is_score = self.marks_are_velocities and self._starts_unblown
        if not is_score and self.streams[BREATH_CONTROLLER].may_be_breath(phrases_s):
            found.add(BREATH_CONTROLLER)
        return [x for x in sources if x in found]

    def moves(self, source: int) -> bool:
        return self.streams[source].most > self.streams[source].least

    @property
    def marks_are_velocities(self) -> bool:
        """As MuseScore writes them. CC2 then sets out from the velocity, and only for hairpins."""
        like = self._is_like_velocity
        return len(self._velocities) > 1 and like[True] > 0 and like[True] >= 2 * like[False]

    @property
    def has_wheel_dynamics(self) -> bool:
        """A wheel for vibrato rests at the bottom as most notes start."""
        wheel, is_up = self.streams[MODULATION], self._is_wheel_up
        is_high = is_up[True] >= _WHEEL_SHARE * is_up.total() > 0
        return is_high and wheel.most - wheel.least >= _WHEEL_TRAVEL

    @property
    def is_panned(self) -> bool:
        pan = self.streams[PAN]
        return pan.level >= 0 and not (pan.least in _CENTRE and pan.most in _CENTRE)
