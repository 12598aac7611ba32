"""What breath and pitch do around the joint between two notes, as `joints.csv` has it.

On each side of a joint, each of them is a sum of four decays away from it. The decays' sizes are a
weighted sum of the joint's terms. A player who cannot look ahead plays only the side after it.
"""

from pathlib import Path

import numpy as np

from rtrumpet.parameters.table import PARAMETERS

TABLE_PATH = Path(__file__).with_name("joints.csv")
DECAYS_S = np.array([0.008, 0.025, 0.1, 0.3])
AXES = {
    "shape": PARAMETERS["tube.shape"].choices,
    "curve": ("effort", "semitones"),
    "side": ("after", "before"),
    "term": ("slur", "tongue", "rest", "short", "leap"),
}
EFFORT, SEMITONES = AFTER, BEFORE = range(2)
SHORT_S = 0.25  # A longer note than this is not short at all.
_OPEN_REST_S = 0.55  # Beside a rest this long, a note is played as if it stood alone.
_WIDE_LEAP_SEMITONES = 4.0
# It is indexed by the axes and then by the decay.
SIZES = np.loadtxt(TABLE_PATH, delimiter=",", skiprows=1, usecols=range(-len(DECAYS_S), 0)).reshape(
    *map(len, AXES.values()), -1
)


def joint_terms(
    is_slurred: bool, rest_s: float, leap_semitones: float, note_s: float
) -> tuple[float, float, float, float, float]:
    """Each term of `AXES` is at most 1. `note_s` is the length of the note that is shaped."""
    rest, is_tongued = min(rest_s / _OPEN_REST_S, 1.0) ** 2, 1.0 - is_slurred
    short = max(1 - note_s / SHORT_S, 0.0)
    leap = min(max(leap_semitones / _WIDE_LEAP_SEMITONES, -1.0), 1.0)
    return 1 - is_tongued, is_tongued * (1 - rest), rest, is_tongued * short, leap * (1 - rest)
