"""A second copy of a shared library, with globals of its own. For Linux."""

import os
import sys
from pathlib import Path


def copy_of_library(name: str) -> str | None:
    """A path to load it from. The library itself must be loaded, and its file name start so."""
    if sys.platform == "linux":
        try:
            maps = Path("/proc/self/maps").read_text().splitlines()
            path = next(line for line in maps if f"/{name}" in line).split(maxsplit=5)[5]
            # It stays open: the loader knows a library by its path, which must not come again.
            copy = os.memfd_create("library")
            os.write(copy, Path(path).read_bytes())
            return f"/proc/{os.getpid()}/fd/{copy}"
        except (OSError, StopIteration, AttributeError):
            pass
    return None
