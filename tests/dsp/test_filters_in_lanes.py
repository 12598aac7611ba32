"""Filters that work on vectors, against the responses that numpy works out for them."""

import numpy as np
import pytest

from rtrumpet.dsp import equaliser, resonators
from rtrumpet.dsp.decimator import Decimator, decimate
from rtrumpet.dsp.filter_design import low_pass, with_least_delay
from rtrumpet.native.compiler import kernel
from rtrumpet.native.lane_arrays import load, store
from rtrumpet.native.lanes import LANES

RATE, SIZE = 48_000, 8192
HZ = np.fft.rfftfreq(SIZE, 1 / RATE)
IMPULSE = (np.arange(SIZE) == 5).astype(np.float32)


def gains_db(response):
    return 20 * np.log10(abs(np.fft.rfft(response, SIZE)) + 1e-12)


@kernel
def decimate_all(decimator, sound, weights, output):
    for at in range(0, len(output), LANES):
        store(output, at, decimate(decimator, sound[2 * at :], weights))


@kernel
def resonate_all(bank, weights, sound, silence, output):
    resonators.set_weights(bank, bank.wanted_weights, load(weights, 0), load(weights, LANES))
    resonators.jump_to_weights(bank, bank.wanted_weights)
    for at in range(0, len(output), LANES):
        store(output, at, resonators.resonate(bank, sound[at:], silence, 1.0))


def test_a_decimator_keeps_every_second_sample_of_the_filtered_sound():
    random, output = np.random.default_rng(0), np.empty(10 * LANES, np.float32)
    sound, weights = (random.normal(size=n).astype(np.float32) for n in (20 * LANES, 4 * LANES))
    decimate_all(Decimator.zeroed(), sound, weights, output)
    assert output == pytest.approx(np.convolve(sound, weights)[1 : len(sound) : 2], abs=1e-4)


def test_the_least_delay_is_a_sixth_of_a_symmetric_filters_and_changes_no_gain():
    symmetric = low_pass(44, 0.21, 7.0)
    early, is_passed = with_least_delay(symmetric), gains_db(symmetric) > -60
    assert gains_db(early)[is_passed] == pytest.approx(gains_db(symmetric)[is_passed], abs=0.1)
    assert early @ np.arange(44) < symmetric @ np.arange(44) / 6


def test_the_equaliser_has_its_response_and_no_delay():
    centres_hz, dampings = np.geomspace(60, 9000, 10), np.linspace(0.2, 1.2, 10)
    wanted_db, bands = np.random.default_rng(0).uniform(-20, 20, 10), equaliser.Equaliser.zeroed()
    for band, slope in enumerate(np.tan(np.pi * centres_hz / RATE)):
        equaliser.set_band(bands, band, slope, dampings[band], wanted_db[band])
    response = np.concatenate([IMPULSE, np.zeros(3 * SIZE, np.float32)])
    for tick in response.reshape(-1, LANES):
        equaliser.equalise(bands, tick, tick)
    each_db = equaliser.band_responses_db(HZ[:-1], centres_hz, dampings, wanted_db, RATE)
    found_db = 20 * np.log10(abs(np.fft.rfft(response)[:-1:4]))
    assert found_db == pytest.approx(each_db.sum(axis=1), abs=0.02)
    assert np.flatnonzero(response)[0] == 5


def test_the_resonators_play_the_filter_that_was_fitted_and_keep_the_sense_of_stored_weights():
    wanted_db = np.interp(HZ, [0, 1500, 24_000], [-10, 10, -30])
    weights = resonators.fit_weights(HZ, wanted_db, np.ones(len(HZ)), RATE, 1.0)
    bank, response = resonators.Resonators.zeroed(), np.empty(SIZE, np.float32)
    centres_hz, widths_hz = resonators.resonances_hz(1.0)
    resonators.prepare_resonators(bank, centres_hz, widths_hz, float(RATE))
    resonate_all(bank, weights.astype(np.float32), IMPULSE, 0 * IMPULSE, response)
    # A stored weight is the first sample of a resonator's response at twice the rate.
    poles = np.exp((2j * centres_hz - widths_hz) * np.pi / (2 * RATE))
    stored = (poles ** np.arange(2 * SIZE)[:, None] @ (weights[:LANES] + 1j * weights[LANES:])).real
    stored_db, is_heard = 20 * np.log10(abs(np.fft.rfft(stored)[: len(HZ)])), HZ < 12_000
    assert gains_db(response)[is_heard] == pytest.approx(wanted_db[is_heard], abs=1)
    assert gains_db(response)[is_heard] == pytest.approx(stored_db[is_heard], abs=1)
