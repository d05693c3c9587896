"""The figure that compares the structure of several proteins."""

from typing import TYPE_CHECKING

import xarray as xr

from . import structure_tables as tables
from .stack_drawing import over_stack

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def side_by_side(result: xr.Dataset, quantity: str | None = None) -> "Figure":
    """Each class in each spectrum, with its 95 % interval: by default the content, where there is one."""
    quantity = quantity or ("content" if tables.has_content(result) else "fraction")
    dim = tables.class_dim(quantity)
    reach = abs(result[f"{quantity}_interval"] - result[quantity]).transpose("bound", ...)
    classes = {
        str(name): (result[quantity].sel({dim: name}), reach.sel({dim: name})) for name in result[dim].values
    }
    return over_stack(classes, "content" if quantity == "content" else "share of area")
