"""Writing a file so that it is either whole or absent."""

import errno
import os
import re
import secrets
import stat
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from rtrumpet.errors import RtrumpetError

WINDOWS_DEVICES = r"con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]"
# A colon would name a hidden stream, and a dot or a space at the end is dropped.
_NOT_ON_WINDOWS = re.compile(rf'({WINDOWS_DEVICES}) *(\..*)?|.*[<>:"|?*].*|.*[. ]', re.IGNORECASE)
_TRIES, _PAUSE_S = 10, 0.1
_FLUSHING_S = 0.25


def _is_windows() -> bool:
    return sys.platform == "win32"


def cannot_write(path: Path, error: OSError) -> RtrumpetError:
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    cure = "make room, or choose another place" if is_full else "choose another place"
    return RtrumpetError(f"cannot write {path}: {error.strerror or error}; {cure}")


def prepare_output_path(path: Path) -> None:
    """Makes the folder, and finds before any long work what would fail at its end."""
    for name in path.parts[bool(path.anchor) :] if _is_windows() else ():
        if name != ".." and _NOT_ON_WINDOWS.fullmatch(name):
            raise RtrumpetError(f"cannot write {path}: Windows forbids {name!r}; rename it")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            mode = path.lstat().st_mode
            if not (stat.S_ISREG(mode) or stat.S_ISLNK(mode)):
                raise RtrumpetError(f"cannot write {path}: it is a folder or a device; rename it")
    except FileExistsError as error:
        raise RtrumpetError(
            f"cannot write {path}: {error.filename} is no folder; choose another place"
        ) from None
    except OSError as error:
        raise cannot_write(path, error) from None


def _flush(scratch: Path) -> None:
    """Force the data to the disk, or a power cut could leave the name without it."""
    with scratch.open("r+b") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # as on some network disks
                raise


@contextmanager
def flushing(scratch: Path) -> Iterator[None]:
    """Let the disk keep up with a long file, so that little is left to wait for at its end."""
    is_written = threading.Event()

    def keep_flushing() -> None:
        while not is_written.wait(_FLUSHING_S):
            _flush(scratch)

    with ThreadPoolExecutor(1) as pool:
        flushes = pool.submit(keep_flushing)
        try:
            yield
        finally:
            is_written.set()
        flushes.result()  # The system reports a failed write only once.


def _move(scratch: Path, path: Path) -> None:
    """Windows replaces no open file. A virus scanner soon lets go, and a player does not."""
    for _ in range(_TRIES):
        try:
            scratch.replace(path)
            return
        except PermissionError:
            if not _is_windows():
                raise
            time.sleep(_PAUSE_S)
    kept = scratch.rename(path.with_stem(f"{path.stem}-{secrets.token_hex(2)}"))
    raise RtrumpetError(
        f"{path} is open or read-only, so the result is in {kept.name}; close it and rename that"
    )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a scratch file, which takes the place of `path` if all goes well."""
    prepare_output_path(path)
    scratch = path.with_name(f".rtrumpet-{secrets.token_hex(6)}.part")
    try:
        scratch.touch()  # the system names a cause better than a library does
        yield scratch
        _flush(scratch)
        _move(scratch, path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            scratch.unlink()
