"""A dry render gets its effects and their tails."""

import functools
import itertools
import math
import operator
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from rtrumpet.dsp.limiter import Limiter, prepare_limiter
from rtrumpet.effects.effect import BLOCK_FRAMES
from rtrumpet.effects.hosting.failures import HUNG, ended, playing_dry
from rtrumpet.effects.hosting.sends import LATENCY_S, latency_frames, mix_returns
from rtrumpet.effects.settings import EffectsSettings
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.native.compiler import Samples
from rtrumpet.parallel.child_process import Child

LONGEST_TAIL_S = 60.0
_SILENCE = 10 ** (-100 / 20)
_LONGEST_GAP_S = 4.0  # in a tail of unknown length
_TAIL_BLOCK_FRAMES = 8192
_PATIENCE_S = 30.0  # for an answer, beyond ten times the length of its sound


@functools.cache
def _warn_once(trouble: str) -> None:
    log.warning(playing_dry(trouble))


def _ask(child: Child, question: Any, sound_s: float = 0.0) -> Any:
    has_hung = threading.Event()

    def give_up() -> None:
        has_hung.set()
        child.process.kill()

    timer = threading.Timer(_PATIENCE_S + 10 * sound_s, give_up)
    timer.daemon = True
    timer.start()
    try:
        child.send(question)
        answer = child.receive()
    finally:
        timer.cancel()
    if has_hung.is_set():
        raise RtrumpetError(HUNG)
    if answer is None or isinstance(answer, str):
        raise RtrumpetError(answer or ended(child.close()))
    return answer


class _Mixer:
    """Gives as many frames as it takes. The latency covers the wait for a whole block."""

    def __init__(self, child: Child, effects: EffectsSettings, rate_hz: int) -> None:
        self.tail_s: float = _ask(child, (effects, rate_hz))
        self._child, self._rate_hz, self._limiter = child, rate_hz, Limiter.zeroed()
        prepare_limiter(self._limiter, rate_hz)
        self._unsent: Samples = np.zeros(0, np.float32)
        self._returns: Samples = np.zeros((latency_frames(rate_hz), 3), np.float32)
        self._returns[:, 2] = 1 - effects.dry

    def mix(self, dry: Samples) -> Samples:
        unsent = np.concatenate([self._unsent, 0.5 * (dry[:, 0] + dry[:, 1])])
        whole, self._unsent = np.split(unsent, [len(unsent) - len(unsent) % BLOCK_FRAMES])
        if len(whole):
            answer = _ask(self._child, whole, len(whole) / self._rate_hz)
            self._returns = np.concatenate([self._returns, answer])
        due, self._returns = np.split(self._returns, [len(dry)])
        stereo = np.empty((len(dry), 2), np.float32)
        mix_returns(self._limiter, dry, np.ascontiguousarray(due), stereo)
        return stereo


def _tail(mixer: _Mixer, rate_hz: int) -> Iterator[Samples]:
    """Up to its last sound."""
    count = math.ceil(
        (min(mixer.tail_s, LONGEST_TAIL_S) + LATENCY_S) * rate_hz / _TAIL_BLOCK_FRAMES
    )
    gap: Samples = np.zeros((0, 2), np.float32)
    for index in range(count):
        block = mixer.mix(np.zeros((_TAIL_BLOCK_FRAMES, 2), np.float32))
        if index == count - 1 and mixer.tail_s > LONGEST_TAIL_S:
            block *= np.linspace(1, 0, len(block), dtype=np.float32)[:, None]
        sounding = np.flatnonzero(abs(block).max(axis=1) > _SILENCE)
        gap = np.concatenate([gap, block])
        if len(sounding):
            sound, gap = np.split(gap, [len(gap) - len(block) + sounding[-1] + 1])
            yield sound
        elif math.isinf(mixer.tail_s) and len(gap) > _LONGEST_GAP_S * rate_hz:
            return


@contextmanager
def _open_mixer(effects: EffectsSettings, rate_hz: int) -> Iterator[_Mixer | None]:
    with ExitStack() as stack:
        mixer = None
        if effects.chain:
            try:
                child = Child("rtrumpet.effects.hosting.offline_child")
                stack.callback(child.close)
                mixer = _Mixer(child, effects, rate_hz)
            except RtrumpetError as error:
                _warn_once(str(error))
        yield mixer


def with_effects(
    blocks: Iterable[Samples], effects: EffectsSettings, rate_hz: int
) -> Iterator[Samples]:
    """Blocks are `[frames, 2]`. Effects that cannot start are left out, with a warning."""
    with _open_mixer(effects, rate_hz) as mixer:
        if mixer:
            yield from map(mixer.mix, blocks)
            yield from _tail(mixer, rate_hz)
        else:
            yield from blocks


def _sum(first: Samples, second: Samples) -> Samples:
    total = np.zeros((max(len(first), len(second)), 2), np.float32)
    total[: len(first)] += first
    total[: len(second)] += second
    return total.clip(-1, 1)


def with_changing_effects(
    blocks: Iterable[tuple[EffectsSettings, Samples]], rate_hz: int
) -> Iterator[Samples]:
    """The same where each block names its effects. A tail rings on under the next ones."""
    ringing: Samples = np.zeros((0, 2), np.float32)
    for effects, group in itertools.groupby(blocks, operator.itemgetter(0)):
        with _open_mixer(effects, rate_hz) as mixer:
            for _, dry in group:
                yield _sum(mixer.mix(dry) if mixer else dry, ringing[: len(dry)])
                ringing = ringing[len(dry) :]
            if mixer:
                ringing = _sum(np.concatenate([ringing[:0], *_tail(mixer, rate_hz)]), ringing)
    yield ringing
