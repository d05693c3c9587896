"""Panels that feed each other. Each is built, and brought up to date, only when something needs it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import xarray as xr

from .. import widgets
from ..core.errors import InputError
from ..core.history import decode, encode
from ..core.technique import TECHNIQUES, technique_of
from ..widgets.parts import Data, Panel
from ..widgets.parts.panel import descendants
from ..widgets.parts.surroundings import Surroundings
from ..widgets.parts.unit_change import UnitChange
from .sources import give_back, packed

SAMPLE, EXPORT = "sample", "export"


@dataclass(frozen=True)
class Page:
    """One panel of a dashboard. Pages are listed in the order in which data flow."""

    name: str
    step: str
    title: str
    help: str
    panel: str
    """The name of a public panel, which is imported when first built."""
    arguments: Mapping[str, Any] = field(default_factory=dict)
    source: str = ""
    """The page whose result is this one's spectrum. Without it, the page is a loader."""
    inputs: Callable[["Chain"], dict[str, Any]] = lambda _: {}
    """The settings that earlier pages provide. Each is passed on when it changes, and can be overridden."""
    switch: str = ""
    """The words of a check box, for a step that is skipped unless it is ticked."""
    variable: str = ""
    """What the notebook calls the result."""
    result_title: str = ""
    """What the export page calls it."""
    for_stacks: bool = False
    for_maps: bool = True
    techniques: tuple[str, ...] = tuple(TECHNIQUES)
    """Those for which the page is offered. One with a switch starts switched on for them."""
    starts_off: bool = False
    """For a step that the user must ask for, whatever the technique."""


