"""An excerpt's pitch, level and harmonics from one of the partial trackers."""

from typing import Any

import numpy as np

from rtrumpet.dsp.pitch import hz_note
from rtrumpet.estimation.hearing.features import MOST_HARMONICS, TOP_HZ
from rtrumpet.estimation.hearing.frames import FRAMES_PER_TIMBRE, MARGIN_SAMPLES, Excerpt
from rtrumpet.estimation.hearing.signal import RATE_HZ
from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.native.compiler import Floats
from rtrumpet.partials.methods import read_harmonics

_MOST_LOST_DB = 6.0  # if its partials are weaker than the frame by more, it missed the tone


def remeasure_with_tracker(
    analyser: str, excerpt: Excerpt, rough_pitches: Floats, frame_features: Any, timbres: Any
) -> None:
    """Overwrite what `measure_frames` found, wherever the tracker has found the tone."""
    guides_hz = 440 * 2 ** ((rough_pitches - 69) / 12)
    count = min(int(TOP_HZ / np.nanmin(guides_hz)), MOST_HARMONICS)
    sound = excerpt.full_band[MARGIN_SAMPLES:]
    found = read_harmonics(analyser, sound, RATE_HZ, FRAME_S, guides_hz, count)
    powers = abs(found.amplitudes) ** 2 / 2
    levels_db = 10 * np.log10(powers.sum(axis=1) + 1e-30)
    has_tone = ~np.isnan(rough_pitches) & (levels_db > frame_features.level_db - _MOST_LOST_DB)
    frame_features.pitch[has_tone] = hz_note(found.fundamentals_hz[has_tone])
    frame_features.level_db[has_tone] = levels_db[has_tone]

    shares_db = 10 * np.log10(powers + 1e-30) - levels_db[:, None]
    is_found = (powers > 0) & has_tone[:, None]
    timbre_frames = slice(None, None, FRAMES_PER_TIMBRE)
    np.copyto(timbres.levels_db[:, :count], shares_db[timbre_frames], where=is_found[timbre_frames])
