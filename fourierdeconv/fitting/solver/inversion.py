"""Forming normal matrices, and inverting those that may be singular."""

import numpy as np

from ...core.arrays import Floats, Mask

_SMALLEST_EIGENVALUE = 1e-14  # of a matrix with a unit diagonal
_SMALL_PRODUCT = 1_000_000  # multiplications, up to which BLAS has kernels that copy nothing


def gram_of(rows: Floats, out: Floats | None = None) -> Floats:
    """The products of each problem's rows with each other, from (problems, rows, points)."""
    _, count, points = rows.shape
    if count < 2 or count * count * points > _SMALL_PRODUCT:
        return np.matmul(rows, rows.swapaxes(1, 2), out=out)
    # With one row left out, NumPy does not take the routine for symmetric products, which is slow here.
    out = np.empty((len(rows), count, count)) if out is None else out
    np.matmul(rows[:, :-1], rows.swapaxes(1, 2), out=out[:, :-1])
    out[:, -1, :-1], out[:, -1, -1] = out[:, :-1, -1], np.vecdot(rows[:, -1], rows[:, -1])
    return out


def inverse_root(hessian: Floats, held: Mask | None = None) -> tuple[Floats, Mask]:
    """R with R Rᵀ the pseudo-inverse over the parameters not ``held``, and which are undetermined.

    It uses the Cholesky factor of the equilibrated matrix, or its eigenvectors where that is nearly singular.
    """
    diagonal = np.einsum("bii->bi", hessian)
    held = np.zeros(diagonal.shape, dtype=bool) if held is None else np.broadcast_to(held, diagonal.shape)
    active = ~held & (diagonal > 0)
    scale = np.where(active, 1 / np.sqrt(np.where(active, diagonal, 1.0)), 0.0)
    scaled = hessian * scale[:, :, None] * scale[:, None, :]
    np.einsum("bii->bi", scaled)[...] = 1
    undetermined = ~held & ~active
    try:
        root = np.linalg.inv(np.linalg.cholesky(scaled)).swapaxes(1, 2)
        if (root**2).sum(axis=(1, 2)).max(initial=0) < 1 / _SMALLEST_EIGENVALUE:
            return root * scale[:, :, None], undetermined
    except np.linalg.LinAlgError:
        pass
    eigenvalues, vectors = np.linalg.eigh(scaled)
    null = eigenvalues < _SMALLEST_EIGENVALUE
    root = vectors * np.where(null, 0.0, 1 / np.sqrt(np.where(null, 1.0, eigenvalues)))[:, None]
    return root * scale[:, :, None], undetermined | ((vectors**2 * null[:, None]).sum(axis=2) > 1e-4)
