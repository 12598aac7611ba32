"""The radiation filters: what a real instrument has, less what the raw model gives."""

import numpy as np

from rtrumpet.cache.tables import cached_table
from rtrumpet.dsp.filters import one_pole_coefficient, one_pole_high_pass_gain
from rtrumpet.dsp.pitch import mel_spaced_hz, note_hz, note_number
from rtrumpet.dsp.resonators import fit_weights, responses
from rtrumpet.model.gesture import MIX_RATE_HZ, MODEL_RATE_HZ
from rtrumpet.model.radiation import EFFORTS, STEADY_FLOW_HZ, Voicing
from rtrumpet.model.timbre_axes import DYNAMIC, TOP_HZ
from rtrumpet.native.compiler import Floats
from rtrumpet.parallel.cores import on_all_cores
from rtrumpet.preset import Preset
from rtrumpet.tuning.calibration import UNBENT, Calibration, physical_settings
from rtrumpet.tuning.note_colours import with_note_colour
from rtrumpet.tuning.note_trials import NoteTrials, RawSpectrum, blank_voicing, pressures_pa

_GRID_POINTS = 185
_ROLL_OFF_DB_PER_OCTAVE = 12.0  # beyond the partials that the model has, on either side
_RESOLVED_HARMONICS = 8
_HARMONIC_IMPORTANCE = 3.0
_LOWEST_BREATH_HZ = 400.0  # what recordings have below this is the room's rumble
_MOST_BREATH_DB = -35.0  # and what they have above this is the recorder's hiss
_BARE_BELL_HZ = 1000.0
# Below these, the filter allows for the steepening, which the recordings have too. Above them it
# lets it through, as the timbre model, being smooth over dynamics, has too little there. For
# a lower instrument they lie higher, as its many harmonics there are learned well.
_CRACKLE_HZ = (7000.0, 9000.0)


def _extended_db(frequencies_hz: Floats, known_hz: Floats, known_db: Floats) -> Floats:
    octaves, known_octaves = np.log2(np.maximum(frequencies_hz, 1)), np.log2(known_hz)
    # The first value holds a little lower too, for the notes that this row is mixed into.
    outside = np.maximum(known_octaves[0] - 0.25 - octaves, octaves - known_octaves[-1]).clip(0, 2)
    return np.asarray(
        np.interp(octaves, known_octaves, known_db) - _ROLL_OFF_DB_PER_OCTAVE * outside
    )


def _fit_importance(frequencies_hz: Floats) -> Floats:
    return np.where(frequencies_hz < 1.25 * TOP_HZ, 1.0, 0.1)


class _FilterDesign:
    """For an instrument whose frequencies are `scale` times a trumpet's."""

    def __init__(self, scale: float) -> None:
        self._scale = scale
        self._grid_hz = grid_hz = scale * mel_spaced_hz(0, MIX_RATE_HZ / 2 / scale, _GRID_POINTS)
        self.noise_hz = grid_hz[(grid_hz > scale * _LOWEST_BREATH_HZ) & (grid_hz < scale * TOP_HZ)]

    def _arriving_pa(self, harmonics_hz: Floats, raw: RawSpectrum) -> Floats:
        """At the bell, if the wave did not steepen."""
        steady_flow = one_pole_coefficient(self._scale * STEADY_FLOW_HZ, MODEL_RATE_HZ)
        return raw.harmonics_pa * one_pole_high_pass_gain(steady_flow, harmonics_hz / MODEL_RATE_HZ)

    def _fit(self, frequencies_hz: Floats, gains_db: Floats, importance: Floats) -> Floats:
        return fit_weights(frequencies_hz, gains_db, importance, MIX_RATE_HZ, self._scale)

    def tone_weights(self, harmonics_hz: Floats, wanted_db: Floats, raw: RawSpectrum) -> Floats:
        """The filter that gives the raw tone these harmonics, at an RMS level of 1."""
        arriving_pa = self._arriving_pa(harmonics_hz, raw)
        steepened = np.interp(self._scale * harmonics_hz, _CRACKLE_HZ, (1, 0))
        arriving_pa *= (raw.at_bell_pa / arriving_pa) ** steepened
        gains_db = wanted_db - 20 * np.log10(arriving_pa)
        # The filter cannot follow the ripple of high harmonics, and should not fill their gaps.
        numbers = np.arange(len(gains_db))
        is_near = abs(np.subtract.outer(numbers, numbers))[_RESOLVED_HARMONICS:] <= 2
        averaging = is_near / is_near.sum(axis=1, keepdims=True)
        gains_db[_RESOLVED_HARMONICS:] = averaging @ wanted_db - 10 * np.log10(
            averaging @ arriving_pa**2
        )

        frequencies_hz = np.concatenate([self._grid_hz, harmonics_hz[:_RESOLVED_HARMONICS]])
        importance = _fit_importance(frequencies_hz) * np.where(
            frequencies_hz < 0.8 * harmonics_hz[0], 0.2, 1
        )
        importance[_GRID_POINTS:] = _HARMONIC_IMPORTANCE
        order = np.argsort(frequencies_hz)
        frequencies_hz, importance = frequencies_hz[order], importance[order]
        curve_db = _extended_db(frequencies_hz, harmonics_hz, gains_db)
        weights = self._fit(frequencies_hz, curve_db, importance)
        gains = abs(responses(harmonics_hz, MIX_RATE_HZ, self._scale) @ weights)
        return np.asarray(weights / np.linalg.norm(raw.at_bell_pa * gains))

    def breath_weights(self, noise_db: Floats, raw: RawSpectrum) -> Floats:
        """The filter that gives the turbulence this spectrum, beside a tone of RMS level 1."""
        total_db = 10 * np.log10(np.sum(10 ** (noise_db / 10) * np.gradient(self.noise_hz)))
        wanted_db = noise_db - max(total_db - _MOST_BREATH_DB, 0)
        white_db = 10 * np.log10(raw.turbulence_pa**2 / (MODEL_RATE_HZ / 2))
        curve_db = _extended_db(self._grid_hz, self.noise_hz, wanted_db - white_db)
        return self._fit(self._grid_hz, curve_db, _fit_importance(self._grid_hz))

    def bare_weights(self, harmonics_hz: Floats, raw: RawSpectrum) -> Floats:
        """The thesis's bell, a plain high-pass, at an RMS level of 1."""
        bell = harmonics_hz / np.hypot(harmonics_hz, self._scale * _BARE_BELL_HZ)
        unsteepened = raw._replace(at_bell_pa=self._arriving_pa(harmonics_hz, raw))
        return self.tone_weights(harmonics_hz, 20 * np.log10(bell * raw.harmonics_pa), unsteepened)


