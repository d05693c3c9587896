"""Princeton Instruments' .spe: WinSpec's version 2, and LightField's version 3 with its footer of XML."""

from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.polynomial.polynomial import polyval

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ..assemble import Spectra
from ..foreign import unsupported
from ..limits import MAX_XML_BYTES, Damaged, check_values
from ..source import ReadOptions, Source
from .detectors import from_frames, pixel_centres, with_laser

_HEADER = 4100
_MARKS = {2996: b"\x67\x45\x23\x01", 4098: b"\x55\x55"}
_TYPES = {0: "<f4", 1: "<i4", 2: "<i2", 3: "<u2", 5: "<f8", 6: "u1", 8: "<u4"}
# WinSpec's codes for the unit of a calibration.
_OWN_UNIT, _NANOMETRES, _WAVENUMBERS, _RAMAN_SHIFT, _ELECTRONVOLTS = 3, 4, 5, 6, 7
_UNITS = {
    _OWN_UNIT: None,
    _NANOMETRES: "nm",
    _WAVENUMBERS: "cm-1",
    _RAMAN_SHIFT: "cm-1",
    _ELECTRONVOLTS: "eV",
}
_DAMAGED = "it is a Princeton .spe file that is cut short or damaged"


class _Region(NamedTuple):
    """A part of the detector. ``offset`` is where it lies within a frame, in bytes."""

    offset: int
    height: int
    width: int


def recognizes(source: Source) -> bool:
    """Other programs that write the format leave the marks out. Their files are told by their length."""
    if source.size <= _HEADER:
        return source.head[2996:3000] == _MARKS[2996]
    if all(source.head[at : at + len(mark)] == mark for at, mark in _MARKS.items()):
        return True
    dtype, count, height, width = _shape(source)
    return bool(dtype) and source.size == _HEADER + count * height * width * np.dtype(dtype).itemsize


def _shape(source: Source) -> tuple[str, int, int, int]:
    (width,), (kind,), (height,), (count,) = map(source.unpack, "HhHi", (42, 108, 656, 1446))
    return _TYPES.get(kind, ""), count, height, width


def read_spe(source: Source, options: ReadOptions) -> list[Spectra]:
    dtype, count, height, width = _shape(source)
    if not dtype or source.size <= _HEADER:
        raise Damaged(_DAMAGED)
    if source.unpack("f", 1992)[0] >= 3:
        return _version_3(source, dtype, options)
    stride = height * width * np.dtype(dtype).itemsize
    frames = _frames(source, dtype, count, stride, _Region(0, height, width))
    (shown,), (is_valid, _, unit, order) = source.unpack("b", 3016), source.unpack("4b", 3098)
    x = None
    if is_valid and unit in _UNITS and 0 < order < 6:
        x = polyval(_pixels(source, width), source.unpack(f"{order + 1}d", 3263))
    part = from_frames(frames, x, options)
    if unit == _NANOMETRES:
        return [with_laser(part, source.unpack("d", 3311)[0], shown == _RAMAN_SHIFT, options)]
    part.unit, part.unread = _UNITS.get(unit), source.text(3018, 40) * (unit == _OWN_UNIT)
    return [part]


def _pixels(source: Source, width: int) -> Floats:
    """Spectra that were glued together have no region that fits, and a calibration of their own points."""
    first, last, binning = source.unpack("3H", 1512)
    fits = binning and (last - first + 1) // binning == width
    return pixel_centres(first, binning, width) if fits else pixel_centres(1, 1, width)


def _frames(source: Source, dtype: str, count: int, stride: int, region: _Region) -> Floats:
    length = region.height * region.width * np.dtype(dtype).itemsize
    if min(count, region.height, region.width) < 1 or not 0 <= region.offset <= stride - length:
        raise Damaged(_DAMAGED)
    if _HEADER + count * stride > source.size:
        raise Damaged(_DAMAGED)
    check_values(count * region.height * region.width)
    frames = np.frombuffer(source.take(_HEADER, count * stride), np.uint8).reshape(count, stride)
    own = np.ascontiguousarray(frames[:, region.offset : region.offset + length])
    return own.view(dtype).astype(float).reshape(count, region.height, region.width)


def _version_3(source: Source, dtype: str, options: ReadOptions) -> list[Spectra]:
    (start,) = source.unpack("Q", 678)
    if not 0 < source.size - start < MAX_XML_BYTES or b"<!DOCTYPE" in (
        xml := source.take(start, source.size - start)
    ):
        raise Damaged(_DAMAGED)
    try:
        footer = ElementTree.fromstring(xml.decode("utf-8-sig", "replace").rstrip("\0"))
        return _regions(source, dtype, footer, options)
    except (ElementTree.ParseError, KeyError, IndexError, ValueError):
        raise Damaged(_DAMAGED) from None


def _regions(source: Source, dtype: str, footer: ElementTree.Element, options: ReadOptions) -> list[Spectra]:
    frame = footer.findall("{*}DataFormat/{*}DataBlock")[0]
    calibrations = {each.get("id"): each for each in footer.iterfind("{*}Calibrations/*")}
    count, stride = int(frame.attrib["count"]), int(frame.attrib["stride"])
    parts, offset = [], 0
    for number, block in enumerate(frame):
        region = _Region(offset, int(block.attrib["height"]), int(block.attrib["width"]))
        ids = f"{frame.get('calibrations', '')},{block.get('calibrations', '')}".replace(" ", "").split(",")
        own = {calibrations[i].tag.rpartition("}")[2]: calibrations[i] for i in ids if i in calibrations}
        part = from_frames(_frames(source, dtype, count, stride, region), _wavelengths(own, region), options)
        if len(frame) > 1:
            part.coords["region"] = np.full(len(part.y), number)
        laser = own["WavelengthMapping"].get("laserLine", 0) if "WavelengthMapping" in own else 0
        parts.append(with_laser(part, float(laser), False, options))
        offset += max(int(block.attrib["stride"]), region.height * region.width)
    if not parts:
        raise Damaged(_DAMAGED)
    return parts


def _wavelengths(calibrations: dict[str, ElementTree.Element], region: _Region) -> Floats | None:
    """They are listed for the columns of the whole detector, or else for the region's own."""
    if (mapping := calibrations.get("WavelengthMapping")) is None:
        return None
    sensor = calibrations.get("SensorInformation", mapping)
    turns = set(mapping.get("orientation", "").replace(" ", "").split(","))
    turns ^= set(sensor.get("orientation", "").replace(" ", "").split(","))
    if any("Rotate" in turn for turn in turns):
        raise unsupported("a Princeton .spe file whose image was rotated after its calibration")
    if listed := mapping.findtext("{*}Wavelength"):
        x = np.array(listed.split(","), dtype=float)
    else:  # pairs of a wavelength and its error
        x = np.array(
            [pair.split(",")[0] for pair in mapping.findtext("{*}WavelengthError", "").split()], float
        )
    if any("Horizontal" in turn for turn in turns):
        warn(Diagnostic("calibration_unsure", reason="the image was mirrored after its calibration"))
        x = x[::-1]
    if len(x) == region.width:
        return x
    place = calibrations["SensorMapping"].attrib
    centres = pixel_centres(int(place["x"]), int(place["xBinning"]), region.width)
    return np.interp(centres, np.arange(len(x)), x, np.nan, np.nan)
