"""A player who holds a note makes fewer gestures, and nobody can hear that."""

from dataclasses import replace

import numpy as np
import pytest
from listening import RATE, bend, blow, cc, off, on, part, play, sounding_player
from scipy import signal

from rtrumpet import Trumpet, load_preset

DEFAULT = load_preset()
WAVERING = replace(
    DEFAULT,
    lips=replace(DEFAULT.lips, noise=0),
    radiation=replace(DEFAULT.radiation, breath_noise=0),
)
HELD = blow(0, 60) + on(0, 70)


def waits(messages):
    """The ticks since the last gesture, on each of the eight ticks after half a second."""
    trumpet, found = Trumpet(), []
    for time_s, message in HELD + messages:
        trumpet.send_midi(message, time_s)
    trumpet.process(RATE // 2 + 16)
    for _ in range(8):
        trumpet.process(16)
        found.append(sounding_player(trumpet).performer.attention.waited_ticks)
    return found


@pytest.mark.parametrize("messages", [[], cc(0.5, 2, 61)], ids=["still", "a small breath"])
def test_a_held_note_has_a_gesture_on_every_fourth_tick(messages):
    assert waits(messages) == [1, 2, 3, 0] * 2


@pytest.mark.parametrize(
    "messages",
    [cc(0.5, 2, 90), on(0.5, 72), off(0.45, 70), bend(0.5, 0.5), cc(0.5, 10, 0)],
    ids=["an accent", "a slur", "a release", "a bend", "pan"],
)
def test_a_quick_move_has_a_gesture_on_every_tick(messages):
    assert waits(messages) == [0] * 8


@pytest.mark.parametrize(
    "messages",
    [cc(0, 1, 127), [x for n in range(60) for x in cc(0.5 + n / 70, 2, 60 + n)]],
    ids=["vibrato", "swell"],
)
def test_the_rate_of_the_gestures_leaves_no_tones_between_the_harmonics(messages):
    sound = part(play(HELD + messages, 1.4, WAVERING), 0.5, 1.4)
    hz, power = signal.welch(sound, RATE, ("kaiser", 14), 4096)
    is_between = (abs(hz - 466.2 * np.round(hz / 466.2)) > 160) & (hz < 4000)
    assert 10 * np.log10(power[is_between].sum() / power.sum()) < -50
