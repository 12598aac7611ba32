"""What the data set says of a passage, before the model has played it."""

from typing import Any

import numpy as np

from rtrumpet.estimation.hearing.frames import FRAMES_PER_TIMBRE
from rtrumpet.estimation.lookup.index import Lookup, entry_effort, least_gain_db, set_entry_controls
from rtrumpet.estimation.refinement import passes
from rtrumpet.estimation.refinement.target import Target
from rtrumpet.native.compiler import Floats


def _look_up(lookup: Lookup, target: Target, is_chosen: Any, pitches: Floats) -> Floats:
    found = np.empty((np.count_nonzero(is_chosen), 2))
    passes.look_up_all(lookup, target.timbres_at(is_chosen), pitches[is_chosen], found)
    return found


def set_nearest_entries(lookup: Lookup, target: Target, steps: Any, expected_db: Floats) -> None:
    is_chosen = steps.is_sounding & (np.arange(len(steps)) % FRAMES_PER_TIMBRE == 0)
    entries = _look_up(lookup, target, is_chosen, steps.pitch)[:, 0].astype(int)
    nearest = (np.cumsum(is_chosen) - is_chosen).clip(max=len(entries) - 1)
    for frame in np.flatnonzero(steps.is_sounding) if len(entries) else ():
        steps.effort[frame] = entry_effort(entry := entries[nearest[frame]])
        expected_db[frame] = set_entry_controls(lookup.data_set, entry, steps[frame].body)
    steps.is_jump[1:] |= np.diff(steps.body.tube_length_m) != 0


def fixed_gain_db(lookup: Lookup, target: Target, plan: Any, steps: Any, loud_db: float) -> Floats:
    """The recording's level above the model's, at the efforts that its timbres suggest."""
    is_chosen = target.has_timbre & plan.is_settled
    least_db = least_gain_db(lookup.data_set, loud_db)
    if not is_chosen.any():
        return np.array([least_db])
    distance_db = float(np.median(_look_up(lookup, target, is_chosen, target.pitches)[:, 1]))
    bends = steps.pitch - lookup.data_set.lowest_note - plan.row - plan.slide_semitones
    levels_db = np.empty(np.count_nonzero(is_chosen))
    passes.estimate_levels(
        lookup,
        target.timbres_at(is_chosen),
        plan[is_chosen],
        bends[is_chosen],
        steps.breath[is_chosen],
        distance_db,
        levels_db,
    )
    return np.array([max(np.median(target.levels_db[is_chosen] - levels_db), least_db)])
