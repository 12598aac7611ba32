"""Which part plays which note, and whose controllers it obeys."""

import functools
from collections.abc import Callable

from rtrumpet.midi.bindings import BoundControls
from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.device import Channel, Device
from rtrumpet.midi.keys import Key, Phrasing
from rtrumpet.model.preset import Preset
from rtrumpet.player.controls import Control, MoveSink

PartSink = Callable[[Control, float, float, int], None]  # a MoveSink that takes a part's number too
_TOGETHER_S = 0.005  # notes that a wind controller starts within this are a chord, and no slur
_LONGEST_SLUR_S = 0.06  # of overlap; any more, and it is a keyboard with a breath controller
_CHANGE_S = 0.015


class Pedals:
    """A set of bound controls, and the parts that obey it."""

    def __init__(self, make: Callable[..., BoundControls]) -> None:
        self.parts: list[Part] = []
        self.targets: dict[Control, float] = {}
        self.bound = make(self._move)

    def _move(self, control: Control, target: float, travel_s: float) -> None:
        self.targets[control] = target
        for part in self.parts:
            part.move(control, target, travel_s)


class Part:
    def __init__(self, number: int, mapping: ControllerMap, move: PartSink, pedals: Pedals) -> None:
        self.move: MoveSink = lambda control, to, travel_s: move(control, to, travel_s, number)
        self.phrasing, self.pedals, self.began_s = Phrasing(mapping, self.move), pedals, 0.0
        self._join(0.0)

    def _join(self, travel_s: float) -> None:
        self.pedals.parts.append(self)
        for control, target in self.pedals.targets.items():
            is_switch = control in (Control.MODE, Control.MUTE, Control.FALL, Control.DOIT)
            self.move(control, target, 0.0 if is_switch else travel_s)

    def obey(self, pedals: Pedals) -> None:
        if pedals is not self.pedals:
            self.pedals.parts.remove(self)
            self.pedals = pedals
            self._join(_CHANGE_S)


class Ensemble:
    """One player obeys every channel. Of several, each obeys the channel of its note."""

    def __init__(
        self, mapping: ControllerMap, preset: Preset, open_tube_m: float, move: PartSink, parts: int
    ) -> None:
        self._move, self.parts = move, list[Part]()
        self._house = Pedals(functools.partial(BoundControls, mapping, preset, open_tube_m))
        self._pedals: dict[Channel, Pedals] = {}
        self._resize(mapping, preset, parts)

    def _resize(self, mapping: ControllerMap, preset: Preset, parts: int) -> None:
        self._voices = 1 if mapping.mode == "manual" else preset.section.voices
        self._wind_source = mapping.breath.sources[0]
        for part in self.parts[self._voices :]:
            part.phrasing.release(lambda _: True, 0.0, sustain=False)
            part.phrasing.send()
        for part in self.parts[parts:]:
            part.pedals.parts.remove(part)
        new = range(len(self.parts), parts)
        self.parts = self.parts[:parts] + [Part(n, mapping, self._move, self._house) for n in new]
        self.voices = self.parts[: self._voices]  # any others are an estimator's
        if self._voices == 1:
            self._house, self._pedals = self.parts[0].pedals, {}
            for part in self.parts:
                part.obey(self._house)

    def change(
        self, mapping: ControllerMap, preset: Preset, open_tube_m: float, parts: int
    ) -> None:
        was_alone = self._voices == 1
        self._resize(mapping, preset, parts)
        if was_alone and self._voices > 1:  # a pedal's release would reach only its own channel
            self._house.bound.reset()
        for bound in self.all_bound():
            bound.change(mapping, preset, open_tube_m)
        for part in self.parts:
            part.phrasing.remap(mapping)
            part.phrasing.send()  # in manual mode, breath alone may have held it open

    def all_bound(self, device: Device | None = None) -> list[BoundControls]:
        """Or those that one device can have moved."""
        own = (x for channel, x in self._pedals.items() if device in (None, channel.device))
        return [pedals.bound for pedals in (self._house, *own)]

    def pedals_of(self, channel: Channel) -> Pedals:
        if self._voices == 1:
            return self._house
        if (channel := channel.device.mpe_master or channel) not in self._pedals:
            self._pedals[channel] = pedals = Pedals(self._house.bound.copy)
            pedals.bound.send_all()
        return self._pedals[channel]

    def forget(self, device: Device) -> None:
        for channel in device.channels:
            for part in list(self._pedals.pop(channel).parts) if channel in self._pedals else ():
                part.obey(self._house)

    def listening_to(self, channel: Channel) -> list[Part]:
        """Those whom a message on it concerns. A channel with no notes lends its breath to all."""
        if self._voices == 1 or not channel.has_played:
            return self.voices
        return [part for part in self.pedals_of(channel).parts if part.phrasing.is_down]

    def _is_wind(self, channel: Channel) -> bool:
        return channel.breath.source == self._wind_source and not channel.holds_chords

    def part_chords(self, channel: Channel, time_s: float) -> bool:
        """True if keys that were taken for a slur are still down, and now have players."""
        if self._voices == 1 or not self._is_wind(channel):
            return False
        for part in self.pedals_of(channel).parts:
            is_late = time_s > part.began_s + _LONGEST_SLUR_S
            for key in part.phrasing.give_up_older_keys() if is_late else ():
                channel.holds_chords = True
                self.part_for(key, time_s).phrasing.press(key, time_s)
        return channel.holds_chords

    def part_for(self, key: Key, time_s: float) -> Part:
        pedals, is_wind = self.pedals_of(key.channel), self._is_wind(key.channel)

        def reluctance(part: Part) -> tuple[int, float]:
            if not (last := part.phrasing.key):
                return 3, 0
            leap, is_own = abs(last.note - key.note), part.pedals is pedals
            if not part.phrasing.is_down:
                return (2, leap) if is_own else (4, part.began_s)
            is_slur = is_wind and time_s > part.began_s + _TOGETHER_S
            if last.channel is key.channel and (leap == 0 or is_slur):
                return 1, leap
            # Stolen, it slurs or tongues to the new note as a soloist would, so it cannot click.
            return 5 + 2 * (not is_own) + part.phrasing.is_held, part.began_s

        part = min(self.voices, key=reluctance)
        part.began_s = time_s
        return part
