"""The project's errors and warnings. ``core.diagnostics`` explains what they carry."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from .diagnostics import Among, Diagnostic


class _Diagnosed(Exception):
    """Made from a diagnostic, or from plain text, which then gets the class's general code."""

    _general_code: str

    def __init__(self, *args: object) -> None:
        given = args[0] if len(args) == 1 else None
        if isinstance(given, Diagnostic):
            super().__init__(str(given))
            self.diagnostic = given
        else:
            super().__init__(*args)
            self.diagnostic = Diagnostic(self._general_code, text=str(self))

    @property
    def code(self) -> str:
        """What is the matter, as a word that a program can test."""
        return self.diagnostic.code


class InputError(_Diagnosed, ValueError):
    """Data or an argument cannot be used. The message names the cause and the cure, and ``code`` its kind."""

    _general_code = "invalid_input"


class FileFormatError(InputError):
    """A file cannot be read. The message names the file and the cause."""

    _general_code = "unreadable_file"


class Cancelled(Exception):
    """A long run was stopped through its ``cancel`` event."""


class SpectrumWarning(_Diagnosed, UserWarning):
    """A result was computed but is doubtful. ``code`` names the doubt, and ``diagnostic`` has its numbers."""

    _general_code = "text"


_collected: ContextVar[list[Diagnostic] | None] = ContextVar("collected_warnings", default=None)


def warn(diagnostic: Diagnostic) -> None:
    """Issue a SpectrumWarning at the user's own line, or hand the diagnostic to ``collect_warnings``."""
    collected = _collected.get()
    if collected is not None:
        if diagnostic not in collected:
            collected.append(diagnostic)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("fourierdeconv.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(SpectrumWarning(diagnostic), stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[Diagnostic]]:
    """Gather this thread's warnings; ``warnings.catch_warnings`` is not safe across threads."""
    diagnostics: list[Diagnostic] = []
    token = _collected.set(diagnostics)
    try:
        yield diagnostics
    finally:
        _collected.reset(token)


class Tally:
    """Says each thing once for the ``total`` members of a stack or a list of files, under its own code.

    >>> tally = Tally(3, "files")
    >>> for name in ("a.csv", "c.csv"):
    ...     with tally.collecting(name):
    ...         warn(Diagnostic("repeated_points", dim="wavenumber", position=1650.0))
    >>> [(each.code, each.among.count, each.among.which) for each in tally.diagnostics()]
    [('repeated_points', 2, ('a.csv', 'c.csv'))]
    """

    def __init__(self, total: int, noun: str = "spectra") -> None:
        self._total, self._noun = total, noun
        self._by_code: dict[str, list[tuple[str, Diagnostic]]] = {}

    def add(self, member: object, diagnostic: Diagnostic) -> None:
        """``member`` is what the user knows it by, such as a file's name, and differs for each."""
        self._by_code.setdefault(diagnostic.code, []).append((str(member), diagnostic))

    @contextmanager
    def collecting(self, member: object) -> Iterator[None]:
        """Count the block's warnings for this member. Those of a block that fails are dropped."""
        with collect_warnings() as diagnostics:
            yield
        for diagnostic in diagnostics:
            self.add(member, diagnostic)

    def diagnostics(self) -> list[Diagnostic]:
        """One for each code, with the numbers of its first member. A lone member's stay as they are."""
        if self._total == 1:
            return [diagnostic for cases in self._by_code.values() for _, diagnostic in cases]
        merged = []
        for cases in self._by_code.values():
            first, which = cases[0][1], tuple(dict.fromkeys(member for member, _ in cases))
            alike = all(diagnostic == first for _, diagnostic in cases)
            merged.append(first.in_several(Among(len(which), self._total, self._noun, which, alike)))
        return merged

    def warn(self) -> None:
        for diagnostic in self.diagnostics():
            warn(diagnostic)
