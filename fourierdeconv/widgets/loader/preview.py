"""A first look at what was read: a few of its curves, and its facts in a line."""

import numpy as np
import xarray as xr

from ...core.spectra import spectral_dim
from ...core.technique import TECHNIQUES, technique_of
from ...io.writers.flat_tables import spectrum_labels
from ..parts import SpectrumPlot, color, unit_text

_MOST_LABELS = 8


def draw_some(plot: SpectrumPlot, spectra: xr.DataArray, most: int, *, labelled: bool = True) -> None:
    """At most so many spectra, spread evenly over the stack."""
    dim = spectral_dim(spectra)
    stack = [other for other in spectra.dims if other != dim]
    shape = [spectra.sizes[other] for other in stack]
    count = int(np.prod(shape))
    plot.clear()
    plot.set_axes(spectra)
    for number, flat in enumerate(np.unique(np.linspace(0, count - 1, most).round().astype(int))):
        one = spectra.isel({d: [at] for d, at in zip(stack, np.unravel_index(flat, shape), strict=True)})
        label = spectrum_labels(one, stack)[0] if labelled and 1 < count <= _MOST_LABELS else ""
        if (measured := one.squeeze(stack).dropna(dim)).size:  # a map may have empty pixels
            plot.curve(f"spectrum {number}", measured, label, color(number))
    plot.frame()


def size_in_words(spectra: xr.DataArray, most_shown: int | None = None) -> str:
    dim = spectral_dim(spectra)
    x, shape = spectra[dim].values, [size for other, size in spectra.sizes.items() if other != dim]
    points = f"{len(x):,} points from {x.min():.5g} to {x.max():.5g} {unit_text(spectra)}"
    if not shape:
        return points
    shown = f" ({most_shown} shown)" if most_shown and most_shown < np.prod(shape) else ""
    return f"{' × '.join(f'{size:,}' for size in shape)} spectra{shown} · {points}"


def facts_in_words(spectra: xr.DataArray, most_shown: int) -> str:
    facts = [TECHNIQUES[technique_of(spectra)], size_in_words(spectra, most_shown)]
    if "resolution" in spectra.attrs:
        facts.append(f"resolution {spectra.attrs['resolution']} {unit_text(spectra)}".replace(".0 ", " "))
    if apodization := spectra.attrs.get("apodization") or spectra.attrs.get("vendor_apodization"):
        facts.append(f"{apodization} apodization")
    return " · ".join(facts)
