"""Python's side: it starts the plug-ins, hands them to the audio thread, and ends them after it."""

import functools
import time
from collections.abc import Callable
from typing import Any

from numba import types

from rtrumpet.dsp.ring import read_counter, write_counter
from rtrumpet.effects.direct.rack import SLOTS, DirectRack, Slot
from rtrumpet.effects.direct.trial import try_in_child
from rtrumpet.effects.effect import FADE_S, LONGEST_RINGING_S
from rtrumpet.effects.lv2.plugin import DirectLv2
from rtrumpet.effects.settings import EffectsSettings
from rtrumpet.native.compiler import as_table, c_function

_POLL_S = 0.005
_WORKER_ERROR = 1


def _refuse_work(_handle: int, _size: int, _data: int) -> int:
    return _WORKER_ERROR


@functools.cache
def _compiled_refusal() -> Any:
    """Many plug-ins demand a worker, and use it only for a window or a saved state."""
    return c_function(_refuse_work, types.int32(types.intp, types.uint32, types.intp))


def _fill_stages(slot: Slot, effects: list[DirectLv2]) -> None:
    for effect in effects:
        for side, instance in enumerate(effect.instances):
            stage, is_stereo = slot.stages[slot.stage_count], len(effect.instances) == 1
            stage.run, stage.handle = instance.run_address, instance.handle
            stage.first_side, stage.last_side = side, side + is_stereo
            for place, buffer in enumerate(instance.inputs[: 1 + is_stereo]):
                stage.inputs[place] = buffer.ctypes.data
            stage.outputs[:] = [instance.outputs[x].ctypes.data for x in (0, int(is_stereo))]
            stage.atom_count = len(instance.atoms)
            for place, (buffer, (size, kind)) in enumerate(instance.atoms):
                stage.atoms[place] = buffer.ctypes.data, kind << 32 | size
            slot.stage_count += 1


class DirectHost:
    """For one thread, but for `fade_out` and `has_blown_up`. It must outlive the audio stream."""

    def __init__(self, rack: DirectRack, rate_hz: int, is_closing: Callable[[], bool]) -> None:
        rack.step_per_frame = 1 / (FADE_S * rate_hz)
        self._slots, self._rate_hz, self._is_closing = list(rack.slots), rate_hz, is_closing
        self._running = dict[int, list[DirectLv2]]()  # by slot, and the oldest first
        self._chosen: tuple[Any, Slot] | None = None

    def change(self, effects: EffectsSettings | None, at_once: bool) -> None:
        """Raises if the chain is unfit, and then nothing has changed."""
        chain, slot = self._chosen or (None, None)
        if effects and slot is not None and chain == effects.chain and not slot.has_blown_up:
            slot.wanted_wet, slot.wanted_cut = effects.wet, 1 - effects.dry
            return
        self._chosen = self._start(effects, at_once) if effects else None
        if slot is not None and not (self._chosen and self._chosen[1] is slot):
            slot.is_chosen = False

    def _start(self, effects: EffectsSettings, at_once: bool) -> tuple[Any, Slot] | None:
        try_in_child(effects.chain, self._rate_hz)
        refusal = _compiled_refusal().address
        started = [DirectLv2(dict(x.options), self._rate_hz, refusal) for x in effects.chain]
        if (number := self._free_slot()) is None:
            return None
        as_table(slot := self._slots[number]).view("u1")[:] = 0
        _fill_stages(slot, started)
        slot.is_chosen, slot.ringing_frames = True, round(LONGEST_RINGING_S * self._rate_hz)
        slot.wet = slot.wanted_wet = effects.wet
        slot.wanted_cut = 1 - effects.dry
        slot.send, slot.cut = at_once, at_once * slot.wanted_cut
        self._running[number] = started
        write_counter(slot.is_on, 1)
        return effects.chain, slot

    def _free_slot(self) -> int | None:
        while not self._is_closing():
            for number in [x for x in self._running if not read_counter(self._slots[x].is_on)]:
                del self._running[number]
            if free := set(range(SLOTS)) - set(self._running):
                return min(free)
            self._slots[next(iter(self._running))].is_hurried = True
            time.sleep(_POLL_S)
        return None

    @property
    def has_blown_up(self) -> bool:
        return bool((chosen := self._chosen) and chosen[1].has_blown_up)

    def fade_out(self) -> bool:
        """False if there was nothing to fade."""
        for slot in self._slots:
            slot.is_hurried = True
        return bool(self._running)

    def close(self) -> None:
        """Once the stream has stopped. The collector might end a plug-in after its library."""
        for slot in self._slots:
            slot.is_on[0] = 0
        self._running.clear()
