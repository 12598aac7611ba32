"""A singer beside an open loudspeaker. The trumpet starts 6 dB below the microphone's level."""

import functools

import numpy as np
import pytest
from listening import RATE, SILENT_DB, STEADY, envelope_db, level_db
from scipy import signal
from singing import TUNE, lookup, share_in_tune, sing_notes, with_rests

from rtrumpet.estimation.feedback.canceller import cancel_echo, prepare_canceller
from rtrumpet.estimation.follower import Follower, hear_output
from rtrumpet.estimation.hearing.signal import HOP_SAMPLES, RATE_HZ
from scripts.support.stage import Stage, perform

MELODY = TUNE[:5]


@functools.cache
def played_on(stage):
    voice = with_rests(sing_notes(MELODY), rest_s=1.5)
    return perform(voice, stage, STEADY, lookup())


@pytest.mark.parametrize(
    "stage",
    [
        Stage(6),
        Stage(6, delay_s=0.12, reverberation_s=0.3),
        Stage(6, sway_m=0.05),
        Stage(6, drift_ppm=100),
        Stage(6, drift_ppm=-100),
    ],
    ids=["still", "late", "swaying", "fast clock", "slow clock"],
)
def test_a_singer_is_followed_at_a_loop_gain_of_0_db(stage):
    sound, alone = played_on(stage), played_on(Stage(-np.inf))
    least = 0.7 if stage.sway_m else 0.95  # a change of note may come late
    assert share_in_tune(sound[round(0.8 * RATE) :], MELODY[2:], skipped_s=0.13) > least
    assert level_db(sound, 1, 2) == pytest.approx(level_db(alone, 1, 2), abs=5)
    assert envelope_db(sound, 0, 2, 0.04).max() < envelope_db(alone, 0, 2, 0.04).max() + 7
    assert level_db(sound, 2.7, 3.4) < SILENT_DB


@pytest.mark.parametrize("coupling_db", [18, 30])
def test_far_too_loud_a_loudspeaker_is_turned_down_with_no_fortissimo(coupling_db):
    sound = played_on(Stage(coupling_db))
    assert envelope_db(sound, 0, 3, 0.04).max() < -20
    assert level_db(sound, 3.1, 3.4) < SILENT_DB


def test_with_headphones_the_first_loud_note_is_loud_at_once():
    sound = perform(sing_notes([65], note_s=1.2, rms=0.25), Stage(-np.inf), STEADY, lookup())
    assert level_db(sound, 0.16, 0.2) == pytest.approx(level_db(sound, 1, 1.15), abs=1)
    assert level_db(sound, 1, 1.15) > -20


def cleaned(played, microphone, bursts=(1,)):
    """The output comes in bursts of so many hops, in turn, as from a device with long blocks."""
    follower, sent = Follower.zeroed(), 0
    canceller = follower.canceller
    prepare_canceller(canceller, RATE_HZ)
    stereo, hops = (
        np.column_stack([played, played]).astype(np.float32),
        microphone.reshape(-1, HOP_SAMPLES).copy(),
    )
    for index, hop in enumerate(hops):
        if index >= sent:
            count = bursts[index // 600 % len(bursts)]
            hear_output(follower, stereo[sent * HOP_SAMPLES : (sent + count) * HOP_SAMPLES])
            sent += count
        cancel_echo(canceller, hop)
    return hops.ravel()


@pytest.mark.parametrize("bursts", [(1,), (10, 3)])
def test_an_echo_is_cancelled_by_30_db(bursts):
    played = 0.05 * np.random.default_rng(0).standard_normal(RATE)
    echo = 2 * np.roll(played, 900) - 0.5 * np.roll(played, 1500)
    echo = signal.lfilter(signal.firwin(31, 0.6), 1, echo)
    left = cleaned(played, echo, bursts)
    assert 20 * np.log10(echo.std() / left[RATE_HZ:].std()) > 30


def test_with_headphones_the_microphone_is_left_as_it_is():
    voice, trumpet = with_rests(sing_notes(MELODY), rest_s=1.5)[::2], played_on(Stage(-np.inf))[::2]
    microphone = voice + 1e-4 * np.random.default_rng(0).standard_normal(len(voice))
    assert (
        20 * np.log10(np.std(cleaned(trumpet, microphone) - microphone) / voice.std() + 1e-9) < -40
    )
