"""How much one call reads, and the error that a reader raises."""

from typing import Any

from ..core.diagnostics import Diagnostic

MAX_FILE_BYTES = 4_000_000_000
MAX_VALUES = 500_000_000
MAX_LINE_CHARACTERS = 20_000_000
MAX_JCAMP_VALUES = 20_000_000
MAX_XML_BYTES = 500_000_000
MAX_WORKBOOK_BYTES = 500_000_000
MAX_WORKBOOK_CELLS = 20_000_000
MAX_FILES = 20_000
# An archive may unpack to the free bytes and so many times its own size, up to the most.
FREE_ARCHIVE_BYTES, MAX_COMPRESSION, MAX_ARCHIVE_BYTES = 50_000_000, 100, 1_000_000_000


class Unreadable(Exception):
    """Why a file cannot be read: a diagnostic, or plain words where nothing hangs on the cause."""

    _general_code = "bad_file"

    def __init__(self, cause: Diagnostic | str) -> None:
        super().__init__(cause)
        self.diagnostic = Diagnostic(self._general_code, cause=cause) if isinstance(cause, str) else cause

    def adding(self, **details: object) -> Diagnostic:
        merged: dict[str, Any] = {**self.diagnostic.details, **details}
        return Diagnostic(self.diagnostic.code, **merged)

    def naming(self, file: str) -> Diagnostic:
        return self.adding(file=file)


class NoTable(Unreadable):
    """The file or the sheet holds no spectra at all, rather than damaged ones."""

    _general_code = "not_a_spectrum"


class Damaged(Unreadable):
    """The file is cut short, or contradicts itself."""

    _general_code = "damaged_file"


class TooLarge(Unreadable):
    """The file, or a part of it, is beyond one of the limits above."""

    _general_code = "file_too_large"


def check_file_count(count: int) -> None:
    if count > MAX_FILES:
        raise Unreadable(Diagnostic("too_many_files", limit=MAX_FILES))


def check_values(count: float, most: int = MAX_VALUES) -> None:
    """Refuse an array before it is allocated."""
    if count > most:
        raise Unreadable(Diagnostic("too_many_values", count=count, limit=most))
