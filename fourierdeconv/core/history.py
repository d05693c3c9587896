"""The JSON history in ``attrs``: each step's name and arguments, enough to run it again."""

import dataclasses
import json
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from . import accessor  # noqa: F401  (whatever has a history can then use result.fd)
from .band import Band
from .deconvolution import Deconvolution
from .errors import InputError
from .model import Baseline, Model, Tie

NARROWING_STEPS = ("deconvolve", "deconvolve_lp", "deconvolve_derivative", "deconvolve_maxent")
_DEEPEST, _MOST_CHARACTERS = 50, 5_000_000
_VALUE_TYPES: dict[str, Any] = {kind.__name__: kind for kind in (Band, Baseline, Deconvolution, Model, Tie)}


def history(data: xr.DataArray | xr.Dataset) -> list[dict[str, Any]]:
    """The steps that made a spectrum or a result, oldest first.

    Each is a dict with ``step`` (the function's name), ``arguments`` (as JSON) and sometimes ``notes``.

    Examples
    --------
    >>> narrowed = fd.deconvolve(fd.examples.amide(), width=18, k=2)
    >>> fd.history(narrowed)[-1]["step"]
    'deconvolve'
    """
    text = data.attrs.get("history")
    if not text:
        return []
    try:
        steps = json.loads(text)
    except (TypeError, ValueError, RecursionError):
        steps = None
    if isinstance(steps, list) and all(isinstance(step, dict) and "step" in step for step in steps):
        return steps
    # CF lets other programs write free text here.
    return [{"step": "note", "arguments": {}, "notes": {"text": str(text)}}]


def attrs_with_step(
    source: xr.DataArray | xr.Dataset,
    step: str,
    arguments: Mapping[str, Any],
    notes: Mapping[str, Any] | None = None,
) -> dict[Any, Any]:
    """The attrs of ``source`` with one more step. ``fd.<step>(source, **arguments)`` must repeat it."""
    entry = {"step": step, "arguments": encode(arguments)}
    if notes:
        entry["notes"] = encode(notes)
    return {**source.attrs, "history": json.dumps([*history(source), entry], ensure_ascii=False)}


def changed_fields(value: Any) -> dict[str, Any]:
    """The fields of a dataclass that differ from their defaults."""
    changed = {}
    for field in dataclasses.fields(value):
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        given = getattr(value, field.name)
        if type(given) is not type(default) or given != default:
            changed[field.name] = given
    return changed


def encode(value: Any) -> Any:
    """Turn an argument into strict JSON values. What JSON lacks becomes a dict with a ``$type``."""
    if isinstance(value, np.ndarray | np.generic):
        is_plain = value.dtype.kind in "fiub" and np.isfinite(value).all()
        return value.tolist() if is_plain else encode(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return {"$type": "float", "value": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, xr.DataArray):
        return {"$type": "DataArray", **encode(value.reset_coords(drop=True).to_dict())}
    if type(value) in _VALUE_TYPES.values():
        return {"$type": type(value).__name__, **encode(changed_fields(value))}
    if hasattr(value, "_as_argument"):  # a library, which lies in a higher layer
        return value._as_argument()
    if isinstance(value, Mapping):
        return {str(key): encode(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    return str(value)


def decode(value: Any, _depth: int = 0) -> Any:
    """The inverse of ``encode``; tuples come back as lists. It builds only the project's own values."""
    if _depth > _DEEPEST:
        raise InputError(f"A saved value is nested more than {_DEEPEST} deep.")
    if isinstance(value, list):
        return [decode(item, _depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    fields = {key: decode(item, _depth + 1) for key, item in value.items() if key != "$type"}
    kind = value.get("$type")
    try:
        if kind is None:
            return fields
        if kind == "float":
            return float(fields["value"])
        if kind == "DataArray":
            for part in (fields, *fields.get("coords", {}).values()):
                _check_width(part["data"])
            return xr.DataArray.from_dict(fields)
        return _VALUE_TYPES[kind](**fields)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"A saved value of type {kind!r} cannot be read: {error}.") from None


def _check_width(data: Any) -> None:
    """NumPy pads every text to the longest, so that a few kilobytes could become gigabytes."""
    items = np.array(data, dtype=object).ravel()
    if items.size * max((len(item) for item in items if isinstance(item, str)), default=0) > _MOST_CHARACTERS:
        raise ValueError("its labels are too long")
