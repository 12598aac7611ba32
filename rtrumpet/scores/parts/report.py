"""What the user is told of a song: its parts, what was chosen, and what was left out."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator

from rtrumpet.dsp.pitch import note_name
from rtrumpet.files.performance import Song
from rtrumpet.midi import messages
from rtrumpet.midi.breath import AT_REST
from rtrumpet.midi.device import MPE_TIMBRE_CONTROLLER
from rtrumpet.midi.map_table import AFTERTOUCH, source_number
from rtrumpet.scores.channels import bound_sources
from rtrumpet.scores.parts.arrangement import Arrangement
from rtrumpet.scores.parts.instruments import MUTED_TRUMPET, SECTION
from rtrumpet.scores.parts.survey import Part, Survey

_KNOWN_CONTROLLERS = {
    *(messages.BANK_SELECT, messages.BREATH_CONTROLLER, messages.VOLUME, messages.PAN),
    *(messages.EXPRESSION, MPE_TIMBRE_CONTROLLER, AFTERTOUCH, *messages.PARAMETER_CONTROLLERS),
    *range(messages.FINE_CONTROLLERS, 2 * messages.FINE_CONTROLLERS),
}
_MOST_NAMED, _MOST_UNKNOWN, _LONGEST_UNKNOWN = 8, 40, 50


def counted(count: int, thing: str) -> str:
    """`thing` is in the singular, and may have more words after a comma."""
    noun, _, rest = thing.partition(",")
    ending = "" if count == 1 else "es" if noun.endswith(("ch", "sh")) else "s"
    return f"{count} {noun}{ending}{rest}"


def listed(items: list[str], most: int = _MOST_NAMED) -> str:
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def _instrument(part: Part) -> str:
    if part.instrument == "default":
        return "muted trumpet" if part.program == MUTED_TRUMPET else "trumpet"
    return "brass" if part.instrument == SECTION else part.instrument or "not brass"


def _unknown(song: Song, tracks: Iterable[int]) -> list[str]:
    """Each word or sign once, with its first bar."""
    found = (x for track in tracks for x in song.unknown.get(track, {}).items())
    firsts: dict[str, str] = {}
    for text, (_, bar) in sorted(found, key=lambda x: x[1]):
        firsts.setdefault(text.casefold(), f'"{text[:_LONGEST_UNKNOWN]}" (bar {bar[:12]})')
    return list(firsts.values())


def part_list(song: Song) -> Iterator[str]:
    """A table, line by line."""
    rows = [("Part", "Name", "Instrument", "Range", "Notes", "Track", "Channel")]
    for _, group in itertools.groupby(Survey(song, AT_REST).parts, lambda part: part.number):
        part, *_ = parts = list(group)
        keys, (port, channel) = [note.key for x in parts for note in x.notes], part.address
        instruments = ", ".join(dict.fromkeys(map(_instrument, parts)))
        span = f"{note_name(min(keys))} to {note_name(max(keys))}"
        where = f"{channel + 1}" + f" of port {port}" * bool(port)
        where = "-" if song.is_score else where
        cells = part.number, part.name or "-", instruments, span, len(keys), part.track, where
        rows.append(tuple(map(str, cells)))  # type: ignore[arg-type]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
    yield from (f"Not understood: {text}" for text in _unknown(song, song.unknown))


def choice(arrangement: Arrangement) -> str | None:
    """None if there was nothing to choose."""
    titles = {part.number: part.title for part in arrangement.parts}
    others = len({part.number for part in arrangement.survey.parts}) - len(titles)
    if not (arrangement.has_brass or others or len(titles) > 1) or arrangement.survey.is_mpe:
        return None
    names: dict[object, str] = {}
    for ensemble in arrangement.ensembles:
        section = ensemble.preset.section
        players = {x.channel - 1: x.instrument.name for x in section.players[::-1]}
        for part, channel in ensemble.channels.items() if ensemble.is_pinned else ():
            names[part.number, players[channel]] = f"{part.title} on {players[channel]}"
        if not ensemble.is_pinned:
            players_text = f"{ensemble.preset.name} with {counted(section.voices, 'player')}"
            names[None] = f"{listed([*titles.values()])} on {players_text}"
    what = listed([*names.values()]) + f", and not {counted(others, 'other part')}" * bool(others)
    return f"playing {what}; --list shows the parts, and --part, --preset and --voices choose"


def guessed_tempi(song: Song) -> str | None:
    tempi = [f"{tempo:.0f} in bar {bar[:12]}" for bar, tempo in song.guessed_tempi.items()]
    return f"guessed the tempo where no number gives it: {listed(tempi)}" if tempi else None


def hint(arrangement: Arrangement) -> str | None:
    survey, is_free = arrangement.survey, arrangement.mapping.breath.dynamics == "none"
    for address in {part.address for part in arrangement.parts} if is_free else ():
        is_wheel = survey.controllers[address].has_wheel_dynamics
        if (
            is_wheel
            and not survey.breath_sources[address]
            and arrangement.mapping.bindings.vibrato == "cc1"
        ):
            return "CC1 looks like the dynamics of a sample library; if it is, add --map modwheel"
    return None


def losses(arrangement: Arrangement) -> list[str]:
    """Clauses for one warning."""
    mapping, survey, left_out = arrangement.mapping, arrangement.survey, arrangement.left_out.copy()
    if arrangement.is_chosen:
        others = (part for part in survey.parts if part not in arrangement.parts)
        kind = "brass" if arrangement.has_brass else "the melody"
        left_out[f"note, in parts that are not {kind}"] = sum(len(part.notes) for part in others)
    things = [counted(count, thing) for thing, count in left_out.items() if count]
    sources = map(source_number, (*mapping.breath.sources, mapping.breath.dynamics))
    known, ignored = {*_KNOWN_CONTROLLERS, *bound_sources(mapping), *sources}, Counter[int]()
    for address in {part.address for part in arrangement.parts}:
        ignored.update(
            {n: x for n, x in survey.controllers[address].counts.items() if n not in known}
        )
    clauses = [f"left out {listed(things, len(things))}"] if things else []
    if count := arrangement.cut_short:
        clauses.append(f"cut {counted(count, 'note')} short for want of players")
    if numbers := sorted(+ignored):
        names = listed([f"CC{number}" for number in numbers])
        clauses.append(f"ignored {counted(ignored.total(), 'message')} on {names}")
    # The top part of a score has the words that are meant for all.
    if unknown := _unknown(arrangement.song, {1, *(part.track for part in arrangement.parts)}):
        clauses.append(f"did not understand {listed(unknown, _MOST_UNKNOWN)}")
    return clauses
