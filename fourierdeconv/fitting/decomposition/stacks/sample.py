"""What the band search sees of its input: the one spectrum, or a stack's sample and the mean of that."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ....core.arrays import Floats
from ....core.errors import collect_warnings
from ....core.model import Model
from ...fit import fit
from ...solver.request import FitRequest
from ...stacks.loading import LoadedRows, as_spectra


@dataclass(frozen=True)
class Sample:
    """For one spectrum no rows are ``loaded``, and ``mean`` is that spectrum."""

    request: FitRequest
    mean: xr.DataArray
    weights: xr.DataArray | None
    loaded: LoadedRows

    @staticmethod
    def of(request: FitRequest) -> "Sample":
        data, weights = request.data, None
        if request.weights is not None:
            weights = xr.DataArray(request.weights, {data.dim: data.source[data.dim].variable})
            weights = (weights.mean(list(data.stack_sizes)) if data.stack_sizes else weights).compute()
        if not data.stack_sizes:
            nothing = LoadedRows(np.empty((0, len(data.x))), None, 0)
            return Sample(request, data.source.compute(), weights, nothing)
        loaded = LoadedRows.of(request)
        return Sample(request, as_spectra(request, _mean_of(data.x, loaded.values)), weights, loaded)

    def fitted(self, model: Model, rows: Floats | None = None, **changes: Any) -> xr.Dataset:
        """The fit of the mean, or of one or more other ``rows``, with these changes to the options."""
        spectrum = self.mean if rows is None else as_spectra(self.request, rows)
        options: dict[str, Any] = {**vars(self.request.options), "weights": self.weights, **changes}
        with collect_warnings():
            return fit(spectrum, model, **options)


def _mean_of(x: Floats, rows: Floats) -> Floats:
    """A spectrum that lacks points must not make a step there, so each one's gaps are bridged first."""
    known = np.isfinite(rows)
    if not known.all():
        rows = np.array(
            [
                np.interp(x, x[own], row[own]) if own.any() else row
                for row, own in zip(rows, known, strict=True)
            ]
        )
    return np.where(known.any(axis=0), rows.mean(axis=0), np.nan)
