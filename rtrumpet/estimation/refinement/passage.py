"""The gestures for some seconds of a recording: estimated, played, compared and corrected."""

from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from rtrumpet.estimation.hearing.frames import (
    FRAMES_PER_TIMBRE,
    Take,
    measure,
    record_synth,
    silent_take,
)
from rtrumpet.estimation.hearing.partial_frames import read_again
from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.estimation.lookup.conditional import Grip
from rtrumpet.estimation.lookup.index import Lookup, Method, effort_by_level, embody_entry
from rtrumpet.estimation.options import Options
from rtrumpet.estimation.refinement import passes
from rtrumpet.estimation.refinement.closed_loop import MOST_LIFT_DB, STEADY_DEPTH
from rtrumpet.estimation.refinement.colour_fit import Evidence, trust_in
from rtrumpet.estimation.refinement.local_synth import LocalSynth, Step, prepare_local_synth
from rtrumpet.model.gesture import COLOUR_BANDS, GAIN_RANGE_DB
from rtrumpet.model.preset import Preset
from rtrumpet.native.compiler import Floats

_ROUNDS = 4
_TRUSTED_DEPTH, _CLEAR_DEPTH = 0.3, 0.15
_NEAR_SEMITONES = 0.6
_PITCH_GAIN, _MOST_PITCH_TRIM = 0.7, 0.4
# Standard deviations of the smoothing, in seconds.
_PITCH_S, _LEVEL_S, _EFFORT_S, _OFFSET_S, _USUAL_S, _COLOUR_S = 0.006, 0.002, 0.008, 0.04, 0.1, 0.2


def _smoothed(values: Floats, deviation_s: float, step_s: float = FRAME_S) -> Floats:
    return np.asarray(gaussian_filter1d(values, deviation_s / step_s, axis=0, mode="nearest"))


def _bridged(values: Floats, is_known: Any, otherwise: float = 0.0) -> Floats:
    """Straight lines across what is not known."""
    known = np.flatnonzero(is_known)
    if not len(known):
        return np.full(len(values), otherwise)
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


