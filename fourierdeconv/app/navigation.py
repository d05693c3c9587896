"""The tabs of a dashboard: numbered steps, the pages within a step, and Next."""

from collections.abc import Callable, Sequence
from functools import partial

import ipywidgets as w

from ..widgets.parts import Text, row, set_visible
from ..widgets.parts.controls import button
from .chain import Page


def mark(tab: w.Button, is_current: bool) -> None:
    (tab.add_class if is_current else tab.remove_class)("fd-current")


class Navigation(w.VBox):
    """Calls ``go`` with the name of the page that is asked for. It takes two lines, to leave a laptop room.

    ``before`` and ``after`` flank the steps; ``extras`` stand beside the help.
    """

    def __init__(
        self,
        pages: Sequence[Page],
        go: Callable[[str], None],
        before: w.Widget,
        after: w.Widget,
        extras: Sequence[w.Widget],
    ) -> None:
        self._go, self._following = go, ""
        # A step opens on its first page that is always in use, and later on the one last seen.
        self._firsts = {page.step: page.name for page in reversed(pages) if not page.switch}
        self._opens = dict(self._firsts)
        self._steps = {
            step: button(step, partial(self._open, step))
            for step in dict.fromkeys(page.step for page in pages)
        }
        self._tabs = {page.name: button(page.title, partial(go, page.name)) for page in pages}
        self._next = button("Next", self._go_on, primary=True)
        self._help = Text(kind="hint")
        self._within = row(*self._tabs.values()).add_class("fd-pages")
        steps = row(*self._steps.values()).add_class("fd-steps")
        super().__init__(
            [
                row(before, steps, after).add_class("fd-header"),
                row(self._within, *extras, self._help, self._next).add_class("fd-about"),
            ]
        )

    def show(self, current: Page, offered: Sequence[Page]) -> None:
        names = {page.name for page in offered}
        self._opens = {step: n if n in names else self._firsts[step] for step, n in self._opens.items()}
        self._opens[current.step], self._help.text = current.name, current.help
        beside = [page for page in offered if page.step == current.step and page != current]
        steps = [*dict.fromkeys(page.step for page in offered), ""]
        for step, tab in self._steps.items():
            mark(tab, step == current.step)
            set_visible(tab, step in steps)
            if step in steps:
                tab.description = f"{steps.index(step) + 1}  {step}"
        for name, tab in self._tabs.items():
            set_visible(tab, name in [page.name for page in (current, *beside)])
            mark(tab, name == current.name)
        set_visible(self._within, bool(beside))
        step = steps[steps.index(current.step) + 1]
        # A stack's own page must not be passed by.
        own = next((page for page in beside if page.for_stacks and not current.for_stacks), None)
        self._following = own.name if own else self._opens.get(step, "")
        self._next.description = f"Next: {own.title if own else step}"
        set_visible(self._next, bool(self._following))

    def _open(self, step: str) -> None:
        self._go(self._opens[step])

    def _go_on(self) -> None:
        if self._following:  # a second click on Next can arrive after the last step has opened
            self._go(self._following)
