"""Loading as many of a stack's spectra as a search or a joint fit can learn from."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import ndimage, special

from ...core.arrays import Floats, Mask
from ...core.errors import collect_warnings
from ...prepare.spikes.despike import despike
from ..solver.request import FitRequest

# The spectra at most; the numbers in them at most, unless that leaves fewer spectra than the last.
_MOST_SPECTRA, _MOST_NUMBERS, _FEWEST_SPECTRA = 4096, 4_000_000, 500
_FEWEST_POINTS = 32  # for despiking
_WIDEST_RAY, _SELDOM = 3.0, 0.25  # in points; a share of the spectra
_WING, _STUMP = 8, 0.15  # so many points aside, a band falls by more than this share of its cut-off top
_WORTH_A_WORD = 0.05  # a spike's height over its spectrum's
ROW = "_sampled"


@dataclass(frozen=True)
class LoadedRows:
    """Evenly spaced spectra over the request's whole ascending axis, with their ``weights`` if there are any.

    Cosmic rays were taken out of ``spiked`` of them.
    """

    values: Floats
    weights: Floats | None
    spiked: int

    @staticmethod
    def of(request: FitRequest) -> "LoadedRows":
        data = request.data
        most = int(np.clip(_MOST_NUMBERS // len(data.x), _FEWEST_SPECTRA, _MOST_SPECTRA))
        rows = data.rows(most)
        weights = None if request.weights is None else data.rows(most, of=request.weights)
        rows = np.where(np.isfinite(rows), rows, np.nan)
        is_alive = np.fmax.reduce(rows, axis=1) > np.fmin.reduce(rows, axis=1)
        if not is_alive.any():
            return LoadedRows(rows, weights, 0)
        rows, spiked = _without_rays(request, rows[is_alive])
        return LoadedRows(rows, None if weights is None else weights[is_alive], spiked)


def as_spectra(request: FitRequest, rows: Floats) -> xr.DataArray:
    data = request.data
    axis = {data.dim: data.source[data.dim].variable}
    return xr.DataArray(
        data.restore_order(rows), axis, (ROW, data.dim)[-rows.ndim :], attrs=data.source.attrs
    )


def _without_rays(request: FitRequest, rows: Floats) -> tuple[Floats, int]:
    """Also how many rows had one. A line that is hit more often than chance allows is a sharp band."""
    is_absorbance = "absorbance" in str(request.data.source.attrs.get("long_name", "")).lower()
    if is_absorbance or len(rows) < 2 or rows.shape[1] < _FEWEST_POINTS:
        return rows, 0
    # A spike that is left in would become a band. So all narrow peaks go, unless many spectra have such.
    surely, narrow = _despiked(request, rows), _despiked(request, rows, _WIDEST_RAY * request.data.step)
    is_narrow = _is_wingless(rows, narrow)
    is_narrow &= is_narrow.any(axis=1).mean() <= _SELDOM
    is_hit = is_narrow | (np.abs(surely - rows) > 0)
    hits = is_hit.sum(axis=0)
    rate = np.minimum(hits, 1 + 3 * np.median(hits)).mean()
    is_hit &= (special.pdtrc(np.maximum(hits - 1, 0), rate) > 0.01 / len(hits)) | (hits < 2)
    cleaned = np.where(is_hit, np.where(is_narrow, narrow, surely), rows)
    own, excess = (each[:, request.extent.span] for each in (cleaned, (rows - surely) * is_hit))
    height = np.fmax.reduce(own, axis=1) - np.fmin.reduce(own, axis=1)
    least = _WORTH_A_WORD * np.fmax(height, np.nanmedian(height))
    return cleaned, int((np.fmax.reduce(excess, axis=1) > least).sum())


def _is_wingless(rows: Floats, cleaned: Floats) -> Mask:
    """The runs of points that were replaced, unless they leave the stump of a band."""
    excess = np.nan_to_num(rows - cleaned)
    runs, count = ndimage.label(excess != 0, [[0, 0, 0], [1, 1, 1], [0, 0, 0]])
    at = np.nonzero(runs)
    beside = [cleaned[at[0], np.clip(at[1] + side, 0, rows.shape[1] - 1)] for side in (-_WING, _WING)]
    tops, stumps = np.zeros((2, count + 1))
    np.maximum.at(tops, runs[at], excess[at])
    np.fmax.at(stumps, runs[at], cleaned[at] - (beside[0] + beside[1]) / 2)
    return (_STUMP * tops > stumps)[runs]


def _despiked(request: FitRequest, rows: Floats, width: float | None = None) -> Floats:
    with collect_warnings():
        return request.data.as_rows(despike(as_spectra(request, rows), width=width, neighbours=False).values)
