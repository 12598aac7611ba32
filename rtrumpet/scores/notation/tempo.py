"""From a place in the score to seconds: tempo marks and words, and fermatas."""

import re
from collections.abc import Callable

import numpy as np

from rtrumpet.scores.notation.staves import Score

_USUAL_TEMPO, _TEMPO_RANGE = 120.0, (5.0, 2000.0)
_WORDS = {
    **{"grave": 40, "largo": 50, "lento": 52, "larghetto": 63, "adagio": 71, "andantino": 94},
    **{"andante": 88, "moderato": 108, "allegretto": 116, "allegro": 140, "vivace": 168},
    **{"prestissimo": 200, "presto": 184},
}
_CHANGES = {
    r"\b(rit|ritard\w*|riten\w*|rall\w*|allarg\w*)\b": 0.7,
    r"\b(accel\w*|string\w+o)\b": 1.3,
}
_RETURN = r"\b(a tempo|tempo (i|1|primo))\b"
_CHANGE_QUARTERS = 8.0  # unless another tempo comes sooner
_FERMATA_STRETCH = 2.0
_STEP_QUARTERS = 0.25


def _tempo_points(score: Score) -> list[tuple[float, float]]:
    """Places and tempi, to be joined by lines. A number overrules a word at the same place."""
    marks: dict[float, float | str] = {}
    for at, text in (word for staff in score.staves for word in staff.words):
        text = text.lower()
        named = (tempo for word, tempo in _WORDS.items() if re.search(rf"\b{word}\b", text))
        found = (pattern for pattern in (*_CHANGES, _RETURN) if re.search(pattern, text))
        if meaning := next(named, None) or next(found, None):
            marks[at] = meaning
    marks |= {at: float(np.clip(tempo, *_TEMPO_RANGE)) for at, tempo in score.tempi if tempo > 0}

    places = sorted(marks)
    points, steady = [(0.0, _USUAL_TEMPO)], _USUAL_TEMPO
    for at, following in zip(places, [*places[1:], score.bar_lines[-1]], strict=False):
        points.append((at, now := points[-1][1]))
        if isinstance(mark := marks[at], str) and mark in _CHANGES:
            slower = float(np.clip(now * _CHANGES[mark], *_TEMPO_RANGE))
            points.append((max(min(at + _CHANGE_QUARTERS, following), at), slower))
        else:
            steady = steady if isinstance(mark, str) else mark
            points.append((at, steady))
    return points


def clock(score: Score) -> Callable[[float], float]:
    """Seconds from the start, as if nothing were repeated."""
    places, tempi = np.array(_tempo_points(score)).T
    ramps = (
        np.arange(first, last, _STEP_QUARTERS)
        for first, last, change in zip(places, places[1:], np.diff(tempi), strict=False)
        if change
    )
    edges = np.unique(np.concatenate([places, score.bar_lines, np.ravel(score.fermatas), *ramps]))
    middles = (edges[:-1] + edges[1:]) / 2
    stretches = np.ones_like(middles)
    for start, stop in score.fermatas:
        stretches[slice(*np.searchsorted(middles, [start, stop]))] = _FERMATA_STRETCH
    lengths_s = stretches * np.diff(edges) * 60 / np.interp(middles, places, tempi)
    times_s = np.append(0, np.cumsum(lengths_s))
    return lambda at: float(np.interp(at, edges, times_s))
