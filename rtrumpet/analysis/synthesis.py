"""Sound from frames of harmonics, by inverse FFT and overlap-add (D'haes 2004, section 6.3)."""

import cmath
import math

from rtrumpet.analysis.spectrum import Spectrum, add_partial, set_window
from rtrumpet.analysis.window import window_at
from rtrumpet.dsp.fft import fft
from rtrumpet.native.compiler import Complexes, Floats, entry_point, kernel

# Only the window's middle half is used: dividing by its skirts would amplify the lobes' error.
WINDOW_HOPS = 4


@kernel
def _synthesise_frame(
    spectrum: Spectrum, cycles: float, amplitudes: Complexes, delay: float
) -> None:
    """Leave in `observed` the windowed harmonics, `delay` samples on, with time reversed."""
    grid = spectrum.grid
    for index in range(grid.size):
        spectrum.observed[index] = 0
    phasor, turn = 1 + 0j, cmath.exp(2j * math.pi * cycles * delay)
    for index in range(len(amplitudes)):
        phasor *= turn
        if amplitudes[index] != 0 and 0 < (index + 1) * cycles < 0.5:
            frequency_bins = (index + 1) * cycles * grid.window_samples
            add_partial(spectrum, spectrum.observed, frequency_bins, amplitudes[index] * phasor)
    fft(spectrum.observed, grid.size, spectrum.twiddles)


@entry_point(nogil=True)
def overlap_add(
    spectrum: Spectrum, hop_samples: float, cycles: Floats, amplitudes: Complexes, sound: Floats
) -> None:
    """Add frames that cross-fade linearly. `cycles` are their fundamentals, per sample."""
    set_window(spectrum, WINDOW_HOPS * hop_samples)
    grid = spectrum.grid
    for frame in range(len(cycles)):
        instant = frame * hop_samples
        centre = round(instant)
        first = max(math.ceil(instant - hop_samples), 0)
        _synthesise_frame(spectrum, cycles[frame], amplitudes[frame], centre - instant)
        for sample in range(first, min(math.ceil(instant + hop_samples), len(sound))):
            windowed = spectrum.observed[(centre - sample) & (grid.size - 1)].real * grid.step_bins
            window = window_at(math.cos(2 * math.pi * (sample - centre) / grid.window_samples))
            sound[sample] += (1 - abs(sample - instant) / hop_samples) * windowed / window
