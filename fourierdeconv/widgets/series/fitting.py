"""Fitting a whole stack in the background; a large one strip by strip, so that its picture can fill in."""

import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Floats
from ...core.errors import collect_warnings, warn
from ...core.progress import Monitor
from ...fitting.fit import fit
from ...fitting.results.band_values import band_values
from ...fitting.results.remarks import warn_of_doubts
from ...fitting.stacks.shared_names import AUTO
from ...report.stack_view import FittedStack
from .overview import MOST_PIXELS
from .stack import Stack

_FEWEST_IN_STRIP, _MOST_STRIPS = 2000, 200


class StackFit:
    """One run. ``growing`` has each quantity of a map's bands, thinned; NaN is yet to be fitted."""

    def __init__(self, stack: Stack, arguments: Mapping[str, Any]) -> None:
        self._stack, self.arguments = stack, arguments
        self.growing: dict[str, tuple[Floats, xr.Dataset]] = {}
        self.is_experiment = arguments.get("shared") == AUTO
        self.strips = self._strips()

    def _strips(self) -> tuple[int, ...]:
        """Their lengths along the first dimension. A series stays whole, to follow its bands."""
        stack, rows = self._stack, self._stack.shape[0]
        # An experiment learns from a sample, and then fits each spectrum alone, unless they are narrowed.
        is_global = self.arguments.get("deconvolution" if self.is_experiment else "shared")
        if is_global or self.arguments.get("weights") is not None:
            return (rows,)
        if stack.data.is_lazy and self.is_experiment:
            return tuple(stack.spectrum.chunksizes[stack.dims[0]])
        if stack.data.is_lazy and (len(stack.dims) > 1 or rows > _FEWEST_IN_STRIP):
            return tuple(stack.spectrum.chunksizes[stack.dims[0]])
        across = int(np.prod(stack.shape[1:]))
        length = max(-(-_FEWEST_IN_STRIP // across), -(-rows // _MOST_STRIPS)) if across > 1 else rows
        return tuple(min(length, rows - start) for start in range(0, rows, length))

    def __call__(self, progress: Callable[[int, int], None], cancel: threading.Event) -> FittedStack:
        stack, parts = self._stack, []
        dim, across = stack.dims[0], int(np.prod(stack.shape[1:]))
        planned = None
        if self.is_experiment and len(self.strips) > 1:  # the sample is drawn from the whole stack
            planned = fit(stack.spectrum.chunk({dim: self.strips}), **self.arguments, cancel=cancel)
        for length, end in zip(self.strips, np.cumsum(self.strips).tolist(), strict=True):

            def within(done: int, total: int, start: int = end - length, length: int = length) -> None:
                progress(start * across + done * length * across // total, stack.shape[0] * across)

            rows = {dim: slice(end - length, end)}
            with collect_warnings() as warnings:
                if planned is None:
                    strip = stack.spectrum.isel(rows)
                    strip = strip if strip.chunks is None or self.is_experiment else strip.compute()
                    parts.append(fit(strip, **self.arguments, progress=within, cancel=cancel).compute())
                else:
                    Monitor(0, cancel=cancel).check()
                    parts.append(planned.isel(rows).compute())
                    within(1, 1)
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
