"""The compiled passes over a passage that `passage.py` repeats."""

from typing import Any

from rtrumpet.dsp.curves import approach
from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.estimation.lookup.conditional import (
    SLIDE_SEMITONES_S,
    TubeSetting,
    effort_for_level,
    level_at,
    set_controls,
)
from rtrumpet.estimation.lookup.data_set import DataSet
from rtrumpet.estimation.lookup.index import Lookup, estimate_effort, look_up_frame
from rtrumpet.estimation.refinement.colour_fit import (
    ColourPrior,
    add_colour_frame,
    compare_harmonics,
    solve_colour,
)
from rtrumpet.native.compiler import Floats, entry_point


@entry_point(nogil=True)
def look_up_all(lookup: Lookup, timbres: Any, pitches: Floats, found: Floats) -> None:
    """Fill `found` with the nearest entry and its distance, for each frame."""
    for frame in range(len(timbres)):
        entry, distance_db = look_up_frame(lookup, timbres[frame], pitches[frame])
        found[frame, 0], found[frame, 1] = entry, distance_db


@entry_point(nogil=True)
def estimate_levels(
    lookup: Lookup,
    timbres: Any,
    plan: Any,
    bends_semitones: Floats,
    likely_efforts: Floats,
    timbre_distance_db: float,
    levels_db: Floats,
) -> None:
    """Fill in the model's level at the effort that each timbre suggests."""
    for frame in range(len(timbres)):
        effort = estimate_effort(
            lookup,
            timbres[frame],
            float(plan[frame].input_pitch),
            bends_semitones[frame],
            likely_efforts[frame],
            timbre_distance_db,
        )
        levels_db[frame] = level_at(lookup.data_set, plan[frame].row, effort)


@entry_point(nogil=True)
def find_efforts(data: DataSet, plan: Any, levels_db: Floats, efforts: Floats) -> None:
    """Fill in the effort that gives each level."""
    for frame in range(len(plan)):
        efforts[frame] = effort_for_level(data, plan[frame].row, levels_db[frame])


@entry_point(nogil=True)
def set_all_controls(
    data: DataSet,
    tube_setting: TubeSetting,
    plan: Any,
    slides_semitones: Floats,
    pitches: Floats,
    efforts: Floats,
    steps: Any,
    expected_db: Floats,
) -> None:
    """Set the bodies of the frames that sound."""
    for frame in range(len(plan)):
        planned = plan[frame]
        if planned.is_sounding:
            is_free = planned.is_jump or frame == 0
            stride = 12.0 if is_free else SLIDE_SEMITONES_S * FRAME_S
            tube_setting.row = planned.row
            tube_setting.slide_semitones = approach(
                tube_setting.slide_semitones, slides_semitones[frame], stride
            )
            expected_db[frame] = set_controls(
                data, tube_setting, pitches[frame], efforts[frame], steps[frame].body
            )


@entry_point(nogil=True)
def compare_all(
    wanted: Any, played: Any, top_hz: float, missing_db: Floats, shares: Floats
) -> None:
    for n in range(len(played)):
        if played[n].count and wanted[n].count:
            compare_harmonics(wanted[n], played[n], top_hz, missing_db[n], shares[n])


@entry_point(nogil=True)
def add_colour_frames(
    lookup: Lookup,
    played: Any,
    missing_db: Floats,
    shares: Floats,
    sliders_db: Floats,
    weights: Floats,
    equations: Any,
) -> None:
    workspace, colour_workspace = lookup.workspace, lookup.colour_workspace
    for n in range(len(played)):
        add_colour_frame(
            equations[n],
            colour_workspace,
            workspace,
            played[n],
            missing_db[n],
            shares[n],
            sliders_db[n],
            weights[n],
        )


@entry_point(nogil=True)
def solve_colours(
    lookup: Lookup, equations: Any, centres_db: Floats, prior: ColourPrior, sliders_db: Floats
) -> None:
    for n in range(len(equations)):
        solve_colour(
            equations[n],
            lookup.colour_workspace,
            lookup.workspace,
            centres_db[n],
            prior,
            sliders_db[n],
        )
