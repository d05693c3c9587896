"""The bands behind a match: which agree, which are missing, and which are left over."""

from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Floats
from .band_lists import MOST_BANDS, band_list
from .hypotheses import Hypotheses
from .measures import NO_ENTRY, moved
from .probabilities import Ranking
from .profiles import GRID, Profiles, index_of, step_at, wavenumber_at
from .references import References

_LEAST_TOLERANCE = 2.5  # grid points; broad bands may be off by a third of their width
_SHOULDER = 0.5  # of its expected height: a band that is not resolved still matches if so much is there
_FAINTEST = 0.03  # of the highest band; weaker ones are neither missed nor left over
_VISIBLE = 3.0  # standard deviations of the noise
_CM = {"units": "cm-1"}


def band_evidence(
    references: References,
    profiles: Profiles,
    found: tuple[Hypotheses, Ranking] | None,
    count: int,
    explaining: int,
) -> dict[str, Any]:
    """Variables of one spectrum's ``count`` candidates. The first ``explaining`` account for its peaks."""
    inside = slice(profiles.first, profiles.last)
    top = profiles.values[0].max() if profiles.has_bands(0) else np.inf
    profile, noise = profiles.values[0] / top, profiles.noise[0] / top
    peaks = band_list(profile, noise)
    at = np.round(index_of(peaks[:, 0])).astype(int)
    peaks = peaks[(peaks[:, 2] >= _FAINTEST) & (profile[at] >= _VISIBLE * noise[at])]
    curves = np.full((count, len(GRID)), np.nan)
    lists = np.full((4, count, 10 * MOST_BANDS), np.nan)
    states = np.full(lists.shape[1:], "", object)
    sources, owners = np.full(count, "", object), np.full(len(peaks), "", object)
    for number in range(min(count, len(found[1].row)) if found else 0)[::-1]:
        assert found is not None
        hypotheses, row, column = found[0], found[1].row[number], found[1].column[number]
        entry, shift = hypotheses.entry[row, column], hypotheses.shift[row, column]
        parts = moved(references.profiles[hypotheses.entry[row]], hypotheses.shift[row])
        parts = parts * (hypotheses.amount[row] * (hypotheses.entry[row] != NO_ENTRY))[:, None]
        # Scaled as the square roots agree best, so that one strong band does not decide.
        whole = parts.sum(axis=0) * profiles.measured
        curve = parts[column] * (np.sqrt(whole * profile).sum() / whole.sum()) ** 2
        curves[number] = np.where(references.inside[entry], curve, np.nan)
        bands = references.entries[entry].bands
        nearest, state, accounted = _compared(bands, shift, curve, peaks, profile, noise, profiles)
        lists[:, number, : len(bands)], states[number, : len(bands)] = (*bands.T, nearest), state
        sources[number] = references.entries[entry].source
        if number < explaining:
            owners[accounted] = references.names[references.substance[entry]]
    used = slice(int((states != "").sum(axis=1).max(initial=0)))
    of_bands, over = ("candidate", "reference_band"), ("candidate", "wavenumber")
    scale = profiles.values[0].max() or 1.0
    corrected = np.where(profiles.measured, profiles.values[0] / scale, np.nan)
    return {
        "entry_source": xr.Variable("candidate", sources, {"long_name": "origin of the library's entry"}),
        "reference_position": (of_bands, lists[0, :, used], {"long_name": "position in the library"} | _CM),
        "reference_width": (of_bands, lists[1, :, used], {"long_name": "full width in the library"} | _CM),
        "reference_height": (of_bands, lists[2, :, used], _ratio("relative height in the library")),
        "matched_position": (of_bands, lists[3, :, used], {"long_name": "position in the spectrum"} | _CM),
        "band_match": (of_bands, states[:, used], {"long_name": "whether the spectrum has the band"}),
        "peak_position": ("peak", peaks[:, 0], {"long_name": "position of the spectrum's band"} | _CM),
        "peak_width": ("peak", peaks[:, 1], {"long_name": "full width of the spectrum's band"} | _CM),
        "peak_height": ("peak", peaks[:, 2], _ratio("relative height of the spectrum's band")),
        "explained_by": ("peak", owners, {"long_name": "substance that has the band"}),
        "left_over": ("peak", owners == "", {"long_name": "whether the band is left over"}),
        "corrected": ("wavenumber", corrected[inside], _ratio("spectrum less its background")),
        "reference": (over, curves[:, inside], _ratio("the candidate's bands, scaled to the spectrum")),
    }


def _ratio(name: str) -> dict[str, str]:
    return {"long_name": name, "units": "1"}


def _compared(
    bands: Floats,
    shift: float,
    curve: Floats,
    peaks: Floats,
    profile: Floats,
    noise: Floats,
    profiles: Profiles,
) -> tuple[Floats, Any, Any]:
    """For each band, where it was seen and its state; and which of the peaks they account for."""
    place = index_of(bands[:, 0]) + shift
    at, expected_at = np.round(place).astype(int).clip(0, len(GRID) - 1), wavenumber_at(place)
    widths = np.maximum(bands[:, 1:2], peaks[:, 1])
    tolerance = np.maximum(_LEAST_TOLERANCE * step_at(expected_at)[:, None], widths / 3)
    distance = np.abs(expected_at[:, None] - peaks[:, 0]) / tolerance
    has_peak = (distance <= 1).any(axis=1)
    nearest = np.full(len(bands), np.nan)
    if has_peak.any():
        nearest[has_peak] = peaks[distance.argmin(axis=1), 0][has_peak]
    is_visible = curve[at] >= np.maximum(_FAINTEST, _VISIBLE * noise[at])
    is_there = has_peak | (is_visible & (profile[at] >= _SHOULDER * curve[at]))
    states = np.select(
        [~profiles.measured[at], is_there, is_visible], ["out of range", "matched", "missing"], "too weak"
    )
    under_peaks = np.round(index_of(peaks[:, 0])).astype(int)
    accounted = (distance <= 1).any(axis=0) | (curve[under_peaks] >= _SHOULDER * profile[under_peaks])
    return nearest, states, accounted
