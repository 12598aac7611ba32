"""How real players weight and tune the notes of a line, as `lines.toml` has it."""

import tomllib
from pathlib import Path

import numpy as np

TABLE_PATH = Path(__file__).with_name("lines.toml")
_TABLE = tomllib.loads(TABLE_PATH.read_text("utf-8"))
# For each mode, how far its notes sit from the tempered pitch. A careful player corrects some.
TENDENCIES_CENTS = 0.7 * np.array(_TABLE["tendencies_cents"], float)
# These are the deviations from note to note that nothing else explains. A weight is an effort.
# Only a share is kept, as the rest is the measurement's error or a slip that nobody would ask for.
STRAY_CENTS = 0.35 * float(_TABLE["stray_cents"])
STRAY_DRIFT_CENTS = 0.6 * float(_TABLE["stray_drift_cents"])
STRAY_WEIGHT = 0.6 * float(_TABLE["stray_weight"])
# These multiply the terms of `scores/shaping.py`.
WEIGHTS = np.array(_TABLE["weights"], float)
