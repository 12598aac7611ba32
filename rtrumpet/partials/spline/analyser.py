"""Partials whose amplitude and phase are splines fitted to the waveform (Röbel 2006).

The model grows a segment at a time. Its amplitudes fade out over the newest three, so the sound
is let in under the same fade: a fit to the unfaded sound would ring far back from the end.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rtrumpet.errors import RtrumpetError
from rtrumpet.native.compiler import Samples
from rtrumpet.partials.rough_pitch import HOP_S, RoughPitch
from rtrumpet.partials.spline.basis import (
    MARGIN_SEGMENTS,
    ORDER,
    Grid,
    basis_window,
    new_grid,
    place_knots,
)
from rtrumpet.partials.spline.birth import FAINTEST, add_new_partials
from rtrumpet.partials.spline.dc_removal import remove_dc
from rtrumpet.partials.spline.extension import (
    NEWBORN_SEGMENTS,
    SplineModel,
    extend,
)
from rtrumpet.partials.spline.fit import Fit
from rtrumpet.partials.spline.partial import RING_SIZE, Partial
from rtrumpet.partials.spline.points import (
    MOST_SEGMENT_POINTS,
    PRE_ECHO_SEGMENTS,
    PointBuffer,
    Sampler,
    sample_partials,
)
from rtrumpet.partials.tracks import POINT, ProgressCallback, Tracks, no_progress, sorted_by_time

_SILENCE = 1e-5  # of the sound's peak
_BATCH_SEGMENTS = 64
_LONGEST_WINDOW_SEGMENTS = RING_SIZE - PRE_ECHO_SEGMENTS - ORDER - 1


class Settings(NamedTuple):
    slope_weight: float = 0.07  # lambda_2
    curvature_weight: float = 0.2  # lambda_3
    window_segments: int = 10  # K
    validity_limit: float = 0.03
    pre_echo_crossings: int = ORDER - 1


_USUAL = Settings()


def _new_model(grid: Grid, sound: Samples, most_partials: int, settings: Settings) -> SplineModel:
    fit = Fit.zeroed()
    fit.objective.slope_weight = settings.slope_weight
    fit.objective.curvature_weight = settings.curvature_weight
    fit.window_segments, fit.validity_limit = settings.window_segments, settings.validity_limit
    slots = min(most_partials, np.diff(grid.knots).max())  # twice as many as can be resolved
    start = grid.knots[MARGIN_SEGMENTS]
    residual = np.pad(sound, (start, grid.knots[-1] - start - len(sound)))
    remove_dc(grid, residual)
    return SplineModel(
        grid, residual, np.zeros(slots, Partial.dtype), np.zeros(1, Partial.dtype), fit
    )


def _new_point_buffer(
    model: SplineModel, rate_hz: int, samples: int, settings: Settings
) -> PointBuffer:
    sampler = Sampler.zeroed()
    sampler.rate_hz, sampler.pre_echo_crossings = rate_hz, settings.pre_echo_crossings
    sampler.start_sample = model.grid.knots[MARGIN_SEGMENTS]
    sampler.stop_sample = sampler.start_sample + samples
    capacity = len(model.partials) * (_BATCH_SEGMENTS + RING_SIZE) * MOST_SEGMENT_POINTS
    return PointBuffer(sampler, np.empty(capacity, POINT), np.zeros(len(model.grid.knots)))


def _fade_in(grid: Grid, sound: Samples) -> Iterator[int]:
    """Fade the sound in where it lies, a basis function at a time, and yield the knot reached."""
    knots = grid.knots
    unfaded = np.zeros(knots[MARGIN_SEGMENTS - 1], np.float32)
    for knot in range(MARGIN_SEGMENTS, len(knots) - ORDER):
        start, newest = knots[knot - ORDER], slice(knots[knot - 1], knots[knot])
        unfaded = np.concatenate([unfaded[start - newest.start :], sound[newest]])
        sound[newest] = 0
        sound[start : newest.stop] += basis_window(grid, knot - ORDER) * unfaded
        yield knot


def _advance(
    model: SplineModel, knot: int, silence: float, is_pitched: bool, buffer: PointBuffer
) -> None:
    living = np.flatnonzero(model.partials["is_alive"])
    strengths = model.partials["strength"][living]
    faintest = max(silence, float(strengths.max(initial=0)) * FAINTEST)
    extend(model, living[np.argsort(-strengths)], faintest)
    add_new_partials(model, knot, faintest, is_pitched, buffer)
    levels = buffer.levels[knot - NEWBORN_SEGMENTS : knot]
    level = model.partials["strength"].max(initial=0, where=model.partials["is_alive"])
    np.maximum(levels, level, out=levels)


def _take_points(buffer: PointBuffer, before_s: float) -> Tracks:
    """Remove and return the points before this time, in order. The others stay in the buffer."""
    points = sorted_by_time([buffer.points[: buffer.sampler.point_count]])
    taken, left = np.split(points, [np.searchsorted(points["time_s"], before_s)])
    buffer.points[: len(left)], buffer.sampler.point_count = left, len(left)
    return taken


def analyse(
    sound: Samples,
    rate_hz: int,
    rough_pitch: RoughPitch,
    most_partials: int,
    report: ProgressCallback = no_progress,
    settings: Settings = _USUAL,
) -> Tracks:
    """Find the tracks. What lies below half the rough pitch counts as DC, and is left out."""
    if not NEWBORN_SEGMENTS <= settings.window_segments <= _LONGEST_WINDOW_SEGMENTS:
        raise RtrumpetError(
            f"cannot fit over {settings.window_segments} segments; "
            f"give {NEWBORN_SEGMENTS} to {_LONGEST_WINDOW_SEGMENTS}"
        )
    if len(sound) == 0 or most_partials < 1:
        return sorted_by_time([])
    grid = new_grid(place_knots(rough_pitch, rate_hz, len(sound)))
    model = _new_model(grid, sound, most_partials, settings)
    buffer = _new_point_buffer(model, rate_hz, len(sound), settings)
    silence = _SILENCE * float(max(sound.max(), -sound.min()))
    times_s = np.clip(grid.knots - buffer.sampler.start_sample, 0, len(sound)) / rate_hz
    is_pitched = rough_pitch.is_clear.take(np.rint(times_s / HOP_S).astype(int), mode="clip")
    points = bytearray()  # it grows in place, so a long result is never held twice
    for knot in _fade_in(grid, model.residual):
        _advance(model, knot, silence, is_pitched[knot - ORDER], buffer)
        settled = knot - settings.window_segments - PRE_ECHO_SEGMENTS
        sample_partials(grid, model.partials, settled, model.residual, buffer)
        if knot % _BATCH_SEGMENTS == 0:
            points += _take_points(buffer, times_s[settled - 1]).tobytes()
            report(float(times_s[knot]))
    sample_partials(grid, model.partials, len(grid.knots), model.residual, buffer)
    points += _take_points(buffer, np.inf).tobytes()
    report(len(sound) / rate_hz)
    return np.frombuffer(points, POINT)
