"""Galactic (GRAMS) SPC files, in the new and the old format."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ..assemble import Spectra
from ..foreign import unsupported
from ..limits import Damaged, Unreadable, check_values
from ..scans import interferogram
from ..source import ReadOptions, Source
from ..vocabulary import apodization_attrs, quantity_in, resolution_attrs, unit_in

_NEW, _BIG_ENDIAN, _OLD = 0x4B, 0x4C, 0x4D
_SHORT, _MULTI, _RANDOM_Z, _ORDERED_Z, _OWN_LABELS, _OWN_AXES, _STORED_AXIS = 1, 4, 8, 16, 32, 64, 128
_FLOAT_EXPONENT = -128
_SUBHEADER = 32
UNITS = {0: None, 1: "cm-1", 2: "um", 3: "nm", 9: "m/z", 10: "ppm", 13: "cm-1", 14: "eV", 22: "points"}
_TIME_UNITS = {4: "s", 5: "min", 11: "days", 12: "years", 23: "ms", 24: "µs", 25: "ns", 30: "h"}
_LENGTH_UNITS = {2: "µm", 3: "nm", 27: "cm", 28: "m", 29: "mm"}
_INTERFEROGRAM = 1
QUANTITIES = {
    _INTERFEROGRAM: "interferogram",
    2: "absorbance",
    3: "Kubelka-Munk",
    4: "intensity",
    10: "log(1/R)",
    12: "intensity",
    13: "intensity",
    128: "transmittance",
    129: "reflectance",
    130: "single beam",
    131: "emission",
}


@dataclass
class _Header:
    flags: int
    exponent: int
    points: int
    first: float
    last: float
    count: int
    codes: tuple[int, int, int]
    axis_labels: list[str]
    attrs: dict[str, Any]
    start: int
    z_step: float = 0.0
    is_old: bool = False
    log: str = ""
    # A map is a series of planes, which lie along an axis w.
    planes: int = 0
    w_step: float = 0.0
    w_code: int = 0


def is_spc(head: bytes) -> bool:
    return len(head) > 1 and head[1] in (_NEW, _BIG_ENDIAN, _OLD)


def read_spc(source: Source, options: ReadOptions) -> list[Spectra] | xr.DataArray:
    if source.head[1] == _BIG_ENDIAN:
        raise unsupported("a big-endian SPC file")
    header = _old_header(source) if source.head[1] == _OLD else _new_header(source)
    axes, rows, levels = _subfiles(source, header)
    places, place_units = _places(header, levels)
    x_code, y_code, _ = header.codes
    if y_code == _INTERFEROGRAM and not options.unit and not header.flags & _OWN_AXES:
        scans = np.array(rows) if len(rows) > 1 else rows[0]
        return interferogram([scans], _folding_limit(header), header.attrs, places, place_units)
    unit = unit_in(header.axis_labels[0]) or UNITS.get(x_code, _TIME_UNITS.get(x_code, f"unit {x_code}"))
    quantity = quantity_in(header.axis_labels[1]) or QUANTITIES.get(y_code)
    if header.flags & _OWN_AXES:
        parts = [Spectra(x, y, unit, quantity) for x, y in zip(axes, rows, strict=True)]
    else:
        parts = [Spectra(axes[0], np.array(rows), unit, quantity)]
    for index, part in enumerate(parts):
        part.attrs, part.coord_units = {**header.attrs}, place_units
        part.coords = {name: values[index : index + len(part.y)] for name, values in places.items()}
    return parts


def _places(header: _Header, levels: Floats) -> tuple[dict[str, Floats], dict[str, str]]:
    """The times or positions of the spectra with their units, from each subfile's z, next z and w."""
    z, next_z, w = levels.T
    planes = header.planes if 1 < header.planes < len(z) and not len(z) % header.planes else 1
    plane, within = np.divmod(np.arange(len(z)), len(z) // planes)
    if not header.flags & (_RANDOM_Z | _ORDERED_Z):
        z = z[0] + (header.z_step or next_z[0] - z[0] or 1) * within
    z_code, w_code = header.codes[2], header.w_code
    axes = {"time" if z_code in _TIME_UNITS else "z": (z, z_code)}
    if planes > 1:
        w = w[0] + header.w_step * plane if header.w_step else w[within == 0][plane]
        w = w if len(np.unique(w)) == planes else plane.astype(float)
        if z_code in _TIME_UNITS or w_code in _TIME_UNITS:
            axes["w" if "time" in axes else "time"] = (w, w_code)
        else:
            axes = {"x": (z, z_code), "y": (w, w_code)}
    places = {name: values for name, (values, _) in axes.items() if len(z) > 1 and np.isfinite(values).all()}
    units = _TIME_UNITS | _LENGTH_UNITS
    return places, {name: units[code] for name, (_, code) in axes.items() if code in units}


def _folding_limit(header: _Header) -> float:
    """GRAMS labels an interferogram with the range of its transform. Else the log may name the laser."""
    if header.codes[0] == 1 and abs(header.first) < 1e-6 < header.last and header.last != header.points - 1:
        return header.last
    laser = re.search(r"(?im)^(?:laser wavenumber|lwn) *= *(\d+\.?\d*)", header.log)
    sampling = re.search(r"(?im)^(?:sampling|udr) *= *(?:udr-)?([1-9])\b", header.log)
    if not (laser and sampling):
        raise Unreadable(Diagnostic("no_path_step"))
    return float(laser[1]) / int(sampling[1])


def _new_header(source: Source) -> _Header:
    flags, exponent, points, first, last, count, *codes = source.unpack("B2xbIddI3B", 0)
    attrs: dict[str, Any] = resolution_attrs(source.text(36, 9))
    log_at, z_step, *planes = source.unpack("I60xfIfB", 248)
    log = ""
    if 512 <= log_at <= source.size - 64:
        text_at = log_at + source.unpack("I", log_at + 8)[0]
        log = source.text(text_at, min(source.size - text_at, 65536)) if text_at < source.size else ""
        if found := re.search(r"^APOD\w* *= *(.+)", log, re.MULTILINE | re.IGNORECASE):
            attrs |= apodization_attrs(found[1])
    count = count if flags & _MULTI else 1
    labels = _axis_labels(source, flags, 218)
    return _Header(
        flags,
        exponent,
        points,
        first,
        last,
        count,
        tuple(codes),
        labels,
        attrs,
        512,
        z_step,
        False,
        log,
        *planes,
    )


def _old_header(source: Source) -> _Header:
    flags, exponent, points, first, last, x_code, y_code, year = source.unpack("BxhfffBBH", 0)
    if not (points >= 2 and float(points).is_integer()):
        raise Damaged("it is not an SPC file, or its header is damaged")
    # The old format has no count, and its header ends with the first subheader.
    count, rest = divmod(source.size - 224, _SUBHEADER + int(points) * (2 if flags & _SHORT else 4))
    if flags & _MULTI and source.take(source.size - rest, rest).strip(b"\0\x1a"):
        raise Damaged("it is cut short within a spectrum")
    count = count if flags & _MULTI else 1
    codes, labels = (x_code, y_code, year >> 12), _axis_labels(source, flags, 194)
    attrs = resolution_attrs(source.text(24, 8))
    return _Header(flags, exponent, int(points), first, last, count, codes, labels, attrs, 224, is_old=True)


def _axis_labels(source: Source, flags: int, at: int) -> list[str]:
    text = source.take(at, 30).decode("cp1252", "replace") if flags & _OWN_LABELS else ""
    return [*text.split("\0"), ""]


def _subfiles(source: Source, header: _Header) -> tuple[list[Floats], list[Floats], Floats]:
    flags, at, points = header.flags, header.start, header.points
    own_axes = bool(flags & _OWN_AXES)
    if not 1 <= header.count <= source.size / (_SUBHEADER + (0 if own_axes else 2 * points)):
        raise Damaged("it is cut short or damaged: it is too small for the spectra that it lists")
    check_values(header.count * (0 if own_axes else points))
    axes, rows, levels, total = [], [], [], 0
    if flags & _STORED_AXIS and not own_axes:
        axes, at = [source.array("<f4", at, points)], at + 4 * points
    elif not own_axes:
        axes = [np.linspace(header.first, header.last, points)]
    for index in range(header.count):
        if own_axes and header.points:  # then that field points to a directory of the subfiles
            (at,) = source.unpack("I", header.points + 12 * index)
        exponent, z, next_z, own_points, w = source.unpack("xb2xff4xI4xf", at)
        at += _SUBHEADER
        if own_axes:
            points = own_points
            axes.append(source.array("<f4", at, points))
            at += 4 * points
        if not flags & _MULTI or header.exponent == _FLOAT_EXPONENT:
            exponent = header.exponent
        total += points
        check_values(total, source.size)
        y, size = _intensities(source, at, points, exponent, header)
        at += size
        rows.append(y)
        levels.append((z, next_z, w))
    return axes, rows, np.array(levels)


def _intensities(source: Source, at: int, points: int, exponent: int, header: _Header) -> tuple[Floats, int]:
    if exponent == _FLOAT_EXPONENT:
        return source.array("<f4", at, points), 4 * points
    if header.flags & _SHORT:
        return np.ldexp(source.array("<i2", at, points), exponent - 16), 2 * points
    whole: Floats
    if header.is_old:  # the high word comes first
        whole = source.array("<i2", at, 2 * points)[::2] * 65536 + source.array("<u2", at, 2 * points)[1::2]
    else:
        whole = source.array("<i4", at, points)
    return np.ldexp(whole, exponent - 32), 4 * points
