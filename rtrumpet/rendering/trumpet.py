"""A trumpet that a program plays block by block."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from numbers import Real
from typing import Any

import numpy as np

from rtrumpet.engine.engine import DEFAULT_RATE_HZ, check_rate, process_block
from rtrumpet.engine.events import Kind
from rtrumpet.engine.input import EngineInput
from rtrumpet.engine.state import Engine
from rtrumpet.errors import RtrumpetError
from rtrumpet.files.presets.loading import load_controller_map, load_preset
from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.keys import SLOWEST_RELEASE
from rtrumpet.model.gesture import COLOUR_BANDS, Gesture, check_gesture
from rtrumpet.native.compiler import Samples, as_table
from rtrumpet.parameters.table import OF_THE_CONTROLLER, PARAMETERS, SETTINGS, Value, find_parameter
from rtrumpet.player.controls import Control, Mode
from rtrumpet.player.instruments import section_players
from rtrumpet.preset import Preset
from rtrumpet.room.room import ringing_s

NameOrPath = str | os.PathLike[str]
Processor = Callable[[Any, Samples], None]
TAIL_S, CLOSING_S = 0.3, 0.02  # for the last note to die away, and for the tongue to end it
_INSTANT = {key: x for key, x in (SETTINGS | OF_THE_CONTROLLER).items() if x.is_instant}
_FLAT_DB = (0.0,) * COLOUR_BANDS
_GESTURE_CONTROLS = (
    *(Control.MOUTH_PRESSURE_PA, Control.LIP_FREQUENCY_HZ, Control.TUBE_LENGTH_M),
    *(Control.LIP_DAMPING, Control.TONGUE, Control.GAIN_DB),
    *range(Control.COLOUR_DB, Control.COLOUR_DB + COLOUR_BANDS),
)


def room_tail_s(preset: Preset) -> float:
    return ringing_s(int(PARAMETERS["room.kind"].number(preset.room.kind)), preset.room.size)


def tail_s(preset: Preset) -> float:
    """Time for the last note from a key to die away, however slowly, and then for its room."""
    fade_ms = max(player.instrument.player.fade_ms for player in section_players(preset))
    return max(TAIL_S, SLOWEST_RELEASE * fade_ms / 1000 + CLOSING_S) + room_tail_s(preset)


class OfflineEngine:
    """An engine that plays when it is asked to."""

    def __init__(
        self, preset: Preset, mapping: ControllerMap, rate_hz: int, parts: int = 1
    ) -> None:
        self.engine, self._rate_hz, self.frame = Engine.zeroed(), rate_hz, 0
        self.input = EngineInput(self.engine, preset, mapping, rate_hz, parts)

    def process(self, frames: int, channels: int) -> Samples:
        if frames < 0:
            raise RtrumpetError(f"cannot process {frames} frames; ask for 0 or more")
        self.fill(block := np.empty((frames, channels), np.float32), process_block)
        return block

    def fill(self, rest: Samples, processor: Processor) -> None:
        """`processor` gets the last part of the work, and may go on with it after this returns."""
        while len(rest):
            # With more events than the queue holds, play up to the first that did not fit.
            count, waiting_s = len(rest), self.input.flush()
            if waiting_s is not None:
                count = min(count, max(round(waiting_s * self._rate_hz) - self.frame, 1))
            (processor if count == len(rest) else process_block)(
                as_table(self.engine), rest[:count]
            )
            rest, self.frame = rest[count:], self.frame + count


class Trumpet:
    """Send it MIDI or gestures, in order of time, and ask it for sound.

    Times count seconds from its first sample. How the sound is cut into blocks never changes it.
    """

    def __init__(
        self,
        preset: Preset | NameOrPath = "default",
        *,
        rate_hz: int = DEFAULT_RATE_HZ,
        controller_map: ControllerMap | NameOrPath | None = None,
    ) -> None:
        self._preset = preset if isinstance(preset, Preset) else load_preset(preset)
        mapping = controller_map or self._preset.controller
        self._mapping = (
            mapping if isinstance(mapping, ControllerMap) else load_controller_map(mapping)
        )
        self._rate_hz = check_rate(rate_hz)
        self.reset()

    @property
    def rate_hz(self) -> int:
        return self._rate_hz

    @property
    def time_s(self) -> float:
        """The time of the next sample."""
        return self._offline.frame / self._rate_hz

    def reset(self) -> None:
        """Start again from silence at time 0."""
        self._offline = OfflineEngine(self._preset, self._mapping, self._rate_hz)
        self._engine, self._input = self._offline.engine, self._offline.input
        self._last_sent_frame = 0
        self._last_gesture: Gesture | None = None

    def send_midi(self, message: Iterable[int], time_s: float | None = None) -> None:
        """One message as bytes, due at `time_s` or else now."""
        time_s = self.time_s if time_s is None else time_s
        try:
            data, frame = bytes(message), round(time_s * self._rate_hz)
        except (TypeError, ValueError, OverflowError):
            raise RtrumpetError(
                f"cannot send {message!r} at {time_s!r}; give bytes from 0 to 255, and seconds"
            ) from None
        self._last_sent_frame = max(frame, self._last_sent_frame)
        if self._last_gesture:
            self._last_gesture = None
            self._input.send(Kind.RESUME, time_s=time_s)
        self._input.send_midi(data, time_s)

    def set_parameter(self, key: str, value: Value, time_s: float | None = None) -> None:
        """Change an instant parameter, such as `room.kind`, at `time_s` or else now."""
        if key in SETTINGS and key not in _INSTANT:
            raise RtrumpetError(f"{key} needs a new tuning; change it in the preset instead")
        time_s = self.time_s if time_s is None else time_s
        if not (isinstance(time_s, Real) and math.isfinite(time_s)):
            raise RtrumpetError(f"cannot set {key} at {time_s!r:.40}; give a time in seconds")
        self._input.set_parameters({find_parameter(key, _INSTANT).key: value}, time_s)
        self._last_sent_frame = max(round(time_s * self._rate_hz), self._last_sent_frame)

    def send_gesture(self, gesture: Gesture) -> None:
        """Move in a straight line from the last gesture, or from now, to this one."""
        last = self._last_gesture
        check_gesture(gesture, last.time_s if last else 0.0)
        arrival = round(gesture.time_s * self._rate_hz)
        start = max(
            self._offline.frame, self._last_sent_frame, 0 if last else arrival
        )  # the first jumps
        start_s, travel_s = start / self._rate_hz, max(arrival - start, 0) / self._rate_hz
        damping = gesture.lip_damping or self._preset.lips.damping
        colour_db = gesture.colour_db if len(gesture.colour_db) else _FLAT_DB
        values = *gesture[1:4], damping, gesture.tongue, gesture.gain_db, *colour_db
        self._input.send(Kind.CONTROL, Control.MODE, Mode.GESTURE, time_s=start_s)
        for control, value in zip(_GESTURE_CONTROLS, values, strict=True):
            self._input.send(Kind.CONTROL, control, value, travel_s, time_s=start_s)
        self._last_sent_frame, self._last_gesture = max(start, arrival), gesture

    def process(self, frames: int) -> Samples:
        """The next `frames` samples: mono, 32-bit floats, within -1 to 1."""
        return self._offline.process(frames, 1)[:, 0]

    def process_stereo(self, frames: int) -> Samples:
        """The same as `[frames, 2]`, in which the players of a section stand apart."""
        return self._offline.process(frames, 2)


def stereo_blocks(trumpet: Trumpet, sizes: Iterable[int]) -> Iterator[Samples]:
    """Another core plays each block, while this one takes the last away and draws the next size."""
    with ThreadPoolExecutor(1) as core:
        blocks, work = list[Samples](), list[Future[None]]()
        for frames in sizes:
            # Fresh memory is slow at its first touch, so this core takes that on.
            blocks.append(block := np.full((frames, 2), 0, np.float32))
            while work:
                work.pop().result()
            trumpet._offline.fill(block, lambda *x: work.append(core.submit(process_block, *x)))
            if len(blocks) > 1:
                yield blocks.pop(0)
        while work:
            work.pop().result()
        yield from blocks
