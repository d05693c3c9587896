"""A stack's sample, ready to teach any model."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ....core.arrays import Floats
from ....core.model import Model
from ...model.layout import POSITION, WIDTH
from ...solver.discrepancy.bins import local_scale
from ...solver.request import FitRequest
from ..shared_names import shared_mask
from .design import Design
from .learning import Learner
from .noise import NoiseModel
from .sampling import Pool
from .sharing import variation
from .starts import shifted, shifts_of_bands

_BINS_A_WIDTH = 9  # averaging over such a bin widens a band by less than 1 %
_LARGEST_BIN = 0.4  # of a typical width, so that a further band would still show
_FEWEST_BINS = 60  # so that the noise can still be told
_NEAR = 3.0  # in widths
_FAR = 0.1  # in widths; such a deviation of overlapping bands changes their areas much
_USUAL_TOLERANCES = (1e-3, 5e-3)  # those of a search for bands, by default


class Experiment:
    """The size of the sample suits the ``request``'s model. ``check`` may raise to stop the work."""

    def __init__(self, request: FitRequest, pool: Pool, check: Callable[[], None]) -> None:
        self.request, self.pool, self.check, self.x = request, pool, check, request.x
        self.places, self.spectra = pool.sample_for(Design(request.layout, request.x, request.instrument))
        self.noise = NoiseModel(request.given_noise, request.options.loss)

    def condensed(self, tolerance: float, shape_doubt: float, *, is_smeared: bool = False) -> "Experiment":
        """For comparing models: binned, and with a misfit within these tolerances of no concern.

        Where the model ``is_smeared``, its narrowest band may lie anywhere near any of its bands.
        """
        other, x, layout = copy.copy(self), self.x, self.request.layout
        positions, widths = (layout.values[layout.index[:, kind]] for kind in (POSITION, WIDTH))
        size = np.minimum(local_scale(x, positions, widths) / _BINS_A_WIDTH, _LARGEST_BIN * np.median(widths))
        if is_smeared:
            size[(np.abs(x[:, None] - positions) < _NEAR * widths).any(axis=1)] = widths.min() / _BINS_A_WIDTH
        steps = np.gradient(x)
        bins = np.cumsum(steps / np.maximum(np.minimum(size, np.ptp(x) / _FEWEST_BINS), steps)).round(6)
        firsts = np.flatnonzero(np.diff(np.floor(bins), prepend=-1))
        other.x = np.add.reduceat(x, firsts) / np.diff(firsts, append=len(x))
        other.spectra = self.spectra.binned(firsts)
        other.noise = NoiseModel(
            self.noise.stated,
            self.noise.loss if self.noise.loss == "huber" else "squares",
            shape_doubt,
            tolerance,
        )
        return other

    def learnt(self, shifts: Floats | None = None, shared: Sequence[str] | None = None) -> Learner:
        """The request's model. Its bands move far only if more than a small misfit calls for that."""
        model = self.request.model
        if shifts is None:
            shifts = shifts_of_bands(self.request, self.pool, self.places, self.check)
        learner = self.learner(model, shifts, shared).run()
        if shared is not None or (movement := _movement(learner)) < _FAR:
            return learner
        condensed = self.condensed(*_USUAL_TOLERANCES)
        if _movement(condensed.learner(model, shifts).run(roughly=True)) > movement / 2:
            return learner
        tolerant = copy.copy(self)
        tolerant.noise = replace(condensed.noise, loss=self.noise.loss)
        return tolerant.learner(model, shifts).run()

    def learner(
        self, model: Model, shifts: Floats | None = None, shared: Sequence[str] | None = None
    ) -> Learner:
        """One that has yet to run. Without the bands' ``shifts`` in each spectrum, they are sought."""
        request = self.request.with_model(model)
        layout = request.layout
        if shifts is None:
            shifts = shifts_of_bands(request, self.pool, self.places, self.check)
        design = Design(layout, self.x, request.instrument)
        mask = (
            None
            if shared is None
            else np.pad(shared_mask(layout, shared), (0, design.size - len(layout.free)))
        )
        return Learner(design, self.spectra, self.noise, shifted(design, shifts), mask, self.check)


def _movement(learner: Learner) -> float:
    """The greatest deviation of a position or width among the spectra, in widths."""
    return float((variation(learner) / learner.design.usual_scales)[learner.design.is_outline].max(initial=0))
