"""The short-window analyser, against chapters 6 and 7 of D'haes (2004) and on whole sounds."""

import numpy as np
import pytest

from rtrumpet.analysis.harmonics import synthesise, track_harmonics
from rtrumpet.analysis.partials import new_partials
from rtrumpet.analysis.refinement import RefineOptions, differentiate, refine
from rtrumpet.analysis.spectrum import new_spectrum, transform_frame
from rtrumpet.dsp.fft import fft, twiddles_for
from rtrumpet.errors import RtrumpetError

RATE_HZ = 44_100
LENGTH = 200
TIMES = np.arange(-100, 101) / LENGTH
WINDOW = np.cos(2 * np.pi * np.outer(TIMES, range(4))) @ [0.35875, 0.48829, 0.14128, 0.01168]
PADDED_BIN = LENGTH / 256  # the thesis counts in bins of the padded transform
AMPLITUDES_ONLY = RefineOptions(most_steps=0)
both_methods = pytest.mark.parametrize("is_newton", [True, False], ids=["newton", "linearised"])


def frame_of(frequencies_bins, amplitudes):
    return (np.exp(2j * np.pi * np.outer(TIMES, frequencies_bins)) @ amplitudes).real


def series(fundamentals, counts):
    return np.concatenate(
        [f * np.arange(1, n + 1) for f, n in zip(fundamentals, counts, strict=True)]
    )


def random_amplitudes(seed, count):
    return np.exp(2j * np.pi * np.random.default_rng(seed).random(count))


