"""Choosing the decoder that gets the most out of a sound file, and finding its true length."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.files.sound.ffmpeg import FfmpegStream, ffmpeg_stream, find_ffmpeg
from rtrumpet.files.sound.sndfile import SndfileStream, sndfile_stream
from rtrumpet.native.compiler import Samples

BLOCK_SAMPLES = 1 << 20  # of all channels together
_UNKNOWN_FRAMES = 2**62
_MOST_TAG_BYTES = 4096
# Of an MP3 without a length, libsndfile reads as much as the first frame's bit rate suggests.
_BIT_RATE_SPAN = 24
_UNFINISHED = "has an unfinished header or is cut short; using the {:.1f} s that it holds"
_DAMAGED = "is cut short or damaged; using the {:.1f} s that can be read"
_UNREAD = "has data after its first {:.1f} s that is left out; install ffmpeg, or convert it to WAV"

_Stream = SndfileStream | FfmpegStream


class Decoder(NamedTuple):
    open: Callable[[], AbstractContextManager[_Stream | None]]
    rate_hz: int
    channels: int
    frames: int
    fault: str = ""  # a warning, with a place for the duration
    may_hold_more: bool = False

    @property
    def duration_s(self) -> float:
        return self.frames / self.rate_hz


def _count_frames(stream: _Stream, longest_s: float) -> int:
    frames, step = 0, max(BLOCK_SAMPLES // 16 // stream.channels, 1)
    while frames <= longest_s * stream.rate_hz and (count := len(stream.read(step))):
        frames += count
    return frames


def _by_sndfile(path: Path, longest_s: float, size_factor: int = 1) -> Decoder | None:
    with (opener := partial(sndfile_stream, path, size_factor))() as stream:
        if stream is None:
            return None
        frames = stated = stream.stated_frames
        is_stated = stated < _UNKNOWN_FRAMES and not stream.is_mpeg
        is_too_long = is_stated and stated > longest_s * stream.rate_hz
        if is_counted := (stream.is_compressed or not frames) and not is_too_long:
            frames = _count_frames(stream, longest_s)
        found = Decoder(opener, stream.rate_hz, stream.channels, frames)
        if stream.has_failed or (is_stated and frames < stated):
            return found._replace(fault=_DAMAGED, may_hold_more=True)
        if is_counted and stream.unread_bytes > _MOST_TAG_BYTES and found.duration_s <= longest_s:
            if stream.is_mpeg and size_factor == 1:
                longer = _by_sndfile(path, longest_s, _BIT_RATE_SPAN)
                if longer and longer.frames > frames:
                    return longer
            return found._replace(fault=_UNREAD, may_hold_more=True)
        return found._replace(fault=_UNFINISHED if stream.is_mended else "")


def _by_ffmpeg(path: Path, longest_s: float) -> Decoder | None:
    with (opener := partial(ffmpeg_stream, path))() as stream:
        if stream is None or not (frames := _count_frames(stream, longest_s)):
            return None
        fault = _DAMAGED if stream.has_failed else ""
        return Decoder(opener, stream.rate_hz, stream.channels, frames, fault)


def too_long(path: Path, longest_s: float) -> RtrumpetError:
    minutes = round(longest_s / 60)
    limit = f"{minutes} minutes" if minutes <= 60 else f"{minutes // 60} hours"
    return RtrumpetError(f"{path} lasts over {limit}; cut it into parts")


def find_decoder(path: Path, longest_s: float) -> Decoder:
    found = _by_sndfile(path, longest_s)
    if (found is None or found.may_hold_more) and find_ffmpeg():
        other = _by_ffmpeg(path, longest_s)
        if other and found and found.fault == _DAMAGED:
            other = max(found, other._replace(fault=_DAMAGED), key=lambda x: x.duration_s)
        found = other or found
    if found is None or (found.may_hold_more and not found.frames):
        cure = "export it again as WAV or FLAC"
        if not find_ffmpeg():
            cure = "convert it to WAV or FLAC, or install ffmpeg, which reads most other formats"
        raise RtrumpetError(f"cannot read {path} as sound; {cure}")
    if found.duration_s > longest_s:
        raise too_long(path, longest_s)
    if found.fault:
        log.warning(f"{path} {found.fault.format(found.duration_s)}")
    return found


def decoded(path: Path, decoder: Decoder, block_frames: int) -> Iterator[Samples]:
    """The same frames on every pass, even of a file that is still being recorded."""
    with decoder.open() as stream:
        for start in range(0, decoder.frames, block_frames):
            count = min(block_frames, decoder.frames - start)
            is_same = stream and stream.channels == decoder.channels
            if not (stream and is_same and len(frames := stream.read(count)) == count):
                raise RtrumpetError(f"{path} is damaged, or changed while in use; copy it again")
            yield frames
