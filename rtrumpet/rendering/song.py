"""Playing a MIDI file or a score: as a whole, or part by part."""

import functools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import cast

import numpy as np

from rtrumpet.dsp.limiter import Limiter, prepare_limiter
from rtrumpet.effects.hosting.sends import mix_returns
from rtrumpet.errors import log
from rtrumpet.files.performance import Performance, Repeatable, TimedMidi
from rtrumpet.files.spool import Spool
from rtrumpet.midi.messages import CONTROL_CHANGE, SYSTEM_EXCLUSIVE, VOLUME
from rtrumpet.native.compiler import Samples
from rtrumpet.rendering.moved_notes import moved_notes, warn_of
from rtrumpet.rendering.playing import play_blocks, sound_duration_s
from rtrumpet.rendering.trumpet import Trumpet
from rtrumpet.scores.parts import report
from rtrumpet.scores.parts.arrangement import Arrangement, Ensemble, Request
from rtrumpet.scores.parts.survey import Part
from rtrumpet.scores.phrasing import phrased


def _alone(ensemble: Ensemble, channel: int) -> Performance:
    """In a section that tunes its chords, the others play on in silence."""
    written = cast(Iterable[TimedMidi], ensemble.performance.events)
    others = set(ensemble.channels.values()) - {channel}
    listens = ensemble.preset.section.just_intonation > 0

    def events() -> Iterator[TimedMidi]:
        yield from (TimedMidi(0.0, bytes([CONTROL_CHANGE | x, VOLUME, 0])) for x in others)
        for event in written:
            status = event.message[0]
            is_other = status < SYSTEM_EXCLUSIVE and status & 15 in others
            is_volume = status & 0xF0 == CONTROL_CHANGE and event.message[1] == VOLUME
            if not is_other or (listens and not is_volume):
                yield event

    return ensemble.performance._replace(events=Repeatable(events))


class SongPlayer:
    """It says what it has chosen at once, and what was lost when it is asked to."""

    def __init__(
        self, path: Path, performance: Performance, request: Request, rate_hz: int
    ) -> None:
        self._path, self._rate_hz, self._parameters = path, rate_hz, request.parameters
        self.arrangement = Arrangement(path, performance, request)
        lines = report.choice(self.arrangement), report.hint(self.arrangement)
        for line in filter(None, (*lines, report.guessed_tempi(self.arrangement.song))):
            log.info(f"{path}: {line}")
        self.ensembles, self.phrased_notes = list[Ensemble](), 0
        for ensemble in self.arrangement.ensembles:
            played, count = ensemble.performance, 0
            if not ensemble.is_blown:  # which saves reading it once more
                played, count = phrased(played, ensemble.preset, ensemble.mapping)
            self.ensembles.append(ensemble._replace(performance=played))
            self.phrased_notes += count
        self.effects = self.ensembles[0].preset.effects
        self.duration_s = max(sound_duration_s(performance, x.preset) for x in self.ensembles)
        self._played_keys = np.zeros((2, 128), np.int64)

    @functools.cached_property
    def spooled_ensembles(self) -> list[Ensemble]:
        """For reading once for each part, without phrasing all the parts each time."""
        for index, ensemble in enumerate(self.ensembles):
            spool = Spool(cast(Iterable[TimedMidi], ensemble.performance.events), TimedMidi)
            performance = ensemble.performance._replace(events=Repeatable(spool.read))
            self.ensembles[index] = ensemble._replace(performance=performance)
        return self.ensembles

    def _play(self, ensemble: Ensemble, performance: Performance) -> Iterator[Samples]:
        """Each player is as loud as if all the ensembles were one."""
        trumpet = Trumpet(ensemble.preset, rate_hz=self._rate_hz, controller_map=ensemble.mapping)
        for key, value in self._parameters.items():
            trumpet.set_parameter(key, value)
        voices = sum(x.preset.section.voices for x in self.ensembles)
        share = np.float32(math.sqrt(ensemble.preset.section.voices / voices))
        for block in play_blocks(trumpet, performance, self.duration_s):
            yield block if share == 1 else share * block
        self._played_keys += trumpet._engine.meters.played_keys

    def mix(self) -> Iterator[Samples]:
        """In stereo, before any effects."""
        prepare_limiter(limiter := Limiter.zeroed(), self._rate_hz)
        self._played_keys[:] = 0
        sounds = (self._play(ensemble, ensemble.performance) for ensemble in self.ensembles)
        for block, *others in zip(*sounds, strict=True):
            if others:  # Each engine has limited only its own sound.
                first, block = block, np.empty_like(block)
                mix_returns(limiter, first, sum(others[1:], others[0]), 0.0, block)
            yield block

    def stems(self) -> Iterator[tuple[Part, Iterator[Samples]]]:
        """They add up to the mix. Parts that share their players share a stem."""
        for ensemble in self.spooled_ensembles:
            for part, channel in list(ensemble.channels.items())[
                : None if ensemble.is_pinned else 1
            ]:
                alone = _alone(ensemble, channel) if ensemble.is_pinned else ensemble.performance
                yield part, self._play(ensemble, alone)

    def warn_of_losses(self) -> None:
        """After the mix has been played."""
        moved = moved_notes(self._played_keys, self.ensembles[0].preset)
        warn_of(self._path, report.losses(self.arrangement) + moved)
