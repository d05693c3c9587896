"""Horiba LabSpec 6: spectra (.l6s), maps and series (.l6m), and the XML form of either.

Both forms hold one tree, whose keys are numbers. It lists axes: the intensities, the spectral axis, and then
the positions or times, of which the first changes fastest.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ..assemble import Spectra
from ..decoding import decoded
from ..foreign import unsupported
from ..limits import MAX_XML_BYTES, Damaged, TooLarge, Unreadable, check_values
from ..source import ReadOptions, Source
from ..vocabulary import coordinate_name, quantity_in, unit_in

MAGIC = b"LabSpec6"

_TYPE, _UNIT, _VALUES, _TITLE = 0x6D707974, 0x7C696E75, 0x7D6CD4DB, 0x6C7469D9
_DATA, _AXES, _TEMPORARY = 0x7A74D9D6, 0x7B697861, 0x786D6574
_NOTES, _SETTINGS, _NAME, _NUMBER = 0x6C62D4D9, 0x08716361, 0x6D6D616E, 0x08736F70
_DOUBLE, _FLOATS, _TEXT, _WIDE_TEXT, _BRANCH, _APART = 5, 6, 7, 8, 9, 0x1000
_ITEM_BYTES = {_FLOATS: 4, _TEXT: 1, _WIDE_TEXT: 2}
_ROOT_AT, _RECORD_BYTES = 0x4C, 24
_DEEPEST, _MOST_RECORDS = 40, 1_000_000
_EXPORT = "Export it from LabSpec as text"


@dataclass
class _Node:
    key: int = 0
    value: Any = None
    children: list["_Node"] = field(default_factory=list)

    def __getitem__(self, key: int) -> "_Node":
        """The child with this key, or an empty node."""
        return next((child for child in self.children if child.key == key), _Node())

    @property
    def text(self) -> str:
        return self.value if isinstance(self.value, str) else ""


class _Walk:
    """A branch is a row of 24-byte records. What does not fit in them follows, depth first."""

    def __init__(self, source: Source) -> None:
        self.source, self.at, self.records = source, _ROOT_AT, 0
        self.shared: dict[tuple[int, bytes], _Node] = {}

    def fill(self, parent: _Node, count: int, depth: int = 0) -> None:
        """Add each child once it is whole, but a branch at once."""
        self.records += count
        if depth > _DEEPEST or self.records > _MOST_RECORDS:
            raise Damaged("it is damaged: its tree has no end")
        records = [self.source.unpack("I4xI4x8s", self.at + _RECORD_BYTES * i) for i in range(count)]
        self.at += _RECORD_BYTES * count
        for kind, key, content in records:
            node, length = _Node(key), int.from_bytes(content[4:], "little")
            if kind <= _BRANCH or key == _TEMPORARY:  # the content of a temporary branch is not saved
                node.value = _inline(kind, content)
            elif same := self.shared.get((kind, content)):  # what two records point to is saved once
                node.value, node.children = same.value, same.children
            elif kind == _APART | _BRANCH:
                parent.children.append(self.shared.setdefault((kind, content), node))
                self.fill(node, length, depth + 1)
                continue
            else:
                node.value = self._apart(kind ^ _APART, length)
                self.shared[kind, content] = node
            parent.children.append(node)

    def _apart(self, kind: int, length: int) -> Any:
        if kind not in _ITEM_BYTES:
            raise Damaged(f"it is damaged, or laid out in a way that is not known. {_EXPORT}")
        check_values(length)
        at, self.at = self.at, self.at + length * _ITEM_BYTES[kind]
        if kind == _FLOATS:
            return self.source.array("<f4", at, length)
        return _inline(kind, self.source.take(at, self.at - at))


def _inline(kind: int, content: bytes) -> Any:
    if kind in (_TEXT, _WIDE_TEXT):
        return content.decode("cp1252" if kind == _TEXT else "utf-16-le", "replace").partition("\0")[0]
    if kind == _FLOATS:
        return np.frombuffer(content, "<f4").astype(float)
    return float(np.frombuffer(content)[0]) if kind == _DOUBLE else None


def read_binary(source: Source, options: ReadOptions) -> list[Spectra]:
    if source.unpack("I", 12)[0] & 1:
        raise unsupported("a LabSpec 6 file in the encoded form", _EXPORT)
    top = _Node()
    try:
        _Walk(source).fill(top, 1)
    except Unreadable:
        keys = [child.key for root in top.children for child in root.children]
        if _DATA not in keys[:-1]:  # else the trouble lies among the settings, after the spectra
            raise
    root = top.children[0]
    axes = root[_DATA][_AXES].children
    return [_spectra(root, axes[0][_VALUES].value if axes else None)]


def is_xml(opening: str) -> bool:
    return opening.lstrip("\ufeff \t\r\n").startswith("<") and "<LSX_Data" in opening


def read_xml(source: Source, encoding: str, options: ReadOptions) -> list[Spectra]:
    if source.size > MAX_XML_BYTES:
        raise TooLarge(
            f"it is larger than the limit of {MAX_XML_BYTES / 1e6:g} MB for XML. Read the .l6m file"
        )
    with decoded(source, encoding) as file:
        text = file.read().lstrip("\ufeff \t\n")
    if "<!DOCTYPE" in text:  # its entities could expand without bound
        raise Unreadable("it has a document type, which LabSpec's XML has not")
    check_values(text.count("<"), 4 * _MOST_RECORDS)
    try:
        document = ElementTree.fromstring(text)
        root = _from_xml(next(document.iter("LSX_Tree")))
        rows = [_floats(row) for row in document.iter("LSX_Row")]
    except (ElementTree.ParseError, StopIteration, ValueError, RecursionError):
        raise Damaged("it is LabSpec XML that is cut short or damaged") from None
    if len({len(row) for row in rows}) != 1:
        raise Unreadable("it is LabSpec XML, but its spectra are missing or of unequal lengths")
    return [_spectra(root, np.concatenate(rows))]


def _floats(element: ElementTree.Element) -> Floats:
    return np.array((element.text or "").replace(",", ".").split(), dtype=float)


def _from_xml(element: ElementTree.Element) -> _Node:
    node, kind = _Node(int(element.get("ID", "0"), 16)), int(element.get("Format", "0"))
    node.children = [_from_xml(child) for child in element]
    if kind == _FLOATS:
        node.value = _floats(element)
    elif kind == _DOUBLE:
        with suppress(ValueError):
            node.value = float(element.text or "")
    else:
        node.value = (element.text or "").strip()
    return node


def _spectra(root: _Node, values: Any) -> Spectra:
    axes = root[_DATA][_AXES].children
    if len(axes) < 2 or axes[1][_TYPE].text != "Spectr":
        kind = root[_TYPE].text[:30] or "unknown"
        raise Unreadable(Diagnostic("axis_not_spectral", kind=kind))
    x, *places = (axis[_VALUES].value for axis in axes[1:])
    if not all(isinstance(array, np.ndarray) and len(array) for array in (values, x, *places)):
        raise Damaged("it is cut short or damaged: its spectra or an axis are missing")
    if len(values) != len(x) * math.prod(map(len, places)):
        raise Unreadable(Diagnostic("grid_not_filled"))
    stated = axes[1][_UNIT].text
    unit = unit_in(stated) or stated or None
    part = Spectra(x, values.reshape(-1, len(x)), unit, quantity_in(axes[0][_TYPE].text))
    if len(part.y) == 1:
        part.labels = [root[_TITLE].text]
    for axis, grid in zip(axes[2:], np.meshgrid(*places[::-1], indexing="ij")[::-1], strict=True):
        # The axes of a rotated map are XA and YA.
        name = coordinate_name(re.sub("(?<=^[XYZ])A$", "", axis[_TYPE].text), part.coords)
        part.coords[name] = grid.ravel()
        part.coord_units |= {name: axis[_UNIT].text} if axis[_UNIT].text else {}
    for setting in root[_NOTES][_SETTINGS].children:
        laser = setting[_NUMBER].value
        if setting[_NAME].text.split(" (")[0] == "Laser" and isinstance(laser, float) and 150 < laser < 2000:
            part.attrs["laser_wavelength"] = round(laser, 3)
    return part
