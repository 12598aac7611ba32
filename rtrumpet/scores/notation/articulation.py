"""One instrument's notes in the order of playing, as MIDI for the map `score`."""

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.key_tuning import scale_tuning
from rtrumpet.midi.map_table import source_number
from rtrumpet.midi.messages import CONTROL_CHANGE, NOTE_OFF, NOTE_ON
from rtrumpet.native.compiler import Floats
from rtrumpet.scores.notation.timing import JOINED_S, ORNAMENT_S, PlayedNote

Timed = tuple[float, bytes]
_LEVEL_STEP_S, _MOST_LEVEL_STEPS = 0.02, 1000
_SLUR_OVERLAP_S, _TONGUE_GAP_S, _LEAD_S = 0.002, 0.001, 0.001
# The share of a note that sounds. A note with no mark leaves a little room, and tenuto leaves none.
_LENGTHS = {
    "staccatissimo": 0.3,
    "spiccato": 0.3,
    "staccato": 0.5,
    "detached-legato": 0.8,
    "strong-accent": 0.75,
}
_USUAL_GAP_S, _LONGEST_STACCATO_S, _BREATH_S = 0.02, 0.4, 0.2
_ACCENT_S = 0.14
# Each ornament's notes: the main one, or its neighbour below or above.
_FIGURES = {
    "mordent": (0, -1),
    "inverted-mordent": (0, 1),
    "turn": (1, 0, -1),
    "inverted-turn": (-1, 0, 1),
}
_ORNAMENTS = {*_FIGURES, "trill-mark"}
# A trill's first note is this much longer, less so from note to note, and none is quite even.
_TRILL_START, _TRILL_GATHERING_NOTES, _TRILL_UNEVENNESS = 0.7, 3.0, 0.07
_LONGEST_GLIDE_S, _GLIDE_SHARE = 0.9, 0.6
# A fall or a doit starts this long before its key is let go, and lasts as long as the player likes.
_ENDINGS, _ENDING_S = ("long_fall", "fall", "doit"), 0.4
_OPENINGS = ("scoop", "plop", "rip")
_WITHIN_A_NOTE = ("flutter", "growl", "half_valve", "shake", "plunger")  # Other mutes need a gap.
_IN_TUNE = 64


@dataclasses.dataclass(slots=True)
class _Press:
    start_ms: int
    stop_ms: int
    pitch: float
    velocity: int


def _is_joined(note: PlayedNote, after: PlayedNote | None) -> bool:
    return after is not None and after.start_s < note.stop_s + JOINED_S


def _stop_s(note: PlayedNote, after: PlayedNote | None) -> float:
    length_s, marks = note.stop_s - note.start_s, note.marks
    next_s = after.start_s if after else math.inf
    stop_s = max(next_s if _is_joined(note, after) else note.stop_s, note.start_s + length_s / 3)
    share = min((x for mark, x in _LENGTHS.items() if mark in marks), default=1.0)
    if marks.intersection(_ENDINGS):
        return max(min(stop_s + _ENDING_S / 2, next_s - _TONGUE_GAP_S), note.start_s + length_s / 3)
    if share < 1:
        last = note.pieces[-1]  # Of tied notes, only the last is shortened.
        share = max(share, _LENGTHS["detached-legato"] * ("tenuto" in marks))
        sounding_s = share * (last.stop_s - last.start_s)
        longest_s = math.inf if share > _LENGTHS["staccato"] else _LONGEST_STACCATO_S
        return min(stop_s, last.start_s + min(sounding_s, longest_s))
    if marks & {"breath-mark", "caesura"} and next_s < stop_s + _BREATH_S:
        return stop_s - min(_BREATH_S, length_s / 3)
    if _is_joined(note, after) and marks & {"slur", "glissando"}:
        return stop_s + _SLUR_OVERLAP_S
    return stop_s - (_TONGUE_GAP_S if "tenuto" in marks else min(_USUAL_GAP_S, length_s / 10))


def _glide_s(note: PlayedNote, after: PlayedNote | None) -> float:
    """A glissando takes the end of its first note, and arrives on time."""
    if "glissando" not in note.marks or not _is_joined(note, after):
        return 0.0
    return min(_GLIDE_SHARE * (note.stop_s - note.start_s), _LONGEST_GLIDE_S)


