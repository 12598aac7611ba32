"""Sounds for the follower to hear, made without the trumpet, and ways to have them followed."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from listening import RATE, STEADY, centre, note_at, pitch_track, render_dry
from scipy import signal

from rtrumpet.estimation.follower import follow, new_follower
from rtrumpet.estimation.hearing.input_buffer import most_hops
from rtrumpet.estimation.hearing.signal import HOP_S
from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.estimation.lookup.index import new_lookup
from rtrumpet.estimation.options import Options
from rtrumpet.estimation.refinement.local_synth import Step
from rtrumpet.estimation.resynthesis import resynthesise
from rtrumpet.rendering.follow import follow_blocks
from rtrumpet.rendering.steps import as_gestures

TUNE = (58, 62, 65, 70, 69, 74, 53, 79)
NOTE_S = 0.4


@functools.cache
def lookup(preset=STEADY):
    return new_lookup(preset)


def brassy_db(frequencies_hz):
    return -10 * np.log10((1 + (700 / frequencies_hz) ** 2) * (1 + (frequencies_hz / 1600) ** 7))


def whistled_db(frequencies_hz):
    return np.where(frequencies_hz == frequencies_hz.min(axis=0), 0.0, -200.0)


def sing(duration_s, pitch, loudness=lambda t: 1.0, envelope_db=brassy_db, rate=RATE, rms=0.05):
    """`pitch` and `loudness` are functions of time."""
    times_s = np.arange(round(duration_s * rate)) / rate
    frequency_hz = 440 * 2 ** ((pitch(times_s) + 0 * times_s - 69) / 12)
    numbers = np.arange(1, min(7000, 0.45 * rate) // frequency_hz.max() + 1)[:, None]
    amplitudes = 10 ** (envelope_db(numbers * frequency_hz) / 20)
    waves = np.sin(numbers * np.cumsum(frequency_hz) * 2 * np.pi / rate + numbers**2)
    tone = (amplitudes * waves).sum(axis=0) / np.sqrt((amplitudes**2).sum(axis=0) / 2)
    return (rms * loudness(times_s) * tone).astype(np.float32)


def sing_notes(notes, note_s=NOTE_S, rest_s=0.08, **options):
    """Each starts at a multiple of `note_s`, after its rest."""

    def loudness(times_s):
        inside_s = times_s % note_s
        return (
            (np.minimum(inside_s - rest_s, note_s - inside_s) / 0.008).clip(0, 1) if rest_s else 1
        )

    def pitch(times_s):
        return np.take(notes, (times_s / note_s).astype(int), mode="clip")

    return sing(len(notes) * note_s, pitch, loudness, **options)


def in_hall(sound, reverberation_s=1.8, tail_db=-6, seed=0):
    times_s = np.arange(round(reverberation_s * RATE)) / RATE
    response = np.random.default_rng(seed).standard_normal(len(times_s))
    response *= 10 ** (-3 * times_s / reverberation_s)
    tail = signal.fftconvolve(sound, response / np.linalg.norm(response))[: len(sound)]
    return (sound + 10 ** (tail_db / 20) * tail).astype(np.float32)


def with_rests(*phrases, rest_s=2 * NOTE_S):
    return np.concatenate([np.pad(phrase, (0, round(rest_s * RATE))) for phrase in phrases])


def notes_of(sound, count, note_s=NOTE_S):
    return np.array([note_at(sound, (n + 0.5) * note_s, (n + 0.9) * note_s) for n in range(count)])


def share_in_tune(sound, melody, note_s=NOTE_S, skipped_s=0.05):
    """Of the frames of each note but its first and last."""
    errors = [
        pitch_track(sound, n * note_s + skipped_s, (n + 1) * note_s - 0.03) - note
        for n, note in enumerate(melody)
    ]
    return np.mean(abs(np.concatenate(errors)) < 0.5)


def transposing(semitones):
    return replace(STEADY, player=replace(STEADY.player, transpose_semitones=semitones))


def lookup_for(preset):
    return lookup() if preset.tube == STEADY.tube else lookup(preset)


def followed(sound, rate=RATE, preset=STEADY, block=None, **options):
    blocks = np.split(sound, range(block, len(sound), block)) if block else [sound]
    answer = follow_blocks(blocks, rate, preset, lookup_for(preset), Options(**options), RATE)
    return centre(np.concatenate(list(answer)))


def followed_steps(sound, **options):
    steps = Step.table(most_hops(len(sound), RATE))
    follower = new_follower(STEADY, lookup(), Options(**options), RATE)
    return steps[: follow(follower, lookup(), sound, steps)]


def resynthesis_steps(sound, rate=RATE, preset=STEADY, **options):
    tables = resynthesise([sound], [sound], rate, preset, lookup_for(preset), Options(**options))
    return np.concatenate(list(tables)).view(np.recarray)


def resynthesised(sound, rate=RATE, preset=STEADY, **options):
    steps = resynthesis_steps(sound, rate, preset, **options)
    return render_dry(as_gestures([steps], FRAME_S), preset)


both = pytest.mark.parametrize("answer_to", [followed, resynthesised])
both_steps = pytest.mark.parametrize(
    ("steps_for", "step_s"), [(followed_steps, HOP_S), (resynthesis_steps, FRAME_S)]
)
