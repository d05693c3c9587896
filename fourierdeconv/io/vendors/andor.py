"""Andor's .sif. The library sif_parser reads the header, whose layout differs from version to version."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ..assemble import Spectra
from ..foreign import unsupported
from ..limits import Damaged, Unreadable, check_values
from ..source import ReadOptions, Source
from .detectors import from_frames, pixel_centres, with_laser

MAGIC = b"Andor Technology Multi-Channel File"

_LONGEST_HEADER, _LONGEST_WORD = 1 << 24, 10_000
_REGION = re.compile(rb"\n65538 (\d+) \d+ \d+ \d+ \d+ (\d+)")
_QUANTITIES = {"transmit": "transmittance (%)", "reflect": "reflectance (%)", "absorb": "absorbance"}


class _Header(io.BytesIO):
    """The library would wait for ever for a word that has no end."""

    letters = 0

    def read(self, size: int | None = -1) -> bytes:
        self.letters = self.letters + 1 if size == 1 else 0
        if (not (found := super().read(size)) and size) or self.letters > _LONGEST_WORD:
            raise EOFError
        return found


def read_sif(source: Source, options: ReadOptions) -> list[Spectra]:
    try:
        from sif_parser._sif_open import _open  # its public functions need a file on disk
    except ImportError:
        raise Unreadable(Diagnostic("library_missing", kind="Andor .sif", library="sif_parser")) from None

    header = source.take(0, min(source.size, _LONGEST_HEADER))
    try:
        _, (width, height), count, info = _open(_Header(header))
    except Exception:
        raise Damaged(
            "it is an Andor .sif file that is cut short, damaged or of an unknown version"
        ) from None
    if min(width, height, count) < 1 or count * height * width != info["TotalLength"]:
        raise unsupported("an Andor .sif file that is damaged, or whose regions differ in size")
    check_values(count * height * width)
    frames = source.array("<f4", info["offset"], count * height * width).reshape(count, height, width)
    axis, kind = (info[key].decode("cp1252", "replace").lower() for key in ("FrameAxis", "DataType"))
    pixels = _pixels(header[: info["offset"]], width)
    calibrations = _calibrations(info, count) if "pixel" not in axis else [None]
    if not np.array_equal(pixels, np.arange(width) + 1) and calibrations[0]:
        warn(Diagnostic("calibration_unsure", reason="the detector was cropped or binned along the axis"))
    parts = []
    for number, (own, terms) in enumerate(
        zip(np.split(frames, len(calibrations)), calibrations, strict=True)
    ):
        part = from_frames(own, polyval(pixels, terms) if terms else None, options)
        part.quantity = next((name for word, name in _QUANTITIES.items() if word in kind), "intensity")
        if len(calibrations) > 1:
            part.coords["frame"] = np.full(height, number)
        elif count > 1 and height == 1 and info["StackCycleTime"] > 0:
            part.coords["time"], part.coord_units = np.arange(count) * info["StackCycleTime"], {"time": "s"}
        parts.append(_in_its_unit(part, axis, info["RamanExWavelength"], options))
    return parts


def _pixels(header: bytes, width: int) -> Floats:
    regions = _REGION.findall(header)
    first, binning = map(int, regions[-1]) if regions else (1, 1)
    return pixel_centres(first, binning, width)


def _calibrations(info: dict[str, Any], count: int) -> list[Any]:
    """One polynomial for all frames, or one for each where the grating was stepped."""
    if "Calibration_data_for_frame_1" in info:
        return [info[f"Calibration_data_for_frame_{number + 1}"] for number in range(count)]
    return [info.get("Calibration_data")]


def _in_its_unit(part: Spectra, axis: str, laser: float, options: ReadOptions) -> Spectra:
    """Every file has a laser's wavelength, which means nothing unless the axis is a Raman shift."""
    if "wavelength" in axis or "pixel" in axis:
        return part
    if "raman" not in axis:
        return replace(part, unit=None, unread=axis[:40])
    # A polynomial in nm lies close to the laser. Any other gives the shift itself.
    if 0.7 * laser < part.x.min() and part.x.max() < 2 * laser:
        return with_laser(part, laser, True, options)
    return replace(part, unit="cm-1", attrs={"laser_wavelength": laser})
