"""The amounts of the standards, in any of the forms that users have them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arrays import Floats
from ...core.errors import InputError
from ..conditions.series import condition_named, series_dim, unit_of_condition
from ..conditions.units import split_heading


class Known(NamedTuple):
    name: str
    unit: str
    amounts: Floats


def are_names(amounts: Any) -> bool:
    """Whether they name conditions, or leave the choice to the standards."""
    if isinstance(amounts, list | tuple):
        return bool(amounts) and all(isinstance(each, str) for each in amounts)
    return amounts is None or isinstance(amounts, str)


def known_amounts(standards: xr.DataArray | xr.Dataset, amounts: Any) -> list[Known]:
    """One for each analyte. A table whose index holds the standards' names is matched by those."""
    labels = standards[series_dim(standards)].values.tolist()
    if are_names(amounts):
        names = amounts if isinstance(amounts, list | tuple) else [amounts]
        conditions = [condition_named(standards, name) for name in dict.fromkeys(names)]
        return [Known(str(each.name), unit_of_condition(each), each.values) for each in conditions]
    unit = ""
    if isinstance(amounts, xr.DataArray) and amounts.ndim == 1:
        amounts, unit = amounts.to_series(), unit_of_condition(amounts)
    if isinstance(amounts, pd.Series):
        amounts = amounts.to_frame("amount" if amounts.name is None else amounts.name)
    if isinstance(amounts, pd.DataFrame):
        for table in (
            amounts,
            *(amounts.set_index(name) for name in amounts.select_dtypes(exclude="number")),
        ):
            if table.index.is_unique and isinstance(labels[0], str) and set(labels) <= set(table.index):
                amounts = table.loc[labels]
                break
        amounts = amounts.select_dtypes("number").to_dict("list")
    known = []
    for heading, column in (amounts if isinstance(amounts, Mapping) else {"amount": amounts}).items():
        try:
            numbers = np.array(column, dtype=float)
        except (TypeError, ValueError):
            numbers = np.zeros(0)
        name, own_unit = split_heading(str(heading))
        known.append(Known(name, own_unit or unit, numbers))
    if not known or any(each.amounts.shape != (len(labels),) for each in known):
        raise InputError(
            f"amounts must be a number for each of the {len(labels)} standards, a table of such columns, or "
            "the name of a condition."
        )
    return known
