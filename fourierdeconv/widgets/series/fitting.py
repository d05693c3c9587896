"""Fitting a whole stack in the background; a large one strip by strip, so that its picture can fill in."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Floats
from ...core.errors import collect_warnings, warn
from ...core.model import Baseline, Model
from ...fitting.fit import fit
from ...fitting.results.band_values import band_values
from ...fitting.results.remarks import warn_of_doubts
from ...report.stack_view import FittedStack
from .overview import MOST_PIXELS
from .stack import Stack

_FEWEST_IN_STRIP, _MOST_STRIPS = 2000, 200
_MOST_DOUBTED = 100
_SIMPLIFIED = (
    "For so many spectra, the bands' shapes are held as they were found, a smooth baseline becomes a "
    "parabola, and the errors leave out the doubt about shape."
)


def quick_enough(model: Model, stack: Stack) -> tuple[Model, str]:
    """A model found in one spectrum takes 0.1 s for each. Also the words for what was given up, if any."""
    if not model.shape_doubt or np.prod(stack.shape) <= _MOST_DOUBTED:
        return model, ""
    is_smooth = model.baseline.kind == "smooth" and not model.baseline.fixed
    baseline = Baseline("polynomial", degree=2) if is_smooth else model.baseline
    tied = {tie.band for tie in model.ties}
    bands = tuple(
        band if number in tied else replace(band, fixed=(*band.fixed, *band.parameters[3:]))
        for number, band in enumerate(model.bands)
    )
    return replace(model, bands=bands, baseline=baseline, shape_doubt=0.0), _SIMPLIFIED


class StackFit:
    """One run. ``growing`` has each quantity of a map's bands, thinned; NaN is yet to be fitted."""

    def __init__(self, stack: Stack, arguments: Mapping[str, Any]) -> None:
        self._stack, self.arguments = stack, arguments
        self.growing: dict[str, tuple[Floats, xr.Dataset]] = {}
        self.strips = self._strips()

    def _strips(self) -> tuple[int, ...]:
        """Their lengths along the first dimension. A series stays whole, to follow its bands."""
        stack, rows = self._stack, self._stack.shape[0]
        if self.arguments.get("shared") or self.arguments.get("weights") is not None:
            return (rows,)
        if stack.data.is_lazy and (len(stack.dims) > 1 or rows > _FEWEST_IN_STRIP):
            return tuple(stack.spectrum.chunksizes[stack.dims[0]])
        across = int(np.prod(stack.shape[1:]))
        length = max(-(-_FEWEST_IN_STRIP // across), -(-rows // _MOST_STRIPS)) if across > 1 else rows
        return tuple(min(length, rows - start) for start in range(0, rows, length))

    def __call__(self, progress: Callable[[int, int], None], cancel: threading.Event) -> FittedStack:
        stack, parts = self._stack, []
        dim, across = stack.dims[0], int(np.prod(stack.shape[1:]))
        for length, end in zip(self.strips, np.cumsum(self.strips).tolist(), strict=True):

            def within(done: int, total: int, start: int = end - length, length: int = length) -> None:
                progress(start * across + done * length * across // total, stack.shape[0] * across)

            strip = stack.spectrum.isel({dim: slice(end - length, end)})
            with collect_warnings() as warnings:
                strip = strip if strip.chunks is None else strip.compute()
                parts.append(fit(strip, **self.arguments, progress=within, cancel=cancel))
            for message in warnings:
                if message.code != "doubtful_fits":  # that is counted for the whole
                    warn(message)
            if len(self.strips) > 1 and len(stack.dims) == len(stack.shown) == 2:
                self._add(parts[-1], end - length)
        whole: Any = {"data_vars": "minimal", "coords": "minimal", "compat": "override", "join": "exact"}
        result = xr.concat(parts, dim, **whole) if len(parts) > 1 else parts[0]
        warn_of_doubts(result)
        return FittedStack(result)

    def _add(self, part: xr.Dataset, start: int) -> None:
        down, across = self._stack.thinned(MOST_PIXELS).values()
        first = -start % down.step
        for name, (value, _) in band_values(part).items():
            rows = value.transpose(*self._stack.shown, "band").values[first :: down.step, across]
            if name not in self.growing:
                blank = np.full((len(range(self._stack.shape[0])[down]), *rows.shape[1:]), np.nan)
                self.growing[name] = blank, part
            at = (start + first) // down.step
            self.growing[name][0][at : at + len(rows)] = rows
