"""Python's side of an engine: MIDI and gestures become events in its ring."""

from collections import deque
from dataclasses import replace
from itertools import islice

import numpy as np

from rtrumpet.dsp.ring import EVENT_FIELDS, RING_CAPACITY, push
from rtrumpet.engine.engine import Engine, prepare_engine
from rtrumpet.engine.section import prepare_section
from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.interpreter import MidiInterpreter
from rtrumpet.model.gesture import COLOUR_BANDS, Gesture, check_gesture
from rtrumpet.model.preset import Preset
from rtrumpet.player.controls import PART_STRIDE, Control, Mode

_FLAT_DB = (0.0,) * COLOUR_BANDS


class EngineInput:
    """For one thread at a time, which may be another than the engine's.

    `least_parts` makes room for an estimator's harmony, whatever the preset says.
    """

    def __init__(
        self,
        engine: Engine,
        preset: Preset,
        mapping: ControllerMap,
        rate_hz: int,
        least_parts: int = 1,
    ) -> None:
        self._least_parts = int(least_parts)
        prepare_engine(engine, self._with_room(preset), rate_hz)
        self._ring, self._preset, self._rate_hz = engine.events, preset, rate_hz
        self._waiting: deque[tuple[int, int, float, float]] = deque()
        self._last_moves: dict[int, tuple[float, float]] = {}
        self._frame = 0
        self._last_gesture: Gesture | None = None
        self._engine, self._slot = engine, 0
        self._interpreter = MidiInterpreter(
            mapping, preset, self._open_tube_m(), self.move, self._parts
        )
        self._interpreter.take_charge()
        self.flush()

    def _with_room(self, preset: Preset) -> Preset:
        if preset.section.voices >= self._least_parts:
            return preset
        width = preset.section.width * (preset.section.unison > 1)
        return replace(
            preset, section=replace(preset.section, voices=self._least_parts, width=width)
        )

    @property
    def _parts(self) -> int:
        return max(self._preset.section.voices, self._least_parts)

    def _open_tube_m(self) -> float:
        player = self._engine.sections[self._slot].players[0]
        return float(player.performer.embouchure.calibration.open_tube_m)

    @property
    def is_changing(self) -> bool:
        return self._engine.current != self._slot or self._engine.fading_ticks > 0

    def prepare(self, preset: Preset) -> None:
        """The slow half of a change, for any one thread, and not while `is_changing`."""
        prepare_section(self._engine.sections[1 - self._slot], self._with_room(preset))

    def change(self, preset: Preset, mapping: ControllerMap) -> None:
        """Cross-fade to the preset that was prepared."""
        self._slot, self._preset = 1 - self._slot, preset
        self.move(Control.INSTRUMENT, self._slot, 0.0)
        self._interpreter.change(mapping, preset, self._open_tube_m(), self._parts)

    def seek(self, frame: int) -> None:
        """Set the frame at which the next moves are due. It never goes back."""
        self._frame = max(frame, self._frame)

    def move(self, control: int, target: float, travel_s: float, part: int = 0) -> None:
        address = control + PART_STRIDE * part
        if self._last_moves.get(address) != (target, travel_s):
            self._last_moves[address] = target, travel_s
            self._waiting.append((self._frame, address, target, travel_s))

    def move_all(self, control: int, target: float, travel_s: float) -> None:
        for part in range(self._parts):
            self.move(control, target, travel_s, part)

    def midi(self) -> MidiInterpreter:
        """The interpreter, put back in charge if gestures were."""
        if self._last_gesture:
            self.resume()
        return self._interpreter

    def resume(self) -> None:
        """Put the interpreter back in charge, whoever has moved the controls."""
        self._last_gesture = None
        self._last_moves.clear()
        for control in range(Control.GAIN_DB, Control.COLOUR_DB + COLOUR_BANDS):
            self.move_all(control, 0.0, 0.0)
        self._interpreter.take_charge()

    def gesture(self, gesture: Gesture) -> None:
        """Set out now, so as to arrive at the gesture's time. The first one is a jump."""
        check_gesture(gesture, self._last_gesture.time_s if self._last_gesture else 0.0)
        arrival = round(gesture.time_s * self._rate_hz)
        if not self._last_gesture:
            self.seek(arrival)
        travel_s = max(arrival - self._frame, 0) / self._rate_hz
        self.move(Control.MODE, Mode.GESTURE, 0.0)
        self.move(Control.MOUTH_PRESSURE_PA, gesture.mouth_pressure_pa, travel_s)
        self.move(Control.LIP_FREQUENCY_HZ, gesture.lip_frequency_hz, travel_s)
        self.move(Control.TUBE_LENGTH_M, gesture.tube_length_m, travel_s)
        self.move(Control.LIP_DAMPING, gesture.lip_damping or self._preset.lips.damping, travel_s)
        self.move(Control.TONGUE, gesture.tongue, travel_s)
        self.move(Control.GAIN_DB, gesture.gain_db, travel_s)
        for band, slider_db in enumerate(gesture.colour_db if len(gesture.colour_db) else _FLAT_DB):
            self.move(Control.COLOUR_DB + band, slider_db, travel_s)
        self.seek(arrival)
        self._last_gesture = gesture

    def flush(self) -> int | None:
        """Hand over what the ring has room for. Returns the frame of the first event left."""
        if self._waiting:
            events = np.array(list(islice(self._waiting, RING_CAPACITY)), float)
            for _ in range(push(self._ring, events.reshape(-1, EVENT_FIELDS))):
                self._waiting.popleft()
        return self._waiting[0][0] if self._waiting else None

    def drop_stale(self) -> None:
        """Keep each control's last move. Moves are absolute, so no release is lost."""
        latest = {event[1]: event for event in self._waiting}
        self._waiting = deque(sorted(latest.values()))
