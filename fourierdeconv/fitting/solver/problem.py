"""A model, an operator and data: the least-squares problem that the solver sees."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.grid import mean_step
from ...core.instrument import Instrument
from ...core.noise import estimate_noise
from ...core.threads import by_rows, map_on_cores
from ..model.curves import Curves, make_curves
from ..model.layout import AREA, BASELINE, POSITION, SHAPE, WIDTH, Layout
from ..model.projection import Projection
from .inversion import gram_of
from .levenberg_marquardt import Solution
from .operator import Operator

_CACHE_NUMBERS = 130_000  # of the Jacobians evaluated together
_BATCH_NUMBERS = 150_000  # of the normal matrices solved together
_EXACT = 1e-12  # a residual this small beside the data is rounding error
# A faint band may change by this part of the total area in a step, so that it can vanish and return.
_AREA_STEP = 0.002


@dataclass(frozen=True)
class Restraint:
    """A Gaussian prior: a parameter ``spread`` away from ``centre`` adds a spectrum's ``cost`` to its RSS."""

    centre: Floats
    spread: Floats
    cost: Floats

    def stiffness(self, which: Integers) -> Floats:
        return self.cost[which, None] / self.spread**2

    def gram(self, free: Floats, which: Integers) -> Floats:
        identity = np.broadcast_to(np.eye(free.shape[1]), (*free.shape, free.shape[1]))
        rows = np.concatenate([identity, (free - self.centre)[:, None]], axis=1)
        return rows * self.stiffness(which)[:, None] @ rows.swapaxes(1, 2)


