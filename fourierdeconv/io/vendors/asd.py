"""The files of ASD's field spectrometers, versions 1 to 8."""

import re

import numpy as np

from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ..assemble import Spectra
from ..datasets import choose_dataset
from ..limits import Damaged
from ..source import ReadOptions, Source

_HEADER = 484
_TYPES = {0: "<f4", 1: "<i2", 2: "<f8"}
_RAW, _RADIANCE, _IRRADIANCE = 0, 2, 4
_QUANTITIES = {_RAW: "intensity", 1: "reflectance", _RADIANCE: "radiance", _IRRADIANCE: "irradiance"}
_QUANTITIES |= {6: "transmittance", 8: "absorbance"}


def recognizes(source: Source) -> bool:
    return bool(re.match(rb"ASD|as[2-8]", source.head)) and b"\0" in source.head[160:178]


def read_asd(source: Source, options: ReadOptions) -> list[Spectra]:
    """Version 1 holds the finished values. Later ones hold counts, and those of the white reference."""
    kind, _, first, step, stored, count = source.unpack("BiffB4xH", 186)
    if stored not in _TYPES or not (first > 0 and step > 0):
        raise Damaged("it is an ASD file that is damaged")
    x, sample = first + step * np.arange(count), source.array(_TYPES[stored], _HEADER, count)
    if source.head.startswith(b"ASD"):
        return [Spectra(x, sample, "nm", _QUANTITIES.get(kind))]
    end = _HEADER + count * np.dtype(_TYPES[stored]).itemsize
    has_reference, description = source.unpack("H16xH", end)
    stages = {"sample": sample}
    if has_reference:
        reference = source.array(_TYPES[stored], end + 20 + description, count)
        ratio = sample / np.where(reference > 0, reference, np.nan)
        quantity = _QUANTITIES[kind] if kind in (6, 8) else "reflectance"
        result = -np.log10(np.where(ratio > 0, ratio, np.nan)) if quantity == "absorbance" else ratio
        stages = {quantity: result, "sample": sample, "reference": reference}
    elif kind != _RAW:
        warn(Diagnostic("counts_instead_of_result"))
    # A file that calls itself raw or a radiance may have been meant as that, so the choice is reported.
    names = list(stages)
    name = names[
        choose_dataset(names, options.dataset, len(names) if kind in (_RAW, _RADIANCE, _IRRADIANCE) else 1)
    ]
    return [Spectra(x, stages[name], "nm", "intensity" if name in ("sample", "reference") else name)]
