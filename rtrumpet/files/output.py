"""Writing a file so that it is either whole or absent."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rtrumpet.errors import RtrumpetError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a scratch file, which takes the place of `path` if all goes well."""
    scratch = path.with_name(f".rtrumpet-{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()  # the system names a cause better than a library does
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise RtrumpetError(
            f"cannot write {path}: {error.strerror}; choose another place"
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()