def _trill_lengths(note: PlayedNote, count: int) -> Floats:
    """Their mean is 1."""
    random = np.random.default_rng([round(note.pitch) % 128, round(1000 * note.start_s)])
    lengths = 1 + _TRILL_START * np.exp(-np.arange(count) / _TRILL_GATHERING_NOTES)
    lengths *= 1 + _TRILL_UNEVENNESS * random.uniform(-1, 1, count)
    return np.asarray(lengths / lengths.mean())


def _figure(note: PlayedNote, stop_s: float) -> list[tuple[float, float]]:
    """Returns when each pitch of the note starts: those of its ornament, and then its own."""
    marked = next((x for x in note.pieces if x.marks & _ORNAMENTS), note)
    count, marks = int((stop_s - marked.start_s) / ORNAMENT_S), marked.marks
    steps = next((x for mark, x in _FIGURES.items() if mark in marks), ())[: max(count - 1, 0)]
    lengths = [1.0] * len(steps)
    if "trill-mark" in marks and count > 2:
        steps = (0, 1) * ((count - 1) // 2)
        lengths = _trill_lengths(marked, len(steps)).tolist()
    below, above = marked.written.neighbours
    pitches = (note.pitch + (0, above, below)[step] for step in (*steps, 0))
    starts_s = (marked.start_s + ORNAMENT_S * x for x in itertools.accumulate([0.0, *lengths]))
    figure = list(zip(starts_s, pitches, strict=True))
    is_held_first = marked.start_s > note.start_s and figure[0][1] != note.pitch
    return [(note.start_s, note.pitch), *figure] if is_held_first else figure


def _followers(notes: Sequence[PlayedNote]) -> dict[int, PlayedNote]:
    """For the id of each note, a note of the first chord of its voice that starts at its end."""
    voices, found = defaultdict[str, list[PlayedNote]](list), {}
    for note in notes:
        voices[note.written.voice].append(note)
    for voice in voices.values():
        starts_s = np.array([note.start_s for note in voice])
        ends_s = np.maximum([note.stop_s - JOINED_S for note in voice], starts_s)
        for note, index in zip(voice, np.searchsorted(starts_s, ends_s, "right"), strict=True):
            if index < len(voice):
                found[id(note)] = voice[index]
    return found


def _one_at_a_time(presses: list[_Press]) -> list[_Press]:
    """A key cannot be down twice. Voices in unison share it, and a repeated note is tongued."""
    kept, last = [], dict[int, _Press]()
    for press in sorted(presses, key=lambda press: press.start_ms):
        before = last.get(round(press.pitch))
        if before and before.start_ms + 1 >= press.start_ms:
            before.stop_ms = max(before.stop_ms, press.stop_ms)
            continue
        if before and before.stop_ms >= press.start_ms:
            press.stop_ms, before.stop_ms = max(press.stop_ms, before.stop_ms), press.start_ms - 1
        kept.append(press)
        last[round(press.pitch)] = press
    return kept


class Articulation:
    def __init__(self, mapping: ControllerMap, channel: int) -> None:
        bindings = dataclasses.asdict(mapping.bindings) | {"dynamics": mapping.breath.dynamics}
        self._numbers = {name: source_number(source) for name, source in bindings.items()}
        self._channel, self._controls = channel, dict[str, float]()
        self._presses: list[_Press] = []

    def _control(self, time_s: float, name: str, value: float) -> Timed:
        message = bytes([CONTROL_CHANGE | self._channel, self._numbers[name], round(value)])
        return max(round(1000 * time_s), 0) / 1000, message

    @staticmethod
    def _levels(note: PlayedNote, stop_s: float) -> list[tuple[float, int]]:
        """The first level, and each change."""
        points = [point for piece in note.pieces for point in piece.levels]
        if not note.accent and len({level for _, level in points}) == 1:
            return [(note.start_s, min(max(round(points[0][1]), 1), 127))]
        length_s = max(stop_s - note.start_s - _LEVEL_STEP_S / 2, _LEVEL_STEP_S)
        ages_s = np.arange(0, length_s, max(_LEVEL_STEP_S, length_s / _MOST_LEVEL_STEPS))
        times_s, written = np.array(points).T
        levels = np.interp(note.start_s + ages_s, times_s, written)
        levels = (levels + note.accent * np.exp(-((ages_s / _ACCENT_S) ** 2))).round().clip(1, 127)
        changed = np.flatnonzero(np.diff(levels, prepend=0))
        return [(note.start_s + float(ages_s[x]), int(levels[x])) for x in changed]

    def _change_controls(self, time_s: float, controls: dict[str, float]) -> Iterator[Timed]:
        """One mute comes out before the next goes in."""
        for name in sorted(self._controls | controls, key=lambda x: (x in controls, x)):
            if (position := controls.get(name, 0.0)) != self._controls.get(name, 0.0):
                yield self._control(time_s - _LEAD_S, name, 127 * position)
        self._controls = controls

    def _play(self, note: PlayedNote, after: PlayedNote | None, early_s: float) -> Iterator[Timed]:
        """`early_s` is how much of the note before it a glissando has taken."""
        stop_s = _stop_s(note, after) - _glide_s(note, after)
        figure, levels = _figure(note, stop_s), self._levels(note, stop_s)
        start_s, velocity = note.start_s - early_s, levels[0][1]
        figure[0], levels[0] = (start_s, figure[0][1]), (start_s, velocity)
        yield from self._change_controls(start_s, note.controls)
        for piece in note.tied[1:]:
            added = {name: x for name, x in piece.controls.items() if name in _WITHIN_A_NOTE}
            yield from self._change_controls(piece.start_s, self._controls | added)
        yield from (self._control(time_s, "dynamics", level) for time_s, level in levels)
        if early_s:
            yield self._control(start_s - _LEAD_S, "glide", 127 * math.sqrt(early_s))
            yield self._control(start_s + _SLUR_OVERLAP_S, "glide", 0)
        for name in [name for name in _ENDINGS if name in note.marks][:1]:
            yield self._control(max(stop_s - _ENDING_S, (2 * start_s + stop_s) / 3), name, 127)
            yield self._control(stop_s, name, 0)
        for name in [name for x in note.pieces for name in _OPENINGS if name in x.marks][-1:]:
            yield self._control(start_s - _LEAD_S, name, 127)
            yield self._control((start_s + stop_s) / 2, name, 0)
        stops_s = [time_s + _SLUR_OVERLAP_S for time_s, _ in figure[1:]] + [stop_s]
        for (time_s, pitch), end_s in zip(figure, stops_s, strict=True):
            start_ms = round(1000 * time_s)
            stop_ms = max(round(1000 * end_s), start_ms + 1)
            self._presses.append(_Press(start_ms, stop_ms, min(max(pitch, 0), 127), velocity))

    def _keys(self) -> Iterator[Timed]:
        """A microtone retunes its note of the channel's scale, which leaves the bend free."""
        scale = bytearray([_IN_TUNE] * 12)
        for press in _one_at_a_time(self._presses):
            key, start_s = round(press.pitch), press.start_ms / 1000
            if (tuning := _IN_TUNE + round(100 * (press.pitch - key))) != scale[key % 12]:
                scale[key % 12] = tuning
                yield start_s, scale_tuning(1 << self._channel, bytes(scale))
            yield start_s, bytes([NOTE_ON | self._channel, key, press.velocity])
            yield press.stop_ms / 1000, bytes([NOTE_OFF | self._channel, key, 0])

    def messages(self, notes: Sequence[PlayedNote]) -> Iterator[Timed]:
        """The notes are in order of time. The messages are on whole milliseconds, and unsorted."""
        followers, early_s = _followers(notes), dict[tuple[str, float], float]()
        for note in notes:
            if (after := followers.get(id(note))) and (glide_s := _glide_s(note, after)):
                early_s[after.written.voice, after.start_s] = glide_s
            yield from self._play(note, after, early_s.get((note.written.voice, note.start_s), 0.0))
        yield from self._keys()
