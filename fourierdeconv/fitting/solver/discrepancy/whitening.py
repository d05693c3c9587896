"""One segment of one spectrum as a fit sees it: the bands that reach it, and the whitening of its bins."""

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats, Integers
from ....core.instrument import Instrument
from ....core.model import Model
from ...model.curves import baseline_curves, make_curves
from ...model.layout import AREA, POSITION, SHAPE, WIDTH, Layout
from ..operator import Extent, Operator
from .bins import Bins
from .priors import Hyperparameters, log_width_prior
from .process import BandCurves, ResidualProcess, VarianceComponents, whitener_of

_REACH = 8.0  # widths; a band that lies farther away only adds a fixed wing
_WING_NODES = 40  # far wings are so smooth that these few points give them
_SHAPE_PRECISION = 25.0  # during REML updates a shape parameter may adapt by about 0.2


class BandSubset:
    """Evaluates some of a layout's bands. ``columns`` are their parameters' places in the whole."""

    def __init__(self, layout: Layout, members: Integers, x: Floats, instrument: Instrument | None) -> None:
        own = self._own = Layout(Model([layout.bands[member] for member in members], None), x)
        self.columns: Integers = np.zeros(own.size, int)
        self.columns[own.index[own.index >= 0]] = layout.index[members, : own.index.shape[1]][own.index >= 0]
        self.areas: Integers = own.index[:, AREA]
        self._curves = make_curves(own, x, instrument if len(members) else None)

    def rows(self, values: Floats) -> Floats:
        return self._curves.rows(values[:, self.columns])

    def sum_at(self, x: Floats, values: Floats, without: Integers) -> Floats:
        """One problem's bands, as they are, at other points. ``without`` counts among the members."""
        own = values[self.columns]
        own[self.areas[without]] = 0
        return make_curves(self._own, x, None).rows(own[None])[0, -1]


class FitSegment:
    """The part of the model that reaches one segment.

    ``inside`` holds its places among the shown points. ``own`` are the bands whose tops lie there.
    """

    def __init__(
        self,
        layout: Layout,
        whole: Operator,
        instrument: Instrument | None,
        inside: slice,
        values: Floats,
        every_band: BandSubset,
    ) -> None:
        x, shown_x = whole.x, whole.x[whole.shown]
        low, high = shown_x[inside][[0, -1]]
        self.inside, self.open_ends = inside, (inside.start == 0, inside.stop == len(shown_x))
        extent = Extent.of(x, (x >= low) & (x <= high), whole.deconvolution)
        self.span = extent.span
        self.operator = Operator.cached(
            x[self.span], extent.shown, whole.usable[self.span], whole.deconvolution
        )
        position, width = (values[layout.index[:, kind]] for kind in (POSITION, WIDTH))
        nearest = np.searchsorted(shown_x, np.clip(position, shown_x[0], shown_x[-1]))
        self.own: Integers = np.flatnonzero((nearest >= inside.start) & (nearest < inside.stop))
        is_near = (position + _REACH * width > low) & (position - _REACH * width < high)
        is_near[self.own] = True
        self.near: Integers = np.flatnonzero(is_near)
        self._bands = BandSubset(layout, self.near, x[self.span], instrument)
        self.wings = np.zeros(len(x[self.span]))
        if not is_near.all():
            nodes = np.linspace(x[self.span][0], x[self.span][-1], _WING_NODES)
            self.wings = np.interp(x[self.span], nodes, every_band.sum_at(nodes, values, self.near))
        self.columns, self._baseline = self._bands.columns, None
        if layout.baseline.size and not layout.has_marginalized_baseline:
            self._baseline = baseline_curves(layout, shown_x, x[self.span])
            self.columns = np.r_[self.columns, np.arange(layout.size)[layout.baseline_rows]]

    def recorded(self, values: Floats) -> Floats:
        """(problems, columns + 1, points): the derivatives and then the model, before the operator."""
        rows = self._bands.rows(values)
        if self._baseline is None:
            return rows
        below = self._baseline.rows(values[:, self.columns[len(self._bands.columns) :]])
        below[:, -1] += rows[:, -1]
        return np.concatenate([rows[:, :-1], below], axis=1)

    def band_curves(self, layout: Layout, values: Floats, binned: Floats) -> BandCurves:
        """``binned`` are one problem's rows as measured."""
        position, width, area = (values[layout.index[self.near, kind]] for kind in (POSITION, WIDTH, AREA))
        return BandCurves(area[:, None] * binned[self._bands.areas], position, width)


