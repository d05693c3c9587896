"""A band that was not found has an area with an error, but no position, width or shape."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ..model.from_result import ASSUMED
from ..model.layout import Layout
from .quantities import quantity_names

_AMOUNTS = ("area", "height", "fraction")
_ENDINGS = ("", "_error", "_independent_error", "_fitted", "_analytic_error", "_interval", "_precision")


def without_absent_forms(layout: Layout, variables: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
    """NaN for what only a band that was ``found`` can have. Variables have ``band`` last, and may be lazy.

    The values with which the others' areas were measured move to ``assumed_position`` and so on, from which
    the fitted curve can be made again.
    """
    changed = dict(variables)
    if "found" not in variables:
        return changed
    found, parameters = variables["found"], {name for band in layout.bands for name in band.parameters}
    for name in (name for name in quantity_names(layout) if name not in _AMOUNTS):
        if name in parameters and variables[name].dims == found.dims:
            changed[ASSUMED + name] = xr.Variable(
                found.dims, np.where(found.data, np.nan, variables[name].data)
            )
        for each in (name + ending for ending in _ENDINGS if name + ending in variables):
            changed[each] = xr.Variable(
                variables[each].dims, np.where(found.data, variables[each].data, np.nan)
            )
    return changed
