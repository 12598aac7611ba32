"""Brassiness: the wave that steepens on its way to the bell."""

import numpy as np
import pytest
from listening import RATE, level_db, note_at, on, part, pitch_hz, play, preset_with, render_dry
from scipy import signal, special

from rtrumpet import Gesture
from rtrumpet.model.gesture import MODEL_RATE_HZ, TICK_SAMPLES
from rtrumpet.model.steepening import Steepening, set_narrow_share, steepen


def noiseless(brassiness=1):
    return preset_with(lips={"noise": 0}, radiation={"breath_noise": 0, "brassiness": brassiness})


def crackle_db(sound):
    """From 9 to 16 kHz, beside the whole."""
    hz, power = signal.welch(part(sound, 0.35, 0.5), RATE, nperseg=2048)
    return 10 * np.log10(power[(hz > 9000) & (hz < 16_000)].sum() / power.sum())


def test_a_sine_gains_the_harmonics_of_fubinis_solution():
    steepening, period = Steepening.zeroed(), 48
    set_narrow_share(steepening, 1, MODEL_RATE_HZ)
    steepening.samples_per_pa.target = steepening.samples_per_pa_m
    shift_samples, angles = 4, 2 * np.pi * np.arange(8 * period) / period
    wave_pa = (shift_samples / steepening.samples_per_pa_m * np.sin(angles)).astype(np.float32)
    for tick in wave_pa.reshape(-1, TICK_SAMPLES):
        steepen(steepening, 1.0, tick)
    found = abs(np.fft.rfft(wave_pa[-period:]))[1:5]
    share_of_shock, numbers = shift_samples * 2 * np.pi / period, np.arange(1, 5)
    expected = special.jv(numbers, numbers * share_of_shock) / numbers
    assert 20 * np.log10(found / found[0] / expected * expected[0]) == pytest.approx(0, abs=0.6)


def test_loud_notes_crackle_by_the_knob_and_keep_their_pitch_and_level():
    none, usual, much = (play(on(0, 58, 120), 0.5, noiseless(x)) for x in (0, 1, 2))
    assert crackle_db(usual) > crackle_db(none) + 5
    assert crackle_db(much) > crackle_db(usual) + 2
    for sound in (none, much):
        assert note_at(sound, 0.35, 0.5) == pytest.approx(note_at(usual, 0.35, 0.5), abs=1e-3)
        assert level_db(sound, 0.35, 0.5) == pytest.approx(level_db(usual, 0.35, 0.5), abs=1.5)
    none, usual = (play(on(0, 58, 20), 0.5, noiseless(x)) for x in (0, 1))
    assert crackle_db(usual) == pytest.approx(crackle_db(none), abs=1.5)


def test_it_grows_with_the_length_of_the_tube():
    def gained_db(length_m):
        gestures = [Gesture(time_s, 3000, 175, length_m) for time_s in (0, 0.5)]
        return np.diff([crackle_db(render_dry(gestures, noiseless(x))) for x in (0, 1)])[0]

    assert gained_db(2 * 1.4716) > gained_db(1.4716) + 2


@pytest.mark.parametrize(
    ("rate", "first"), [(22_050, 46), (44_100, 47), (96_000, 48), (48_000, 49)]
)
def test_the_most_brassy_notes_keep_their_aliases_60_db_down(rate, first):
    for note in range(first, 92, 6):
        sound = play(on(0, note, 127), 1, noiseless(4), rate_hz=rate)
        f0 = pitch_hz(sound, 0.5, 1, rate)
        hz, power = signal.periodogram(part(sound, 0.5, 1, rate), rate, ("kaiser", 16))
        is_between = abs(hz - f0 * np.round(hz / f0)) > 20
        assert 10 * np.log10(power[is_between].sum() / power.sum()) < -60, note
