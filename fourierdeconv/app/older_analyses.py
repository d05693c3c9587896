"""Settings with which an analysis of release 0.1 or 0.2 gives the numbers that it gave there."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from ..core.history import decode, encode
from ..core.model import Baseline, Model
from ..core.spectra import spectral_dim

_MOST_DOUBTED = 100  # spectra; those releases fitted more with a simpler model


def as_saved_now(pages: Mapping[str, Any], sample: xr.DataArray) -> dict[str, Any]:
    """Fit all took each spectrum alone, unless it was told what they share."""
    entry = dict(pages.get("series", {}))
    for key in entry.keys() & {"settings", "run_with"}:
        if "each_alone" in (old := entry[key]):
            continue
        shares = old.get("share_positions") or old.get("share_widths") or "shared" in old.get("options", {})
        entry[key] = {**old, "each_alone": not shares}
        if key == "run_with" and sample.size > _MOST_DOUBTED * sample.sizes[spectral_dim(sample)]:
            entry[key]["model"] = encode(_simplified(decode(old.get("model"))))
    return {**pages, "series": entry} if entry else dict(pages)


def _simplified(model: Model | None) -> Model | None:
    if model is None or not model.shape_doubt:
        return model
    is_smooth = model.baseline.kind == "smooth" and not model.baseline.fixed
    baseline = Baseline("polynomial", degree=2) if is_smooth else model.baseline
    tied = {tie.band for tie in model.ties}
    bands = tuple(
        band if number in tied else replace(band, fixed=(*band.fixed, *band.parameters[3:]))
        for number, band in enumerate(model.bands)
    )
    return replace(model, bands=bands, baseline=baseline, shape_doubt=0.0)
