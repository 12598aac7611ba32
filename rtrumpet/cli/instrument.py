"""The instrument that the options describe."""

from argparse import Namespace
from dataclasses import replace

from rtrumpet.errors import RtrumpetError
from rtrumpet.files.settings_file import load_preset
from rtrumpet.model.preset import Preset

_PLAYER_SETTINGS = {"tuning": "tuning_hz", "transpose": "transpose_semitones", "glide": "glide_ms"}


def chosen_preset(options: Namespace) -> Preset:
    preset = load_preset(options.preset)
    for option, setting in _PLAYER_SETTINGS.items():
        if (value := getattr(options, option)) is not None:
            try:
                preset = replace(preset, player=replace(preset.player, **{setting: value}))
            except RtrumpetError as error:
                raise RtrumpetError(str(error).replace(setting, f"--{option}")) from None
    return preset
