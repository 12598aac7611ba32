"""Try the program on other systems, all on one Debian machine. It names what it has to skip."""

import argparse
import importlib
import os
import subprocess
import sys
import time
from pathlib import Path

import platformdirs

from scripts.systems.tools import FailedError, SkippedError

ROUNDS = ("pythons", "sound_servers", "windows", "alsa", "arm", "macos", "plugins", "sanitiser")


def _outcome(name: str, work: Path, is_short: bool) -> str:
    print(f"{name} ...", flush=True)
    (work / name).mkdir(parents=True, exist_ok=True)
    began_s = time.monotonic()
    try:
        importlib.import_module(f"scripts.systems.{name}").check(work / name, is_short)
    except SkippedError as error:
        return f"skipped, as {error}"
    except (FailedError, TimeoutError, subprocess.TimeoutExpired) as error:
        return f"failed: {error}"
    return f"passed in {time.monotonic() - began_s:.0f} s"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=ROUNDS, help="may repeat")
    parser.add_argument("--short", action="store_true", help="the quick form of each round")
    usual = platformdirs.user_cache_path("rtrumpet-systems")
    parser.add_argument("--work", type=Path, default=usual, help="where the rigs are kept")
    options = parser.parse_args()
    outcomes = {
        name: _outcome(name, options.work.resolve(), options.short)
        if name in (options.only or ROUNDS)
        else "not asked for"
        for name in ROUNDS
    }
    for name, outcome in outcomes.items():
        print(f"{name}: {outcome}")
    bad = ("failed", "skipped") if os.environ.get("CI") else ("failed",)
    return int(any(outcome.startswith(bad) for outcome in outcomes.values()))


if __name__ == "__main__":
    sys.exit(main())
