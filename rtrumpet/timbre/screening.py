"""Telling a single brass note from what else a folder of recordings may hold.

The limits lie just beyond the notes of two trumpeters, one of them in a room.
"""

import numpy as np

from rtrumpet.dsp.pitch import note_hz
from rtrumpet.native.compiler import Floats
from rtrumpet.timbre.measurement import Measurement, held_frames

SUNG = "it sounds sung, and not played"
_CHORD = "it is a chord, or no brass note; record one note at a time"
_OCTAVE = "it is a chord, or was heard in the wrong octave; record one note at a time"
_RESIDUAL = "it is a chord, in the wrong octave, or very noisy; record one note at a time"
_PITCH_RANGE = (25.5, 100)
_HOLE_DB, _FAINTEST_DB = 20.0, -70.0  # under the second lies the hum of a recording
_MOST_COMB_DB = 4.5
_MOST_RESIDUAL_DB = -18.0
_FORMANT_WIDTH_HZ, _FORMANT_TOP_HZ = 400.0, 5000.0
_HIGHEST_VALLEY_DB = -34.0  # a room makes notches at any level
_MOST_JITTER_CENTS, _MOST_DRIFT_CENTS = 1.2, 14.0
# A valley of this depth is a voice's even if the pitch is steady, and a shallower one if it is not.
_VOICE_VALLEY_DB, _STEADY_JITTER_CENTS = 22.0, 0.55


def _depths_db(levels_db: Floats) -> Floats:
    """How far each lies under the highest on both of its sides."""
    below_db, above_db = np.maximum.accumulate(levels_db), np.maximum.accumulate(levels_db[::-1])
    return np.asarray(np.minimum(below_db, above_db[::-1]) - levels_db)


def _comb_db(note: Measurement) -> float:
    """How far every second or every third harmonic stands out."""
    levels_db = note.sustain_db[: min(13, int(6000 / note_hz(note.pitch)))].clip(-50)
    if np.sum(levels_db > -40) < 7:  # so few can zigzag by the chance of a room
        return 0.0
    bumps_db, numbers = -np.diff(levels_db, 2) / 2, np.arange(2, len(levels_db))
    heights_db = []
    for step in (2, 3):
        is_tooth = numbers % step == 0
        heights_db.append((bumps_db[is_tooth].mean() - bumps_db[~is_tooth].mean()) * (1 - 1 / step))
    return float(max(heights_db))


def _residual_db(note: Measurement) -> float:
    """Of the held part, and above the room's rumble."""
    held, rate_hz = held_frames(note.local_db), note.harmonics.rate_hz
    first, last = (note.harmonics.times_s[held[[0, -1]]] * rate_hz).astype(int)
    power = abs(np.fft.rfft(note.residual[first : last + 1], norm="forward")) ** 2
    lowest = round(0.45 * note_hz(note.pitch) * (last - first) / rate_hz)
    tone = np.mean(10 ** ((note.level_db + note.local_db[held]) / 10))
    return float(10 * np.log10(2 * power[lowest:].sum() / tone + 1e-12))


def _is_sung(note: Measurement) -> bool:
    """No tube holds a voice to its pitch, and above its strongest harmonic it has formants."""
    from scipy import ndimage, signal

    cents = 1200 * np.log2(note.harmonics.fundamentals_hz[held_frames(note.local_db)])
    cents, hop_s = cents[len(cents) // 8 : len(cents) - len(cents) // 8], note.harmonics.hop_s
    with_vibrato = signal.savgol_filter(cents, round(0.075 / hop_s) | 1, 3, mode="nearest")
    jitter_cents = np.median(abs(cents - with_vibrato))
    drift_cents = np.ptp(np.percentile(ndimage.gaussian_filter1d(cents, 0.07 / hop_s), [15, 85]))

    pitch_hz = note_hz(note.pitch)
    levels_db = note.sustain_db[: int(_FORMANT_TOP_HZ / pitch_hz)].clip(-70)
    levels_db = ndimage.maximum_filter1d(levels_db, max(round(_FORMANT_WIDTH_HZ / pitch_hz), 1))
    levels_db = levels_db[levels_db.argmax() :]
    valley_db = np.max(_depths_db(levels_db) * (levels_db < _HIGHEST_VALLEY_DB))
    has_formants = valley_db * max(jitter_cents / _STEADY_JITTER_CENTS, 1) > _VOICE_VALLEY_DB
    is_unsteady = jitter_cents > _MOST_JITTER_CENTS and drift_cents > _MOST_DRIFT_CENTS
    return bool(has_formants or is_unsteady)


def fault(note: Measurement) -> str | None:
    """Why nothing can be learned from this note, if so."""
    if not _PITCH_RANGE[0] <= note.pitch <= _PITCH_RANGE[1] or note.sustain_db[:2].max() < -40:
        return _CHORD
    if _comb_db(note) > _MOST_COMB_DB:
        return _OCTAVE
    if _is_sung(note):
        return SUNG
    # A chord can pass for a low note, but one with holes among its harmonics.
    if np.sum(_depths_db(note.sustain_db[:16].clip(_FAINTEST_DB)) > _HOLE_DB) >= 2:
        return _CHORD
    return _RESIDUAL if _residual_db(note) > _MOST_RESIDUAL_DB else None
