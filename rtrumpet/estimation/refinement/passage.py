"""The gestures for some seconds of a recording: estimated, played, compared and corrected."""

from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from rtrumpet.estimation import Method
from rtrumpet.estimation.hearing.frames import (
    FRAMES_PER_TIMBRE,
    Excerpt,
    measure_frames,
    record_synth,
    silent_excerpt,
)
from rtrumpet.estimation.hearing.partial_frames import remeasure_with_tracker
from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.estimation.lookup.conditional import TubeSetting
from rtrumpet.estimation.lookup.index import Lookup, effort_by_level, set_entry_controls
from rtrumpet.estimation.options import Options
from rtrumpet.estimation.refinement import passes
from rtrumpet.estimation.refinement.closed_loop import MOST_LIFT_DB, STEADY_APERIODICITY
from rtrumpet.estimation.refinement.colour_fit import ColourEquations, frame_weight
from rtrumpet.estimation.refinement.local_synth import LocalSynth, Step, prepare_local_synth
from rtrumpet.model.gesture import COLOUR_BANDS, GAIN_RANGE_DB
from rtrumpet.model.preset import Preset
from rtrumpet.native.compiler import Floats

_ROUNDS = 4
_PITCHED_APERIODICITY, _CLEAR_APERIODICITY = 0.3, 0.15
_NEAR_SEMITONES = 0.6
_PITCH_GAIN, _MOST_PITCH_TRIM = 0.7, 0.4
# Standard deviations of the smoothing, in seconds.
_PITCH_S, _LEVEL_S, _EFFORT_S, _OFFSET_S, _USUAL_S, _COLOUR_S = 0.006, 0.002, 0.008, 0.04, 0.1, 0.2


def _smoothed(values: Floats, deviation_s: float, step_s: float = FRAME_S) -> Floats:
    return np.asarray(gaussian_filter1d(values, deviation_s / step_s, axis=0, mode="nearest"))


def _gaps_interpolated(values: Floats, is_known: Any, otherwise: float = 0.0) -> Floats:
    """The values, with those that are not known interpolated linearly."""
    known = np.flatnonzero(is_known)
    if not len(known):
        return np.full(len(values), otherwise)
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


