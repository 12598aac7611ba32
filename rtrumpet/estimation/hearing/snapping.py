"""Snapping to a scale. A scoop, a slide or a vibrato gives one note."""

import math

from rtrumpet.dsp.curves import clamp, mix
from rtrumpet.estimation.hearing.note_detector import NoteDetector
from rtrumpet.estimation.hearing.signal import HOP_S
from rtrumpet.native.compiler import Record, kernel

# A pitch has arrived when it stays this near for so long. A clean leap does so sooner.
_STEADY_SEMITONES, _ARRIVED_S, _LONGEST_WAIT_S = 0.25, 0.03, 0.1
_CLEAN_SEMITONES, _CLEAN_APERIODICITY, _CLEAN_S, _LEAP_S = 0.08, 0.03, 0.012, 0.034
# Another note takes over once the pitch has been nearer to it for so many semitones times seconds.
_HYSTERESIS_SEMITONES, _EVIDENCE, _SHORTEST_NOTE_S = 0.3, 0.025, 0.1
_CENTRE_S, _MOST_MOTION_SEMITONES = 0.15, 0.7


class Snapping(Record):
    scale_bits: int  # of the pitch classes to snap to, from C up; 0 leaves the pitch free
    tuning_semitones: float
    motion: float  # This share of the singer's own is kept.
    is_sounding: bool
    note: int
    note_s: float  # It counts the wait for the first note too.
    evidence: float
    anchor: float
    steady_s: float
    centre: float
    away_s: float  # from that centre


@kernel
def _nearest_in_scale(scale_bits: int, pitch: float) -> int:
    below, above = math.floor(pitch), math.floor(pitch) + 1
    while not scale_bits >> below % 12 & 1:
        below -= 1
    while not scale_bits >> above % 12 & 1:
        above += 1
    return below if pitch - below <= above - pitch else above


@kernel
def snapped(snapping: Snapping, detector: NoteDetector, pitch: float) -> tuple[float, bool]:
    """Returns the pitch to play, and whether it is a new note. Call it on every hop."""
    if not (detector.is_sounding and snapping.scale_bits):
        snapping.is_sounding, snapping.note_s = detector.is_sounding, 0.0
        snapping.note = round(pitch)
        return pitch, detector.is_leap
    pitch -= snapping.tuning_semitones
    is_onset, moved = detector.is_leap or detector.is_attack, pitch - snapping.anchor
    reach = _STEADY_SEMITONES if snapping.steady_s > HOP_S else _CLEAN_SEMITONES / 2
    if is_onset or abs(moved) > reach:
        snapping.anchor, snapping.steady_s = pitch, 0.0
    snapping.steady_s, snapping.note_s = snapping.steady_s + HOP_S, snapping.note_s + HOP_S
    nearest = _nearest_in_scale(snapping.scale_bits, pitch)
    lead = min(abs(pitch - snapping.note) - abs(pitch - nearest), 1.0) - _HYSTERESIS_SEMITONES
    snapping.evidence = clamp(snapping.evidence + lead * HOP_S, 0.0, 4 * _EVIDENCE)
    is_home = is_onset or abs(pitch - snapping.centre) < _STEADY_SEMITONES
    snapping.away_s = 0.0 if is_home else snapping.away_s + HOP_S
    is_clean = snapping.away_s < _LEAP_S and snapping.steady_s > _CLEAN_S
    is_clean &= detector.aperiodicity < _CLEAN_APERIODICITY and abs(moved) < _CLEAN_SEMITONES
    has_arrived = snapping.steady_s > _ARRIVED_S
    if snapping.is_sounding:
        is_due = snapping.evidence > _EVIDENCE * (1 if has_arrived else 2.5)
        is_clean &= abs(pitch - snapping.centre) > _MOST_MOTION_SEMITONES
        is_new = lead > 0 and (is_clean or (is_due and snapping.note_s > _SHORTEST_NOTE_S))
        is_new |= not snapping.scale_bits >> snapping.note % 12 & 1  # The scale has changed.
    else:
        is_new = is_clean or has_arrived or snapping.note_s > _LONGEST_WAIT_S
    if is_new:
        snapping.is_sounding, snapping.note, snapping.centre = True, nearest, pitch
        snapping.note_s = snapping.evidence = 0.0
    snapping.centre = mix(snapping.centre, pitch, HOP_S / _CENTRE_S)
    motion = clamp(pitch - snapping.centre, -_MOST_MOTION_SEMITONES, _MOST_MOTION_SEMITONES)
    return snapping.note + snapping.tuning_semitones + snapping.motion * motion, is_new
