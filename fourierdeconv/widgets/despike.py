"""The panel that removes cosmic rays."""

from typing import Any

import numpy as np
import traitlets as t
import xarray as xr

from ..core.code import Name, call
from ..core.diagnostics import Voice
from ..core.errors import collect_warnings
from ..core.progress import watching
from ..core.spectra import spectral_dim
from ..prepare.spikes.despike import Despiking, despike
from .parts import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Data,
    Panel,
    Slider,
    SpectrumPlot,
    StackChooser,
    Switch,
    Table,
    Text,
    pick,
    round_step,
    row,
    set_visible,
    unit_text,
    valid_index,
)

_MOST_VALUES_AT_ONCE = 1_000_000  # a larger stack is searched in the background
_MOST_IN_OVERVIEW = 1500
_MOST_IN_TABLE = 30
_COLORS = {"Removed": RED, "Kept": GREEN, "Possible": ORANGE}


def _fates(spikes: xr.Dataset) -> Any:
    return np.select([spikes.removed.values, spikes.possible.values], ["Removed", "Possible"], "Kept")


class DespikePanel(Panel):
    """Marks each cosmic-ray spike. A click on a mark keeps or removes it; one on another peak removes that.

    A possible spike, which could as well be a band, stays until it is clicked.
    The settings are the arguments of ``fd.despike``, and ``index`` is the spectrum on show. ``result`` is the
    whole despiked stack and ``spikes`` the table of ``fd.find_spikes`` (None for lazy data).
    """

    threshold = t.Float(5.0).tag(setting=True)
    width = t.Float(None, allow_none=True).tag(setting=True)
    neighbours = t.Bool(True).tag(setting=True)
    keep: Any = t.List().tag(setting=True)
    remove: Any = t.List().tag(setting=True)
    index: Any = t.Dict().tag(setting="view")
    spikes = Data().tag(output=True)

    def build(self) -> None:
        self.status.voice = lambda: Voice("despike")
        self._choices_used: tuple[Any, Any] = (None, None)
        self._cleaned: xr.DataArray | None = None
        self._shown = xr.Dataset()
        self.plot = SpectrumPlot(modes=["edit", "zoom"])
        self.plot.on_click(self.guard(self._remove_near))
        self.overview = SpectrumPlot(modes=[], height=200, title="All spikes: click one to see its spectrum")
        self.table, self.summary = Table(), Text()
        self.chooser = self.bind("index", StackChooser())
        self._steps = row(
            self.button("Previous", lambda: self.step(-1), "The previous spectrum that has spikes"),
            self.button("Next", lambda: self.step(1), "The next spectrum that has spikes"),
        )
        threshold = Slider(
            "Threshold", 3, 20, 0.5, "In units of the local noise. Raising it spares more.", continuous=False
        )
        self._width = Slider(
            "Spike width",
            1,
            10,
            0.5,
            "Raising it also removes sharp bands.",
            automatic=True,
            continuous=False,
        )
        self._neighbours = Switch(
            "Compare with neighbours", "Spares sharp lines that adjacent spectra share."
        )
        self._undo = self.button("Undo my choices", lambda: self.update(keep=[], remove=[]))
        controls = [self.chooser, self._steps, self.bind("threshold", threshold)]
        controls += [self.bind("width", self._width), self.bind("neighbours", self._neighbours)]
        hint = Text("Click a mark to keep or remove its spike. Click any other peak to remove it.", "help")
        self.arrange([*controls, self.summary, row(self._undo)], [self.plot, hint, self.overview, self.table])
        self.observe(self.guard(self._on_index), "index")

    def on_spectrum(self) -> None:
        self._cleaned = None
        # Choices belong to the data that they were made on, unless they came along with the new ones.
        for name, used in zip(("keep", "remove"), self._choices_used, strict=True):
            if getattr(self, name) is used:
                setattr(self, name, [])
        self.chooser.show(self.spectrum)
        self.plot.set_axes(self.spectrum)
        self.overview.set_axes(self.spectrum, "Spectrum number")
        step = float(np.median(np.abs(np.diff(self._x)))) if len(self._x) > 1 else 1.0
        fine = round_step(step, 2)
        self._width.set_range(2 * fine, 24 * fine, fine)
        self._width.label.text = f"Spike width ({unit_text(self.spectrum)})"
        self._width.show(round(2 * step / fine) * fine)
        is_stack = self.spectrum.size > len(self._x)
        set_visible(self._neighbours, is_stack)
        for part in (self._steps, self.overview):
            set_visible(part, is_stack and self.spectrum.chunks is None)

    def compute(self) -> xr.DataArray | None:
        self._choices_used, self._cleaned = (self.keep, self.remove), None
        self._undo.disabled = not (self.keep or self.remove)
        if self.spectrum.chunks is not None:
            self._show(despike(self.spectrum, **self._arguments()), None)
            return self._cleaned
        work = Despiking(self.spectrum, **self._arguments())
        if self.spectrum.size <= _MOST_VALUES_AT_ONCE:
            self._show(work.cleaned(), work.table())
            return self._cleaned

        def search(progress: Any, cancel: Any) -> tuple[xr.DataArray, xr.Dataset]:
            with watching(progress, cancel):
                return work.cleaned(), work.table()

        def done(found: tuple[xr.DataArray, xr.Dataset]) -> None:
            self._show(*found)
            self.result = self._cleaned

        self.spikes = None
        self.job.start(search, done, "Looking for spikes")
        return None

    def clear(self) -> None:
        self._cleaned, self.summary.text = None, ""
        self.plot.clear()
        self.overview.clear()
        self.table.show()

    def code(self, source: str = "s", target: str = "result") -> str:
        defaults: dict[str, Any] = {
            "threshold": 5,
            "width": None,
            "neighbours": True,
            "keep": [],
            "remove": [],
        }
        changed = {name: value for name, value in self._arguments().items() if value != defaults[name]}
        return f"{target} = {call('despike', Name(source), **changed)}"

    def toggle(self, position: float) -> None:
        """Do what a click does: keep or remove the spike at this position in the spectrum on show."""
        here, step = tuple(self._index.values()), np.abs(np.diff(self._x)).max()
        shown = self._shown
        distance = np.maximum(shown.start.values - position, position - shown.end.values)
        if not (distance < step).any():
            self.remove = [*self.remove, (*here, position) if here else position]
            return
        spike = shown.isel(spike=distance.argmin())

        def others(places: list[Any]) -> list[Any]:
            def is_this(*place: float) -> bool:
                return place[:-1] in ((), here) and spike.start - step <= place[-1] <= spike.end + step

            return [place for place in places if not is_this(*np.atleast_1d(place))]

        keep, remove = others(self.keep), others(self.remove)
        rounded = float(f"{float(spike.position):.7g}")
        place = (*here, rounded) if here else rounded
        if spike.removed and len(remove) == len(self.remove):
            keep.append(place)
        elif spike.possible:
            remove.append(place)
        self.update(keep=keep, remove=remove if spike.removed or spike.possible else self.remove)

    def step(self, direction: int) -> None:
        """Show the next (1) or previous (-1) spectrum that has spikes, going round at the ends."""
        if self.spikes is not None and self.spikes.sizes["spike"]:
            numbers = np.unique(self._numbers(self.spikes))
            here = np.ravel_multi_index(tuple(self._index.values()), self._shape)
            at = (
                np.searchsorted(numbers, here, "right")
                if direction > 0
                else np.searchsorted(numbers, here) - 1
            )
            self._go_to(numbers[at % len(numbers)])

    @property
    def _x(self) -> Any:
        return self.spectrum[spectral_dim(self.spectrum)].values.astype(float)

    @property
    def _index(self) -> dict[str, int]:
        return valid_index(self.spectrum, self.index)

    @property
    def _shape(self) -> tuple[int, ...]:
        return tuple(self.spectrum.sizes[dim] for dim in self._index)

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("threshold", "width", "neighbours", "keep", "remove")}

    def _numbers(self, spikes: xr.Dataset) -> Any:
        return np.ravel_multi_index([spikes[f"{dim}_index"].values for dim in self._index], self._shape)

    def _go_to(self, number: int) -> None:
        self.index = dict(zip(self._index, map(int, np.unravel_index(number, self._shape)), strict=True))

    def _on_index(self, _: Any) -> None:
        if self._cleaned is not None:
            self._draw()

    def _show(self, cleaned: xr.DataArray, spikes: xr.Dataset | None) -> None:
        self._cleaned, self.spikes, self.summary.text = cleaned, spikes, ""
        if spikes is not None:
            counts = {fate: int((_fates(spikes) == fate).sum()) for fate in _COLORS}
            words = "Spikes removed: {Removed:,}. Kept: {Kept:,}."
            words += " Possible spikes, left in: {Possible:,}." if counts["Possible"] else ""
            self.summary.text = words.format_map(counts) if spikes.sizes["spike"] else "No spikes."
            if self._index:
                self._listed = spikes.isel(spike=np.argsort(-spikes.snr.values)[:_MOST_IN_OVERVIEW])
                self.overview.points(
                    "spikes",
                    self._listed.position,
                    self._numbers(self._listed),
                    color=[_COLORS[fate] for fate in _fates(self._listed)],
                    size=45,
                    on_click=self.guard(lambda at: self._go_to(self._numbers(self._listed)[at])),
                )
        self._draw()

    def _near(self) -> tuple[xr.DataArray, xr.Dataset, dict[str, int]]:
        """Cleaned spectra, their spikes, and the index among them of the one on show."""
        index = self._index
        if self._cleaned is not None and self.spikes is not None:
            return self._cleaned, self.spikes, index
        # Of lazy data, only the spectrum and its neighbours are loaded.
        part = self.spectrum.isel({dim: slice(max(at - 2, 0), at + 3) for dim, at in index.items()}).compute()
        arguments, here = self._arguments(), tuple(index.values())
        for name in ("keep", "remove"):
            places = [np.atleast_1d(place) for place in arguments[name]]
            arguments[name] = [place[-1] for place in places if tuple(place[:-1]) in ((), here)]
        work = Despiking(part, **arguments)
        with collect_warnings():  # they would count the spectra of this excerpt
            return work.cleaned(), work.table(), {dim: min(at, 2) for dim, at in index.items()}

    def _draw(self) -> None:
        cleaned, spikes, index = self._near()
        for dim, at in index.items():
            spikes = spikes.isel(spike=spikes[f"{dim}_index"].values == at)
        self._shown, measured = spikes, pick(self.spectrum, self.index)
        self.plot.curve("measured", measured, "Measured", GREY, width=1.2)
        self.plot.curve("despiked", pick(cleaned, index), "Despiked", BLUE)
        tops = measured.values[np.abs(self._x - spikes.position.values[:, None]).argmin(axis=1)]
        fates = _fates(spikes)
        for key, color in _COLORS.items():
            chosen = fates == key
            click = self.guard(lambda at, key=key: self.toggle(float(self.plot.marks[key].x[at])))
            self.plot.points(
                key, spikes.position.values[chosen], tops[chosen], key, color, size=130, on_click=click
            )
        self.plot.frame()
        if self.spikes is not None and index:
            last = np.prod(self._shape) - 1
            here = np.ravel_multi_index(tuple(index.values()), self._shape)
            self.overview.rules("here", [here], color=BLUE, horizontal=True)
            self.overview.frame(y=(-0.05 * last - 0.5, 1.05 * last + 0.5))
        unit = unit_text(self.spectrum)
        columns = [spikes[name].values for name in ("position", "height", "width", "snr")]
        self.table.show(
            [f"Position ({unit})", "Height", f"Width ({unit})", "Height / noise", ""],
            [
                (f"{position:.6g}", f"{height:.4g}", f"{width:.2g}", f"{snr:.0f}", fate.lower())
                for position, height, width, snr, fate in zip(*columns, fates, strict=True)
            ][:_MOST_IN_TABLE],
        )

    def _remove_near(self, x: float, y: float) -> None:
        """A click beside the marks means the highest point nearby, if it fell close to the curve."""
        if self._cleaned is None:
            return
        across, up = (abs(scale.max - scale.min) for scale in self.plot.scales.values())
        values, distance = pick(self.spectrum, self.index).values, np.abs(self._x - x)
        near = np.flatnonzero((distance <= max(0.008 * across, distance.min())) & np.isfinite(values))
        if len(near) and values[near].min() - 0.05 * up <= y <= values[near].max() + 0.05 * up:
            self.toggle(float(f"{self._x[near[values[near].argmax()]]:.7g}"))