class Chain:
    """The panels of one analysis.

    ``changed`` is called when a result changes by itself, and ``touched`` whenever ``state`` may have.
    """

    def __init__(
        self,
        pages: Sequence[Page],
        allow_path: bool,
        changed: Callable[[str], None],
        touched: Callable[[], None],
    ) -> None:
        self.pages = {page.name: page for page in pages}
        self.built: dict[str, Any] = {}
        self.switched_on: set[str] = set()
        self.unseen: set[str] = set()
        self._allow_path, self._changed, self._touched = allow_path, changed, touched
        self._last_loaded: dict[str, xr.DataArray | None] = {}
        self._sources: dict[str, tuple[xr.DataArray, bytes | None]] = {}
        self._fed: dict[str, dict[str, Any]] = {}
        self._last_fed: dict[str, xr.DataArray] = {}
        self._saved: dict[str, Mapping[str, Any]] = {}
        self._started_with: dict[str, Mapping[str, Any]] = {}
        self._run_with: dict[str, Mapping[str, Any]] = {}

    def panel(self, name: str) -> Any:
        """The panel of a page, with the present output of the pages that feed it."""
        page = self.pages[name]
        if name not in self.built:
            self.build(name)
        if page.source:
            spectrum = self.output(page.source)
            self.feed(name, {"spectrum": spectrum} | ({} if spectrum is None else page.inputs(self)))
        return self.built[name]

    def peek(self, name: str) -> Any:
        """The panel of a page whose suggestions another needs. That does not make it a step of the user's."""
        if not self.is_used(name):
            self.unseen.add(name)
        return self.panel(name)

    def build(self, name: str, **settings: Any) -> None:
        page = self.pages[name]
        allowed = {} if page.source else {"allow_path": self._allow_path}
        self.built[name] = panel = getattr(widgets, page.panel)(**page.arguments, **allowed, **settings)
        self._fed[name] = {}
        self._last_fed.pop(name, None)
        mark = (lambda: ".") if name == EXPORT else self.decimal_mark  # that page writes its own
        panel._surroundings = Surroundings(mark, partial(self.warnings_before, name))
        if not page.source:
            self.output(name)
        panel.observe(lambda _: self._on_result(name), "result")
        for part in descendants([panel]):
            if isinstance(part, Panel):  # a panel's settings include those of the panels within it
                part.observe(lambda _: self._touched(), ["result", *part.trait_names(setting=bool)])
        panel.job.observe(lambda _: self._on_job(name, panel), "running")

    def output(self, name: str) -> Any:
        """What a page passes on: its result, or its input if it is switched off."""
        page = self.pages[name]
        if self.is_skipped(name):
            return self.output(page.source)
        if page.source:
            return self.panel(name).result
        if name in self.built and not self.built[name].has_failed:
            self._last_loaded[name] = loaded = self.built[name].result
            if loaded is not None and self._sources.get(name, [None])[0] is not loaded:
                self._sources[name] = loaded, packed(self.built[name])
        return self._last_loaded.get(name)

    def stand_in(self, name: str) -> xr.DataArray | None:
        """The earlier data of a loader whose new file cannot be read. They stay in use."""
        has_failed = not self.pages[name].source and name in self.built and self.built[name].has_failed
        return self.output(name) if has_failed else None

    def origin(self, name: str) -> str:
        """The page that makes this one's spectrum."""
        source = self.pages[name].source
        return self.origin(source) if self.is_skipped(source) else source

    def is_skipped(self, name: str) -> bool:
        return bool(self.pages[name].switch) and name not in self.switched_on

    def is_used(self, name: str) -> bool:
        return (name in self.built or name in self._saved) and not self.is_skipped(name)

    def offered(self) -> list[Page]:
        """The pages that suit the sample, and any others that are in use."""
        sample = self.output(SAMPLE)
        technique, is_stack = (
            ("infrared", False) if sample is None else (technique_of(sample), sample.ndim > 1)
        )
        return [
            page
            for name, page in self.pages.items()
            if (is_stack or not page.for_stacks)
            and (page.for_maps or sample is None or sample.ndim < 3)
            and (
                technique in page.techniques
                or name in self.switched_on
                or self._last_loaded.get(name) is not None
            )
        ]

    def decimal_mark(self) -> str:
        """The one that is chosen under Export."""
        if EXPORT in self._saved:
            return str(self._saved[EXPORT].get("settings", {}).get("decimal", "."))
        return str(self.built[EXPORT].decimal) if EXPORT in self.built else "."

    def preparing(self, name: str) -> list[str]:
        """The pages in use that alter the data of this one. Export shows the results of all of them."""
        earlier = list(self.pages)[: list(self.pages).index(name)]
        feeding = {page.source for page in self.pages.values() if page.name != EXPORT}
        return [
            each for each in earlier if each in feeding and self.pages[each].source and self.is_used(each)
        ]

    def warnings_before(self, name: str) -> list[str]:
        if name in self.built and self.built[name].spectrum is self.output(SAMPLE):
            return []
        own = [(self.pages[each], self.built[each]) for each in self.preparing(name) if each in self.built]
        return [f"{page.title}: {words}" for page, panel in own for words in panel.status.warnings]

    def has_stale_units(self, name: str) -> bool:
        """Whether later pages hold positions in a unit that this one's result no longer has."""
        result = self.built[name].result if name in self.built else None
        later = [each for each in self._last_fed if each in self.built and self.pages[each].source == name]
        return any(UnitChange.between(self._last_fed[each], result) for each in later)

    def is_busy(self, name: str) -> bool:
        return name in self.built and self.built[name].job.running

    def feed(self, name: str, inputs: Mapping[str, Any]) -> None:
        """Pass on the inputs that have changed since the last time."""
        panel, fed = self.built[name], self._fed[name]
        new = {key: value for key, value in inputs.items() if key not in fed or not _same(fed[key], value)}
        fed.update(new)
        if (spectrum := new.get("spectrum")) is not None and name != EXPORT:
            if change := UnitChange.between(self._last_fed.get(name), spectrum):
                new = _converted(panel, change) | new
            self._last_fed[name] = spectrum
        # Saved settings wait for their spectrum, which may still be in the making.
        saved = self._saved.pop(name, {}) if inputs["spectrum"] is not None else {}
        if "run_with" in saved:
            panel.update(**new | decode(saved["run_with"]))
            panel.run()
            self._run_with[name] = saved["run_with"]
        if new or saved:
            now = _plain_inputs(inputs)
            overtaken = {key for key, then in saved.get("fed", {}).items() if now.get(key, then) != then}
            settings = {
                key: v for key, v in decode(saved.get("settings", {})).items() if key not in overtaken
            }
            panel.update(**new | settings)

    def update(self, *, wait: bool = False) -> None:
        """Bring every step in use up to date."""
        for name in self.pages:
            if self.is_used(name) and name != EXPORT:
                panel = self.panel(name)
                if wait:
                    panel.wait()

    def data(self) -> dict[str, xr.DataArray]:
        loaded = {name: self.output(name) for name, page in self.pages.items() if not page.source}
        return {name: spectra for name, spectra in loaded.items() if spectra is not None}

    def state(self, *, is_up_to_date: bool) -> dict[str, dict[str, Any]]:
        """As JSON values: all that ``restore`` needs beside the data.

        A page out of view may not yet have the latest inputs. What it was last fed tells which those are.
        """
        state = {}
        for name, page in self.pages.items():
            if not page.source or not (name in self.built or name in self._saved):
                continue
            entry: dict[str, Any] = (
                dict(self._saved[name]) if name in self._saved else {"settings": _settings(self.built[name])}
            )
            if not is_up_to_date and name not in self._saved:
                entry["fed"] = _plain_inputs(self._fed[name])
            if self.is_busy(name) and name in self._started_with:  # so that the run is taken up again
                entry["run_with"] = self._started_with[name]
            elif name in self._run_with:
                entry["run_with"] = self._run_with[name]
            entry |= {"unseen": True} if name in self.unseen else {}
            state[name] = entry | ({"on": name in self.switched_on} if page.switch else {})
        return state

    def sources(self) -> dict[str, bytes]:
        """The files behind ``data``, where they are small enough to keep."""
        return {name: files for name in self.data() if (files := self._sources[name][1]) is not None}

    def restore(
        self,
        data: Mapping[str, xr.DataArray],
        state: Mapping[str, Mapping[str, Any]],
        files: Mapping[str, bytes],
    ) -> None:
        """Fill a new chain. It raises whatever the panels have against the settings."""
        loaders = {name for name, page in self.pages.items() if not page.source}
        if unknown := (data.keys() - loaders) | (state.keys() - (self.pages.keys() - loaders)):
            raise InputError(f"This dashboard has no page {min(unknown)!r}.")
        if SAMPLE not in data:
            raise InputError("There is no sample in it.")
        for name, spectra in data.items():
            self.build(name, spectrum=spectra)
            if name in files:
                give_back(self.built[name], files[name])
        self.unseen = {name for name, entry in state.items() if entry.get("unseen")}
        self._saved = {name: dict(entry) for name, entry in state.items()}
        self.switched_on = {name for name, entry in state.items() if entry.get("on")}
        self.update()

    def reset(self) -> list[Any]:
        """Forget every panel but the loaders, and return those panels, to be closed."""
        mark = self.decimal_mark()  # it goes with the user, not with the sample
        self._saved = {} if mark == "." else {EXPORT: {"settings": {"decimal": mark}}}
        self._run_with, self.switched_on, self.unseen = {}, set(), set()
        return [self.built.pop(name) for name in list(self.built) if self.pages[name].source]

    def close(self) -> None:
        self._changed, self._touched = lambda _: None, lambda: None
        for panel in self.built.values():
            panel.close()

    def _on_job(self, name: str, panel: Any) -> None:
        if not panel.job.running:
            # A run that fails changes no result, and its message is in place only after this notice.
            panel.scheduler.soon(lambda: self._changed(name))
        elif hasattr(panel, "run"):
            self._started_with[name] = _settings(panel)
        self._touched()

    def _on_result(self, name: str) -> None:
        # The fit of a whole stack waits for a button, and outlasts later changes of its settings.
        panel = self.built.get(name)
        if panel is None or panel.result is None:
            self._run_with.pop(name, None)
        elif name in self._started_with:
            self._run_with[name] = self._started_with[name]
        if panel is not None and not self.pages[name].source:
            self.output(name)  # for ``stand_in``
        self._changed(name)


def _converted(panel: Any, change: UnitChange) -> dict[str, Any]:
    """A panel's positions and widths in the new unit. What it merely suggested, it suggests anew."""
    values = {name: getattr(panel, name) for name in panel.trait_names(setting=bool)}
    is_suggested = getattr(panel, "_suggested", None) == (values.get("width"), values.get("k"))
    kept = {"fitted": values["fitted"]} if "fitted" in values else {}
    return change.settings(values) | kept | ({"width": None, "k": None} if is_suggested else {})


def _plain_inputs(inputs: Mapping[str, Any]) -> dict[str, Any]:
    plain = {key: value for key, value in inputs.items() if not isinstance(value, xr.DataArray | xr.Dataset)}
    return encode({key: value for key, value in plain.items() if key != "spectrum"})


def _settings(panel: Any) -> dict[str, Any]:
    """Without the references, which are saved once, as data."""
    traits = panel.traits()
    return {name: value for name, value in panel.settings.items() if not isinstance(traits.get(name), Data)}


def _same(old: Any, new: Any) -> bool:
    is_data = isinstance(old, xr.DataArray | xr.Dataset) or isinstance(new, xr.DataArray | xr.Dataset)
    return old is new or (not is_data and old == new)
