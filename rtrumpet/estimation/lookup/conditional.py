"""Pressure and lips for a frame, given its tube (D'haes 2004, sections 5.5 to 5.7).

The pitch is exact, and the timbre is the best that this pitch allows.
"""

import math

from rtrumpet.dsp.curves import clamp, look_up, mix, parabola_minimum
from rtrumpet.estimation.hearing.features import POINT_SIZE
from rtrumpet.estimation.lookup.data_set import LIPPINGS, PRESSURES, UNLIPPED, DataSet, pressure_pa
from rtrumpet.model.gesture import (
    LIP_FREQUENCY_RANGE_HZ,
    MOUTH_PRESSURE_RANGE_PA,
    TUBE_LENGTH_RANGE_M,
    Body,
)
from rtrumpet.model.radiation import EFFORTS
from rtrumpet.native.compiler import Floats, Record, entry_point, kernel
from rtrumpet.tuning.calibration import UNBENT, bend_column

SLIDE_SEMITONES_S = 6.0  # how fast the tube returns to its place after a glide
# A note fades in and out below the softest pressure, and an accent may pass the loudest.
EFFORT_RANGE = (-0.8, 1.15)
_DB_PER_NEPER = 20 / math.log(10)


class TubeSetting(Record):
    """A fingering, and how far the tube is tuned away from it."""

    row: int
    slide_semitones: float


@entry_point(nogil=False)
def nearest_row(data: DataSet, pitch: float) -> int:
    return int(clamp(pitch - data.lowest_note + 0.5, 0.0, data.calibration.notes - 1.0))


@kernel
def _bend_at(data: DataSet, row: int, lipping: float, effort: float) -> float:
    return look_up(data.bends_semitones[row], lipping, effort * (PRESSURES - 1))


@entry_point(nogil=False)
def lip_reach(data: DataSet, row: int, effort: float) -> tuple[float, float]:
    """How far down and up the lips alone can take the note, in semitones."""
    return _bend_at(data, row, 0.0, effort), _bend_at(data, row, LIPPINGS - 1.0, effort)


@kernel
def _cost(
    timbres: Floats, column: int, point: Floats, likely_effort: float, prior_weight: float
) -> float:
    cost = prior_weight * (column / (PRESSURES - 1) - likely_effort) ** 2
    for axis in range(POINT_SIZE):
        cost += (timbres[column, axis] - point[axis]) ** 2
    return cost


@kernel
def _best_effort(
    timbres: Floats, point: Floats, likely_effort: float, prior_weight: float
) -> float:
    """The bottom of a parabola through the three least distances of a crescendo (eq. 5.17)."""
    best, least = 0, _cost(timbres, 0, point, likely_effort, prior_weight)
    for column in range(1, PRESSURES):
        cost = _cost(timbres, column, point, likely_effort, prior_weight)
        if cost < least:
            best, least = column, cost
    centre = min(max(best, 1), PRESSURES - 2)
    left = _cost(timbres, centre - 1, point, likely_effort, prior_weight)
    middle = _cost(timbres, centre, point, likely_effort, prior_weight)
    right = _cost(timbres, centre + 1, point, likely_effort, prior_weight)
    if not left - 2 * middle + right > 0:  # it opens downwards
        return best / (PRESSURES - 1)
    offset, _ = parabola_minimum(left, middle, right)
    return clamp((centre + offset) / (PRESSURES - 1), 0.0, 1.0)


@entry_point(nogil=True)
def conditional_effort(
    data: DataSet,
    row: int,
    bend_semitones: float,
    point: Floats,
    likely_effort: float,
    prior_weight: float,
) -> float:
    """The effort whose timbre is nearest to the point, at this bend (eq. 5.11 to 5.13).

    An effort that is 1 away from the likely one costs `prior_weight` squared decibels.
    """
    last_effort = last_bend = 0.0
    for lipping in range(LIPPINGS):
        effort = _best_effort(data.points[row, lipping], point, likely_effort, prior_weight)
        bend = _bend_at(data, row, float(lipping), effort)
        if bend >= bend_semitones:
            share = (bend_semitones - last_bend) / (bend - last_bend) if lipping else 1.0
            return mix(last_effort, effort, share)
        last_effort, last_bend = effort, bend
    return last_effort


@kernel
def _lipping_for(data: DataSet, row: int, bend_semitones: float, effort: float) -> float:
    below = _bend_at(data, row, 0.0, effort)
    for lipping in range(1, LIPPINGS):
        above = _bend_at(data, row, float(lipping), effort)
        if above >= bend_semitones:
            return lipping - 1 + clamp((bend_semitones - below) / (above - below), 0.0, 1.0)
        below = above
    return LIPPINGS - 1.0


@entry_point(nogil=True)
def set_controls(
    data: DataSet, tube_setting: TubeSetting, pitch: float, effort: float, body: Body
) -> float:
    """Set pressure, lips and tube, and return the level that they will give.

    The tube moves only as far as the lips cannot reach, and then stays there.
    """
    row, calibration = tube_setting.row, data.calibration
    lowest, highest = lip_reach(data, row, effort)
    wanted = pitch - data.lowest_note - row
    tube_setting.slide_semitones = slide = clamp(
        tube_setting.slide_semitones, wanted - highest, wanted - lowest
    )
    lipping, column = _lipping_for(data, row, wanted - slide, effort), effort * (PRESSURES - 1)

    # Lips and tube scale together (eq. 5.19), with a small correction from the calibration.
    calibrated_hz = calibration.lip_frequencies_hz[row]
    effort_column = effort * (EFFORTS - 1)
    correction = look_up(
        calibrated_hz, bend_column(calibration.reaches_semitones[row], slide), effort_column
    ) / look_up(calibrated_hz, float(UNBENT), effort_column)
    scale = 2.0 ** (slide / 12)
    lip_hz = look_up(data.lip_frequencies_hz[row], lipping, column) * scale * correction
    body.lip_frequency_hz = clamp(lip_hz, *LIP_FREQUENCY_RANGE_HZ)
    body.tube_length_m = clamp(calibration.tube_lengths_m[row] / scale, *TUBE_LENGTH_RANGE_M)
    body.mouth_pressure_pa = clamp(pressure_pa(data, effort), *MOUTH_PRESSURE_RANGE_PA)
    beyond_nepers = (effort - clamp(effort, 0.0, 1.0)) * data.pressure_range_nepers
    return look_up(data.levels_db[row], lipping, column) + _DB_PER_NEPER * beyond_nepers


@kernel
def level_at(data: DataSet, row: int, effort: float) -> float:
    """The level of the unbent note, for an effort from 0 to 1."""
    return look_up(data.levels_db[row], float(UNLIPPED), effort * (PRESSURES - 1))


@kernel
def effort_for_level(data: DataSet, row: int, level_db: float) -> float:
    """The effort at which the unbent note has this level. Past the table, it goes with pressure."""
    levels_db, column = data.levels_db[row, UNLIPPED], 0
    within_db = clamp(level_db, levels_db[0], levels_db[PRESSURES - 1])
    while column < PRESSURES - 2 and levels_db[column + 1] < within_db:
        column += 1
    share = (within_db - levels_db[column]) / (levels_db[column + 1] - levels_db[column])
    beyond = (level_db - within_db) / (_DB_PER_NEPER * data.pressure_range_nepers)
    return clamp((column + clamp(share, 0.0, 1.0)) / (PRESSURES - 1) + beyond, *EFFORT_RANGE)
