"""The calls that the settings of a PreparationPanel stand for, to run or to write as Python."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from ...core.code import Name, call, literal
from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ...core.history import history
from ...core.progress import Monitor
from ...core.spectra import axis_unit, spectral_dim
from ...prepare.atr import correct_atr
from ...prepare.axis import crop
from ...prepare.baselines.anchors import ANCHOR_METHODS
from ...prepare.baselines.ranges import RANGE_METHODS
from ...prepare.baselines.subtract import WIDTH_ARGUMENT, subtract_baseline
from ...prepare.calibration.calibrate import calibrate
from ...prepare.conversion import to_energy, to_wavelength, to_wavenumber
from ...prepare.integration import integrate
from ...prepare.intensity import is_ratio, normalize, quantities_of, to_absorbance
from ...prepare.interferogram import to_spectrum
from ...prepare.reference import MOST_REFERENCES
from ...prepare.smoothing import smooth
from ...prepare.steps import correct_steps
from ...prepare.subtraction import subtract_solvent, subtract_vapour

_REFERENCE_NAMES = {"subtract_solvent": "solvent", "subtract_vapour": "vapour", "calibrate": "standard"}


@dataclass(frozen=True)
class Step:
    function: Callable[..., Any]
    arguments: dict[str, Any]


def _step(function: Callable[..., Any], **arguments: Any) -> Step:
    return Step(function, {name: value for name, value in arguments.items() if value is not None})


def is_interferogram(data: Any) -> bool:
    return isinstance(data, xr.DataArray) and "opd" in data.dims


def run(data: xr.DataArray, steps: Sequence[Step], cancel: threading.Event | None = None) -> list[Any]:
    """The data, and what they are after each step."""
    stages, monitor = [data], Monitor(len(steps), cancel=cancel)
    for step in steps:
        monitor.check()
        stages.append(step.function(stages[-1], **step.arguments))
    return stages


def transform(settings: Any, data: Any = None) -> list[Step]:
    """The step that makes a spectrum of the panel's input, or of other ``data``, if it needs one."""
    data = settings.spectrum if data is None else data
    if not is_interferogram(data):
        return []
    if data.dtype.kind == "c":
        return [_step(to_spectrum)]
    return [_step(to_spectrum, apodization=settings.apodization, zero_filling=settings.zero_filling)]


def plan(settings: Any, measured: xr.DataArray) -> list[Step]:
    """The steps that follow the transform."""
    steps = _conversion(settings, measured)
    if not steps and settings.absorbance is None and _is_single_beam(measured):
        warn(Diagnostic("single_beam"))
    if settings.steps is not None:
        steps.append(_step(correct_steps, method=settings.steps))
    if settings.solvent is not None and settings.subtract_solvent:
        factor = settings.solvent_factor
        region = settings.solvent_region if factor is None else None
        steps.append(
            _step(
                subtract_solvent, reference=_alike(settings, settings.solvent), factor=factor, region=region
            )
        )
    if settings.vapour is not None and settings.subtract_vapour:
        steps.append(_vapour(settings))
    change = _change_of_unit(settings, measured)
    # Standards are Raman shifts, so the axis is calibrated while it is in cm-1, if it ever is.
    is_shift = spectral_dim(measured) == "wavenumber" and axis_unit(measured) == "cm-1"
    steps += [*_calibration(settings), *change] if is_shift else [*change, *_calibration(settings)]
    if settings.region is not None:
        steps.append(_step(crop, region=settings.region))
    if settings.baseline in ANCHOR_METHODS:
        if anchors := anchors_in_use(settings):
            steps.append(_step(subtract_baseline, method=settings.baseline, anchors=anchors))
    elif settings.baseline in RANGE_METHODS:
        if ranges := ranges_in_use(settings):
            is_spline = settings.baseline == "range-spline"
            shape = {"width": settings.baseline_width} if is_spline else {"degree": settings.baseline_degree}
            steps.append(_step(subtract_baseline, method=settings.baseline, ranges=ranges, **shape))
    elif settings.baseline is not None:
        width = settings.baseline_width if settings.baseline in WIDTH_ARGUMENT else None
        steps.append(_step(subtract_baseline, method=settings.baseline, width=width))
    if settings.atr:
        steps.append(_step(correct_atr))
    if settings.smoothing is not None:
        steps.append(_step(smooth, method=settings.smoothing, points=_odd(settings.smoothing_points)))
    if settings.normalize is not None:
        steps.append(_step(normalize, method=settings.normalize))
    return steps


def integration(settings: Any) -> list[Step]:
    """The step that measures the prepared spectra, if one is asked for."""
    if not settings.integrate or settings.integral_region is None:
        return []
    ends = (settings.integral_baseline == "line" and settings.integral_end_width) or None
    region, baseline = settings.integral_region, settings.integral_baseline
    return [_step(integrate, region=region, baseline=baseline, end_width=ends)]


