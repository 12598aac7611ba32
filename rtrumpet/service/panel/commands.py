"""All that a page may ask of the session. A message is a JSON list: a name, then arguments."""

import json
from types import UnionType
from typing import Any

from rtrumpet.errors import RtrumpetError
from rtrumpet.service.session import Session

_NUMBER = int | float
_ARGUMENTS: dict[str, tuple[type | UnionType, ...]] = {
    "select_preset": (str,),
    "compare": (),
    "audition": (str,),
    "stop_audition": (),
    "set_parameter": (str, _NUMBER | str),
    "save_preset": (str,),
    "set_source": (str,),
    "set_device": (str, str),
    "learn": (str | None,),
    "shape_link": (str, _NUMBER, _NUMBER, _NUMBER),
    "unlink": (str,),
    "set_program_change": (bool,),
    "record": (bool,),
    "panic": (),
    "send_midi": (int, int, int),
}


def _parse(text: str) -> tuple[str, list[Any]]:
    try:
        message = json.loads(text)
    except (ValueError, RecursionError):
        message = None
    match message:
        case [str(name), *arguments] if name in _ARGUMENTS:
            kinds = _ARGUMENTS[name]
            if len(arguments) == len(kinds) and all(map(isinstance, arguments, kinds)):
                return name, arguments
    raise RtrumpetError("the panel sent an unknown command; reload the page")


def obey(session: Session, text: str, sender: str) -> None:
    name, arguments = _parse(text)
    if name != "send_midi":
        getattr(session, name)(*arguments)
    elif all(0 <= byte <= 255 for byte in arguments):
        session.send_midi(bytes(arguments), sender)
    else:
        raise RtrumpetError("a MIDI byte is out of range; send 0 to 255")
