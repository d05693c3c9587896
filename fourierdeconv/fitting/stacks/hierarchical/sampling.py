"""Which spectra of a stack the hierarchical fit learns from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ....core.arrays import Floats, Integers
from ....core.grid import bridge_gaps
from ...solver.operator import outside_ranges
from ...solver.request import FitRequest, tilt_weights_of
from .design import Design
from .spectra import Spectra, less_line

_WORK = 1.5e8  # multiplications in one step of learning, which is then a tenth of a second
_FEWEST, _MOST = 10, 64  # spectra; with more, the variances are known better than matters
_MOST_COMPARED = 256  # points; spectra are binned to about so many before they are compared
_BY_CHANCE = 10.0  # standard deviations of a sum of squares; generous, since the noise is only estimated
_ALIKE = 1.25  # of the noise's variance; a spectrum that differs from another by less is a repeat of it
_FEWEST_POINTS = 8  # for the second differences that tell the noise


def spectra_of(request: FitRequest, rows: Floats, weights: Floats | None) -> Spectra:
    """From rows over the whole axis. The points that are missing or left out get no weight."""
    x, values = request.x, rows[:, request.extent.span]
    given = 1.0 if weights is None else np.nan_to_num(weights[:, request.extent.span])
    weights = given * (np.isfinite(values) & outside_ranges(x, request.excluded))
    if request.options.perpendicular:
        weights *= tilt_weights_of(x, np.array([bridge_gaps(x, row) for row in values]))
    return Spectra.of(x, values, weights)


@dataclass(frozen=True)
class Pool:
    """The loaded spectra, in the stack's order, from which a sample is drawn."""

    x: Floats
    spectra: Spectra

    @staticmethod
    def of(request: FitRequest, rows: Floats, weights: Floats | None) -> "Pool":
        """Spectra that are flat or nearly empty are left out."""
        own = np.where(outside_ranges(request.x, request.excluded), rows[:, request.extent.span], np.nan)
        if weights is not None:
            own = np.where(weights[:, request.extent.span] > 0, own, np.nan)
        own = np.where(np.isfinite(own), own, np.nan)
        fewest = max(_FEWEST_POINTS, int(request.layout.is_linear[request.layout.free].sum()))
        kept = (np.fmax.reduce(own, axis=1) > np.fmin.reduce(own, axis=1)) & (
            np.isfinite(own).sum(axis=1) >= fewest
        )
        return Pool(request.x, spectra_of(request, rows[kept], None if weights is None else weights[kept]))

    def sample_for(self, design: Design) -> tuple[Integers, Spectra]:
        """The places in the pool, and the spectra.

        At least half are evenly spaced, and so typical. The others are those least like any picked before,
        by successive projections (Araújo and others, Chemom. Intell. Lab. Syst. 57, 65, 2001). Each of these
        is averaged with its repeats, so that a noisy map teaches what only many of its pixels can.
        """
        cost = design.size * (design.size + design.correction_count) * len(self.x)
        count, total = int(np.clip(_WORK // cost, _FEWEST, _MOST)), len(self.spectra)
        if total <= 1.5 * count:
            return np.arange(total), self.spectra
        unlike = self._least_alike(count // 2)
        even = np.linspace(0, total - 1, count - len(unlike)).round().astype(int)
        even = np.setdiff1d(even, unlike)
        places = np.sort(np.r_[even, unlike]).astype(int)
        spectra = self.spectra[places]
        for at in np.flatnonzero(np.isin(places, unlike)):
            own = self.spectra[self._repeats_of(places[at])]
            precision = (own.weights**2).sum(axis=0)
            spectra.values[at] = (own.values * own.weights**2).sum(axis=0) / np.where(
                precision > 0, precision, 1
            )
            spectra.weights[at] = np.sqrt(precision)
        return places, Spectra.of(self.x, spectra.values, spectra.weights)

    @cached_property
    def filled(self) -> Floats:
        """The values, with gaps bridged."""
        return filled(self.x, self.spectra)

    @cached_property
    def _features(self) -> tuple[Floats, Floats]:
        """Binned spectra without their straight line, and the squared norm that noise alone gives them."""
        size = max(1, len(self.x) // _MOST_COMPARED)
        edges = np.arange(0, len(self.x), size)
        level = less_line(self.x, self.filled, np.ones((1, len(self.x)), bool))
        binned = np.add.reduceat(level, edges, axis=1)
        # Neighbours' noise is often correlated, so it is read from every other bin.
        bends = binned[:, 4:] - 2 * binned[:, 2:-2] + binned[:, :-4]
        usual = np.median(bends, axis=0)
        bends = np.abs(bends - np.outer(bends @ usual / max(usual @ usual, 1e-300), usual))
        # Shot noise is stronger on the bands, where it must not pass for a difference.
        relative = ndimage.maximum_filter1d(np.pad(np.median(bends, axis=0), 2, "edge"), 3)
        relative = np.maximum(relative / max(np.median(relative), 1e-300), 1)
        noise = (1.48 * np.median(bends / relative[2:-2], axis=1)) ** 2 / 6 * binned.shape[1]
        return binned / relative, noise

    def _least_alike(self, count: int) -> list[int]:
        features, noise = self._features
        rest, picked = (features / np.abs(features).max()).astype(np.float32), list[int]()
        floor = noise / np.abs(features).max() ** 2
        # Picking spectra for their noise alone would make the bands seem to vary.
        floor = floor * (1 + _BY_CHANCE * np.sqrt(2 / features.shape[1]))
        while len(picked) < count:
            unexplained = np.vecdot(rest, rest) - floor
            unexplained[picked] = -np.inf
            if unexplained.max() <= 0:
                break
            picked.append(int(unexplained.argmax()))
            direction = rest[picked[-1]] / (np.linalg.norm(rest[picked[-1]]) + 1e-30)
            rest -= np.outer(rest @ direction, direction)
        return picked

    def _repeats_of(self, place: int) -> Integers:
        """The spectra that differ from this one by little but a factor near 1, a straight line and noise."""
        features, noise = self._features
        squares = np.vecdot(features, features)
        product = features @ features[place]
        factor = np.clip(product / max(squares[place] - noise[place], noise[place], 1e-300), 0.5, 2)
        distance = squares - 2 * factor * product + factor**2 * squares[place]
        is_repeat = distance < _ALIKE * (noise + factor**2 * noise[place])
        is_repeat[place] = True
        return np.flatnonzero(is_repeat)


def filled(x: Floats, spectra: Spectra) -> Floats:
    """The values, with gaps bridged by straight lines."""
    values = spectra.values.copy()
    for row in np.flatnonzero((spectra.weights == 0).any(axis=1)):
        used = spectra.weights[row] > 0
        values[row] = np.interp(x, x[used], values[row, used])
    return values
