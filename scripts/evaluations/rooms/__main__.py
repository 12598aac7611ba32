"""How many frames are in tune in simulated rooms, beside pYIN and SwiftF0, on held-out clips.

python -m scripts.evaluations.rooms FOLDER

The folder holds `phrases/dry` and `articulations`. It needs `pip install -e .[rooms]`.
"""

import sys
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from scripts.evaluations.rooms.clips import LABEL_S, Clip, held_out_trumpets, in_rooms
from scripts.evaluations.rooms.trackers import TRACKERS, Answer

_EVERY_CONDITION = 2
_NEAR_SEMITONES = 0.5
_REST_FRAMES = round(0.2 / LABEL_S), round(0.6 / LABEL_S)  # after the player has stopped


def _score(clip: Clip, answer: Answer) -> tuple[float, float]:
    """The shares of the labelled frames that are in tune, and of the rests that are played."""
    dry = clip.dry
    is_hit = abs(answer.pitches - dry.pitches) < _NEAR_SEMITONES
    is_lately, is_before = (
        np.convolve(dry.is_playing, np.ones(frames))[: len(is_hit)] > 0 for frames in _REST_FRAMES
    )
    return is_hit[np.isfinite(dry.pitches)].mean(), answer.is_heard[is_before & ~is_lately].mean()


def _scores(clip: Clip) -> list[tuple[float, float]]:
    return [_score(clip, tracker(clip.heard)) for tracker in TRACKERS.values()]


def _print(
    title: str, groups: dict[str, list[int]], cell: Callable[[list[int], int], float]
) -> None:
    print(f"\n| {title} |", " | ".join(TRACKERS), "|")
    for name, rows in groups.items():
        print(f"| {name} |", " | ".join(f"{cell(rows, n):.1f}" for n in range(len(TRACKERS))), "|")


def main() -> None:
    clips = list(in_rooms(held_out_trumpets(Path(sys.argv[1])), _EVERY_CONDITION))
    with ProcessPoolExecutor() as pool:
        scores = 100 * np.array(list(pool.map(_scores, clips)))
    groups = defaultdict(list)
    for row, clip in enumerate(clips):
        groups[clip.room].append(row)
        if clip.room != "dry":
            groups[f"all rooms, {clip.background}"].append(row)
    groups_in_order = dict(sorted(groups.items()))
    print(len(clips), "clips")
    _print("In tune, %", groups_in_order, lambda rows, n: scores[rows, n, 0].mean())
    _print("Rests that sound, %", groups_in_order, lambda rows, n: scores[rows, n, 1].mean())


if __name__ == "__main__":
    main()
