"""Train the network of `rtrumpet/estimation/hearing/pitch/network.py`, and write its weights.

python -m scripts.fitting.hearing FOLDER

The folder is that of `scripts.fitting`. It needs the extras `rooms` and `training`, and Debian's
fluidsynth, fluid-soundfont-gm and pocketsphinx-testdata. Held-out recordings are not used.
"""

import sys
from pathlib import Path

import numpy as np

from rtrumpet.estimation.hearing.pitch.network import WEIGHTS_PATH
from scripts.fitting.hearing.examples import examples
from scripts.fitting.hearing.scenes import scene, sources
from scripts.fitting.hearing.training import train

_SCENES = 2400

found = sources(Path(sys.argv[1]))
np.savez_compressed(WEIGHTS_PATH, **train([examples(scene(found, n)) for n in range(_SCENES)]))
