"""What a player's body does to the instrument, and how often the model looks at it."""

from typing import Annotated, NamedTuple

from rtrumpet.errors import RtrumpetError
from rtrumpet.native.compiler import Floats, Record

# One rate for every output rate: the same pitch everywhere, and room above the audible band.
MODEL_RATE_HZ = 96_000
TICK_SAMPLES = 32
TICK_S = TICK_SAMPLES / MODEL_RATE_HZ
# From the bell on, nothing makes new frequencies, so half of that rate will do. A tick is a vector.
MIX_RATE_HZ, TICK_FRAMES = MODEL_RATE_HZ // 2, TICK_SAMPLES // 2

MOUTH_PRESSURE_RANGE_PA = (0.0, 30_000.0)
LIP_FREQUENCY_RANGE_HZ = (10.0, 4000.0)
TUBE_LENGTH_RANGE_M = (0.3, 14.5)
LIP_DAMPING_RANGE = (0.0001, 1.0)
TONGUE_RANGE = (0.0, 1.0)
GAIN_RANGE_DB = (-120.0, 60.0)
COLOUR_RANGE_DB = (-24.0, 24.0)
COLOUR_BANDS_HZ = (200, 450, 750, 1150, 1650, 2300, 3100, 4100, 5400, 7000)  # even in mels
COLOUR_BANDS = len(COLOUR_BANDS_HZ)
LONGEST_PERFORMANCE_S = 24 * 3600.0
MOST_PLAYERS = 16


class Gesture(NamedTuple):
    """One point of a performance. Every value moves in a straight line to the next point."""

    time_s: float
    mouth_pressure_pa: float
    lip_frequency_hz: float
    tube_length_m: float
    lip_damping: float | None = None  # None is the preset's
    tongue: float = 0.0
    gain_db: float = 0.0
    colour_db: tuple[float, ...] = ()  # an equaliser's slider for each band, or none


_RANGES = (
    (0.0, LONGEST_PERFORMANCE_S),
    MOUTH_PRESSURE_RANGE_PA,
    LIP_FREQUENCY_RANGE_HZ,
    TUBE_LENGTH_RANGE_M,
    LIP_DAMPING_RANGE,
    TONGUE_RANGE,
    GAIN_RANGE_DB,
)


def check_gesture(gesture: Gesture, previous_time_s: float) -> None:
    for name, value, (low, high) in zip(Gesture._fields, gesture[:-1], _RANGES, strict=False):
        if value is not None and not low <= value <= high:
            raise RtrumpetError(f"{name} is {value:g}; make it a number from {low:g} to {high:g}")
    low, high = COLOUR_RANGE_DB
    sliders_db = gesture.colour_db
    if len(sliders_db) not in (0, COLOUR_BANDS) or not all(low <= x <= high for x in sliders_db):
        raise RtrumpetError(
            f"colour_db is {sliders_db}; give {COLOUR_BANDS} numbers from {low:g} to {high:g}"
        )
    if gesture.time_s < previous_time_s:
        raise RtrumpetError(
            f"time goes back from {previous_time_s:g} to {gesture.time_s:g} s; sort by time"
        )


class Body(Record):
    """The gesture of this instant."""

    mouth_pressure_pa: float
    lip_frequency_hz: float
    slack_cents: float  # The lips lie this far under the note whose colour they keep.
    tube_length_m: float
    lip_damping: float  # 1 / 2Q
    tongue: float  # 0 is out of the way, 1 stops the air
    air_pa: float  # The flow that passes beside the buzz, times the tube's impedance.
    half_valve: float  # 0 to 1
    plunger: float  # 0 is away, 1 is closed
    hand: float  # in the bell: 0 is open, 1 is stopped
    mute: int  # counts MUTE_NAMES
    gain_db: float
    colour_db: Annotated[Floats, COLOUR_BANDS]
