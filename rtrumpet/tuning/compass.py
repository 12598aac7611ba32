"""Which notes an instrument has, and which it plays in place of those that it lacks."""

import math

import numpy as np

from rtrumpet.dsp.pitch import note_name, note_number
from rtrumpet.errors import RtrumpetError
from rtrumpet.model.preset import Preset, TubeSettings
from rtrumpet.model.radiation import NOTES
from rtrumpet.tuning.fingering import (
    fingering_table,
    is_natural,
    mode_interval,
    slide_end_semitones,
)

_TRUMPET_TUNE_TOP = note_number("Bb5")


def compass(tube: TubeSettings) -> range:
    """The instrument's notes, as far as its tubes reach up."""
    table, fundamental = fingering_table(tube), note_number(tube.fundamental)
    if tube.lowest_note == "auto":
        lowest = fundamental - round(max(slide_end_semitones(tube, x.semitones) for x in table))
    else:
        lowest = note_number(tube.lowest_note)
    highest = fundamental + max(mode_interval(max(x.modes)) - round(x.semitones) for x in table)
    if tube.highest_note == "auto":
        highest = min(highest, lowest + NOTES - 1)
    else:
        highest = min(highest, note_number(tube.highest_note))
    if not 12 <= highest - lowest < NOTES:
        raise RtrumpetError(
            f"a tube in {tube.fundamental} would play from {note_name(lowest)} to "
            f"{note_name(highest)}; put its lowest_note and highest_note 12 to {NOTES - 1} "
            "semitones apart"
        )
    return range(lowest, highest + 1)


def played_notes(preset: Preset) -> range:
    """The sounding notes that it plays without moving them by octaves."""
    notes, fundamental = compass(preset.tube), note_number(preset.tube.fundamental)
    top = fundamental + mode_interval(preset.player.highest_mode)
    return notes[: max(top - notes[0] + 1, 12)]


def played_rows(preset: Preset) -> list[int]:
    """For each row, the one that is played when it is asked for."""
    notes, fundamental = played_notes(preset), note_number(preset.tube.fundamental)
    top = len(notes) - 1
    rows = [row if row <= top else top - (top - row) % 12 for row in range(NOTES)]
    mode_rows = fundamental + 12 * np.log2(np.arange(1, 17)) - notes[0]
    mode_rows = mode_rows[(mode_rows > -0.5) & (mode_rows < top + 0.5)]
    if not (is_natural(preset.tube) and len(mode_rows)):
        return rows
    return [round(mode_rows[np.argmin(abs(mode_rows - row))]) for row in rows]


def tune_shift_semitones(preset: Preset) -> int:
    """The octaves by which a trumpet's tune comes down, to lie as well on this instrument."""
    return -12 * max(math.ceil((_TRUMPET_TUNE_TOP - played_notes(preset)[-1]) / 12), 0)
