"""Reading through libsndfile, around the traps in it and in `soundfile`."""

import io
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rtrumpet.errors import RtrumpetError
from rtrumpet.files.sound.header import header_patches
from rtrumpet.files.text import open_bytes
from rtrumpet.native.compiler import Samples

_LAST_TAG_BYTES = 128


def load_soundfile() -> Any:
    try:
        import soundfile
    except (ImportError, OSError):
        raise RtrumpetError(
            "libsndfile is missing; run `pip install --force-reinstall soundfile`"
        ) from None
    return soundfile


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C inside a call back from libsndfile would be lost, and end the sound early."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [n for n in (signal.SIGINT, signal.SIGTERM) if callable(signal.getsignal(n))]
    held: list[int] = []
    handlers = {n: signal.signal(n, lambda n, _: held.append(n)) for n in numbers if is_main}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in held:
            signal.raise_signal(caught)


class _PatchedFile:
    """The file with a mended header. It has no name, as `soundfile` would go by the suffix."""

    def __init__(self, file: io.BufferedReader, size_factor: int) -> None:
        self._file, self.patches, self.size = file, header_patches(file), file.seek(0, 2)
        self._claimed_size, self._position = size_factor * self.size, 0
        self.error: OSError | None = None  # as no exception can pass through C

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = 0) -> None:
        if 0 <= (position := offset + (0, self._position, self._claimed_size)[whence]) < 2**62:
            self._position = position

    def readinto(self, buffer: Any) -> int:
        start, target, count = self._position, memoryview(buffer), 0
        try:
            if start < self.size:
                self._file.seek(start)
                count = self._file.readinto(target)
            elif start == self._claimed_size - _LAST_TAG_BYTES:  # MP3's decoder must find bytes
                count = min(len(target), _LAST_TAG_BYTES)
                target[:count] = bytes(count)
        except OSError as error:
            self.error = error
        for at, patch in self.patches.items():
            for index in range(max(at, start), min(at + len(patch), start + count)):
                target[index - start] = patch[index - at]
        self._position += count
        return count


class SndfileStream:
    """One pass through a file."""

    def __init__(self, path: Path, view: _PatchedFile, file: Any) -> None:
        self._path, self._view, self._file = path, view, file
        self.rate_hz: int = file.samplerate
        self.channels: int = file.channels
        self.stated_frames: int = file.frames
        self.is_mpeg: bool = file.subtype.startswith("MPEG")
        self.is_compressed: bool = self.is_mpeg or file.format in ("FLAC", "OGG")
        self.is_mended, self.has_failed = bool(view.patches), False
        # `soundfile` seeks after each read of a seekable file, which makes an MP3 click.
        file.seekable = lambda: False

    @property
    def unread_bytes(self) -> int:
        return self._view.size - self._view.tell()

    def reaches(self, frames: int) -> bool:
        with _interrupts_held():
            self._file.seek(frames - 1)
        return self.stated_frames == frames and len(self.read(1)) == 1

    def read(self, count: int) -> Samples:
        """`[frame, channel]`, and fewer only at the end or at a fault."""
        frames = np.full((0 if self.has_failed else count, self.channels), np.nan, np.float32)
        try:
            with _interrupts_held():
                frames = self._file.read(out=frames)
        except load_soundfile().LibsndfileError:
            # The error hides how many frames came before it.
            self.has_failed = True
            frames = frames[: len(np.trim_zeros(frames[:, 0] > -np.inf, "b"))]
        if error := self._view.error:
            raise RtrumpetError(f"cannot read {self._path}: {error.strerror}; check the disk")
        return frames


@contextmanager
def sndfile_stream(path: Path, size_factor: int = 1) -> Iterator[SndfileStream | None]:
    """None for a format that libsndfile does not know. The file may be made to seem larger."""
    soundfile = load_soundfile()
    with open_bytes(path) as raw:
        view = _PatchedFile(raw, size_factor)
        try:
            with _interrupts_held():
                file = soundfile.SoundFile(view, "r")
        except soundfile.LibsndfileError:
            yield None
            return
        with file:
            yield SndfileStream(path, view, file)
