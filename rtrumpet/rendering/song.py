"""Playing a MIDI file or a score: as a whole, or part by part."""

import functools
import itertools
import math
import os
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, cast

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

_BLOCK_BYTES = 1 << 19


def _alone(ensemble: Ensemble, channels: set[int]) -> Performance:
    """In a section that tunes its chords, the others play on in silence."""
    written = cast(Iterable[TimedMidi], ensemble.performance.events)
    others = set(ensemble.channels.values()) - channels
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


def _as_if_saved(ensemble: Ensemble, performance: Performance) -> Performance:
    """On the ticks of a saved MIDI file and in the order of its tracks, so both sound alike."""
    exact = cast(Iterable[TimedMidi], performance.events)
    tracks = {channel: n for n, channel in enumerate(ensemble.channels.values())}

    def events() -> Iterator[TimedMidi]:
        for tick, group in itertools.groupby(exact, lambda event: round(1000 * event.time_s)):
            messages = [event.message for event in group]
            messages.sort(key=lambda message: ensemble.is_pinned and tracks.get(message[0] & 15, 0))
            yield from (TimedMidi(tick / 1000, message) for message in messages)

    return performance._replace(events=Repeatable(events))


def _added_to(total: IO[bytes], blocks: Iterable[Samples]) -> Iterator[Samples]:
    """Passes the blocks on, and adds them to those in the file."""
    total.seek(0)
    for block in blocks:
        earlier = total.read(block.nbytes)
        total.seek(-len(earlier), os.SEEK_CUR)
        earlier_sum = np.frombuffer(earlier.ljust(block.nbytes, b"\0"), np.float32)
        total.write((block.ravel() + earlier_sum).tobytes())
        yield block


def _blocks_in(file: IO[bytes]) -> Iterator[Samples]:
    file.seek(0)
    while data := bytearray(file.read(_BLOCK_BYTES)):
        yield np.frombuffer(data, np.float32).reshape(-1, 2)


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
            played = _as_if_saved(ensemble, played) if self.arrangement.song.is_score else played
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

    def _play(self, ensemble: Ensemble, channels: set[int] | None = None) -> Iterator[Samples]:
        """All its parts, or those on `channels`. Each is as loud as if the ensembles were one."""
        trumpet = Trumpet(ensemble.preset, rate_hz=self._rate_hz, controller_map=ensemble.mapping)
        for key, value in self._parameters.items():
            trumpet.set_parameter(key, value)
        voices = sum(x.preset.section.voices for x in self.ensembles)
        share = np.float32(math.sqrt(ensemble.preset.section.voices / voices))
        performance = _alone(ensemble, channels) if channels else ensemble.performance
        for block in play_blocks(trumpet, performance, self.duration_s):
            yield block if share == 1 else share * block
        # Where the others play on in silence, each stem has all the keys, and the first counts.
        is_first = not channels or min(ensemble.channels.values()) in channels
        if is_first or not ensemble.preset.section.just_intonation:
            self._played_keys += trumpet._engine.meters.played_keys

    def _limited(self, blocks: Iterable[Samples]) -> Iterator[Samples]:
        """Each engine has limited only its own sound, so a sum of them might clip."""
        prepare_limiter(limiter := Limiter.zeroed(), self._rate_hz)
        for block in blocks:
            mix_returns(limiter, block, np.zeros_like(block), 0.0, limited := np.empty_like(block))
            yield limited

    def _sum(self, sounds: list[Iterator[Samples]]) -> Iterator[Samples]:
        sums = (sum(others, first) for first, *others in zip(*sounds, strict=True))
        return self._limited(sums) if len(sounds) > 1 else sums

    def mix(self) -> Iterator[Samples]:
        """In stereo, before any effects."""
        return self._sum(list(map(self._play, self.ensembles)))

    def _stems(self) -> Iterator[tuple[Part, Iterator[Samples]]]:
        """Parts that share their players or their staff share a stem."""
        ensembles, parts = self.spooled_ensembles, self.arrangement.parts
        if not ensembles[0].is_pinned:
            yield from ((part, self.mix()) for part in parts[:1])
            return
        for number, group in itertools.groupby(parts, lambda part: part.number):
            sounds = [
                self._play(ensemble, own)
                for ensemble in ensembles
                if (own := {x for part, x in ensemble.channels.items() if part.number == number})
            ]
            yield next(group), self._sum(sounds)

    def stems_and_mix(self) -> Iterator[tuple[Part | None, Iterator[Samples]]]:
        """The mix comes last, with no part. It is the stems' sum, so read each in its turn."""
        with tempfile.TemporaryFile() as total:
            for part, sound in self._stems():
                yield part, _added_to(total, sound)
            has_stems = total.tell() > 0
            yield None, self._limited(_blocks_in(total)) if has_stems else self.mix()

    def warn_of_losses(self) -> None:
        """After playing."""
        moved = moved_notes(self._played_keys, self.ensembles[0].preset)
        warn_of(self._path, report.losses(self.arrangement) + moved)
