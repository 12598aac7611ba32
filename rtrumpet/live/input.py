"""From the system's clock to a desk's frames, for one sender at a time.

Every MIDI message comes this way, so it is plain classes and no generators.
"""

import threading

from rtrumpet.devices.clock import Clock, Timeline, now_s
from rtrumpet.engine.engine import Engine
from rtrumpet.engine.input import EngineInput
from rtrumpet.midi.interpreter import MidiInterpreter

_LONGEST_BURST_S = 0.02


class Sender:
    """Moves made inside `with sender(time_s)` sound a constant delay after that time."""

    def __init__(self, desk: EngineInput, timeline: Timeline, engine: Engine, rate_hz: int) -> None:
        self.desk, self._timeline, self._engine, self._rate_hz = desk, timeline, engine, rate_hz
        self.lock = threading.Lock()  # the audio thread never sees it
        self.latency_s = 0.0
        self._clock = Clock.zeroed()

    def __call__(self, time_s: float) -> "_Turn":
        return _Turn(self, self._frame_at(time_s))

    def _frame_at(self, time_s: float) -> int:
        due = (time_s - self._timeline.origin_s) * self._rate_hz
        # While the device stalls, the clock runs on and its frames do not. Events must not
        # run on with it, or they would keep all later ones waiting for as long again.
        ahead_s = max(time_s - now_s(self._clock), 0) + self.latency_s + _LONGEST_BURST_S
        return int(min(due, self._engine.frame + ahead_s * self._rate_hz) + 0.5)


class _Turn:
    def __init__(self, sender: Sender, frame: int) -> None:
        self._sender, self._frame = sender, frame

    def __enter__(self) -> MidiInterpreter:
        sender = self._sender
        sender.lock.acquire()
        try:
            sender.desk.seek(self._frame)
            return sender.desk.midi()
        except BaseException:
            sender.lock.release()
            raise

    def __exit__(self, *_: object) -> None:
        sender = self._sender
        try:
            if sender.desk.flush() is not None:
                sender.desk.drop_stale()
        finally:
            sender.lock.release()
