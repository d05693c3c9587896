"""Work that waits or runs beside the page: the scheduler, debouncing and cancellable jobs."""

import asyncio
import os
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any, TypeAlias

import ipywidgets as w
import traitlets as t

from ...core.diagnostics import Diagnostic
from ...core.errors import Cancelled, collect_warnings
from .controls import button
from .status import Status, diagnosis
from .style import set_visible
from .turns import Turns

Work: TypeAlias = Callable[[Callable[[int, int], None], threading.Event], Any]
"""A function of (progress, cancel). It runs in a thread, so it must touch no widget and no trait."""

_PROGRESS_INTERVAL = 0.1  # the server drops messages that come too fast
_LONGEST_WAIT_FOR_PAGE, _PAGE_SETTLES = 60, 2  # seconds


def _page_is_connecting() -> bool:
    """Voila has run the notebook, but its page has not yet asked for the widgets.

    Each widget made in that gap stalls the page for seconds, since it refers to others still unknown there.
    """
    is_voila = os.environ.get("SERVER_SOFTWARE", "").startswith("voila")
    return is_voila and getattr(w.Widget, "_control_comm", True) is None


class Scheduler:
    """Carries calls from any thread to the kernel's event loop.

    Where no loop runs, as in scripts and tests, they wait for ``drain``.
    """

    def __init__(self) -> None:
        self._calls: deque[Callable[[], None]] = deque()
        self.loop: asyncio.AbstractEventLoop | None
        try:
            self.loop = asyncio.get_running_loop()
        except RuntimeError:
            self.loop = None
        self._is_held = self.loop is not None and _page_is_connecting()
        if self._is_held:
            self._await_page(time.monotonic() + _LONGEST_WAIT_FOR_PAGE)

    def _await_page(self, deadline: float) -> None:
        assert self.loop is not None
        if _page_is_connecting() and time.monotonic() < deadline:
            self.loop.call_later(0.2, self._await_page, deadline)
        else:  # the page has only just asked; the answer must reach it first
            self.loop.call_later(_PAGE_SETTLES, self._release)

    def _release(self) -> None:
        self._is_held = False
        self.drain()

    def soon(self, call: Callable[[], None]) -> None:
        self._calls.append(call)
        if self.loop is not None and not self.loop.is_closed() and not self._is_held:
            self.loop.call_soon_threadsafe(self.drain)

    def drain(self) -> None:
        while True:
            try:
                call = self._calls.popleft()
            except IndexError:  # a test beforehand could be overtaken by another thread
                return
            call()


class Debounce:
    """Calls ``function`` once calls to this object have paused; at once where no event loop runs."""

    def __init__(self, function: Callable[[], None], scheduler: Scheduler, delay: float = 0.2) -> None:
        self._function, self._loop, self._delay = function, scheduler.loop, delay
        self._latest: object | None = None

    def __call__(self, *_: Any) -> None:
        self._latest = ticket = object()
        if self._loop is None:
            self.flush()
        else:
            self._loop.call_soon_threadsafe(self._loop.call_later, self._delay, self._fire, ticket)

    def _fire(self, ticket: object) -> None:
        if ticket is self._latest:
            self.flush()

    def flush(self) -> None:
        """Make the waiting call now, if there is one."""
        if self._latest is not None:
            self._latest = None
            self._function()

    def cancel(self) -> None:
        self._latest = None


class Job(w.HBox):
    """One background run at a time, with a progress bar and Cancel. It is invisible while idle.

    A run that was cancelled or replaced reports nothing, however late it ends.
    """

    running = t.Bool(False)

    def __init__(self, status: Status, scheduler: Scheduler, turns: Turns | None = None) -> None:
        self._status, self._scheduler, self._turns = status, scheduler, turns or Turns()
        self._cancel = threading.Event()
        self._threads: list[threading.Thread] = []
        self._label, self._bar = w.Label(), w.FloatProgress(max=1)
        self.cancel_button = button("Cancel", self._cancel_by_hand)
        super().__init__([self._label, self._bar, self.cancel_button])
        self.add_class("fd-row").add_class("fd-job")
        self._set_running(False)

    def start(
        self,
        work: Work,
        done: Callable[[Any], None],
        label: str = "Working",
        meanwhile: Callable[[], None] | None = None,
    ) -> None:
        """Run ``work(progress, cancel)`` in a thread, then ``done(its value)`` on the page's own thread.

        ``meanwhile`` is called there too, with each report of progress that is shown.
        """
        self.cancel()
        self._cancel = cancel = threading.Event()
        self._label.value, self._bar.value = f"{label}…", 0
        self.add_class("fd-uncounted")
        self._set_running(True)
        last_report = 0.0

        def post(call: Callable[..., None], *args: Any) -> None:
            self._scheduler.soon(lambda: self._turns.run(lambda: None if cancel.is_set() else call(*args)))

        def progress(count: int, total: int) -> None:
            nonlocal last_report
            if time.monotonic() - last_report >= _PROGRESS_INTERVAL:
                last_report = time.monotonic()
                post(self._show_progress, label, count, total, meanwhile)

        def run() -> None:
            with collect_warnings() as warnings:
                try:
                    post(self._finish, done, work(progress, cancel), warnings)
                except Cancelled:
                    post(self._cancel_by_hand)
                except Exception as error:
                    post(self._fail, error, warnings)

        thread = threading.Thread(target=run, name="fourierdeconv-job", daemon=True)
        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
        thread.start()

    def cancel(self) -> None:
        self._cancel.set()
        self._set_running(False)

    def wait(self, timeout: float | None = None) -> None:
        """Block until the run, and any that its ``done`` starts, has ended and reported."""
        while self.running:
            thread = self._threads[-1]
            thread.join(timeout)
            if thread.is_alive():
                raise TimeoutError(f"The job still runs after {timeout} s.")
            self._scheduler.drain()

    def close(self) -> None:
        self._cancel.set()
        for thread in self._threads:
            thread.join(2)  # work that never looks at ``cancel`` must not freeze the page
        super().close()

    def _set_running(self, running: bool) -> None:
        self.running = running
        set_visible(self, running)

    def _show_progress(self, label: str, count: int, total: int, then: Callable[[], None] | None) -> None:
        self._label.value, self._bar.value = f"{label}: {count:,} of {total:,}", count / max(total, 1)
        self.remove_class("fd-uncounted")
        if then is not None:
            with self._status.catching():
                then()

    def _cancel_by_hand(self) -> None:
        if self.running:
            self.cancel()
            self._status.add(note="The run was cancelled.")

    def _fail(self, error: Exception, warnings: list[Diagnostic]) -> None:
        self._set_running(False)
        self._status.add(diagnosis(error), warnings)

    def _finish(self, done: Callable[[Any], None], value: Any, warnings: list[Diagnostic]) -> None:
        self._set_running(False)
        self._status.add(warnings=warnings)
        with self._status.catching():
            done(value)
