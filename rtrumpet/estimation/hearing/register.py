"""The octave in which the detected pitch is played.

It is chosen as a phrase starts, from the notes that the player has sustained so far. Talk slides
too much to count.
"""

import math
from typing import Annotated

import numpy as np

from rtrumpet.dsp.curves import mix
from rtrumpet.estimation.hearing.note_detector import NoteDetector, is_confident
from rtrumpet.estimation.hearing.signal import HOP_S
from rtrumpet.native.compiler import Floats, Record, entry_point, kernel

# Semitones beyond the instrument's notes: to start a phrase, and to go on by sliding the tube.
START_MARGIN, SLIDE_MARGIN = 2.5, 14.5
PHRASE_REST_S, SUSTAINED_S, SUSTAINED_SEMITONES = 0.4, 0.1, 0.5
MIDI_NOTES = 128
SOLOIST_RANGE_DB = 12.0  # below the loud notes; what is softer may be a band
_CHOOSING_S = 0.06  # at the start of a phrase, whose first pitch may be a mistake
_MEMORY_S, _FIRST_NOTE_S, _SMOOTHING_S, _USUAL_S = 8.0, 0.15, 0.05, 1.0
# A note this far inside the range, and this far from the usual pitch, starts another tune.
_INSIDE_SEMITONES, _APART_SEMITONES = 5.5, 8.0
# Inside a phrase, it must also follow talk, or be this much louder and higher than a band.
_TALK_SHARE, _ENTRY_DB, _ENTRY_SEMITONES = 0.35, 8.0, 14.0
# As shares of the time that lies out of range. A note just under the range counts for little.
_OCTAVE_COST, _CHANGE_COST, _JUST_UNDER_SEMITONES, _JUST_UNDER_COST = 0.1, 0.05, 2.0, 0.1
_MOST_OCTAVES = 7


class Register(Record):
    lowest_note: int
    notes: int
    pedal_notes: int
    transposition: float
    is_fixed: bool  # The player has chosen the octave.
    octaves: int
    settled_octaves: int  # the same, once the phrase has kept it
    resting_s: float
    phrase_s: float
    sung_s: float  # of the phrase, on steady pitches
    smooth_pitch: float
    steady_pitch: float
    steady_s: float
    usual_pitch: float
    usual_db: float
    sustained_s: Annotated[Floats, MIDI_NOTES]  # on each note of the input, lately


@entry_point(nogil=False)
def octaves_within_range(height: float, notes: int, octaves: int, margin: float) -> int:
    """The octave shift nearest to `octaves` that brings a pitch into range.

    `height` is the pitch in semitones above the lowest of the instrument's `notes`.
    """
    least, most = math.ceil((-margin - height) / 12), math.floor((notes - 1 + margin - height) / 12)
    return min(max(octaves, least), most)


@entry_point(nogil=False)
def best_octaves(
    sustained_s: Floats, lowest_pitch: float, pedal_notes: int, notes: int, current: int
) -> int:
    """The least shift that keeps most of the time off the pedal notes, and under the top.

    `lowest_pitch` is the input's pitch that plays the instrument's lowest note without a shift.
    """
    best, least = current, np.inf
    for octaves in range(-_MOST_OCTAVES, _MOST_OCTAVES + 1):
        total_s, outside_s = 1e-9, 0.0
        for note in range(MIDI_NOTES):
            under = lowest_pitch + pedal_notes - 0.5 - note - 12 * octaves
            is_near = pedal_notes - notes < under <= _JUST_UNDER_SEMITONES
            total_s += sustained_s[note]
            outside_s += sustained_s[note] * (_JUST_UNDER_COST * (under > 0) if is_near else 1.0)
        cost = outside_s / total_s + _OCTAVE_COST * abs(octaves)
        cost += _CHANGE_COST * (octaves != current)
        if cost < least:
            best, least = octaves, cost
    return best


@kernel
def _forget(register: Register, kept: float) -> None:
    for note in range(MIDI_NOTES):
        register.sustained_s[note] *= kept


