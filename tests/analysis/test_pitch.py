"""The pitch tracker, on tones whose pitch is known."""

import tracemalloc

import numpy as np
import pytest

from rtrumpet.analysis.pitch import track_pitch
from rtrumpet.errors import RtrumpetError

RATE_HZ = 44_100
INSIDE = slice(3, -3)


def tone(pitch_hz, levels_db, rate_hz=RATE_HZ, seconds=0.3):
    pitches_hz = np.broadcast_to(pitch_hz, round(seconds * rate_hz))
    phase = 2 * np.pi * (np.cumsum(pitches_hz) - pitches_hz / 2) / rate_hz
    return sum(
        10 ** (level_db / 20) * np.cos(k * phase + k * k)
        for k, level_db in enumerate(levels_db, 1)
        if k * pitches_hz.max() < 0.45 * rate_hz
    )


def cents(frequencies_hz, reference_hz):
    return abs(1200 * np.log2(frequencies_hz / reference_hz))


@pytest.mark.parametrize("rate_hz", [8000, 16_000, 44_100, 192_000])
def test_bright_tones_are_within_a_cent_over_the_whole_range(rate_hz):
    for pitch_hz in np.geomspace(70, 2000, 15):
        track = track_pitch(tone(pitch_hz, -np.arange(20.0), rate_hz), rate_hz)
        assert cents(track.frequencies_hz[INSIDE], pitch_hz).max() < 1
        assert track.aperiodicities[INSIDE].max() < 0.01


@pytest.mark.parametrize(
    "levels_db", [[-25, 0], [-25, 0, -25, -6], [-25, -20, 0, -20], [-25, -15, -8, -3, 0, -2, -6]]
)
def test_a_fundamental_25_db_down_keeps_its_octave(levels_db):
    for pitch_hz in np.geomspace(80, 1000, 15):
        track = track_pitch(tone(pitch_hz, levels_db), RATE_HZ)
        assert cents(track.frequencies_hz[INSIDE], pitch_hz).max() < 1


def test_a_note_that_turns_rough_keeps_its_octave_and_a_real_leap_is_followed():
    note = tone(466, [0, -2, -4], seconds=0.6)
    is_late = np.arange(len(note)) > 0.3 * RATE_HZ
    below = tone(233, [0, -90, 0], seconds=0.6) * is_late
    rough, leap = (track_pitch(note + gain * below, RATE_HZ) for gain in (0.1, 0.7))
    assert cents(rough.frequencies_hz[INSIDE], 466).max() < 5
    assert cents(leap.frequencies_hz[33:-3], 233).max() < 1


def test_frames_are_centred_on_their_times_through_a_long_glide():
    def glide_hz(times_s):
        return 300 * 2 ** (1.5 - abs(times_s % 3 - 1.5))  # 1.2 cents a millisecond

    sound = tone(glide_hz(np.arange(3 * RATE_HZ) / RATE_HZ), [0, -3, -6], seconds=3)
    track = track_pitch(sound, RATE_HZ)
    assert track.times_s == pytest.approx(np.arange(301) * 0.01)
    errors = cents(track.frequencies_hz, glide_hz(track.times_s))
    assert np.delete(errors, [149, 150, 151])[INSIDE].max() < 1


def test_noise_10_db_down_costs_a_few_cents_and_noise_alone_is_aperiodic():
    sound = tone(233, [-10, -3, 0, -3, -6], seconds=1)
    noise = np.random.default_rng(1).normal(0, sound.std() / 10**0.5, len(sound))
    assert cents(track_pitch(sound + noise, RATE_HZ).frequencies_hz[INSIDE], 233).max() < 5
    assert track_pitch(noise, RATE_HZ).aperiodicities[INSIDE].min() > 0.5


@pytest.mark.parametrize("samples", [0, 1, 100, 10_000])
def test_silence_has_aperiodicity_one(samples):
    track = track_pitch(np.zeros(samples), RATE_HZ)
    assert (track.aperiodicities == 1).all()
    assert (track.frequencies_hz == 70).all()


def test_a_long_sound_needs_little_memory():
    sound = np.zeros(60 * RATE_HZ)
    track_pitch(sound[:100], RATE_HZ)
    tracemalloc.start()
    track_pitch(sound, RATE_HZ)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < sound.nbytes / 20


@pytest.mark.parametrize(
    "change",
    [{"sound": np.zeros((9, 2))}, {"sound": [np.nan]}, {"hop_s": 0}, {"lowest_hz": 3000}],
)
def test_bad_input_is_refused(change):
    with pytest.raises(RtrumpetError):
        track_pitch(**{"sound": np.zeros(9), "rate_hz": RATE_HZ} | change)
