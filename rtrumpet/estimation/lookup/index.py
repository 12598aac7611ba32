"""The data set with its search tree, and the effort that it gives for a frame."""

from typing import Annotated

from rtrumpet.dsp.curves import approach, clamp, mix
from rtrumpet.estimation.hearing.features import (
    POINT_SIZE,
    FeatureWorkspace,
    HarmonicLevels,
    envelope_point,
    new_feature_workspace,
)
from rtrumpet.estimation.lookup.conditional import conditional_effort, level_at, nearest_row
from rtrumpet.estimation.lookup.data_set import (
    LIPPINGS,
    PITCH_WEIGHT_DB,
    PRESSURES,
    DataSet,
    data_set_for,
    pressure_pa,
    search_points,
)
from rtrumpet.estimation.refinement.colour_fit import ColourWorkspace
from rtrumpet.model.gesture import COLOUR_BANDS, Body
from rtrumpet.model.radiation import NOTES, Voicing
from rtrumpet.native.compiler import Floats, Record, entry_point, fill, kernel
from rtrumpet.preset import Preset
from rtrumpet.search.nearest import Search, find_nearest, new_search
from rtrumpet.search.tree import Tree, build_tree, empty_tree
from rtrumpet.search.variants import DEFAULT_VARIANT
from rtrumpet.tuning.voicing import voicing_for

# Brightness tells the effort only of a sound that is like the model's. At this distance from the
# data set, the level has about as much say; not far beyond it, all of it.
_UNLIKE_DISTANCE_DB = 5.5
_ALIKE_DISTANCE_DB = 1.5
_UNLIKE_EFFORT_REACH = 0.3  # in effort; or a dark voice would always get a pianissimo
_BRIGHTNESS_RANGE_DB = 6.0
_USUAL_LOUD_EFFORT = 0.8
_EFFORT_RANGE_DB = 32.0
TREE_DEPTH = 9  # the fastest for these tables in scripts/benchmarks/search.py
_LARGEST_TREE = empty_tree(
    NOTES * LIPPINGS * PRESSURES, 1 + POINT_SIZE, TREE_DEPTH, DEFAULT_VARIANT
)


class Lookup(Record):
    """The data set, its search tree and the buffers for using them. Each thread needs its own."""

    data_set: DataSet
    voicing: Voicing  # The data set was played with it.
    tree: Annotated[Tree, _LARGEST_TREE]
    search: Annotated[Search, new_search(_LARGEST_TREE)]
    workspace: FeatureWorkspace
    colour_workspace: ColourWorkspace
    query: Annotated[Floats, 1 + POINT_SIZE]
    no_colour_db: Annotated[Floats, COLOUR_BANDS]


def new_lookup(preset: Preset) -> Lookup:
    lookup = Lookup.zeroed()
    lookup.data_set, lookup.workspace = data_set_for(preset), new_feature_workspace()
    lookup.voicing = voicing_for(preset, lookup.data_set.calibration)
    fill(lookup.tree, build_tree(search_points(lookup.data_set), TREE_DEPTH))
    return lookup


@entry_point(nogil=False)
def effort_by_level(level_db: float, loud_db: float) -> float:
    """The effort that a level suggests beside the loud notes, as the input gain is unknown."""
    return clamp(_USUAL_LOUD_EFFORT + (level_db - loud_db) / _EFFORT_RANGE_DB, 0.0, 1.0)


@entry_point(nogil=False)
def least_gain_db(data: DataSet, loud_db: float) -> float:
    """With any less, the player's loud notes would need more than the model can give."""
    return loud_db - level_at(data, data.calibration.notes - 1, 1.0)


@kernel
def look_up_frame(lookup: Lookup, peaks: HarmonicLevels, pitch: float) -> tuple[int, float]:
    """The index of the nearest entry, and its distance in decibels."""
    lowest, table = lookup.data_set.lowest_note, lookup.data_set.calibration
    lookup.query[0] = PITCH_WEIGHT_DB * clamp(pitch, lowest - 0.1, lowest + table.notes - 1.0)
    envelope_point(lookup.workspace, peaks, lookup.query[1:])
    find_nearest(lookup.tree, lookup.search, lookup.query)
    # A melody far below the usual range is not this instrument's, whatever its timbre.
    below_semitones = max(lowest + table.pedal_notes - 1 - pitch, 0.0)
    distance_db = float(lookup.search.squared_distances[0] ** 0.5) + below_semitones
    return int(lookup.search.indices[0]), distance_db


@entry_point(nogil=False)
def entry_effort(entry: int) -> float:
    return entry % PRESSURES / (PRESSURES - 1)


@entry_point(nogil=True)
def set_entry_controls(data: DataSet, entry: int, body: Body) -> float:
    """Set the controls that an entry was played with, and return its level."""
    row = entry // (LIPPINGS * PRESSURES)
    lipping = entry // PRESSURES % LIPPINGS
    column = entry % PRESSURES
    body.mouth_pressure_pa = pressure_pa(data, entry_effort(entry))
    body.lip_frequency_hz = data.lip_frequencies_hz[row, lipping, column]
    body.tube_length_m = data.calibration.tube_lengths_m[row]
    return float(data.levels_db[row, lipping, column])


@kernel
def estimate_effort(
    lookup: Lookup,
    peaks: HarmonicLevels,
    pitch: float,
    bend_semitones: float,
    likely_effort: float,
    timbre_distance_db: float,
) -> float:
    """The effort, from the brightness and from the one that the level suggests."""
    data, point = lookup.data_set, lookup.query[1:]
    envelope_point(lookup.workspace, peaks, point)
    unlikeness = clamp(timbre_distance_db / _ALIKE_DISTANCE_DB - 1, 0.0, 1.0)
    prior_weight = _BRIGHTNESS_RANGE_DB**2 * (timbre_distance_db / _UNLIKE_DISTANCE_DB) ** 8
    row = nearest_row(data, pitch)
    effort = conditional_effort(data, row, bend_semitones, point, likely_effort, prior_weight)
    reach = mix(1.0, _UNLIKE_EFFORT_REACH, unlikeness)
    return approach(likely_effort, effort, reach)
