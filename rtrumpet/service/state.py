"""A session as plain data, for the panel."""

import dataclasses
from contextlib import suppress
from typing import Any

from rtrumpet.devices.audio.discovery import Direction, audio_devices
from rtrumpet.errors import RtrumpetError
from rtrumpet.files.presets.parameters import MAIN_KEYS, PARAMETERS, value_of
from rtrumpet.service.household import Household
from rtrumpet.service.links import TARGETS
from rtrumpet.service.meters import read_meters

_PARAMETERS = [vars(PARAMETERS[key]) for key in dict.fromkeys([*MAIN_KEYS, *PARAMETERS])]
_TARGETS = [{"key": key, "label": label} for key, label in TARGETS.items()]


def device_names(direction: Direction) -> list[str]:
    with suppress(RtrumpetError):
        return [str(device) for device in audio_devices(direction)]
    return []


def state_of(house: Household) -> dict[str, Any]:
    presets, live, recorder = house.presets, house.audio.live, house.recorder
    wanted, other = presets.wanted, presets.other
    return {
        "preset": {
            "id": wanted.source,
            "name": wanted.preset.name,
            "description": wanted.preset.description,
            "is_edited": wanted.preset != wanted.base,
        },
        "loading": wanted.preset.name if presets.is_working else None,
        "other": other and other.preset.name,
        "presets": [
            {key: value for key, value in entry._asdict().items() if key != "path"}
            for entry in presets.entries
        ],
        "parameters": [row | {"value": value_of(wanted.preset, row["key"])} for row in _PARAMETERS],
        "source": "microphone" if house.audio.follower else "controller",
        "devices": {
            "output": device_names("output"),
            "input": device_names("input"),
            "midi": house.controllers,
        },
        "output": str(live.output),
        "input": house.microphone and str(house.microphone),
        "rate_hz": live.rate_hz,
        "latency_ms": round(1000 * live.latency_s, 1),
        "targets": _TARGETS,
        "links": [dataclasses.asdict(link) for link in house.router.links],
        "learning": house.router.learning,
        "program_change": house.settings.program_change,
        "is_auditioning": bool(house.phrase and not house.phrase.over.is_set()),
        "recording": recorder and recorder.path.name,
        "notice": house.worker.notice,
    }


def meters_of(house: Household) -> dict[str, Any]:
    hearing, recorder = house.hearing, house.recorder
    return read_meters(house.audio.live, house.presets.sounding.preset) | {
        "input_db": hearing and round(hearing.level_db, 1),
        "load": round(house.status.load + (hearing.load if hearing else 0), 3),
        "dropouts": house.status.dropouts,
        "recorded_s": round(recorder.duration_s, 1) if recorder else 0,
        "midi": house.router.monitor(),
    }
