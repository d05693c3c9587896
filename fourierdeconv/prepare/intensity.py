"""Changing the intensity scale: absorbance and normalization."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from ..core import checks
from ..core.arrays import Floats, Region
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.gate import OK, Admitted, Outcome, admit
from ..core.history import attrs_with_step
from ..core.wording import RecordedStep
from .catalogue import preparation_step
from .new_axis import require_values, without
from .reference import Reference

_LOGARITHMS = ("absorbance", "log(1/r)", "log10 epsilon")
_NOT_RATIOS = ("single beam", "kubelka", "derivative", "emission", "intensity")
_BRIGHTEST = 2.0  # times full transmission
_PLAINLY_PERCENT, _DARK = 20.0, 0.05  # a spectrum that stays below the second may be a blank


def is_ratio(spectrum: xr.DataArray) -> bool:
    """Whether a spectrum is labelled as transmittance or reflectance."""
    return _is_ratio(str(spectrum.attrs.get("long_name", "")))


def _is_ratio(quantity: str) -> bool:
    quantity = quantity.lower()
    return ("transmittance" in quantity or "reflectance" in quantity) and "derivative" not in quantity


def _absorbance_in_words(step: RecordedStep) -> str:
    if step["background"] is None:
        return "The spectra were expressed as absorbance."
    return "The spectra were ratioed against a background and converted to absorbance."


@preparation_step(_absorbance_in_words)
def to_absorbance(
    spectrum: xr.DataArray, background: xr.DataArray | None = None, *, percent: bool | None = None
) -> xr.DataArray:
    """Turn transmittance into absorbance, or reflectance into log(1/R). Absorbance stays as it is.

    Points at or below zero have no logarithm; they become NaN, with a warning.

    Parameters
    ----------
    spectrum
        One spectrum or a stack. Without a quantity in ``long_name`` it is taken for transmittance. Files of
        different quantities that were read together are converted one by one, if all are labelled.
    background
        If ``spectrum`` is a single beam, the one to divide it by. It may be on another grid.
    percent
        Whether full transmission is 100 rather than 1. Left out, the label and the values tell.

    Examples
    --------
    >>> fd.to_absorbance(fd.spectrum([1, 2, 3], [100, 10, 1], quantity="transmittance (%)")).values
    array([0., 1., 2.])
    """
    data = admit(spectrum, min_points=2)
    require_values(data, 1)
    if background is None and len(quantities := quantities_of(spectrum)) > 1:
        return _one_by_one(spectrum, percent)
    if background is None and "long_name" not in spectrum.attrs and any(quantities):
        spectrum = spectrum.drop_vars("quantity").assign_attrs(long_name=quantities[0])
        data = admit(spectrum, min_points=2)
    quantity = str(spectrum.attrs.get("long_name", "")).lower()
    arguments: dict[str, object]
    if background is not None:
        reference = Reference.of("background", background, data)
        full, arguments = reference.values, {"background": reference.record}
    elif any(name in quantity for name in _LOGARITHMS):
        attrs = attrs_with_step(spectrum, "to_absorbance", {"percent": percent}, {"unchanged": True})
        return spectrum.copy().assign_attrs(attrs)
    elif percent is None and any(name in quantity for name in _NOT_RATIOS):
        raise InputError(Diagnostic("not_transmittance", quantity=quantity))
    else:
        # Only a given scale is recorded: a recipe may meet percentages in one file and fractions in the next.
        arguments = {"percent": None if percent is None else bool(percent)}
        is_percent = _is_percent(data, quantity) if percent is None else percent
        full = np.full(len(data.x), 100.0 if is_percent else 1.0)

    def kernel(_: Floats, rows: Floats) -> Floats:
        if background is None and (rows > _BRIGHTEST * full).sum() > np.isfinite(rows).sum() / 2:
            warn(Diagnostic("above_full_transmission", full=full[0]))
        return absorbance(rows, full)

    name = "log(1/R)" if "reflectance" in quantity else "absorbance"
    result = data.apply(kernel, "to_absorbance", arguments, gaps="keep", attrs={"long_name": name})
    result.attrs = without(result.attrs, "units")
    return result


def quantities_of(spectrum: xr.DataArray) -> list[str]:
    """What the spectra of a stack hold, if ``read`` found that they differ. An unlabelled one gives ""."""
    labels = spectrum.coords.variables.get("quantity")
    if labels is None or labels.ndim > 1 or "long_name" in spectrum.attrs:
        return []
    return sorted(set(map(str, np.ravel(labels.values))))


def _one_by_one(stack: xr.DataArray, percent: bool | None) -> xr.DataArray:
    labels, quantities = stack["quantity"], quantities_of(stack)
    if "" in quantities or (percent is not None and sum(map(_is_ratio, quantities)) > 1):
        raise InputError(
            Diagnostic("quantities_mixed", quantities=[each or "unlabelled" for each in quantities])
        )
    (dim,) = labels.dims
    places = [np.flatnonzero(labels.values == each) for each in quantities]
    parts = [to_absorbance(stack.isel({dim: each}), percent=percent) for each in places]
    if len(names := {str(part.attrs["long_name"]).lower() for part in parts}) > 1:
        raise InputError(Diagnostic("quantities_mixed", quantities=sorted(names)))
    joined = xr.Variable.concat([part.variable for part in parts], dim)
    result = stack.drop_vars("quantity").copy(
        data=joined.isel({dim: np.argsort(np.concatenate(places))}).data
    )
    attrs = attrs_with_step(stack, "to_absorbance", {"percent": percent})
    result.attrs = without(attrs, "units") | {"long_name": parts[0].attrs["long_name"]}
    return result


def absorbance(sample: Floats, background: Floats) -> Floats:
    dark = (sample <= 0) | (background <= 0)
    if dark.any():
        warn(Diagnostic("no_light"))
    return np.log10(background / np.where(dark, np.nan, sample))


def _is_percent(data: Admitted, quantity: str) -> bool:
    if "%" in quantity or str(data.source.attrs.get("units", "")) in ("%", "percent"):
        return True
    if data.is_lazy:
        if not is_ratio(data.source):
            raise InputError(Diagnostic("percent_unknown"))
        return False
    rows = data.rows(64)
    tops = np.fmax.reduce(rows, axis=1)
    if (tops > _PLAINLY_PERCENT).any() and ((tops > _DARK) & (tops <= _BRIGHTEST)).any():
        warn(Diagnostic("scales_mixed"))
    return bool((rows > 2).sum() > (rows <= 2).sum() / 4)


def _area(x: Floats, rows: Floats) -> Floats:
    return np.abs(np.trapezoid(rows, x))


_NORM_WORDS = {
    "max": "to their largest magnitude",
    "area": "to unit area",
    "vector": "to unit vector length",
    "min-max": "to a range of 0 to 1",
    "snv": "by the standard normal variate",
}
# For each method, the offset and the scale of gap-free rows.
_NORMS: dict[str, Callable[[Floats, Floats], tuple[Floats | float, Floats]]] = {
    "max": lambda _, rows: (0.0, np.abs(rows).max(axis=1)),
    "area": lambda x, rows: (0.0, _area(x, rows)),
    "vector": lambda _, rows: (0.0, np.linalg.norm(rows, axis=1)),
    "min-max": lambda _, rows: (rows.min(axis=1), np.ptp(rows, axis=1)),
    "snv": lambda _, rows: (rows.mean(axis=1), rows.std(axis=1, ddof=1)),
}


@preparation_step(lambda step: f"The spectra were normalized {_NORM_WORDS[step['method']]}{step.over}.")
def normalize(spectrum: xr.DataArray, method: str = "max", *, region: Region | None = None) -> xr.DataArray:
    """Bring each spectrum to a common scale. The coordinate ``scale`` holds what each was divided by.

    Parameters
    ----------
    spectrum
        One spectrum or a stack. An all-zero spectrum stays zero.
    method
        ``"max"``: the largest magnitude becomes 1. ``"area"``: the integral. ``"vector"``: the root of the
        sum of squares. ``"min-max"``: the values run from 0 to 1. ``"snv"``: mean 0 and standard deviation 1.
    region
        Measure the scale here only, as on the band of an internal standard.

    Examples
    --------
    >>> fd.normalize(fd.spectrum([1, 2, 3], [1, 4, 2])).values
    array([0.25, 1.  , 0.5 ])
    """
    data = admit(spectrum, min_points=3)
    method = checks.choice("method", method, _NORMS)
    inside = data.inside(region, 2)

    def kernel(x: Floats, rows: Floats) -> Outcome:
        x, part = x[inside], rows[:, inside]
        present = np.isfinite(part)
        offset, scale = np.full((2, len(rows)), np.nan)
        whole = present.all(axis=1)
        offset[whole], scale[whole] = _NORMS[method](x, part[whole])
        for row in np.flatnonzero(~whole & (present.sum(axis=1) >= 2)):
            offset[[row]], scale[[row]] = _NORMS[method](x[present[row]], part[[row]][:, present[row]])
        is_blank = (scale == 0) & ~np.nan_to_num(rows - offset[:, None]).any(axis=1)
        failure = np.where(scale == 0, f"The {method} norm is zero there.", "The points are missing.")
        divisor = np.where(is_blank, 1, np.where(scale > 0, scale, np.nan))
        values = (rows - offset[:, None]) / divisor[:, None]
        return Outcome(values, {"scale": scale}, np.where(np.isnan(divisor), failure, OK))

    quantity = (
        str(spectrum.attrs.get("long_name", "intensity")).removeprefix("normalized ").removesuffix(" (%)")
    )
    arguments = {"method": method, "region": None if region is None else checks.interval("region", region)}
    label = {"long_name": f"normalized {quantity}"}
    result = data.apply(kernel, "normalize", arguments, gaps="keep", diagnostics=("scale",), attrs=label)
    result.attrs = without(result.attrs, "units")
    return result
