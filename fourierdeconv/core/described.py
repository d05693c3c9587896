"""The ``long_name`` and ``units`` of the variables of results."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

NOT_IN_HEADINGS = {"units_in_headings": "no"}
"""Marks a unit that released exports did not have in their headings, by which programs find the columns."""

_PERCENT = ("fraction", "content", "aggregate_growth", "minimum_distance")
_ON_AXIS = ("position", "width", "centroid", "start", "end", "left_out_low", "left_out_high")
_INTENSITIES = ("height", "prominence", "narrowed", "fourier", "lower", "upper")
_AREAS = ("area", "amplitude")

_NAMES = {
    "position": "position",
    "width": "full width at half maximum",
    "area": "area",
    "height": "height",
    "fraction": "share of the total area",
    "gaussian_share": "Gaussian share",
    "gaussian_width": "Gaussian width",
    "lorentzian_width": "Lorentzian width",
    "m": "Pearson VII exponent m",
    "q": "Fano parameter q",
    "found": "whether the band was found",
    "note": "remarks on the band",
    "status": "ok, or what is wrong",
    "verdict": "summary in words",
    "confidence": "confidence that the band is real",
    "possible_confidence": "confidence that the possible band is real",
    "measured": "intensity",
    "narrowed": "deconvolved spectrum",
    "curve": "fitted curve",
    "components": "fitted bands",
    "measured_curve": "fitted curve, as measured",
    "measured_components": "fitted bands, as measured",
    "measured_baseline": "baseline, as measured",
    "correlation": "correlation of two free parameters",
    "rss": "residual sum of squares",
    "noise": "standard deviation of the noise in one measured point",
    "reduced_chi_square": "reduced χ²",
    "r_squared": "R²",
    "aic": "Akaike information criterion",
    "bic": "Bayesian information criterion",
    "independent_points": "number of independent points",
    "iterations": "number of iterations",
    "snr": "signal-to-noise ratio",
    "k": "narrowing factor k",
    "recommended_k": "recommended narrowing factor k",
    "converged": "whether the refit converged",
    "minimum_reached": "minimum that the start reached",
    "minimum_count": "number of starts that reached the minimum",
    "minimum_distance": "RMS difference of the shares of area from the best minimum",
    "equally_good": "whether the minimum is as good as the best, within the noise",
    "conditioning": "condition number, relative to the fit as measured",
    "sensitivity": "sensitivity to errors of the model, relative to the fit as measured",
    "relative_precision": "precision, relative to the fit as measured",
    "alternative_count": "number of bands of the runner-up model",
    "alternative_log_odds": "log odds of the runner-up model against the chosen one",
    "left_out_low": "lower end of the range that was left out",
    "left_out_high": "upper end of the range that was left out",
    "left_out_reason": "why the range was left out",
}
# The first that fits a name is taken, and the rest of the name is looked up again.
_ENDINGS = {
    "_independent_error": "error of the {}, for comparing spectra",
    "_analytic_error": "analytic standard error of the {}",
    "_restraint_error": "standard error of the {} that the restraints cause",
    "_error": "standard error of the {}",
    "_interval": "confidence interval of the {}",
    "_fitted": "{} as fitted",
    "_precision": "precision of the {}",
    "_independent_correlation": "correlation of two bands in their {}, for comparing spectra",
    "_correlation": "correlation of two bands in their {}",
    "_spread": "spread of the {}",
    "_change": "change from the first spectrum in the {}",
}
_BEGINNINGS = {
    "assumed_": "{} assumed for a band that was not found",
    "minimum_": "{} in each minimum",
    "possible_": "{} of a possible band",
    "alternative_": "{} in the runner-up model",
}
_WITHOUT_UNIT = ("_precision", "_correlation", "_independent_correlation")


def described(
    result: xr.Dataset, unit: str = "", intensity: str | None = None, names: Mapping[str, str] | None = None
) -> xr.Dataset:
    """The result with whatever ``long_name`` and ``units`` its variables lack.

    ``unit`` is that of the spectral axis, and ``intensity`` that of the spectrum, if it is known. ``names``
    are the long names that are special to this kind of result.

    >>> result = described(xr.Dataset({"area_error": 0.1}), "cm-1", "counts")
    >>> result.area_error.long_name, result.area_error.units
    ('standard error of the area', 'counts cm-1')
    """
    known, result = _NAMES | dict(names or {}), result.copy()
    for name, variable in result.data_vars.variables.items():
        long_name, quantity = _parsed(str(name), known)
        added: dict[str, Any] = {"long_name": long_name}
        if "units" not in variable.attrs and (units := _units_of(quantity, unit, intensity)):
            added |= {"units": units, **NOT_IN_HEADINGS}
        variable.attrs = added | variable.attrs
    return result


def _parsed(name: str, known: Mapping[str, str]) -> tuple[str, str]:
    """The long name, and the quantity whose unit the variable has."""
    if name not in known:
        for ending, words in _ENDINGS.items():
            if name.endswith(ending):
                inner, quantity = _parsed(name.removesuffix(ending), known)
                return words.format(inner), "" if ending in _WITHOUT_UNIT else quantity
        for beginning, words in _BEGINNINGS.items():
            if name.startswith(beginning):
                inner, quantity = _parsed(name.removeprefix(beginning), known)
                return words.format(inner), quantity
    return known.get(name, name.replace("_", " ")), name


def _units_of(quantity: str, unit: str, intensity: str | None) -> str | None:
    if quantity in _PERCENT:
        return "%"
    if quantity in _ON_AXIS or quantity.endswith("_width"):
        return unit
    if quantity in _AREAS and intensity and unit:
        return unit if intensity == "1" else f"{intensity} {unit}"
    return intensity if quantity in _INTENSITIES else None
