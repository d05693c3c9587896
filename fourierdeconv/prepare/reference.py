"""A second spectrum that a step takes as an argument."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Floats, Mask
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.gate import Admitted, admit
from ..core.resampling import carry_over
from ..core.spectra import spectral_dim
from ..core.units import UNIT_OF_DIM
from .new_axis import without

MOST_REFERENCES = 20  # more would begin to fit the noise


def _check_count(name: str, count: int) -> None:
    if not 1 <= count <= MOST_REFERENCES:
        raise InputError(
            f"Give 1 to {MOST_REFERENCES} spectra as the {name}, not {count:,}. Pick or average some."
        )


@dataclass(frozen=True)
class Reference:
    """``values`` lie on the sample's ascending axis, with NaN for gaps; ``record`` suits the history."""

    values: Floats
    record: xr.DataArray

    @property
    def covered(self) -> Mask:
        return np.asarray(np.isfinite(np.atleast_2d(self.values)).all(axis=0))

    @staticmethod
    def several(name: str, references: Any, sample: Admitted) -> "Reference":
        """One spectrum, a stack or a list. ``values`` has a row for each; the step keeps what they miss."""
        if isinstance(references, xr.DataArray) and references.ndim > 1:
            dim = spectral_dim(references)
            others = [each for each in references.dims if each != dim]
            _check_count(name, references.size // references.sizes[dim])
            places = np.ndindex(*(references.sizes[each] for each in others))
            references = [references.isel(dict(zip(others, place, strict=True))) for place in places]
        elif not isinstance(references, list | tuple):
            references = [references]
        _check_count(name, len(references))
        each = [Reference.of(name, one, sample, keeps_uncovered=True) for one in references]
        values, record = np.array([one.values for one in each]), each[0].record
        if len(each) > 1:  # on the sample's axis, since theirs may differ
            axis = {sample.dim: (sample.dim, sample.x, {"units": sample.unit})}
            record = xr.DataArray(values, axis, ("reference", sample.dim), attrs=record.attrs)
        return Reference(values, record)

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
