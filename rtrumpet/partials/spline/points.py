"""From finished splines to the points of tracks."""

import math
from typing import NamedTuple

from rtrumpet.native.compiler import Floats, Record, Samples, entry_point, kernel
from rtrumpet.partials.spline.basis import Cubic, Grid, curvature_at, slope_at, value_at
from rtrumpet.partials.spline.extension import Partials
from rtrumpet.partials.spline.partial import TURN, Partial, cos_sin, segment_cubic
from rtrumpet.partials.tracks import Tracks

PRE_ECHO_SEGMENTS = 6
_MOST_LINES = 8  # to a segment
MOST_SEGMENT_POINTS = 3 * _MOST_LINES + 2
_LINE_TOLERANCE = 0.002  # of the strongest partial: how far a line may stray from the amplitude
_EDGE_SAMPLES = 0.5  # the fade where a spline is cut off


class Sampler(Record):
    rate_hz: float
    start_sample: int  # of the sound, within its margins
    stop_sample: int
    pre_echo_crossings: int
    point_count: int
    track_count: int


class PointBuffer(NamedTuple):
    sampler: Sampler
    points: Tracks
    levels: Floats  # of the strongest partial in each segment


class _Segment(NamedTuple):
    """One segment of one partial."""

    amplitude: Cubic
    phase: Cubic
    start_sample: int
    span: int
    track: int


@kernel
def _onset_sample(grid: Grid, partial: Partial, residual: Samples, crossings: int) -> int:
    """Pre-echo removal: the start, or the early zero of A, from which the error is least."""
    onset = grid.knots[partial.first_knot]
    previous = loss = least = 0.0
    last_knot = min(partial.first_knot + PRE_ECHO_SEGMENTS, partial.last_knot)
    for segment in range(partial.first_knot, last_knot):
        amplitude = segment_cubic(grid, partial.amplitudes, segment)
        phase = segment_cubic(grid, partial.phases_rad, segment)
        start, stop = grid.knots[segment], grid.knots[segment + 1]
        for sample in range(start, stop):
            u = (sample - start) / (stop - start)
            height = value_at(amplitude, u)
            if height * previous < 0 and crossings > 0:
                crossings -= 1
                if loss < least:
                    onset, least = sample, loss
            value, previous = height * cos_sin(value_at(phase, u))[0], height
            loss += value * (value + 2 * residual[sample])
    return int(onset)


@entry_point(nogil=True)
def _add_point(
    buffer: PointBuffer, part: _Segment, u: float, amplitude: float, sign: float
) -> None:
    sampler = buffer.sampler
    point = buffer.points[sampler.point_count]
    sampler.point_count += 1
    sample = part.start_sample - sampler.start_sample + u * part.span
    cycles = slope_at(part.phase, u) / part.span / TURN
    phase_rad = value_at(part.phase, u) + (math.pi if sign < 0 else 0.0)
    point["time_s"], point["track"] = max(sample, 0.0) / sampler.rate_hz, part.track
    point["frequency_hz"], point["amplitude"] = max(cycles, 0.0) * sampler.rate_hz, abs(amplitude)
    point["phase_rad"] = (phase_rad + math.pi) % TURN - math.pi


@kernel
def _sample_segment(grid: Grid, partial: Partial, segment: int, buffer: PointBuffer) -> None:
    sampler = buffer.sampler
    start, span = grid.knots[segment], grid.knots[segment + 1] - grid.knots[segment]
    begin = max((partial.onset_sample - start) / span, 0.0)
    end = min((sampler.stop_sample - _EDGE_SAMPLES - start) / span, 1.0)
    if begin >= end:
        return
    is_first, is_last = partial.track < 0, segment == partial.last_knot - 1
    if is_first:
        partial.track = sampler.track_count
        sampler.track_count += 1
    amplitude = segment_cubic(grid, partial.amplitudes, segment)
    phase = segment_cubic(grid, partial.phases_rad, segment)
    part = _Segment(amplitude, phase, start, span, partial.track)

    # The synthesiser's cubic is the phase itself, so only the amplitude needs inner points.
    bend = max(abs(curvature_at(amplitude, 0.0)), abs(curvature_at(amplitude, 1.0)))
    wanted = math.sqrt(bend / (8 * _LINE_TOLERANCE * buffer.levels[segment]))
    lines = int(wanted) + 1 if wanted < _MOST_LINES else _MOST_LINES
    step, edge = (end - begin) / lines, _EDGE_SAMPLES / span
    before = value_at(amplitude, begin)
    if is_first and before == 0:
        _add_point(buffer, part, begin, 0.0, value_at(amplitude, begin + step))
    elif is_first:
        _add_point(buffer, part, begin - edge, 0.0, before)
        _add_point(buffer, part, begin, before, before)
    for line in range(1, lines + 1):
        u = end - (lines - line) * step
        after = 0.0 if is_last and end == 1 and line == lines else value_at(amplitude, u)
        if before * after < 0:  # the phase turns by pi between two silent points
            share = min(max(after / (after - before), 0.02), 0.98)
            _add_point(buffer, part, u - step * (share + 0.01), 0.0, before)
            _add_point(buffer, part, u - step * (share - 0.01), 0.0, after)
        _add_point(buffer, part, u, after, after if after else before)
        before = after
    if end < 1:
        _add_point(buffer, part, end + edge, 0.0, before)


@entry_point(nogil=True)
def sample_partials(
    grid: Grid, partials: Partials, to_knot: int, residual: Samples, buffer: PointBuffer
) -> None:
    """Turn these partials into points, as far as this knot."""
    for partial in partials:
        for segment in range(partial.sampled_to_knot, min(to_knot, partial.last_knot)):
            if segment == partial.first_knot:
                onset = _onset_sample(grid, partial, residual, buffer.sampler.pre_echo_crossings)
                partial.onset_sample = max(onset, buffer.sampler.start_sample + _EDGE_SAMPLES)
            _sample_segment(grid, partial, segment, buffer)
            partial.sampled_to_knot = segment + 1
