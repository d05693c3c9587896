"""ENVI's cubes and spectral libraries: a header of text, and beside it a file of bare numbers."""

import re
from pathlib import PurePath

import numpy as np

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ..assemble import Spectra
from ..foreign import unsupported
from ..limits import Damaged, Unreadable, check_values
from ..source import ReadOptions, Source, opened
from ..vocabulary import quantity_among, quantity_in, unit_in
from ..written_units import written_unit

_DATA_ENDINGS = ("", ".img", ".dat", ".raw", ".bil", ".bip", ".bsq", ".sli", ".bin", ".cube", ".hyspex")
_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_ORDERS = {"bsq": "bls", "bil": "lbs", "bip": "lsb"}  # of lines, samples and bands, the slowest first
_LONGEST_HEADER = 10_000_000
_NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"

Header = dict[str, str]


def header_names(name: str) -> list[str]:
    """What the header of a file with this name could be called."""
    ending = PurePath(name).suffix
    stems = [name, name.removesuffix(ending)] if ending.lower() in _DATA_ENDINGS else [name]
    return [stem + header for stem in stems for header in (".hdr", ".HDR")]


def recognizes(source: Source) -> bool:
    return _is_header(source) or _header_beside(source) is not None


def _is_header(source: Source) -> bool:
    return bool(re.match(rb"(\xef\xbb\xbf)?\s*ENVI\s*[\r\n]", source.head))


def _header_beside(source: Source) -> Header | None:
    if (file := source.beside(header_names(source.name))) is None:
        return None
    with opened(file) as header:
        return _parsed(header) if _is_header(header) else None


def _parsed(source: Source) -> Header:
    text = source.take(0, min(source.size, _LONGEST_HEADER)).decode("utf-8", "replace").replace("\r", "\n")
    fields = re.findall(r"(?m)^([^=\n;]{1,80})=[ \t]*(?:\{([^{}]*)\}|(.*))", text)
    return {" ".join(key.lower().split()): (listed or plain).strip() for key, listed, plain in fields}


def read_envi(source: Source, options: ReadOptions) -> list[Spectra]:
    """From either of the two files."""
    if not _is_header(source):
        return [_spectra(_header_beside(source) or {}, source, options)]
    stem = PurePath(source.name).stem
    file = source.beside([stem + case(ending) for ending in _DATA_ENDINGS for case in (str, str.upper)])
    if file is None:
        raise Unreadable(Diagnostic("data_file_missing", stem=stem))
    with opened(file) as data:
        return [_spectra(_parsed(source), data, options)]


def _whole(header: Header, key: str, default: str = "") -> int:
    if not re.fullmatch(r"[0-9]{1,12}", value := header.get(key, default)):
        raise Damaged(f"its ENVI header has no number for {key!r}")
    return int(value)


def _numbers(header: Header, key: str) -> Floats:
    """The first number of each entry of a list."""
    found = (re.search(_NUMBER, entry) for entry in header.get(key, "").split(","))
    return np.array([float(each[0]) for each in found if each])


def _spectra(header: Header, data: Source, options: ReadOptions) -> Spectra:
    cube = _cube(header, data)
    is_library = "library" in header.get("file type", "").lower()
    if is_library:  # a line for each spectrum, and a sample for each point
        cube = cube.transpose(0, 2, 1)
    lines, samples, bands = cube.shape
    y = np.ascontiguousarray(cube, dtype=float).reshape(-1, bands)
    for mark in _numbers(header, "data ignore value")[:1]:
        y[np.isclose(y, mark, rtol=1e-6, atol=0)] = np.nan
    for key, apply in (("data gain values", np.multiply), ("data offset values", np.add)):
        if len(values := _numbers(header, key)) == bands:
            apply(y, values, out=y)
    if len(is_good := _numbers(header, "bbl")) == bands and not is_good.all():
        warn(Diagnostic("bad_bands", count=np.sum(is_good == 0)))
        y[:, is_good == 0] = np.nan
    part = _with_axis(header, y, options)
    for factor in _numbers(header, "reflectance scale factor")[:1]:
        part.y, part.quantity = np.divide(y, factor or 1, out=y), "reflectance"
    if is_library:
        names = [name.strip() for name in header.get("spectra names", "").split(",")]
        part.labels = names if len(names) == len(y) else None
    else:
        _place(part, header, lines, samples)
    return part


