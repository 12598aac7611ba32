"""Reading and writing sound."""

import errno
import itertools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtrumpet.dsp.channels import LARGEST_SAMPLE, Picker, pick_block, prepare_picker
from rtrumpet.dsp.compiler import Floats, Samples
from rtrumpet.errors import RtrumpetError
from rtrumpet.files.output import replacing
from rtrumpet.files.text import open_bytes
from rtrumpet.model.gesture import LONGEST_PERFORMANCE_S

AUDIO_SUFFIXES = (".wav", ".flac")
OTHER_AUDIO_SUFFIXES = (".mp3", ".ogg", ".aif", ".aiff", ".aifc", ".caf", ".m4a", ".opus", ".w64")
_LARGEST_WAV_BYTES = 4e9
LONGEST_ANALYSIS_S, _LONGEST_NOTES_S = 3600, 600
_LOWEST_INPUT_RATE_HZ = 8000


def _soundfile() -> Any:
    try:
        import soundfile
    except (ImportError, OSError):
        raise RtrumpetError(
            "libsndfile is missing; run `pip install --force-reinstall soundfile`"
        ) from None
    return soundfile


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    soundfile = _soundfile()
    try:
        with open_bytes(path) as raw, soundfile.SoundFile(raw) as file:
            yield file
    except soundfile.LibsndfileError:
        raise RtrumpetError(f"cannot read {path} as sound; convert it to WAV or FLAC") from None


class Recording:
    """One channel of a sound file, read in blocks: the one given, from 1, or else the loudest."""

    def __init__(self, path: Path, channel: int | None = None) -> None:
        self.path, self._channel = path, channel
        with _opened(path) as file:
            self.rate_hz: int = file.samplerate
            self.duration_s: float = file.frames / file.samplerate
            if channel and channel > file.channels:
                raise RtrumpetError(
                    f"{path} has no channel {channel}; pick one from 1 to {file.channels}"
                )
        if self.duration_s > LONGEST_PERFORMANCE_S - 1:
            raise RtrumpetError(f"{path} lasts 24 hours or more; cut it into parts")

    def _all_frames(self, block_s: float) -> Iterator[Samples]:
        with _opened(self.path) as file:
            while len(frames := file.read(round(block_s * self.rate_hz), "float32", True)):
                yield frames

    def frames(self) -> Iterator[Samples]:
        """Blocks of `[frame, channel]`, with every channel unless one was given."""
        chosen = slice(self._channel - 1, self._channel) if self._channel else slice(None)
        return (frames[:, chosen] for frames in self._all_frames(1.0))

    def blocks(self, block_s: float = 0.25) -> Iterator[Samples]:
        picker = Picker.zeroed()
        prepare_picker(picker, self.rate_hz, self._channel and self._channel - 1)
        for frames in self._all_frames(block_s):
            picked = np.empty(len(frames), np.float32)
            pick_block(picker, frames.ravel(), frames.shape[1], picked)
            yield picked

    def whole(self, longest_s: int) -> tuple[Samples, int]:
        """One channel throughout, and its column in `frames`. A mix could cancel harmonics."""
        if self.duration_s > longest_s:
            raise RtrumpetError(
                f"{self.path} lasts over {longest_s // 60} minutes; cut it into parts"
            )
        if self.rate_hz < _LOWEST_INPUT_RATE_HZ:
            raise RtrumpetError(f"{self.path} has a rate under 8 kHz; export it again")
        energies = np.zeros(1)
        for frames in self.frames():
            if not np.all(abs(frames) < LARGEST_SAMPLE):
                raise RtrumpetError(f"{self.path} has broken samples; export it again")
            energies = energies + np.square(frames, dtype=float).sum(axis=0)
        column = int(np.argmax(energies))
        pieces = (frames[:, column].copy() for frames in self.frames())
        return np.concatenate([np.zeros(0, np.float32), *pieces]), column


def read_audio(path: Path) -> tuple[Floats, int]:
    """The loudest channel, and the rate."""
    recording = Recording(path)
    return recording.whole(_LONGEST_NOTES_S)[0].astype(float), recording.rate_hz


def in_24_bits(sound: Samples | Floats) -> NDArray[np.int32]:
    return np.asarray(np.rint(sound * 2**23).clip(-(2**23), 2**23 - 1), "<i4")


def write_audio(
    path: Path,
    blocks: Iterable[Samples | Floats],
    rate_hz: int,
    duration_s: float,
    as_floats: bool = False,
) -> None:
    """24 bits, as WAV or FLAC by the suffix. Blocks are all mono, or all `[frame, channel]`.

    Floats, which do not clip, are for WAV only.
    """
    soundfile, kind, rest = _soundfile(), path.suffix[1:].upper(), iter(blocks)
    first = next(rest, np.zeros(0))
    channels = first.shape[1] if first.ndim == 2 else 1
    subtype, sample_bytes = ("FLOAT", 4) if as_floats else ("PCM_24", 3)
    if kind == "WAV" and duration_s * rate_hz * channels * sample_bytes > _LARGEST_WAV_BYTES:
        kind = "RF64"
    with replacing(path) as scratch:
        try:
            with soundfile.SoundFile(scratch, "w", rate_hz, channels, subtype, format=kind) as file:
                for block in itertools.chain([first], rest):
                    # libsndfile rounds WAV samples down, which would alter an unchanged sound.
                    file.write(block if as_floats else in_24_bits(block) << 8)
        except soundfile.LibsndfileError:
            raise OSError(errno.ENOSPC, "the disk may be full") from None
