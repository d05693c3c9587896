"""Curve resolution of the emulsion map against pyMCR, and its cost on large lazy maps."""

import logging
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr
from _measure import best_times, peak_megabytes, report
from pymcr.constraints import ConstraintNonneg
from pymcr.mcr import McrAR

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings

logging.disable(logging.INFO)
emulsion = fd.load(Path(__file__).parents[2] / "shared" / "experiments" / "emulsion_map.nc")
rows = emulsion.values.reshape(-1, emulsion.shape[-1]).astype(float)


def misfit(amounts, spectra):
    return 100 * np.linalg.norm(rows - amounts @ spectra) / np.linalg.norm(rows)


def purest_spectra(count):
    rest, chosen = rows.copy(), []
    for _ in range(count):
        chosen.append(best := np.linalg.norm(rest, axis=1).argmax())
        rest -= np.outer(rest @ rest[best], rest[best]) / (rest[best] @ rest[best])
    return np.maximum(rows[chosen], 0)


START = purest_spectra(4)  # pyMCR needs a start, and is not charged for it


def peer(regression):
    constraints = {"c_constraints": [ConstraintNonneg()], "st_constraints": [ConstraintNonneg()]}
    solver = McrAR(regression, regression, **constraints)
    solver.fit(rows, ST=START)
    return misfit(solver.C_opt_, solver.ST_opt_)


def ours():
    parts = fd.unmix(emulsion, 4)
    return misfit(parts.amount.values.reshape(-1, 4), parts.spectra.values)


own, exact, clipped = best_times(ours, lambda: peer("NNLS"), lambda: peer("OLS"), repeats=3)
report("`unmix`, the emulsion map of 3,600 spectra, four components", own, "s")
report("Its misfit", ours(), "%")
report("The misfit of pyMCR with NNLS", peer("NNLS"), "%")
report("The time of pyMCR with NNLS, over that of `unmix`", exact / own, "×", at_least=5)
report("The misfit of pyMCR with its default, clipped least squares", peer("OLS"), "%")
report("The time of that, over that of `unmix`", clipped / own, "×")


def unmix_lazily(tiles):
    tile = dask.array.from_array(emulsion.values)
    noise = dask.array.random.default_rng(0).normal(0, 5, (60 * tiles, *tile.shape[1:]), chunks=tile.shape)
    lazy = xr.DataArray(dask.array.concatenate([tile] * tiles) + noise, emulsion.coords, emulsion.dims)
    with collect_warnings():
        fd.unmix(lazy, 4).amount.compute()


small, large = best_times(lambda: unmix_lazily(25), lambda: unmix_lazily(100), repeats=1)
report("`unmix`, a lazy map of 360,000 spectra, over one of 90,000", large / small, "×", at_most=5)
report("Its memory, where the map has 730 MB", peak_megabytes(lambda: unmix_lazily(100)), "MB")
