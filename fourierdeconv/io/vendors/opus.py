"""Bruker OPUS files, through the block parsers of brukeropus."""

import struct
import sys
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ..assemble import Spectra
from ..limits import Damaged, Unreadable, check_values
from ..scans import centre_burst, interferogram
from ..source import ReadOptions, Source

MAGIC = b"\n\n\xfe\xfe"

_MOST_BLOCKS = 2000
_SINGLE_BEAM, _INTERFEROGRAM = 1, 2
# The kinds of block that hold spectra, the most processed first.
_QUANTITIES = {
    16: "absorbance",
    4: "absorbance",
    6: "Kubelka-Munk",
    15: "log(1/R)",
    5: "transmittance",
    12: "reflectance",
    10: "intensity",
    11: "emission",
    17: "photoacoustic",
    19: "absorbance",
    18: "transmittance",
    14: "power",
    _SINGLE_BEAM: "single beam",
}
_APODIZATIONS = {
    "BX": "boxcar",
    "TR": "triangle",
    "HG": "happ-genzel",
    "B3": "blackman-harris",
    "B4": "blackman-harris-4",
    "NBW": "norton-beer-weak",
    "NBM": "norton-beer-medium",
    "NBS": "norton-beer-strong",
}
_UNITS = {"WN": "cm-1", "MI": "um", "NM": "nm", "LGW": "cm-1", "PNT": "points", "MIN": "minutes"}
# OPUS scans this far, in cm, for a resolution of 1 cm-1.
PATH_PER_RESOLUTION = 0.9


@dataclass
class _Block:
    kind: int
    is_background: bool
    derivative: int
    values: Floats
    status: dict[str, Any]
    settings: dict[str, Any]

    @property
    def name(self) -> str:
        if self.kind in (_SINGLE_BEAM, _INTERFEROGRAM):
            return "background" if self.is_background else "sample"
        return "atr" if self.kind == 16 else _QUANTITIES[self.kind].lower()


def read_opus(source: Source, options: ReadOptions) -> list[Spectra] | xr.DataArray:
    blocks = _blocks(source)
    ranks = list(_QUANTITIES)
    spectra = [block for block in blocks if block.kind in ranks]
    spectra.sort(key=lambda block: (block.derivative, block.is_background, ranks.index(block.kind)))
    if not spectra:
        return _interferogram(blocks, all(block.is_background for block in blocks))
    chosen = next((b for b in spectra if options.block is None or b.name == str(options.block).lower()), None)
    if chosen is None:
        names = ", ".join(dict.fromkeys(block.name for block in spectra))
        raise Unreadable(Diagnostic("no_such_block", wanted=options.block, names=names))
    status, attrs = chosen.status, _instrument(chosen.settings)
    x = np.linspace(status["fxv"], status["lxv"], status["npt"])
    code = status.get("dxu", "WN")
    quantity = f"derivative of {_QUANTITIES[chosen.kind]}" if chosen.derivative else _QUANTITIES[chosen.kind]
    if code != "WN":  # the line shape holds on a wavenumber axis only
        attrs = {}
    title = [str(chosen.settings.get("snm", "")).strip()] if chosen.values.ndim == 1 else None
    x = np.exp(x) if code == "LGW" else x
    return [Spectra(x, chosen.values, _UNITS.get(code, code), quantity, title, attrs=attrs)]


def read_opus_interferogram(source: Source, background: bool) -> xr.DataArray:
    return _interferogram(_blocks(source), background)


def _interferogram(blocks: list[_Block], background: bool) -> xr.DataArray:
    wanted = [block for block in blocks if block.is_background == background]
    block = next((block for block in wanted if block.kind == _INTERFEROGRAM), None)
    if block is None:
        raise Unreadable(Diagnostic("no_interferogram", background=background))
    settings, values = block.settings, block.values
    if settings.get("lfl", 0):
        raise Unreadable("its interferogram is undersampled (the low folding limit is not zero)")
    scans = [values]
    if settings.get("aqm") in ("DD", "SD") and settings.get("prl", 0) >= 0 and settings.get("gbw", 1):
        half = values.shape[-1] // 2
        forward, backward = values[..., :half], values[..., half : 2 * half]
        miss = abs(centre_burst(backward) - centre_burst(forward))
        is_turned = miss < half / 20 and abs(2 * centre_burst(forward) - half) > half / 4
        scans = [forward, backward if is_turned else backward[..., ::-1]]
    attrs = _instrument(settings)
    if settings.get("phr"):
        attrs["phase_resolution"] = float(settings["phr"])
    if str(settings.get("zff", "")).isdigit():
        attrs["zero_filling"] = int(settings["zff"])
    if "hfq" in settings and "lfq" in settings:
        attrs["spectral_range"] = sorted([float(settings["hfq"]), float(settings["lfq"])])
    on_axis = [b.status for b in blocks if b.kind == _SINGLE_BEAM and b.status.get("dxu") == "WN"]
    if on_axis:
        attrs["spectral_step"] = abs(on_axis[0]["fxv"] - on_axis[0]["lxv"]) / (on_axis[0]["npt"] - 1)
    return interferogram(scans, settings.get("hfl", 0), attrs).rename(settings.get("snm") or None)


