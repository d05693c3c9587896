"""Where the bands of a sample of fits agree in form, the other spectra can start from that form."""

import numpy as np

from ...core.arrays import Floats, Integers
from ..model.layout import AREA, POSITION, WIDTH
from ..solver.problem import Problem

_ALIKE = 0.5  # in widths: the most by which the sample's positions and widths may spread
_PRESENT = 0.2  # of a band's usual area; a band with less may have moved


class WarmStart:
    """For a problem with neither weights nor deconvolution."""

    def __init__(self, problem: Problem, sample: Floats) -> None:
        layout, chosen = problem.layout, problem.operator.chosen
        nonlinear = layout.expand(sample)[:, layout.index[:, [POSITION, WIDTH]]]
        low, high = np.quantile(nonlinear, [0.05, 0.95], axis=0)
        self._is_alike = bool((high - low < _ALIKE * low[:, 1:]).all())
        self._problem, self._usual = problem, np.median(sample, axis=0)
        self._linear = layout.is_linear[layout.free]
        rows = problem.recorded.rows(layout.expand(self._usual[None]))
        self._curve = rows[0, -1, chosen]
        self._to_linear = np.linalg.pinv(layout.by_free(rows)[0, self._linear][:, chosen])

    def improved(self, starts: Floats, which: Integers) -> Floats:
        """The usual form with each spectrum's own areas and baseline, where it has all the bands."""
        if not self._is_alike:
            return starts
        problem, layout = self._problem, self._problem.layout
        near = np.tile(self._usual, (len(which), 1))
        left = problem.measured[which][:, problem.operator.chosen] - self._curve
        near[:, self._linear] += left @ self._to_linear
        areas = layout.kind[layout.free] == AREA
        has_all = (near * self._usual > _PRESENT * self._usual**2)[:, areas].all(axis=1, keepdims=True)
        return np.where(has_all, np.clip(near, layout.low, layout.high), starts)
