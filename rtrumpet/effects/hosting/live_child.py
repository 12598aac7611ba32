"""The process that runs the live effects.

It answers with requests' numbers, with troubles, and with a 0 for as long as nothing hangs.
"""

import os
import queue
import sys
import threading
import time
from collections.abc import Callable

from rtrumpet.dsp.ring import read_counter, write_counter
from rtrumpet.effects.chain import Chain
from rtrumpet.effects.effect import live_block_frames
from rtrumpet.effects.hosting.failures import playing_dry
from rtrumpet.effects.hosting.sends import SEND_CAPACITY, Send
from rtrumpet.effects.rack import Rack
from rtrumpet.effects.settings import EffectsSettings
from rtrumpet.errors import RtrumpetError
from rtrumpet.parallel.child_process import Pipes, pipes_to_parent

_HEARTBEAT_S, _LONGEST_POLL_S, _POLLS_IN_LATENCY = 0.25, 0.001, 8
_SWITCH_S = 0.0005  # the longest that building a chain keeps the sounding one waiting in Python
_LONGEST_BACKLOG_S = 0.25
_SKIPS_OF_AN_OVERLOAD = 3
_OVERLOAD = "the effects cannot keep up, and drop out; use fewer, or a shorter impulse response"


class _Service:
    def __init__(self, parent: Pipes) -> None:
        window, self._rate_hz = parent.receive()
        self._parent, self._send = parent, window.open(Send.dtype)
        self._block_frames = live_block_frames(self._rate_hz)
        self._sent, self._returned = self._send.sent, self._send.returned
        self._dry, self._returns = self._send.dry, self._send.returns
        self._frame, self._skips = int(self._returned[0]), 0
        self._said, self._saying = set[str](), threading.Lock()
        self._rack = Rack(self._rate_hz, self._fail)
        self._requests = queue.SimpleQueue[tuple[int, EffectsSettings]]()
        self._built = queue.SimpleQueue[tuple[int, EffectsSettings, Chain | None]]()
        self._has_failed = self._is_ending = False

    def _say(self, news: str | int) -> None:
        with self._saying:
            if news not in self._said:
                self._parent.send(news)
            if isinstance(news, str):
                self._said.add(news)

    def _fail(self, trouble: str) -> None:
        self._has_failed = True
        self._say(playing_dry(trouble))

    def listen(self) -> None:
        """Until the parent ends, however it does."""
        while request := self._parent.receive():
            if isinstance(request, tuple):
                self._requests.put(request)
            else:
                self._is_ending = True

    def build(self) -> None:
        recipe, chain = (), None
        while True:
            number, effects = self._requests.get()
            if not self._requests.empty():
                continue
            if effects.chain != recipe or self._has_failed:
                recipe, chain, self._has_failed = effects.chain, None, False
                try:
                    chain = Chain(recipe, self._rate_hz, self._block_frames) if recipe else None
                except RtrumpetError as error:
                    self._fail(str(error))
            self._built.put((number, effects, chain))

    def play(self) -> None:
        write_counter(self._returned, self._frame)  # loads the compiled code
        next_beat_s = 0.0
        while True:
            if time.monotonic() > next_beat_s:
                next_beat_s = time.monotonic() + _HEARTBEAT_S
                self._say(0)
            if self._rack.is_idle or not self._built.empty():
                try:
                    self._change(*self._built.get(timeout=_HEARTBEAT_S))
                except queue.Empty:
                    continue
            if self._is_ending:
                self._is_ending = False
                self._rack.fade_out()
            backlog = read_counter(self._sent) - self._frame
            if backlog < self._block_frames:
                latency_s = self._send.latency_frames / self._rate_hz
                time.sleep(min(latency_s / _POLLS_IN_LATENCY, _LONGEST_POLL_S))
            elif backlog > _LONGEST_BACKLOG_S * self._rate_hz + 2 * self._send.latency_frames:
                self._rack.reset()
                self._skip()
                self._skips += 1
                if self._skips == _SKIPS_OF_AN_OVERLOAD:
                    self._say(_OVERLOAD)
            else:
                block = slice(start := self._frame % SEND_CAPACITY, start + self._block_frames)
                self._returns[block] = self._rack.process(self._dry[block])
                self._frame += self._block_frames
                write_counter(self._returned, self._frame)

    def _skip(self) -> None:
        """To a frame that the audio thread has passed, so that it never reads the hole."""
        passed = read_counter(self._sent) - 2 * int(self._send.latency_frames)
        self._frame = max(self._frame, passed - passed % self._block_frames)

    def _change(self, number: int, effects: EffectsSettings, chain: Chain | None) -> None:
        if self._rack.is_idle:
            self._skip()
        is_before_start = read_counter(self._sent) == 0
        self._rack.change(chain, effects.dry, effects.wet, at_once=is_before_start)
        if is_before_start:  # these are due during the first latency
            self._returns[:, 2] = 1 - effects.dry if chain else 0
        self._skips = 0
        self._say(number)


def _run_then_exit(job: Callable[[], None]) -> None:
    try:
        job()
    finally:
        os._exit(1)  # the other threads may be deep in a plug-in


if __name__ == "__main__":
    sys.setswitchinterval(_SWITCH_S)
    service = _Service(pipes_to_parent())
    for job in (service.listen, service.play):
        threading.Thread(target=_run_then_exit, args=[job]).start()
    _run_then_exit(service.build)  # VST3 and Audio Units must be loaded on the main thread