class Passage:
    def __init__(
        self,
        preset: Preset,
        lookup: Lookup,
        take: Take,
        marks: Any,
        loud_db: float,
        analyser: str,
    ) -> None:
        self._preset, self._lookup, self._marks = preset, lookup, marks
        self._samples, self._is_sounding = len(take.full), marks.is_sounding.copy()
        guides = np.where(self._is_sounding, marks.heard_pitch.astype(float), np.nan)
        self._heard, self._timbres = measure(lookup.describer, take, guides)
        if analyser != "harmonic":
            read_again(analyser, take, guides, self._heard, self._timbres)
        self._is_sure = self._agrees(self._heard, guides, _TRUSTED_DEPTH)
        self._heard_pitches = np.where(self._is_sure, self._heard.pitch, marks.heard_pitch)
        self._levels_db = _bridged(self._heard.level_db, self._is_sounding)
        self._is_clear = self._is_sure & marks.is_settled & (self._heard.depth < _CLEAR_DEPTH)
        self._is_clear[np.arange(len(marks)) % FRAMES_PER_TIMBRE > 0] = False
        self._sliders_db = np.zeros((len(marks), COLOUR_BANDS))
        self._expected_db = np.zeros(len(marks))
        self.steps = steps = Step.table(len(marks))
        steps.is_sounding, steps.is_attack = marks.is_sounding, marks.is_attack
        steps.is_jump, steps.pitch = marks.is_jump, self._heard_pitches + marks.shift_semitones
        steps.breath = [effort_by_level(level_db, loud_db) for level_db in self._levels_db]
        steps.body.tongue, steps.body.lip_damping = marks.tongue, preset.lips.damping

    def estimate(self, options: Options, top_hz: float) -> None:
        """Fill in the steps that sound, at the recording's own level."""
        surplus_db = np.zeros(len(self.steps))
        if options.method == Method.LOOKUP:
            self._embody_entries()
        else:
            strangeness_db = (
                np.median(self._look_up(self._is_clear, self._heard_pitches)[:, 1])
                if self._is_clear.any()
                else 0.0
            )
            trims = np.zeros(len(self.steps))
            self._embody(efforts := self._efforts(strangeness_db), trims)
            for rounds_left in range(_ROUNDS if options.method == Method.CLOSED_LOOP else 0, 0, -1):
                own, own_timbres = self._play()
                surplus_db = self._surplus_db(own)
                if rounds_left > 1:  # the last round only finds the gain for what it played
                    trims = self._corrected_trims(own, trims)
                    self._recolour(own, own_timbres, options.colour_share, top_hz)
                    if rounds_left == _ROUNDS:
                        efforts = self._efforts(strangeness_db)
                    self._embody(efforts, trims)
        gains_db = self._levels_db - self._expected_db - surplus_db
        self.steps.body.gain_db = gains_db.clip(*GAIN_RANGE_DB)

    def _agrees(self, measures: Any, pitches: Floats, depth: float) -> Any:
        return (measures.depth < depth) & (abs(measures.pitch - pitches) < _NEAR_SEMITONES)

    def _timbres_at(self, is_chosen: Any) -> Any:
        return self._timbres[is_chosen[::FRAMES_PER_TIMBRE]]

    def _look_up(self, is_chosen: Any, pitches: Floats) -> Floats:
        found = np.empty((np.count_nonzero(is_chosen), 2))
        passes.look_up_all(self._lookup, self._timbres_at(is_chosen), pitches[is_chosen], found)
        return found

    def _embody_entries(self) -> None:
        is_chosen = self._is_sounding & (np.arange(len(self.steps)) % FRAMES_PER_TIMBRE == 0)
        entries, steps = self._look_up(is_chosen, self.steps.pitch)[:, 0].astype(int), self.steps
        nearest = (np.cumsum(is_chosen) - is_chosen).clip(max=len(entries) - 1)
        for frame in np.flatnonzero(self._is_sounding) if len(entries) else ():
            self._expected_db[frame] = embody_entry(
                self._lookup.data, entries[nearest[frame]], steps[frame].body
            )
        steps.is_jump[1:] |= np.diff(steps.body.tube_length_m) != 0

    def _efforts(self, strangeness_db: float) -> Floats:
        marks, is_clear, by_level = self._marks, self._is_clear, self.steps.breath
        bends = self.steps.pitch - self._lookup.data.lowest_note - marks.row - marks.slide_semitones
        found, offsets = by_level[is_clear], np.zeros(len(marks))
        passes.estimate_efforts(
            self._lookup,
            self._timbres_at(is_clear),
            self._heard_pitches[is_clear],
            bends[is_clear],
            self._sliders_db[is_clear],
            float(strangeness_db),
            found,
        )
        offsets[is_clear] = found - by_level[is_clear]
        offsets = _smoothed(_bridged(offsets, is_clear), _OFFSET_S)
        return np.asarray((_smoothed(by_level, _EFFORT_S) + offsets).clip(0, 1))

    def _embody(self, efforts: Floats, trims: Floats) -> None:
        steps, data = self.steps, self._lookup.data
        passes.embody_all(
            data, Grip.zeroed(), self._marks, steps.pitch + trims, efforts, steps, self._expected_db
        )
        steps.body.colour_db = self._sliders_db
        hold_through_rests(steps, ("mouth_pressure_pa", "lip_frequency_hz", "tube_length_m"))

    def _play(self) -> tuple[Any, Any]:
        synth, take = LocalSynth.zeroed(), silent_take(self._samples)
        prepare_local_synth(synth, self._preset)
        record_synth(synth, self.steps, take)
        guides = np.where(self._is_sounding, self.steps.pitch, np.nan)
        return measure(self._lookup.describer, take, guides)

    def _surplus_db(self, own: Any) -> Floats:
        surplus_db = own.level_db - self._expected_db
        usual_db = _smoothed(_bridged(surplus_db, self._marks.is_settled), _USUAL_S)
        least_db = np.maximum(usual_db, -2 * MOST_LIFT_DB) - MOST_LIFT_DB
        return _smoothed(_bridged(np.maximum(surplus_db, least_db), self._is_sounding), _LEVEL_S)

    def _corrected_trims(self, own: Any, trims: Floats) -> Floats:
        is_known = self._is_sure & self._agrees(own, self.steps.pitch, _CLEAR_DEPTH)
        # The lips take a frame to answer, so an error is mended that much earlier.
        errors = np.roll(np.where(is_known, self.steps.pitch - own.pitch, 0), -1)
        trims = _smoothed(trims + _PITCH_GAIN * errors, _PITCH_S)
        return np.asarray(trims.clip(-_MOST_PITCH_TRIM, _MOST_PITCH_TRIM))

    def _recolour(self, own: Any, own_timbres: Any, share: float, top_hz: float) -> None:
        some, step_s = slice(None, None, FRAMES_PER_TIMBRE), FRAMES_PER_TIMBRE * FRAME_S
        relative_db = self._levels_db - maximum_filter1d(self._levels_db, round(1 / FRAME_S))
        is_known = self._is_clear & self._agrees(own, self.steps.pitch, STEADY_DEPTH)
        weights = np.array([trust_in(x) for x in relative_db[some]]) * is_known[some]
        evidence, sliders_db = Evidence.table(len(weights)), self._sliders_db[some].copy()
        passes.compare_all(
            self._lookup, self._timbres, own_timbres, sliders_db, top_hz, weights, evidence
        )
        for field in ("weight", "products", "sums"):
            evidence[field] = _smoothed(evidence[field], _COLOUR_S, step_s)
        passes.best_colours(self._lookup, evidence, sliders_db)
        frames = np.arange(len(self.steps))
        for band in range(COLOUR_BANDS):
            self._sliders_db[:, band] = share * np.interp(frames, frames[some], sliders_db[:, band])


def hold_through_rests(steps: Any, fields: tuple[str, ...]) -> None:
    """A body keeps what it had when it last sounded, or else what it will have first."""
    sounding = np.flatnonzero(steps.is_sounding)
    latest = sounding[np.maximum(np.cumsum(steps.is_sounding) - 1, 0)]
    for field in fields:
        steps.body[field] = steps.body[field][latest]
