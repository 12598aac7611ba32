"""The gestures of real attacks, and how a note draws its own from them.

Each row of `attacks.csv` is what breath and lips must add to the plain attack of
`player/attack.py` for the model to start as one recorded note did.
"""

import csv
import math
from pathlib import Path
from typing import Annotated

import numpy as np

from rtrumpet.dsp.curves import mix
from rtrumpet.dsp.noise import Noise, white_noise
from rtrumpet.native.compiler import Floats, Record, kernel, subroutine
from rtrumpet.parameters.table import PARAMETERS

TABLE_PATH = Path(__file__).with_name("attacks.csv")
POINTS = 100
# The table has values at these points, which lie closest where an attack changes fastest.
KNOTS = np.array([*range(1, 21, 2), *range(21, 51, 3), *range(51, POINTS - 1, 7)])
JOINED_S = 0.12  # After a shorter rest, a note is joined to the last, and the lips are still set.
SWELL, RIPPLE, BEND, LIPS = range(_CURVE_COUNT := 4)
_SHAPES = PARAMETERS["tube.shape"].choices
_TRUMPET_TUBE_M, _TRUMPET_STEP_S = 1.47, 0.002
_SLOW_POINTS = 8.0  # A Gaussian this wide parts the slow from the quick.
_SMOOTHING = np.exp(-0.5 * (np.subtract.outer(*[np.arange(POINTS)] * 2) / _SLOW_POINTS) ** 2)
_SMOOTHING *= np.minimum(np.linspace(0, 25, POINTS), np.linspace(9, 0, POINTS)).clip(
    max=1
) / _SMOOTHING.sum(axis=0)
_BEND_PER_LIPS = 0.5
# Examples are near within so many semitones, so much effort, and so much of being joined.
_NEAR = np.array([5.0, 0.35, 0.3])
_MOST_TURN = 0.5  # This many radians of a second example are mixed into the first.


class AttackGesture(Record):
    curves: Annotated[Floats, _CURVE_COUNT, POINTS]


def as_curves(gesture: Floats) -> Floats:
    """From the breath in nepers and the lips in cents, at each knot.

    The lips' slow part becomes a bend, which leaves the colour alone and cannot crack the note.
    """
    both = np.array(
        [np.interp(range(POINTS), [0, *KNOTS, POINTS - 1], [0, *x, 0]) for x in gesture]
    )
    (breath, lips), (swell, slow_lips) = both, both @ _SMOOTHING
    return np.array([swell, breath - swell, _BEND_PER_LIPS * slow_lips, lips - slow_lips])


_ROWS = list(csv.reader(TABLE_PATH.read_text("utf-8").splitlines()))[1:]
_OWNERS = np.array([_SHAPES.index(row[0]) for row in _ROWS])
_FIRSTS = np.searchsorted(_OWNERS, np.arange(len(_SHAPES) + 1))
_PLACES = np.array([row[1:4] for row in _ROWS], float)
_GESTURES = np.array([[x.split() for x in row[4:]] for row in _ROWS], float) / [[100], [1]]
# These steps are finer than the table's own, and let the web page's download compress well.
_STEPS = 2.0 ** np.array([[-8], [-8], [-2], [-2]])
_CURVES = np.array([np.rint(as_curves(x) / _STEPS) * _STEPS for x in _GESTURES], np.float32)
_MEANS = np.array([x.mean(axis=0) for x in np.split(_CURVES, _FIRSTS[1:-1])])


def step_s(open_tube_m: float) -> float:
    """From one point to the next. A longer tube takes longer to settle."""
    return float(_TRUMPET_STEP_S * (open_tube_m / _TRUMPET_TUBE_M) ** (2 / 3))


@subroutine
def _near_example(shape: int, place: tuple[float, float, float], noise: Noise) -> int:
    """Adding Gumbel's noise to each distance picks an example with a Gaussian's probability."""
    best, least = _FIRSTS[shape], math.inf
    for example in range(_FIRSTS[shape], _FIRSTS[shape + 1]):
        distance = math.log(-math.log(0.5 + 0.499 * white_noise(noise)))
        for axis, value in enumerate(place):
            distance += ((_PLACES[example, axis] - value) / _NEAR[axis]) ** 2 / 2
        if distance < least:
            best, least = example, distance
    return int(best)


@subroutine
def draw_gesture(
    gesture: AttackGesture,
    shape: int,
    place: tuple[float, float, float],
    variety: float,
    noise: Noise,
) -> None:
    """`place` is the semitones above the open tube's fundamental, the effort, and 1 if joined."""
    first, second = _near_example(shape, place, noise), _near_example(shape, place, noise)
    turn = _MOST_TURN * white_noise(noise)
    first_share, second_share = variety * math.cos(turn), variety * math.sin(turn)
    for curve in range(_CURVE_COUNT):
        for n in range(POINTS):
            mean = _MEANS[shape, curve, n]
            own = first_share * (_CURVES[first, curve, n] - mean)
            gesture.curves[curve, n] = (
                mean + own + second_share * (_CURVES[second, curve, n] - mean)
            )


@kernel
def gesture_at(gesture: AttackGesture, curve: int, place: float) -> float:
    """`place` counts points. After the last one, there is nothing left."""
    point = int(place)
    if point >= POINTS - 1:
        return 0.0
    return mix(gesture.curves[curve, point], gesture.curves[curve, point + 1], place - point)
