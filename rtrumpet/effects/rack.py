"""The chain that sounds, those that are ringing out, and the faders between them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rtrumpet.effects.chain import Chain
from rtrumpet.effects.effect import FADE_S, LONGEST_RINGING_S, Frames
from rtrumpet.errors import RtrumpetError

_TAIL_FADE_S = 0.3
_MOST_RINGING = 2


class _Fader:
    def __init__(self, value: float, rate_hz: int) -> None:
        self.value = self.target = value
        self._rate_hz, self._step = rate_hz, 0.0

    def ramp_to(self, target: float, travel_s: float) -> None:
        self.target, self._step = target, (target - self.value) / max(travel_s * self._rate_hz, 1)

    def block(self, frames: int) -> Any:
        """A gain for each frame, or one for all."""
        if self.value == self.target:
            return self.value
        low, high = sorted((self.value, self.target))
        gains = np.clip(self.value + self._step * np.arange(1, frames + 1, dtype="f4"), low, high)
        self.value = min(max(self.value + self._step * frames, low), high)
        return gains


class _Slot:
    def __init__(self, chain: Chain, wet: float, rate_hz: int) -> None:
        self.chain, self.send, self.wet = chain, _Fader(0, rate_hz), _Fader(wet, rate_hz)
        self.ringing_left_s = math.inf  # until it fades


class Rack:
    def __init__(self, rate_hz: int, report: Callable[[str], None]) -> None:
        self._rate_hz, self._report = rate_hz, report
        self._current: _Slot | None = None
        self._ringing: list[_Slot] = []
        self._dry_cut = _Fader(0, rate_hz)

    @property
    def chain(self) -> Chain | None:
        return self._current.chain if self._current else None

    @property
    def is_idle(self) -> bool:
        return not (self._current or self._ringing or self._dry_cut.value)

    def change(self, chain: Chain | None, dry: float, wet: float, at_once: bool = False) -> None:
        """The input passes from the old chain to the new. The old tail keeps its old gain."""
        fade_s = 0.0 if at_once else FADE_S
        if chain is not self.chain:
            if (old := self._current) and not at_once:
                old.send.ramp_to(0, fade_s)
                old.ringing_left_s = min(old.chain.tail_s, LONGEST_RINGING_S) + fade_s
                self._ringing.append(old)
            for slot in self._ringing[:-_MOST_RINGING]:
                slot.wet.ramp_to(0, fade_s)
            self._current = _Slot(chain, wet, self._rate_hz) if chain else None
        if self._current:
            self._current.send.ramp_to(1, fade_s)
            self._current.wet.ramp_to(wet, fade_s)
        self._dry_cut.ramp_to(1 - dry if chain else 0, fade_s)

    def fade_out(self) -> None:
        """Fade out every chain, including the tails that are still ringing."""
        for slot in filter(None, [self._current, *self._ringing]):
            slot.wet.ramp_to(0, FADE_S)

    def reset(self) -> None:
        """Drop all tails and fade in again, after a gap in the input."""
        self._ringing.clear()
        if slot := self._current:
            slot.send.value = 0
            slot.send.ramp_to(1, FADE_S)
            try:
                slot.chain.reset()
            except RtrumpetError as error:
                self._drop(slot, error)

    def process(self, dry: Frames) -> Frames:
        """For each frame: left, right, and the share of the dry sound to take away."""
        returns = np.zeros((3, frames := len(dry)), np.float32)
        for slot in filter(None, [self._current, *self._ringing]):
            try:
                sound = slot.chain.process(dry * slot.send.block(frames))
                returns[:2] += sound.T * slot.wet.block(frames)
            except RtrumpetError as error:
                self._drop(slot, error)
            slot.ringing_left_s -= frames / self._rate_hz
            if slot.ringing_left_s < 0 < slot.wet.target:
                slot.wet.ramp_to(0, _TAIL_FADE_S)
        self._ringing = [slot for slot in self._ringing if slot.wet.value > 0]
        returns[2] = self._dry_cut.block(frames)
        return returns.T

    def _drop(self, slot: _Slot, error: RtrumpetError) -> None:
        slot.wet.value = slot.wet.target = 0
        if slot is self._current:
            self._current = None
            self._dry_cut.ramp_to(0, FADE_S)
        self._report(str(error))
