"""Giving bare notes a player: ordinary breath and bend are added, and no message is changed."""

import heapq
import itertools
import math
import operator
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import cast

import numpy as np

from rtrumpet.dsp.pitch import note_number
from rtrumpet.files.performance import Performance, Repeatable, TimedMidi
from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.keys import SLUR_GAP_S
from rtrumpet.midi.messages import BREATH_CONTROLLER, CONTROL_CHANGE, PITCH_BEND
from rtrumpet.native.compiler import Floats
from rtrumpet.player.breathing import SWAY_STEP_S
from rtrumpet.player.instruments import section_players
from rtrumpet.player.learned.lines import STRAY_CENTS, STRAY_DRIFT_CENTS, TENDENCIES_CENTS
from rtrumpet.preset import PlayerSettings, Preset
from rtrumpet.scores.channels import Channels, is_left_to_file
from rtrumpet.scores.lines import Note, bare_lines
from rtrumpet.scores.phrases import phrases
from rtrumpet.scores.shaping import Endings, Place, shape_note, sway_at
from rtrumpet.tuning.fingering import fingering

_STEP_S = 0.004  # as a wind controller's, and no longer than the usual map's smoothing
_BEND_STEP_CENTS = 0.5
_CLEAR_REST_S = 0.07  # after a shorter one, breath that outlasts its key could join two notes
_NEXT_NOTE_S = 0.001
_MOST_TONGUE = 0.4  # of a note's length
_BY_TIME = operator.itemgetter(0)


def _breath(channel: int, value: int) -> bytes:
    return bytes([CONTROL_CHANGE | channel, BREATH_CONTROLLER, value])


def _bend(channel: int, value: int) -> bytes:
    return bytes([PITCH_BEND | channel, value & 127, value >> 7])


def _changes(times_s: Floats, values: Floats) -> Iterator[tuple[float, int]]:
    changed = np.flatnonzero(np.diff(values, prepend=-1))
    return zip(times_s[changed].tolist(), values[changed].astype(int).tolist(), strict=True)


def places(line: list[list[Note]]) -> Iterator[Place]:
    """`line` is a list of phrases."""
    notes = [None, *itertools.chain(*line), None]
    own = (phrase for phrase in line for _ in phrase)
    for before, note, after, phrase in zip(notes, notes[1:], notes[2:], own, strict=False):
        yield Place(cast(Note, note), before, after, phrase)


def mode_of(key: int, instrument: Preset) -> int:
    note = key + instrument.player.transpose_semitones
    return fingering(instrument.tube, note - note_number(instrument.tube.fundamental)).mode


def _breath_ends_s(note: Note, after: Note | None, settings: PlayerSettings) -> float:
    """The tongue stops a note early, so that the next one starts on time."""
    if note.is_slurred:
        return note.stop_s
    if after is None or after.start_s - note.stop_s >= _CLEAR_REST_S:
        fades = settings.fade_ms * note.release > 0
        return note.stop_s + fades * SLUR_GAP_S  # breath is heard for this long after its key
    tongue_s = min(
        settings.tongue_stop_ms / 1000 + Endings.tongue_lead_s,
        _MOST_TONGUE * (note.stop_s - note.start_s),
    )
    return min(note.stop_s, after.start_s - tongue_s)


def _written_levels(note: Note, times_s: Floats, dynamics: Floats) -> Floats:
    """The velocity, or the controller for dynamics. What it does next belongs to the next note."""
    first, last = np.searchsorted(
        dynamics[:, 0], [note.start_s, note.stop_s - _NEXT_NOTE_S], "right"
    )
    own = dynamics[first - 1 : max(first, last)]
    levels = np.interp(times_s, own[:, 0], own[:, 1])
    return np.where(np.isnan(levels), note.velocity, levels)


