"""The gestures for some seconds of a recording: estimated, played, compared and corrected.

The body is refined under a fixed gain and colour. Only what it cannot do is left to moving ones.
"""

from typing import Any, NamedTuple

import numpy as np

from rtrumpet.estimation import Method
from rtrumpet.estimation.hearing.frames import measure_frames, record_synth, silent_excerpt
from rtrumpet.estimation.lookup.conditional import TubeSetting
from rtrumpet.estimation.lookup.index import Lookup, effort_by_level
from rtrumpet.estimation.options import Options
from rtrumpet.estimation.refinement import passes
from rtrumpet.estimation.refinement.closed_loop import MOST_LIFT_DB
from rtrumpet.estimation.refinement.first_estimate import fixed_gain_db, set_nearest_entries
from rtrumpet.estimation.refinement.local_synth import LocalSynth, Step, prepare_local_synth
from rtrumpet.estimation.refinement.running_mean import RunningMean
from rtrumpet.estimation.refinement.smoothing import gaps_interpolated, smoothed
from rtrumpet.estimation.refinement.target import CLEAR_APERIODICITY, Target, has_pitch
from rtrumpet.estimation.refinement.timbre_fit import PROBES, TimbreFit
from rtrumpet.model.gesture import GAIN_RANGE_DB, LIP_DAMPING_RANGE
from rtrumpet.native.compiler import Floats
from rtrumpet.preset import Preset

_ROUNDS, _ATTACK_FRAMES = 4, 4
# What a unit of lip damping does besides darkening the tone.
_SHARPER_SEMITONES, _SOFTER_DB, _LEAST_DAMPING = 5.5, 50.0, 0.008
_PITCH_GAIN, _MOST_PITCH_TRIM = 0.7, 0.6
_LEVEL_GAIN, _MOST_PRESSURE_LIFT_DB = 0.8, 8.0
# Standard deviations of the smoothing, in seconds.
_PITCH_S, _EFFORT_S, _GAIN_S, _USUAL_S = 0.006, 0.004, 0.002, 0.1


class Setting(NamedTuple):
    """What all the passages of a recording share."""

    preset: Preset
    lookup: Lookup
    options: Options
    top_hz: float
    loud_db: float
    gain_db: RunningMean
    colour_db: RunningMean


