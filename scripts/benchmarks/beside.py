"""Another version of rtrumpet as the peer. Each runs its own benchmarks, in turn with the other."""

import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from scripts.benchmarks.tools import ratios, spread
from scripts.support.environment import ROOT

_TURNS = 3
# For each part, the start of a line of its output up to the figure that is compared.
_FIGURES = {
    "voices": r"(?:one voice|eight voices, each|sixteen voices, each), ns a frame",
    "render": r"render, ns a further frame",
    "callback": r"callback, \d+ playing(?=,)",
    "delay": r"MIDI .* rtrumpet",
}
PARTS = tuple(_FIGURES)


def _figures(checkout: Path, part: str) -> dict[str, float]:
    command = [sys.executable, "-m", "scripts.benchmarks", "--only", part]
    output = subprocess.run(
        command, cwd=checkout, check=True, capture_output=True, text=True
    ).stdout
    pattern = rf"^({_FIGURES[part]})(?::|.* percentile) ([\d.]+)"
    return {name: float(figure) for name, figure in re.findall(pattern, output, re.MULTILINE)}


def bench_beside(part: str, beside: Path) -> None:
    ours, theirs = defaultdict[str, list[float]](list), defaultdict[str, list[float]](list)
    for _ in range(_TURNS):
        for checkout, found in ((ROOT, ours), (beside, theirs)):
            for name, figure in _figures(checkout, part).items():
                found[name].append(figure)
    for name, figures in ours.items():
        other = f"beside {spread(theirs[name], 1)}, ratio {ratios(figures, theirs[name])}"
        print(f"{name}: {spread(figures, 1)}; {other}", flush=True)
