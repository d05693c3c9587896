"""From a user's spectrum, model and options to checked problems."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ...core import checks
from ...core.arrays import Floats, Integers, Region
from ...core.deconvolution import Deconvolution
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, collect_warnings, warn
from ...core.gate import admit
from ...core.grid import bridge_gaps
from ...core.history import NARROWING_STEPS, changed_fields, history
from ...core.model import Model
from ...core.spectra import spectral_dim
from ...core.threads import by_rows
from ...enhance.limits import check_reach
from .. import limits
from ..model.from_result import as_model
from ..model.layout import BASELINE, Layout
from ..model.smoothed import SmoothedInstrument, line_shape
from .discrepancy.problem import FEWEST_POINTS, GlsProblem
from .levenberg_marquardt import Solver
from .losses import LOSSES, with_loss
from .operator import Extent, Operator, outside_ranges
from .problem import Problem

NoiseOption: TypeAlias = float | Literal["white"] | None
_FARTHEST_WIDTHS = 3.0


class FitOptions(TypedDict, total=False):
    """The options of ``fit`` that the functions built on it pass along."""

    exclude: Sequence[Region]
    weights: ArrayLike | None
    noise: NoiseOption
    loss: str
    instrument: bool
    perpendicular: bool
    max_step: float
    max_iterations: int


@dataclass(frozen=True)
class Options:
    region: Region | None = None
    deconvolution: Deconvolution | None = None
    exclude: Sequence[Region] = ()
    weights: Any = None
    noise: NoiseOption = None
    loss: str = "squares"
    instrument: bool = True
    perpendicular: bool = False
    max_step: float = Solver.change
    max_iterations: int = Solver.max_iterations

    @staticmethod
    def checked(region: Region | None, deconvolution: Deconvolution | None, **given: Any) -> "Options":
        known = [field.name for field in fields(Options)]
        if isinstance(region, Model):
            raise InputError("Axis and values go in as one spectrum: write fit(spectrum(x, y), model).")
        if unknown := given.keys() - known:
            raise InputError(f"Unknown option {min(unknown)!r}. The options are: {', '.join(known)}.")
        if not isinstance(deconvolution, Deconvolution | None):
            raise InputError(f"deconvolution must be a Deconvolution(width, k), not {deconvolution!r}.")
        given["exclude"] = checks.ranges("each excluded range", given.get("exclude"))
        if isinstance(noise := given.get("noise"), str):
            given["noise"] = checks.choice("noise", noise, ["white"])
        elif noise is not None:
            given["noise"] = checks.positive("noise", noise)
        given["loss"] = checks.choice("loss", given.get("loss", "squares"), LOSSES)
        stated = given.get("weights") is not None or isinstance(given.get("noise"), float)
        if given["loss"] == "poisson" and (stated or given.get("perpendicular")):
            raise InputError(Diagnostic("poisson_takes_no_weights"))
        if "max_step" in given:
            given["max_step"] = checks.positive("max_step", given["max_step"])
        if "max_iterations" in given:
            given["max_iterations"] = checks.whole(
                "max_iterations", given["max_iterations"], 1, limits.MOST_ITERATIONS
            )
        return Options(None if region is None else checks.interval("region", region), deconvolution, **given)


class FitRequest:
    """What is the same for every spectrum of a fit."""

    def __init__(self, spectrum: xr.DataArray, model: Model | xr.Dataset, options: Options) -> None:
        self.data = data = admit(spectrum, min_points=3, needs_absorbance=True)
        self.model = as_model(model)
        self.known_instrument = line_shape(data.source, data.x[data.inside(options.region, 3)])
        self._take(options)
        self.weights = None if options.weights is None else _weights_like(spectrum, options.weights)
        _warn_if_narrowed(spectrum)

    def with_options(self, options: Options) -> "FitRequest":
        other = copy.copy(self)
        other._take(options)
        return other

    def with_model(self, model: Model) -> "FitRequest":
        other = copy.copy(self)
        other.model = model
        other._take(self.options)
        return other

    def _take(self, options: Options) -> None:
        self.options, data, narrow = options, self.data, options.deconvolution
        self.extent = Extent.of(data.x, data.inside(options.region, 3 if narrow is None else 8), narrow)
        if narrow is not None:
            check_reach(narrow, data.step, data.source.attrs)
        self.x = data.x[self.extent.span]
        self.shown_x = self.x[self.extent.shown]
        limits.check_size(self.model, len(self.x))
        self.layout = Layout(self.model, self.shown_x)
        self.needs_gls = bool(self.model.shape_doubt) or self.layout.has_marginalized_baseline
        # A smooth baseline counts by its knots.
        self.parameter_count: float = (
            len(self.layout.free) + self.layout.has_marginalized_baseline * self.layout.baseline.size
        )
        self.excluded = (*options.exclude, *self.model.exclude)
        self.instrument = self.known_instrument if options.instrument else None

    def without_data(self) -> "FitRequest":
        """A copy light enough to send to other processes."""
        light = copy.copy(self)
        light.data, light.weights = self.data.axis_only(), None
        return light

    def arguments(self, **more: Any) -> dict[str, Any]:
        """For the history."""
        return {"model": self.model, **changed_fields(self.options), **more}

    def notes(self) -> dict[str, Any]:
        """For the history."""
        return {"smoothed_model": True} if isinstance(self.instrument, SmoothedInstrument) else {}

    def solver(self, **settings: Any) -> Solver:
        return Solver(self.options.max_step, self.options.max_iterations, **settings)

    def check_bands(self) -> None:
        """Refuse a model that no data here could determine."""
        layout, (low, high) = self.layout, self.shown_x[[0, -1]]
        if not layout.bands:
            raise InputError("The model has no bands to fit. Add one, or have them found.")
        for place, (number, band) in enumerate(zip(layout.numbers, layout.bands, strict=True)):
            distance = max(low - band.position, band.position - high)
            if distance > _FARTHEST_WIDTHS * band.width and place in layout.owner[layout.free]:
                where = {"position": band.position, "unit": self.data.unit}
                raise InputError(Diagnostic("band_far_outside", bands=[number], span=(low, high), **where))

    def problem(self, *, to_fit: bool = True) -> Problem:
        """The problem of the one spectrum."""
        weights = None if self.weights is None else self.data.as_rows(self.weights.values)
        _, problem = next(self.problems(self.data.rows(), weights, to_fit=to_fit))
        if isinstance(problem, Diagnostic):
            raise InputError(problem)
        return problem

    def problems(
        self, rows: Floats, weights: Floats | None, *, to_fit: bool = True, linear_only: bool = False
    ) -> Iterator[tuple[Integers, Problem | Diagnostic]]:
        """Sort spectra by the points that they lack. Each set gets a problem, or the reason why not.

        With ``linear_only``, other spectra tell the nonlinear parameters, and a problem just holds the data.
        """
        rows = rows[:, self.extent.span]
        kept = outside_ranges(self.x, self.excluded)
        usable = by_rows(lambda part: np.isfinite(part) & kept, rows)
        if weights is not None:
            weights = weights[:, self.extent.span]
            _check_weights(weights)
            usable &= np.isfinite(weights) & (weights > 0)
            weights = np.where(usable, weights, 1.0)
        # Copying a map takes as long as a tenth of its fit, on one core.
        region = (rows if usable.all() else np.where(usable, rows, np.nan))[:, self.extent.shown]
        flat = (
            by_rows(lambda part: np.fmax.reduce(part, axis=1) == np.fmin.reduce(part, axis=1), region)
            & to_fit
        )
        flat[flat] = np.isfinite(region[flat]).sum(axis=1) > 1
        if flat.any():
            yield np.flatnonzero(flat), Diagnostic("flat_spectrum")
        if self.options.loss == "poisson" and to_fit and (negative := (region < 0).any(axis=1) & ~flat).any():
            yield np.flatnonzero(negative), Diagnostic("negative_counts")
            flat |= negative
        free = self.layout.free
        unknowns = int(self.layout.is_linear[free].sum()) if linear_only else len(free)
        members: dict[bytes, list[int]] = {}
        patterns = map(bytes, np.packbits(usable, axis=1)[~flat])
        for index, pattern in zip(np.flatnonzero(~flat).tolist(), patterns, strict=True):
            members.setdefault(pattern, []).append(index)
        for chosen in map(np.array, members.values()):
            points = int(usable[chosen[0], self.extent.shown].sum())
            if points < max(
                unknowns * to_fit, FEWEST_POINTS if to_fit and (self.needs_gls or linear_only) else 3
            ):
                yield chosen, self._too_few(points)
                continue
            operator = Operator.cached(
                self.x, self.extent.shown, usable[chosen[0]], self.options.deconvolution
            )
            own = rows if len(chosen) == len(rows) else rows[chosen]
            given = (operator, own, None if weights is None else weights[chosen])
            make = partial(self._problem, to_fit=to_fit and not linear_only)
            if to_fit and not linear_only and self.options.loss != "squares":
                yield chosen, with_loss(self.options.loss, make, *given, self.given_noise)
            else:
                yield chosen, make(*given)

    @property
    def given_noise(self) -> float | None:
        return self.options.noise if isinstance(self.options.noise, float) else None

    def _problem(self, operator: Operator, rows: Floats, weights: Floats | None, *, to_fit: bool) -> Problem:
        tilt = _tilt_weights(operator, rows) if self.options.perpendicular else None
        given = (self.layout, operator, self.instrument, rows, weights, tilt)
        return GlsProblem(*given, self.given_noise) if to_fit and self.needs_gls else Problem(*given)

    def _too_few(self, points: int) -> Diagnostic:
        if not points:
            return Diagnostic("no_points")
        free = self.layout.kind[self.layout.free]
        return Diagnostic(
            "too_few_points", parameters=len(free), of_baseline=(free == BASELINE).sum(), points=points
        )


def _weights_like(spectrum: xr.DataArray, weights: Any) -> xr.Variable:
    """The weights after the gate has treated them as it did the spectrum, with the spectral axis last."""
    dim = spectral_dim(spectrum)
    try:
        if not isinstance(weights, xr.DataArray):
            values = np.asarray(weights, dtype=float)
            weights = xr.DataArray(values, dims=(dim,) if values.ndim == 1 else spectrum.dims)
        for name, own in weights.indexes.items():
            wanted = spectrum.indexes.get(name, own)
            if not own.equals(wanted):
                weights = (
                    weights.drop_vars(name) if _same_points(own, wanted) else weights.sel({name: wanted})
                )
        laid_out = weights.variable.astype(float).set_dims(dict(spectrum.sizes)).transpose(*spectrum.dims)
        labelled = spectrum.copy(deep=False, data=laid_out.data)
    except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
        raise InputError(
            f"weights must hold one number for each of the spectrum's {spectrum.sizes[dim]} points."
        ) from None
    if not spectrum.indexes[dim].is_unique:  # the gate averages repeated points, and so their variances
        _check_weights(labelled.values)
        with collect_warnings(), np.errstate(divide="ignore"):
            merged = admit(labelled.copy(data=labelled.values**-2), min_points=3)
        return (merged.source.variable**-0.5).transpose(..., merged.dim)
    with collect_warnings():
        admitted = admit(labelled, min_points=3)
    return admitted.source.variable.transpose(..., admitted.dim)


def _same_points(own: Any, wanted: Any) -> bool:
    is_numeric = own.dtype.kind == wanted.dtype.kind == "f"
    return is_numeric and len(own) == len(wanted) and np.allclose(own, wanted, rtol=1e-7, atol=0)


def _check_weights(weights: Floats) -> None:
    if (weights < 0).any():
        raise InputError("weights must not be negative. Use one over each point's noise, or 0 to skip it.")
    if np.isinf(weights).any():
        raise InputError(
            "Some weights are infinite, as one over the root of zero counts is. Counted spectra need no "
            "weights: their noise is recognized, and weights made from the counts bias the areas."
        )


def _warn_if_narrowed(spectrum: xr.DataArray) -> None:
    for entry in history(spectrum):
        arguments = entry.get("arguments", {})
        only_denoised = entry["step"] == "deconvolve_maxent" and not (
            arguments.get("width") or isinstance(arguments.get("response"), dict | list)
        )
        if entry["step"] in NARROWING_STEPS and not only_denoised:
            warn(Diagnostic("already_narrowed"))
            return


def _tilt_weights(operator: Operator, rows: Floats) -> Floats:
    """Turn vertical residuals into perpendicular ones, with both axes scaled to their range (FITGL)."""
    shown = operator.apply(
        np.array([bridge_gaps(operator.x, np.where(operator.usable, row, np.nan)) for row in rows])
    )
    return tilt_weights_of(operator.x[operator.shown], shown)


def tilt_weights_of(x: Floats, shown: Floats) -> Floats:
    count = min(5, len(x))
    near = np.clip(np.arange(len(x)) - count // 2, 0, len(x) - count)[:, None] + np.arange(count)
    offsets = (x[near] - x[:, None]) / np.ptp(x)
    slope_of_parabola = np.linalg.pinv(offsets[..., None] ** np.arange(3))[:, 1]
    slope = (shown[:, near] * slope_of_parabola).sum(axis=-1)
    return 1 / np.hypot(1, slope / np.maximum(np.ptp(shown, axis=1, keepdims=True), np.finfo(float).tiny))
