"""A stack's sample, ready to teach any model."""

import copy
from collections.abc import Callable, Sequence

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
from .starts import shifted, shifts_of_bands

_BINS_A_WIDTH = 9  # averaging over such a bin widens a band by less than 1 %
_LARGEST_BIN = 0.4  # of a typical width, so that a further band would still show
_FEWEST_BINS = 60


class Experiment:
    """The size of the sample suits the ``request``'s model. ``check`` may raise to stop the work."""

    def __init__(self, request: FitRequest, pool: Pool, check: Callable[[], None]) -> None:
        self.request, self.pool, self.check, self.x = request, pool, check, request.x
        self.places, self.spectra = pool.sample_for(Design(request.layout, request.x, request.instrument))
        self.noise = NoiseModel(request.given_noise, request.options.loss)

    def condensed(self, tolerance: float, shape_doubt: float) -> "Experiment":
        """For comparing models: binned, and with a misfit within these tolerances of no concern."""
        other, x, layout = copy.copy(self), self.x, self.request.layout
        positions, widths = (layout.values[layout.index[:, kind]] for kind in (POSITION, WIDTH))
        size = np.minimum(local_scale(x, positions, widths) / _BINS_A_WIDTH, _LARGEST_BIN * np.median(widths))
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
