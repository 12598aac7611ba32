"""Where swing moves the notes of a part."""

import bisect
from collections.abc import Callable, Sequence

from rtrumpet.files.midi.swing import SWUNG_SHARE
from rtrumpet.scores.notation.unfolding import PlayedBar
from rtrumpet.scores.notation.words import STRAIGHT
from rtrumpet.scores.notation.written import Kind, Sign, WrittenNote, timeline

Swing = Callable[[float], tuple[float, float]]  # gives the value of the sign that holds at a place
_NEAR = 1e-3


def swing_of(signs: Sequence[Sign], is_asked: bool) -> Swing:
    """`signs` are those of all the parts. Swing that `is_asked` holds until they end it."""
    own = [sign for sign in signs if sign.kind in (Kind.SWING, Kind.RETURN)]
    own.sort(key=lambda sign: (sign.at, sign.kind is Kind.SWING))
    return timeline(own, (1.0, SWUNG_SHARE) if is_asked else STRAIGHT.value, lambda _, x: x.value)


def swung_places(notes: Sequence[WrittenNote], bars: list[PlayedBar], swing: Swing) -> list[float]:
    """The start and the stop of each note in turn.

    A beat in which the voice has triplets or shorter notes stays even, as compound time does.
    """
    starts, uneven = [bar.start for bar in bars], set()
    places = [(at, note.voice) for note in notes for at in (note.at, note.at + note.length)]
    offbeats = []
    for index, (at, voice) in enumerate(places):
        pair, share = swing(at)
        bar = bars[bisect.bisect(starts, at) - 1]
        if share != 0.5 and bar.beat % pair == 0:
            count, phase = divmod((at - bar.downbeat) / pair + _NEAR, 1)
            if abs(phase - _NEAR - 0.5) < _NEAR:
                offbeats.append((index, (bar.start, count, voice), pair * (share - 0.5)))
            elif phase > 2 * _NEAR:
                uneven.add((bar.start, count, voice))
    moved = [at for at, _ in places]
    for index, beat, delay in offbeats:
        moved[index] += delay * (beat not in uneven)
    return moved
