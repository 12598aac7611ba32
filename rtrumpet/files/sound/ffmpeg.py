"""Reading through ffmpeg, if it is there, what libsndfile cannot."""

import shutil
import struct
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

import numpy as np

from rtrumpet.native.compiler import Samples

# No playlists, which would open other files and addresses.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,matroska,mov,mp3,mpc,mpc8,mpeg,"
    "mpegts,ogg,rm,tak,tta,w64,wav,wv"
)
_BEFORE = f"-nostdin -v error -protocol_whitelist file -format_whitelist {_CONTAINERS} -i"
# Sun's format has the plainest header, and no limit on its length.
_AFTER = "-map 0:a:0 -map_metadata -1 -c:a pcm_f32be -f au pipe:1"
_HEADER = struct.Struct(">4xI8xII")  # its own size, the rate, the channels
_SAMPLE = np.dtype(">f4")


def find_ffmpeg() -> str | None:
    return shutil.which("ffmpeg")


class FfmpegStream:
    """One pass through the first sound in a file."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self._process, self._pipe = process, cast(IO[bytes], process.stdout)
        self.has_failed = False
        self.stderr_thread = threading.Thread(target=self._watch_stderr, daemon=True)
        self.stderr_thread.start()
        header = self._pipe.read(_HEADER.size).ljust(_HEADER.size, b"\0")
        header_bytes, self.rate_hz, self.channels = _HEADER.unpack(header)
        self._pipe.read(max(header_bytes - _HEADER.size, 0))

    def _watch_stderr(self) -> None:
        for _ in cast(IO[bytes], self._process.stderr):
            self.has_failed = True

    def read(self, count: int) -> Samples:
        """`[frame, channel]`, and fewer only at the end."""
        frame_bytes = _SAMPLE.itemsize * self.channels
        data = self._pipe.read(count * frame_bytes)
        if (whole := len(data) // frame_bytes) < count:
            self.stderr_thread.join()
            self.has_failed |= self._process.wait() != 0
        samples = np.frombuffer(data, _SAMPLE, whole * self.channels)
        return samples.astype(np.float32).reshape(whole, self.channels)


@contextmanager
def ffmpeg_stream(path: Path) -> Iterator[FfmpegStream | None]:
    """None if ffmpeg is missing, or finds no sound."""
    # An absolute path can be taken for neither an option nor a protocol.
    command = [find_ffmpeg() or "ffmpeg", *_BEFORE.split(), str(path.absolute()), *_AFTER.split()]
    pipe = subprocess.PIPE
    try:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe)
    except OSError:
        yield None
        return
    with process:
        stream = None
        try:
            stream = FfmpegStream(process)
            yield stream if stream.rate_hz and stream.channels else None
        finally:
            process.kill()
            if stream:
                stream.stderr_thread.join()
