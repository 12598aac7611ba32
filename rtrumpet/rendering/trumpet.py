"""A trumpet that a program plays block by block."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from rtrumpet.engine.engine import DEFAULT_RATE_HZ, Engine, check_rate, fill
from rtrumpet.engine.input import EngineInput
from rtrumpet.errors import RtrumpetError
from rtrumpet.files.presets.loading import load_controller_map, load_preset
from rtrumpet.model.gesture import Gesture
from rtrumpet.model.preset import Preset
from rtrumpet.native.compiler import Samples, as_table

NameOrPath = str | os.PathLike[str]
Filler = Callable[[Any, Samples], None]


class Trumpet:
    """Send it MIDI or gestures, in order of time, and ask it for sound.

    Times count seconds from its first sample. How the sound is cut into blocks never changes it.
    """

    def __init__(
        self,
        preset: Preset | NameOrPath = "default",
        *,
        rate_hz: int = DEFAULT_RATE_HZ,
        controller_map: NameOrPath | None = None,
    ) -> None:
        self._preset = preset if isinstance(preset, Preset) else load_preset(preset)
        self._mapping = load_controller_map(controller_map or self._preset.controller)
        self._rate_hz = check_rate(rate_hz)
        self.reset()

    @property
    def rate_hz(self) -> int:
        return self._rate_hz

    @property
    def time_s(self) -> float:
        """The time of the next sample."""
        return self._frame / self._rate_hz

    def reset(self) -> None:
        """Start again from silence at time 0."""
        self._engine, self._frame = Engine.zeroed(), 0
        self._input = EngineInput(self._engine, self._preset, self._mapping, self._rate_hz)

    def send_midi(self, message: Iterable[int], time_s: float | None = None) -> None:
        """One message as bytes, due at `time_s` or else now."""
        time_s = self.time_s if time_s is None else time_s
        try:
            data, frame = bytes(message), round(time_s * self._rate_hz)
        except (TypeError, ValueError, OverflowError):
            raise RtrumpetError(
                f"cannot send {message!r} at {time_s!r}; give bytes from 0 to 255, and seconds"
            ) from None
        self._input.seek(frame)
        self._input.midi().receive(data, time_s)

    def send_gesture(self, gesture: Gesture) -> None:
        """Move in a straight line from the last gesture, or from now, to this one."""
        self._input.gesture(gesture)

    def process(self, frames: int) -> Samples:
        """The next `frames` samples: mono, 32-bit floats, within -1 to 1."""
        return self._process(frames, 1)[:, 0]

    def process_stereo(self, frames: int) -> Samples:
        """The same as `[frames, 2]`, in which the players of a section stand apart."""
        return self._process(frames, 2)

    def _process(self, frames: int, channels: int, filler: Filler = fill) -> Samples:
        """`filler` gets the last part of the work, and may go on with it after this returns."""
        if frames < 0:
            raise RtrumpetError(f"cannot process {frames} frames; ask for 0 or more")
        rest = block = np.empty((frames, channels), np.float32)
        while len(rest):
            # With more events than the ring holds, play up to the first that did not fit.
            waiting = self._input.flush()
            count = len(rest) if waiting is None else min(len(rest), max(waiting - self._frame, 1))
            (filler if count == len(rest) else fill)(as_table(self._engine), rest[:count])
            rest, self._frame = rest[count:], self._frame + count
        self._input.seek(self._frame)
        return block


def stereo_blocks(trumpet: Trumpet, sizes: Iterable[int]) -> Iterator[Samples]:
    """Another core plays each block, while this one takes the last away and draws the next size."""
    with ThreadPoolExecutor(1) as core:
        blocks, work = list[Samples](), list[Future[None]]()
        for frames in sizes:
            while work:
                work.pop().result()
            blocks.append(
                trumpet._process(frames, 2, lambda *x: work.append(core.submit(fill, *x)))
            )
            if len(blocks) > 1:
                yield blocks.pop(0)
        while work:
            work.pop().result()
        yield from blocks
