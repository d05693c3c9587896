"""Telling Raman spectra from infrared ones, whose axes have the same unit."""

import re

import numpy as np
import xarray as xr

from .axis_unit import FEWEST_COUNTS, has_fourier_spacing, is_even
from .source import Source

# The word itself, the programs that measure little else, and the heading that Renishaw's WiRE writes.
_SIGNS = re.compile(rb"(?i)raman|labram|labspec|witec|renishaw|rel\. 1/cm|#wave\W+#intensity")
_BELOW_MID_INFRARED, _END_OF_MID_INFRARED, _HIGHEST_SHIFT = 300, 3900, 4800


def mentions_raman(source: Source) -> bool:
    return bool(_SIGNS.search(source.head[:4096].replace(b"\0", b"") + source.name.encode(errors="replace")))


def looks_like_raman(spectra: xr.DataArray, is_mentioned: bool) -> bool:
    """The file names a laser or says so, or it holds counts on an axis that no infrared instrument has.

    The word alone does not outweigh the axis of an FTIR, since a remark on the sample may contain it.
    """
    quantity = str(spectra.attrs.get("long_name", "intensity")).lower()
    if "wavenumber" not in spectra.dims or not re.search("intensity|raman|count", quantity):
        return False
    x = spectra["wavenumber"].values
    if x.max() > _HIGHEST_SHIFT:
        return False
    if "laser_wavelength" in spectra.attrs:
        return True
    # Spread over the stack, since a map may begin on bare substrate.
    few = spectra.variable[tuple(slice(None, None, max(n // 20, 1)) for n in spectra.shape[:-1])].values
    is_counts = bool(np.fmax.reduce(few, axis=None) > FEWEST_COUNTS)
    is_mid_infrared = x.min() >= _BELOW_MID_INFRARED
    is_ftir = is_mid_infrared and has_fourier_spacing(x)
    if is_mentioned:
        return is_counts or "long_name" in spectra.attrs or not is_ftir
    return (
        is_counts and not is_ftir and not (is_mid_infrared and x.max() > _END_OF_MID_INFRARED and is_even(x))
    )
