"""The mutes that are fitted to recordings, and those that are designed."""

import numpy as np
import pytest
from listening import cc, harmonics_db, level_db, note_at, on, play, preset_with

MUTES = "straight", "cup", "harmon", "wah", "bucket", "solotone"
STEADY = {"wander_cents": 0, "attack_variety": 0, "intonation": 0}


def muted(mute, note, velocity=80, name=None, more=()):
    preset = preset_with(name, radiation={"mute": mute}, player=STEADY)
    return play([*on(0, note, velocity), *more], 0.8, preset, controller_map="wind-jazz")


def treble_db(sound):
    power = 10 ** (harmonics_db(sound, 0.5, 0.8) / 10)
    return 10 * np.log10(power[3:].sum() / power[:3].sum())


def change_db(sound, mute="none"):
    """What a mute does at each harmonic of B-flat 3, which lie 233 Hz apart."""
    spectra = [abs(np.fft.rfft(x[-14400:] * np.hanning(14400))) for x in (sound, muted(mute, 58))]
    ours, plain = (
        np.array([x[70 * n - 9 : 70 * n + 9].max() for n in range(1, 23)]) for x in spectra
    )
    return 20 * np.log10(ours / plain)


@pytest.mark.parametrize("mute", MUTES)
@pytest.mark.parametrize(
    ("name", "note"), [(None, 67), ("trombone", 53), ("horn", 57), ("tuba", 50)]
)
def test_a_mute_softens_the_note_and_leaves_its_pitch_and_its_answer_to_breath(mute, name, note):
    soft, loud = (muted(mute, note, velocity, name) for velocity in (40, 110))
    assert 1 < level_db(muted("none", note, 110, name), 0.5, 0.8) - level_db(loud, 0.5, 0.8) < 16
    assert treble_db(loud) - treble_db(soft) > 3
    assert note_at(loud, 0.5, 0.8) == pytest.approx(note, abs=0.03)


def test_the_cup_and_the_harmon_keep_the_peaks_and_notches_of_real_ones():
    cup, harmon = (change_db(muted(mute, 58)) for mute in ("cup", "harmon"))
    assert cup[6:8].max() - cup[10:12].min() > 10  # at 1.7 kHz and at 2.6 kHz
    assert harmon[13:21].max() - harmon[2:8].mean() > 20  # over 3 kHz, and from 0.7 to 1.9 kHz


def test_the_plunger_moves_the_wah_by_degrees_and_adds_no_filter_of_its_own():
    changes = [change_db(muted("wah", 58, more=cc(0, 4, value)), "wah") for value in (0, 64, 127)]
    distances_db = [np.std(change) for change in changes]
    assert distances_db[0] < 0.1 < 2 < distances_db[1] < distances_db[2] - 2
    assert changes[2][3:5].mean() < -6  # The open mute's peak near 1 kHz is covered.


def test_a_tubas_mute_in_the_smallest_bell_stays_below_half_of_the_rate():
    preset = preset_with("tuba", radiation={"mute": "straight", "bell_diameter_cm": 8})
    sound = play(on(0, 46), 0.6, preset)
    assert note_at(sound, 0.35, 0.6) % 12 == pytest.approx(46 % 12, abs=0.1)
    assert -70 < level_db(sound, 0.35, 0.6) < -10
