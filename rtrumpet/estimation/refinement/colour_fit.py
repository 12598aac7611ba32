"""The colour that brings the model's harmonics nearest to the player's, within bounds.

It takes up what pressure cannot explain: another instrument, and the room.
"""

import math
from typing import Annotated

from rtrumpet.analysis.banded import solve_banded
from rtrumpet.dsp.curves import clamp
from rtrumpet.dsp.pitch import MEL_CORNER_HZ
from rtrumpet.estimation.hearing.features import (
    FeatureWorkspace,
    HarmonicLevels,
    colour_gain_db,
    envelope_db,
    response_row,
)
from rtrumpet.model.gesture import COLOUR_BANDS, COLOUR_BANDS_HZ
from rtrumpet.native.compiler import Floats, Record, entry_point, kernel

# Two real players lie about 6 dB apart. Much further, and it would be a voice or a whistle.
FURTHEST_RMS_DB, FURTHEST_DB = 7.0, 12.0
_FLOOR_DB = -52.0
_TRUSTED_RANGE_DB = 25.0
_RIDGE = 0.01


class ColourEquations(Record):
    """Least squares for the sliders: banded normal equations, to which each frame adds."""

    weight: float
    products: Annotated[Floats, COLOUR_BANDS, COLOUR_BANDS]
    sums: Annotated[Floats, COLOUR_BANDS]


class ColourWorkspace(Record):
    """Buffers for building and solving the equations."""

    means: Annotated[Floats, COLOUR_BANDS]
    band: Annotated[Floats, COLOUR_BANDS, COLOUR_BANDS]


@entry_point(nogil=False)
def frame_weight(relative_level_db: float) -> float:
    """The weight of a frame. One far quieter than the notes around it is mostly reverberation."""
    return clamp(1 + relative_level_db / _TRUSTED_RANGE_DB, 0.0, 1.0)


@kernel
def decay_equations(equations: ColourEquations, kept: float) -> None:
    equations.weight *= kept
    for row in range(COLOUR_BANDS):
        equations.sums[row] *= kept
        for column in range(COLOUR_BANDS):
            equations.products[row, column] *= kept


@entry_point(nogil=True)
def add_colour_frame(
    equations: ColourEquations,
    colour_workspace: ColourWorkspace,
    workspace: FeatureWorkspace,
    input_peaks: HarmonicLevels,
    synth_peaks: HarmonicLevels,
    sliders_db: Floats,
    top_hz: float,
    weight: float,
) -> None:
    """Add a frame that the model played with these sliders. Its overall level is ignored."""
    count = min(synth_peaks.count, int(top_hz / synth_peaks.pitch_hz))
    means = colour_workspace.means
    total = mean_db = 0.0
    for index in range(count):
        total += 1 / (MEL_CORNER_HZ + (index + 1) * synth_peaks.pitch_hz)
    for band in range(COLOUR_BANDS):
        means[band] = 0.0
    for index in range(count):
        frequency_hz = (index + 1) * synth_peaks.pitch_hz
        share = 1 / (MEL_CORNER_HZ + frequency_hz) / total  # even on the Mel scale
        missing_db = max(envelope_db(input_peaks, frequency_hz), _FLOOR_DB) - max(
            synth_peaks.levels_db[index], _FLOOR_DB
        )
        wanted_db = missing_db + colour_gain_db(workspace, sliders_db, frequency_hz)
        responses = workspace.responses[response_row(frequency_hz)]
        mean_db += share * wanted_db
        for row in range(COLOUR_BANDS):
            means[row] += share * responses[row]
            equations.sums[row] += weight * share * responses[row] * wanted_db
            for column in range(row, COLOUR_BANDS):
                equations.products[row, column - row] += (
                    weight * share * responses[row] * responses[column]
                )
    for row in range(COLOUR_BANDS):
        equations.sums[row] -= weight * means[row] * mean_db
        for column in range(row, COLOUR_BANDS):
            equations.products[row, column - row] -= weight * means[row] * means[column]
    equations.weight += weight


@entry_point(nogil=True)
def solve_colour(
    equations: ColourEquations,
    colour_workspace: ColourWorkspace,
    workspace: FeatureWorkspace,
    prior_weight: float,
    sliders_db: Floats,
) -> None:
    """Solve for the sliders, within bounds. `prior_weight` pulls them toward a flat response."""
    for row in range(COLOUR_BANDS):
        sliders_db[row] = equations.sums[row]
        for column in range(COLOUR_BANDS):
            colour_workspace.band[row, column] = equations.products[row, column]
        colour_workspace.band[row, 0] += _RIDGE * equations.weight + prior_weight / COLOUR_BANDS
    solve_banded(colour_workspace.band, sliders_db, COLOUR_BANDS, COLOUR_BANDS - 1)

    power = peak_db = 0.0
    for band in range(COLOUR_BANDS):
        sliders_db[band] = clamp(sliders_db[band], -FURTHEST_DB, FURTHEST_DB)
    for centre_hz in COLOUR_BANDS_HZ:
        curve_db = colour_gain_db(workspace, sliders_db, float(centre_hz))
        power, peak_db = power + curve_db**2 / COLOUR_BANDS, max(peak_db, abs(curve_db))
    excess = max(math.sqrt(power) / FURTHEST_RMS_DB, peak_db / FURTHEST_DB, 1.0)
    for band in range(COLOUR_BANDS):
        sliders_db[band] /= excess
