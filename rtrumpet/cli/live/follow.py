"""`rtrumpet follow` with a microphone."""

import time
from argparse import Namespace
from contextlib import ExitStack, suppress

from rtrumpet.cli.follow_options import listening_options
from rtrumpet.cli.live.main_loop import watch
from rtrumpet.cli.live.startup import open_midi, open_session, serve
from rtrumpet.devices.audio.discovery import find_device
from rtrumpet.devices.midi.output import MidiOutput
from rtrumpet.devices.midi.system import MidiSystem
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.service.session import Session

_MIDI_DRAINING_S = 0.05


def _share_device(options: Namespace) -> None:
    """`--device` names the input too, if it has one and `--input` does not say otherwise."""
    if options.input is None and options.device and find_device("input", options.device):
        options.input = options.device
        if not find_device("output", options.device):
            options.device = None


def _open_output(stack: ExitStack, session: Session, system: MidiSystem, wanted: str) -> MidiOutput:
    output = stack.enter_context(MidiOutput(system, wanted))
    stack.callback(time.sleep, _MIDI_DRAINING_S)
    stack.callback(session.pass_on_heard, output.send, is_last=True)
    return output


def _no_keys(wait_s: float) -> str:
    time.sleep(wait_s)
    return ""


def follow_live(options: Namespace) -> int:
    listening, inputs, output = listening_options(options), None, None
    _share_device(options)
    with ExitStack() as stack:
        session = open_session(stack, options, listening)
        try:
            system = stack.enter_context(MidiSystem())
        except RtrumpetError:  # a microphone needs no MIDI
            if options.midi_out is not None:
                raise
        else:
            if options.midi_out is not None:
                output = _open_output(stack, session, system, options.midi_out)
            inputs = open_midi(stack, session, system, [])
        serve(stack, options, session)
        stack.callback(session.wind_down)
        with suppress(KeyboardInterrupt):
            log.info("ready; play, sing or whistle. Ctrl-C stops")
            watch(session, inputs, _no_keys, output)
    return 0
