"""PerkinElmer .sp files: nested blocks, each a key, a length and a typed value."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from ..assemble import Spectra
from ..limits import Damaged, Unreadable
from ..source import ReadOptions, Source
from ..vocabulary import apodization_attrs, quantity_in, resolution_attrs, unit_in

MAGIC = b"PEPE"

_DATA_SET, _IMAGE_HEADER = 120, 5100
_RANGE, _POINTS, _X_LABEL, _Y_LABEL, _VALUES, _ALIAS = 35698, 35701, 35703, 35704, 35708, 35713


_HISTORY, _RESOLUTION, _APODIZATION = 35711, 35844, 35845
_WAY_TO_SETTINGS = (35705, 124, 122, 121, 35703)
_DEEPEST_HISTORY = 1000


def read_sp(source: Source, options: ReadOptions) -> list[Spectra]:
    outer = _blocks(source, 44, source.size)
    if _DATA_SET not in outer or "2D" not in source.text(4, 40):
        raise Unreadable(
            "it is a PerkinElmer file but neither a spectrum (.sp) nor an image (.fsm). Export its spectra"
        )
    start, size = outer[_DATA_SET]
    blocks = _blocks(source, start, start + size)
    if not {_RANGE, _POINTS, _VALUES} <= blocks.keys():
        raise Damaged("it is damaged: its spectrum or its axis is missing")

    def text(key: int) -> str:
        return source.text(blocks[key][0] + 4, *source.unpack("2xH", blocks[key][0])) if key in blocks else ""

    (points,) = source.unpack("2xi", blocks[_POINTS][0])
    (length,) = source.unpack("2xi", blocks[_VALUES][0])
    if length not in (4 * points, 8 * points):
        raise Damaged("it is damaged: its spectrum does not match its axis")
    y = source.array("<f8" if length == 8 * points else "<f4", blocks[_VALUES][0] + 6, points)
    first, last = source.unpack("2xdd", blocks[_RANGE][0])
    x = np.linspace(first, last, points)
    blocks |= _settings(source, blocks)
    attrs: dict[str, Any] = {**apodization_attrs(text(_APODIZATION))}
    if _RESOLUTION in blocks and blocks[_RESOLUTION][1] >= 10:
        attrs |= resolution_attrs(str(source.unpack("2xd", blocks[_RESOLUTION][0])[0]))
    return [Spectra(x, y, unit_in(text(_X_LABEL)), quantity_in(text(_Y_LABEL)), [text(_ALIAS)], attrs=attrs)]


def is_image(source: Source) -> bool:
    return source.head.startswith(MAGIC) and b"4D" in source.head[:44]


def check_image_size(source: Source) -> None:
    """An image (.fsm) begins with its name, ten numbers, and its width, height and count of points."""
    key, _, name_length = source.unpack("HIH", 44)
    sizes = source.unpack("3I", 52 + name_length + 80)
    if key != _IMAGE_HEADER or not 0 < 4 * math.prod(sizes) <= source.size:
        raise Damaged("it is cut short or damaged: it is too small for the image that it describes")


def _settings(source: Source, blocks: dict[int, tuple[int, int]]) -> dict[int, tuple[int, int]]:
    """The instrument's settings lie in the oldest record of the history, which each later one wraps."""
    if _HISTORY not in blocks:
        return {}
    key = _HISTORY
    with suppress(Unreadable):
        for _ in range(_DEEPEST_HISTORY):
            start, size = blocks[key]
            blocks = _blocks(source, start, start + size)
            if not (inner := [key for key in _WAY_TO_SETTINGS if key in blocks]):
                return {key: blocks[key] for key in (_RESOLUTION, _APODIZATION) if key in blocks}
            key = inner[0]
    return {}


def _blocks(source: Source, at: int, end: int) -> dict[int, tuple[int, int]]:
    blocks: dict[int, tuple[int, int]] = {}
    while at + 6 <= end:
        key, size = source.unpack("HI", at)
        if not key:
            break
        if at + 6 + size > end:
            raise Damaged("it is cut short or damaged: its blocks run past its end")
        blocks.setdefault(key, (at + 6, size))
        at += 6 + size
    return blocks
