"""The controllers that a map binds to vibrato, pedal, lips, valves and the rest."""

import copy
import dataclasses
import math
from collections import defaultdict

from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.model.preset import MUTE_NAMES, Preset
from rtrumpet.player.controls import Control, Mode, MoveSink

_SMOOTHING_S = 0.015
_TONGUE_SMOOTHING_S = 0.002
_LONGEST_GLIDE_S = 1.0
_MOST_DAMPING = 8.0  # times the preset's
_VALVE_SEMITONES = {"valve_1": 2, "valve_2": 1, "valve_3": 3}
_SLIDE_SEMITONES = 6
_MOMENTARY = (
    "vibrato",
    "sustain",
    "tongue",
    "growl",
    "flutter",
    "half_valve",
    "shake",
    "fall",
    "doit",
)


class BoundControls:
    def __init__(
        self, mapping: ControllerMap, preset: Preset, open_tube_m: float, move: MoveSink
    ) -> None:
        self._move = move
        self._positions = defaultdict(float, volume=1.0)  # each from 0 to 1
        self._lip_bend_semitones = 0.0
        self._mute: str = preset.radiation.mute
        self._bind(mapping, preset, open_tube_m)

    def copy(self, move: MoveSink) -> "BoundControls":
        twin = copy.copy(self)
        twin._move, twin._positions = move, self._positions.copy()
        return twin

    def _bind(self, mapping: ControllerMap, preset: Preset, open_tube_m: float) -> None:
        self._mapping, self._preset, self._open_tube_m = mapping, preset, open_tube_m
        self._targets: dict[str, list[str]] = {}
        for target, source in dataclasses.asdict(mapping.bindings).items():
            self._targets.setdefault(source, []).append(target)
            if source == "bend":
                self._positions.setdefault(target, 0.5)

    def change(self, mapping: ControllerMap, preset: Preset, open_tube_m: float) -> None:
        if preset.radiation.mute != self._preset.radiation.mute:
            self._mute = preset.radiation.mute
        is_remapped = mapping != self._mapping
        for target, source in dataclasses.asdict(mapping.bindings).items():
            if source != getattr(self._mapping.bindings, target) and target != "volume":
                self._positions.pop(target, None)  # nothing might be able to move it back
                if target == f"{self._mute}_mute":
                    self._mute = preset.radiation.mute
        self._bind(mapping, preset, open_tube_m)
        if is_remapped:
            self.send_all()
        # Lips and tube may be another's to move, such as the estimator's.
        for target in (
            "glide",
            "damping",
            "straight_mute",
            *["slide"] * (mapping.mode == "manual"),
        ):
            self._send(target, _SMOOTHING_S)

    @property
    def is_sustaining(self) -> bool:
        return self._positions["sustain"] >= 0.5

    def hear(self, source: str, position: float) -> bool:
        """True if the source is bound, and so means nothing else."""
        for target in self._targets.get(source, ()):
            self.set(target, position, is_key=source.startswith("note"))
        return source in self._targets

    def set(self, target: str, position: float, is_key: bool) -> None:
        if target.endswith("_mute"):
            self._switch_mute(target, position, is_key)
        self._positions[target] = position
        self._send(target, _SMOOTHING_S)

    def _switch_mute(self, target: str, position: float, is_key: bool) -> None:
        """A controller holds its mute in. A key puts it in, and takes it out the next time."""
        name, is_down = target.removesuffix("_mute"), position >= 0.5
        if is_down == (self._positions[target] >= 0.5):
            return
        if is_down and not (is_key and self._mute == name):
            self._mute = name
        elif self._mute == name and is_down == is_key:
            self._mute = "none"

    def bend_lips(self, semitones: float) -> None:
        self._lip_bend_semitones = semitones
        self._send("lips", _SMOOTHING_S)

    def reset(self) -> None:
        for target in _MOMENTARY:
            self._positions[target] = 0.0
            self._send(target, _SMOOTHING_S)

    def send_all(self) -> None:
        self._move(Control.MODE, Mode.MANUAL if self._mapping.mode == "manual" else Mode.NOTES, 0.0)
        for target in dataclasses.asdict(self._mapping.bindings):
            self._send(target, 0.0)

    def _send(self, target: str, travel_s: float) -> None:
        position, move = self._positions[target], self._move
        match target:
            case "vibrato" | "plunger" | "growl" | "flutter" | "half_valve" | "shake":
                move(Control[target.upper()], position, travel_s)
            case "fall" | "doit":
                move(Control[target.upper()], position, 0.0)
            case "straight_mute" | "cup_mute" | "harmon_mute":
                move(Control.MUTE, MUTE_NAMES.index(self._mute), 0.0)
            case "volume":
                move(Control.VOLUME, position**2, travel_s)
            case "glide":
                glide_s = self._preset.player.glide_ms / 1000 + _LONGEST_GLIDE_S * position**2
                move(Control.GLIDE_S, glide_s, 0.0)
            case "damping":
                damping = self._preset.lips.damping * _MOST_DAMPING**position
                move(Control.LIP_DAMPING, damping, travel_s)
            case "tongue":
                move(Control.TONGUE, position, min(travel_s, _TONGUE_SMOOTHING_S))
            case "lips":
                move(Control.LIP_FREQUENCY_HZ, self._lip_frequency_hz(), travel_s)
            case "slide":
                move(Control.TUBE_LENGTH_M, self._tube_length_m(), travel_s)
            case "valve_1" | "valve_2" | "valve_3":
                move(Control.TUBE_LENGTH_M, self._tube_length_m(), 0.0)

    def _lip_frequency_hz(self) -> float:
        # Even steps in Hz, as the modes are.
        manual = self._mapping.manual
        span_hz = manual.tightest_lips_hz - manual.slackest_lips_hz
        lip_hz = manual.slackest_lips_hz + self._positions["lips"] * span_hz
        return lip_hz * math.exp2(self._lip_bend_semitones / 12)

    def _tube_length_m(self) -> float:
        at = self._positions
        valves = sum(drop for name, drop in _VALVE_SEMITONES.items() if at[name] >= 0.5)
        return self._open_tube_m * math.exp2((valves + _SLIDE_SEMITONES * at["slide"]) / 12)
