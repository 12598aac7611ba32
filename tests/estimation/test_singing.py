"""What a person does at a microphone besides holding notes: knocks, talk, consonants and scoops."""

import numpy as np
import pytest
from listening import RATE, brightness_db, level_db, note_at, pitch_track
from scipy import signal
from singing import NOTE_S, both, followed, followed_steps, notes_of, sing, sing_notes, with_rests

from rtrumpet.estimation.hearing.signal import HOP_S
from rtrumpet.files.midi.notes import is_note_on
from rtrumpet.parameters.scales import key_and_scale
from rtrumpet.rendering.steps import as_midi

CHROMATIC = key_and_scale("chromatic")


def noise_burst(duration_s, centre_hz, quality, rms):
    noise = np.random.default_rng(0).standard_normal(round(duration_s * RATE))
    burst = signal.lfilter(*signal.iirpeak(centre_hz, quality, RATE), noise) * np.hanning(
        len(noise)
    )
    return (rms * burst / burst.std()).astype(np.float32)


UPSETS = {
    "knock": 0.9 * np.sin(np.arange(RATE // 100, dtype=np.float32) / 20),
    "cough": noise_burst(0.25, 500, 2, 0.3),
    "shout": sing(0.45, lambda t: 64 - 8 * t, rms=0.35),
}


@pytest.mark.parametrize("name", UPSETS)
@pytest.mark.parametrize("notes_before", [0, 4])
def test_the_level_is_back_two_notes_after_an_upset(name, notes_before):
    before, after = sing_notes([64] * 4, rms=0.03), sing_notes([64] * 5, rms=0.03)
    start = round(notes_before * NOTE_S * RATE)
    plain = np.concatenate([before[:start], np.zeros(round(0.8 * RATE), np.float32), after])
    upset = plain.copy()
    upset[start + RATE // 10 :][: len(UPSETS[name])] = UPSETS[name]
    third_s = start / RATE + 0.8 + 2.5 * NOTE_S
    plain_db, upset_db = (level_db(followed(x), third_s, third_s + 0.15) for x in (plain, upset))
    assert upset_db == pytest.approx(plain_db, abs=2)


@pytest.mark.parametrize("rest_s", [0.15, 1])
def test_talk_does_not_choose_the_octave(rest_s):
    word = sing(0.3, lambda t: 48 - 14 * t, lambda t: np.sin(np.pi * t / 0.3))
    talk, tune = with_rests(*[word] * 4, rest_s=0.1), (60, 65, 55)
    sound = followed(np.concatenate([with_rests(talk, rest_s=rest_s), sing_notes(tune)]))
    assert notes_of(sound[round((1.6 + rest_s) * RATE) :], 3) == pytest.approx(tune, abs=0.05)


@both
def test_a_note_just_under_the_range_leaves_the_phrase_where_it_is(answer_to):
    tune = 50, 55, 58, 62
    assert notes_of(answer_to(sing_notes(tune)), 4) == pytest.approx(tune, abs=0.05)


@both
@pytest.mark.parametrize(("octaves", "tune"), [(0, (43, 48)), (-1, (70, 74))])
def test_the_player_may_fix_the_octave(answer_to, octaves, tune):
    heard = notes_of(answer_to(sing_notes(tune), octaves=octaves), 2)
    assert heard == pytest.approx(np.add(tune, 12 * octaves), abs=0.1)


@pytest.mark.parametrize(("centre_hz", "quality"), [(900, 8), (2200, 12), (4000, 6)])
def test_a_consonant_does_not_squeak(centre_hz, quality):
    syllable = [noise_burst(0.12, centre_hz, quality, 0.015), sing_notes([57], rest_s=0.001)]
    steps = followed_steps(np.concatenate([sing_notes([57]), *syllable * 2]))
    assert HOP_S * np.sum(steps.is_sounding & (steps.pitch > 64)) < 0.01


def scooped_vibrato(times_s):
    """Two notes, each of which is reached from a tone below and then has a wide vibrato."""
    own_s = times_s % 0.8
    vibrato = 0.7 * np.sin(2 * np.pi * 5.5 * own_s) * (own_s / 0.2 - 1).clip(0, 1)
    return np.where(times_s < 0.8, 62.1, 66.9) - 2 * np.exp(-((own_s / 0.05) ** 2)) + vibrato


@pytest.mark.parametrize("motion", [0, 1])
def test_a_scoop_and_a_vibrato_give_one_note_on_a_scale(motion):
    steps = followed_steps(sing(1.6, scooped_vibrato), scale=CHROMATIC, motion=motion)
    assert [x[1] for _, x in as_midi([steps], HOP_S) if is_note_on(x)] == [62, 67]


@pytest.mark.parametrize("motion", [0, 0.5, 1])
def test_the_motion_is_kept_by_the_amount_that_is_set(motion):
    voice = sing(1.2, lambda t: 64.3 + 0.4 * np.sin(2 * np.pi * 5 * t))
    track = pitch_track(followed(voice, scale=CHROMATIC, motion=motion), 0.7, 1.1, window_s=0.02)
    assert np.ptp(track) == pytest.approx(0.8 * motion, abs=0.1)
    assert np.mean(track) == pytest.approx(64, abs=0.05)


def test_a_quick_clean_run_keeps_every_note_on_a_scale():
    run = 60, 62, 64, 65, 67, 69, 71, 72
    steps = followed_steps(sing_notes(run, note_s=0.07, rest_s=0), scale=key_and_scale("C"))
    assert tuple(x[1] for _, x in as_midi([steps], HOP_S) if is_note_on(x)) == run


def test_drive_blows_harder_and_leaves_the_level_and_the_pitch():
    voice = sing(1, lambda t: 62, envelope_db=lambda hz: -14 * np.log2(hz / 300))
    pressures = [followed_steps(voice, drive=x).body.mouth_pressure_pa[400] for x in (0, 0.5, 1)]
    assert pressures[0] * 1.2 < pressures[1] < pressures[2] / 1.2
    assert abs(followed_steps(voice, drive=1).body.colour_db).max() < 1e-6
    plain, driven = (followed(voice, drive=x, colour_share=0) for x in (0, 1))
    assert brightness_db(driven, 0.6, 0.9) > brightness_db(plain, 0.6, 0.9) + 4
    assert level_db(driven, 0.6, 0.9) == pytest.approx(level_db(plain, 0.6, 0.9), abs=0.5)
    assert note_at(driven, 0.6, 0.9) == pytest.approx(62, abs=0.03)
