"""The fits of a series or a map, summed up band by band."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arrays import Floats
from ...core.band_names import band_labels, voice_of
from ...core.display import rounded_like, with_error
from ...core.flags import statuses_in
from ...core.gate import OK
from ...core.model import Model
from ..model.layout import with_values
from .band_values import band_values, independent_error, is_found, known_bands

_SUMMED_UP = ("position", "width", "area", "fraction")
_MOST_DOUBTS = 3
_MOST_FOR_WHOLE_RANGE = 100  # spectra; among more, a few outliers would set the range


def usual_model(result: xr.Dataset, model: Model) -> Model:
    """The model with each band at its usual position in the stack, by which a reader knows it."""
    bands = list(model.bands)
    for known in known_bands(result):
        bands[known.number] = with_values(bands[known.number], {"position": known.position})
    return replace(model, bands=tuple(bands))


def counts_in_words(result: xr.Dataset) -> str:
    """Such as "14 ok, 1 doubtful, 1 failed"."""
    is_ok, has_failed = result["status"] == OK, _rss(result).isnull()
    counts = {"ok": is_ok, "doubtful": ~is_ok & ~has_failed, "failed": ~is_ok & has_failed}
    return ", ".join(f"{int(mask.sum()):,} {word}" for word, mask in counts.items() if mask.any())


def _rss(result: xr.Dataset) -> xr.DataArray:
    return result["rss"].min("start") if "start" in result["rss"].dims else result["rss"]


def summary_rows(result: xr.Dataset, model: Model) -> list[list[str]]:
    """A heading, and a row for each quantity of each band. Only spectra that have the band count."""
    count, labels, values = result["status"].size, band_labels(model), band_values(result)
    ends, titles = [0.0, 1.0], ["least", "greatest"]
    if count > _MOST_FOR_WHOLE_RANGE:
        ends, titles = [0.05, 0.95], ["5th percentile", "95th percentile"]
    has_parts = independent_error(result, "area") is not None
    rows = [["band", "found in", "quantity", "median ± error", *titles, *["independent error"] * has_parts]]
    for place, number in enumerate(result["band"].values):
        found = is_found(result).isel(band=place)
        lead = [labels[number], f"{int(found.sum()):,} of {count:,}"]
        if not found.any():
            rows.append(lead + [""] * (len(rows[0]) - len(lead)))
            continue
        for quantity in _SUMMED_UP[: 3 if result.sizes["band"] == 1 else None]:
            value, error, apart = (
                np.empty(0) if each is None else _where_found(each.isel(band=place), found)
                for each in (*values[quantity], independent_error(result, quantity))
            )
            unit = values[quantity][0].attrs.get("units") if quantity != "area" else None
            spread = ["common", ""]
            if value.size and np.ptp(value):
                step = np.fmin(_median(apart) or np.nan, _median(error))
                spread = [rounded_like(end, step) for end in np.quantile(value, ends)]
            middle = with_error(_median(value), _median(error))
            if quantity in model.bands[number].fixed:
                middle, spread = f"{_median(value):.6g}", ["fixed", ""]
            own = [f"{_median(apart):.2g}" if apart.size else "–"] * has_parts
            rows.append([*lead, f"{quantity} ({unit})" if unit else quantity, middle, *spread, *own])
            lead = ["", ""]
    return rows


def _where_found(values: xr.DataArray, found: xr.DataArray) -> Floats:
    kept = values.where(found).values
    return kept[np.isfinite(kept)]


def _median(values: Floats) -> float:
    return float(np.median(values)) if values.size else np.nan


def commonest_doubts(result: xr.Dataset, model: Model) -> list[str]:
    status = statuses_in(result, voice_of(model)).values.ravel()
    counts = pd.Series(status[status != OK], dtype=object).value_counts()
    lines = [
        f"In {count:,} {'spectrum' if count == 1 else 'spectra'}: {text}"
        for text, count in counts.iloc[:_MOST_DOUBTS].items()
    ]
    others = int(counts.iloc[_MOST_DOUBTS:].sum())
    return lines + [f"{others:,} more have other doubts, which their status gives."] * bool(others)
