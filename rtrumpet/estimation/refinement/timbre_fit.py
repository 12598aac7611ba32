"""Gauss-Newton steps on the harmonics of a passage: for the body, and for the colour."""

from typing import Any

import numpy as np

from rtrumpet.estimation.hearing.features import MOST_HARMONICS
from rtrumpet.estimation.lookup.index import Lookup
from rtrumpet.estimation.refinement import passes
from rtrumpet.estimation.refinement.colour_fit import FIXED, MOVING, ColourEquations, ColourPrior
from rtrumpet.estimation.refinement.smoothing import (
    TIMBRE_FRAMES,
    TIMBRE_S,
    at_every_frame,
    smoothed,
    smoothed_within_notes,
)
from rtrumpet.estimation.refinement.target import Target
from rtrumpet.model.gesture import COLOUR_BANDS
from rtrumpet.native.compiler import Floats

# The body changes its timbre at one pitch and level in two ways: by damping the lips, and by
# tuning the tube against them, in semitones. A probe is a typical step in each.
PROBES = np.array([0.03, -0.2])
_PROBE_COST_DB2 = 0.3  # what such a step has to gain
_LEAST_OFFSETS, _MOST_OFFSETS = (-0.017, -0.35), (0.09, 0.2)
_USUAL_DISTANCE_DB, _LEAST_DISTANCE_DB = 4.0, 2.0
# Standard deviations of the smoothing, in seconds.
_LIPS_S, _TUBE_S, _COLOUR_S, _JOINT_S = 0.02, 0.2, 0.05, 0.01
_FIELDS = ("weight", "products", "sums", "level_slopes")


class TimbreFit:
    """Each step starts from the harmonics that `compare` was given last."""

    def __init__(self, lookup: Lookup, target: Target, plan: Any, top_hz: float) -> None:
        self._lookup, self._target, self._plan, self._top_hz = lookup, target, plan, top_hz
        self._slopes_db: list[Floats] = []

    def _difference(self, wanted: Any, played: Any) -> tuple[Floats, Floats]:
        missing_db, shares = np.zeros((2, len(played), MOST_HARMONICS))
        passes.compare_all(wanted, played, self._top_hz, missing_db, shares)
        return missing_db, shares

    def add_probe(self, played: Any, probed: Any) -> None:
        """The harmonics without and with the next of the probes."""
        self._slopes_db.append(self._difference(probed, played)[0])

    def compare(self, played: Any, is_clear: Any) -> None:
        self._played = played
        self._missing_db, self._shares = self._difference(self._target.timbres, played)
        # A frame that fits badly counts for less, or a few rough ones would decide.
        distances_db = np.sqrt((self._shares * self._missing_db**2).sum(axis=1))
        trust = _USUAL_DISTANCE_DB / np.maximum(distances_db, _LEAST_DISTANCE_DB)
        self._weights = self._target.timbre_weights * is_clear[TIMBRE_FRAMES] * trust

    def body_offsets(self, offsets: Floats) -> Floats:
        """From those that were played: the damping and the tuning, for each frame."""
        slopes_db, plan = np.stack(self._slopes_db, axis=2), self._plan
        weighted = (self._weights[:, None] * self._shares)[..., None] * slopes_db
        products = np.einsum("fhi,fhj->fij", weighted, slopes_db)
        sums = np.einsum("fhi,fh->fi", weighted, self._missing_db)
        sums += np.einsum("fij,fj->fi", products, offsets[TIMBRE_FRAMES] / PROBES)
        products, sums = (smoothed_within_notes(x, plan, _LIPS_S) for x in (products, sums))
        steps = np.linalg.solve(products + _PROBE_COST_DB2 * np.eye(len(PROBES)), sums[..., None])
        found = (PROBES * steps[..., 0]).clip(_LEAST_OFFSETS, _MOST_OFFSETS)
        weights = self._weights + 1e-3
        found[:, 1] = smoothed_within_notes(weights * found[:, 1], plan, _TUBE_S)
        found[:, 1] /= smoothed_within_notes(weights, plan, _TUBE_S)
        return at_every_frame(smoothed(found, _JOINT_S, TIMBRE_S), len(plan))

    def _equations(self, sliders_db: Floats) -> Any:
        equations = ColourEquations.table(len(self._weights))
        passes.add_colour_frames(
            self._lookup,
            self._played,
            self._missing_db,
            self._shares,
            sliders_db[TIMBRE_FRAMES].copy(),
            self._weights,
            equations,
        )
        return equations

    def _solve(self, equations: Any, centres_db: Floats, prior: ColourPrior) -> Floats:
        found_db = np.empty_like(centres_db)
        passes.solve_colours(self._lookup, equations, centres_db, prior, found_db)
        return found_db

    def fixed_colour(self, sliders_db: Floats) -> tuple[Floats, float]:
        """From the sliders that were played: the best for all frames, and the frames' weight."""
        equations, total = self._equations(sliders_db), ColourEquations.table(1)
        for field in _FIELDS:
            total[field] = equations[field].sum(axis=0)
        return self._solve(total, np.zeros((1, COLOUR_BANDS)), FIXED)[0], float(total.weight[0])

    def moving_colour(self, sliders_db: Floats, fixed_db: Floats) -> Floats:
        """From the sliders that were played: each frame's own, whose mean is the fixed colour."""
        equations, centres_db = self._equations(sliders_db), fixed_db[TIMBRE_FRAMES].copy()
        for field in _FIELDS:
            equations[field] = smoothed_within_notes(equations[field], self._plan, _COLOUR_S)
        moves_db = self._solve(equations, centres_db, MOVING) - centres_db
        moves_db = at_every_frame(smoothed(moves_db, _JOINT_S, TIMBRE_S), len(fixed_db))
        return np.asarray(fixed_db + moves_db - moves_db[self._plan.is_sounding].mean(axis=0))