def anchors_in_use(settings: Any) -> list[float]:
    """Anchors that were cropped off wait for the region to widen again."""
    low, high = settings.region or (-math.inf, math.inf)
    return sorted({anchor for anchor in settings.anchors if low <= anchor <= high})


def ranges_in_use(settings: Any) -> list[tuple[float, float]]:
    """Likewise for the baseline's ranges."""
    low, high = settings.region or (-math.inf, math.inf)
    return [
        (min(ends), max(ends)) for ends in settings.baseline_ranges if min(ends) < high and low < max(ends)
    ]


def _vapour(settings: Any) -> Step:
    """A few references are combined to suit each spectrum, unless a factor is set by hand."""
    factors = {"factor": settings.vapour_factor, "co2_factor": settings.co2_factor}
    several = run(settings.vapour, transform(settings, settings.vapour))[-1]
    count = several.size // several.sizes[spectral_dim(several)]
    if 1 < count <= MOST_REFERENCES and all(each is None for each in factors.values()):
        return _step(subtract_vapour, reference=run(several, _conversion(settings, several))[-1])
    return _step(subtract_vapour, reference=_alike(settings, settings.vapour), **factors)


def _odd(points: int | None) -> int | None:
    return None if points is None else points | 1


def _change_of_unit(settings: Any, data: xr.DataArray) -> list[Step]:
    if settings.unit in (None, axis_unit(data)):
        return []
    density = settings.density or None
    if settings.unit == "eV":
        return [_step(to_energy, density=density)]
    convert = to_wavelength if settings.unit == "nm" else to_wavenumber
    return [_step(convert, laser=settings.laser or None, density=density)]


def _calibration(settings: Any) -> list[Step]:
    if settings.calibration is None:
        return []
    if settings.calibration == "pairs":
        return [_step(calibrate, standard=settings.calibration_pairs)] if settings.calibration_pairs else []
    reference = settings.standard
    if reference is not None and spectral_dim(reference) != "wavenumber":
        reference = run(reference, _change_of_unit(settings, reference))[-1]
    return [_step(calibrate, standard=settings.calibration, reference=reference)]


def _is_single_beam(data: xr.DataArray) -> bool:
    return data.attrs.get("long_name") == "single beam"


def _conversion(settings: Any, data: xr.DataArray) -> list[Step]:
    quantity = str(data.attrs.get("long_name", "")).lower()
    if settings.absorbance is False or "absorbance" in quantity:
        return []
    if settings.background is not None and not is_ratio(data):
        return [_step(to_absorbance, background=_one_spectrum(settings, settings.background))]
    is_wanted = settings.absorbance or (is_ratio(data) and "transmittance" in quantity)
    is_wanted = is_wanted or any("transmittance" in each for each in quantities_of(data))
    return [_step(to_absorbance)] if is_wanted else []


def _one_spectrum(settings: Any, reference: xr.DataArray) -> xr.DataArray:
    """A reference as one spectrum; a file of repeats is averaged."""
    spectra = run(reference, transform(settings, reference))[-1]
    others = [dim for dim in spectra.dims if dim != spectral_dim(spectra)]
    if spectra.size > spectra.sizes[spectral_dim(spectra)]:
        warn(Diagnostic("reference_averaged"))
    return spectra.mean(others, keep_attrs=True) if others else spectra


def _alike(settings: Any, reference: xr.DataArray) -> xr.DataArray:
    """A reference, converted as the sample is."""
    spectrum = _one_spectrum(settings, reference)
    return run(spectrum, _conversion(settings, spectrum))[-1]


def _origin(reference: xr.DataArray) -> str:
    """The call that reads a reference, where that alone gives it."""
    file = reference.attrs.get("source")
    if file and not history(reference) and not _is_single_beam(reference):
        return call("read", file)
    return "...  # put the reference here, as a spectrum; panel.code() writes it out in full"


def source_code(steps: Sequence[Step], source: str, target: str, brief: bool) -> str:
    """The steps as Python. Unless ``brief``, references are written out in full, so that it runs anywhere."""
    references: list[str] = []
    lines: list[str] = []
    for step in steps:
        name, arguments = step.function.__name__, dict(step.arguments)
        for key, value in step.arguments.items():
            if isinstance(value, xr.DataArray):
                arguments[key] = Name(_REFERENCE_NAMES[name] if key == "reference" else key)
                references.append(f"{arguments[key]} = {_origin(value) if brief else literal(value)}")
        if name == "integrate":
            lines = lines or [f"{target} = {source}"]
        made = "integral" if name == "integrate" else target
        lines.append(f"{made} = {call(name, Name(target if lines else source), **arguments)}")
    return "\n".join([*references, *lines]) or f"{target} = {source}"