def _design_voicing(preset: Preset, calibration: Calibration) -> Voicing:
    voicing, settings, timbre = blank_voicing(preset), preset.radiation, preset.timbre
    design, notes = _FilterDesign(timbre.frequency_scale), calibration.notes
    voicing.lowest_note = calibration.lowest_note
    lips_hz = calibration.lip_frequencies_hz[:notes, UNBENT]
    voicing.lowest_lip_octaves = np.median(np.log2(lips_hz) - np.arange(notes)[:, None] / 12)

    def design_filters(trials: NoteTrials, row: int, column: int) -> None:
        note, effort = calibration.lowest_note + row, column / (EFFORTS - 1)
        harmonics_hz = note_hz(note) * timbre.partial_numbers
        harmonics_hz = harmonics_hz[harmonics_hz < TOP_HZ]
        pressure_pa, length_m = pressures_pa(preset)[column], calibration.tube_lengths_m[row]
        raw = trials.spectrum(pressure_pa, lips_hz[row, column], length_m, len(harmonics_hz))
        if raw is None:
            return  # the lips do not buzz here, as the calibration has said
        if settings.voicing == "bare":
            voicing.tone[row, column] = design.bare_weights(harmonics_hz, raw)
            return
        # A larger bell sounds like a smaller one playing higher.
        like_note = note + 12 * np.log2(settings.bell_size)
        dynamic = DYNAMIC.knots[0] + effort * np.ptp(DYNAMIC.knots)
        partials_db = timbre.partials_db(like_note, dynamic)[0, : len(harmonics_hz)]
        if not timbre.is_learned:  # Another horn's colours would make a user's less like itself.
            interval = note - note_number(preset.tube.fundamental)
            partials_db = with_note_colour(partials_db, interval, not timbre.semitones_down)
        noise_db = timbre.noise_db(design.noise_hz, like_note, dynamic)[0]
        voicing.tone[row, column] = design.tone_weights(harmonics_hz, partials_db, raw)
        voicing.breath[row, column] = design.breath_weights(noise_db, raw)

    def design_note(row: int) -> None:
        trials = NoteTrials(preset)
        for column in range(EFFORTS):
            design_filters(trials, row, column)

    on_all_cores(design_note, range(notes))
    for weights in (voicing.tone, voicing.breath):  # for lips that are bent past the top
        weights[notes:] = weights[notes - 1]
    return voicing


def voicing_for(preset: Preset, calibration: Calibration) -> Voicing:
    """The radiation filters, from the cache if they are there."""
    settings = preset.radiation
    key = physical_settings(preset), settings.voicing, float(settings.bell_size), preset.timbre
    return cached_table(key, _design_voicing, preset, calibration)
