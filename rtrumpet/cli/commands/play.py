"""`rtrumpet play`"""

from argparse import Namespace
from contextlib import ExitStack, suppress

from rtrumpet.cli.serving import open_midi, open_session, serve
from rtrumpet.cli.watching import watch
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.host.midi_ports import MidiInputs
from rtrumpet.host.midi_system import MidiSystem
from rtrumpet.host.terminal import has_keyboard, key_reader
from rtrumpet.player.typing_keys import HELP
from rtrumpet.service.session import Session


def _open_midi(stack: ExitStack, session: Session, options: Namespace) -> MidiInputs | None:
    """None if there is no MIDI, but something else can still play."""
    try:
        system = stack.enter_context(MidiSystem())
    except RtrumpetError as error:
        if options.port or not (has_keyboard() or options.panel or options.osc):
            raise
        log.warning(error)
        return None
    inputs = open_midi(stack, session, system, options.port)
    if not inputs.controllers:
        log.info("MIDI:  no controller yet; plug one in at any time")
    return inputs


def run(options: Namespace) -> int:
    with ExitStack() as stack:
        session = open_session(stack, options)
        inputs = _open_midi(stack, session, options)
        serve(stack, options, session)
        read_keys = stack.enter_context(key_reader())
        for line in HELP if has_keyboard() else ():
            log.info(f"keys:  {line}")
        stack.callback(session.wind_down)
        with suppress(KeyboardInterrupt):
            log.info("ready; Ctrl-C stops")
            watch(session, inputs, read_keys, None)
    return 0
