#!/usr/bin/env python3
"""Play random music through every factory preset for a long time. Run it in the environment.

It reports memory, tuning, stuck notes and dropouts, and exits with 1 on a fault. It needs Linux.
"""

import argparse
import os
import random
import sys
import tempfile
from pathlib import Path

from scripts.soaks.ledger import Ledger
from scripts.soaks.music import REFERENCE_FILES


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=("live", "offline"))
    parser.add_argument("length", type=float, help="minutes live, or hours of sound offline")
    parser.add_argument("--seed", type=int, default=0, help="another gives other music")
    options = parser.parse_args()
    if not options.length > 0:
        parser.error("the length must be above 0")
    chance = random.Random(options.seed)
    ledger = Ledger(options.length * (60 if options.mode == "live" else 3600))
    with tempfile.TemporaryDirectory(prefix="rtrumpet-soak-") as folder:
        os.environ["RTRUMPET_CONFIG"] = folder  # the user's own presets and settings stay out
        Path(folder, "presets").mkdir()
        for name, text in REFERENCE_FILES.items():
            Path(folder, name).write_text(text)
        if options.mode == "live":
            from scripts.soaks.live import soak_live

            soak_live(chance, ledger, Path(folder, "log"))
        else:
            from scripts.soaks.offline import soak_offline

            soak_offline(chance, ledger)
    return ledger.close()


if __name__ == "__main__":
    sys.exit(main())
