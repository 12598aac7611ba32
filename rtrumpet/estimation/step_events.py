"""An estimator's steps become an engine's events."""

from typing import Annotated

from rtrumpet.dsp.ring import EVENT_FIELDS, Ring, push
from rtrumpet.estimation.hearing.note_detector import HOP_S
from rtrumpet.estimation.refinement.local_synth import Step
from rtrumpet.model.gesture import COLOUR_BANDS
from rtrumpet.native.compiler import Floats, Record, entry_point, kernel
from rtrumpet.player.controls import PART_STRIDE, Control, Mode

_FIRST_SLIDER = 6


class Cue(Record):
    events: Annotated[Floats, _FIRST_SLIDER + COLOUR_BANDS, EVENT_FIELDS]


@kernel
def _write(cue: Cue, row: int, frame: int, control: int, target: float, travel_s: float) -> None:
    cue.events[row, 0], cue.events[row, 1] = frame, control
    cue.events[row, 2], cue.events[row, 3] = target, travel_s


@entry_point(nogil=True)
def send_step(cue: Cue, ring: Ring, step: Step, part: int, frame: int) -> None:
    """It sets out at `frame`. Each step is whole, so the next one makes up for a full ring."""
    body, travel_s = step.body, 0.0 if step.is_jump else HOP_S
    _write(cue, 0, frame, Control.MODE.value, float(Mode.GESTURE.value), 0.0)
    _write(cue, 1, frame, Control.MOUTH_PRESSURE_PA.value, body.mouth_pressure_pa, travel_s)
    _write(cue, 2, frame, Control.LIP_FREQUENCY_HZ.value, body.lip_frequency_hz, travel_s)
    _write(cue, 3, frame, Control.TUBE_LENGTH_M.value, body.tube_length_m, travel_s)
    _write(cue, 4, frame, Control.TONGUE.value, body.tongue, travel_s)
    _write(cue, 5, frame, Control.GAIN_DB.value, body.gain_db, HOP_S)
    for band in range(COLOUR_BANDS):
        control = Control.COLOUR_DB.value + band
        _write(cue, _FIRST_SLIDER + band, frame, control, body.colour_db[band], HOP_S)
    for row in range(len(cue.events)):
        cue.events[row, 1] += PART_STRIDE * part
    push(ring, cue.events)
