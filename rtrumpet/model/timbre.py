"""How an instrument's partials and noise depend on pitch and intensity (Hahn 2015, chapter 6)."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtrumpet.dsp.pitch import mel_from_hz, note_hz
from rtrumpet.errors import RtrumpetError
from rtrumpet.model.timbre_axes import (
    DYNAMIC,
    MEL,
    PITCH,
    SURFACE_SIZE,
    TOP_HZ,
    level_basis,
    surface_basis,
)
from rtrumpet.native.compiler import Floats

SEGMENTS = 2  # attack and sustain; sustain and release
PARTIALS = 64
NOISE_COEFFICIENTS = 16
SUSTAIN_DB = -2.0  # the local intensity of a held note
PARTIAL_NUMBERS = np.arange(1, PARTIALS + 1, dtype=np.float64)
DYNAMICS = {"ppp": 1, "pp": 1, "p": 26, "mp": 45, "mf": 64, "f": 96, "ff": 127, "fff": 127}
_SHAPES = {
    "excitation": (SEGMENTS, PARTIALS, SURFACE_SIZE),
    "resonance": (MEL.size,),
    "noise": (SEGMENTS, NOISE_COEFFICIENTS, SURFACE_SIZE),
    "level": (PITCH.size * DYNAMIC.size,),
}
_LARGEST_WEIGHT_DB = 300
_USUAL_RANGE_DB = 20.0


def resonance_basis(pitch: float) -> Floats:
    """A row for each partial of a note."""
    return MEL.basis(mel_from_hz(note_hz(pitch) * PARTIAL_NUMBERS))


def noise_basis(frequencies_hz: Floats) -> Floats:
    """The cosines of a cepstrum on the Mel scale, a row for each frequency."""
    angles = np.pi * np.minimum(mel_from_hz(frequencies_hz) / mel_from_hz(TOP_HZ), 1)
    orders = np.arange(NOISE_COEFFICIENTS)
    return np.asarray(np.where(orders, 2, 1) * np.cos(angles[:, None] * orders))


@dataclass(frozen=True, eq=False, repr=False)
class Timbre:
    """Spline weights in dB. Partials and noise are relative to the level of the tone."""

    excitation: Floats
    resonance: Floats
    noise: Floats
    level: Floats
    credit: str

    def __repr__(self) -> str:
        weights = b"".join(getattr(self, name).tobytes() for name in _SHAPES)
        return f"Timbre({hashlib.sha256(weights).hexdigest()[:16]})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Timbre) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def partials_db(
        self,
        pitch: float,
        dynamic: ArrayLike,
        local_db: ArrayLike = SUSTAIN_DB,
        attack: ArrayLike = 0.5,
    ) -> Floats:
        """A row for each frame. `attack` is the first segment's share in the fusion."""
        segments_db = self.excitation @ surface_basis(pitch, dynamic, local_db).T
        return _cross_fade(segments_db, attack) + resonance_basis(pitch) @ self.resonance

    def noise_db(
        self,
        frequencies_hz: Floats,
        pitch: float,
        dynamic: ArrayLike,
        local_db: ArrayLike = SUSTAIN_DB,
        attack: ArrayLike = 0.5,
    ) -> Floats:
        """Power in each hertz, a row for each frame."""
        cepstra = self.noise @ surface_basis(pitch, dynamic, local_db).T
        return _cross_fade(noise_basis(frequencies_hz) @ cepstra, attack)

    def level_db(self, pitch: float, dynamic: float) -> float:
        return float(level_basis(pitch, dynamic)[0] @ self.level)

    @property
    def dynamic_range_db(self) -> float:
        """From pp to ff, in the middle of the range."""
        middle = float(np.mean(PITCH.knots))
        return self.level_db(middle, DYNAMICS["ff"]) - self.level_db(middle, DYNAMICS["pp"])

    @classmethod
    def plain(cls) -> "Timbre":
        """A falling spectrum, from which learning starts when there is no prior instrument."""
        weights = {name: np.zeros(shape) for name, shape in _SHAPES.items()}
        weights["excitation"] -= 40 * np.log10(PARTIAL_NUMBERS)[:, None]
        weights["noise"][:, 0] = -80
        weights["level"] += np.tile(np.linspace(-_USUAL_RANGE_DB, 0, DYNAMIC.size), PITCH.size)
        return cls(**weights, credit="")

    @classmethod
    def from_table(cls, table: dict[str, Any]) -> "Timbre":
        weights = {}
        for name, shape in _SHAPES.items():
            try:
                weights[name] = np.array(table[name].split(), float).reshape(shape)
                if not np.all(abs(weights[name]) < _LARGEST_WEIGHT_DB):
                    raise ValueError
            except (KeyError, AttributeError, ValueError):
                raise RtrumpetError(f"{name} is damaged; run `rtrumpet learn` again") from None
        return cls(**weights, credit=str(table.get("credit", "")))

    def to_table(self) -> dict[str, str]:
        """Weights as text, a surface on each line: far quicker to read than TOML's arrays."""
        table = {"credit": self.credit}
        for name, shape in _SHAPES.items():
            rows = getattr(self, name).round(1).reshape(-1, shape[-1]) + 0.0  # no negative zero
            table[name] = "".join(" ".join(f"{w:g}" for w in row) + "\n" for row in rows)
        return table


def _cross_fade(segments_db: Floats, attack: ArrayLike) -> Floats:
    """Cross-fade the two segments in linear amplitude."""
    first, second = 10 ** (segments_db / 20)
    share = np.asarray(attack)
    return np.asarray(20 * np.log10(share * first + (1 - share) * second).T)
