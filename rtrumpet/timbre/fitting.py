"""Regularised least squares for the model's weights (Hahn 2015, chapter 7).

What is fitted is the difference from a prior instrument. Where the recordings say nothing, as at
pitches and dynamics that they lack, the result then behaves as that instrument does.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rtrumpet.dsp.pitch import note_hz
from rtrumpet.model.timbre import SEGMENTS, Timbre
from rtrumpet.model.timbre_axes import DYNAMIC, LOCAL, MEL, PITCH, SURFACE_AXES, Axis
from rtrumpet.native.compiler import Floats
from rtrumpet.timbre.note import Note

# (axis, derivative): strength, where 1 weighs as much as the data. Chosen on held-out pitches.
_PENALTIES = {
    (PITCH, 1): 4.0,
    (PITCH, 2): 4.0,
    (DYNAMIC, 1): 0.01,
    (LOCAL, 1): 0.1,
    (LOCAL, 2): 0.001,
}
_TIE_IN_NOTES = 20.0  # it weighs as so many notes do, and so matters less the more there are
_RIDGE = 1e-4
_RESONANCE_CURVATURE = 1.0
_RESONANCE_MEAN = 0.01
_VIRTUAL_POINTS = 25
_TOLERANCE = 1e-7


class NormalEquations(NamedTuple):
    """The weights of all surfaces come first, then those of the resonance."""

    surfaces: Any  # sparse
    coupling: Floats
    resonance: Floats
    right_side: Floats

    def times(self, weights: Floats) -> Floats:
        surfaces, resonance = np.split(weights, [-MEL.size])
        upper = self.surfaces @ surfaces + self.coupling @ resonance
        return np.concatenate([upper, surfaces @ self.coupling + self.resonance @ resonance])


def _roughness(axis: Axis, derivative: int) -> Floats:
    """The penalty's matrix along one axis, from virtual points all over it (eq. 4.29)."""
    points = axis.grid(_VIRTUAL_POINTS * (4 if axis is MEL else 1))
    rows = axis.basis(points, derivative)
    # Faint frames are few and noisy, so they are held straighter.
    emphasis = -2.5 * points if (axis, derivative) == (LOCAL, 2) else np.ones_like(points)
    return np.asarray((rows.T * emphasis) @ rows / np.sum(rows**2))


def _surface_roughness(along: Axis, derivative: int) -> Floats:
    pitch, dynamic, local = (_roughness(a, derivative * (a is along)) for a in SURFACE_AXES)
    return np.asarray(np.kron(np.kron(pitch, dynamic), local))


def _tie_neighbours(surfaces: Floats) -> Any:
    """One sparse matrix, in which each partial is drawn toward the next.

    Fitted alone from a few notes, a partial learns the ripple of the room.
    """
    from scipy import sparse

    steps = np.kron(np.eye(SEGMENTS), np.diff(np.eye(surfaces.shape[1]), axis=0))
    where = surfaces[:, 0].sum(axis=0)  # so that ties never outweigh the few faint frames
    ties = sparse.kron(sparse.csr_array(steps.T @ steps), _TIE_IN_NOTES * where / np.trace(where))
    blocks = [sparse.coo_array(block) for block in surfaces.reshape(-1, *surfaces.shape[2:])]
    return (sparse.block_diag(blocks) + ties).tocsc()


def _regularise(surfaces: Floats) -> Floats:
    """Each surface is smoothed in proportion to its own data."""
    size = surfaces.shape[-1]
    penalty = np.zeros((size, size))
    for (along, derivative), strength in _PENALTIES.items():
        penalty += strength * _surface_roughness(along, derivative)
    data = np.trace(surfaces, axis1=-2, axis2=-1)[..., None, None]
    # A partial that few notes have is smoothed as if a tenth of them did.
    data = np.maximum(data, 0.1 * data.max())
    return np.asarray(surfaces + data * (penalty + _RIDGE / size * np.eye(size)))


