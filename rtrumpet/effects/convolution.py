"""The user's impulse response, through pyo, with no delay of its own."""

import io
import math
import tempfile
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import soundfile

from rtrumpet.effects.built_in import band_gain
from rtrumpet.effects.effect import Frames
from rtrumpet.effects.options import ConvolutionOptions
from rtrumpet.effects.pyo_effect import PyoEffect
from rtrumpet.errors import RtrumpetError

LONGEST_RESPONSE_S = 12
# CvlVerb is late by one partition, so each size takes the response from that frame on.
_PARTITION_FRAMES = (256, 4096)
_CVLVERB_GAIN = 50  # measured; over the partition's size
_RESAMPLING_MARGIN_S = 0.05


def _resampled(response: Frames, from_hz: int, to_hz: int) -> Frames:
    common = math.gcd(from_hz, to_hz)
    periods = math.ceil((len(response) / from_hz + _RESAMPLING_MARGIN_S) * common)
    spectrum = np.fft.rfft(response, periods * from_hz // common, axis=0)
    stretched = np.fft.irfft(spectrum, periods * to_hz // common, axis=0)
    return stretched[: math.ceil(len(response) * to_hz / from_hz)].astype(np.float32)


def _nameless(file: io.BufferedReader) -> Any:
    """`soundfile` goes by a name's suffix, and for `.raw` asks for the rate."""
    return SimpleNamespace(seek=file.seek, tell=file.tell, readinto=file.readinto)


def read_response(path: Path, rate_hz: int) -> Frames:
    """As stereo at this rate, scaled to leave a trumpet about as loud as it was."""
    if not path.is_file():
        raise RtrumpetError(f"there is no impulse response {path}; correct the effect's file")
    try:
        with path.open("rb") as raw, soundfile.SoundFile(_nameless(raw), "r") as file:
            if file.frames > LONGEST_RESPONSE_S * file.samplerate or file.channels > 2:
                raise RtrumpetError(
                    f"{path} is too large for an impulse response; "
                    f"make it mono or stereo, and {LONGEST_RESPONSE_S} s at most"
                )
            response: Frames = file.read(dtype="float32", always_2d=True)[:, [0, -1]]
            file_rate_hz = file.samplerate
    except (OSError, soundfile.LibsndfileError):
        raise RtrumpetError(f"cannot read {path} as sound; convert it to WAV or FLAC") from None
    if not (response.any() and np.isfinite(response).all()):
        raise RtrumpetError(f"{path} is silent or has broken samples; export it again")
    if file_rate_hz != rate_hz:
        response = _resampled(response, file_rate_hz, rate_hz)
    return response / band_gain(response, rate_hz)


class Convolution(PyoEffect[ConvolutionOptions]):
    def prepare(self, rate_hz: int, block_frames: int) -> None:
        response = read_response(Path(self.options.file), rate_hz)
        self.tail_s = len(response) / rate_hz
        self._response = np.pad(response, ((0, _PARTITION_FRAMES[0]), (0, 0)))
        super().prepare(rate_hz, block_frames)

    def patch(self, source: Any) -> list[Any]:
        pyo, response, head_frames = self.pyo, self._response, _PARTITION_FRAMES[0]
        # Convolve is late by one frame, so the very first is a plain gain.
        head = pyo.DataTable(head_frames - 1, 2, response[1:head_frames].T.tolist())
        parts = [
            pyo.Sig(source, mul=response[0].tolist()),
            pyo.Convolve(source, head, head_frames - 1),
        ]
        with tempfile.TemporaryDirectory() as folder:  # CvlVerb reads only files
            for size, stop in zip(_PARTITION_FRAMES, [*_PARTITION_FRAMES[1:], None], strict=True):
                if (piece := response[size:stop]).any():
                    path, filler = f"{folder}/{size}.wav", ((0, -len(piece) % size), (0, 0))
                    soundfile.write(path, np.pad(piece, filler), self.rate_hz, "FLOAT")
                    parts.append(pyo.CvlVerb(source, path, 1, size, mul=size / _CVLVERB_GAIN))
        return [head, *parts, pyo.Mix(parts, voices=2)]
