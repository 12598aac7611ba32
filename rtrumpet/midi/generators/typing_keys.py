"""The computer keyboard as a MIDI controller.

A terminal reports presses and auto-repeats but no releases, so a note ends by itself.
"""

import math
import sys

from rtrumpet.midi.messages import CONTROL_CHANGE, NOTE_OFF, NOTE_ON

HELP = (
    "a w s e d f t g y h u j k o l p play notes, space stops, q quits",
    "z x change the octave, c v the breath, b n the modulation wheel",
)
_NOTE_KEYS = "awsedftgyhujkolp;"
_MODULATION_WHEEL = 1
_PRESS_S = 0.75  # outlasts the wait for the first auto-repeat
_REPEAT_GAP_S = 0.1 if sys.platform == "darwin" else 0.055


class TypingKeys:
    def __init__(self, shift_semitones: int = 0) -> None:
        self._lowest_note, self._velocity, self._wheel = 60 + shift_semitones, 85, 0
        self._note: int | None = None
        self._pressed_s = -math.inf
        self._release_s = self._tongue_s = math.inf

    def press(self, key: str, time_s: float) -> list[bytes]:
        key = key.lower()
        if key in _NOTE_KEYS:
            return self._play(self._lowest_note + _NOTE_KEYS.index(key), time_s)
        if key == " ":
            return self._stop()
        if key in "zx":
            self._lowest_note = min(max(self._lowest_note + (12 if key == "x" else -12), 24), 84)
        elif key in "cv":
            self._velocity = min(max(self._velocity + (14 if key == "v" else -14), 1), 127)
        elif key in "bn":
            self._wheel = min(max(self._wheel + (8 if key == "n" else -8), 0), 127)
            return [bytes([CONTROL_CHANGE, _MODULATION_WHEEL, self._wheel])]
        return []

    def wait(self, time_s: float) -> list[bytes]:
        """What the mere passing of time sends."""
        if time_s >= self._release_s:
            return self._stop()
        if self._note is not None and time_s >= self._tongue_s:
            self._tongue_s = math.inf
            return [bytes([NOTE_ON, self._note, self._velocity])]
        return []

    def _play(self, note: int, time_s: float) -> list[bytes]:
        is_repeating = time_s - self._pressed_s < _REPEAT_GAP_S
        self._pressed_s = time_s
        if note == self._note:
            # A second press and the first auto-repeat look alike, until the next repeat follows.
            self._tongue_s = math.inf if is_repeating else time_s + _REPEAT_GAP_S
            self._release_s = time_s + (2 * _REPEAT_GAP_S if is_repeating else _PRESS_S)
            return []
        slur = [bytes([NOTE_ON, note, self._velocity]), *self._stop()]
        self._note, self._release_s = note, time_s + _PRESS_S
        return slur

    def _stop(self) -> list[bytes]:
        note, self._note = self._note, None
        self._release_s = self._tongue_s = math.inf
        return [] if note is None else [bytes([NOTE_OFF, note, 0])]
