"""The colour that brings the model's harmonics nearest to the player's, within bounds.

Its fixed part takes up another instrument and the room. A small moving part corrects each note.
"""

import math
from typing import Annotated, NamedTuple

from rtrumpet.analysis.banded import solve_banded
from rtrumpet.dsp.curves import clamp
from rtrumpet.dsp.pitch import MEL_CORNER_HZ
from rtrumpet.estimation.hearing.features import (
    MOST_HARMONICS,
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
_FLOOR_DB = -50.0
_TRUSTED_RANGE_DB = 45.0
_MOST_MISSING_DB = 20.0
_PRIOR_FRAMES = 0.05  # so that the first frames do not decide alone


class ColourPrior(NamedTuple):
    """How the sliders are kept near a centre. Costs are relative to the harmonics' errors."""

    cost: float
    level_cost: float  # of changing the level of the whole tone, which is the pressure's business
    reach_db: float  # RMS


FIXED = ColourPrior(0.02, 0.0, FURTHEST_RMS_DB)  # around a flat response
MOVING = ColourPrior(0.3, 0.15, 4.0)  # around the fixed colour


class ColourEquations(Record):
    """Least squares for the sliders: banded normal equations, to which each frame adds."""

    weight: float
    products: Annotated[Floats, COLOUR_BANDS, COLOUR_BANDS]
    sums: Annotated[Floats, COLOUR_BANDS]
    level_slopes: Annotated[Floats, COLOUR_BANDS]  # of the whole tone, summed over the frames


class ColourWorkspace(Record):
    """Buffers for building and solving the equations."""

    means: Annotated[Floats, COLOUR_BANDS]
    missing_db: Annotated[Floats, MOST_HARMONICS]
    shares: Annotated[Floats, MOST_HARMONICS]
    slopes: Annotated[Floats, COLOUR_BANDS]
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
        equations.level_slopes[row] *= kept
        for column in range(COLOUR_BANDS):
            equations.products[row, column] *= kept


@kernel
def compare_harmonics(
    wanted: HarmonicLevels,
    played: HarmonicLevels,
    top_hz: float,
    missing_db: Floats,
    shares: Floats,
) -> None:
    """What each played harmonic lacks, and its share of the Mel scale, or 0 if it says nothing."""
    count = min(
        played.count, int(min(top_hz, (wanted.count + 1) * wanted.pitch_hz) / played.pitch_hz)
    )
    total = power = 0.0
    for index in range(count):
        frequency_hz = (index + 1) * played.pitch_hz
        total += 1 / (MEL_CORNER_HZ + frequency_hz)
        power += 10 ** (envelope_db(wanted, frequency_hz) / 10)
    for index in range(MOST_HARMONICS):
        missing_db[index] = shares[index] = 0.0
    for index in range(count):
        frequency_hz = (index + 1) * played.pitch_hz
        wanted_db = max(envelope_db(wanted, frequency_hz) - 10 * math.log10(power), _FLOOR_DB)
        played_db = max(played.levels_db[index], _FLOOR_DB)
        if max(wanted_db, played_db) > _FLOOR_DB:
            missing_db[index] = clamp(wanted_db - played_db, -_MOST_MISSING_DB, _MOST_MISSING_DB)
            shares[index] = 1 / (MEL_CORNER_HZ + frequency_hz) / total


@entry_point(nogil=True)
def add_colour_frame(
    equations: ColourEquations,
    colour_workspace: ColourWorkspace,
    workspace: FeatureWorkspace,
    played: HarmonicLevels,
    missing_db: Floats,
    shares: Floats,
    sliders_db: Floats,
    weight: float,
) -> None:
    """Add a frame that the model played with these sliders, as `compare_harmonics` found it.

    Levels are relative to the whole tone, so a slider that lifts one harmonic lowers the others.
    """
    means, slopes = colour_workspace.means, colour_workspace.slopes
    for band in range(COLOUR_BANDS):
        means[band] = 0.0
    for index in range(played.count):
        responses = workspace.responses[response_row((index + 1) * played.pitch_hz)]
        power = 10 ** (played.levels_db[index] / 10)
        for band in range(COLOUR_BANDS):
            means[band] += power * responses[band]
    for index in range(played.count):
        responses = workspace.responses[response_row((index + 1) * played.pitch_hz)]
        share, wanted_db = weight * shares[index], missing_db[index]
        for band in range(COLOUR_BANDS):
            slopes[band] = responses[band] - means[band]
            wanted_db += slopes[band] * sliders_db[band]
        for row in range(COLOUR_BANDS):
            equations.sums[row] += share * slopes[row] * wanted_db
            for column in range(row, COLOUR_BANDS):
                equations.products[row, column - row] += share * slopes[row] * slopes[column]
    for band in range(COLOUR_BANDS):
        equations.level_slopes[band] += weight * means[band]
    equations.weight += weight


@kernel
def _limit(workspace: FeatureWorkspace, sliders_db: Floats, furthest_rms_db: float) -> None:
    power = peak_db = 0.0
    for band in range(COLOUR_BANDS):
        sliders_db[band] = clamp(sliders_db[band], -FURTHEST_DB, FURTHEST_DB)
    for centre_hz in COLOUR_BANDS_HZ:
        curve_db = colour_gain_db(workspace, sliders_db, float(centre_hz))
        power, peak_db = power + curve_db**2 / COLOUR_BANDS, max(peak_db, abs(curve_db))
    excess = max(math.sqrt(power) / furthest_rms_db, peak_db / FURTHEST_DB, 1.0)
    for band in range(COLOUR_BANDS):
        sliders_db[band] /= excess


@entry_point(nogil=True)
def solve_colour(
    equations: ColourEquations,
    colour_workspace: ColourWorkspace,
    workspace: FeatureWorkspace,
    centre_db: Floats,
    prior: ColourPrior,
    sliders_db: Floats,
) -> None:
    """Solve for sliders near a centre, and within bounds."""
    level_cost = prior.level_cost / (equations.weight + _PRIOR_FRAMES)
    for row in range(COLOUR_BANDS):
        sliders_db[row] = equations.sums[row]
        for column in range(COLOUR_BANDS):
            colour_workspace.band[row, column] = equations.products[row, column]
            product = equations.products[min(row, column), abs(row - column)]
            sliders_db[row] -= product * centre_db[column]
        for column in range(row, COLOUR_BANDS):
            product = equations.level_slopes[row] * equations.level_slopes[column]
            colour_workspace.band[row, column - row] += level_cost * product
        colour_workspace.band[row, 0] += (
            prior.cost * equations.weight + _PRIOR_FRAMES
        ) / COLOUR_BANDS
    solve_banded(colour_workspace.band, sliders_db, COLOUR_BANDS, COLOUR_BANDS - 1)
    _limit(workspace, sliders_db, prior.reach_db)
    for band in range(COLOUR_BANDS):
        sliders_db[band] += centre_db[band]
    _limit(workspace, sliders_db, FURTHEST_RMS_DB)
