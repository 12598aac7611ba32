"""The delay from an output back to an input, measured with a quiet hiss."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtrumpet.devices.audio.asio import ASIO
from rtrumpet.devices.audio.discovery import EXCLUSIVE, AudioDevice
from rtrumpet.devices.audio.formats import stream_settings
from rtrumpet.devices.audio.portaudio import portaudio
from rtrumpet.devices.quiet import quiet_libraries
from rtrumpet.errors import RtrumpetError

PEAK_DB, PROBE_S, LONGEST_DELAY_S = -40.0, 0.5, 0.5
_LEAD_S, _FADE_S = 0.2, 0.1
_PIECES = 3
_AGREEMENT_FRAMES = 2
_LEAST_PROMINENCE = 7.0  # times the RMS of the correlation; chance stays below 5.5
_MOST_CHANNELS = 8
_ONE_CARD = "pick two ends of one sound card with --device and --input"


class Echo(NamedTuple):
    delay_frames: int
    channel: int  # from 1
    is_steady: bool


def probe(rate_hz: int) -> NDArray[np.float32]:
    """Noise that swells and fades, so as not to startle."""
    frames = round(PROBE_S * rate_hz)
    edge = np.minimum(np.arange(frames), np.arange(frames)[::-1]) / (_FADE_S * rate_hz)
    noise = np.random.default_rng(0).uniform(-1, 1, frames)
    return np.asarray(10 ** (PEAK_DB / 20) * noise * np.minimum(edge, 1) ** 2, np.float32)


def listen(output: AudioDevice, source: AudioDevice, block: int | None) -> NDArray[np.float32]:
    """Plays the probe. Returns `[frames, channels]` from the frame at which it began."""
    rate_hz, lead = output.rate_hz, round(_LEAD_S * output.rate_hz)
    sound = np.pad(probe(rate_hz), (lead, round(LONGEST_DELAY_S * rate_hz)))
    if output.system == ASIO:
        raise RtrumpetError("ASIO has no input here; leave out --device to measure through WASAPI")
    if output.is_jack != source.is_jack:
        raise RtrumpetError(f"cannot open {output} together with {source}; {_ONE_CARD}")
    if output.is_jack:
        from rtrumpet.devices.jack.duplex import play_and_record

        heard = play_and_record(sound, output, source)
    else:
        heard = _through_portaudio(sound, output, source, block)
    return np.asarray(np.nan_to_num(heard[lead:], posinf=0, neginf=0), np.float32)


def _through_portaudio(
    sound: NDArray[np.float32], output: AudioDevice, source: AudioDevice, block: int | None
) -> NDArray[np.float32]:
    sounddevice, rate_hz = portaudio().sounddevice, output.rate_hz
    inputs, outputs = min(source.channels, _MOST_CHANNELS), min(output.channels, 2)
    heard_as = stream_settings(source, rate_hz, block, inputs)
    played_as = stream_settings(output, rate_hz, block, outputs)
    try:
        with quiet_libraries():
            heard = sounddevice.playrec(  # one stream, so that both sides count the same frames
                np.tile(sound[:, None], outputs),
                rate_hz,
                inputs,
                device=(source.portaudio_index, output.portaudio_index),
                blocksize=played_as["blocksize"],
                latency=(heard_as["latency"], played_as["latency"]),
                extra_settings=(heard_as["extra_settings"], played_as["extra_settings"]),
                blocking=True,
            )
    except sounddevice.PortAudioError as error:
        is_exclusive = EXCLUSIVE in (output.system, source.system)
        cure = "add `--device shared --input shared`" if is_exclusive else _ONE_CARD
        raise RtrumpetError(
            f"cannot open {output} together with {source}: {error.args[0]}; {cure}"
        ) from None
    return np.asarray(heard)


def find_echo(heard: NDArray[np.float32], rate_hz: int) -> Echo | None:
    """Each third of the probe is found by itself, so that a dropout cannot pass for the delay."""
    sent, size = probe(rate_hz), 2 * len(heard)
    spectra = np.fft.rfft(heard, size, axis=0)
    spectra /= abs(spectra) + 1e-20  # whitened, or hum and rumble would bury the peak
    found = []
    for piece in np.array_split(np.arange(len(sent)), _PIECES):
        alone = np.zeros(size)
        alone[piece] = sent[piece]
        matches = np.fft.irfft(spectra * np.fft.rfft(alone).conj()[:, None], axis=0)
        matches = abs(matches[: len(heard) - len(sent)])  # either polarity
        prominences = matches / (np.sqrt(np.mean(matches**2, axis=0)) + 1e-20)
        if prominences.max() > _LEAST_PROMINENCE:
            found.append(divmod(int(prominences.argmax()), heard.shape[1]))
    if len(found) < 2:
        return None
    found.sort()
    delay_frames, column = found[len(found) // 2]
    return Echo(delay_frames, column + 1, found[-1][0] - found[0][0] <= _AGREEMENT_FRAMES)
