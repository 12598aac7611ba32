"""The compiled passes over a passage that `passage.py` repeats."""

from typing import Any

from rtrumpet.dsp.curves import approach
from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.estimation.lookup.conditional import SLIDE_SEMITONES_S, Grip, embody
from rtrumpet.estimation.lookup.data_set import DataSet
from rtrumpet.estimation.lookup.index import Lookup, estimate_effort, look_up_frame
from rtrumpet.estimation.refinement.colour_fit import best_colour, compare
from rtrumpet.native.compiler import Floats, entry_point

_COLOUR_DOUBT = 0.02


@entry_point(nogil=True)
def look_up_all(lookup: Lookup, timbres: Any, pitches: Floats, found: Floats) -> None:
    """For each frame, its entry and its distance."""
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
    strangeness_db: float,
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
            strangeness_db,
        )


@entry_point(nogil=True)
def embody_all(
    data: DataSet,
    grip: Grip,
    marks: Any,
    pitches: Floats,
    efforts: Floats,
    steps: Any,
    expected_db: Floats,
) -> None:
    """Set the bodies of the frames that sound."""
    for frame in range(len(marks)):
        mark = marks[frame]
        if mark.is_sounding:
            is_free = mark.is_jump or frame == 0
            stride = 12.0 if is_free else SLIDE_SEMITONES_S * FRAME_S
            grip.row = mark.row
            grip.slide_semitones = approach(
                grip.slide_semitones, float(mark.slide_semitones), stride
            )
            expected_db[frame] = embody(
                data, grip, pitches[frame], efforts[frame], steps[frame].body
            )


@entry_point(nogil=True)
def compare_all(
    lookup: Lookup,
    heard: Any,
    own: Any,
    sliders_db: Floats,
    top_hz: float,
    weights: Floats,
    evidence: Any,
) -> None:
    describer, palette = lookup.describer, lookup.palette
    for n in range(len(heard)):
        if weights[n] > 0:
            compare(
                evidence[n], palette, describer, heard[n], own[n], sliders_db[n], top_hz, weights[n]
            )


@entry_point(nogil=True)
def best_colours(lookup: Lookup, evidence: Any, sliders_db: Floats) -> None:
    for n in range(len(evidence)):
        best_colour(evidence[n], lookup.palette, lookup.describer, _COLOUR_DOUBT, sliders_db[n])