class Passage:
    def __init__(
        self,
        preset: Preset,
        lookup: Lookup,
        excerpt: Excerpt,
        plan: Any,
        loud_db: float,
        analyser: str,
    ) -> None:
        self._preset, self._lookup, self._plan = preset, lookup, plan
        self._samples, self._is_sounding = len(excerpt.full_band), plan.is_sounding.copy()
        rough_pitches = np.where(self._is_sounding, plan.input_pitch.astype(float), np.nan)
        self._input, self._timbres = measure_frames(lookup.workspace, excerpt, rough_pitches)
        if analyser != "harmonic":
            remeasure_with_tracker(analyser, excerpt, rough_pitches, self._input, self._timbres)
        self._has_pitch = self._agrees(self._input, rough_pitches, _PITCHED_APERIODICITY)
        self._input_pitches = np.where(self._has_pitch, self._input.pitch, plan.input_pitch)
        self._levels_db = _gaps_interpolated(self._input.level_db, self._is_sounding)
        self._is_clear = (
            self._has_pitch & plan.is_settled & (self._input.aperiodicity < _CLEAR_APERIODICITY)
        )
        self._is_clear[np.arange(len(plan)) % FRAMES_PER_TIMBRE > 0] = False
        self._sliders_db = np.zeros((len(plan), COLOUR_BANDS))
        self._expected_db = np.zeros(len(plan))
        self.steps = steps = Step.table(len(plan))
        steps.is_sounding, steps.is_attack = plan.is_sounding, plan.is_attack
        steps.is_jump, steps.pitch = plan.is_jump, self._input_pitches + plan.shift_semitones
        steps.breath = [effort_by_level(level_db, loud_db) for level_db in self._levels_db]
        steps.body.tongue, steps.body.lip_damping = plan.tongue, preset.lips.damping

    def estimate(self, options: Options, top_hz: float) -> None:
        """Fill in the steps that sound, at the recording's own level."""
        surplus_db = np.zeros(len(self.steps))
        if options.method == Method.LOOKUP:
            self._set_entry_controls()
        else:
            timbre_distance_db = (
                np.median(self._look_up(self._is_clear, self._input_pitches)[:, 1])
                if self._is_clear.any()
                else 0.0
            )
            trims = np.zeros(len(self.steps))
            self._set_controls(efforts := self._efforts(timbre_distance_db), trims)
            for rounds_left in range(_ROUNDS if options.method == Method.CLOSED_LOOP else 0, 0, -1):
                synth_frames, synth_timbres = self._synthesise()
                surplus_db = self._surplus_db(synth_frames)
                if rounds_left > 1:  # the last round only finds the gain for what it played
                    trims = self._corrected_trims(synth_frames, trims)
                    self._fit_colour(synth_frames, synth_timbres, options.colour_share, top_hz)
                    if rounds_left == _ROUNDS:
                        efforts = self._efforts(timbre_distance_db)
                    self._set_controls(efforts, trims)
        gains_db = self._levels_db - self._expected_db - surplus_db
        self.steps.body.gain_db = gains_db.clip(*GAIN_RANGE_DB)

    def _agrees(self, frame_features: Any, pitches: Floats, aperiodicity: float) -> Any:
        return (frame_features.aperiodicity < aperiodicity) & (
            abs(frame_features.pitch - pitches) < _NEAR_SEMITONES
        )

    def _timbres_at(self, is_chosen: Any) -> Any:
        return self._timbres[is_chosen[::FRAMES_PER_TIMBRE]]

    def _look_up(self, is_chosen: Any, pitches: Floats) -> Floats:
        found = np.empty((np.count_nonzero(is_chosen), 2))
        passes.look_up_all(self._lookup, self._timbres_at(is_chosen), pitches[is_chosen], found)
        return found

    def _set_entry_controls(self) -> None:
        is_chosen = self._is_sounding & (np.arange(len(self.steps)) % FRAMES_PER_TIMBRE == 0)
        entries, steps = self._look_up(is_chosen, self.steps.pitch)[:, 0].astype(int), self.steps
        nearest = (np.cumsum(is_chosen) - is_chosen).clip(max=len(entries) - 1)
        for frame in np.flatnonzero(self._is_sounding) if len(entries) else ():
            self._expected_db[frame] = set_entry_controls(
                self._lookup.data, entries[nearest[frame]], steps[frame].body
            )
        steps.is_jump[1:] |= np.diff(steps.body.tube_length_m) != 0

    def _efforts(self, timbre_distance_db: float) -> Floats:
        plan, is_clear, by_level = self._plan, self._is_clear, self.steps.breath
        bends = self.steps.pitch - self._lookup.data.lowest_note - plan.row - plan.slide_semitones
        found, offsets = by_level[is_clear], np.zeros(len(plan))
        passes.estimate_efforts(
            self._lookup,
            self._timbres_at(is_clear),
            self._input_pitches[is_clear],
            bends[is_clear],
            self._sliders_db[is_clear],
            float(timbre_distance_db),
            found,
        )
        offsets[is_clear] = found - by_level[is_clear]
        offsets = _smoothed(_gaps_interpolated(offsets, is_clear), _OFFSET_S)
        return np.asarray((_smoothed(by_level, _EFFORT_S) + offsets).clip(0, 1))

    def _set_controls(self, efforts: Floats, trims: Floats) -> None:
        steps, data = self.steps, self._lookup.data
        passes.set_all_controls(
            data,
            TubeSetting.zeroed(),
            self._plan,
            steps.pitch + trims,
            efforts,
            steps,
            self._expected_db,
        )
        steps.body.colour_db = self._sliders_db
        hold_through_rests(steps, ("mouth_pressure_pa", "lip_frequency_hz", "tube_length_m"))

    def _synthesise(self) -> tuple[Any, Any]:
        synth, excerpt = LocalSynth.zeroed(), silent_excerpt(self._samples)
        prepare_local_synth(synth, self._preset)
        record_synth(synth, self.steps, excerpt)
        rough_pitches = np.where(self._is_sounding, self.steps.pitch, np.nan)
        return measure_frames(self._lookup.workspace, excerpt, rough_pitches)

    def _surplus_db(self, synth_frames: Any) -> Floats:
        surplus_db = synth_frames.level_db - self._expected_db
        usual_db = _smoothed(_gaps_interpolated(surplus_db, self._plan.is_settled), _USUAL_S)
        least_db = np.maximum(usual_db, -2 * MOST_LIFT_DB) - MOST_LIFT_DB
        return _smoothed(
            _gaps_interpolated(np.maximum(surplus_db, least_db), self._is_sounding), _LEVEL_S
        )

    def _corrected_trims(self, synth_frames: Any, trims: Floats) -> Floats:
        is_known = self._has_pitch & self._agrees(
            synth_frames, self.steps.pitch, _CLEAR_APERIODICITY
        )
        # The lips take a frame to answer, so an error is mended that much earlier.
        errors = np.roll(np.where(is_known, self.steps.pitch - synth_frames.pitch, 0), -1)
        trims = _smoothed(trims + _PITCH_GAIN * errors, _PITCH_S)
        return np.asarray(trims.clip(-_MOST_PITCH_TRIM, _MOST_PITCH_TRIM))

    def _fit_colour(
        self, synth_frames: Any, synth_timbres: Any, share: float, top_hz: float
    ) -> None:
        timbre_frames, step_s = slice(None, None, FRAMES_PER_TIMBRE), FRAMES_PER_TIMBRE * FRAME_S
        relative_db = self._levels_db - maximum_filter1d(self._levels_db, round(1 / FRAME_S))
        is_known = self._is_clear & self._agrees(
            synth_frames, self.steps.pitch, STEADY_APERIODICITY
        )
        weights = (
            np.array([frame_weight(x) for x in relative_db[timbre_frames]])
            * is_known[timbre_frames]
        )
        equations = ColourEquations.table(len(weights))
        sliders_db = self._sliders_db[timbre_frames].copy()
        passes.add_colour_frames(
            self._lookup, self._timbres, synth_timbres, sliders_db, top_hz, weights, equations
        )
        for field in ("weight", "products", "sums"):
            equations[field] = _smoothed(equations[field], _COLOUR_S, step_s)
        passes.solve_colours(self._lookup, equations, sliders_db)
        frames = np.arange(len(self.steps))
        for band in range(COLOUR_BANDS):
            self._sliders_db[:, band] = share * np.interp(
                frames, frames[timbre_frames], sliders_db[:, band]
            )


def hold_through_rests(steps: Any, fields: tuple[str, ...]) -> None:
    """In rests, hold the fields at their last sounding values, or else at their first."""
    sounding = np.flatnonzero(steps.is_sounding)
    latest = sounding[np.maximum(np.cumsum(steps.is_sounding) - 1, 0)]
    for field in fields:
        steps.body[field] = steps.body[field][latest]
