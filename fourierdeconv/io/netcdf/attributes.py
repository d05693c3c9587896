"""Attributes in the forms that netCDF has, with notes that give back their exact types."""

import json
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from .packing import Unpackable, pack, unpack

_PLAIN_KEY = re.compile(r"[A-Za-z]([A-Za-z0-9_ .-]{0,100}[A-Za-z0-9_])?")
# netCDF or xarray would act on these.
_RESERVED = re.compile(
    r"coordinates|bounds|scale_factor|add_offset|missing_value|dtype|CLASS|NAME|\w+_(LIST|LABELS)|fourierdeconv.*"
)
_LONGEST_SHOWN = 200


def is_plain_text(value: Any) -> bool:
    return isinstance(value, str) and not re.search("[\0\ud800-\udfff]", value)


def to_stored(attrs: Mapping[Any, Any], taken: Collection[str] = ()) -> tuple[dict[str, Any], dict[str, Any]]:
    """The attributes to write, and by their keys a note on each that had to change."""
    stored, notes = {}, {}
    for number, (key, value) in enumerate(attrs.items()):
        is_plain = isinstance(key, str) and _PLAIN_KEY.fullmatch(key) and not _RESERVED.fullmatch(key)
        name = str(key) if is_plain and key not in taken else f"fourierdeconv_{number}"
        try:
            packed = pack(value)
        except Unpackable:
            warn(Diagnostic("saved_as_text", kind=type(value).__name__, text=str(value)[:60]))
            packed = value = str(value)
        stored[name] = shown = _shown(value)
        if (
            name != key
            or type(shown) is not type(value)
            or not isinstance(shown, str | int | float)
            or (isinstance(shown, str) and shown != value)
        ):
            notes[name] = {"key": pack(key), "value": packed, "shown": _fingerprint(shown)}
    return stored, notes


def from_stored(stored: Mapping[str, Any], notes: Mapping[str, Any]) -> dict[Any, Any]:
    """A note holds only while its attribute is as it was written, so that a user's changes win."""
    attrs = {}
    for name, value in stored.items():
        note = notes.get(name, {"key": name})
        if note.get("shown") == _fingerprint(value):
            value = unpack(note["value"])
        elif isinstance(value, np.generic):
            value = value.item()
        attrs[unpack(note["key"])] = value
    return attrs


def with_checksum(value: Any) -> Any:
    """Text of a fixed length lies in HDF5's headers, which have checksums. Other text would have none."""
    import h5py

    if not isinstance(value, str):
        return value
    encoded = value.encode()
    return np.array(encoded, h5py.string_dtype("utf-8", len(encoded)))


def _shown(value: Any) -> Any:
    """What other programs see: the text, the number or the numbers, or else a description."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if is_plain_text(value) and value:
        return str(value)
    if isinstance(value, float):
        return float(value)
    if isinstance(value, int) and abs(value) < 2**63:
        return int(value)
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(items, list | tuple) and 1 < len(items) <= _LONGEST_SHOWN:
        numbers = [_shown(item) for item in items]
        if all(isinstance(number, int | float) for number in numbers):
            return np.array(numbers)
    return ascii(value)[:_LONGEST_SHOWN]


def _fingerprint(shown: Any) -> str:
    return json.dumps(shown.tolist() if isinstance(shown, np.ndarray | np.generic) else shown, default=str)