@kernel
def _is_another_tune(register: Register, detector: NoteDetector) -> bool:
    """Whether this note fits the instrument where it is, and has little to do with the last."""
    height = detector.pitch + register.transposition - register.lowest_note
    fits = register.pedal_notes + _INSIDE_SEMITONES < height < register.notes - _INSIDE_SEMITONES
    apart = abs(detector.pitch - register.usual_pitch)
    is_entry = apart > _ENTRY_SEMITONES and detector.level_db > register.usual_db + _ENTRY_DB
    follows = is_entry or register.sung_s < _TALK_SHARE * register.phrase_s
    # Beside a loudspeaker, a leap inside a phrase may be the trumpet's own echo.
    is_free = register.phrase_s <= _CHOOSING_S or (follows and not detector.feedback)
    is_moved = register.octaves != 0 and not register.is_fixed
    return fits and is_free and is_moved and apart > _APART_SEMITONES


@kernel
def update_register(register: Register, detector: NoteDetector, loud_db: float) -> None:
    """Keep track of phrases and of sustained notes. Call it on every hop, before `in_octave`."""
    register.resting_s = 0.0 if detector.is_sounding else register.resting_s + HOP_S
    if register.resting_s > PHRASE_REST_S:
        register.phrase_s = register.sung_s = 0.0
    if not is_confident(detector):
        register.steady_s *= not detector.is_leap
        return
    if register.steady_s < SUSTAINED_S and _is_another_tune(register, detector):
        _forget(register, 0.0)
        register.phrase_s = register.sung_s = register.settled_octaves = 0
    share = HOP_S / _SMOOTHING_S if register.steady_s else 1.0
    register.smooth_pitch = mix(register.smooth_pitch, detector.pitch, share)
    if abs(register.smooth_pitch - register.steady_pitch) > SUSTAINED_SEMITONES or detector.is_leap:
        register.steady_pitch, register.steady_s = register.smooth_pitch, 0.0
    register.steady_s, register.phrase_s = register.steady_s + HOP_S, register.phrase_s + HOP_S
    if register.phrase_s > _CHOOSING_S and not _is_another_tune(register, detector):
        share = HOP_S / min(register.phrase_s - _CHOOSING_S + HOP_S, _USUAL_S)
        register.usual_pitch = mix(register.usual_pitch, detector.pitch, share)
        register.usual_db = mix(register.usual_db, detector.level_db, share)
    if register.steady_s > SUSTAINED_S and detector.noise_floor.humming_s < SUSTAINED_S / 2:
        register.sung_s += HOP_S * (1 + (register.steady_s < 2 * SUSTAINED_S))
        if detector.level_db > loud_db - SOLOIST_RANGE_DB:
            _forget(register, 1 - HOP_S / _MEMORY_S)
            register.sustained_s[round(detector.pitch)] += HOP_S


@kernel
def _first_octaves(register: Register, pitch: float) -> int:
    lowest_pitch, note = register.lowest_note - register.transposition, round(pitch)
    register.sustained_s[note] += _FIRST_NOTE_S
    times_s, last = register.sustained_s, register.settled_octaves
    octaves = best_octaves(times_s, lowest_pitch, register.pedal_notes, register.notes, last)
    register.sustained_s[note] -= _FIRST_NOTE_S
    return octaves_within_range(pitch - lowest_pitch, register.notes, octaves, START_MARGIN)


@kernel
def in_octave(register: Register, detector: NoteDetector, pitch: float) -> tuple[float, bool]:
    """The pitch to play, and whether the octave has changed. Call it on each hop that sounds."""
    last = register.octaves
    if register.is_fixed or register.phrase_s > _CHOOSING_S:
        register.settled_octaves = register.octaves
    elif detector.is_leap or detector.is_attack or register.phrase_s <= HOP_S:
        register.octaves = _first_octaves(register, detector.pitch)
    # Only where no tube could play the note, which is a mistake more often than not.
    height = pitch - register.lowest_note
    octaves = octaves_within_range(height, register.notes, register.octaves, SLIDE_MARGIN)
    return pitch + 12 * octaves, register.octaves != last