class Problem:
    """Fits of one model to the rows of ``measured``, which lie over the operator's ``x``.

    ``noise_weights`` (one over each point's noise, up to a factor) and ``tilt_weights`` (for perpendicular
    residuals) have one row, or one for each spectrum, over ``x`` and over the shown points respectively.
    """

    def __init__(
        self,
        layout: Layout,
        operator: Operator,
        instrument: Instrument | None,
        measured: Floats,
        noise_weights: Floats | None = None,
        tilt_weights: Floats | None = None,
    ) -> None:
        self.layout, self.operator, self.instrument = layout, operator, instrument
        is_whole = operator.usable.all() and measured.flags.c_contiguous
        self.measured = measured if is_whole else np.where(operator.usable, measured, 0.0)
        self.original = self.measured  # differs where outliers were pulled in
        self.noise_weights, self.tilt_weights = noise_weights, tilt_weights
        self.restraint: Restraint | None = None
        self._noise_spectrum: Floats | None = None
        weights = operator.fitted[None] * (1.0 if tilt_weights is None else tilt_weights)
        if noise_weights is not None:
            weights = weights * noise_weights[:, operator.shown]
        self.weights = np.broadcast_to(weights, (len(measured), weights.shape[1]))
        self._choose_projection()

    @property
    def is_unweighted(self) -> bool:
        return self.noise_weights is None and self.tilt_weights is None and bool(self.operator.fitted.all())

    def _choose_projection(self) -> None:
        operator, instrument, noise_weights, tilt_weights = (
            self.operator,
            self.instrument,
            self.noise_weights,
            self.tilt_weights,
        )
        is_plain = noise_weights is None and tilt_weights is None
        self._projection: Projection | None = None
        is_reduced = (
            operator.is_small and is_plain and not (operator.deconvolution is None and instrument is None)
        )
        if is_reduced:
            self._projection = operator.reduced
        elif operator.is_small and operator.deconvolution is not None:
            self._projection = Projection(operator.matrix)
        self._is_weighted = not (is_reduced or self.is_unweighted)

    def with_data(self, measured: Floats, about: Floats, generator: np.random.Generator) -> "Problem":
        """The problem of the first spectrum, for data that were drawn ``about`` its solution."""
        weights = (None if w is None else w[:1] for w in (self.noise_weights, self.tilt_weights))
        other = Problem(self.layout, self.operator, self.instrument, measured, *weights)
        other._curves, other.recorded = self._curves, self.recorded
        return other

    def with_restraint(self, restraint: Restraint) -> "Problem":
        other = copy.copy(self)
        other.restraint = restraint
        return other

    def noise_spectrum(self, instrument: Instrument | None) -> Floats:
        """The power of the spectra's noise over its mean, at the frequencies of the fitted points."""
        if self._noise_spectrum is None:
            operator, step = self.operator, mean_step(self.operator.x)
            some = np.unique(np.linspace(0, len(self.measured) - 1, 5).astype(int))
            rows = self.measured[some][:, operator.shown][:, operator.fitted]
            opd = np.linspace(0, 0.5 / step, 2 * rows.shape[1], endpoint=False)[1::2]
            power = estimate_noise(rows, step, instrument).at(opd) ** 2
            self._noise_spectrum = power / power.mean() if power.any() else np.ones(len(power))
        return self._noise_spectrum

    def values(self, free: Floats, which: Integers) -> Floats:
        """All parameters."""
        return self.layout.expand(free)

    @cached_property
    def recorded(self) -> Curves:
        """The model as the instrument records it."""
        return make_curves(self.layout, self.operator.x, self.instrument)

    def curve_rows(self, values: Floats) -> Floats:
        """As ``recorded.rows``; only those of areas, the baseline and the sum need be filled."""
        return self.recorded.rows(values)

    @cached_property
    def _curves(self) -> Curves:
        if self._projection is None:
            return self.recorded
        return make_curves(self.layout, self.operator.x, self.instrument, self._projection)

    @cached_property
    def _targets(self) -> Floats:
        return self.measured if self._projection is None else self._projection(self.measured)

    @property
    def chunk(self) -> int:
        """How many problems fit the processor's cache together."""
        return max(1, _CACHE_NUMBERS // ((self.layout.size + 1) * self._curves.work_columns))

    def batches(self, count: int, size: int | None = None) -> list[Integers]:
        """Indices in batches: large enough to spread the solver's own cost, and the same on every machine."""
        size = size or int(np.clip(_BATCH_NUMBERS // (self.layout.size + 1) ** 2, 16, 256))
        return np.array_split(np.arange(count), -(-count // size))

    def solve_in_batches(
        self, solve: Callable[["Problem", Floats, Integers], Solution], starts: Floats, which: Integers
    ) -> Solution:
        parts = self.batches(len(starts))
        return Solution.joined(map_on_cores(lambda rows: solve(self, starts[rows], which[rows]), parts))

    def gram(self, free: Floats, which: Integers) -> Floats:
        layout, chunk = self.layout, self.chunk
        values = layout.expand(free)
        gram = np.empty((len(free), layout.size + 1, layout.size + 1))
        for start in range(0, len(free), chunk):
            part = slice(start, start + chunk)
            rows = self._curves.rows(values[part])
            rows[:, -1] -= self._targets[which[part]]
            if self._projection is None:
                rows = self.operator.apply(rows)
            if self._is_weighted:
                rows *= self.weights[which[part], None]
            gram_of(rows, out=gram[part])
        if len(layout.free) < layout.size:
            gram = self._reduction @ gram @ self._reduction.T
        return gram if self.restraint is None else gram + self.restraint.gram(free, which)

    @cached_property
    def _reduction(self) -> Floats:
        matrix = np.pad(self.layout.expansion, (0, 1))
        matrix[-1, -1] = 1
        return matrix

    def exact_rss(self, which: Integers) -> Floats:
        return self._exact_rss[which]

    @cached_property
    def _exact_rss(self) -> Floats:
        shown = self.operator.apply(self.measured)
        if not self.is_unweighted:
            shown = shown * self.weights
        return _EXACT**2 * by_rows(lambda rows: np.vecdot(rows, rows), shown)

    @cached_property
    def _kinds(self) -> tuple[Integers, Integers]:
        """For each free parameter: its kind, and the place of its band's width."""
        layout = self.layout
        widths = np.append(layout.index[:, WIDTH], 0)
        return layout.kind[layout.free], widths[layout.owner[layout.free]]

    def step_limits(self, free: Floats, change: float) -> tuple[Floats, Floats]:
        """A box-shaped trust region. ``change`` is a share of each width and area."""
        layout = self.layout
        kind, widths = self._kinds
        values = layout.expand(free)
        size = np.abs(free)
        faint = _AREA_STEP * np.abs(values[:, layout.index[:, AREA]]).sum(axis=1, keepdims=True)
        size = np.where(kind == AREA, np.maximum(size, np.where(faint > 0, faint, np.inf)), size)
        size = np.where(kind == POSITION, values[:, widths], size)
        size = np.where(kind == SHAPE, np.maximum(size, 1.0), size)
        away = change * np.where(kind == BASELINE, np.inf, size)
        towards_zero = np.where(kind == POSITION, away, away / (1 + change))
        low, high = (
            free - np.where(free < 0, away, towards_zero),
            free + np.where(free < 0, towards_zero, away),
        )
        return np.maximum(low, layout.low), np.minimum(high, layout.high)

    @cached_property
    def _starting_bands(self) -> Floats:
        layout = self.layout
        return self.curve_rows(layout.values[None] * (layout.kind != BASELINE))[0, -1, self.operator.usable]

    def starts(self, rescale: bool = True) -> Floats:
        """The model's starting values for each spectrum, with areas and baseline brought to its scale."""
        layout, usable = self.layout, self.operator.usable
        values = np.tile(layout.values, (len(self.measured), 1))
        bands = self._starting_bands
        measured = self.measured if usable.all() else self.measured[:, usable]
        areas = layout.index[:, AREA]
        factor = np.ones((len(values), 1))
        held = any({"area", "height"} & {*band.fixed, *band.bounds} for band in layout.bands)
        if rescale and np.ptp(bands) and not held:
            factor = by_rows(partial(np.ptp, axis=1, keepdims=True), measured) / np.ptp(bands)
            factor[(factor > 1 / 3) & (factor < 3)] = 1  # a fair start is the user's to choose
            values[:, areas] *= factor
        if (
            layout.baseline.coefficients is None
            and layout.baseline.size
            and not layout.has_marginalized_baseline
        ):
            x = (self.operator.x[usable] - layout.origin) / layout.half_range
            if layout.baseline.kind == "exponential":
                values[:, -2:] = _exponential_through_ends(x, measured)
            else:
                powers = x[:, None] ** np.arange(layout.baseline.size)
                to_terms = np.linalg.pinv(powers).T
                terms = by_rows(lambda rows: rows @ to_terms, measured)
                values[:, layout.baseline_rows] = terms - factor * (bands @ to_terms)
        return values[:, layout.free]


def _exponential_through_ends(x: Floats, rows: Floats) -> Floats:
    count = max(1, len(x) // 20)
    first, last = rows[:, :count].mean(axis=1), rows[:, -count:].mean(axis=1)
    x_first, x_last = x[:count].mean(), x[-count:].mean()
    ratio = np.divide(first, last, out=np.ones(len(rows)), where=first * last > 0)
    rate = np.log(ratio) / (x_last - x_first)
    return np.stack([first * np.exp(np.clip(rate * x_first, -200, 200)), rate], axis=1)
