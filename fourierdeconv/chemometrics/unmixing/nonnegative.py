"""Non-negative least squares for many right-hand sides at once."""

import numpy as np

from ...core.arrays import Floats, Mask

_ROUNDING = 1e-11
_FULL_EXCHANGES, _MOST_EXCHANGES = 6, 200


def nonnegative(gram: Floats, products: Floats, start: Mask | None = None) -> Floats:
    """For each row of ``products`` the x ≥ 0 that minimizes x·gram·x - 2 x·row.

    The method is block principal pivoting (Kim and Park, 2011). Rows with the same free variables share one
    inverse. ``start`` guesses which are free.
    """
    size = len(gram)
    scale = np.sqrt(np.maximum(np.diag(gram), 1e-300))
    gram, products = gram / scale / scale[:, None] + _ROUNDING * np.eye(size), products / scale
    free = np.ones(products.shape, bool) if start is None else start.copy()
    solution, open_rows = np.zeros(products.shape), np.arange(len(products))
    slack = _ROUNDING * np.abs(products).sum(axis=1, keepdims=True)
    for exchange in range(_MOST_EXCHANGES):
        own, wanted = free[open_rows], products[open_rows]
        _, first, kind = np.unique(own @ (1 << np.arange(size)), return_index=True, return_inverse=True)
        pairs = own[first, :, None] & own[first, None, :]
        inverses = np.linalg.inv(np.where(pairs, gram, np.eye(size))) * pairs
        solution[open_rows] = found = np.einsum("nij,nj->ni", inverses[kind], wanted)
        wrong = np.where(own, found, found @ gram - wanted) < -slack[open_rows]
        if exchange >= _FULL_EXCHANGES:  # one at a time cannot go round in circles
            wrong &= wrong.cumsum(axis=1) == 1
        free[open_rows] ^= wrong
        if not len(open_rows := open_rows[wrong.any(axis=1)]):
            break
    return np.maximum(solution, 0) / scale
