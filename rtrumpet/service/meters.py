"""What the instrument is doing at this instant, measured from its lips and its sound."""

import functools
import math
from typing import Any

import numpy as np

from rtrumpet.dsp.pitch import note_name
from rtrumpet.engine.state import OPENINGS, Engine, sounding_player
from rtrumpet.live.tap import frames_played, read_frames
from rtrumpet.live.trumpet import LiveTrumpet
from rtrumpet.model.gesture import MODEL_RATE_HZ
from rtrumpet.model.preset import VALVE_NAMES, Preset, TubeSettings
from rtrumpet.model.probe import buzz_hz
from rtrumpet.native.compiler import Floats, Integers
from rtrumpet.player.controls import Control, Mode
from rtrumpet.tuning.fingering import fingering_of_length, valve_semitones

_LIP_POINTS = 32
_USUAL_OPENINGS, _LIP_PERIODS = 3584, 3
_SAFE_OPENINGS = OPENINGS - 512  # the audio thread may be writing over the rest
_BANDS, _BAND_RANGE_HZ, _FLOOR_DB = 64, (100, 12_000), -100
_WINDOW_FRAMES = 2048
_WINDOW = np.hanning(_WINDOW_FRAMES) * 4 / _WINDOW_FRAMES
_LEAST_PRESSURE_PA = 50


@functools.cache
def _band_edges(rate_hz: int) -> Integers:
    edges = np.geomspace(*_BAND_RANGE_HZ, _BANDS + 1) * _WINDOW_FRAMES / rate_hz
    return np.asarray(np.rint(edges).astype(np.int64).clip(max=_WINDOW_FRAMES // 2))


def _spectrum_db(live: LiveTrumpet) -> list[int]:
    stop = frames_played(live.state.tap)
    sound = read_frames(live.state.tap, stop - _WINDOW_FRAMES, stop).mean(axis=1)
    peaks = np.maximum.reduceat(abs(np.fft.rfft(sound * _WINDOW)), _band_edges(live.rate_hz))[:-1]
    return list(np.rint(20 * np.log10(peaks + 10 ** (_FLOOR_DB / 20))).astype(int).tolist())


def _one_period(openings_m: Floats, pitch_hz: float) -> list[float]:
    parting = np.flatnonzero((openings_m[:-1] <= 0) & (openings_m[1:] > 0))[-2]
    offsets = np.arange(_LIP_POINTS) * (MODEL_RATE_HZ / pitch_hz / _LIP_POINTS)
    period = openings_m.take(parting + offsets.astype(int), mode="clip").clip(0)
    return list((period / period.max()).round(2).tolist())


def _fingering(engine: Engine, tube: TubeSettings, is_blown: bool) -> dict[str, Any]:
    """Without the automatic player, it is the one that gives the tube's length."""
    player = sounding_player(engine)
    table, length_m = player.performer.embouchure.calibration, float(player.body.tube_length_m)
    stretch = max(length_m / table.open_tube_m, 0.5) if is_blown else 1.0
    mode = engine.midi.controls.each[player.seat.part].controls.values[Control.MODE]
    if is_blown and mode == Mode.NOTES:
        bits = int(table.valves[player.performer.embouchure.fingered])
    else:
        bits = fingering_of_length(tube, 12 * math.log2(stretch))
    down = [name for bit, name in enumerate(VALVE_NAMES) if bits & 1 << bit]
    slide_stretch = max(1 + stretch - 2 ** (valve_semitones(tube)[bits] / 12), 1)
    return {
        "shape": tube.shape,
        "valves": tuple(int(name in down) for name in "123"),
        "valves_down": down,
        "slide_position": round(min(1 + 12 * math.log2(slide_stretch), tube.slide_positions), 1),
        "hand": round(float(player.body.hand), 2),
    }


def read_meters(live: LiveTrumpet, preset: Preset) -> dict[str, Any]:
    engine, player = live.state.engine, sounding_player(live.state.engine)
    players = preset.section.players
    part = int(player.seat.part) % max(len(players), 1)
    instrument = players[part].instrument if part else preset
    body, stop, breath = player.body, int(engine.resampler.written), instrument.breath
    pressure_pa = float(body.mouth_pressure_pa * (1 - body.tongue))
    periods = _LIP_PERIODS * MODEL_RATE_HZ / max(float(body.lip_frequency_hz), 1)
    count = min(max(round(periods), _USUAL_OPENINGS), _SAFE_OPENINGS)
    openings_m = engine.openings_m.take(np.arange(stop - count, stop), mode="wrap").astype(float)
    is_blown = pressure_pa > _LEAST_PRESSURE_PA
    pitch_hz = buzz_hz(openings_m, least_periods=2) if is_blown else math.nan
    effort = math.log(
        max(pressure_pa / breath.soft_pressure_pa, 1),
        breath.loud_pressure_pa / breath.soft_pressure_pa,
    )
    meters: dict[str, Any] = {
        "note": None,
        "cents": 0,
        "breath": round(min(effort, 1), 3),
        **_fingering(engine, instrument.tube, is_blown),
        "lip_frequency_hz": round(float(body.lip_frequency_hz), 1),
        "lip_opening": [0] * _LIP_POINTS,
        "pressure_pa": round(pressure_pa),
        "spectrum_db": _spectrum_db(live),
    }
    if not math.isnan(pitch_hz):
        pitch = 69 + 12 * math.log2(pitch_hz / preset.player.tuning_hz)
        meters |= {
            "note": note_name(round(pitch)),
            "cents": round(100 * (pitch - round(pitch)), 1),
            "lip_opening": _one_period(openings_m, pitch_hz),
        }
    return meters
