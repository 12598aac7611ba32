"""Smoothing along the frames of a passage."""

import itertools
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rtrumpet.estimation.hearing.frames import FRAMES_PER_TIMBRE
from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.native.compiler import Floats

TIMBRE_FRAMES, TIMBRE_S = slice(None, None, FRAMES_PER_TIMBRE), FRAMES_PER_TIMBRE * FRAME_S


def smoothed(values: Floats, deviation_s: float, step_s: float = FRAME_S) -> Floats:
    return np.asarray(gaussian_filter1d(values, deviation_s / step_s, axis=0, mode="nearest"))


def smoothed_within_notes(values: Floats, plan: Any, deviation_s: float) -> Floats:
    """For values at the timbre frames."""
    notes = np.cumsum(plan.is_jump | plan.is_attack)[TIMBRE_FRAMES]
    edges = [0, *(np.flatnonzero(np.diff(notes)) + 1), len(notes)]
    pieces = (values[start:stop] for start, stop in itertools.pairwise(edges))
    return np.concatenate([gaussian_filter1d(x, deviation_s / TIMBRE_S, axis=0) for x in pieces])


def at_every_frame(values: Floats, frames: int) -> Floats:
    """From columns of values at the timbre frames."""
    every = np.arange(frames)
    return np.column_stack([np.interp(every, every[TIMBRE_FRAMES], column) for column in values.T])


def gaps_interpolated(values: Floats, is_known: Any) -> Floats:
    """The values, with those that are not known interpolated linearly."""
    known = np.flatnonzero(is_known)
    if not len(known):
        return np.zeros(len(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))
