"""A history's settings in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from ..core.band import Band, shape_of
from ..core.band_names import band_labels, voice_of
from ..core.deconvolution import Deconvolution
from ..core.history import decode, history
from ..core.model import Baseline, Model, Tie, tie_in_words
from ..core.wording import listed
from ..prepare.catalogue import preparation_steps
from .fit_methods import narrowing_words
from .protein_methods import assigned_by_hand

KINDS = {
    "integrate": "Integral",
    "ratio": "Ratio of bands",
    "total": "Total of bands",
    "spacing": "Spacing of bands",
    "fit": "Band fit",
    "decompose": "Bands found and fitted",
    "evaluate": "Model against data",
    "multistart": "Band fit from many starts",
    "monte_carlo": "Monte Carlo errors",
    "scan_deconvolution": "Scan of deconvolution settings",
    "identify": "Identification",
    "secondary_structure": "Secondary structure",
    "fit_trend": "Trend",
    "unmix": "Components",
    "quantify": "Amounts from standards",
    "correlate_2d": "Two-dimensional correlation",
}
_STEPS = KINDS | {
    "compare_bands": "Comparison of bands",
    "deconvolve": "Fourier self-deconvolution",
    "deconvolve_lp": "Deconvolution with linear prediction",
    "deconvolve_derivative": "Derivative deconvolution",
    "deconvolve_maxent": "Maximum entropy",
    "correct_atr": "ATR correction",
}
_SETTINGS = {
    "k": "Narrowing factor k",
    "ks": "Narrowing factors k",
    "exclude": "Left out",
    "max_bands": "Most bands",
    "max_iterations": "Most iterations",
    "max_step": "Largest step",
    "max_opd": "Largest path difference",
    "seed": "Random seed",
    "table": "Assignment table",
    "assignments": "Assigned by hand",
}
_RANGES = ("region", "exclude", "table", "ratio_to")
_LONGEST_VALUE = 300


def settings_rows(steps: list[dict[str, Any]]) -> Iterator[tuple[str, str, str]]:
    for number, entry in enumerate(steps, 1):
        given = entry.get("notes", {}) if entry["step"] == "note" else entry.get("arguments", {})
        given = decode(given)
        if entry["step"] == "secondary_structure" and "notes" in entry:  # a recipe has none
            given["assignments"] = assigned_by_hand(given, decode(entry["notes"]))
        rows = [row for name, value in given.items() for row in _rows(name, value)] or [("", "")]
        for place, row in enumerate(rows):
            yield ("" if place else f"{number}. {step_words(str(entry['step']))}", *row)


def step_words(name: str) -> str:
    return _STEPS.get(name, _spaced(name).capitalize().replace("To ", "Convert to "))


def _spaced(name: str) -> str:
    return name.replace("_", " ")


def _rows(name: str, value: Any) -> list[tuple[str, str]]:
    title, are_ranges = _SETTINGS.get(name, _spaced(name).capitalize()), name in _RANGES
    if isinstance(value, Model):
        parts: list[tuple[str, Any]] = [
            (f"Band {'at ' * (not band.name)}{label}, at the start", band)
            for band, label in zip(value.bands, band_labels(value), strict=True)
        ]
        parts += [("Baseline", value.baseline)]
        parts += [("Tie", tie_in_words(tie, voice_of(value))) for tie in value.ties]
        parts += [("Doubt about shapes", f"{100 * value.shape_doubt:g} % or more")] * bool(value.shape_doubt)
        return [(key, plain(part)) for key, part in parts] + _rows("exclude", list(value.exclude))
    if name == "calibration" and isinstance(value, Mapping):
        return [(title, plain(f"{value.get('count')} proteins. {value.get('source', '')}"))]
    if name == "standards" and isinstance(value, Mapping):
        return [(title, plain(value.get("standards")))]
    if isinstance(value, Mapping):
        return [(f"{title}: {key}", plain(item, are_ranges)) for key, item in value.items()]
    return (
        []
        if value is None or (isinstance(value, list) and not value)
        else [(title, plain(value, are_ranges))]
    )


def plain(value: Any, are_ranges: bool = False) -> str:
    text = _words(value, are_ranges)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"


def _words(value: Any, are_ranges: bool = False) -> str:
    if isinstance(value, xr.DataArray):
        return f"{value.size:,} values" + (
            f" from {value.attrs['source']}" if "source" in value.attrs else ""
        )
    value = value.tolist() if hasattr(value, "tolist") else value
    match value:
        case None | []:
            return "none"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.10g}"
        case Deconvolution():
            return narrowing_words(value, "").replace(" ,", ",")
        case Band():
            return _band(value)
        case Baseline():
            return (
                value.kind
                + f" of degree {value.degree}" * (value.kind == "polynomial")
                + ", fixed" * value.fixed
            )
        case Tie():
            return tie_in_words(value)
        case Mapping():
            return "; ".join(f"{_spaced(str(key))}: {_words(item)}" for key, item in value.items())
        case [int() | float() as low, int() | float() as high] if are_ranges:
            return f"{low:.10g} to {high:.10g}"
        case [*items]:
            is_nested = any(isinstance(item, list | tuple | Band) for item in items)
            return ("; " if is_nested else ", ").join(_words(item, are_ranges) for item in items)
    return str(value)


def _band(band: Band) -> str:
    values = ", ".join(f"{_spaced(name)} {getattr(band, name):.6g}" for name in band.parameters)
    parts = [f"{f'{band.name}: ' * bool(band.name)}{shape_of(band).words}, {values}"]
    for name, ends in band.bounds.items():
        limits = (
            f"{word} {end:g}" for word, end in zip(("from", "up to"), ends, strict=True) if end is not None
        )
        parts.append(f"{_spaced(name)} {' '.join(limits)}")
    if band.fixed:
        parts.append(f"{listed(map(_spaced, band.fixed))} fixed")
    return "; ".join(parts + ["switched off"] * (not band.enabled))


def steps_in_words(data: xr.DataArray | xr.Dataset) -> str:
    """One line on the preparation that the data have had; "" if they have had none."""
    done = []
    for step in history(data):
        if step["step"] not in preparation_steps() or preparation_steps()[step["step"]].is_final:
            continue
        if "unchanged" not in step.get("notes", {}):
            reference = step.get("arguments", {}).get("reference")
            source = reference.get("attrs", {}).get("source") if isinstance(reference, dict) else None
            done.append(step_words(step["step"]) + f" ({source})" * bool(source))
    return f"Done to the data: {' · '.join(done)}" if done else ""
