"""The compiled passes over a passage that `passage.py` repeats."""

from typing import Any

from rtrumpet.dsp.curves import approach
from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.estimation.lookup.conditional import SLIDE_SEMITONES_S, TubeSetting, set_controls
from rtrumpet.estimation.lookup.data_set import DataSet
from rtrumpet.estimation.lookup.index import Lookup, estimate_effort, look_up_frame
from rtrumpet.estimation.refinement.colour_fit import add_colour_frame, solve_colour
from rtrumpet.native.compiler import Floats, entry_point

_COLOUR_PRIOR_WEIGHT = 0.02


@entry_point(nogil=True)
def look_up_all(lookup: Lookup, timbres: Any, pitches: Floats, found: Floats) -> None:
    """Fill `found` with the nearest entry and its distance, for each frame."""
    for frame in range(len(timbres)):
        entry, distance_db = look_up_frame(lookup, timbres[frame], pitches[frame])
        found[frame, 0], found[frame, 1] = entry, distance_db


@entry_point(nogil=True)
def estimate_efforts(
    lookup: Lookup,
    timbres: Any,
    pitches: Floats,
    bends_semitones: Floats,
    sliders_db: Floats,
    timbre_distance_db: float,
    efforts: Floats,
) -> None:
    """Turn the efforts that the level suggests into those that the timbre allows."""
    for frame in range(len(timbres)):
        efforts[frame] = estimate_effort(
            lookup,
            timbres[frame],
            pitches[frame],
            bends_semitones[frame],
            sliders_db[frame],
            efforts[frame],
            timbre_distance_db,
        )


@entry_point(nogil=True)
def set_all_controls(
    data: DataSet,
    tube_setting: TubeSetting,
    plan: Any,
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
                tube_setting.slide_semitones, float(planned.slide_semitones), stride
            )
            expected_db[frame] = set_controls(
                data, tube_setting, pitches[frame], efforts[frame], steps[frame].body
            )


@entry_point(nogil=True)
def add_colour_frames(
    lookup: Lookup,
    input_peaks: Any,
    synth_peaks: Any,
    sliders_db: Floats,
    top_hz: float,
    weights: Floats,
    equations: Any,
) -> None:
    workspace, colour_workspace = lookup.workspace, lookup.colour_workspace
    for n in range(len(input_peaks)):
        if weights[n] > 0:
            add_colour_frame(
                equations[n],
                colour_workspace,
                workspace,
                input_peaks[n],
                synth_peaks[n],
                sliders_db[n],
                top_hz,
                weights[n],
            )


@entry_point(nogil=True)
def solve_colours(lookup: Lookup, equations: Any, sliders_db: Floats) -> None:
    for n in range(len(equations)):
        solve_colour(
            equations[n],
            lookup.colour_workspace,
            lookup.workspace,
            _COLOUR_PRIOR_WEIGHT,
            sliders_db[n],
        )
