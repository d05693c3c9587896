"""Thermo OMNIC files: single spectra (.spa) and groups (.spg).

A directory lists blocks, each with a key for its kind and the number of the spectrum that it belongs to.
"""

import re
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ..assemble import Spectra
from ..limits import Damaged, Unreadable, check_values
from ..scans import interferogram
from ..source import ReadOptions, Source

MAGIC = b"Spectral Data File"
SERIES_MAGIC = b"Spectral Exte File"

_HEADER, _VALUES, _HISTORY, _SAMPLE_SCAN, _BACKGROUND_SCAN, _TITLE = 2, 3, 27, 102, 103, 107
_MAP_SPECTRUM, _SERIES = 148, 301
_POINTS = 2
_UNITS = {1: "cm-1", 3: "nm", 4: "um", 32: "cm-1"}
_QUANTITIES = {
    11: "reflectance (%)",
    12: "log(1/R)",
    15: "single beam",
    16: "transmittance (%)",
    17: "absorbance",
    20: "Kubelka-Munk",
    21: "reflectance",
    26: "photoacoustic",
    31: "intensity",
}
# "Resolution: 4.000 from 649.9207 to 3999.8086", in any language
_RESOLUTION = re.compile(r":\t\s*(\d+[.,]\d{3}) \S+ -?\d+[.,]\d+ \S+ \d+[.,]\d+")


class _Record:
    """The blocks of one spectrum."""

    def __init__(self, source: Source, blocks: dict[int, tuple[int, int]]) -> None:
        self.source, self.blocks = source, blocks
        at = blocks[_HEADER][0]
        self.count, self.x_code, self.y_code, self.first, self.last = source.unpack("IB3xB3xff", at + 4)
        self.transform_points, self.points_after_burst = source.unpack("II", at + 44)
        laser, spacing = source.unpack("ff", at + 80)
        self.folding_limit = laser / spacing if spacing else 0.0

    @property
    def title(self) -> str:
        return self.source.text(self.blocks[_TITLE][0] if _TITLE in self.blocks else 30, 256)

    def values(self, key: int) -> Floats:
        at, size = self.blocks[key]
        return self.source.array("<f4", at, size // 4)

    def instrument(self) -> dict[str, Any]:
        """The file does not say which apodization was used in any way that is known, so none is given."""
        found = _RESOLUTION.search(self.source.text(*self.blocks.get(_HISTORY, (0, 0))))
        resolution = float(found[1].replace(",", ".")) if found else 0
        path = self.points_after_burst / (2 * self.folding_limit) if self.folding_limit > 0 else 0
        attrs = {"resolution": resolution} if resolution else {}
        is_plausible = 0.9 < path * resolution < 1.2 if resolution else 0.01 < path < 100
        return attrs | {"max_opd": path} if is_plausible else attrs


def is_map(source: Source) -> bool:
    """A map may come in the container of a single spectrum."""
    if not source.head.startswith(MAGIC) or len(source.head) < 304:
        return False
    keys = range(304, min(304 + 16 * source.unpack("H", 294)[0], len(source.head) - 1), 16)
    return any(source.unpack("H", at)[0] == _MAP_SPECTRUM for at in keys)


def series_folding_limit(source: Source) -> float:
    """A series has a directory of wider entries, and begins with the header of a spectrum."""
    for entry in range(source.unpack("H", 294)[0]):
        key, at, size = source.unpack("HQI", 304 + 22 * entry)
        if key == _SERIES:
            return _Record(source, {_HEADER: (at, size)}).folding_limit
    raise Unreadable(Diagnostic("no_path_step"))


def read_omnic(source: Source, options: ReadOptions) -> list[Spectra] | xr.DataArray:
    records = _records(source)
    if all(record.x_code == _POINTS for record in records):
        return _interferogram(records, background=False)
    parts = []
    for record in records:
        y = record.values(_VALUES)
        if record.count > len(y):
            raise Damaged("it is damaged: a spectrum is shorter than its header says")
        unit = "points" if record.x_code == _POINTS else _UNITS.get(record.x_code)
        x = np.linspace(record.first, record.last, record.count)
        attrs = record.instrument() if unit == "cm-1" else {}
        parts.append(
            Spectra(x, y[: len(x)], unit, _QUANTITIES.get(record.y_code), [record.title], attrs=attrs)
        )
    return parts


def read_omnic_interferogram(source: Source, background: bool) -> xr.DataArray:
    return _interferogram(_records(source), background)


def _interferogram(records: list[_Record], background: bool) -> xr.DataArray:
    first = records[0]
    key = _BACKGROUND_SCAN if background else _VALUES if first.x_code == _POINTS else _SAMPLE_SCAN
    records = [record for record in records if key in record.blocks]
    if not records:
        raise Unreadable(Diagnostic("no_interferogram", background=background))
    first, scans = records[0], [record.values(key) for record in records]
    if len({(len(scan), r.folding_limit) for scan, r in zip(scans, records, strict=True)}) > 1:
        raise Unreadable("its interferograms were measured with different settings. Save them apart")
    attrs = {**first.instrument(), "apodization": "happ-genzel"}
    if first.transform_points >= first.points_after_burst > 0:
        attrs["zero_filling"] = first.transform_points // first.points_after_burst
        attrs["spectral_step"] = 2 * first.folding_limit / first.transform_points
    if first.x_code != _POINTS:
        attrs["spectral_range"] = sorted([first.first, first.last])
    if len(records) == 1:
        return interferogram(scans, first.folding_limit, attrs).rename(first.title or None)
    series = interferogram([np.stack(scans)], first.folding_limit, attrs)
    return series.assign_coords(spectrum=[record.title for record in records])


def _records(source: Source) -> list[_Record]:
    (count,) = source.unpack("H", 294)
    groups: dict[int, dict[int, tuple[int, int]]] = {}
    total = 0
    for entry in range(count):
        key, at, size, spectrum = source.unpack("HIIH", 304 + 16 * entry)
        if key in (_HEADER, _VALUES, _HISTORY, _SAMPLE_SCAN, _BACKGROUND_SCAN, _TITLE):
            if at + size > source.size:
                raise Damaged("it is cut short or damaged: its blocks run past its end")
            if groups.setdefault(spectrum, {}).setdefault(key, (at, size)) != (at, size) and key == _VALUES:
                raise Damaged("its list of spectra is damaged")
            total += size
    check_values(total / 4, source.size)
    spectra = [blocks for blocks in groups.values() if blocks.keys() & {_HEADER, _VALUES}]
    if not spectra or not all({_HEADER, _VALUES} <= blocks.keys() for blocks in spectra):
        raise Damaged("it is an OMNIC file, but its list of spectra is damaged or empty")
    return [_Record(source, blocks) for blocks in spectra]
