"""The methods that the explorer offers, and one call of a method as a value."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from ...core.code import Name, call
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, collect_warnings
from ...core.progress import Progress
from ...enhance.derivative import deconvolve_derivative, second_derivative
from ...enhance.fourier import deconvolve
from ...enhance.maxent.deconvolve import deconvolve_maxent
from ..parts import BLUE, GREEN, ORANGE, PURPLE


@dataclass(frozen=True)
class Method:
    """``arguments`` maps the function's arguments to the explorer's settings."""

    title: str
    function: Callable[..., xr.DataArray]
    arguments: Mapping[str, str]
    color: str
    help: str


METHODS = {
    "fourier": Method(
        "Fourier",
        deconvolve,
        {"width": "width", "k": "k", "filter": "filter", "gaussian_width": "gaussian_width"},
        BLUE,
        "Narrows up to threefold; can be fitted.",
    ),
    "derivative": Method(
        "Derivative",
        deconvolve_derivative,
        {"width": "width", "order": "order", "shape": "shape", "smoothing": "smoothing"},
        ORANGE,
        "Adds weighted derivatives; suits broad, smooth bands.",
    ),
    "maxent": Method(
        "Maximum entropy",
        deconvolve_maxent,
        {
            "width": "response_width",
            "method": "entropy",
            "shape": "response_shape",
            "noise": "noise",
            "criterion": "criterion",
            "background": "background",
        },
        GREEN,
        "Narrows and denoises; suits noisy Raman spectra.",
    ),
    "second-derivative": Method(
        "Second derivative",
        second_derivative,
        {"smoothing": "smoothing"},
        PURPLE,
        "Shows where bands lie, but not their areas.",
    ),
}
COMPARED = ("fourier", "derivative", "maxent")


@dataclass(frozen=True)
class Attempt:
    """What a call gave: values and warnings, or the reason why it gave none."""

    values: xr.DataArray | None
    warnings: list[Diagnostic]
    error: Diagnostic | None = None

    @staticmethod
    def of(run: Callable[[], xr.DataArray]) -> "Attempt":
        with collect_warnings() as warnings:
            try:
                return Attempt(run(), warnings)
            except InputError as error:
                return Attempt(None, warnings, error.diagnostic)


@dataclass(frozen=True)
class Call:
    """A method with its arguments. Equal calls give equal results, so they also say when to recompute."""

    method: str
    arguments: Mapping[str, Any]

    @property
    def is_slow(self) -> bool:
        return self.method == "maxent"

    def run(
        self, spectrum: xr.DataArray, progress: Progress = False, cancel: threading.Event | None = None
    ) -> xr.DataArray:
        watching = {"progress": progress, "cancel": cancel} if self.is_slow else {}
        return METHODS[self.method].function(spectrum, **self.arguments, **watching)

    @property
    def leaves_choices(self) -> bool:
        """Whether the function will choose a setting from the data, one for the whole stack."""
        return not self.is_slow and not METHODS[self.method].arguments.keys() <= self.arguments.keys()

    def code(self, source: str) -> str:
        arguments = {n: v for n, v in self.arguments.items() if (n, v) != ("gaussian_width", 0)}
        return call(METHODS[self.method].function.__name__, Name(source), **arguments)