def _play_note(
    place: Place, instrument: Preset, mapping: ControllerMap, channels: Channels, dynamics: Floats
) -> list[TimedMidi]:
    note, phrase, breath, settings = place.note, place.phrase, mapping.breath, instrument.player
    bend_range_semitones = channels.bend_range_semitones(note.channel)
    end_s = _breath_ends_s(note, place.after, settings)
    times_s = note.start_s + _STEP_S * np.arange(math.ceil((end_s - note.start_s) / _STEP_S - 0.1))
    times_s = times_s if len(times_s) else np.array([note.start_s])
    # Seeded by the phrase's time, so that an edit leaves the other phrases as they were.
    random = np.random.default_rng([settings.seed, note.channel, round(1000 * phrase[0].start_s)])
    steps = np.append(0, random.uniform(-1, 1, int((end_s - phrase[0].start_s) / SWAY_STEP_S) + 2))
    sway = sway_at(times_s - phrase[0].start_s, steps)
    efforts = (_written_levels(note, times_s, dynamics) / 127) ** breath.curve
    random = np.random.default_rng([settings.seed, note.channel, round(1000 * note.start_s), 1])
    stray_weight, stray_pitch, stray_drift = settings.attack_variety * random.normal(size=3).clip(
        -2, 2
    )
    efforts, cents = shape_note(place, times_s, efforts, sway, stray_weight, instrument)
    if not (channels.is_retuned or instrument.section.just_intonation):
        own_cents = TENDENCIES_CENTS[mode_of(note.key, instrument)] + STRAY_CENTS * stray_pitch
        drift_cents = STRAY_DRIFT_CENTS * stray_drift * (len(phrase) > 1)
        cents += settings.intonation * (
            own_cents + drift_cents * np.linspace(-0.5, 0.5, len(cents))
        )

    levels = np.rint(127 * efforts.clip(0, 1) ** (1 / breath.curve)).clip(int(breath.gate) + 1, 127)
    events = [TimedMidi(t, _breath(note.channel, x)) for t, x in _changes(times_s, levels)]
    if bend_range_semitones:
        cents = _BEND_STEP_CENTS * np.rint(cents / _BEND_STEP_CENTS)
        bends = np.rint(8192 * (1 + cents / 100 / bend_range_semitones)).clip(0, 16383)
        events += [TimedMidi(t, _bend(note.channel, x)) for t, x in _changes(times_s, bends)]
    if not note.is_slurred:
        events.append(TimedMidi(end_s, _breath(note.channel, 0)))
    if bend_range_semitones and place.after is None:  # or a DAW's next clip would start bent
        events.append(TimedMidi(end_s, _bend(note.channel, 8192)))
    return sorted(events, key=_BY_TIME)


def _play_line(
    line: list[list[Note]], instrument: Preset, mapping: ControllerMap, channels: Channels
) -> Iterator[TimedMidi]:
    # A controller is taken for breath once it moves, so it first has to be heard at rest.
    for channel in sorted({note.channel for note in itertools.chain(*line)} - channels.blown):
        yield TimedMidi(0.0, _breath(channel, 0))
    dynamics = [np.asfortranarray(channels.dynamics(channel)) for channel in range(16)]
    for place in places(line):
        if (channel := place.note.channel) not in channels.blown:
            yield from _play_note(place, instrument, mapping, channels, dynamics[channel])


def phrased(
    performance: Performance, preset: Preset, mapping: ControllerMap
) -> tuple[Performance, int]:
    """Also returns how many notes it has shaped. It reads the events once to look ahead."""
    takes_breath = is_left_to_file(mapping) and mapping.bend.mpe != "on"
    if performance.is_gestures or not (preset.player.phrasing and takes_breath):
        return performance, 0
    written = cast(Iterable[TimedMidi], performance.events)
    players = section_players(preset)
    instruments = {player.channel - 1: player.instrument for player in players}
    soloists = [x for x, count in Counter(x.channel - 1 for x in players).items() if count == 1]
    lines, channels = bare_lines(written, mapping, preset.section.voices, soloists)
    count = sum(note.channel not in channels.blown for line in lines for note in line)
    if not count:
        return performance, 0

    breaths_s: set[float] = set()
    played = []
    for line in filter(None, lines):
        instrument = instruments.get(line[0].channel, preset)
        played.append((list(phrases(line, instrument.player.phrasing, breaths_s)), instrument))
        breaths_s.update(phrase[0].start_s for phrase in played[-1][0])

    def events() -> Iterator[TimedMidi]:
        added = (_play_line(*line, mapping, channels) for line in played)
        # On a tie the added ones come first, so that a note finds its breath there.
        return heapq.merge(*added, written, key=_BY_TIME)

    return performance._replace(events=Repeatable(events)), count
