"""sounddevice on a Windows computer, with the rules of PortAudio's WASAPI and ASIO hosts."""

import os
import threading
from types import SimpleNamespace

HAS_ASIO = "SD_ENABLE_ASIO" in os.environ
if HAS_ASIO and os.environ.get("ASIO_FAULT") == "crash":
    os._exit(5)

MME, WASAPI, ASIO = range(3)
RATE_HZ, LEAST_PERIOD_S, MIXER_PERIOD_S = 48_000, 0.003, 0.01
ASIO_SIZES, ASIO_PREFERRED = (64, 128, 256, 512), 256

allows_exclusive, streams, threads = True, [], {threading.current_thread()}
_ffi = SimpleNamespace(cast=lambda kind, value: value)


class PortAudioError(Exception):
    pass


def WasapiSettings(exclusive=False, auto_convert=False):
    return SimpleNamespace(exclusive=exclusive, auto_convert=auto_convert)


def _initialize():
    global _devices
    threads.add(threading.current_thread())
    _devices = [("Speakers", MME, 0, 2), ("Microphone", MME, 2, 0), ("Monitor", WASAPI, 0, 2)]
    _devices += [("Speakers", WASAPI, 0, 2), ("Microphone", WASAPI, 2, 0)]
    if HAS_ASIO and os.environ.get("ASIO_FAULT") != "unplugged":
        _devices.append(("Studio USB", ASIO, 2, 2))


def _exit_handler():
    threads.add(threading.current_thread())


def query_hostapis():
    return [
        {"name": name, "default_input_device": source, "default_output_device": output}
        for name, source, output in (("MME", 1, 0), ("Windows WASAPI", 4, 3), ("ASIO", 5, 5))
    ]


def query_devices():
    return [
        {"index": index, "name": name, "hostapi": system, "default_samplerate": RATE_HZ}
        | {"max_input_channels": inputs, "max_output_channels": outputs}
        | {f"default_low_{way}_latency": LEAST_PERIOD_S for way in ("input", "output")}
        | {f"default_high_{way}_latency": MIXER_PERIOD_S for way in ("input", "output")}
        for index, (name, system, inputs, outputs) in enumerate(_devices)
    ]


def check_output_settings(device, channels, dtype, extra_settings, samplerate):
    threads.add(threading.current_thread())
    if extra_settings and _devices[device][1] != WASAPI:
        raise PortAudioError("Incompatible host API specific stream info")
    if extra_settings and extra_settings.exclusive and not allows_exclusive:
        raise PortAudioError("Invalid device")
    if samplerate != RATE_HZ and not (extra_settings and extra_settings.auto_convert):
        raise PortAudioError("Invalid sample rate")


check_input_settings = check_output_settings


class _StreamBase:
    def __init__(self, device, samplerate, blocksize, channels, latency, extra_settings, **_):
        check_output_settings(device, channels, "float32", extra_settings, samplerate)
        self.name, system = _devices[device][:2]
        self.is_exclusive = bool(extra_settings and extra_settings.exclusive)
        if system == ASIO:
            wished = ASIO_PREFERRED if latency == "low" else latency * samplerate
            self.device_frames = next(size for size in ASIO_SIZES if size >= wished)
        else:
            self.device_frames = mixer_frames = round(MIXER_PERIOD_S * samplerate)
            if self.is_exclusive:
                added = round((LEAST_PERIOD_S if latency == "low" else latency) * samplerate)
                self.device_frames = max((blocksize or mixer_frames) + added, 160)
        self.callback_frames = blocksize or self.device_frames
        self.latency, self.active = self.device_frames / samplerate, False
        streams.append(self)

    def start(self):
        threads.add(threading.current_thread())
        self.active = True

    def close(self):
        threads.add(threading.current_thread())
        self.active = False

    abort = close


_initialize()
