"""Renishaw WiRE files (.wdf): single spectra, series and maps, through renishaw-wdf."""

from typing import Any

import numpy as np

from ..assemble import Spectra
from ..limits import Damaged, Unreadable, check_values
from ..source import ReadOptions, Source

MAGIC = b"WDF1"

_UNITS = {
    "Arbitrary": None,
    "RamanShift": "cm-1",
    "Wavenumber": "cm-1",
    "Nanometre": "nm",
    "ElectronVolt": "eV",
    "Micron": "um",
}
_COORDINATES = {
    "Spatial_X": "x",
    "Spatial_Y": "y",
    "Spatial_Z": "z",
    "Time": "time",
    "Temperature": "temperature",
    "Pressure": "pressure",
}
_COORDINATE_UNITS = {"Micron": "µm", "Millimetres": "mm", "FileTime": "s", "Seconds": "s", "Celcius": "°C"}


def read_wdf(source: Source, options: ReadOptions) -> list[Spectra]:
    from wdf import Wdf

    sections = _sections(source)
    if not {b"DATA", b"XLST"} <= sections.keys():
        raise Damaged("it is cut short or damaged: its spectra or their axis are missing")
    file = Wdf()
    source.handle.seek(0)
    file.open_fd(source.handle)
    header: Any = file.hdr
    count = min(header.ncollected, header.nspectra)  # a map may have been stopped early
    start, size = sections[b"DATA"]
    if header.xlistcount != header.npoints or 4 * max(count, 1) * header.npoints > size:
        raise Unreadable("its spectra do not match its axis: it is damaged, or a detector image")
    check_values(count * header.npoints)
    axis = file.xlist()
    y = source.array("<f4", start, count * header.npoints).reshape(count, header.npoints)
    part = Spectra(np.array(axis), y, _UNITS.get(axis.units.name, axis.units.name), "intensity")
    if header.laser_wavenumber > 0:
        part.attrs["laser_wavelength"] = round(1e7 / header.laser_wavenumber, 3)
    if count > 1 and b"ORGN" in sections:
        at, size = sections[b"ORGN"]
        check_values(source.unpack("I", at)[0] * (3 + header.nspectra), size // 8)
        _add_coordinates(part, file.origins.values())
    return [part]


def _add_coordinates(part: Spectra, origins: Any) -> None:
    for origin in origins:
        if name := _COORDINATES.get(origin.datatype.name):
            values = origin[: len(part.y)]
            if origin.dataunit.name == "FileTime":
                values = [(moment - values[0]).total_seconds() for moment in values]
            part.coords[name] = np.array(values, dtype=float)
            part.coord_units[name] = _COORDINATE_UNITS.get(origin.dataunit.name, origin.dataunit.name)


def _sections(source: Source) -> dict[bytes, tuple[int, int]]:
    """Where each section's content lies. The library would loop for ever on a section of no length."""
    sections: dict[bytes, tuple[int, int]] = {}
    at = 0
    while at + 16 <= source.size:
        name, _, size = source.unpack("4sIQ", at)
        if size < 16 or at + size > source.size:
            if {b"DATA", b"XLST", b"ORGN"} <= sections.keys():
                break  # what follows is images and settings
            raise Damaged("it is cut short or damaged: its sections run past its end")
        sections.setdefault(name, (at + 16, size - 16))
        at += size
    return sections
