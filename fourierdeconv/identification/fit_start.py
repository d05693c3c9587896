"""``model_from_match``: the matched bands as the start of a fit."""

import numpy as np
import xarray as xr

from ..core import checks
from ..core.band import Band
from ..core.errors import InputError
from ..core.gate import admit
from ..core.model import Model


def model_from_match(spectrum: xr.DataArray, match: xr.Dataset, candidate: int = 0) -> Model:
    """A model for ``fit``, with a band for each peak of the spectrum that a candidate matches.

    Parameters
    ----------
    spectrum
        The spectrum to be fitted, which gives the bands their heights. It may have been prepared further.
    match
        What ``identify`` gave for it.
    candidate
        Which one, counted from 0.

    Examples
    --------
    >>> paint = fd.examples.pigment()
    >>> model = fd.model_from_match(paint, fd.identify(paint))
    >>> len(model.bands)
    3
    """
    if not isinstance(match, xr.Dataset) or "matched_position" not in match:
        raise InputError("Expected what identify gives for one spectrum. That of a stack holds no bands.")
    number = checks.whole("candidate", candidate, 0, match.sizes["candidate"] - 1)
    positions, widths = match["peak_position"].values, match["peak_width"].values
    data = admit(spectrum, needs_absorbance=True)
    data.require_single("model_from_match")
    if data.dim != "wavenumber":
        raise InputError("The matched bands are in cm-1. Convert the spectrum with to_wavenumber.")
    (values,) = data.rows()
    is_matched = np.isin(positions, match["matched_position"].values[number])
    bands = []
    for position, width in zip(positions[is_matched].tolist(), widths[is_matched].tolist(), strict=True):
        distance = np.where(np.isfinite(values), np.abs(data.x - position), np.inf)
        if distance.min() < width:
            height = float(values[distance.argmin()] - values[distance < 3 * width].min())
            bands.append(Band(round(position, 1), round(width, 1), height=height, shape="pseudo-voigt"))
    if not bands:
        raise InputError("This candidate matches no band within the range of the spectrum.")
    return Model(bands, baseline="smooth")
