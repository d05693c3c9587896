"""The files of Avantes' AvaSoft 8. They hold counts, from which the program works out what it shows."""

import re
from pathlib import PurePath

import numpy as np

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ..assemble import Spectra
from ..datasets import choose_dataset
from ..limits import Damaged
from ..source import ReadOptions, Source

_FIRST_BLOCK, _SETTINGS, _AFTER_BLOCK = 6, 322, 10  # bytes
_CORRECTED = "sample less dark"
# The extension is surer than the mode within, whose numbering is published in several ways.
_BY_EXTENSION = {
    ".raw8": "sample",
    ".rwd8": _CORRECTED,
    ".abs8": "absorbance",
    ".trm8": "transmittance (%)",
    ".rfl8": "reflectance (%)",
    ".irr8": "irradiance",
}
_BY_MODE = {0: "sample", 3: "transmittance (%)"}
_NOT_CALIBRATED = 1e9  # pixels beyond an irradiance calibration have a larger reference
_TO_14_BITS = 0.25  # that calibration is stated for the older converter


def recognizes(source: Source) -> bool:
    return bool(re.match(rb"AVS8\d", source.head)) and b"\0" in source.head[:20]


def read_avantes(source: Source, options: ReadOptions) -> list[Spectra]:
    """One spectrum for each spectrometer that was connected."""
    parts, start = [], _FIRST_BLOCK
    (channels,) = source.unpack("B", 5)
    for _ in range(channels):
        parts.append(_channel(source, start, options))
        parts[-1].labels = [source.text(start + 8, 10)] if channels > 1 else None
        start += source.unpack("I", start)[0] + _AFTER_BLOCK
    if not parts:
        raise Damaged("it is a file of AvaSoft that is damaged")
    return parts


def _channel(source: Source, start: int, options: ReadOptions) -> Spectra:
    length, _, mode, converter = source.unpack("I3B", start)
    first, last, exposure = source.unpack("HHf", start + 83)
    if last <= first or length < _SETTINGS + 16 * (last - first + 1):
        raise Damaged("it is a file of AvaSoft that is damaged")
    x, sample, dark, reference = source.array("<f4", start + _SETTINGS, 4 * (last - first + 1)).reshape(4, -1)
    stages = {_CORRECTED: sample - dark, "sample": sample, "dark": dark, "reference": reference}
    shown = _BY_EXTENSION.get(PurePath(source.name).suffix.lower()) or _BY_MODE.get(mode)
    if shown is None and reference.max() > _NOT_CALIBRATED:
        shown = "irradiance"
    (calibration_exposure,) = source.unpack("f", start + 148)
    if shown == "irradiance" and converter == 0 and exposure > 0 and calibration_exposure > 0:
        stages[shown] = _ratio(_TO_14_BITS * (sample - dark), reference * exposure / calibration_exposure)
    elif shown in ("absorbance", "transmittance (%)", "reflectance (%)"):
        ratio = _ratio(sample - dark, reference - dark)
        stages[shown] = (
            -np.log10(np.where(ratio > 0, ratio, np.nan)) if shown == "absorbance" else 100 * ratio
        )
    if shown not in stages and options.dataset is None:
        warn(Diagnostic("counts_instead_of_result"))
    names = sorted(stages, key=lambda name: name != shown)
    name = names[choose_dataset(names, options.dataset, 1)]
    quantity = "intensity" if name in (_CORRECTED, "sample", "dark", "reference") else name
    return Spectra(
        x, stages[name], "nm", quantity, attrs={"units": "µW/cm²/nm"} if name == "irradiance" else {}
    )


def _ratio(above: Floats, below: Floats) -> Floats:
    return above / np.where(below > 0, below, np.nan)