def _instrument(settings: dict[str, Any]) -> dict[str, Any]:
    attrs: dict[str, Any] = {}
    resolution, code = settings.get("res"), settings.get("apf")
    if isinstance(resolution, int | float) and 1e-6 < resolution < 1e6:
        attrs = {"resolution": float(resolution), "max_opd": PATH_PER_RESOLUTION / resolution}
    if code:
        attrs |= (
            {"apodization": _APODIZATIONS[code]} if code in _APODIZATIONS else {"vendor_apodization": code}
        )
    return attrs


def _blocks(source: Source) -> list[_Block]:
    """The data blocks, the latest first: OPUS appends a block when it processes one."""
    if "brukeropus" not in sys.modules:  # compiling its docstrings warns
        warnings.filterwarnings("ignore", ".*invalid escape sequence", module=".*brukeropus")
    from brukeropus.file.block import FileBlock, pair_data_and_status_blocks
    from brukeropus.file.parse import parse_directory, parse_header

    _, start, capacity, _ = parse_header(source.take(0, 24))
    entries = parse_directory(source.take(start, 12 * min(capacity, _MOST_BLOCKS)))
    if any(size < 0 or at + size > source.size for _, size, at in entries):
        raise Damaged("it is cut short or damaged: its blocks run past its end")
    check_values(sum(size for _, size, _ in entries) / 4, source.size)
    parsed = []
    settings: dict[bool, dict[str, Any]] = {False: {}, True: {}}
    for kind, size, at in entries:
        block = FileBlock(source.take(at, size), kind, size, 0)
        block.start = at
        if block.is_param():
            _check_parameters(block.bytes)
        elif block.is_data_series():
            count, _, row_bytes, info_bytes = struct.unpack_from("<4i", block.bytes, 4)
            if row_bytes <= 0 or info_bytes < 0 or count * (row_bytes + 200) > max(20 * size, 1e7):
                raise Damaged("its series is damaged")
        elif not block.is_data():
            continue
        block.parse()
        if block.parse_error is None:
            parsed.append(block)
            if block.is_param() and not block.is_data_status():
                settings[block.is_rf_param()] |= block.data
        elif block.is_data_series() or block.is_data_status():
            raise Damaged(f"its block {block.get_label()!r} is damaged")
    blocks = []
    for data, status in pair_data_and_status_blocks(parsed):
        is_background = data.type[1] == 2
        own = settings[False] | settings[True] if is_background else settings[False]
        values = _values(data, status.data)
        blocks.append(_Block(data.type[3] % 32, is_background, data.type[4], values, status.data, own))
    if not blocks:
        raise Unreadable("it is an OPUS file without a spectrum")
    return blocks


def _values(block: Any, status: dict[str, Any]) -> Floats:
    stored, count = block.data["y"] if block.is_data_series() else block.data, status["npt"]
    if not 1 <= count <= stored.shape[-1]:
        raise Damaged("it is damaged: a block is shorter than its header says")
    stored = stored[..., -count:] if block.is_compact_data() else stored[..., :count]
    return (stored.view("<i4") if status.get("dpf") == 2 else stored).astype(float) * status.get("csf", 1)


def _check_parameters(content: bytes) -> None:
    """The library would loop for ever on a negative length."""
    at = 0
    while at + 8 <= len(content) and content[at : at + 3] != b"END":
        (words,) = struct.unpack_from("<h", content, at + 6)
        if words < 0:
            raise Damaged("its parameters are damaged")
        at += 8 + 2 * words