def fit(frame, fundamentals_bins, search=AMPLITUDES_ONLY, counts=None, amplitudes=0):
    spectrum, partials = new_spectrum(LENGTH), new_partials(counts or [1] * len(fundamentals_bins))
    partials.fundamentals_bins[:], partials.amplitudes[:] = fundamentals_bins, amplitudes
    transform_frame(spectrum, frame, LENGTH // 2, float(LENGTH))
    steps = refine(partials, spectrum, search)
    return partials, spectrum, steps


def error_db(values, reference):
    return 20 * np.log10(np.linalg.norm(values - reference) / np.linalg.norm(reference))


def cents(frequencies, reference):
    return abs(1200 * np.log2(frequencies / reference)).max()


@pytest.mark.parametrize("size", [2, 32, 1024])
def test_the_transform_is_numpys(size):
    values = random_amplitudes(0, size)
    expected = np.fft.fft(values)
    fft(values, size, twiddles_for(1024))
    assert abs(values - expected).max() < 1e-11


@pytest.mark.parametrize(
    "frequencies", [3.0 * np.arange(1, 34), np.array([40, 1.2, 99, 7.5, 5.5, 42.1, 96.7, 9.9])]
)
def test_the_banded_solution_equals_dense_least_squares(frequencies):
    frame = np.random.default_rng(1).normal(size=len(TIMES))
    phasors = np.exp(2j * np.pi * np.outer(TIMES, frequencies))
    basis = WINDOW[:, None] * np.hstack([phasors.real, -phasors.imag])
    real, imaginary = np.split(np.linalg.lstsq(basis, WINDOW * frame, rcond=None)[0], 2)
    assert error_db(fit(frame, frequencies)[0].amplitudes, real + 1j * imaginary) < -75


def test_three_periods_need_two_diagonals_on_each_side():
    assert fit(TIMES, [3.0], counts=[30])[0].selection.width == 2


def test_table_6_1_the_error_in_noise():
    frequencies = PADDED_BIN * np.array([3, 7, 10])
    amplitudes = np.array([0.6 + 0.4j, 10 + 5j, 0.2 + 0.2j])
    frames = frame_of(frequencies, amplitudes) + np.random.default_rng(2).normal(
        0, 0.1, (3000, 201)
    )
    errors = np.array([fit(frame, frequencies)[0].amplitudes - amplitudes for frame in frames])
    squares = np.mean(errors.view(float) ** 2, axis=0)
    assert squares.min() > 2.2e-4
    assert squares.max() < 3.3e-4


def test_near_duplicates_are_dropped_and_the_rest_still_fit():
    frame = frame_of([10, 20], [1j, 0.5])
    partials = fit(frame, [20, 10, 10, 20 + 1e-9, 10.01, 0, 100])[0]
    assert partials.selection.kept == 2
    assert error_db(partials.amplitudes, np.array([0.5, 1j, 0, 0, 0, 0, 0])) < -80


@pytest.mark.parametrize(
    ("fundamentals", "counts"),
    [([2.1, 5.3, 8.2, 97.5], [1, 1, 1, 1]), ([3.1], [8]), ([5.0, 7.3], [5, 4])],
)
def test_gradient_and_hessians_equal_finite_differences(fundamentals, counts):
    amplitudes = random_amplitudes(3, sum(counts))
    frame = frame_of(series(fundamentals, counts) - 0.4, 1.3 * amplitudes)

    def residual(shift):
        model = frame_of(series(fundamentals + shift, counts), amplitudes)
        return WINDOW * (frame - model) / LENGTH**0.5

    def slopes(function, at):
        nudges = 1e-4 * np.eye(len(counts))
        return np.array([function(at + nudge) - function(at - nudge) for nudge in nudges]) / 2e-4

    def gradient(at):
        return slopes(lambda shift: np.sum(residual(shift) ** 2), at)

    search = RefineOptions(knows_amplitudes=True, most_steps=0)
    partials, spectrum, _ = fit(frame, fundamentals, search, counts, amplitudes)
    differentiate(partials, spectrum, True)
    count = len(counts)
    upper = sum(np.diag(partials.bands[0, : count - d, d], d) for d in range(count))
    linearised, jacobian = upper + np.triu(upper, 1).T, slopes(residual, 0)
    assert error_db(partials.sides[0, :count], gradient(0)) < -60
    assert error_db(linearised, 2 * jacobian @ jacobian.T) < -60
    assert error_db(linearised + np.diag(partials.sides[1, :count]), slopes(gradient, 0)) < -55


def steps_of_section_7_5(is_newton, knows_amplitudes):
    """Until every partial is within a hundredth of a bin."""
    truth, start = PADDED_BIN * np.array([[4, 7, 10], [3, 8, 12]])
    frame = frame_of(truth, np.full(3, 1 + 1j))
    for steps in range(300):
        partials = fit(
            frame, start, RefineOptions(is_newton, knows_amplitudes, steps), amplitudes=1 + 1j
        )[0]
        if abs(partials.fundamentals_bins - truth).max() < 0.01 * PADDED_BIN:
            return steps
    return np.inf


@both_methods
def test_section_7_5_convergence_is_fast_only_with_known_amplitudes(is_newton):
    assert steps_of_section_7_5(is_newton, knows_amplitudes=True) <= 5
    assert 25 <= steps_of_section_7_5(is_newton, knows_amplitudes=False) <= 40


@both_methods
def test_two_harmonic_sources_are_told_apart(is_newton):
    truth, counts = np.array([8.0, 11.3]), [6, 5]
    amplitudes = random_amplitudes(4, 11) / series([1, 1], counts)
    frame = frame_of(series(truth, counts), amplitudes)
    partials = fit(frame, truth * [1.015, 0.985], RefineOptions(is_newton), counts)[0]
    assert cents(partials.fundamentals_bins, truth) < 0.1
    assert error_db(partials.amplitudes, amplitudes) < -60


def tone(pitch_hz, rate_hz, samples, count=12):
    count = min(count, int(min(0.4 * rate_hz, 15_000) / np.max(pitch_hz)))
    numbers = np.arange(1, count + 1)
    pitches_hz = np.broadcast_to(pitch_hz, samples)
    cycles = (np.cumsum(pitches_hz) - (pitches_hz + pitches_hz[0]) / 2) / rate_hz
    amplitudes = random_amplitudes(5, count) / numbers
    return (np.exp(2j * np.pi * np.outer(cycles, numbers)) @ amplitudes).real, amplitudes


@pytest.mark.parametrize("rate_hz", [8000, 44_100, 192_000])
@pytest.mark.parametrize("pitch_hz", [70, 233.1, 987, 2000])
@pytest.mark.parametrize("guide_ratio", [0.96, 1.04])
def test_a_steady_tone_is_measured_and_rebuilt_to_its_edges(rate_hz, pitch_hz, guide_ratio):
    sound, amplitudes = tone(pitch_hz, rate_hz, rate_hz // 9, count=40)
    found = track_harmonics(sound, rate_hz, guide_ratio * pitch_hz)
    numbers = np.arange(1, len(amplitudes) + 1)
    expected = amplitudes * np.exp(2j * np.pi * pitch_hz * np.outer(found.times_s, numbers))
    assert cents(found.fundamentals_hz, pitch_hz) < 0.2
    assert error_db(found.amplitudes[:, : len(amplitudes)], expected) < -55
    assert error_db(synthesise(found, len(sound)), sound) < -50


def test_a_glide_with_vibrato_is_followed_from_a_guide_without_it():
    def glide_hz(times_s):
        return 220 * 2**times_s

    def pitch_hz(times_s):
        return glide_hz(times_s) * 2 ** (np.sin(2 * np.pi * 5.5 * times_s) * 30 / 1200)

    sound, _ = tone(pitch_hz(np.arange(RATE_HZ) / RATE_HZ), RATE_HZ, RATE_HZ)
    found = track_harmonics(sound, RATE_HZ, glide_hz)
    assert cents(found.fundamentals_hz[2:-2], pitch_hz(found.times_s[2:-2])) < 3
    assert error_db(synthesise(found, RATE_HZ), sound) < -35


def test_scaled_amplitudes_filter_the_sound_and_nothing_is_above_the_top():
    sound, low = (tone(440, RATE_HZ, 5000, count)[0] for count in (12, 4))
    whole, cut = (track_harmonics(sound, RATE_HZ, 440, top_hz=top_hz) for top_hz in (16e3, 2100))
    gains = 0.5 * (np.arange(whole.amplitudes.shape[1]) < 4)
    scaled = whole._replace(amplitudes=gains * whole.amplitudes)
    assert error_db(synthesise(scaled, 5000), 0.5 * low) < -60
    assert not cut.amplitudes[:, 4:].any()
    assert error_db(synthesise(cut, 5000), low) < -45


@pytest.mark.parametrize("samples", [0, 1, 50, 5000])
def test_silence_and_noise_of_any_length_stay_near_the_guide(samples):
    silent = track_harmonics(np.zeros(samples), RATE_HZ, 200)
    assert cents(silent.fundamentals_hz, 200) < 1e-6
    assert np.array_equal(synthesise(silent, samples), np.zeros(samples))
    noisy = track_harmonics(np.random.default_rng(6).uniform(-1, 1, samples), RATE_HZ, 200)
    assert cents(noisy.fundamentals_hz, 200) < 101
    assert abs(synthesise(noisy, samples)).max(initial=0) < 3


def test_a_sound_shorter_than_the_window_is_rebuilt():
    sound, _ = tone(200, RATE_HZ, 500)
    assert error_db(synthesise(track_harmonics(sound, RATE_HZ, 200), 500), sound) < -25


@pytest.mark.parametrize(
    "change", [{"guide_hz": 0}, {"guide_hz": lambda t: t * np.nan}, {"periods": 1}, {"top_hz": 0}]
)
def test_bad_input_is_refused(change):
    with pytest.raises(RtrumpetError):
        track_harmonics(**{"sound": np.zeros(9), "rate_hz": RATE_HZ, "guide_hz": 200} | change)