def _cube(header: Header, data: Source) -> np.ndarray:
    """Over lines, samples and bands, as stored."""
    sizes = {key[0]: _whole(header, key) for key in ("lines", "samples", "bands")}
    kind, order = _whole(header, "data type"), _ORDERS.get(header.get("interleave", "bsq").lower())
    if kind not in _TYPES or order is None:
        raise unsupported("an ENVI file of complex numbers, or of an unknown type or interleave")
    count, offset = sizes["l"] * sizes["s"] * sizes["b"], _whole(header, "header offset", "0")
    length = count * np.dtype(_TYPES[kind]).itemsize
    if not count or not 0 <= data.size - offset - length < length / sizes["l"]:
        raise Damaged(f"its ENVI header describes {offset + length:,} bytes, and the data have {data.size:,}")
    check_values(count)
    content = data.take(offset, length)
    little, big = (
        np.frombuffer(content, mark + _TYPES[kind])
        .reshape([sizes[axis] for axis in order])
        .transpose([order.index(axis) for axis in "lsb"])
        for mark in "<>"
    )
    if "byte order" in header:
        return big if _whole(header, "byte order") else little
    return min(little, big, key=_roughness)


def _roughness(cube: np.ndarray) -> float:
    """In the wrong order of bytes, neighbouring values differ by whole powers of ten."""
    few = cube[:: -(-cube.shape[0] // 30), :: -(-cube.shape[1] // 30)].astype(float)
    sizes = np.log(np.abs(few[(few != 0) & np.isfinite(few)]))
    return float(np.abs(np.diff(sizes)).mean()) if len(sizes) > 1 else np.inf


def _with_axis(header: Header, y: Floats, options: ReadOptions) -> Spectra:
    """The positions are listed as wavelengths, or else are the names of the bands."""
    x = _numbers(header, "wavelength" if "wavelength" in header else "band names")
    is_numbered = "wavelength" not in header and len(x) > 1 and (np.diff(x) == 1).all() and x[0] < 2
    if "wavelength" in header and len(x) != y.shape[1]:
        raise Damaged(f"its ENVI header lists {len(x)} wavelengths for {y.shape[1]} bands")
    if len(x) != y.shape[1] or is_numbered or not (x > 0).any():
        if not options.unit:
            raise Unreadable(Diagnostic("uncalibrated_axis"))
        x = np.arange(y.shape[1]) + 1.0
    axis_title, _, value_title = header.get("z plot titles", "").partition(",")
    part = Spectra(x, y, quantity=quantity_in(value_title) or quantity_among(value_title))
    stated = re.sub("(?i)unknown", "", header.get("wavelength units", ""))
    for text, is_all_unit in ((stated, True), (axis_title, False)):
        written = written_unit(text, x, is_all_unit)
        implied = "cm-1" if unit_in(text) == "cm-1" else None
        part.unit, part.unread = part.unit or written.unit or implied, part.unread or written.unread
    if part.unit:
        part.unread = ""
    return part


def _place(part: Spectra, header: Header, lines: int, samples: int) -> None:
    sizes = _numbers(header, "pixel size")[:2]
    has_sizes = len(sizes) == 2 and bool((np.isfinite(sizes) & (sizes > 0)).all())
    across, down = sizes if has_sizes else (1.0, 1.0)
    row, column = np.indices((lines, samples)).reshape(2, -1)
    part.coords = {"y": row * down, "x": column * across}
    if has_sizes and (unit := re.search(r"units\s*=\s*(\w+)", header["pixel size"])):
        part.coord_units = dict.fromkeys("yx", unit[1].lower())
