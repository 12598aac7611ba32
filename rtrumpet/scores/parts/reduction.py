"""Which notes are not to be played: key switches, and those under the top line of one player."""

import bisect
import itertools
from collections.abc import Iterable, Sequence

from rtrumpet.midi.key_switches import HIGHEST_SWITCH, LOWEST_BASS_NOTE
from rtrumpet.scores.parts.survey import Part, PartNote

_HIGHEST_BRASS_SWITCH = 47  # in a part that is known to be no accompaniment
_GAP_SEMITONES = 12
_TAP_S, _LEAD_S = 0.15, 0.5
_TOGETHER_S = 0.03
_LONGEST_OVERLAP_S = 0.12  # of a slur, as a sequencer draws it


def key_switches(part: Part, lowest_key: int) -> list[PartNote]:
    """Low keys that lie an octave or more under all others, and are not played as notes are."""
    keys = sorted({note.key for note in part.notes})
    highest = _HIGHEST_BRASS_SWITCH if part.instrument else HIGHEST_SWITCH
    pairs = itertools.pairwise(keys)
    top = max(
        (low for low, high in pairs if low <= min(highest, high - _GAP_SEMITONES)), default=-1
    )
    low, music = [x for x in part.notes if x.key <= top], [x for x in part.notes if x.key > top]
    is_bass_line = not part.instrument and len(low) > max(len(music) / 2, 2)
    if not low or is_bass_line:
        return []
    starts_s = [note.start_s for note in music]
    ends_s = list(itertools.accumulate((note.stop_s for note in music), max))

    def is_switch(note: PartNote) -> bool:
        shortened_s = note.stop_s - _LONGEST_OVERLAP_S
        begun = bisect.bisect(starts_s, max(shortened_s, note.start_s))
        is_under = begun > 0 and ends_s[begun - 1] > note.start_s + _LONGEST_OVERLAP_S
        is_lead = begun < len(music) and starts_s[begun] < note.start_s + _LEAD_S
        is_too_low = note.key < min(LOWEST_BASS_NOTE, lowest_key)
        return is_too_low or is_under or (is_lead and note.stop_s < note.start_s + _TAP_S)

    is_out_of_range = part.instrument is not None and top < lowest_key
    return low if is_out_of_range or 2 * sum(map(is_switch, low)) > len(low) else []


def _counts_at_once(notes: Iterable[PartNote]) -> list[int]:
    """How many sound as each one starts. The overlap of a slur does not count."""
    changes = []
    for note in notes:
        overlap_s = min(_LONGEST_OVERLAP_S, (note.stop_s - note.start_s) / 2)
        changes += [(note.start_s, 1), (note.stop_s - overlap_s, -1)]
    steps = [step for _, step in sorted(changes)]
    return [x for x, step in zip(itertools.accumulate(steps), steps, strict=True) if step > 0]


def most_at_once(notes: Iterable[PartNote]) -> int:
    return max([1, *_counts_at_once(notes)])


def without_a_player(notes: Iterable[PartNote], players: int) -> int:
    """How many notes start while all the players are busy, and so cut another short."""
    return sum(count > players for count in _counts_at_once(notes))


def under_top_line(parts: Sequence[Sequence[PartNote]]) -> list[PartNote]:
    """The notes that a higher one covers for most of their length.

    A single note under a key that its own part holds is kept, as a trill is played like that.
    """
    notes = sorted(((x, n) for n, own in enumerate(parts) for x in own), key=lambda x: x[0].serial)
    covered, held, following = [], list[tuple[PartNote, int]](), 0
    for note, part in notes:
        while following < len(notes) and notes[following][0].start_s <= note.start_s + _TOGETHER_S:
            held.append(notes[following])
            following += 1
        held = [x for x in held if x[0].stop_s > note.start_s][-128:]
        middle_s = note.start_s + min(note.stop_s - note.start_s, 2.0) / 2
        others = [x for x in held if x[0] is not note and x[0].stop_s >= middle_s]
        is_chord = any(abs(x.start_s - note.start_s) <= _TOGETHER_S for x, _ in others)
        higher = (own for x, own in others if x.key > note.key and x.start_s < middle_s)
        if any(is_chord or own != part for own in higher):
            covered.append(note)
    return covered
