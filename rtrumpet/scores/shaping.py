"""The breath and the pitch of one note, from a player who knows what comes next."""

import math
from typing import NamedTuple

import numpy as np

from rtrumpet.native.compiler import Floats
from rtrumpet.player.breathing import SWAY_STEP_S
from rtrumpet.player.habits import Habits
from rtrumpet.player.learned import lines
from rtrumpet.player.learned.joints import AXES, DECAYS_S, SHORT_S, SIZES, joint_terms
from rtrumpet.preset import PlayerSettings, Preset
from rtrumpet.scores.lines import Note

_HEADROOM = 0.25  # a louder note than this leaves has less breath to swell with
_ARCHED_NOTES = 5  # a phrase of fewer has less of an arch
_ARCH = 0.05  # from the ends of a phrase to its middle; Friberg, Bresin and Sundberg (2006)
_RESERVE = 0.04  # how far the mean lies under the velocity, which the peak then has
_MOST_WEIGHT = 0.08


class Endings:
    """At the very end, the share of the effort that goes."""

    joined = 0.68
    joined_s = 0.023
    open = 0.7
    open_share_of_fade = 0.329  # Before a rest, the time follows the preset's fade.
    short_share = 0.3  # of a note's length, which the time of its ending never exceeds
    tongue_lead_s = 0.008  # added to the tongue's stop, before a note that follows at once


class Place(NamedTuple):
    """A note among its neighbours."""

    note: Note
    before: Note | None
    after: Note | None
    phrase: list[Note]


def _joint(first: Note | None, second: Note | None, note: Note) -> tuple[float, ...]:
    note_s = note.stop_s - note.start_s
    if first is None or second is None:
        return joint_terms(False, math.inf, 0, note_s)
    rest_s = second.start_s - first.stop_s
    return joint_terms(first.is_slurred, rest_s, second.key - first.key, note_s)


def _joint_curves(place: Place, times_s: Floats, shape: str) -> Floats:
    """[effort or semitones, time]: what the joints at both ends add to a note."""
    note, before, after, _ = place
    terms = _joint(before, note, note), _joint(note, after, note)
    aparts_s = np.array([times_s - note.start_s, note.stop_s - times_s]).clip(0)
    decays = np.exp(-aparts_s[:, None] / DECAYS_S[:, None])
    sizes = np.einsum("cstd,st->csd", SIZES[AXES["shape"].index(shape)], terms)
    return np.asarray(np.tensordot(sizes, decays))


def weight_terms(place: Place) -> list[float]:
    """How much higher and how much longer the note is than its neighbours in the phrase."""
    note = place.note
    near = [
        x
        for x in (place.before, place.after)
        if x and place.phrase[0].start_s <= x.start_s <= place.phrase[-1].start_s
    ]
    higher = sum(min(max(note.key - x.key, -7), 7) for x in near)
    longer = sum(math.log((note.stop_s - note.start_s) / (x.stop_s - x.start_s)) for x in near)
    return [higher / 2, min(max(longer / 2, -1.5), 1.5)]


def _shape(place: Place, times_s: Floats, joints: Floats, effort: float, stray: float) -> Floats:
    """What a phrasing of 1 adds to the effort."""
    phrase, headroom = place.phrase, min((1 - effort) / _HEADROOM, 1.0)
    weight = lines.WEIGHTS @ weight_terms(place) + lines.STRAY_WEIGHT * stray * (len(phrase) > 1)
    # Velocities that differ are weights already.
    is_even = all(x.velocity == place.note.velocity for x in (place.before, place.after) if x)
    weight = is_even * min(max(weight, -_MOST_WEIGHT), _MOST_WEIGHT) - _RESERVE
    progress = (times_s - phrase[0].start_s) / (phrase[-1].stop_s - phrase[0].start_s)
    arch = _ARCH * min((len(phrase) - 1) / (_ARCHED_NOTES - 1), 1)
    shape = joints - joints.mean() + weight
    return np.asarray(headroom * shape + arch * (4 * progress * (1 - progress) - 2 / 3))


def _ending(place: Place, times_s: Floats, settings: PlayerSettings) -> tuple[Floats, float]:
    """The share of the effort that has gone, and how far the note ends as if nothing followed."""
    note = place.note
    _, _, openness, _, _ = _joint(note, place.after, note)
    fade_s = note.release * settings.fade_ms / 1000
    if note.is_slurred or not fade_s:
        return np.zeros_like(times_s), 0.0
    joined = Endings.joined * min(settings.phrasing, 1.5)
    depth = joined + openness * (Endings.open - joined)
    time_s = Endings.joined_s
    time_s += openness * (Endings.open_share_of_fade * fade_s - time_s)
    time_s = min(time_s, Endings.short_share * (note.stop_s - note.start_s))
    gone = depth * np.exp(np.minimum((times_s - note.stop_s) / time_s, 5))
    return np.minimum(gone, 1.0), openness


def sway_at(times_s: Floats, steps: Floats) -> Floats:
    """As in `player/breathing.py`: from each random value to the next, level at both."""
    index, share = np.divmod(times_s / SWAY_STEP_S, 1)
    return np.asarray(np.interp(index + share**2 * (3 - 2 * share), np.arange(len(steps)), steps))


def shape_note(
    place: Place,
    times_s: Floats,
    written: Floats,
    sway: Floats,
    stray: float,
    instrument: Preset,
) -> tuple[Floats, Floats]:
    """The effort and the bend in cents at these times, around the effort that is written.

    `stray` is how many deviations heavier than usual the note is.
    """
    settings = instrument.player
    sway = settings.wander_cents * sway
    joint_efforts, joint_semitones = _joint_curves(place, times_s, instrument.tube.shape)
    shape = _shape(place, times_s, joint_efforts, float(written.max()), stray)
    # A short note is all shape. Only one that is held has time to sway.
    held = ((times_s - place.note.start_s) / SHORT_S - 0.5).clip(0, 1)
    efforts = written + settings.phrasing * shape + Habits.sway * sway * held
    if settings.attack_ms and not (place.before and place.before.is_slurred):
        efforts *= np.minimum((times_s - place.note.start_s) * 1000 / settings.attack_ms, 1)
    cents = Habits.drift_cents * sway + 100 * min(settings.phrasing, 1.0) * joint_semitones
    gone, openness = _ending(place, times_s, settings)
    return efforts * (1 - gone), cents + Habits.lift_cents * openness * efforts * gone
