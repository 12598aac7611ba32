"""Windows' own Python and wheels, under Wine. Its timing says nothing about real Windows."""

import tempfile
from pathlib import Path

from scripts.systems.pulseaudio import pulseaudio_server
from scripts.systems.windows import asio, playing, suite
from scripts.systems.windows.wine import wine_rig


def check(work: Path, is_short: bool) -> None:
    with (
        tempfile.TemporaryDirectory(prefix="rtrumpet-") as scratch,
        pulseaudio_server(Path(scratch, "pulse")) as sound,
        wine_rig(work, Path(scratch), sound) as wine,
    ):
        playing.check_play(wine)
        if not is_short:
            playing.check_keyboard(wine)
            playing.check_follow(wine)
            playing.check_effects(wine)
            asio.check(wine)
            playing.check_first_command(wine)
            suite.check(wine)
