"""Keys and breath together decide which note sounds, how hard, and whether it is tongued."""

from collections.abc import Callable
from typing import NamedTuple

from rtrumpet.midi.breath import AFTERTOUCH
from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.device import Channel
from rtrumpet.player.controls import Control, MoveSink

# Some controllers slur with the old note's off first. Breath carries the sound over this gap.
_SLUR_GAP_S = 0.02
_VELOCITY_SMOOTHING_S = 0.025


class Key(NamedTuple):
    channel: Channel
    note: int
    velocity: int


class Phrasing:
    def __init__(self, mapping: ControllerMap, move: MoveSink) -> None:
        self._move = move
        self.remap(mapping)
        self._held: list[Key] = []  # the newest is last, and wins
        self._is_pedalled = False
        self._is_blowing = False
        self._attacks = 0
        self._lender: Channel | None = None
        self._sent: tuple[object, ...] = ()
        self.key: Key | None = None  # stays after its release

    def remap(self, mapping: ControllerMap) -> None:
        self._settings, self._is_manual = mapping.breath, mapping.mode == "manual"

    @property
    def is_held(self) -> bool:
        return bool(self._held)

    @property
    def is_down(self) -> bool:
        return bool(self._held) or self._is_pedalled

    def press(self, key: Key, time_s: float) -> None:
        is_legato = self.is_down
        is_repeat = self.key is not None and self.key.note == key.note
        self._held = [*(held for held in self._held if held[:2] != key[:2]), key]
        self.key, self._is_pedalled = key, False
        key.channel.device.note_began(key.channel, time_s)
        if is_repeat or (not is_legato and self._breath_level() is None):
            self._attacks += 1

    def release(self, is_meant: Callable[[Key], bool], time_s: float, sustain: bool) -> None:
        released = [key for key in self._held if is_meant(key)]
        self._held = [key for key in self._held if key not in released]
        if self._held:
            self.key = self._held[-1]
        elif self.key and is_meant(self.key):
            self._is_pedalled = sustain and (self._is_pedalled or bool(released))
        for channel in {key.channel for key in released} - {key.channel for key in self._held}:
            channel.breath.notes_ended(time_s)

    def give_up_older_keys(self) -> list[Key]:
        """Those of the sounding key's channel that are still down."""
        older = [key for key in self._held[:-1] if key.channel is self._held[-1].channel]
        self._held = [key for key in self._held if key not in older]
        return older

    def lift_pedal(self) -> None:
        if self._is_pedalled:
            self._is_pedalled = False
            self.send()

    def hear_breath(self, channel: Channel) -> None:
        # A breath controller has no keys, and lends its breath to whatever has.
        if channel.breath.source and (self._is_manual or not channel.has_played):
            self._lender = channel
        self.send()

    def withdraw_breath(self, channel: Channel) -> None:
        channel.breath.rest()
        if channel is self._lender:
            self._lender = None
            if not channel.has_played:  # the keys that it blew would go on at their velocity
                self._held, self._is_pedalled = [], False

    def _breath_level(self) -> float | None:
        """None when there is no breath to follow."""
        order, own, lender = self._settings.sources, self.key and self.key.channel, self._lender
        source = own.breath_source if own else None
        if lender and lender is not own and (lent := lender.breath.source):
            is_free = self._is_manual or not lender.has_played
            # Expression on a sender's other channels belongs to other parts of the music.
            is_for_us = lent == order[0] or not own or lender.device is not own.device
            if is_free and is_for_us and (not source or order.index(lent) < order.index(source)):
                return lender.breath.level(lent)
        return own.breath.level(source) if own and source else None

    def send(self) -> None:
        settings, key, level, is_down = self._settings, self.key, self._breath_level(), self.is_down
        if level is not None:
            # The gate closes lower than it opens, so that a wavering breath does not stutter.
            is_blowing = level > (settings.gate / 2 if self._is_blowing else settings.gate)
            self._attacks += is_blowing and not self._is_blowing
            self._is_blowing = is_blowing
            is_wanted = is_blowing and (is_down or self._is_manual)
            gap_s = _SLUR_GAP_S if is_blowing and not is_wanted else 0.0
            smoothing_s = settings.smoothing_ms / 1000
        elif key:
            self._is_blowing = is_wanted = is_down
            level = max(key.velocity, key.channel.breath.level(AFTERTOUCH))
            gap_s, smoothing_s = 0.0, _VELOCITY_SMOOTHING_S
        else:
            level, is_wanted, gap_s, smoothing_s = 0.0, False, 0.0, 0.0
        self._move(Control.EFFORT, min(level / 127, 1.0) ** settings.curve, smoothing_s)
        articulation = key, self._attacks, is_wanted, gap_s
        if articulation != self._sent:
            self._sent = articulation
            if key:
                self._move(Control.NOTE, key.note, 0.0)
            self._move(Control.ATTACKS, self._attacks, 0.0)
            self._move(Control.GATE, is_wanted, gap_s)
