"""Libraries of band lists, and their files."""

import json
import os
from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from importlib.resources import files
from typing import IO, Any

import numpy as np
import pandas as pd

from ..core.checks import brief
from ..core.errors import InputError
from ..io.limits import Unreadable
from ..io.source import File, opened
from ..io.writers.atomic import deliver
from .band_lists import MOST_BANDS
from .profiles import TREATMENTS
from .references import Entry, References

BUILT_IN = "built-in"
_FORMAT, _VERSION = "fourierdeconv library", 1
_MOST_BYTES, _MOST_ENTRIES, _LONGEST_NAME = 1e8, 100_000, 300
_LARGEST_NUMBER = 1e6


class Library:
    """Band lists of known substances, for ``identify``. ``build_library`` and ``Library.load`` make one.

    ``a + b`` holds the entries of both. Names that differ only in case mean one substance.

    Examples
    --------
    >>> library = fd.Library.built_in()
    >>> "calcite" in library.substances
    True
    """

    def __init__(
        self, entries: Iterable[Entry], credit: str = "", full_names: Mapping[str, str] | None = None
    ) -> None:
        self._entries, self._credit, self._full_names = tuple(entries), credit, dict(full_names or {})
        self._references: dict[str, References] = {}

    @staticmethod
    def built_in() -> "Library":
        """The pigments, minerals, polymers and chemicals that come with fourierdeconv."""
        return _built_in()

    @staticmethod
    def load(path: File) -> "Library":
        """Read what ``save`` wrote, from a path or an open file."""
        with opened(path, _MOST_BYTES) as source:
            return parsed(source.take(0, source.size))

    def save(self, path: str | os.PathLike[str] | IO[Any]) -> None:
        """Write the library as JSON. An old file is replaced once the new one is complete."""
        deliver(lambda handle: handle.write(self._text.encode()), path)

    @property
    def substances(self) -> list[str]:
        """The names, in alphabetical order."""
        return sorted({entry.substance for entry in self._entries}, key=str.casefold)

    @property
    def credit(self) -> str:
        """Who measured the spectra."""
        return self._credit

    def table(self) -> pd.DataFrame:
        """A row for each band of each entry, with its position and full width in cm-1 and relative height."""
        rows = [
            (number, entry.substance, entry.technique, entry.source, *band)
            for number, entry in enumerate(self._entries)
            for band in entry.bands.tolist()
        ]
        return pd.DataFrame(rows, columns=["entry", "substance", "technique", "source", *_BAND_COLUMNS])

    def __len__(self) -> int:
        return len(self._entries)

    def __add__(self, other: "Library") -> "Library":
        if not isinstance(other, Library):
            return NotImplemented
        credit = " ".join(dict.fromkeys(filter(None, [self._credit, other._credit])))
        return Library(self._entries + other._entries, credit, self._full_names | other._full_names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Library) and self._text == other._text

    def __hash__(self) -> int:
        return hash(self._text)

    def __repr__(self) -> str:
        return f"<Library: {len(self):,} entries of {len(self.substances):,} substances>"

    def _of_technique(self, technique: str) -> References:
        if technique not in self._references:
            self._references[technique] = References(self._entries, technique)
        return self._references[technique]

    def _full_name(self, substance: str) -> str:
        return self._full_names.get(substance, substance)

    def _as_argument(self) -> Any:
        """How a history or a recipe holds it."""
        return BUILT_IN if self is _built_in() else {"saved": self._text}

    @cached_property
    def _text(self) -> str:
        head = {"format": _FORMAT, "version": _VERSION, "credit": self._credit}
        lines = [
            json.dumps(vars(entry) | {"bands": entry.bands.tolist()}, separators=(",", ":"))
            for entry in self._entries
        ]
        opening = json.dumps(head | {"full_names": self._full_names}, indent=1).removesuffix("\n}")
        return opening + ',\n "entries": [\n' + ",\n".join(lines) + "\n ]\n}\n"


_BAND_COLUMNS = ("position", "width", "height")


@cache
def _built_in() -> Library:
    return parsed(files(__package__).joinpath("built_in.json").read_bytes())


def names_no_file(library: Any) -> bool:
    """Whether a recipe, which may come from anyone, can have this as its argument ``library``."""
    given = library if isinstance(library, list | tuple) else [library]
    return all(each is None or isinstance(each, Library | Mapping) or each == BUILT_IN for each in given)


def checked_name(name: Any) -> str:
    if not isinstance(name, str) or not name.strip() or len(name) > _LONGEST_NAME:
        raise InputError(
            f"A substance's name must be text of 1 to {_LONGEST_NAME} letters, not {brief(name)}."
        )
    return str(name).strip()


def parsed(text: bytes | str) -> Library:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        if _FORMAT in str(text[:100]):
            raise Unreadable("it is a damaged library") from None
        content = None
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise Unreadable("it is not a fourierdeconv library. Make one of spectra with build_library")
    match content:
        case {"version": int(version)} if version > _VERSION:
            raise Unreadable(
                f"it is a library of version {version}, and this fourierdeconv reads up to {_VERSION}. "
                "Upgrade fourierdeconv"
            )
        case {"version": 1, "entries": list(entries), "credit": str(credit), "full_names": dict(names)}:
            if not 0 < len(entries) <= _MOST_ENTRIES:
                raise Unreadable(f"a library must hold 1 to {_MOST_ENTRIES:,} entries")
            full_names = {name: str(full)[:_LONGEST_NAME] for name, full in names.items()}
            return Library([_entry(*each) for each in enumerate(entries, 1)], credit, full_names)
    raise Unreadable("it is a damaged library: its version, credit, names or entries are missing")


def _entry(number: int, content: Any) -> Entry:
    try:
        bands, (low, high) = np.array(content["bands"], float), map(float, content["span"])
        is_sound = (
            content["technique"] in TREATMENTS
            and bands.shape[1:] == (len(_BAND_COLUMNS),)
            and 0 < len(bands) <= 10 * MOST_BANDS
            and ((bands > 0) & (bands < _LARGEST_NUMBER)).all()
            and -_LARGEST_NUMBER < low < high < _LARGEST_NUMBER
        )
        if is_sound:
            name, source = checked_name(content["substance"]), str(content.get("source", ""))
            return Entry(name, content["technique"], (low, high), bands, source[:_LONGEST_NAME])
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise Unreadable(
        f"its entry {number} is damaged. It needs a substance, a technique, a span, and bands of three "
        "positive numbers each"
    )
