"""An estimator's steps become an engine's events."""

from rtrumpet.dsp.ring import push, room, unpushed
from rtrumpet.engine.events import EventQueue
from rtrumpet.estimation.hearing.signal import HOP_S
from rtrumpet.estimation.refinement.local_synth import Step
from rtrumpet.model.gesture import COLOUR_BANDS
from rtrumpet.native.compiler import entry_point, subroutine
from rtrumpet.player.controls import Control, Mode

_FIRST_SLIDER = 6
_EVENTS = _FIRST_SLIDER + COLOUR_BANDS


@subroutine
def _write(queue: EventQueue, offset: int, control: int, value: float, travel_s: float) -> None:
    event = unpushed(queue, offset)
    event.target, event.value, event.travel_s = control, value, travel_s


@entry_point(nogil=True)
def send_step(queue: EventQueue, step: Step, part: int, time_s: float) -> None:
    """It sets out at `time_s`. Each step is whole, so the next one makes up for a full queue."""
    if room(queue) < _EVENTS:
        return
    body, travel_s = step.body, 0.0 if step.is_jump else HOP_S
    _write(queue, 0, Control.MODE, float(Mode.GESTURE.value), 0.0)
    _write(queue, 1, Control.MOUTH_PRESSURE_PA, body.mouth_pressure_pa, travel_s)
    _write(queue, 2, Control.LIP_FREQUENCY_HZ, body.lip_frequency_hz, travel_s)
    _write(queue, 3, Control.TUBE_LENGTH_M, body.tube_length_m, travel_s)
    _write(queue, 4, Control.TONGUE, body.tongue, travel_s)
    _write(queue, 5, Control.GAIN_DB, body.gain_db, HOP_S)
    for band in range(COLOUR_BANDS):
        control = Control.COLOUR_DB.value + band
        _write(queue, _FIRST_SLIDER + band, control, body.colour_db[band], HOP_S)
    for offset in range(_EVENTS):
        event = unpushed(queue, offset)
        event.time_s, event.part = time_s, part
    push(queue, _EVENTS)