class Passage:
    def __init__(self, setting: Setting, target: Target, plan: Any, progress: Floats) -> None:
        self._setting, self._target, self._plan, self._progress = setting, target, plan, progress
        self.steps = steps = Step.table(len(plan))
        steps.is_sounding, steps.is_attack = plan.is_sounding, plan.is_attack
        steps.is_jump, steps.pitch = plan.is_jump, target.pitches + plan.shift_semitones
        steps.octaves = plan.octaves
        steps.breath = [effort_by_level(level_db, setting.loud_db) for level_db in target.levels_db]
        steps.body.tongue, steps.body.lip_damping = plan.tongue, setting.preset.lips.damping
        # Levels of the model: to reach, to add for attacks and for errors, and by the data set.
        self._wanted_db, self._ahead_db, self._lifts_db, self._expected_db = np.zeros(
            (4, len(plan))
        )
        self._trims = np.zeros(len(plan))
        sounding, frames = np.flatnonzero(plan.is_sounding), np.arange(len(plan))
        self._next_sounding = sounding.take(np.searchsorted(sounding, frames), mode="clip")
        self._offsets = np.zeros((len(plan), len(PROBES)))

    def estimate(self) -> None:
        """Fill in the steps that sound, at the recording's own level."""
        setting, target, plan = self._setting, self._target, self._plan
        surplus_db = np.zeros(len(plan))
        if setting.options.method == Method.LOOKUP:
            set_nearest_entries(setting.lookup, target, self.steps, self._expected_db)
        else:
            gain_db = fixed_gain_db(setting.lookup, target, plan, self.steps, setting.loud_db)
            gains_db = setting.gain_db.with_passage(gain_db, plan.is_sounding.sum(), self._progress)
            self._wanted_db = target.levels_db - gains_db[:, 0]
            self._ahead_db = _behind_tongue_db(self._wanted_db, plan)
            self._set_controls()
        if setting.options.method == Method.CLOSED_LOOP:
            self._refine()
            frames, _ = self._play()
            surplus_db = self._surplus_db(frames)
            self._correct_pitch(frames, 1.0)  # Nothing follows that could make it overshoot.
            self._set_controls()
        if setting.options.method != Method.LOOKUP:
            passes.find_efforts(setting.lookup.data_set, plan, self._blown_db, self.steps.effort)
        gains_db = target.levels_db - self._expected_db - surplus_db
        self.steps.body.gain_db = gains_db.clip(*GAIN_RANGE_DB)

    @property
    def _blown_db(self) -> Floats:
        return self._wanted_db + self._ahead_db + self._lifts_db

    def _set_controls(self) -> None:
        steps, data, efforts = self.steps, self._setting.lookup.data_set, np.empty(len(self.steps))
        usual, (dampings, slides) = self._setting.preset.lips.damping, self._offsets.T
        least, most = min(_LEAST_DAMPING, usual), LIP_DAMPING_RANGE[1]
        steps.body.lip_damping = (usual + dampings).clip(least, most)
        added = steps.body.lip_damping - usual
        passes.find_efforts(data, self._plan, self._blown_db + _SOFTER_DB * added, efforts)
        # The rests take the next note's effort, or the smoothing would weaken each attack.
        efforts = smoothed(efforts[self._next_sounding], _EFFORT_S)
        passes.set_all_controls(
            data,
            TubeSetting.zeroed(),
            self._plan,
            self._plan.slide_semitones + slides,
            steps.pitch + self._trims - _SHARPER_SEMITONES * added,
            efforts,
            steps,
            self._expected_db,
        )
        hold_through_rests(steps, ("mouth_pressure_pa", "lip_frequency_hz", "tube_length_m"))

    def _play(self) -> tuple[Any, Any]:
        synth, excerpt = LocalSynth.zeroed(), silent_excerpt(self._target.samples)
        prepare_local_synth(synth, self._setting.preset)
        record_synth(synth, self.steps, excerpt)
        rough_pitches = np.where(self._plan.is_sounding, self.steps.pitch, np.nan)
        return measure_frames(self._setting.lookup.workspace, excerpt, rough_pitches)

    def _probed(self, played: Any) -> TimbreFit:
        fit = TimbreFit(self._setting.lookup, self._target, self._plan, self._setting.top_hz)
        for probe in np.diag(PROBES):
            self._offsets[:] = probe
            self._set_controls()
            fit.add_probe(played, self._play()[1])
        self._offsets[:] = 0
        return fit

    def _refine(self) -> None:
        setting, body, (frames, played) = self._setting, self.steps.body, self._play()
        fit, share = self._probed(played), setting.options.colour_share
        for done in range(_ROUNDS + 1):
            if done:  # the first only finds a colour, which changes all levels and timbres
                frames, played = self._play()
                self._correct_level(frames)
            self._correct_pitch(frames)
            fit.compare(played, has_pitch(frames, self.steps.pitch, CLEAR_APERIODICITY))
            if done < _ROUNDS:
                self._offsets = fit.body_offsets(self._offsets) if done else self._offsets
                found = fit.fixed_colour(body.colour_db)
                fixed_db = setting.colour_db.with_passage(*found, self._progress)
                body.colour_db = share * fixed_db
            else:
                body.colour_db = share * fit.moving_colour(body.colour_db, fixed_db)
            self._set_controls()

    def _correct_pitch(self, frames: Any, gain: float = _PITCH_GAIN) -> None:
        is_known = self._target.has_pitch & has_pitch(frames, self.steps.pitch, CLEAR_APERIODICITY)
        # The lips take a frame to answer, so an error is mended that much earlier.
        errors = np.roll(np.where(is_known, self.steps.pitch - frames.pitch, 0), -1)
        trims = smoothed(self._trims + gain * errors, _PITCH_S)
        self._trims = trims.clip(-_MOST_PITCH_TRIM, _MOST_PITCH_TRIM)

    def _correct_level(self, frames: Any) -> None:
        """By the pressure, through attacks and releases. What all frames lack is the colour's."""
        is_sounding, errors_db = self._plan.is_sounding, self._wanted_db - frames.level_db
        errors_db = np.where(is_sounding, errors_db - np.median(errors_db[is_sounding]), 0)
        lifts_db = smoothed(self._lifts_db + _LEVEL_GAIN * np.roll(errors_db, -1), _EFFORT_S)
        self._lifts_db = lifts_db.clip(-_MOST_PRESSURE_LIFT_DB, _MOST_PRESSURE_LIFT_DB)

    def _surplus_db(self, frames: Any) -> Floats:
        surplus_db = frames.level_db - self._expected_db
        usual_db = smoothed(gaps_interpolated(surplus_db, self._plan.is_settled), _USUAL_S)
        surplus_db = np.maximum(surplus_db, np.maximum(usual_db, -2 * MOST_LIFT_DB) - MOST_LIFT_DB)
        return smoothed(gaps_interpolated(surplus_db, self._plan.is_sounding), _GAIN_S)


def _behind_tongue_db(levels_db: Floats, plan: Any) -> Floats:
    """The pressure stands ready before the tongue lets go, and so is ahead of the level."""
    lifts_db = np.zeros(len(plan))
    for start in np.flatnonzero(plan.is_attack):
        attack_db = levels_db[start : start + _ATTACK_FRAMES]
        lifts_db[start : start + _ATTACK_FRAMES] = np.maximum(attack_db[-1] - attack_db, 0)
    return lifts_db


def hold_through_rests(steps: Any, fields: tuple[str, ...]) -> None:
    """In rests, hold the fields at their last sounding values, or else at their first."""
    sounding = np.flatnonzero(steps.is_sounding)
    latest = sounding[np.maximum(np.cumsum(steps.is_sounding) - 1, 0)]
    for field in fields:
        steps.body[field] = steps.body[field][latest]
