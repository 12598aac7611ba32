"""The doctor's checks of the devices. Each imports what it needs, which may be what is broken."""

import functools
import sys
import time
from typing import TYPE_CHECKING

from rtrumpet.cli.doctor.findings import AudioSetup, Finding, Findings
from rtrumpet.devices.audio.discovery import AudioDevice, choose_device
from rtrumpet.devices.audio.formats import wasapi_block_frames
from rtrumpet.devices.jack.client import JACK
from rtrumpet.errors import RtrumpetError

if TYPE_CHECKING:
    from rtrumpet.live.block_trial import Trial

_WARNING_S = 1.5
_SLOW_S = 0.02  # more than a player's lips forgive
_QUICKER = {  # than a slow output, by system
    "linux": "try another --device, or JACK",
    "darwin": "use the built-in output or a USB interface, and not Bluetooth or AirPlay",
    "win32": "use a cable in place of Bluetooth, and a device that `rtrumpet devices` lists as "
    "ASIO, or as WASAPI exclusive if Windows allows it that",
}


def _describe(device: AudioDevice) -> Finding:
    return Finding("ok", f"{device}, {device.channels} channels, {device.rate_hz} Hz")


def output(setup: AudioSetup) -> Findings:
    yield _describe(choose_device("output", setup.device))


def microphone(setup: AudioSetup) -> Findings:
    try:
        yield _describe(choose_device("input", setup.input))
    except RtrumpetError as error:  # only `follow` needs one
        yield Finding("advice" if setup.input is None else "fault", str(error))


def midi(_: AudioSetup) -> Findings:
    from rtrumpet.devices.controllers import list_controllers

    try:
        found = list_controllers()
    except RtrumpetError as error:  # the keys, the panel and OSC still play
        yield Finding("advice", str(error))
        return
    for system, names in found.items():
        if names:
            yield Finding("ok", f"{', '.join(names)} ({system})")
        else:
            yield Finding("note", f"{system} works, and has no controller; plug one in")


def _outcome(trial: "Trial", duration_s: float) -> str:
    return (
        f"{trial.block_frames} frames: {trial.dropouts} dropouts in {duration_s:g} s, "
        f"load {trial.load:.1%}, latency {1000 * trial.latency_s:.1f} ms"
    )


def block(setup: AudioSetup) -> Findings:
    from rtrumpet.live.block_trial import BLOCKS_FRAMES, TRIAL_S, climb, try_block

    device = choose_device("output", setup.device)
    yield Finding("note", "playing in silence; the first time, this compiles for up to a minute")
    is_jack = device.system == JACK  # whose server sets the block for all its clients
    sizes = sorted({wasapi_block_frames(device, device.rate_hz, n) or n for n in BLOCKS_FRAMES})
    attempt = functools.partial(try_block, device)
    for trial in [attempt(None)] if is_jack else climb(attempt, sizes):
        yield Finding("ok" if trial.is_safe else "note", _outcome(trial, TRIAL_S))
    frames, is_slow = trial.block_frames, trial.latency_s > _SLOW_S
    if is_jack and not trial.is_safe:
        cure = f"close busy programs, or restart JACK with `--period {2 * frames}`"
        yield Finding("advice", f"JACK's block does not hold; {cure}")
    elif is_jack:
        cure = f"to answer sooner, restart it with `--period {frames // 2}` and run this again"
        yield Finding("advice" if is_slow else "note", f"JACK sets the block; {cure}")
    elif not trial.is_safe:
        yield Finding("fault", "no block holds; close busy programs, or pick another --device")
    else:
        yield Finding("ok", f"the smallest safe block is {frames}; use `--block {frames}`", frames)
        if is_slow:
            cure = _QUICKER.get(sys.platform, "try another --device")
            yield Finding("advice", f"that delay can be felt; {cure}")
    if trial.is_real_time is False:
        cure = "allow real-time scheduling, and play through JACK or PipeWire's JACK"
        yield Finding("advice", f"the audio thread ran at ordinary priority; {cure}")


def round_trip(setup: AudioSetup) -> Findings:
    from rtrumpet.devices.audio.round_trip import PEAK_DB, PROBE_S, find_echo, listen

    device, source = choose_device("output", setup.device), choose_device("input", setup.input)
    yield Finding("note", f"a quiet hiss follows, for {PROBE_S:g} s at {PEAK_DB:g} dBFS")
    time.sleep(_WARNING_S)
    try:
        heard = listen(device, source, setup.block_frames)
    except RtrumpetError as error:
        yield Finding("advice", str(error))
        return
    if echo := find_echo(heard, device.rate_hz):
        delay_s = echo.delay_frames / device.rate_hz
        delay = f"{echo.delay_frames} samples, {1000 * delay_s:.1f} ms, to input {echo.channel}"
        if not echo.is_steady:
            yield Finding("advice", f"about {delay}, but it varies; use one sound card for both")
        elif delay_s > _SLOW_S:
            cure = "use a smaller block, a cable in place of Bluetooth, or another --device"
            yield Finding("advice", f"{delay}, which can be felt in `follow`; {cure}")
        else:
            yield Finding("ok", delay)
    else:
        cause = "did not hear it" if heard.any() else "sends only zeros"
        cure = "unmute it, and connect the output to it or hold the microphone to the loudspeaker"
        yield Finding("note", f"not measured, as {source} {cause}; {cure}")
