"""A result's bands by their name or else their usual position, for readers to whom numbers say nothing."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.diagnostics import Voice
from ..core.flags import statuses_in
from ..core.units import printed
from ..fitting.results.band_values import band_values, starting_bands

_MOST_FOR_MEDIAN = 2000
BY_NUMBER = re.compile(r"(\b[Bb]ands? )(\d+(?:(?:, | and )\d+)*)\b(?!\.\d| (?:cm|nm|eV|µm|Å))")
_WORDED = ("band_tied", "parameter", "other_parameter")


def band_labels(result: xr.Dataset) -> list[str]:
    """Each band's name or else its usual position, with the digits that tell it from the others."""
    position = band_values(result)["position"][0]
    rows = position.transpose(..., "band").values.reshape(-1, position.sizes["band"])
    rows = rows[:: len(rows) // _MOST_FOR_MEDIAN + 1]
    usual = [np.median(each[np.isfinite(each)]) if np.isfinite(each).any() else np.nan for each in rows.T]
    if np.isnan(usual).any():  # a band that was never found is known by where it was expected
        starts = {band.number: band.position for band in starting_bands(result)}
        usual = list(np.where(np.isnan(usual), [starts.get(n, np.nan) for n in result["band"].values], usual))
    names, unit = result["band_name"].values.tolist(), printed(position.attrs.get("units", ""))
    fewest = int(np.clip(np.ceil(np.log10(100 / max([1e-3, *np.abs(usual)]))), 0, 4))
    for digits in range(fewest, fewest + 3):
        labels = [
            name if name and names.count(name) == 1 else f"{name} {at:.{digits}f} {unit}".strip()
            for name, at in zip(names, usual, strict=True)
        ]
        if len(set(labels)) == len(labels):
            return labels
    return [f"{label} ({number})" for number, label in enumerate(labels, 1)]


def voice_of_result(result: xr.Dataset, panel: str | None = None) -> Voice:
    """The voice that calls this result's bands by their labels."""
    numbers, names = result["band"].values.tolist(), result["band_name"].values
    named = frozenset(number for number, name in zip(numbers, names, strict=True) if name)
    return Voice(panel, dict(zip(numbers, band_labels(result), strict=True)), named)


def in_words(text: str, labels: Mapping[int, str]) -> str:
    """A heading or a parameter's label, with its bands called by their labels."""

    def labelled(found: re.Match[str]) -> str:
        return found[1] + re.sub(r"\d+", lambda n: labels.get(int(n[0]), n[0]), found[2])

    return BY_NUMBER.sub(labelled, text)


def for_readers(data: Any) -> Any:
    """A result to export as tables, with labels in place of bands' numbers. Other data stay as they are."""
    if not isinstance(data, xr.Dataset) or "band_name" not in data or "position" not in band_values(data):
        return data
    if not data.sizes["band"]:
        return data
    labels = dict(zip(data["band"].values.tolist(), band_labels(data), strict=True))
    changed = {"status": statuses_in(data, voice_of_result(data)).variable} if "status" in data else {}
    for name in {"band", "first_band", "second_band", *_WORDED} & data.variables.keys():
        places, kinds = pd.factorize(data[name].values.ravel())
        words = [in_words(each, labels) if name in _WORDED else labels.get(each, each) for each in kinds]
        values = np.array(words, dtype=object)[places].reshape(data[name].shape)
        changed[name] = xr.Variable(data[name].dims, values)
    # The runners-up's bands are only where a fit would start, and would pass for what Fewer and More show.
    starts = [name for name, each in data.variables.items() if "alternative_band" in each.dims]
    return data.assign(changed).drop_vars(starts)
