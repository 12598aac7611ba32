"""The controllers that a map binds to vibrato, pedal, lips, valves and the rest."""

import dataclasses
from collections import defaultdict

from rtrumpet.model.preset import Preset
from rtrumpet.player.controller_map import ControllerMap
from rtrumpet.player.controls import Control, Mode, MoveSink

_SMOOTHING_S = 0.015
_TONGUE_SMOOTHING_S = 0.002
_LONGEST_GLIDE_S = 1.0
_MOST_DAMPING = 8.0  # times the preset's
_VALVE_SEMITONES = {"valve_1": 2, "valve_2": 1, "valve_3": 3}
_SLIDE_SEMITONES = 6


class BoundControls:
    def __init__(
        self, mapping: ControllerMap, preset: Preset, open_tube_m: float, move: MoveSink
    ) -> None:
        self._mapping, self._preset, self._open_tube_m = mapping, preset, open_tube_m
        self._move = move
        self._positions = defaultdict(float, volume=1.0)  # each from 0 to 1
        self._targets: dict[str, list[str]] = {}
        for target, source in dataclasses.asdict(mapping.bindings).items():
            self._targets.setdefault(source, []).append(target)
            if source == "bend":
                self._positions[target] = 0.5
        self._lip_bend_semitones = 0.0

    @property
    def is_sustaining(self) -> bool:
        return self._positions["sustain"] >= 0.5

    def hear(self, source: str, position: float) -> bool:
        """True if the source is bound, and so means nothing else."""
        targets = self._targets.get(source, [])
        for target in targets:
            self._positions[target] = position
        if targets:
            self.send()
        return bool(targets)

    def bend_lips(self, semitones: float) -> None:
        if semitones != self._lip_bend_semitones:
            self._lip_bend_semitones = semitones
            self.send()

    def reset(self) -> None:
        self._positions.update(vibrato=0.0, sustain=0.0, tongue=0.0)
        self.send()

    def send(self, smoothing_s: float = _SMOOTHING_S) -> None:
        at, move, is_manual = self._positions, self._move, self._mapping.mode == "manual"
        glide_s = self._preset.player.glide_ms / 1000 + _LONGEST_GLIDE_S * at["glide"] ** 2
        damping = self._preset.lips.damping * _MOST_DAMPING ** at["damping"]
        move(Control.MODE, Mode.MANUAL if is_manual else Mode.NOTES, 0.0)
        move(Control.VIBRATO, at["vibrato"], smoothing_s)
        move(Control.VOLUME, at["volume"] ** 2, smoothing_s)
        move(Control.GLIDE_S, glide_s, 0.0)
        move(Control.LIP_DAMPING, damping, smoothing_s)
        move(Control.TONGUE, at["tongue"], min(smoothing_s, _TONGUE_SMOOTHING_S))
        if is_manual:
            self._send_lips_and_tube(smoothing_s)

    def _send_lips_and_tube(self, smoothing_s: float) -> None:
        at, manual = self._positions, self._mapping.manual
        # Even steps in Hz, as the modes are.
        span_hz = manual.tightest_lips_hz - manual.slackest_lips_hz
        lip_hz = manual.slackest_lips_hz + at["lips"] * span_hz
        valves = sum(drop for name, drop in _VALVE_SEMITONES.items() if at[name] >= 0.5)
        length_m = self._open_tube_m * 2 ** ((valves + _SLIDE_SEMITONES * at["slide"]) / 12)
        has_slide = self._mapping.bindings.slide != "none"
        self._move(
            Control.LIP_FREQUENCY_HZ, lip_hz * 2 ** (self._lip_bend_semitones / 12), smoothing_s
        )
        self._move(Control.TUBE_LENGTH_M, length_m, smoothing_s if has_slide else 0.0)
