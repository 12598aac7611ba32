"""The rough pitches of two voices at once: the pair whose harmonics best explain the peaks."""

import numpy as np
from scipy.ndimage import median_filter

from rtrumpet.native.compiler import Floats, Samples
from rtrumpet.partials.rough_pitch import HIGHEST_HZ, LOWEST_HZ

_WINDOW_S = 0.064
_TOP_HZ = 4000.0
_PEAKS, _CANDIDATES, _COUNTED_HARMONICS = 40, 10, 6
_RANGE_DB, _PROMINENCE_DB = 45.0, 15.0  # below the highest peak, and above the median bin
_TOLERANCE_HZ, _TOLERANCE_SHARE = 4.0, 0.008
# As shares of all the peaks' weight.
_GAP_COST, _VOICE_COST, _LEAST_SCORE = 0.05, 0.06, 0.6
_UNISON_SHARE = 0.03  # a voice so near a harmonic of the other counts as part of it
_RETURN_COST = 0.02  # a pitch rather goes on in the voice that has it than wakes the other
_PIECE_FRAMES, _STEADY_FRAMES = 400, 7


def _peaks(frames: Samples, rate_hz: int) -> tuple[Floats, Floats]:
    """Frequencies in rising order and weights that sum to 1, as [frame, peak]; 0 for none."""
    size = 2 * frames.shape[1]
    spectra = np.fft.rfft(frames * np.blackman(frames.shape[1]), size)
    levels_db = 20 * np.log10(abs(spectra[:, : int(_TOP_HZ / rate_hz * size)]) + 1e-20)
    left, mid, right = levels_db[:, :-2], levels_db[:, 1:-1], levels_db[:, 2:]
    floors_db = np.maximum(mid.max(axis=1) - _RANGE_DB, np.median(mid, axis=1) + _PROMINENCE_DB)
    is_peak = (mid > left) & (mid >= right) & (mid > floors_db[:, None])
    offsets = (left - right) / np.where(is_peak, 2 * (left + right - 2 * mid), np.inf)
    frequencies_hz = (np.arange(1, mid.shape[1] + 1) + offsets) * rate_hz / size
    weights = np.where(is_peak & (frequencies_hz > LOWEST_HZ), 10 ** (mid / 40), 0)

    chosen = np.argsort(-weights, axis=1)[:, :_PEAKS]
    rows = np.arange(len(frames))[:, None]
    chosen = np.sort(np.where(weights[rows, chosen] > 0, chosen, mid.shape[1] - 1), axis=1)
    weights = np.where(chosen < mid.shape[1] - 1, weights[rows, chosen], 0)
    return frequencies_hz[rows, chosen], weights / (weights.sum(axis=1, keepdims=True) + 1e-30)


def _best_pairs(frequencies_hz: Floats, weights: Floats) -> Floats:
    """Each of the lowest peaks may be a fundamental. Arrays are [frame, candidate, peak]."""
    pitches_hz, peaks_hz = frequencies_hz[:, :_CANDIDATES, None], frequencies_hz[:, None]
    for highest in (3, _PEAKS):  # the first few harmonics sharpen the pitch for the rest
        numbers = np.maximum(np.rint(peaks_hz / pitches_hz), 1)
        is_near = abs(peaks_hz - numbers * pitches_hz) < _TOLERANCE_HZ + _TOLERANCE_SHARE * peaks_hz
        explained = weights[:, None] * (is_near & (numbers <= highest))
        lever = np.sum(explained * numbers, axis=2, keepdims=True)
        pull_hz = np.sum(explained * (peaks_hz - numbers * pitches_hz), axis=2, keepdims=True)
        pitches_hz = pitches_hz + pull_hz / (lever + 1e-30)

    # A pitch that is too low explains everything too, but lacks some harmonics below its highest.
    present = np.where(explained > 0, numbers, 0)
    counted = np.arange(1, _COUNTED_HARMONICS + 1)
    is_gap = (present[..., None] != counted).all(axis=2) & (
        present.max(axis=2)[..., None] > counted
    )
    is_possible = (weights[:, :_CANDIDATES] > 0) & (pitches_hz[..., 0] < HIGHEST_HZ)
    costs = np.where(is_possible, _VOICE_COST + _GAP_COST * is_gap.sum(axis=2), np.inf)
    scores = np.maximum(explained[:, :, None], explained[:, None]).sum(axis=3)
    scores -= costs[:, :, None] + np.where(np.eye(_CANDIDATES), 0, costs[:, None])

    flat = scores.reshape(len(scores), -1)
    pairs = np.sort(np.divmod(flat.argmax(axis=1), _CANDIDATES), axis=0).T
    found_hz = np.take_along_axis(pitches_hz[..., 0], pairs, axis=1)
    ratios = found_hz[:, 1] / found_hz[:, 0]
    found_hz[abs(ratios / np.rint(ratios) - 1) < _UNISON_SHARE, 1] = 0
    return np.asarray(found_hz * (flat.max(axis=1) > _LEAST_SCORE)[:, None])


def _keep_columns(pitches_hz: Floats) -> None:
    latest_hz, was_resting = np.zeros(2), np.ones(2, bool)
    for pair_hz in pitches_hz:
        orders_hz = np.array([pair_hz, pair_hz[::-1]])
        leaps = (
            abs(orders_hz - latest_hz) / (orders_hz + latest_hz + 1) + _RETURN_COST * was_resting
        )
        pair_hz[:] = orders_hz[leaps.min(axis=1, where=orders_hz > 0, initial=2).argmin()]
        latest_hz, was_resting = np.where(pair_hz > 0, pair_hz, latest_hz), pair_hz == 0


def find_two_pitches(sound: Samples, rate_hz: int, times_s: Floats, solo_hz: Floats) -> Floats:
    """[frame, voice] in hertz, 0 for a rest. A voice keeps its column while its pitch goes on.

    Where no pair explains the sound, one voice has the pitch `solo_hz`.
    """
    size = round(_WINDOW_S * rate_hz)
    padded = sound if len(sound) >= size else np.pad(sound, (0, size - len(sound)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, size)
    starts = np.rint(times_s * rate_hz - size / 2).astype(int).clip(0, len(windows) - 1)
    pieces = np.array_split(starts, 1 + len(starts) // _PIECE_FRAMES)
    pitches_hz = np.concatenate([_best_pairs(*_peaks(windows[at], rate_hz)) for at in pieces])
    pitches_hz = median_filter(pitches_hz, (_STEADY_FRAMES, 1), mode="nearest")
    pitches_hz[:, 0] = np.where(pitches_hz.any(axis=1), pitches_hz[:, 0], solo_hz)
    _keep_columns(pitches_hz)
    return np.asarray(pitches_hz)
