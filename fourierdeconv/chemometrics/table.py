"""A stack as a table with a row for each spectrum, over a region."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Floats, Integers, Region
from ..core.errors import InputError
from ..core.gate import Admitted, admit
from .answer import units_of

_SAMPLE = 200  # spectra, which tell which points of the axis are missing
_NUMBERS_IN_A_BLOCK = 2_000_000


@dataclass(frozen=True)
class SpectraTable:
    """``columns`` are the places in ``data.x`` that are used: within the region, and not mostly missing."""

    data: Admitted
    columns: Integers

    @staticmethod
    def of(stack: Any, region: Region | None = None) -> "SpectraTable":
        data = admit(stack, min_points=2, needs_absorbance=True)
        inside = data.inside(region, 2)
        present = np.isfinite(data.rows(_SAMPLE)) & inside
        present = present[present.any(axis=1)]
        # A point that a few spectra lack costs those spectra, and one that many lack costs that point.
        columns = np.flatnonzero(present.sum(axis=0) > 0.9 * len(present))
        if len(columns) < 2:
            raise InputError("The spectra have too few points in common that are not missing (NaN).")
        return SpectraTable(data, columns)

    @property
    def dim(self) -> str:
        return self.data.dim

    @property
    def x(self) -> Floats:
        """Ascending, as the columns of ``rows`` are."""
        return self.data.x[self.columns]

    @property
    def _places(self) -> Integers:
        """Of the columns, in the user's axis."""
        return np.arange(len(self.data.x))[self.data.order][self.columns]

    @property
    def order(self) -> Any:
        """The index that brings columns into the user's order."""
        return np.argsort(self._places)

    @property
    def axis(self) -> xr.Variable:
        """In the user's order."""
        attrs = {"long_name": self.dim, "units": self.data.unit} | self.data.source[self.dim].attrs
        return xr.Variable(self.dim, self.x[self.order], attrs)

    @property
    def dims(self) -> list[Hashable]:
        return list(self.data.stack_sizes)

    @property
    def count(self) -> int:
        return self.data.source.size // len(self.data.x)

    @property
    def quantity(self) -> str:
        return str(self.data.source.attrs.get("long_name") or "intensity")

    @property
    def units(self) -> str:
        return units_of(self.data.source)

    def rows(self, most: int | None = None) -> Floats:
        """Loaded; with ``most``, an even sample of them."""
        return self.data.rows(most)[:, self.columns]

    def blocks(self) -> Any:
        """All rows, a few at a time."""
        variable = self.data.source.variable.transpose(..., self.dim)
        if self.data.is_lazy:
            lazy = variable.chunk({self.dim: -1}).data
            parts: Any = (lazy.blocks[index].compute() for index in np.ndindex(lazy.numblocks))
        else:
            parts = [variable.values]
        for part in parts:
            yield from _in_parts(part, self._places)

    def each(self, function: Callable[[Floats], Floats], size: int) -> Any:
        """``size`` numbers for each spectrum along a last axis, from a function of rows; lazy if they are."""
        places = self._places

        def on_block(block: Any) -> Floats:
            return np.concatenate([function(rows) for rows in _in_parts(block, places)]).reshape(
                *block.shape[:-1], size
            )

        variable = self.data.source.variable
        return xr.apply_ufunc(
            on_block,
            variable.chunk({self.dim: -1}) if self.data.is_lazy else variable,
            input_core_dims=[[self.dim]],
            output_core_dims=[["_number"]],
            output_dtypes=[float],
            dask="parallelized",
            dask_gufunc_kwargs={"output_sizes": {"_number": size}},
        ).data


def _in_parts(block: Any, places: Integers) -> Any:
    rows, step = block.reshape(-1, block.shape[-1]), max(_NUMBERS_IN_A_BLOCK // len(places), 1)
    return (
        np.asarray(rows[start : start + step, places], dtype=float) for start in range(0, len(rows), step)
    )


def on_axis(x: Floats, rows: Floats, new_x: Floats) -> Floats:
    """Rows over an ascending axis, interpolated to another. They are NaN more than a step beyond its ends."""
    slack = np.diff(x).max()
    beyond = (new_x < x[0] - slack) | (new_x > x[-1] + slack)
    return np.where(beyond, np.nan, [np.interp(new_x, x, row) for row in rows])


def require_several(table: SpectraTable, fewest: int, what: str) -> None:
    if table.count < fewest:
        raise InputError(
            f"{what} needs a series or a map of at least {fewest} spectra, and this has {table.count}."
        )