def harmonic_equations(notes: Sequence[Note], prior: Timbre) -> NormalEquations:
    shape = prior.excitation.shape
    surfaces, coupling = np.zeros((*shape, shape[-1])), np.zeros((*shape, MEL.size))
    resonance = np.zeros((MEL.size,) * 2)
    right = np.zeros(shape)
    resonance_right = np.zeros(MEL.size)
    for note in notes:
        count = min(note.partials_db.shape[1], shape[1])
        by_frequency = prior.resonance_basis(note_hz(note.pitch) * prior.partial_numbers[:count])
        basis = prior.surface_basis(note.pitch, note.dynamic, note.local_db)
        for segment, shares in enumerate(note.frame_shares()):
            weighted = basis.T * shares
            expected_db = (
                basis @ prior.excitation[segment, :count].T + by_frequency @ prior.resonance
            )
            error_db = note.partials_db[:, :count] - expected_db
            surfaces[segment, :count] += weighted @ basis
            coupling[segment, :count] += weighted.sum(axis=1)[:, None] * by_frequency[:, None]
            resonance += shares.sum() * by_frequency.T @ by_frequency
            right[segment, :count] += (weighted @ error_db).T
            resonance_right += shares @ error_db @ by_frequency

    # A constant could sit in either part; this keeps it out of the resonance (eq. 7.11).
    mean = MEL.basis(MEL.grid(100)).mean(axis=0)
    # The close harmonics of a low instrument show more of its resonance's detail.
    curvature = _RESONANCE_CURVATURE * prior.frequency_scale**4
    penalty = _RESONANCE_MEAN * np.outer(mean, mean) + curvature * _roughness(MEL, 2)
    resonance += np.trace(resonance) * penalty
    right_side = np.concatenate([right.ravel(), resonance_right])
    return NormalEquations(
        _tie_neighbours(_regularise(surfaces)),
        coupling.reshape(-1, MEL.size),
        resonance,
        right_side,
    )


def solve(equations: NormalEquations, precondition: bool = True) -> tuple[Floats, int]:
    """Conjugate gradients, preconditioned by each of the two parts alone. Also counts the steps."""
    from scipy.sparse.linalg import LinearOperator, cg, splu

    factors = splu(equations.surfaces, permc_spec="NATURAL")

    def uncoupled(errors: Floats) -> Floats:
        surfaces, resonance = np.split(errors, [-MEL.size])
        return np.append(factors.solve(surfaces), np.linalg.solve(equations.resonance, resonance))

    shape, steps = (len(equations.right_side),) * 2, []
    weights, _ = cg(
        LinearOperator(shape, equations.times),
        equations.right_side,
        rtol=_TOLERANCE,
        M=LinearOperator(shape, uncoupled) if precondition else None,
        callback=lambda _: steps.append(1),
    )
    return weights, len(steps)


def _noise_change(notes: Sequence[Note], prior: Timbre) -> Floats:
    size = prior.noise.shape[-1]
    surfaces, right = np.zeros((SEGMENTS, size, size)), np.zeros(prior.noise.shape)
    for note in notes:
        basis = prior.surface_basis(note.pitch, note.dynamic, note.local_db)
        for segment, shares in enumerate(note.frame_shares()):
            weighted = basis.T * shares
            surfaces[segment] += weighted @ basis
            right[segment] += (weighted @ (note.noise_cepstra - basis @ prior.noise[segment].T)).T
    return np.asarray(np.linalg.solve(_regularise(surfaces), right.swapaxes(1, 2)).swapaxes(1, 2))


def fit(notes: Sequence[Note], prior: Timbre) -> Timbre:
    excitation, resonance = np.split(solve(harmonic_equations(notes, prior))[0], [-MEL.size])
    return replace(
        prior,
        excitation=prior.excitation + excitation.reshape(prior.excitation.shape),
        resonance=prior.resonance + resonance,
        noise=prior.noise + _noise_change(notes, prior),
    )
