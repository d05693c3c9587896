"""Reference spectra, in any of the forms that users have them, on the axis of the mixtures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.gate import admit
from ...core.spectra import spectral_dim
from ...io.writers.flat_tables import spectrum_labels
from ..table import SpectraTable, on_axis

MOST_COMPONENTS = 24
_ALIKE = 1e-6  # of a reference, which is all that the others leave of it


def named_references(references: Any) -> dict[str, xr.DataArray]:
    """From a stack, a list, a dict, or a result that has ``spectra``."""
    if isinstance(references, xr.Dataset):
        references = references.get("spectra")
    if isinstance(references, xr.DataArray) and references.ndim == 2:
        dims = [dim for dim in references.dims if dim != spectral_dim(references)]
        pairs = list(zip(spectrum_labels(references, dims), references.transpose(*dims, ...), strict=True))
    elif isinstance(references, Mapping):
        pairs = [(str(name), each) for name, each in references.items()]
    else:
        listed = references if isinstance(references, list | tuple) else [references]
        pairs = [(str(getattr(each, "name", None) or ""), each) for each in listed]
    if not 0 < len(pairs) <= MOST_COMPONENTS or any(
        not isinstance(each, xr.DataArray) or each.ndim != 1 for _, each in pairs
    ):
        raise InputError(
            f"references must be 1 to {MOST_COMPONENTS} spectra: a stack, a list, or a dict by name."
        )
    names = [name for name, _ in pairs]
    return {
        name if name and names.count(name) == 1 else f"{name or 'reference'} {at + 1}": each.drop_attrs(
            deep=False
        )
        for at, (name, each) in enumerate(pairs)
    }


def reference_rows(references: Mapping[str, xr.DataArray], table: SpectraTable) -> Floats:
    """NaN where a reference does not reach."""
    rows = []
    for reference in references.values():
        own = admit(reference, min_points=2)
        x = np.sort(table.data.positions_of("reference", own.source))
        rows.append(on_axis(x, own.rows(), table.x)[0])
    return np.array(rows)


def require_distinct(names: list[str], spectra: Floats, background: Floats) -> None:
    if spectra.shape[1] <= len(spectra) + len(background):
        raise InputError(Diagnostic("references_do_not_overlap", points=spectra.shape[1]))
    left = np.abs(np.diag(np.linalg.qr(np.r_[background, spectra].T)[1]))[len(background) :]
    for at in np.flatnonzero(left <= _ALIKE * np.linalg.norm(spectra, axis=1)):
        raise InputError(Diagnostic("reference_not_distinct", name=names[at]))