@dataclass(frozen=True)
class Whitening:
    """``whitener`` makes a segment's binned residual, less ``mean``, uncorrelated and of unit variance.

    ``covariance`` is that of the bins as measured, and ``background`` the background's share of it.
    ``to_background`` takes a residual to the likeliest background.
    """

    segment: FitSegment
    bins: Bins
    mean: Floats
    whitener: Floats
    covariance: Floats
    background: Floats
    to_background: Floats
    log_width_prior: Hyperparameters

    @staticmethod
    def of(segment: FitSegment, components: VarianceComponents, recorded: Floats) -> "Whitening":
        """``recorded`` are the rows of the present solution."""
        binned = components.process.segment
        bins, height = binned.bins, binned.height
        whitening = Whitening(
            segment,
            bins,
            components.process.mean * height,
            components.penalized_whitener / height,
            (components.matrix + components.absorbed_discrepancy) * height**2,
            components.background * height**2,
            components.whitener @ (components.whitener.T @ components.background),
            log_width_prior(binned.bins.span, is_crowded=binned.is_crowded),
        )
        if segment.operator.deconvolution is None:
            return whitening
        # The noise of narrowed points counts alike, as in any deconvolved fit, by how much reaches the bands.
        narrowed, discrepancy = (
            whitening.binned(recorded[: 3 * len(segment.near)]),
            components.discrepancy * height**2,
        )
        influence = whitening.influence(narrowed * bins.weight)
        variance = (
            influence @ ((components.matrix - components.background) * height**2 - discrepancy) * influence
        ).sum(axis=1)
        squares = (narrowed**2 * bins.weight).sum(axis=1)
        level = np.median(variance[squares > 0] / squares[squares > 0]) if squares.any() else height**2
        narrowing = whitening.influence(np.eye(len(bins)))
        smooth = whitening.background + narrowing @ discrepancy @ narrowing.T
        whitener = whitener_of(smooth + np.diag(level / bins.weight))
        return replace(
            whitening, whitener=whitener, to_background=whitener @ (whitener.T @ whitening.background)
        )

    def binned(self, recorded: Floats) -> Floats:
        return self.bins.mean(self.segment.operator.apply(recorded))

    def residual(self, recorded: Floats, measured: Floats) -> Floats:
        """The model less the data, over the bins. ``measured`` lies over the whole axis."""
        return self.binned(recorded + self.segment.wings - measured[..., self.segment.span]) + self.mean

    def white_rows(self, values: Floats, measured: Floats) -> Floats:
        recorded = self.segment.recorded(values)
        recorded[:, -1] += self.segment.wings - measured[:, self.segment.span]
        rows = self.binned(recorded)
        rows[:, -1] += self.mean
        return (rows.reshape(-1, rows.shape[-1]) @ self.whitener).reshape(rows.shape)

    def influence(self, functionals: Floats) -> Floats:
        """Functionals of the narrowed bins, as functionals of the measured ones."""
        bins, operator = self.bins, self.segment.operator
        if operator.deconvolution is None:
            return functionals
        at_points = np.zeros((*functionals.shape[:-1], len(bins.axis)))
        at_points[..., bins.points] = np.repeat(functionals, bins.counts, axis=-1) * bins.shares
        moved = operator.adjoint(at_points)
        return np.add.reduceat(moved, np.r_[0, operator.shown.start + bins.points[bins.firsts[1:]]], axis=-1)

    def at_points(self, binned: Floats) -> Floats:
        """Values of the bins, repeated over the segment's points and its margins."""
        places = np.arange(len(self.segment.operator.x)) - self.segment.operator.shown.start
        return binned[
            ..., np.maximum(np.searchsorted(self.bins.points[self.bins.firsts], places, "right") - 1, 0)
        ]


def estimate_whitening(
    layout: Layout,
    segment: FitSegment,
    process: ResidualProcess,
    values: Floats,
    variances: Floats | None,
    steps: int,
) -> tuple[Floats, Whitening]:
    """The variance components for these values, by REML, and the whitening that follows from them."""
    binned = process.segment
    recorded = segment.recorded(values[None])[0]
    rows = binned.bins.mean(recorded[:, segment.operator.shown]) / binned.height
    can_move = layout.expansion[:, segment.columns].any(axis=0) & np.isin(
        layout.owner[segment.columns], [*segment.own, -1]
    )
    jacobian = rows[:-1][can_move]
    # Left wholly free, the parameters of a faint band would take up whatever they can reach.
    kind, width = (
        layout.kind[segment.columns][can_move],
        values[layout.index[layout.owner[segment.columns][can_move], WIDTH]],
    )
    precision = np.select(
        [kind == POSITION, kind == WIDTH, kind == SHAPE], [1 / width**2, 4 / width**2, _SHAPE_PRECISION], 0.0
    )
    components = process.covariance(segment.band_curves(layout, values, rows), variances)
    components = components.reml_updated(
        process.target - rows[-1], jacobian, np.diag(np.append(precision, 0)), steps
    )
    return components.variances, Whitening.of(segment, components, recorded)
