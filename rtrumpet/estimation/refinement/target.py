"""What a passage of the recording holds, frame by frame: what the model is to repeat."""

from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from rtrumpet.estimation.hearing.features import FeatureWorkspace
from rtrumpet.estimation.hearing.frames import FRAMES_PER_TIMBRE, Excerpt, measure_frames
from rtrumpet.estimation.hearing.partial_frames import remeasure_with_tracker
from rtrumpet.estimation.hearing.pitch.path import SAME_NOTE_SEMITONES
from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.estimation.refinement.colour_fit import frame_weight
from rtrumpet.estimation.refinement.smoothing import TIMBRE_FRAMES, gaps_interpolated
from rtrumpet.native.compiler import Floats

_PITCHED_APERIODICITY, CLEAR_APERIODICITY = 0.3, 0.15


def has_pitch(frame_features: Any, pitches: Floats, aperiodicity: float) -> Any:
    is_near = abs(frame_features.pitch - pitches) < SAME_NOTE_SEMITONES
    return is_near & (frame_features.aperiodicity < aperiodicity)


class Target:
    def __init__(
        self, workspace: FeatureWorkspace, excerpt: Excerpt, plan: Any, analyser: str
    ) -> None:
        self.samples = len(excerpt.full_band)
        rough_pitches = np.where(plan.is_sounding, plan.input_pitch.astype(float), np.nan)
        frames, self.timbres = measure_frames(workspace, excerpt, rough_pitches)
        if analyser != "harmonic":
            remeasure_with_tracker(analyser, excerpt, rough_pitches, frames, self.timbres)
        self.has_pitch = has_pitch(frames, rough_pitches, _PITCHED_APERIODICITY)
        self.pitches = np.where(self.has_pitch, frames.pitch, plan.input_pitch)
        self.levels_db = gaps_interpolated(frames.level_db - plan.damping_db, plan.is_sounding)
        self.has_timbre = has_pitch(frames, rough_pitches, CLEAR_APERIODICITY)
        self.has_timbre[np.arange(len(plan)) % FRAMES_PER_TIMBRE > 0] = False
        relative_db = self.levels_db - maximum_filter1d(self.levels_db, round(1 / FRAME_S))
        weights = np.array([frame_weight(x) for x in relative_db[TIMBRE_FRAMES]])
        self.timbre_weights = weights * self.has_timbre[TIMBRE_FRAMES]

    def timbres_at(self, is_chosen: Any) -> Any:
        return self.timbres[is_chosen[TIMBRE_FRAMES]]
