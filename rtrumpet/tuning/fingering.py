"""Which mode of which tube plays a note (D'haes 2004, section 3.3)."""

import math
from typing import NamedTuple

from rtrumpet.dsp.pitch import note_hz
from rtrumpet.model.tube import tube_length_m

# Players leave out modes 7, 11, 13, 14 and 15, which lie too far from the tempered scale.
_MODES = (1, 2, 3, 4, 5, 6, 8, 9, 10, 12, 16)
LOWEST_INTERVAL = -6  # semitones from the open tube's fundamental: the last pedal note


class Fingering(NamedTuple):
    mode: int
    # 0 to 6 are the seven tubes of three valves. The five notes between the pedals and the
    # normal range exist on none of them, and get the longer tubes of a fourth valve.
    valve_semitones: int


def fingering(interval: int) -> Fingering:
    """The shortest tube that has a mode `interval` semitones above the open fundamental."""
    choices = (Fingering(mode, mode_interval(mode) - interval) for mode in _MODES)
    return next(choice for choice in choices if choice.valve_semitones >= 0)


def natural_mode(interval: int) -> int | None:
    """The mode of the open tube whose nearest semitone is `interval`, if there is one."""
    mode = max(round(2 ** (interval / 12)), 1)
    return mode if mode_interval(mode) == interval else None


def mode_interval(mode: int) -> int:
    return round(12 * math.log2(mode))


def valved_length_m(fundamental_note: int, valve_semitones: float) -> float:
    """Before the tuning slide is pulled (Table 3.3)."""
    return tube_length_m(note_hz(fundamental_note - valve_semitones))
