"""The hymn tune "New Britain" (1829), as a wind controller would send it."""

from collections.abc import Iterable

import numpy as np

from rtrumpet.dsp.pitch import note_number
from rtrumpet.midi.messages import BREATH_CONTROLLER, CONTROL_CHANGE, NOTE_OFF, NOTE_ON

TITLE = "Amazing Grace"
# One breath each: its notes as name:beats, where ~ slurs to the next, and the arch of its breath.
_PHRASES = (
    ("F4:1 Bb4:2 D5:.5~ Bb4:.5 D5:2 C5:1 Bb4:2 G4:1~ F4:2", (38, 62, 68, 55, 36)),
    ("F4:1 Bb4:2 D5:.33~ C5:.33~ Bb4:.34 D5:2 C5:.5~ D5:.5~ F5:5", (48, 70, 88, 116, 84)),
    ("D5:1 F5:1.5~ D5:.5 F5:.5~ D5:.5 Bb4:2", (96, 114, 104, 80)),
    ("F4:1 G4:1.5~ Bb4:.5 Bb4:.5~ G4:.5 F4:2", (66, 80, 68, 44)),
    ("F4:1 Bb4:2 D5:.5~ Bb4:.5 D5:2 C5:1~ Bb4:4", (40, 60, 66, 46, 14)),
)
_BEAT_S = 0.56
_PHRASE_END_STRETCH = 0.12  # the last beats of a phrase are this much longer
_LEAD_S = 0.2
_INHALE_S = 0.3
_TONGUE_S = 0.035
_SLUR_OVERLAP_S = 0.002
_MESSAGE_GAP_S = 0.006
_VIBRATO = 1

Timed = tuple[float, bytes]


def _controller(number: int, times_s: np.ndarray, values: np.ndarray) -> list[Timed]:
    steps = np.clip(values, 0, 127).round().astype(int)
    changes = np.flatnonzero(np.diff(steps, prepend=-1))
    return [(float(times_s[i]), bytes([CONTROL_CHANGE, number, steps[i]])) for i in changes]


def _phrase(
    score: str, arch: tuple[int, ...], start_s: float, semitones: int
) -> tuple[list[Timed], float]:
    names, lengths = zip(*(word.split(":") for word in score.split()), strict=True)
    beats = np.cumsum([0, *(float(length.rstrip("~")) for length in lengths)])
    edges_s = start_s + _BEAT_S * beats * (1 + _PHRASE_END_STRETCH / 4 * (beats / beats[-1]) ** 3)
    next_phrase_s, edges_s[-1] = edges_s[-1], edges_s[-1] - _INHALE_S

    times_s = np.arange(start_s, edges_s[-1] + 2 * _MESSAGE_GAP_S, _MESSAGE_GAP_S)
    breath = np.interp(times_s, np.linspace(start_s, edges_s[-1], len(arch)), arch)
    breath *= np.interp(edges_s[-1] - times_s, [0, 0.12, 0.4], [0, 0.6, 1])
    vibrato = np.zeros_like(times_s)
    messages = []
    for name, length, on_s, off_s in zip(names, lengths, edges_s, edges_s[1:], strict=False):
        during = (times_s >= on_s) & (times_s < off_s)
        age_s = times_s[during] - on_s
        # Long notes swell, and warm into vibrato.
        breath[during] *= 1 + 0.12 * min(off_s - on_s, 1) * np.sin(np.pi * age_s / (off_s - on_s))
        vibrato[during] = np.interp(age_s, [0.3, 1.0], [0, 75])
        if length.endswith("~"):
            off_s += _SLUR_OVERLAP_S
        else:
            breath *= np.interp(times_s - off_s, [-0.07, -_TONGUE_S, -0.012, 0], [1, 0, 0, 1])
            off_s -= _TONGUE_S
        note = note_number(name) + semitones
        messages += [(on_s, bytes([NOTE_ON, note, 80])), (off_s, bytes([NOTE_OFF, note, 0]))]
    lead = [(start_s - 0.01, bytes([CONTROL_CHANGE, BREATH_CONTROLLER, 5]))]
    controllers = _controller(BREATH_CONTROLLER, times_s, breath) + _controller(
        _VIBRATO, times_s, vibrato
    )
    return lead + controllers + messages, float(next_phrase_s)


def demo_messages(
    phrases: Iterable[tuple[str, tuple[int, ...]]] = _PHRASES, semitones: int = 0
) -> list[Timed]:
    """The hymn, or other phrases that are written in the same way."""
    messages, start_s = [], _LEAD_S
    for score, arch in phrases:
        phrase, start_s = _phrase(score, arch, start_s, semitones)
        messages += phrase
    return sorted(messages, key=lambda timed: round(timed[0], 4))
