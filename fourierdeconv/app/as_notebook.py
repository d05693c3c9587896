"""An analysis as a Jupyter notebook that carries its data. Users' text reaches it only through ``repr``."""

import base64
import io
import json
import zipfile
import zlib
from collections.abc import Iterable
from typing import Any

import xarray as xr

from ..io.netcdf.saving import save

MOST_BYTES_INSIDE = 10_000_000  # Jupyter is slow to open a larger cell

_INTRODUCTION = """\
# An analysis from fourierdeconv

Run all cells to repeat it. To use other data, set `measured = fd.read("your file")` after the Data cell."""

_SETUP = '''\
import matplotlib.pyplot as plt
import xarray as xr

import fourierdeconv as fd


def show(spectra, most=20):
    """Plot a spectrum, or the first ones of a stack."""
    dim = next(name for name in ("wavenumber", "wavelength", "energy") if name in spectra.dims)
    rows = spectra.transpose(..., dim).values.reshape(-1, spectra.sizes[dim])
    _, axes = plt.subplots(figsize=(8, 3))
    axes.plot(spectra[dim], rows[:most].T, linewidth=1)
    axes.set_xlabel(dim)
    axes.xaxis.set_inverted(dim == "wavenumber")


def show_table(result, quantities, most=200):
    """Print these quantities, with what the result says of their uncertainty."""
    columns = {}
    for name in quantities:
        ends = ("", "_error", "_spread", "_restraint_error")
        columns |= {name + end: result[name + end] for end in ends if name + end in result}
        for bound in result["bound"].values if f"{name}_interval" in result else ():
            columns[f"{name}_{bound}"] = result[f"{name}_interval"].sel(bound=bound, drop=True)
    print(xr.Dataset(columns).to_dataframe()[list(columns)].to_string(max_rows=most))'''


def notebook_file(stem: str, measured: xr.DataArray, steps: Iterable[tuple[str, str]]) -> tuple[str, bytes]:
    """The name and content of a notebook of these headings and code; large data come beside it in a zip."""
    data = save(measured)
    is_inside = len(data) <= MOST_BYTES_INSIDE
    if is_inside:
        packed = base64.b64encode(zlib.compress(data)).decode()
        loading = (
            "import base64, io, zlib  # this cell holds the data as they were loaded\n\n"
            f"measured = fd.load(io.BytesIO(zlib.decompress(base64.b64decode({packed!r}))))"
        )
    else:
        loading = f"measured = fd.load({f'{stem}.nc'!r})  # keep this file beside the notebook"
    cells = [_text(_INTRODUCTION), _code(_SETUP), _text("## Data")]
    cells += [_code(loading, {"jupyter": {"source_hidden": is_inside}}), _code("show(measured)")]
    for heading, code in steps:
        cells += [_text(f"## {heading}"), _code(code)]
    notebook = {
        "cells": [{"id": f"cell-{number}", **cell} for number, cell in enumerate(cells)],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    content = json.dumps(notebook, indent=1).encode()
    if is_inside:
        return f"{stem}.ipynb", content
    with zipfile.ZipFile(both := io.BytesIO(), "w") as archive:
        archive.writestr(f"{stem}.ipynb", content)
        archive.writestr(f"{stem}.nc", data)
    return f"{stem}.zip", both.getvalue()


def _text(source: str) -> dict[str, Any]:
    return {"cell_type": "markdown", "metadata": {}, "source": source}


def _code(source: str, metadata: dict[str, Any] | None = None) -> dict[str, Any]:
    empty: dict[str, Any] = {"execution_count": None, "outputs": []}
    return {"cell_type": "code", "metadata": metadata or {}, "source": source, **empty}
