"""How one note starts, lives and ends, as figures that compare a recording with the model."""

from typing import NamedTuple

import numpy as np

from rtrumpet.native.compiler import Floats

HOP_S = 0.002
_PERIODS = 4  # the window's first nulls then lie half way between harmonics
_HARMONICS, _PITCH_HARMONICS = 10, 4
_PIECE_FRAMES = 2000
_SOUNDING_DB = 15.0  # below the loudest moment
_VIBRATO_BAND_HZ = (3.5, 9.0)
_LEAST_VIBRATO_SHARE = 0.5  # of the power of the pitch's movement, apart from its drift


class Contours(NamedTuple):
    """A value for each hop."""

    harmonics: Floats  # [frame, harmonic], as power
    between: Floats  # the power half way between them
    cents: Floats

    def level_db(self, first: int = 1, last: int = _HARMONICS) -> Floats:
        return np.asarray(10 * np.log10(self.harmonics[:, first - 1 : last].sum(axis=1) + 1e-14))


def contours(sound: Floats, rate_hz: int, pitch_hz: float) -> Contours:
    """Of a note that stays within a semitone of `pitch_hz`. There is silence beyond its ends."""
    half = round(_PERIODS / 2 * rate_hz / pitch_hz)
    numbers = np.arange(2, 2 * _HARMONICS + 1) / 2
    offsets = np.arange(-half, half + 1)
    turns = np.outer(offsets, numbers) * pitch_hz / rate_hz
    window = np.cos(np.pi * offsets / (2 * half)) ** 2 / half
    slope = -np.pi * np.sin(np.pi * offsets / half) / (2 * half**2)
    waves = np.exp(-2j * np.pi * turns) * (numbers * pitch_hz < rate_hz / 2)
    basis = np.hstack(
        [waves * window[:, None], waves[:, : 2 * _PITCH_HARMONICS : 2] * slope[:, None]]
    )
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(sound, half), len(offsets))
    starts = (np.arange(int(len(sound) / rate_hz / HOP_S)) * HOP_S * rate_hz).astype(int)
    pieces = np.array_split(starts, 1 + len(starts) // _PIECE_FRAMES)  # to bound the memory
    spectra = np.vstack([frames[at] @ basis.view(float) for at in pieces]).view(complex)
    bins, slopes = np.split(spectra, [len(numbers)], axis=1)

    # Reassignment (Auger and Flandrin 1995), with each harmonic weighted by its power.
    power, lowest = abs(bins) ** 2, bins[:, : 2 * _PITCH_HARMONICS : 2]
    errors = -(slopes * lowest.conj()).imag / np.arange(1, _PITCH_HARMONICS + 1)
    radians = errors.sum(axis=1) / (np.sum(abs(lowest) ** 2, axis=1) + 1e-20)
    ratios = np.clip(1 + radians * rate_hz / (2 * np.pi * pitch_hz), 0.5, 2)
    return Contours(power[:, ::2], power[:, 1::2].sum(axis=1), 1200 * np.log2(ratios))


def frames(start: int, from_s: float, to_s: float) -> slice:
    return slice(max(start + round(from_s / HOP_S), 0), max(start + round(to_s / HOP_S), 1))


def sounding_frames(level_db: Floats) -> tuple[int, int]:
    loud = np.flatnonzero(level_db > level_db.max() - _SOUNDING_DB)
    return int(loud[0]), int(loud[-1])


def _arrival_ms(track_db: Floats, held: slice, under_db: float) -> float:
    """When a level first comes this near to that of the held part."""
    threshold_db = np.median(track_db[held]) - under_db
    after = max(int(np.argmax(track_db > threshold_db)), 1)
    step_db = max(track_db[after] - track_db[after - 1], 1e-9)
    return float(1000 * HOP_S * (after - min((track_db[after] - threshold_db) / step_db, 1)))


def attack_traits(note: Contours) -> dict[str, float]:
    """None, if the note is short or the recording starts inside it."""
    level_db = note.level_db()
    start, stop = sounding_frames(level_db)
    held = frames(start, 0.1, 0.25)
    if held.stop > stop or level_db[0] > np.median(level_db[held]) - 20:
        return {}
    speaks = round(_arrival_ms(level_db, held, 20) / 1000 / HOP_S)
    cents = note.cents - np.median(note.cents[held])

    def roughness_db(span: slice) -> float:
        return float(10 * np.log10(note.between[span].sum() / note.harmonics[span].sum()))

    return {
        "rise_ms": _arrival_ms(level_db, held, 6) - _arrival_ms(level_db, held, 30),
        "bloom_ms": _arrival_ms(note.level_db(6), held, 6)
        - _arrival_ms(note.level_db(1, 2), held, 6),
        "early_level_db": np.mean(level_db[frames(speaks, 0.03, 0.08)]) - np.median(level_db[held]),
        "scoop_cents": np.median(cents[frames(speaks, 0, 0.04)]),
        "late_scoop_cents": np.median(cents[frames(speaks, 0.04, 0.08)]),
        "roughness_db": roughness_db(frames(speaks, 0, 0.03)),
        "late_roughness_db": roughness_db(frames(speaks, 0.03, 0.06)),
    }


def release_traits(note: Contours) -> dict[str, float]:
    """None, if the note is short or the recording ends inside it."""
    level_db, low_db, high_db = (note.level_db(*x)[::-1] for x in ((), (1, 2), (6,)))
    start, stop = sounding_frames(level_db)  # backward in time, so that a release is an attack
    held = frames(start, 0.25, 0.45)
    if held.stop + 0.1 / HOP_S > stop:
        return {}
    gone_ms, late_ms, early_ms, bent_ms, leaving_ms = (
        _arrival_ms(level_db, held, under_db) for under_db in (20, 15, 10, 6, 4)
    )
    if gone_ms < 30:
        return {}
    cents = note.cents[::-1]
    return {
        "fall_ms": leaving_ms - gone_ms,
        "early_fall_ms": leaving_ms - early_ms,
        "dulling_ms": _arrival_ms(high_db, held, 12) - _arrival_ms(low_db, held, 12),
        "lift_cents": np.median(cents[frames(0, late_ms / 1000, bent_ms / 1000 + HOP_S)])
        - np.median(cents[held]),
    }


def vibrato_traits(note: Contours) -> dict[str, float]:
    """Its rate, and its depth each way. The depth alone, as 0, if a long note has none."""
    start, stop = sounding_frames(note.level_db())
    cents = note.cents[frames(start, 0.4, (stop - start) * HOP_S - 0.3)]
    if len(cents) * HOP_S < 0.6:
        return {}
    window, size = np.hanning(len(cents)), max(8 * len(cents), 8192)
    power = abs(np.fft.rfft((cents - np.average(cents, weights=window)) * window, size)) ** 2
    rates_hz = np.fft.rfftfreq(size, HOP_S)
    in_band = (rates_hz > _VIBRATO_BAND_HZ[0]) & (rates_hz < _VIBRATO_BAND_HZ[1])
    rate_hz = rates_hz[np.argmax(power * in_band)]
    peak = power[abs(rates_hz - rate_hz) < max(1.0, 1.5 / (len(cents) * HOP_S))].sum()
    if peak < _LEAST_VIBRATO_SHARE * power[(rates_hz > 2) & (rates_hz < 20)].sum():
        return {"vibrato_cents": 0.0}
    return {"vibrato_hz": rate_hz, "vibrato_cents": 2 * np.sqrt(peak / size / np.sum(window**2))}
