"""How closely `follow` and `resynth` copy real recordings in real rooms.

python -m scripts.evaluations.rooms.recorded FOLDER

Each is cut into excerpts that may start inside a note, and have any gain. The labels are Praat's,
but for the singer, whose recording comes with its own. One recording in three is held out.
"""

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rtrumpet.dsp.pitch import hz_note
from rtrumpet.estimation.hearing.signal import RATE_HZ
from rtrumpet.native.compiler import Floats
from scripts.evaluations.rooms.clips import (
    LABEL_S,
    has_fundamental,
    is_held_out,
    levels_db,
    praat_pitches,
)
from scripts.evaluations.rooms.trackers import followed, resynthesised
from scripts.support.sounds import read_at

_GROUPS = {  # The files, the preset, and the lowest pitch in hertz.
    "trumpet phrases": ("phrases/rooms/*", "default", 140),
    "bugle calls": ("playing/bugle/*", "default", 140),
    "trombone": ("playing/trombone/*", "trombone", 65),
    "horn": ("playing/horn/*", "horn", 50),
    "tuba": ("playing/tuba/*", "tuba", 38),
    "singer": ("other/vocadito_1.flac", "default", 65),
}
_EXCERPT_S, _MOST_EXCERPTS, _PEAKS_DB = 3.0, 36, (-30, 0)
_BREATH_SEMITONES = 20  # This far above the tune, Praat has found a pitch in the player's breath.
_PLAYING_DB, _MOST_LAG_S = 30.0, 0.06


class Excerpt(NamedTuple):
    group: str
    is_held_out: bool
    sound: Floats
    pitches: Floats


def _labels(path: Path, sound: Floats, lowest_hz: float) -> Floats:
    if (table := path.with_name(f"{path.stem}_f0.csv")).exists():
        times_s, labels_hz = np.loadtxt(table, delimiter=",").T
        pitches = hz_note(np.where(labels_hz > 0, labels_hz, np.nan))
        return np.asarray(np.interp(LABEL_S * np.arange(len(levels_db(sound))), times_s, pitches))
    return praat_pitches(sound, lowest_hz)


def excerpts(folder: Path, group: str) -> Iterator[Excerpt]:
    pattern, _, lowest_hz = _GROUPS[group]
    paths, random = sorted(folder.glob(pattern)), np.random.default_rng(0)
    frames, hop = round(_EXCERPT_S / LABEL_S), round(LABEL_S * RATE_HZ)
    for path in paths:
        sound = read_at(RATE_HZ, path)
        pitches = _labels(path, sound, lowest_hz)
        starts = np.arange(0, max(len(pitches) - frames // 2, 1), frames)
        for start in random.permutation(starts)[: max(_MOST_EXCERPTS // len(paths), 1)]:
            own = sound[start * hop :][: frames * hop]
            is_pitched = np.isfinite(pitches[start:][:frames]).mean() > 0.1
            if is_pitched and abs(own).max() > abs(sound).max() / 8:
                own = own / abs(own).max() * 10 ** (random.uniform(*_PEAKS_DB) / 20)
                yield Excerpt(group, is_held_out(path), own, pitches[start:][:frames])


def _slow_levels_db(sound: Floats) -> Floats:
    return np.asarray(10 * np.log10(ndimage.gaussian_filter1d(10 ** (levels_db(sound) / 10), 3)))


def compared(excerpt: Excerpt, copy: Floats) -> tuple[float, float, float]:
    """The % of frames in tune, the same where Praat can be trusted, and the level's error in dB."""
    heard_db, copy_db = map(_slow_levels_db, (excerpt.sound, np.pad(copy, (0, RATE_HZ))))
    lags, frames = range(round(_MOST_LAG_S / LABEL_S)), len(heard_db)
    lag = max(lags, key=lambda x: 10 ** (heard_db / 20) @ 10 ** (copy_db[x:][:frames] / 20))
    is_playing = np.isfinite(excerpt.pitches) & (heard_db > heard_db.max() - _PLAYING_DB)
    played = praat_pitches(np.pad(copy, (0, RATE_HZ)), _GROUPS[excerpt.group][2])[lag:][:frames]
    errors = played - excerpt.pitches
    octaves = np.rint(np.nanmedian([0, *errors[is_playing]]) / 12) * (excerpt.group == "singer")
    is_hit = abs(errors - 12 * octaves) < 0.5
    is_trusted = is_playing & (
        excerpt.pitches < np.median(excerpt.pitches[is_playing]) + _BREATH_SEMITONES
    )
    if _GROUPS[excerpt.group][1] == "default":  # The low brass have weak fundamentals anyway.
        is_trusted &= has_fundamental(excerpt.sound, excerpt.pitches)
    surplus_db = (copy_db[lag:][:frames] - heard_db)[is_playing]
    level_db = np.mean(abs(surplus_db - np.median(surplus_db)))
    return 100 * is_hit[is_playing].mean(), 100 * is_hit[is_trusted].mean(), float(level_db)


def scores(excerpt: Excerpt) -> Floats:
    name = _GROUPS[excerpt.group][1]
    return np.ravel([compared(excerpt, f(excerpt.sound, name)) for f in (followed, resynthesised)])


def main() -> None:
    print("For follow and then resynth: in tune %, where Praat is trusted %, level error in dB")
    with ProcessPoolExecutor() as pool:
        for group in _GROUPS:
            own = list(excerpts(Path(sys.argv[1]), group))
            table = np.array(list(pool.map(scores, own)))
            for title, rows in ("all", table), ("held out", table[[x.is_held_out for x in own]]):
                if len(rows):
                    print(f"{group}, {title} ({len(rows)}):", np.nanmean(rows, axis=0).round(1))


if __name__ == "__main__":
    main()
