"""The room's decay, density, colour, level and cost, beside an ideal room of decaying noise.

python -m scripts.evaluations.room [PICTURE.png]
"""

import functools
import itertools
import sys
import time
from collections.abc import Callable, Iterable

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from rtrumpet import Trumpet
from rtrumpet.model.gesture import MIX_RATE_HZ, TICK_S
from rtrumpet.native.compiler import Floats, as_table
from rtrumpet.room.kinds import DECAY_S, KIND_NAMES
from scripts.support import room_measures as measures
from scripts.support.room_measures import decay_s, decaying_noise, octave, power_db
from scripts.support.room_rig import SHAPES, Rig, as_mixes, impulse_response, run_ticks, seated

_DECAYS_S = dict(zip(KIND_NAMES[1:], DECAY_S[1:], strict=True))
_OCTAVES_HZ = (125, 250, 500, 1000, 2000, 4000, 8000)
_KEYS = {"trumpet": range(58, 82), "horn": range(48, 72), "tuba": range(31, 55)}
_NOTE_S = 1.5


def _row(name: str, values: Iterable[float], digits: int = 2) -> None:
    print(f"| {name} | {' | '.join(f'{value:.{digits}f}' for value in values)} |")


@functools.cache
def _notes(shape: str) -> list[Floats]:
    return [_note(shape, key, _NOTE_S, _NOTE_S) for key in _KEYS[shape]]


def _note(shape: str, key: int, held_s: float, length_s: float) -> Floats:
    player = Trumpet("default" if shape == "trumpet" else shape, rate_hz=MIX_RATE_HZ)
    player.send_midi([0x90, key, 90], 0)
    player.send_midi([0x80, key, 64], held_s)
    return player.process(round(length_s * MIX_RATE_HZ)).astype(float)


def _decays() -> None:
    print(f"\n| T30 in s | {' | '.join(f'{centre} Hz' for centre in _OCTAVES_HZ)} |")
    for kind, size in itertools.product(_DECAYS_S, (0.5, 1, 2)):
        response = impulse_response(kind, size=size)
        _row(f"{kind}, size {size}", (decay_s(octave(response, hz)) for hz in _OCTAVES_HZ))


def _textures() -> None:
    print("\n| Room | Gap, ms | Mixing, ms | Echo density | Flatness | Flutter | Correlation |")
    for kind, time_s in _DECAYS_S.items():
        for name, response in (kind, impulse_response(kind)), ("noise", decaying_noise(time_s, 0)):
            late, times_s = (
                measures.late_part(response, time_s),
                (measures.onset_s, measures.mixing_s),
            )
            texture = measures.echo_density(late[0]).mean(), measures.flatness(late[0])
            others = measures.flutter(late[0]), measures.correlation(late)
            _row(name, (*(1000 * measure(response[0]) for measure in times_s), *texture, *others))


def _gains_db(shape: str, kind: str, **settings: float) -> Floats:
    """Of each note, in stereo and in mono."""
    pairs = ((Rig(kind, **settings).play(seated(note, shape)), note) for note in _notes(shape))
    return np.array([(power_db(x) - power_db(y), power_db(x[0]) - power_db(y)) for x, y in pairs])


def _levels() -> None:
    print("\n| Level beside dry, dB | Usual: least | Mean | Most | Any: least | Most |")
    for kind in _DECAYS_S:
        usual = np.vstack([_gains_db(shape, kind) for shape in _KEYS])
        corners = itertools.product(_KEYS, (0.5, 1, 2), (0, 1))
        every = np.vstack([usual, *(_gains_db(x, kind, size=y, distance=z) for x, y, z in corners)])
        for name, some, more in zip(("stereo", "mono"), usual.T, every.T, strict=True):
            _row(f"{kind}, {name}", (min(some), some.mean(), max(some), min(more), max(more)), 1)


def _evenness() -> None:
    def roughness_db(gains_db: Floats) -> float:
        return float(np.diff(gains_db).std() / np.sqrt(2))

    def ideal_db(shape: str, response: Floats) -> Floats:
        notes = _notes(shape)
        wets = (signal.fftconvolve(note, response)[: len(note)] for note in notes)
        return np.array([power_db(wet) - power_db(x) for wet, x in zip(wets, notes, strict=True)])

    print(f"\n| Spread of the wet mid between semitones, dB | {' | '.join(_KEYS)} |")
    for kind, time_s in _DECAYS_S.items():
        _row(kind, (roughness_db(_gains_db(x, kind, dry=0)[:, 1]) for x in _KEYS), 1)
        rooms = [response for seed in range(3) for response in decaying_noise(time_s, seed)]
        ideals = [[roughness_db(ideal_db(x, response)) for x in _KEYS] for response in rooms]
        _row("noise", np.mean(ideals, axis=0), 1)


def _cost() -> None:
    (player := Trumpet()).send_midi([0x90, 70, 90])
    note, ticks = _notes("trumpet")[12], round(_NOTE_S / TICK_S)
    cases = {
        "one player": (Rig("hall"), seated(note)),
        "every send": (Rig("hall"), np.sum([seated(note, shape) for shape in SHAPES], axis=0)),
        "asleep": (Rig("hall"), seated(0 * note)),
    }
    times_s: dict[str, list[float]] = {name: [] for name in ("a held note", *cases)}
    for turn, name in itertools.product(range(15), times_s):
        work: Callable[[], object]
        if name in cases:
            rig, rows = cases[name]
            work = functools.partial(run_ticks, as_table(rig.room), as_mixes(rows), turn * ticks)
        else:
            work = functools.partial(player.process, round(_NOTE_S * player.rate_hz))
        start_s = time.thread_time()
        work()
        times_s[name].append(time.thread_time() - start_s)
    print("\n| Cost | Microseconds a tick | Voices |")
    for name, each_s in times_s.items():
        median_s = float(np.median(each_s))
        _row(name, (1e6 * median_s / ticks, median_s / float(np.median(times_s["a held note"]))))


def _draw(path: str) -> None:
    figure = Figure((18, 12), layout="constrained")
    for axes, (kind, time_s) in zip(figure.subplots(4, 3).T, _DECAYS_S.items(), strict=True):
        response = impulse_response(kind)[0]
        staccato = Rig(kind).play(seated(_note("trumpet", 70, 0.12, 1.5 * time_s)))[0]
        start = response[: round(0.25 * time_s * MIX_RATE_HZ)]
        axes[0].plot(np.arange(len(start)) / MIX_RATE_HZ, start, linewidth=0.4)
        axes[0].set(title=kind, ylabel="impulse response")
        axes[1].plot(measures.echo_density(start))
        axes[1].set(xlabel="ms", ylabel="echo density")
        for plot, sound in zip(axes[2:], (response, staccato), strict=True):
            hz, times_s, powers = signal.spectrogram(sound, MIX_RATE_HZ, "hann", 2048, 1536)
            plot.pcolormesh(times_s, hz, 10 * np.log10(powers / powers.max() + 1e-10))
            plot.set(ylim=(0, 16_000), xlabel="s", ylabel="Hz")
    figure.savefig(path)


def main() -> None:
    for table in (_decays, _textures, _levels, _evenness, _cost):
        table()
    if sys.argv[1:]:
        _draw(sys.argv[1])


if __name__ == "__main__":
    main()
