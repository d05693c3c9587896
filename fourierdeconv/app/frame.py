"""What all dashboards share: showing one page at a time, and saving and reopening the analysis."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any, ClassVar

import ipywidgets as w
import traitlets as t
import xarray as xr

from ..core import checks
from ..core.errors import InputError, warn
from ..core.spectra import spectral_dim
from ..core.technique import technique_of
from ..io.paths import stem
from ..io.reading import read
from ..io.source import File
from ..io.writers.atomic import deliver
from ..widgets import parts
from ..widgets.parts import Text, row, set_visible
from ..widgets.parts.controls import button
from ..widgets.parts.turns import Hold, Turns
from ..widgets.upload import UPLOAD_LIMIT_MB, Upload
from .analysis_file import EXTENSION, Analysis, is_analysis, read_analysis, write_analysis
from .as_notebook import notebook_file
from .chain import EXPORT, SAMPLE, Chain, Page
from .navigation import Navigation
from .older_analyses import as_saved_now
from .outcomes import notebook_steps, result_name, results, stale_fits, what_was_done, why_empty

_CSS = Path(__file__).with_name("style.css").read_text("utf-8")


class Frame(w.VBox):
    """A dashboard is this with a list of pages. ``page`` names the one in view."""

    page = t.Unicode(SAMPLE)

    kind: ClassVar[str]
    title: ClassVar[str]
    _example: ClassVar[str]
    _pages: ClassVar[tuple[Page, ...]]

    def __init__(self, source: Any = None, *, allow_path: bool = True) -> None:
        super().__init__()
        self.status, self._waiting = parts.Status(), parts.Status()
        self._done, self._times_opened = Text(kind="hint").add_class("fd-done"), 0
        self._allow_path, self._turns, self._hold = allow_path, Turns(), Hold()
        self._touched: Callable[[], None] = lambda: None
        self._hand_over: Callable[[Analysis], None] = self._replace
        self._chain = self._new_chain()
        self._obsolete: list[Any] = []
        self._sample: tuple[xr.DataArray, bool, bytes | None] | None = None
        self._holders = {page.name: w.VBox().add_class("fd-holder") for page in self._pages}
        self._switches = {page.name: parts.Switch(page.switch) for page in self._pages if page.switch}
        self._choice = parts.Choice("Result", []).add_class("fd-set-result")
        self._extras = {page.name: row(*self._above(page)).add_class("fd-extras") for page in self._pages}
        self._undo = self._button("Undo", self._bring_back, "Bring back the earlier data and their analysis")
        self._discarded: Analysis | None = None
        self._give_up = self._button("Go back to them", self._drop_failed_files, "Leave the new file out")
        set_visible(self._undo, False)
        self._brand = row(Text("fourierdeconv", "brand"), Text(self.title, "kind")).add_class("fd-left")
        files, extras = row(*self._file_buttons()), [e for e in self._extras.values() if e.children]
        self._navigation = Navigation(self._pages, self._go, self._brand, files.add_class("fd-files"), extras)
        self.children = [
            parts.stylesheet(),
            w.HTML(f"<style>{_CSS}</style>", layout={"display": "none"}),
            self._navigation,
            row(self.status, self._undo).add_class("fd-notice"),
            row(self._waiting, self._give_up).add_class("fd-notice"),
            self._done,
            *self._holders.values(),
        ]
        self.add_class("fd-panel").add_class("fd-dashboard")
        self.observe(self._show, "page")
        self._start_with(source)

    def panel(self, name: str) -> Any:
        """The panel of a page, up to date with the pages before it. It is built if need be."""
        name = checks.choice("name", name, self._chain.pages)
        with self._working():
            if name == EXPORT:
                return self._export_panel()
            if self._chain.is_skipped(name):
                self._switches[name].value = True
            self._chain.unseen.discard(name)
            return self._chain.panel(name)

    def wait(self) -> None:
        """Bring every page in use up to date, and block until the work in the background has ended."""
        self._chain.update(wait=True)
        if self._chain.is_used(EXPORT):
            self.panel(EXPORT).wait()

    def save(self, path: str | os.PathLike[str] | IO[bytes] | None = None) -> bytes | None:
        """Write the data and every panel's settings, for ``load``. Without a path, return the bytes."""
        self._required_sample()
        with self._working():
            self._chain.update()
        return deliver(partial(write_analysis, self._analysis(is_up_to_date=True)), path)

    def load(self, path: File) -> None:
        """Reopen what ``save`` wrote. If that fails, the present analysis stays as it is."""
        self._hand_over(read_analysis(path))

    def notebook(self) -> tuple[str, bytes]:
        """The name and content of a notebook that repeats the analysis; a zip if the data are large."""
        sample = self._required_sample()
        with self._working():
            for doubt in stale_fits(self._chain):
                warn(doubt)
            return notebook_file(_download_name(sample), sample, notebook_steps(self._chain))

    def embed(
        self, switcher: w.Widget, open: Callable[[Analysis], None], touched: Callable[[], None]
    ) -> None:
        """Become one of several dashboards of a page.

        ``switcher`` takes the place of the title, ``open`` gets each analysis that is opened here, and
        ``touched`` is called whenever ``snapshot`` may have changed.
        """
        self._brand.children = [self._brand.children[0], switcher]
        self._hand_over, self._touched = open, touched

    def snapshot(self) -> Analysis:
        """The data and settings as they are now, for ``adopt``. Nothing is computed."""
        with self._turns.own():
            return self._analysis()

    def adopt(self, analysis: Analysis) -> None:
        """Show this analysis in place of the present one. Whatever is wrong with it appears in ``status``."""
        self._act(self._replace, analysis)

    def close(self) -> None:
        """Stop the background work and free every widget."""
        is_open, children, held = self.comm is not None, self.children, dict(vars(self))
        super().close()
        if is_open and "_chain" in held:
            self._chain.close()
            parts.close_tree(*children, attributes=held)

    @t.validate("page")
    def _known_page(self, proposal: Any) -> str:
        return checks.choice("page", proposal.value, self._chain.pages)

    def _actions(self, name: str) -> list[w.Widget]:
        """Buttons that stand above a page."""
        if name != "components":
            return []
        help = "Load their spectra in place of the sample, to narrow and fit them. Undo comes back here."
        return [self._button("Go on with the components", self._load_components, help)]

    def _load_components(self) -> None:
        if (result := self.panel("components").result) is None:
            raise InputError("There are no components so far.")
        loader = self.panel(SAMPLE)
        with loader.batch():
            loader.unload()
            loader.spectrum = result["spectra"].rename("components").rename(component="spectrum")
        self.page = SAMPLE

    def _button(self, label: str, action: Callable[[], Any], help: str) -> w.Button:
        return button(label, partial(self._act, action), help)

    def _act(self, action: Callable[..., Any], *arguments: Any) -> None:
        self.status.show()
        set_visible(self._undo, False)
        with self.status.catching():
            action(*arguments)

    def _go(self, name: str) -> None:
        self._act(setattr, self, "page", name)

    def _above(self, page: Page) -> list[w.Widget]:
        if page.switch:
            self._switches[page.name].observe(partial(self._on_switch, page.name), "value")
            return [self._switches[page.name].add_class(f"fd-set-{page.name}")]
        if page.name == EXPORT:
            self._choice.observe(self._show, "value")
            return [self._choice]
        return self._actions(page.name)

    def _file_buttons(self) -> list[w.Widget]:
        def analysis() -> tuple[str, Any]:
            return _download_name(self._required_sample()) + EXTENSION, self.save()

        self._opener = Upload(lambda files: self._act(self._open, *files[0]), self.status, UPLOAD_LIMIT_MB)
        self._opener.label = "Open analysis"
        return [
            self._opener,
            parts.Download("Save analysis", analysis, self.status, "The data and every setting, in one file"),
            parts.Download("Notebook", self.notebook, self.status, "This analysis as a Jupyter notebook"),
        ]

    def _analysis(self, *, is_up_to_date: bool = False) -> Analysis:
        data, state = self._chain.data(), self._chain.state(is_up_to_date=is_up_to_date)
        return Analysis(self.kind, self.page, self._choice.value or "", data, state, self._chain.sources())

    def _new_chain(self) -> Chain:
        return Chain(self._pages, self._allow_path, self._on_result, lambda: self._touched())

    def _start_with(self, source: Any) -> None:
        with self.status.catching(), self._working():
            if not isinstance(source, str | os.PathLike):
                self._chain.build(SAMPLE, spectrum=source, example=self._example if source is None else None)
            elif is_analysis(os.fspath(source)):
                self.load(source)
            else:
                self._chain.build(
                    SAMPLE, **{"path": source} if self._allow_path else {"spectrum": read(source)}
                )
        self._show()

    def _open(self, name: str, content: bytes) -> None:
        file = io.BytesIO(content)
        file.name = name
        self.load(file)

    def _receive(self, loader: Any, files: list[tuple[str, bytes]]) -> None:
        """A saved analysis may be dropped where spectra go."""
        if len(files) == 1 and is_analysis(files[0][0], files[0][1][:64]):
            self._act(self._open, *files[0])
        else:
            self._act(loader.upload, files)

    def _replace(self, analysis: Analysis) -> None:
        """Open an analysis. The work that it displaces can be brought back."""
        has_work = any(self._chain.is_used(page.name) for page in self._pages if page.source)
        earlier = self._analysis() if has_work and self._chain.data() else None
        self._times_opened += 1
        self._restore(analysis)
        if earlier is not None:
            self._discarded = earlier
            self.status.add(note="The opened analysis has taken the place of the earlier one.")
            set_visible(self._undo, True)

    def _restore(self, analysis: Analysis) -> None:
        if analysis.dashboard != self.kind:
            raise InputError(f"This analysis belongs to the {analysis.dashboard!r} dashboard. Open it there.")
        chain = self._new_chain()
        with self._working():
            try:
                sample = analysis.data.get(SAMPLE)
                pages = analysis.pages if sample is None else as_saved_now(analysis.pages, sample)
                chain.restore(analysis.data, pages, analysis.sources)
            except (InputError, TypeError, ValueError, AttributeError) as error:
                chain.close()
                raise InputError(f"The saved analysis is damaged, and was not opened. {error}") from None
            self._obsolete.append(self._chain)
            self._chain, self._sample = chain, (chain.output(SAMPLE), False, chain.sources().get(SAMPLE))
            self._empty_pages(keep_loaders=False)
            self._choice.set_options([])
            self._choice.value = analysis.exported
            self.page = analysis.page if analysis.page in chain.pages else SAMPLE
        self._show()

    def _reset(self) -> None:
        with self._working():
            self._obsolete += self._chain.reset()
            self._choice.set_options([])
            self._choice.value = None
            self._empty_pages(keep_loaders=True)

    def _empty_pages(self, *, keep_loaders: bool) -> None:
        for page in self._pages:
            if page.source or not keep_loaders:
                self._holders[page.name].children = []
        for name, switch in self._switches.items():
            switch.value = name in self._chain.switched_on

    @contextmanager
    def _working(self) -> Iterator[None]:
        """Results that change within this block cause no second round of feeding."""
        with self._turns.own():
            self._hold.depth += 1
            try:
                yield
            finally:
                self._hold.depth -= 1

    def _required_sample(self) -> xr.DataArray:
        if (sample := self._chain.output(SAMPLE)) is None:
            raise InputError("There is no spectrum yet. Load one in the first step.")
        return sample

    def _on_switch(self, name: str, change: Any) -> None:
        (self._chain.switched_on.add if change.new else self._chain.switched_on.discard)(name)
        self._show()

    def _on_result(self, name: str) -> None:
        if not self._hold.depth and self._chain.has_stale_units(name):
            with self._working(), self.status.catching():  # at once, or a snapshot would mix the units
                self._chain.update()
        # A slider's step must cost no more than its own panel's work.
        if name != self.page or not self._chain.pages[name].source:
            self._show()

    def _notice_new_sample(self) -> None:
        """Settings carry over to a similar measurement, but not from or to an example."""
        sample = self._chain.output(SAMPLE)
        if sample is None or (self._sample and self._sample[0] is sample):
            return
        is_example, files = bool(self._chain.built[SAMPLE].example), self._chain.sources().get(SAMPLE)
        earlier, self._sample = self._sample, (sample, is_example, files)
        if earlier is None or not any(self._chain.is_used(page.name) for page in self._pages if page.source):
            self._switch_for(sample)
            return
        analysis = self._analysis()
        sources = {name: kept for name, kept in {**analysis.sources, SAMPLE: earlier[2]}.items() if kept}
        self._discarded = replace(analysis, data={**analysis.data, SAMPLE: earlier[0]}, sources=sources)
        references = [name for name in analysis.data if name != SAMPLE]
        titles = " and the ".join(self._chain.pages[name].title.lower() for name in references)
        fate = f" Still in use: the {titles}."
        if not (earlier[1] or self._sample[1]) and _lie_alike(earlier[0], sample):
            note = "The later steps keep their settings, and apply them to these data."
        else:
            self._reset()
            self._switch_for(sample)
            note = "The later steps start afresh for these data."
            if not earlier[1]:  # references that came before the first sample of one's own are meant for it
                fate = f" Taken away: the {titles}."
                for name in references:
                    self._chain.built[name].unload()
        self.status.show(note=note + fate * bool(references))
        set_visible(self._undo, not earlier[1])

    def _switch_for(self, sample: xr.DataArray) -> None:
        for name, switch in self._switches.items():
            page = self._chain.pages[name]
            switch.value = technique_of(sample) in page.techniques and not page.starts_off

    def _bring_back(self) -> None:
        if self._discarded is not None:
            self._restore(self._discarded)

    def _drop_failed_files(self) -> None:
        for name, loader in list(self._chain.built.items()):
            if (earlier := self._chain.stand_in(name)) is not None:
                with loader.batch():
                    loader.unload()
                    loader.spectrum = earlier

    def _export_panel(self) -> Any:
        found = results(self._chain)
        offered = [value for _, value in self._choice.dropdown.options]
        self._choice.set_options(list(found))
        # A result that is new since the last visit is the likely reason for this one.
        new = [title for title in found if offered and title not in offered]
        if new or self._choice.value not in found:
            self._choice.value = next(reversed(new or list(found)), None)
        if EXPORT not in self._chain.built:
            self._chain.build(EXPORT)
        name = "" if (sample := self._chain.output(SAMPLE)) is None else _download_name(sample)
        result = found.get(self._choice.value)
        inputs: dict[str, Any] = {"spectrum": result, "name": name, "plotted": {}}
        inputs["name"] += "" if result is None else result_name(self._chain, result)
        for panel in self._chain.built.values():
            if result is not None and panel.result is result:  # the figure is the one that was on show there
                inputs |= {
                    key: getattr(panel, key) for key in ("plotted", "figure_style") if hasattr(panel, key)
                }
        self._chain.feed(EXPORT, inputs)
        return self._chain.built[EXPORT]

    def _show(self, _: Any = None) -> None:
        """Bring the page in view up to date. The others wait until they are needed."""
        if not self._hold.depth:
            self._turns.run(self._show_page)

    def _show_page(self) -> None:
        with self._working(), self.status.catching():
            self._notice_new_sample()
            chain = self._chain
            if (current := chain.pages[self.page]).for_stacks and current not in chain.offered():
                self.page = next((each.name for each in chain.offered() if each.step == current.step), SAMPLE)
            page, is_skipped = chain.pages[self.page], chain.is_skipped(self.page)
            self._navigation.show(page, chain.offered())
            for name, holder in self._holders.items():
                set_visible(holder, name == page.name and not is_skipped)
                set_visible(self._extras[name], name == page.name)
            if not is_skipped:
                panel = self.panel(page.name)
                self._holders[page.name].children = [panel]
                if not page.source:
                    panel.uploader.receive = partial(self._receive, panel)
            doubts: list[Any] = [*chain.warnings_before(page.name)]
            doubts += stale_fits(chain) if page.name == EXPORT else []
            self._waiting.show(warnings=doubts, note=why_empty(chain, page.name))
            self._done.text = what_was_done(chain, page.name)
            set_visible(self._done, bool(self._done.text))
            set_visible(self._give_up, any(chain.stand_in(name) is not None for name in chain.pages))
            self._touched()
            # Last, since closing takes thousands of messages, and JupyterLab drops those that come too fast.
            while self._obsolete:
                self._obsolete.pop().close()


def _download_name(sample: xr.DataArray) -> str:
    """Downloads are named after the sample's file."""
    return parts.file_stem(stem(str(sample.attrs.get("source", ""))) or sample.name)


def _lie_alike(first: xr.DataArray, second: xr.DataArray) -> bool:
    """Whether the axes have one unit and technique, and nearly the same range."""
    if spectral_dim(first) != spectral_dim(second) or technique_of(first) != technique_of(second):
        return False
    axes = [each[spectral_dim(each)].values for each in (first, second)]
    lows, highs = sorted(x.min() for x in axes), sorted(x.max() for x in axes)
    return bool(highs[0] - lows[1] > 0.9 * (highs[1] - lows[0]))
