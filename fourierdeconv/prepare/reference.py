"""A second spectrum that a step takes as an argument."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..core.arrays import Floats
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.gate import Admitted, admit
from ..core.resampling import carry_over
from ..core.units import UNIT_OF_DIM
from .new_axis import without


@dataclass(frozen=True)
class Reference:
    """``values`` lie on the sample's ascending axis, with NaN for gaps; ``record`` suits the history."""

    values: Floats
    record: xr.DataArray

    @staticmethod
    def of(
        name: str, reference: xr.DataArray, sample: Admitted, keeps_uncovered: bool = False
    ) -> "Reference":
        """Check a reference. The points that it does not reach become NaN, unless the step keeps them."""
        try:
            own = admit(reference, min_points=2)
        except InputError as error:
            raise InputError(Diagnostic("reference_unusable", name=name, cause=error.diagnostic)) from None
        if several := [dim for dim, size in own.stack_sizes.items() if size > 1]:
            raise InputError(
                f"The {name} must be one spectrum, not a stack. Pick one, or average them with "
                f".mean({several[0]!r})."
            )
        x, rows = own.x, own.rows()
        if own.unit != sample.unit:
            x = np.sort(sample.positions_of(name, own.source))
        is_same_axis = x.shape == sample.x.shape and np.allclose(x, sample.x, rtol=1e-12, atol=0)
        values = (
            np.where(np.isfinite(rows), rows, np.nan) if is_same_axis else carry_over(x, rows, sample.x)
        )[0]
        if np.isnan(values).all():
            raise InputError(
                f"The {name} ({own.x[0]:g} to {own.x[-1]:g} {own.unit}) has no values in the range of the "
                f"spectrum ({sample.x[0]:g} to {sample.x[-1]:g})."
            )
        if missing := np.isnan(values).sum():
            counts = {"missing": missing, "points": len(values)}
            warn(Diagnostic("reference_falls_short", name=name, kept=keeps_uncovered, **counts))
        attrs = without(reference.attrs, "history")
        axis = (own.dim, own.x, {} if own.unit == UNIT_OF_DIM[own.dim] else {"units": own.unit})
        return Reference(values, xr.DataArray(rows[0], {own.dim: axis}, own.dim, attrs=attrs))
