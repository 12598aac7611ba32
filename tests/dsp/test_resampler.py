"""The filter that compiled code designs, against numpy's."""

import numpy as np
import pytest

from rtrumpet.dsp.resampler import Resampler, prepare_resampler


@pytest.mark.parametrize(
    ("output_hz", "taps", "phases"),
    [(22_050, 64, 147), (24_000, 64, 1), (44_100, 32, 147), (50_021, 32, 512), (192_000, 32, 4)],
)
def test_it_is_a_kaiser_windowed_sinc_at_any_rate(output_hz, taps, phases):
    prepare_resampler(resampler := Resampler.zeroed(), 48_000, output_hz)
    offsets = np.arange(taps) - (taps / 2 - 1) - np.arange(phases)[:, None] / phases
    window = np.i0(8 * np.sqrt(1 - (2 * offsets / taps) ** 2))
    wanted = np.sinc(2 * 0.44 * min(output_hz, 48_000) / 48_000 * offsets) * window
    wanted /= wanted.sum(axis=1, keepdims=True)
    assert resampler.weights[:phases, :taps] == pytest.approx(wanted, abs=1e-7)
    assert not resampler.weights[phases:].any() and not resampler.weights[:, taps:].any()
    ratio = resampler.whole_samples + resampler.spare_steps / resampler.output_steps
    assert ratio == pytest.approx(48_000 / output_hz, rel=1e-12)
