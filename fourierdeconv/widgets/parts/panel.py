"""The base of every panel."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar

import ipywidgets as w
import traitlets as t

from ...core.errors import InputError, collect_warnings
from ...core.history import decode, encode
from .background import Debounce, Job, Scheduler
from .closing import close_tree
from .controls import button
from .download import Download
from .layout import Fold, Text
from .message_queue import widen_message_queue
from .status import Message, Status, diagnosis
from .style import set_visible, stylesheet
from .surroundings import Surroundings, with_decimal_commas
from .traits import Data
from .turns import Hold, Turns


class Panel(w.VBox):
    """A view of one step: ``spectrum`` goes in, ``result`` comes out, and each setting is a trait.

    Settings can be given as keywords. ``result`` is None while there is no spectrum, and after a failure,
    whose cause is in ``status.error``.
    """

    spectrum = Data()
    result = Data().tag(output=True)

    needs_spectrum: ClassVar[bool] = True
    empty_text: ClassVar[str] = "No spectrum yet."
    _surroundings = Surroundings()

    def __init__(self, spectrum: Any = None, *, scheduler: Scheduler | None = None, **settings: Any) -> None:
        widen_message_queue()
        super().__init__()
        self.add_class("fd-panel")
        self.scheduler = scheduler or Scheduler()
        self.status = Status()
        self._jobs: list[Job] = []
        self._debounced: list[Debounce] = []
        self._turns, self._hold, self._is_closed = Turns(), Hold(), False
        self._spectrum_is_new = True
        self._failure: Message = ""
        self.job = self.new_job()
        self._empty, self._code_text = Text(self.empty_text, "empty"), Text(kind="code")
        self.code_fold = Fold("Python code", self._code_text)
        self._body = w.HBox().add_class("fd-body")
        self.children = [stylesheet(), self._empty, self._body]
        with self.batch():
            self.build()
            self.observe(self._on_change, ["spectrum", *self.trait_names(setting=True)])
            self.observe(self.show_code, "result")
            self.code_fold.observe(self.show_code, "opened")
            self.spectrum = spectrum
            self.update(**settings)
            self.refresh()

    # What a panel defines

    def build(self) -> None:
        """Make the controls and views, and hand them to ``arrange``."""
        raise NotImplementedError

    def on_spectrum(self) -> None:
        """Get ready for a new spectrum. Settings may be changed here; ``compute`` follows."""

    def compute(self) -> Any:
        """Draw, and return the result for the present spectrum and settings."""
        raise NotImplementedError

    def clear(self) -> None:
        """Remove from view what no longer holds, after a failure or when the spectrum is taken away."""

    def code(self, source: str = "s", target: str = "result") -> str:
        """Python that turns the variable ``source`` into ``result``, named ``target``; it uses ``fd``."""
        raise NotImplementedError

    # What users call

    def update(self, **values: Any) -> None:
        """Set several settings, and perhaps ``spectrum``, computing only once."""
        known = [*self._setting_names(), "spectrum"]
        for name in values.keys() - set(known):
            raise InputError(f"{type(self).__name__} has no setting {name!r}. It has: {', '.join(known)}.")
        with self.batch():
            before = {name: getattr(self, name) for name in values}
            try:
                for name, value in values.items():
                    setattr(self, name, value)
            except (t.TraitError, InputError) as error:
                for name, value in before.items():
                    setattr(self, name, value)
                raise InputError(str(error)) from None

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting, as plain JSON values. Assign such a dict to restore them, after the spectrum."""
        return {name: encode(getattr(self, name)) for name in self._setting_names()}

    @settings.setter
    def settings(self, values: Mapping[str, Any]) -> None:
        self.update(**{name: decode(value) for name, value in values.items()})

    def wait(self, timeout: float | None = None) -> None:
        """Block until the work in the background has ended and its results are in place."""
        for debounced in self._debounced:
            debounced.flush()
        while running := self._running_jobs():
            running[0].wait(timeout)

    @property
    def has_failed(self) -> bool:
        """Whether ``result`` is None because the last computation failed."""
        return bool(self._failure)

    def close(self) -> None:
        """Stop the background work and free every widget of the panel."""
        if self.comm is None or not hasattr(self, "_body"):
            super().close()
            return
        self._is_closed = True  # a link may still feed it
        self._stop_background()
        children, held = self.children, dict(vars(self))
        super().close()
        close_tree(*children, attributes=held)

    # What panels are built with

    def arrange(self, controls: Sequence[w.Widget], views: Sequence[w.Widget]) -> None:
        """Put controls in the side column and views in the rest.

        ``status`` and ``job`` go above the views and ``code_fold`` below, unless they are placed among them.
        """
        placed = set(descendants([*controls, *views]))
        above = [part for part in (self.status, self.job) if part not in placed]
        below = [] if self.code_fold in placed else [self.code_fold]
        side = [w.VBox(list(controls)).add_class("fd-side")] if controls else []
        self._body.children = [*side, w.VBox([*above, *views, *below]).add_class("fd-main")]

    def bind(self, name: str, control: Any, trait: str = "value") -> Any:
        """Keep a setting and a control equal, and return the control. Its CSS class is ``fd-set-<name>``."""

        def take(change: Any) -> None:
            if change.new != getattr(self, name):
                with self.status.catching():
                    setattr(self, name, change.new)

        setattr(control, trait, getattr(self, name))
        self.observe(lambda _: setattr(control, trait, getattr(self, name)), name)
        control.observe(take, trait)
        return control.add_class(f"fd-set-{name}") if trait == "value" else control

    def guard(self, callback: Callable[..., Any]) -> Callable[..., None]:
        """Wrap a callback so that its warnings and its exception appear in the status area."""

        @functools.wraps(callback)
        def guarded(*args: Any, **kwargs: Any) -> None:
            with self.status.catching():
                callback(*args, **kwargs)

        return guarded

    def button(
        self, label: str, action: Callable[[], Any], help: str = "", primary: bool = False
    ) -> w.Button:
        def act() -> None:
            # The last action's error goes, but not one that explains why there is no result.
            self.status.keep_warnings(self._failure)
            self.guard(action)()

        return button(label, act, help, primary=primary)

    def download(self, label: str, make: Callable[[], tuple[str, bytes | str]], help: str = "") -> Download:
        def localized() -> tuple[str, bytes | str]:
            name, content = make()
            if name.endswith(".csv") and self._surroundings.decimal_mark() == ",":
                content = with_decimal_commas(content.encode() if isinstance(content, str) else content)
            return name, content

        return Download(label, localized, self.status, help)

    def new_job(self) -> Job:
        """A further Job beside ``job``, to place among the views. Every change of input cancels it."""
        self._jobs.append(Job(self.status, self.scheduler, self._turns))
        return self._jobs[-1]

    def debounce(self, function: Callable[[], Any], delay: float = 0.2) -> Debounce:
        """A guarded, delayed ``function``. Every change of input drops a waiting call."""
        self._debounced.append(
            Debounce(functools.partial(self._turns.run, self.guard(function)), self.scheduler, delay)
        )
        return self._debounced[-1]

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Compute once, at the end of the block, however many settings change within it."""
        self._hold.depth += 1
        try:
            yield
        finally:
            self._hold.depth -= 1
            if self._hold.is_due:
                self.refresh()

    def refresh(self) -> None:
        """Compute anew. This happens by itself when the spectrum or a setting changes.

        If another thread is computing, that thread does it next.
        """
        self._hold.is_due = bool(self._holds)
        if not self._holds:
            self._turns.run(self._recompute)

    @property
    def _holds(self) -> int:
        """Not zero while a change on this thread starts no computation at once."""
        return self._hold.depth + self._is_closed

    def _recompute(self) -> None:
        if self._is_closed:
            return
        self._stop_background()
        is_empty = self.needs_spectrum and self.spectrum is None
        result, self._failure = None, ""
        self.status.note = ""
        self._hold.depth += 1
        with collect_warnings() as warnings:
            try:
                if not is_empty:
                    self._notice_spectrum()
                    result = self.compute()
            except Exception as error:
                self._failure = diagnosis(error)
            finally:
                self._hold.depth, self._hold.is_due = self._hold.depth - 1, False
        self.status.show(self._failure, warnings, self.status.note)
        set_visible(self._empty, is_empty)
        set_visible(self._body, not is_empty)
        if is_empty or self._failure:
            self._stop_background()
            self.guard(self.clear)()
            for name in self.trait_names(output=True):
                self.guard(setattr)(self, name, None)
        else:
            self.guard(setattr)(self, "result", result)  # whoever observes it may raise
        self.show_code()

    def show_code(self, _: Any = None) -> None:
        """Bring the code fold up to date. It follows ``result`` and the settings by itself."""
        if not self.code_fold.opened:
            return
        text = "# There is no result yet."
        if not self._failure and (self.spectrum is not None or not self.needs_spectrum):
            with self.status.catching():
                text = self.code()
        self._code_text.text = text

    def _notice_spectrum(self) -> None:
        if self._spectrum_is_new:
            self._spectrum_is_new = False  # first, since yet another may arrive meanwhile
            try:
                self.on_spectrum()
            except BaseException:
                self._spectrum_is_new = True
                raise

    def _running_jobs(self) -> list[Job]:
        with self._turns.own():  # another thread may be about to start one
            return [job for job in self._jobs if job.running]

    def _setting_names(self) -> list[str]:
        return sorted(self.trait_names(setting=bool))

    def _on_change(self, change: Any) -> None:
        if change.name == "spectrum":
            self._spectrum_is_new = True
        self.refresh()

    def _stop_background(self) -> None:
        for job in self._jobs:
            job.cancel()
        for debounced in self._debounced:
            debounced.cancel()


def descendants(widgets: Sequence[w.Widget]) -> Iterator[w.Widget]:
    for widget in widgets:
        yield widget
        yield from descendants(getattr(widget, "children", ()))
