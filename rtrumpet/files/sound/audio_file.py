"""Reading and writing sound."""

import errno
import itertools
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtrumpet.dsp.channels import (
    LARGEST_SAMPLE,
    MOST_CHANNELS,
    ChannelPicker,
    pick_block,
    prepare_picker,
)
from rtrumpet.errors import RtrumpetError
from rtrumpet.files.output import flushing, replacing
from rtrumpet.files.sound.decoding import BLOCK_SAMPLES, decoded, find_decoder, too_long
from rtrumpet.files.sound.sndfile import load_soundfile, sndfile_stream
from rtrumpet.model.gesture import LONGEST_PERFORMANCE_S
from rtrumpet.native.compiler import Floats, Samples

AUDIO_SUFFIXES = (".wav", ".flac")
OTHER_AUDIO_SUFFIXES = (
    *(".aif", ".aifc", ".aiff", ".au", ".bwf", ".caf", ".mp3", ".oga", ".ogg", ".opus", ".rf64"),
    *(".w64", ".3gp", ".aac", ".amr", ".ape", ".m4a", ".mka", ".mkv", ".mov", ".mp4", ".webm"),
    *(".wma", ".wv"),
)
_LARGEST_WAV_BYTES = 4e9
LONGEST_ANALYSIS_S, _LONGEST_NOTES_S = 3600, 600
LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 8000, 384_000


class Recording:
    """One channel of a sound file, read in blocks: the one given, from 1, or else the loudest."""

    def __init__(
        self, path: Path, channel: int | None = None, longest_s: float = LONGEST_PERFORMANCE_S - 1
    ) -> None:
        self.path, self._channel, self._decoder = path, channel, find_decoder(path, longest_s)
        self.rate_hz, self.duration_s = self._decoder.rate_hz, self._decoder.duration_s
        channels = self._decoder.channels
        if channel and channel > channels:
            raise RtrumpetError(f"{path} has no channel {channel}; pick one from 1 to {channels}")

    def _pieces(self, block_s: float) -> tuple[Iterator[Samples], int]:
        """The decoded pieces, and how many make a block. With many channels it takes several."""
        frames = max(round(block_s * self.rate_hz), 1)
        count = math.ceil(frames * self._decoder.channels / BLOCK_SAMPLES)
        return decoded(self.path, self._decoder, math.ceil(frames / count)), count

    def frames(self) -> Iterator[Samples]:
        """Blocks of `[frame, channel]`, with every channel unless one was given."""
        chosen = slice(self._channel - 1, self._channel) if self._channel else slice(None)
        return (frames[:, chosen] for frames in self._pieces(1.0)[0])

    def _energies(self) -> Floats:
        squares = (np.square(frames, dtype=float).sum(axis=0) for frames in self.frames())
        with np.errstate(invalid="ignore"):
            return sum(squares, np.zeros(1))

    def blocks(self, block_s: float = 0.25) -> Iterator[Samples]:
        picker, column = ChannelPicker.zeroed(), self._channel and self._channel - 1
        if column is None and self._decoder.channels > MOST_CHANNELS:
            column = int(np.argmax(np.nan_to_num(self._energies())))
        prepare_picker(picker, self.rate_hz, column)

        def picked(frames: Samples) -> Samples:
            pick_block(picker, frames.ravel(), frames.shape[1], out := np.empty(len(frames), "f4"))
            return out

        pieces, count = self._pieces(block_s)
        while parts := list(map(picked, itertools.islice(pieces, count))):
            yield np.concatenate(parts)

    def whole(self, longest_s: int) -> tuple[Samples, int]:
        """One channel throughout, and its column in `frames`. A mix could cancel harmonics."""
        if self.duration_s > longest_s:
            raise too_long(self.path, longest_s)
        if not LOWEST_RATE_HZ <= self.rate_hz <= HIGHEST_RATE_HZ:
            raise RtrumpetError(f"{self.path} runs at {self.rate_hz} Hz; export it at 8 to 384 kHz")
        column = int(np.argmax(self._energies())) if self._decoder.channels > 1 else 0
        sound, start = np.empty(self._decoder.frames, np.float32), 0
        for frames in self.frames():
            if not np.all(abs(frames) < LARGEST_SAMPLE):
                raise RtrumpetError(f"{self.path} has broken samples; export it again")
            sound[start : (start := start + len(frames))] = frames[:, column]
        return sound, column


def read_audio(path: Path) -> tuple[Floats, int]:
    """The loudest channel, and the rate."""
    recording = Recording(path, longest_s=_LONGEST_NOTES_S)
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
    soundfile, kind, rest = load_soundfile(), path.suffix[1:].upper(), iter(blocks)
    first = next(rest, np.zeros(0))
    channels = first.shape[1] if first.ndim == 2 else 1
    subtype, sample_bytes = ("FLOAT", 4) if as_floats else ("PCM_24", 3)
    if kind == "WAV" and duration_s * rate_hz * channels * sample_bytes > _LARGEST_WAV_BYTES:
        kind = "RF64"
    with replacing(path) as scratch, flushing(scratch):
        # By name, libsndfile takes only 1024 bytes of UTF-8. Windows shares no descriptors.
        target = scratch if os.name == "nt" else os.open(scratch, os.O_WRONLY)
        try:
            with soundfile.SoundFile(target, "w", rate_hz, channels, subtype, format=kind) as file:
                for block in itertools.chain([first], rest):
                    # libsndfile rounds WAV samples down, which would alter an unchanged sound.
                    file.write(block if as_floats else in_24_bits(block) << 8)
            if kind == "FLAC" and len(first):  # whose last frames fail without a word
                with sndfile_stream(scratch) as stream:
                    if not (stream and stream.reaches(file.frames)):
                        raise soundfile.LibsndfileError(0)
        except soundfile.LibsndfileError:
            raise OSError(errno.ENOSPC, "the disk may be full") from None
