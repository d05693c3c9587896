"""The spectra of a stack that its components are resolved on."""

import numpy as np

from ...core.arrays import Floats
from ...core.progress import Monitor
from ..patterns import Patterns
from ..table import SpectraTable

_MOST_ROWS, _MOST_NUMBERS, _FEWEST_ROWS = 5000, 4_000_000, 500
_ODD_ROWS = 100


def working_rows(table: SpectraTable, monitor: Monitor) -> Floats:
    """All, or of a large stack an even sample and the rows that it explains worst, as of a rare phase."""
    most = max(min(_MOST_ROWS, _MOST_NUMBERS // len(table.x)), _FEWEST_ROWS)
    rows = _complete(table.rows(most))
    if table.count <= most or not rows.any():
        return rows
    patterns = Patterns.of(rows)
    directions, odd = patterns.directions[: patterns.detected], rows[:0]
    for block in table.blocks():
        monitor.check()
        odd = np.r_[odd, _complete(block)]
        left = np.einsum("ij,ij->i", odd, odd) - np.sum((odd @ directions.T) ** 2, axis=1)
        odd = odd[np.argsort(left)[-_ODD_ROWS:]]
    # A spectrum that came twice would make its own noise look like a pattern.
    known = {row.tobytes() for row in rows}
    return np.r_[rows, odd[[row.tobytes() not in known for row in odd]]]


def _complete(rows: Floats) -> Floats:
    is_whole = np.isfinite(rows).all(axis=1)
    return rows if is_whole.all() else rows[is_whole]
