"""The steps that repeat a recording, which is read twice and never held whole."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from rtrumpet.dsp.resampler import delay_samples
from rtrumpet.estimation.hearing.frames import MARGIN_SAMPLES, Excerpt, record_input, silent_excerpt
from rtrumpet.estimation.hearing.input_buffer import InputBuffer, most_hops, prepare_input_buffer
from rtrumpet.estimation.hearing.loudness import CEILING_DB
from rtrumpet.estimation.hearing.signal import HOP_SAMPLES, SignalHistory, prepare_history
from rtrumpet.estimation.hearing.survey import FRAME_S, FRAME_SAMPLES, detect_frames, find_notes
from rtrumpet.estimation.lookup.conditional import TubeSetting, set_controls
from rtrumpet.estimation.lookup.index import Lookup
from rtrumpet.estimation.note_plan import plan_notes
from rtrumpet.estimation.options import Options, top_hz
from rtrumpet.estimation.refinement.local_synth import Step
from rtrumpet.estimation.refinement.passage import Passage, Setting, hold_through_rests
from rtrumpet.estimation.refinement.running_mean import RunningMean
from rtrumpet.estimation.refinement.target import Target
from rtrumpet.model.gesture import COLOUR_BANDS
from rtrumpet.native.compiler import Samples
from rtrumpet.preset import Preset

_PASSAGE_FRAMES = round(24 / FRAME_S)
_CONTEXT_FRAMES = round(1.2 / FRAME_S)  # on each side, so that neighbours agree where they meet
_FADE_FRAMES = round(0.3 / FRAME_S)
_LOUD_PERCENTILE = 98
_HELD_FIELDS = (
    "mouth_pressure_pa",
    "lip_frequency_hz",
    "tube_length_m",
    "lip_damping",
    "gain_db",
    "colour_db",
)


class _ExcerptReader:
    """Reads excerpts of a sound at the estimator's rate. They must be asked for in order."""

    def __init__(self, blocks: Iterable[Samples], rate_hz: int) -> None:
        self._blocks, self._rate_hz = iter(blocks), rate_hz
        self._input_buffer, self._history = InputBuffer.zeroed(), SignalHistory.zeroed()
        prepare_input_buffer(self._input_buffer, rate_hz)
        prepare_history(self._history)
        # Early by the resampler's delay, and by as much again for the one that will play it.
        lead = round(2 * delay_samples(self._input_buffer.resampler))
        self._kept, self._first_frame = silent_excerpt(MARGIN_SAMPLES - lead), 0

    def read(self, start: int, stop: int) -> Excerpt:
        passed = (start - self._first_frame) * FRAME_SAMPLES
        pieces = [Excerpt(self._kept.full_band[passed:], self._kept.low_band[passed:])]
        missing = (stop - start) * FRAME_SAMPLES + 2 * MARGIN_SAMPLES - len(pieces[0].full_band)
        while missing > 0:
            block = next(self._blocks, np.zeros(self._rate_hz, np.float32))
            piece = silent_excerpt(most_hops(len(block), self._rate_hz) * HOP_SAMPLES)
            count = record_input(self._input_buffer, self._history, block, piece)
            pieces.append(Excerpt(piece.full_band[:count], piece.low_band[:count]))
            missing -= count
        self._kept = Excerpt(*map(np.concatenate, zip(*pieces, strict=True)))
        self._first_frame = start
        return self._kept


def _rest_steps(preset: Preset, lookup: Lookup, frames: int) -> Any:
    step, steps = Step.zeroed(), Step.table(frames)
    set_controls(
        lookup.data_set, TubeSetting.zeroed(), float(lookup.data_set.lowest_note), 0.0, step.body
    )
    step.body.tongue, step.body.lip_damping = 1.0, preset.lips.damping
    steps[:] = step
    return steps


def _fade_in(steps: Any, earlier: Any) -> None:
    """From what the last passage found for the same frames, as each has its own best body."""
    shares = 1 - np.arange(len(earlier)) / _FADE_FRAMES
    for field in _HELD_FIELDS:
        values = steps.body[field][: len(earlier)]
        values += (shares * earlier.is_sounding * (earlier.body[field] - values).T).T


def resynthesise(
    first_reading: Iterable[Samples],
    second_reading: Iterable[Samples],
    rate_hz: int,
    preset: Preset,
    lookup: Lookup,
    options: Options,
) -> Iterator[Any]:
    """Tables of `Step`, one after another. Step n is reached at n * FRAME_S."""
    detected = detect_frames(first_reading, rate_hz, options)
    whole_plan = plan_notes(
        lookup.data_set,
        detected,
        find_notes(detected),
        preset.player.transpose_semitones,
        options.octaves,
    )
    levels_db = (
        detected.level_db[whole_plan.is_sounding] if whole_plan.is_sounding.any() else [CEILING_DB]
    )
    loud_db = float(np.percentile(levels_db, _LOUD_PERCENTILE))
    means = RunningMean(1), RunningMean(COLOUR_BANDS)
    setting = Setting(preset, lookup, options, top_hz(rate_hz), loud_db, *means)
    reader, last_overlap = _ExcerptReader(second_reading, rate_hz), Step.table(0)
    for first in range(0, len(whole_plan), _PASSAGE_FRAMES):
        start = max(first - _CONTEXT_FRAMES, 0)
        plan = whole_plan[start : first + _PASSAGE_FRAMES + _CONTEXT_FRAMES]
        excerpt = reader.read(start, start + len(plan))
        if plan.is_sounding.any():
            target = Target(lookup.workspace, excerpt, plan, options.analyser)
            progress = ((np.arange(len(plan)) + start - first) / _PASSAGE_FRAMES).clip(0, 1)
            passage = Passage(setting, target, plan, progress)
            passage.estimate()
            setting.gain_db.finish_passage()
            setting.colour_db.finish_passage()
            hold_through_rests(steps := passage.steps, _HELD_FIELDS)
            steps.body.gain_db -= max(np.max(levels_db) - CEILING_DB, 0)
        else:
            steps = _rest_steps(preset, lookup, len(plan))
        kept, overlap = (
            steps[first - start :][:_PASSAGE_FRAMES],
            steps[first - start + _PASSAGE_FRAMES :],
        )
        _fade_in(kept, last_overlap)
        last_overlap = overlap[:_FADE_FRAMES].copy()
        yield kept
