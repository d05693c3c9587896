"""Generalized least squares (GLS) with priors, for fits with model discrepancy or a smooth baseline."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ....core.arrays import Floats, Integers
from ....core.instrument import Instrument
from ...model.curves import baseline_curves
from ...model.layout import AREA, POSITION, WIDTH, Layout
from ...model.spline import spline_at
from ..inversion import gram_of
from ..levenberg_marquardt import Solver
from ..operator import Operator
from ..problem import Problem
from .fit_priors import FitPriors
from .process import Assumptions, ResidualProcess, ripple_of
from .segments import AREA_PER_BOX, BinnedSegment, InitialEstimates, WeightedData, split_into_segments
from .whitening import BandSubset, FitSegment, Whitening, estimate_whitening

_KEPT = 400  # spectra whose whitenings stay in memory
_BANDS_AT_ONCE = 16  # bounds the memory of a long spectrum's curves
_POINTS_AT_ONCE = 4000  # likewise for its baseline
_MANY_BANDS = 14  # as in a whole spectrum, where faint ripples are no concern
FEWEST_POINTS = 8
_ROUNDS = 8  # the most alternations of REML update and fit, which bounds the work
_CONVERGED = 0.2  # a gain in χ² below this moves no parameter by much of its error
_LATER_REML_STEPS = 3  # few, since later rounds start from the last variances
_FIRST_REML_STEPS = 8  # the first round starts from guesses


@dataclass(frozen=True)
class _SpectrumWhitening:
    """``unit`` brings the objective to the size of the plain sum of squares, at the solution."""

    whitenings: list[Whitening]
    unit: float
    noise: float


class GlsProblem(Problem):
    """Feasible generalized least squares: REML updates of the covariance alternate with fits of the bands.

    Each spectrum's covariance is estimated when it is first needed, starting from the model. A marginalized
    baseline has no parameters: it is part of the covariance, and ``values`` fills it in. ``on_progress``
    hears what share of the estimation is likely done, and may raise to stop it.
    """

    def __init__(
        self,
        layout: Layout,
        operator: Operator,
        instrument: Instrument | None,
        measured: Floats,
        noise_weights: Floats | None,
        tilt_weights: Floats | None,
        noise: float | None,
    ) -> None:
        super().__init__(layout, operator, instrument, measured, noise_weights, tilt_weights)
        self._noise, self._starts = noise, self.starts()
        self._whitening_of = lru_cache(_KEPT)(self._estimate_whitening)
        self._priors = FitPriors(layout)
        self._is_one = len(measured) == 1
        self.on_progress: Callable[[float], None] = lambda share: None
        self._pull: tuple[Floats, Floats] | None = None

    def _choose_projection(self) -> None:
        """Whitening takes the place of a projection."""

    def with_data(self, measured: Floats, about: Floats, generator: np.random.Generator) -> "GlsProblem":
        """Randomized maximum likelihood: the priors are drawn too, so that fits scatter as the posterior."""
        other = copy.copy(self)
        other.measured, other._is_one = measured, True
        prior = self._by_free(self._priors.gram(self.layout.expand(about), self._whitening_of(0).whitenings))[
            0
        ]
        scale = np.sqrt(np.diag(prior)[:-1]) + 1e-300
        eigenvalues, directions = np.linalg.eigh(prior[:-1, :-1] / scale / scale[:, None])
        draws = generator.standard_normal((len(measured), len(eigenvalues))) * np.sqrt(
            np.maximum(eigenvalues, 0)
        )
        other._pull = about, draws @ directions.T * scale - prior[:-1, -1]
        return other

    @property
    def chunk(self) -> int:
        return 16

    def batches(self, count: int, size: int | None = None) -> list[Integers]:
        """Few spectra at a time, since the first step estimates covariances and cannot be cancelled."""
        return super().batches(count, size if self._is_one else 4)

    def exact_rss(self, which: Integers) -> Floats:
        return super().exact_rss(0 * which if self._is_one else which)

    def _spectra(self, which: Integers) -> Iterator[tuple[_SpectrumWhitening, Integers]]:
        keys = 0 * which if self._is_one else which
        for key in np.unique(keys).tolist():
            rows = np.flatnonzero(keys == key)
            for first in range(0, len(rows), self.chunk):
                yield self._whitening_of(key), rows[first : first + self.chunk]

    def gram(self, free: Floats, which: Integers) -> Floats:
        gram = np.empty((len(free), free.shape[1] + 1, free.shape[1] + 1))
        for weights, rows in self._spectra(which):
            own = self.weighted_gram(free[rows], self.measured[which[rows]], weights.whitenings)
            if self._pull is not None:
                about, tilt = self._pull[0], self._pull[1][which[rows]]
                own[:, :-1, -1] += tilt
                own[:, -1, :-1] += tilt
                own[:, -1, -1] += 2 * ((free[rows] - about) * tilt).sum(axis=1) + 4 * free.shape[1]
            gram[rows] = weights.unit * own
        return gram

    def weighted_gram(self, free: Floats, measured: Floats, whitenings: list[Whitening]) -> Floats:
        """In units of χ²."""
        values = self.layout.expand(free)
        gram = self._priors.gram(values, whitenings)
        for each in whitenings:
            rows, columns = each.white_rows(values, measured), np.append(each.segment.columns, -1)
            gram[:, columns[:, None], columns] += gram_of(rows)
        return self._by_free(gram)

    def _by_free(self, gram: Floats) -> Floats:
        layout = self.layout
        if layout.is_tied.any():
            return self._reduction @ gram @ self._reduction.T
        kept = np.append(layout.free, -1)
        return gram if len(layout.free) == layout.size else gram[:, kept[:, None], kept]

    @cached_property
    def _every_band(self) -> BandSubset:
        return BandSubset(self.layout, np.arange(len(self.layout.bands)), self.operator.x, None)

    def _estimates(self, values: Floats) -> InitialEstimates:
        position, width, area = (values[self.layout.index[:, kind]] for kind in (POSITION, WIDTH, AREA))
        blur = 1 / self.instrument.max_opd if self.instrument else 0.0
        return InitialEstimates(position, np.maximum(width, blur), area / width / AREA_PER_BOX)

    def _estimate_whitening(self, spectrum: int) -> _SpectrumWhitening:
        layout, operator = self.layout, self.operator
        measured, free = self.measured[[spectrum]], self._starts[[spectrum]]
        values = layout.expand(free)[0]
        whole = WeightedData(
            operator.x[operator.shown],
            measured[0, operator.shown],
            self.weights[spectrum],
            self.instrument,
            None,
            self._noise,
        )
        discrepancy = layout.model.shape_doubt
        assumed = Assumptions(
            discrepancy, layout.has_marginalized_baseline, 2 * layout.has_marginalized_baseline
        )
        insides = split_into_segments(whole, self._estimates(values))
        if len(insides) > 1 or len(layout.bands) > _MANY_BANDS:
            assumed = replace(assumed, ripple=ripple_of(whole, discrepancy))
        segments = [
            FitSegment(layout, operator, self.instrument, inside, values, self._every_band)
            for inside in insides
        ]
        segment_data = [whole[each.inside].less(each.wings[each.operator.shown]) for each in segments]
        variances: list[Floats | None] = [None] * len(segments)
        for round_ in range(_ROUNDS):
            estimates, whitenings = self._estimates(values), []
            for at, (segment, data) in enumerate(zip(segments, segment_data, strict=True)):
                process = ResidualProcess(
                    BinnedSegment.of(data, estimates[segment.near], segment.open_ends), assumed
                )
                variances[at], whitening = estimate_whitening(
                    layout,
                    segment,
                    process,
                    values,
                    variances[at],
                    _LATER_REML_STEPS if round_ else _FIRST_REML_STEPS,
                )
                whitenings.append(whitening)
                self.on_progress(1 - 0.6 ** (round_ + (at + 1) / len(segments)))
            objective = _WhitenedObjective(self, measured, whitenings)
            solver = Solver(0.3, 25, enough=0.003, first_damping=1e-4)
            before = objective.gram(free, np.zeros(1, int))[0, -1, -1]
            solution = solver.solve(objective, free, np.zeros(1, int))
            free, values = solution.free, layout.expand(solution.free)[0]
            if before - solution.rss[0] < _CONVERGED * len(segments):
                break
        values = self._with_background(values, measured[0], whitenings)
        squares, scatter = 0.0, 0.0
        for segment, data in zip(segments, segment_data, strict=True):
            left = measured[0, segment.span] - segment.wings - segment.recorded(values[None])[0, -1]
            if layout.has_marginalized_baseline:
                left -= spline_at(layout.baseline.knots, values[layout.baseline_rows], segment.operator.x)
            squares += ((segment.operator.apply(left) * data.weights) ** 2).sum()
            scatter += (data.whole_noise.sigma * np.median(data.weights[data.weights > 0])) ** 2 * (
                data.weights > 0
            ).sum()
        noise = self._noise or float(
            np.sqrt(min(scatter, np.inf if operator.deconvolution else squares) / operator.fitted.sum())
        )
        return _SpectrumWhitening(
            whitenings, max(squares, 1e-300) / max(float(solution.rss[0]), 1e-12), noise
        )

    def _to_knots(self, each: Whitening) -> tuple[Integers, Floats]:
        """The baseline's terms in this segment, and the matrix from its bins to them."""
        from scipy.interpolate import CubicSpline  # slow to import

        layout, x = self.layout, self.operator.x[self.operator.shown]
        knots = np.array(layout.baseline.knots)
        places = np.minimum(np.searchsorted(x, knots), len(x) - 1)
        terms = np.flatnonzero((places >= each.segment.inside.start) & (places < each.segment.inside.stop))
        at = np.clip(
            knots[terms],
            each.bins.x[0] - 2 * each.bins.step[0] * each.bins.counts[0],
            each.bins.x[-1] + 2 * each.bins.step[-1] * each.bins.counts[-1],
        )
        return terms, CubicSpline(each.bins.x, np.eye(len(each.bins)), axis=1, bc_type="natural")(at)

    def _with_background(self, values: Floats, measured: Floats, whitenings: list[Whitening]) -> Floats:
        values = values.copy()
        for each in whitenings if self.layout.has_marginalized_baseline else ():
            terms, matrix = self._to_knots(each)
            left = each.residual(each.segment.recorded(values[None])[0, -1], measured)
            values[self.layout.baseline_rows.start + terms] = (each.mean - left @ each.to_background) @ matrix
        return values

    def values(self, free: Floats, which: Integers) -> Floats:
        values = self.layout.expand(free).copy()
        for weights, rows in self._spectra(which):
            for row in rows:
                values[row] = self._with_background(
                    values[row], self.measured[which[row]], weights.whitenings
                )
        return values

    def _few_bands(self) -> Iterator[tuple[Integers, BandSubset]]:
        for first in range(0, len(self.layout.bands), _BANDS_AT_ONCE):
            members = np.arange(first, min(first + _BANDS_AT_ONCE, len(self.layout.bands)))
            yield members, BandSubset(self.layout, members, self.operator.x, self.instrument)

    @cached_property
    def _starting_bands(self) -> Floats:
        curves = (some.rows(self.layout.values[None])[0, -1] for _, some in self._few_bands())
        return sum(curves, np.zeros(len(self.operator.x)))[self.operator.usable]

    def curve_rows(self, values: Floats) -> Floats:
        """As ``recorded.rows``, but only those that curves are made of, and a few bands at a time."""
        layout, x = self.layout, self.operator.x
        out = np.zeros((len(values), layout.size + 1, len(x)))
        for members, some in self._few_bands():
            rows = some.rows(values)
            out[:, layout.index[members, AREA]] = rows[:, some.areas]
            out[:, -1] += rows[:, -1]
        for first in range(0, len(x), _POINTS_AT_ONCE):
            points = slice(first, first + _POINTS_AT_ONCE)
            curves = baseline_curves(layout, x[self.operator.shown], x[points])
            below = curves.rows(values[:, layout.baseline_rows])
            out[:, layout.baseline_rows, points] = below[:, :-1]
            out[:, -1, points] += below[:, -1]
        return out

    def gradient_covariance(self, free: Floats, which: Integers, hessian: Floats) -> Floats:
        """The covariance of the objective's gradient, which is the middle of the sandwich."""
        middle = np.empty(hessian.shape)
        for weights, rows in self._spectra(which):
            values = self.layout.expand(free[rows])
            own = self._priors.gram(values, weights.whitenings)
            for each in weights.whitenings:
                jacobian = each.white_rows(values, self.measured[which[rows]])[:, :-1]
                influence, columns = each.influence(jacobian @ each.whitener.T), each.segment.columns
                own[:, columns[:, None], columns] += influence @ each.covariance @ influence.swapaxes(1, 2)
            middle[rows] = weights.unit**2 * self._by_free(own)[:, :-1, :-1]
        return middle

    def baseline_variance(self, values: Floats, which: Integers, covariance: Floats) -> Floats:
        """Of a marginalized baseline's terms: their posterior variance, and what the bands' errors add."""
        variance = np.zeros((len(values), self.layout.baseline.size))
        for weights, rows in self._spectra(which):
            for each in weights.whitenings:
                (terms, matrix), columns = self._to_knots(each), each.segment.columns
                reach = each.to_background @ matrix
                slopes = each.binned(each.segment.recorded(values[rows])[:, :-1]) @ reach
                inherited = (covariance[np.ix_(rows, columns, columns)] @ slopes * slopes).sum(axis=1)
                own = (each.background @ matrix * (matrix - reach)).sum(axis=0)
                variance[rows[:, None], terms] = np.maximum(own, 0) + inherited
        return variance

    def noise_of(self, which: Integers) -> Floats:
        noise = np.zeros(len(which))
        for weights, rows in self._spectra(which):
            noise[rows] = weights.noise
        return noise

    def draw(self, generator: np.random.Generator, draws: int) -> Floats:
        """Rows of the one spectrum's noise and model discrepancy."""
        drawn = np.zeros((draws, len(self.operator.x)))
        for each in self._whitening_of(0).whitenings:
            eigenvalues, directions = np.linalg.eigh(each.covariance - each.background)
            binned = (
                generator.standard_normal((draws, len(eigenvalues)))
                * np.sqrt(np.maximum(eigenvalues, 0))
                @ directions.T
            )
            first = 0 if each.segment.open_ends[0] else each.segment.operator.shown.start
            drawn[:, each.segment.span][:, first:] = each.at_points(binned)[:, first:]
        return drawn


@dataclass(frozen=True)
class _WhitenedObjective:
    """One spectrum under a covariance that is still being estimated."""

    problem: GlsProblem
    measured: Floats
    whitenings: list[Whitening]

    def gram(self, free: Floats, which: Integers) -> Floats:
        return self.problem.weighted_gram(free, self.measured, self.whitenings)

    def step_limits(self, free: Floats, change: float) -> tuple[Floats, Floats]:
        return self.problem.step_limits(free, change)

    def exact_rss(self, which: Integers) -> Floats:
        return np.full(len(which), 1e-9)
