"""Errors, warnings and notes in plain words."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape

import ipywidgets as w
import traitlets as t

from ...core.diagnostics import Diagnostic, Voice
from ...core.errors import Cancelled, InputError, collect_warnings
from .style import set_visible

_log = logging.getLogger("fourierdeconv.widgets")
_log.addHandler(logging.NullHandler())  # tracebacks show only for those who turn logging on


Message = Diagnostic | str
"""A diagnostic, or a panel's own words, on which no cure hangs."""


def diagnosis(error: BaseException) -> Message:
    """What to hand a ``Status`` for an exception."""
    return error.diagnostic if isinstance(error, InputError) else plain_words(error)


def plain_words(error: BaseException) -> str:
    """What to tell a user of an exception. One that was not foreseen is also logged, with its traceback."""
    if isinstance(error, InputError):
        return Voice("any").say(error.diagnostic)
    if isinstance(error, Cancelled | t.TraitError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Choose a smaller region or fewer spectra."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else f"{error.strerror}."
    _log.error("A panel met an unforeseen error.", exc_info=error)
    return f"This step failed unexpectedly ({type(error).__name__}: {error}). Try other settings."


@dataclass
class _Cure:
    code: str
    label: str
    action: Callable[[], object]
    applies: Callable[[], bool]


class Status(w.HBox):
    """The messages of a panel, as text in ``error``, ``warnings`` and ``note``, with buttons that cure them.

    ``voice`` gives the voice in which diagnostics are said, and ``codes`` are those on show.
    """

    value = t.Unicode()
    """The messages as HTML."""

    def __init__(self) -> None:
        self.voice: Callable[[], Voice] = lambda: Voice("any")
        self._buttons: dict[str, w.Button] = {}
        self._cures: list[_Cure] = []
        self._noted: list[Diagnostic] = []
        self.note = ""
        self._html, self._offered = w.HTML(), w.VBox().add_class("fd-cures")
        super().__init__([self._html, self._offered])
        self.add_class("fd-status")
        self.show()

    def cure(
        self,
        code: str,
        label: str,
        action: Callable[[], object],
        applies: Callable[[], bool] = lambda: True,
    ) -> None:
        """From now on, show a button beside each message with this code, if it ``applies``."""
        self._cures.append(_Cure(code, label, action, applies))

    @property
    def cures(self) -> dict[str, w.Button]:
        """The buttons on show, by their labels."""
        return {button.description: button for button in self._offered.children}

    def show(self, error: Message = "", warnings: Iterable[Message] = (), note: str = "") -> None:
        """Replace all messages."""
        warnings = list(dict.fromkeys(warnings))
        self._error, self._warnings = error, warnings
        self._noted = self._noted if note and note == self.note else []
        self.diagnostics = [each for each in (error, *warnings, *self._noted) if isinstance(each, Diagnostic)]
        self.codes = [each.code for each in self.diagnostics]
        self.error, self.note = self._worded(error), note
        self.warnings = list(dict.fromkeys(map(self._worded, warnings)))
        messages = [("error", self.error), *(("warning", text) for text in self.warnings), ("note", note)]
        self._html.value = "".join(
            f'<div class="fd-message fd-{kind}" role="{"alert" if kind == "error" else "status"}">'
            f"{escape(text)}</div>"
            for kind, text in messages
            if text
        )
        due = {c.label: c for c in self._cures if c.code in self.codes and c.applies()}
        self._offered.children = [self._button(cure) for cure in due.values()]
        self.value = self._html.value
        set_visible(self, bool(self.value))

    def _worded(self, message: Message) -> str:
        return self.voice().say(message) if isinstance(message, Diagnostic) else message

    def _button(self, cure: _Cure) -> w.Button:
        def act(_: w.Button) -> None:
            self.show()
            with self.catching():
                cure.action()

        key = f"{cure.label}: {cure.code}"
        if key not in self._buttons:
            self._buttons[key] = w.Button(description=cure.label)
            self._buttons[key].on_click(act)
        return self._buttons[key]

    def add(self, error: Message = "", warnings: Iterable[Message] = (), note: str = "") -> None:
        """Show these beside the present messages. A new error or note replaces the old one."""
        self.show(error or self._error, [*self._warnings, *warnings], note or self.note)

    def add_note(self, diagnostic: Diagnostic) -> None:
        """Add a remark that casts no doubt on the result to the note. A cure can hang on its code."""
        self._noted = [*(self._noted if self.note else ()), diagnostic]
        self.note = f"{self.note} {self.voice().say(diagnostic)}".strip()
        self.add()

    def keep_warnings(self, error: Message = "") -> None:
        """Replace the error and drop the note."""
        self.show(error, self._warnings)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Show the block's warnings, and its exception instead of raising it."""
        message: Message = ""
        with collect_warnings() as warnings:
            try:
                yield
            except Exception as error:
                message = diagnosis(error)
        self.add(message, warnings)

    @property
    def text(self) -> str:
        return "\n".join(filter(None, [self.error, *self.warnings, self.note]))
