"""Can a classifier tell the model's notes from real ones that no fit has seen?

It needs the extra `likeness`. The folder is that of `scripts.fitting`.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import signal
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold, cross_val_predict

from rtrumpet import load_preset
from rtrumpet.dsp.pitch import note_hz
from rtrumpet.native.compiler import Floats
from rtrumpet.preset import with_value
from rtrumpet.scores.lines import Note
from rtrumpet.timbre.anatomy import HOP_S, contours, sounding_frames
from scripts.fitting.playing import RATE_HZ, play
from scripts.fitting.recordings import (
    FURTHER_LINES,
    LEAD_S,
    PRESETS,
    Clip,
    Recording,
    found_in,
    lines_of,
    single_notes,
    transcribe,
    with_notes,
)

_SHORTEST_S, _EDGE_HOPS, _FOLDS, _GROUP_S = 0.18, 15, 5, 2.0
_RIPPLE = signal.butter(2, [15, 80], "band", fs=1 / HOP_S, output="sos")
# In such a booth, our harmonics are as uneven as those of the phrases that were fitted.
_BOOTH_DECAY_S, _FIRST_REFLECTION_S = 0.1, 0.002
Traits = dict[str, float]


def _traits(sound: Floats, note: Note) -> Traits:
    """None of them depends on the recording's gain or tuning."""
    sound = sound[: round(note.stop_s * RATE_HZ)][round(note.start_s * RATE_HZ) :]
    cents = np.median(contours(sound, RATE_HZ, note_hz(note.key)).cents)
    heard = contours(sound, RATE_HZ, note_hz(note.key + cents / 100))
    held = slice(2 * _EDGE_HOPS, -_EDGE_HOPS)
    tracks = {
        "level": heard.level_db(),
        "pitch": heard.cents,
        "brightness": heard.level_db(4) - heard.level_db(1, 3),
        "roughness": 10 * np.log10(heard.between + 1e-14) - heard.level_db(),
    }
    harmonics_db = 10 * np.log10(np.median(heard.harmonics[held, :8], axis=0))
    traits = {"unevenness of the harmonics": float(np.std(np.diff(harmonics_db, 2)))}
    for name, track in tracks.items():
        track = track - np.median(track[held])
        ripple, (first, *_, last) = (
            signal.sosfiltfilt(_RIPPLE, track),
            np.array_split(track[held], 3),
        )
        traits |= {
            f"{name} at the start": np.mean(track[5:_EDGE_HOPS]),
            f"{name} after the start": np.mean(track[_EDGE_HOPS : 2 * _EDGE_HOPS]),
            f"{name} at the end": np.mean(track[-_EDGE_HOPS:-5]),
            f"slope of the {name}": np.mean(last) - np.mean(first),
            f"motion of the {name}": np.std(track[held]),
            f"early ripple of the {name}": np.std(ripple[8 : 3 * _EDGE_HOPS]),
            f"late ripple of the {name}": np.std(ripple[3 * _EDGE_HOPS : -_EDGE_HOPS]),
        }
    return traits


def _report(title: str, first: list[Clip], second: list[Clip]) -> None:
    """Neighbouring notes, and a note and its copy, never lie on both sides of a split."""
    rows, labels, groups = [], [], []
    for label, clips in enumerate([first, second]):
        for number, clip in enumerate(clips):
            for note in (x for x in clip.notes if x.stop_s - x.start_s > _SHORTEST_S):
                rows.append(_traits(clip.sound, note))
                labels.append(label)
                groups.append(f"{number} {(note.start_s + note.stop_s) / 2 // _GROUP_S}")
    names, table = list(rows[0]), np.array([list(row.values()) for row in rows])
    forest = RandomForestClassifier(300, min_samples_leaf=2, random_state=0)
    votes = cross_val_predict(
        forest, table, labels, groups=groups, cv=GroupKFold(_FOLDS), method="predict_proba"
    )
    area = roc_auc_score(labels, votes[:, 1])
    print(f"{title}: {len(rows)} notes, {len(names)} traits, area under the curve {area:.2f}")
    areas = np.array([roc_auc_score(labels, column) for column in table.T])
    for trait in np.argsort(-abs(areas - 0.5))[:5]:
        medians = (np.median(table[np.equal(labels, x), trait]) for x in range(2))
        print(f"  {names[trait]}:", *(f"{x:.2f}," for x in medians), f"area {areas[trait]:.2f}")


def _in_booth(sounds: Iterable[Floats]) -> list[Clip]:
    """Each is heard from another place, where the walls give as much sound as the bell does."""
    random, clips = np.random.default_rng(0), []
    times_s = np.arange(round(_BOOTH_DECAY_S * RATE_HZ)) / RATE_HZ
    decay = 10 ** (-3 * times_s / _BOOTH_DECAY_S) * (times_s > _FIRST_REFLECTION_S)
    for sound in sounds:
        walls = decay * random.standard_normal(len(decay))
        response = walls / np.linalg.norm(walls) + (times_s == 0)
        clips.append(with_notes(signal.fftconvolve(sound, response)))
    return clips


def _attack_db(sound: Floats, key: int) -> Floats:
    level_db = contours(sound, RATE_HZ, note_hz(key)).level_db()
    level_db = level_db[sounding_frames(level_db)[0] - 10 :][:150]
    return np.asarray(level_db - np.median(level_db[100:]))


def _draw(path: Path, notes: dict[str, list[Recording]]) -> None:
    figure = Figure((10, 4), layout="constrained")
    columns = figure.subplots(2, len(notes), sharex=True, sharey=True).T
    for (real, ours), (shape, own) in zip(columns, notes.items(), strict=True):
        for seed, note in enumerate(own[:6]):
            preset = with_value(load_preset(PRESETS[shape]), "player.seed", seed)
            played = play([Note(LEAD_S, 1.2, note.key, note.velocity)], preset, "keys")
            for axes, sound in (real, note.sound), (ours, played):
                level_db = _attack_db(sound, note.key)
                axes.plot(1000 * HOP_S * np.arange(len(level_db)), level_db, linewidth=1)
        real.set(title=f"{shape.capitalize()}, recorded", xlim=(0, 200), ylim=(-25, 6))
        ours.set(title="Model", xlabel="Milliseconds")
    for axes in columns[0]:
        axes.set_ylabel("Level, dB")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="FOLDER")
    parser.add_argument("--picture", type=Path, help="draw real and modelled attacks to this file")
    options = parser.parse_args()
    data, preset = options.data, load_preset()
    paths = lines_of(data, "trumpet", are_held_out=True) + found_in(data, [FURTHER_LINES])
    real = [clip for clip in map(transcribe, paths) if clip.notes]
    dry = [play(clip.notes, preset, "file") for clip in real]
    # Both sides are written down in the same way, so that the cuts give nothing away.
    _report("ours, dry", real, list(map(with_notes, dry)))
    _report("ours, in a booth", real, _in_booth(dry))
    anechoic = (transcribe(path).sound for path in found_in(data, ["notes/iowa/*"]))
    _report("another real player, in that booth", real, _in_booth(anechoic))
    if options.picture:
        _draw(
            options.picture, {x: single_notes(options.data, x, are_held_out=True) for x in PRESETS}
        )


if __name__ == "__main__":
    main()
