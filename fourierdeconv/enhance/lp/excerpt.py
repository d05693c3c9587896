"""From a labelled spectrum to predictions and back."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arrays import Floats, Mask, Region
from ...core.errors import InputError, Tally, warn
from ...core.gate import Outcome, admit, row_by_row
from ...core.threads import serial_blas
from .doubts import doubts, side_lobes
from .lines import narrowing_reached
from .plan import make_plan, settle
from .prediction import Prediction, predict
from .record import Record
from .request import Request

_FEWEST_POINTS = 16
_MARGIN = 0.25  # of the region, on either side
_SAMPLED_SPECTRA = 16
_DEEPEST_CHOSEN_LOBE = 0.03  # beyond what the filter, the noise and the prediction must dig
_PARTS_OF_WIDTH = 0.9 ** np.arange(22)
SUMMARY = (
    "gaussian_width",
    "cutoff",
    "fit_length",
    "predictor_length",
    "order",
    "regularization",
    "narrowing",
    "stable",
)


def summary(prediction: Prediction) -> dict[str, float]:
    """The settings that were used and what they reached, in the order of ``SUMMARY``."""
    plan = prediction.problem.plan
    lengths = np.array([plan.kept, plan.fitted, plan.order]) * prediction.problem.record.spacing
    numbers = (
        plan.gaussian_width,
        *lengths,
        plan.order,
        prediction.regularization,
        narrowing_reached(prediction),
        prediction.is_stable and not prediction.failed,
    )
    return dict(zip(SUMMARY, map(float, numbers), strict=True))


class Excerpt:
    """A checked spectrum or stack, cut to a region and its margin. A panel keeps one between steps."""

    def __init__(self, spectrum: xr.DataArray, region: Region | None = None) -> None:
        self.data = admit(spectrum, min_points=_FEWEST_POINTS, needs_absorbance=True)
        self.region = (-np.inf, np.inf)
        if region is not None:
            self.region = checks.interval("region", region)
            low, high = self.data.x[self.data.inside(region, _FEWEST_POINTS)][[0, -1]]
            wider = self.data.inside((low - _MARGIN * (high - low), high + _MARGIN * (high - low)))
            self.data = admit(self.data.source.isel({self.data.dim: self.data.restore_order(wider)}))

    @cached_property
    def record(self) -> Record:
        """The spectrum or, of a stack, one of middling strength."""
        x, rows = self.data.even_rows(_SAMPLED_SPECTRA)
        heights = np.ptp(rows, axis=1)
        middling = (len(rows) + np.count_nonzero(heights == 0) - 1) // 2
        return Record(x, rows[np.argsort(heights)[middling]], self.data.source.attrs)

    def inside(self, positions: Floats) -> Mask:
        return (positions >= self.region[0]) & (positions <= self.region[1])

    @serial_blas()
    def predict(self, request: Request, what: str) -> Prediction:
        """The prediction for one spectrum, with its warnings."""
        self.data.require_single(what)
        prediction = predict(self.record, make_plan(self.record, self._settled(request)))
        for doubt in doubts(prediction):
            warn(doubt)
        return prediction

    @serial_blas()
    def deconvolve(self, request: Request, known: Prediction | None = None) -> xr.DataArray:
        """Narrow every spectrum. Passing a ``known`` result of ``predict`` saves making it again."""
        request, attrs = self._settled(request), self.data.source.attrs

        def kernel(x: Floats, rows: Floats) -> Floats | Outcome:
            tally, numbers = Tally(len(rows)), count()

            def narrow(x: Floats, y: Floats) -> tuple[Floats, Mapping[str, float]]:
                number = next(numbers)
                if known:
                    return known.narrowed(), summary(known)
                record = Record(x, y, attrs)
                prediction = predict(record, make_plan(record, request))
                for doubt in doubts(prediction):
                    tally.add(number, doubt)
                return prediction.narrowed(), summary(prediction)

            with serial_blas():  # lazy data get here later
                outcome = row_by_row(narrow)(x, rows)
            for (
                doubt
            ) in tally.diagnostics():  # the rows may be only a part of the stack, so they are not named
                warn(doubt.in_several(replace(doubt.among, which=())) if doubt.among else doubt)
            return outcome

        result = self.data.apply(
            kernel,
            "deconvolve_lp",
            request.arguments(),
            even=True,
            min_points=_FEWEST_POINTS,
            diagnostics=SUMMARY,
        )
        stable = result.coords.variables["stable"]
        stable.data = stable.data == 1
        if request.region is None:
            return result
        return result.isel({self.data.dim: self.data.restore_order(self.inside(self.data.x))})

    def curves(self, **values: Floats) -> dict[str, Any]:
        """Values on the record's axis as labelled variables over the region, ascending."""
        dim, inside = self.data.dim, self.inside(self.record.x)
        axis = {dim: (dim, self.record.x[inside], self.data.source[dim].attrs)}
        return {name: xr.DataArray(each[inside], axis, dim) for name, each in values.items()}

    def _settled(self, request: Request) -> Request:
        """Spectra of a stack stay comparable only with one width and one k."""
        if request.width is not None and request.k is not None:
            return request
        settled = settle(self.record, request)
        if request.width is not None or request.bands:
            return settled
        # The width was read from the data, and real bands do not bear the removal of all of it.
        for part in _PARTS_OF_WIDTH:
            width, gaussian = (
                float(f"{part * (each or 0):.3g}") for each in (settled.width, settled.gaussian_width)
            )
            tried = replace(request, width=width, gaussian_width=request.gaussian_width or gaussian)
            try:
                tried = settle(self.record, tried)
            except InputError:  # so narrow a width does not allow the given k
                break
            if not side_lobes(predict(self.record, make_plan(self.record, tried)), _DEEPEST_CHOSEN_LOBE):
                return tried
        return settled
