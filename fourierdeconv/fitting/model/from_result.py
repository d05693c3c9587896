"""From results back to models."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...core import checks
from ...core.band import Band
from ...core.errors import InputError
from ...core.history import decode, history
from ...core.model import Model
from ...core.older_results import with_flags
from .layout import with_coefficients, with_values

ASSUMED = "assumed_"


def fitted_model(result: xr.Dataset, *, minimum: int | None = None, alternative: int | None = None) -> Model:
    """The model with the values that a fit found, and the constraints that it had.

    A band that was not found keeps the position and shape with which its area was measured.

    Parameters
    ----------
    result
        From ``fit``, ``decompose`` or ``multistart``, for one spectrum.
    minimum
        Which minimum of a ``multistart`` result, counting from the best, 0.
    alternative
        Which runner-up of a ``decompose`` result. Its values are good starts for a fit.

    Examples
    --------
    >>> result = fd.fit(fd.examples.lorentzian(), fd.Model([fd.Band(1995, 15, 2)]))
    >>> round(fd.fitted_model(result).bands[0].width, 3)
    20.0
    """
    model = fit_arguments(result)["model"]
    result, prefix = with_assumed_forms(one_fit(result)), ""
    if minimum is not None:
        if checks.whole("minimum", minimum, 0) >= result.sizes.get("minimum", 0):
            raise InputError(
                f"This result has no minimum {minimum}; it has {result.sizes.get('minimum', 0)}."
            )
        result, prefix = result.isel(minimum=minimum), "minimum_"
    if result["position"].isnull().any():
        raise InputError(f"This fit failed, so it has no model: {result['status'].item()}")
    bands = list(model.bands)
    for place, number in enumerate(result["band"].values):
        values = {name: float(result[prefix + name].values[place]) for name in bands[number].parameters}
        bands[number] = with_values(bands[number], values)
    baseline = model.baseline
    if alternative is not None:
        return replace(model, bands=_runner_up(result, alternative), ties=())
    if "baseline_coefficient" in result:
        coefficients = result[prefix + "baseline_coefficient"].values
        knots = result["baseline_knot"].values if "baseline_knot" in result.coords else None
        baseline = with_coefficients(baseline, coefficients, float(result.attrs["baseline_origin"]), knots)
    return replace(model, bands=tuple(bands), baseline=baseline)


def with_assumed_forms(result: xr.Dataset) -> xr.Dataset:
    """The result with a position and shape for every band of the fitted curve, found or not."""
    pairs = {
        str(name).removeprefix(ASSUMED): name for name in result.data_vars if str(name).startswith(ASSUMED)
    }
    filled = {
        name: result.variables[name].fillna(result.variables[assumed])
        for name, assumed in pairs.items()
        if name in result and (result.chunks or not np.isnan(result.variables[assumed].values).all())
    }
    return result.assign(filled) if filled else result


def _runner_up(result: xr.Dataset, number: int) -> tuple[Band, ...]:
    if checks.whole("alternative", number, 0) >= (count := result.sizes.get("alternative", 0)):
        raise InputError(f"This result has no alternative {number}; it has {count}.")
    own = result.isel(alternative=number)
    like = Band(0, 1, 1, str(own["alternative_shape"].item()))
    columns = {name: own[f"alternative_{name}"].values for name in like.parameters}
    places = range(int(own["alternative_count"]))
    return tuple(
        Band(shape=like.shape, **{name: column[at] for name, column in columns.items()}) for at in places
    )


def one_fit(result: xr.Dataset) -> xr.Dataset:
    """The result of one spectrum, over ``band``; a stack of one counts as such."""
    if "band" not in result["position"].dims:
        raise InputError("This is one band of a result. Keep the dimension, as in result.sel(band=[1]).")
    others = [dim for dim in result["position"].dims if dim != "band"]
    for dim in others:
        if result.sizes[dim] > 1:
            raise InputError(f"This result holds many fits. Pick one, as in result.isel({dim}=0).")
    return with_flags(result.squeeze(others) if others else result)


def fit_arguments(result: xr.Dataset) -> dict[str, Any]:
    """The model and options of the fit behind a result."""
    if isinstance(result, xr.Dataset) and "position" in result:
        for entry in reversed(history(result)):
            # A workflow that fits notes the arguments of its fit.
            arguments = entry.get("notes", {}).get("fit") or entry.get("arguments", {})
            if "model" in arguments:
                return decode(arguments)
    raise InputError("Expected the result of fit or multistart.")


def as_model(model: Model | xr.Dataset) -> Model:
    if isinstance(model, xr.Dataset):
        return fitted_model(model)
    if not isinstance(model, Model):
        raise InputError(
            f"Expected a Model or the result of a fit, not {type(model).__name__}. "
            "Make one with Model([Band(position, width, area)]) or guess_model."
        )
    return model


def height_per_area(band: Band) -> float:
    """The height of a band of this width and shape whose area is 1, before any instrument acts on it."""
    return band._height_per_area()
