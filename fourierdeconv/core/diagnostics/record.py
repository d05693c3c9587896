"""The record of a diagnostic, and the voice that puts it into words."""

import pkgutil
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from ..wording import listed

_MOST_BANDS, _MOST_MEMBERS = 6, 3  # that a sentence names


@dataclass(frozen=True)
class Among:
    """How many members of a stack or a list of files a diagnostic holds for, and ``which``.

    Unless they are ``alike``, the diagnostic's numbers are those of the first.
    """

    count: int
    total: int
    noun: str = "spectra"
    which: tuple[str, ...] = ()
    alike: bool = True


@dataclass(init=False, unsafe_hash=True)
class Diagnostic:
    """A ``code``, the ``bands`` (by number) or ``span`` of the axis that it concerns, and its ``details``.

    >>> d = Diagnostic("repeated_points", dim="wavenumber", position=1650.0)
    >>> d.code, d["position"]
    ('repeated_points', 1650.0)
    >>> print(d.in_several(Among(2, 9, "files", ("a.csv", "b.csv"))))
    In 2 of 9 files (a.csv and b.csv): The wavenumber axis holds 1650 more than once. Repeated points were averaged.
    """  # noqa: E501

    code: str
    bands: tuple[int, ...]
    span: tuple[float, float] | None
    details: Mapping[str, Any] = field(hash=False)
    among: Among | None

    def __init__(
        self, code: str, /, *, bands: Iterable[Any] = (), span: Iterable[Any] | None = None, **details: Any
    ) -> None:
        if code not in all_words():
            raise KeyError(f"No file in core/diagnostics/words has words for {code!r}.")
        self.code, self.bands, self.span, self.among = code, tuple(map(int, bands)), None, None
        if span is not None:
            low, high = span
            self.span = float(low), float(high)
        self.details = {name: _plain(value) for name, value in details.items()}

    def __getitem__(self, name: str) -> Any:
        return self.details[name]

    def __str__(self) -> str:
        return Voice().say(self)

    def in_several(self, among: Among) -> "Diagnostic":
        """The same, said once for several members of a stack or list."""
        several = copy(self)
        several.among = among
        return several


def _plain(value: Any) -> Any:
    """Without NumPy's types, so that diagnostics can be compared."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return tuple(map(_plain, value)) if isinstance(value, list) else value


@dataclass(frozen=True)
class Voice:
    """Who is spoken to: a programmer or, if a ``panel`` is named, someone who has only the mouse.

    Bands are called by their numbers, unless all have ``labels``. A label is a position, or the user's own
    name for the band if its number is in ``named``.
    """

    panel: str | None = None
    labels: Mapping[int, str] = field(default_factory=dict)
    named: frozenset[int] = frozenset()

    def say(self, diagnostic: Diagnostic) -> str:
        words = self.fill(all_words()[diagnostic.code], diagnostic)
        return words if diagnostic.among is None else f"{_lead(diagnostic.among)}: {words}"

    def fill(self, wording: "Wording", diagnostic: Diagnostic, **more: Any) -> str:
        """One wording, for this diagnostic. A template may also use the fields in ``more``."""
        if callable(wording):
            return wording(diagnostic, self)
        fields = {
            name: self.say(value) if isinstance(value, Diagnostic) else value
            for name, value in diagnostic.details.items()
        }
        if diagnostic.bands:
            bands = self.bands(diagnostic.bands)
            fields |= {"bands": bands, "Bands": bands[0].upper() + bands[1:]}
        if diagnostic.span:
            fields["span"] = "{:g} to {:g}".format(*diagnostic.span)
        return wording.format_map(fields | more)

    def bands(self, numbers: Iterable[int]) -> str:
        """Such as ``bands 0 and 2``, or ``the bands “D” and at 1587``."""
        numbers = list(numbers)
        shown, more = numbers[:_MOST_BANDS], ["more"] * (len(numbers) > _MOST_BANDS)
        noun = "bands" if len(numbers) > 1 else "band"
        if not all(number in self.labels for number in shown):
            return f"{noun} {listed([*map(str, shown), *more])}"
        if self.named.isdisjoint(shown):
            return f"the {noun} at {listed([*(self.labels[n] for n in shown), *more])}"
        words = [f"“{self.labels[n]}”" if n in self.named else f"at {self.labels[n]}" for n in shown]
        return f"the {noun} {listed([*words, *more])}"


def _lead(among: Among) -> str:
    if among.count == among.total:
        lead = f"In all {among.total:,} {among.noun}"
    else:
        lead = f"In {among.count:,} of {among.total:,} {among.noun}"
        if names := list(among.which[:_MOST_MEMBERS]):
            rest = among.count - len(names)
            lead += f" ({listed(names + [f'{rest:,} more'] * (rest > 0))})"
    return lead if among.alike else f"{lead}, of which the first"


Wording = str | Callable[[Diagnostic, Voice], str]
"""A template for ``str.format``, or a function that makes the words."""


def advised(fact: Wording, *, python: Wording = "", mouse: Wording = "", **in_panels: Wording) -> Wording:
    """A ``fact`` for all, and then what differs for a programmer, in any panel, and in particular panels."""

    def words(diagnostic: Diagnostic, voice: Voice) -> str:
        advice = python if voice.panel is None else in_panels.get(voice.panel, mouse)
        return " ".join(filter(None, (voice.fill(part, diagnostic) for part in (fact, advice))))

    return words


@cache
def all_words() -> dict[str, Wording]:
    """The ``WORDS`` of every file in ``words/``, by code."""
    package = import_module(f"{__package__}.words")
    words: dict[str, Wording] = {}
    for area in pkgutil.iter_modules(package.__path__):
        own = import_module(f"{package.__name__}.{area.name}").WORDS
        if twice := words.keys() & own.keys():
            raise KeyError(f"Two files in core/diagnostics/words have words for {sorted(twice)}.")
        words |= own
    return words
