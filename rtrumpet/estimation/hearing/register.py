"""From the detected pitch to the one to play: transposed, in range, and on a scale."""

import math
from collections.abc import Collection
from typing import Annotated

from rtrumpet.estimation.hearing.note_detector import HOP_S, NoteDetector
from rtrumpet.estimation.lookup.data_set import ROWS
from rtrumpet.native.compiler import Integers, Record, entry_point, kernel

# Semitones beyond the trumpet's range: for a note to start, and to be bent.
START_MARGIN, BEND_MARGIN = 0.7, 2.5
_OCTAVE_HOLD_S = 0.15  # an octave shift that lasts this long is kept for later notes
_RETURN_SEMITONES = 16  # the octave is given up for a note that lies this far inside without it
_SNAP_HYSTERESIS = 0.3


class Register(Record):
    lowest_note: int
    transposition: float
    tuning_semitones: float
    is_snapping: bool
    is_in_scale: Annotated[Integers, 12]
    usual_octaves: int
    octaves: int
    unusual_s: float
    snapped_note: int


def prepare_register(
    register: Register,
    lowest_note: int,
    transposition: float,
    scale: Collection[int],
    tuning_semitones: float,
) -> None:
    """A scale is its pitch classes, with 0 for C. An empty one leaves the pitch free."""
    register.lowest_note, register.transposition = lowest_note, transposition
    register.is_snapping, register.tuning_semitones = bool(scale), tuning_semitones
    register.is_in_scale[list(scale)] = 1


@entry_point(nogil=False)
def octaves_within_range(height: float, octaves: int, margin: float) -> int:
    """The octave shift nearest to `octaves` that brings a pitch into range.

    `height` is the pitch in semitones above the lowest note.
    """
    least, most = math.ceil((-margin - height) / 12), math.floor((ROWS - 1 + margin - height) / 12)
    return min(max(octaves, least), most)


@kernel
def _octaves_for(register: Register, height: float, is_new: bool) -> int:
    if not is_new:
        return octaves_within_range(height, register.octaves, BEND_MARGIN)
    octaves = register.usual_octaves
    if octaves > 0 and height + 12 * (octaves - 1) > _RETURN_SEMITONES:
        octaves -= 1
    elif octaves < 0 and height + 12 * (octaves + 1) < ROWS - 1 - _RETURN_SEMITONES:
        octaves += 1
    return octaves_within_range(height, octaves, START_MARGIN)


@kernel
def _nearest_in_scale(register: Register, pitch: float) -> int:
    below, above = math.floor(pitch), math.floor(pitch) + 1
    while not register.is_in_scale[below % 12]:
        below -= 1
    while not register.is_in_scale[above % 12]:
        above += 1
    return below if pitch - below <= above - pitch else above


@kernel
def output_pitch(register: Register, detector: NoteDetector) -> tuple[float, bool]:
    """The pitch to play, and whether to leap to it. Call it on each hop that sounds."""
    pitch, is_leap = detector.pitch + register.transposition, detector.is_leap
    if register.is_snapping:
        pitch -= register.tuning_semitones
        note = _nearest_in_scale(register, pitch)
        lead = abs(pitch - register.snapped_note) - abs(pitch - note)
        is_leap = note != register.snapped_note and (detector.is_attack or lead > _SNAP_HYSTERESIS)
        if is_leap:
            register.snapped_note = note
        pitch = register.snapped_note + register.tuning_semitones

    octaves = _octaves_for(register, pitch - register.lowest_note, is_leap or detector.is_attack)
    is_leap |= octaves != register.octaves
    register.octaves = octaves
    is_unusual = (
        octaves != register.usual_octaves and detector.noise_floor.humming_s < _OCTAVE_HOLD_S / 4
    )
    register.unusual_s = register.unusual_s + HOP_S if is_unusual else 0.0
    if register.unusual_s > _OCTAVE_HOLD_S:
        register.usual_octaves = octaves
    return pitch + 12 * octaves, is_leap
