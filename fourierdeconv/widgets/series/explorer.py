"""The panel that shows a series or a map, and fits all of it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import traitlets as t
import xarray as xr

from ...core.band_names import voice_of
from ...core.band_reference import BandReference, band_number, checked_reference
from ...core.code import Name, call
from ...core.deconvolution import Deconvolution
from ...core.display import with_error
from ...core.errors import InputError
from ...core.flags import statuses_in
from ...core.gate import OK
from ...core.model import Model
from ...fitting.decomposition.decompose import guess_model
from ...fitting.evaluate import evaluate
from ...fitting.model.from_result import fitted_model
from ...fitting.results.band_values import known_bands
from ...fitting.results.renaming import relabelled, renamed, same_numbers, with_names_of
from ...fitting.stacks.shared_names import AUTO
from ...report.band_labels import band_labels
from ...report.figures import title_of
from ...report.fit_figure import figure_bytes
from ...report.series_axis import coordinates_along, series_axis
from ...report.stack_figure import view_figure
from ...report.stack_view import COMPARABLE, FittedStack, View
from ..parts import (
    BLUE,
    Choice,
    Control,
    Data,
    FigureOptions,
    Interval,
    Panel,
    RegionEntry,
    SpectrumPlot,
    StackChooser,
    Switch,
    Table,
    Text,
    beside,
    color,
    column,
    file_stem,
    pick,
    row,
    set_visible,
    unit_text,
    valid_index,
)
from ..parts.fit_curves import draw_fit
from ..parts.result_downloads import result_downloads
from .band_list import BandList
from .fitting import StackFit
from .model_keeper import ModelKeeper
from .overview import Overview
from .parameters import ParameterView
from .stack import Stack

_VIEWS = ("automatic", "waterfall", "image")
_MOST_VALUES_WITH_CURVES = 1_000_000
_ADDING = ("Add band", "Click in the plot where the model lacks a band")
_OF_THE_PLOT = ["parameter", "band", "relative_to", "show_errors", "along", "log_x", "log_y"]
_SHARING = ("share_positions", "share_widths", "each_alone")
_OF_THE_FIT = ["model", "region", "deconvolution", "options", *_SHARING]


class SeriesExplorer(Panel):
    """Shows a series or a map, lets you pick one spectrum, and fits all of them with one model.

    ``picked`` is the spectrum at ``index``. ``model``, ``region`` and ``deconvolution`` are the arguments of
    ``fd.fit``, and ``options`` holds any others. ``result`` is the last fit that ``run`` made: it stays until
    the next, or until the stack's data change, so that picking and editing cannot lose a long run.

    The stack is fitted with ``shared="auto"``. ``share_positions`` and ``share_widths`` ask for a global fit
    instead, and ``each_alone`` for separate fits. Switching one kind on switches the other off.

    ``parameter`` of ``band`` is plotted over the stack: with ``relative_to`` as a ratio to that band's, or as
    a spacing. A band is given by its position (a float), name or number. A trend runs against the coordinate
    ``along``, and ``log_x`` and ``log_y`` make its axes logarithmic. ``figure()`` draws the same for a paper,
    with the ``figure_style`` keywords of ``plot_fit``.
    """

    index: Any = t.Dict().tag(setting="view")
    view = t.Enum(_VIEWS, "automatic").tag(setting="view")
    model: Any = t.Instance(Model, allow_none=True).tag(setting="view")
    region = Interval().tag(setting="view")
    deconvolution: Any = t.Instance(Deconvolution, allow_none=True).tag(setting="view")
    options: Any = t.Dict().tag(setting="view")
    share_positions = t.Bool(False).tag(setting="view")
    share_widths = t.Bool(False).tag(setting="view")
    each_alone = t.Bool(False).tag(setting="view")
    parameter = t.Unicode("area").tag(setting="view")
    band = t.Any().tag(setting="view")
    relative_to = t.Any().tag(setting="view")
    along = t.Unicode(None, allow_none=True).tag(setting="view")
    log_x = t.Bool(False).tag(setting="view")
    log_y = t.Bool(False).tag(setting="view")
    figure_style: Any = t.Dict().tag(setting="view")
    show_errors = t.Bool(False).tag(setting="view")
    picked = Data().tag(output=True)

    empty_text = "No series or map yet."

    @t.validate("band", "relative_to")
    def _numbered(self, proposal: Any) -> BandReference | None:
        """A position or a name waits for a fit, and then becomes its band's number."""
        band = None if proposal.value is None else checked_reference(proposal.trait.name, proposal.value)
        if isinstance(band, float | str) and self._fitted is not None:
            return band_number(band, known_bands(self._fitted.result))
        return band

    @t.observe(*_SHARING)
    def _one_kind_of_sharing(self, change: Any) -> None:
        if change.new and change.name == "each_alone":
            self.share_positions = self.share_widths = False
        elif change.new:
            self.each_alone = False

    def build(self) -> None:
        self._stack: Stack | None = None
        self._fitted: FittedStack | None = None
        self._last_fit: tuple[xr.DataArray, FittedStack] | None = None
        self._doubtful, self._chunks = xr.DataArray(), ""
        self._picked_at: tuple[Stack | None, dict[str, int]] = (None, {})
        self._asked: dict[str, Any] = {}
        self._used: dict[str, Any] = {}
        self._keeper = ModelKeeper(self)
        self._picking, drawing = self.new_job(), self.new_job()
        choose = self.guard(lambda place: setattr(self, "index", {**self.index, **place}))
        self.overview, self.parameters = Overview(drawing, choose), ParameterView(choose)
        self.plot = SpectrumPlot(modes=["select", "zoom", "edit"], editing=_ADDING, height=240)
        self.plot.on_click(self.guard(lambda x, _: self.add_band(float(f"{x:.5g}"))))
        self.bands = BandList(self)
        self.bind("region", self.plot, "region")
        self.chooser, self._region = self.bind("index", StackChooser()), RegionEntry()
        self.model_text, self.outcome, self.picked_text = Text(kind="help"), Text(), Text()
        self.table = Table()
        self._parameter, self._band = Choice("Show", []), Choice("of", [])
        self._other = Choice("divided by", [])
        self._errors = Switch("Its error")
        self._along, self._log_x, self._log_y = Choice("against", []), Switch("Log x"), Switch("Log y")
        self._next = self.button(
            "Next doubtful", self.next_doubtful, "Pick the next spectrum whose fit is not ok"
        )
        fitting = column(
            self.bind("view", Choice("Overview", {v: v.capitalize() for v in _VIEWS})),
            self.bind("region", self._region),
            Text("The data decide what the spectra share, unless you do:", "help"),
            self.bind("share_positions", Switch("Same positions in all spectra")),
            self.bind("share_widths", Switch("Same widths in all spectra")),
            self.bind("each_alone", Switch("Fit each spectrum alone")),
            row(
                self.button("Find bands", self.find_bands, "Find one set of bands for all the spectra"),
                self.button("Fit all", self.run, "Fit every spectrum, starting from the model", primary=True),
            ),
            self.model_text,
            self.bands,
        )
        pictures = [self.download(kind.upper(), partial(self._picture, kind)) for kind in ("png", "svg")]
        numbers = self.download("CSV", self._numbers, "The numbers of this plot")
        self._found = column(
            row(self._next),
            Control("Download the plot of the fits", "", row(*pictures, numbers)),
            self.bind("figure_style", FigureOptions()),
            result_downloads(self, "fits", lambda _: self._required_fit().whole_table()),
        )
        self._viewing = row(
            self.bind("parameter", self._parameter),
            self.bind("band", self._band),
            self.bind("relative_to", self._other),
            self.bind("show_errors", self._errors),
            self.bind("along", self._along),
            self.bind("log_x", self._log_x),
            self.bind("log_y", self._log_y),
        ).add_class("fd-view")
        self._for_stacks = [fitting, beside(self.overview, self.parameters)]
        picked = [self.plot.add_class("fd-picked"), self.picked_text, self.table]
        self.arrange(
            [self.chooser, fitting, self._found],
            [drawing, self._picking, self.outcome, self._viewing, self._for_stacks[1], *picked],
        )
        self.observe(self.guard(self._on_index), "index")
        self.observe(self.guard(self._draw_stack), ["view", *_OF_THE_PLOT])
        self.observe(self.guard(self._on_fit_setting), _OF_THE_FIT)
        self.status.voice = lambda: self._fitted.voice if self._fitted else voice_of(self.model, "series")
        self.status.cure("region_too_small", "Use the whole spectrum", lambda: self.update(region=None))

    def on_spectrum(self) -> None:
        self.clear()
        stack = Stack(self.spectrum)
        self.chooser.show(self.spectrum)
        self.plot.set_axes(self.spectrum)
        self._region.set_extent(*stack.data.x[[0, -1]])
        for part in self._for_stacks:
            set_visible(part, bool(stack.dims))
        self._stack = stack
        if stack.data.is_lazy:
            self.picked = None
        last, self._last_fit = self._last_fit, None
        if last and same_numbers(last[0], self.spectrum):  # as when the series' axis was retyped
            self._show_fit(FittedStack(relabelled(last[1].result, last[0], self.spectrum)))

    def compute(self) -> xr.Dataset | None:
        if self._stack is not None and not self._stack.dims:
            self.status.note = "This is one spectrum. Load a series or a map to fit many at once."
        self._keeper.accept_region()
        self._on_index()
        return None if self._fitted is None else self._fitted.result

    def clear(self) -> None:
        self._stack = self._fitted = None
        for view in (self.overview, self.parameters, self.plot):
            view.clear()
        self.table.show()
        self.picked_text.text = self.outcome.text = ""
        set_visible(self._found, False)
        set_visible(self._viewing, False)

    def code(self, source: str = "s", target: str = "result") -> str:
        arguments = self._arguments() if self._fitted is None else self._used
        model = arguments["model"]
        if model is None:
            return "# There is no model yet. Press Find bands."
        others = {name: value for name, value in arguments.items() if name != "model" and value is not None}
        chunks = "" if self._fitted is None else self._chunks
        return f"{target} = {call('fit', Name(source + chunks), model, **others)}" + ".compute()" * bool(
            chunks
        )

    @property
    def plotted(self) -> dict[str, Any]:
        """What is plotted of the fits, as an ``ExportPanel`` takes it."""
        others = {} if self._stack is None else self._stack.others(valid_index(self.spectrum, self.index))
        return {name: getattr(self, name) for name in _OF_THE_PLOT} | {"index": others}

    def figure(self) -> Any:
        """The map or the trend on show, as a Matplotlib figure."""
        return view_figure(self._required_fit(), View(**self.plotted), **self.figure_style)

    def update(self, **values: Any) -> None:
        """Set several settings, and perhaps ``spectrum``, computing only once."""
        # The model comes last, so that a region which is set with it counts as the model's own.
        super().update(**dict(sorted(values.items(), key=lambda item: item[0] == "model")))

    def find_bands(self, then: Callable[[], None] = lambda: None) -> None:
        """Make ``model`` from the whole stack, in the background."""
        stack, region, narrow = self._required(), self.region, self.deconvolution
        self.status.show()

        def done(model: Model) -> None:
            self._keeper.take_found(model, region)
            then()

        self.job.start(
            lambda progress, cancel: guess_model(
                stack.spectrum, region, narrow, progress=progress, cancel=cancel
            ),
            done,
            "Finding bands",
        )

    def run(self) -> None:
        """Fit every spectrum in the background.

        Bands are found first if there are none, or if those that were found for another region are unedited.
        """
        stack, asked = self._required(), self._arguments()
        if self._keeper.needs_search:
            self.find_bands(self.run)
            return
        self._keeper.accept_region()
        self.status.show()
        work, drawn = StackFit(stack, asked), [0]

        def meanwhile() -> None:
            values, part = work.growing.get(self.parameter) or work.growing.get("area") or (None, None)
            if values is not None and part is not None and (count := np.isfinite(values).sum()) > drawn[0]:
                numbers, drawn[0] = part["band"].values.tolist(), count
                at = numbers.index(self.band) if self.band in numbers else 0
                name = self.parameter if self.parameter in work.growing else "area"
                title = f"{title_of(part[name], name)}, {band_labels(part)[at]}"
                self.parameters.show_growing(stack, title, values[..., at])

        def done(fitted: FittedStack) -> None:
            is_cut = len(work.strips) > 1 and not (stack.data.is_lazy or work.is_experiment)
            self._chunks = f".chunk({{{stack.dims[0]!r}: {work.strips[0]}}})" * is_cut
            self._asked, self._used = asked, dict(work.arguments)
            self._show_fit(fitted)
            self._on_fit_setting()

        self.job.start(work, done, "Fitting", meanwhile)

    def add_band(self, position: float) -> None:
        """Add a band to ``model``, for the next run."""
        self._keeper.add(self._required(), position)

    def remove_band(self, band: BandReference) -> None:
        """Take the band at this position, or of this name or number, out of ``model``, for the next run."""
        self._keeper.remove(band)

    def name_band(self, band: BandReference, name: str) -> None:
        """Name the band at this position, or of this name or number. That needs no new run."""
        self._keeper.name(band, name)

    def next_doubtful(self) -> None:
        """Pick the next spectrum whose fit failed or is doubtful."""
        stack = self._required()
        if self._fitted is None:
            return
        places = np.flatnonzero(self._doubtful.transpose(*stack.dims).values)
        if places.size:
            here = np.ravel_multi_index(tuple(valid_index(stack.spectrum, self.index).values()), stack.shape)
            place = places[np.searchsorted(places, here, "right") % places.size]
            self.index = dict(zip(stack.dims, map(int, np.unravel_index(place, stack.shape)), strict=True))

    def _take_names(self) -> None:
        """A new name needs no new fit."""
        fitted, old, new = self._fitted, self._asked.get("model"), self.model
        if fitted is None or old is None or new is None or old == new or len(old.bands) != len(new.bands):
            return
        if with_names_of(old, new) == new and "shared" not in self.options:  # which may use the names
            self._asked["model"], self._used["model"] = new, with_names_of(self._used["model"], new)
            self._show_fit(FittedStack(renamed(fitted.result, new)))

    def _picture(self, kind: str) -> tuple[str, bytes]:
        return f"{self._plot_name()}.{kind}", figure_bytes(self.figure(), kind, dpi=600)

    def _numbers(self) -> tuple[str, bytes]:
        return f"{self._plot_name()}.csv", self._required_fit().table(View(**self.plotted))

    def _plot_name(self) -> str:
        shown = self._required_fit().name_of(View(**self.plotted))
        return f"{file_stem(self.spectrum.name)}_{file_stem(shown)}"

    def _required_fit(self) -> FittedStack:
        if self._fitted is None:
            raise InputError("There is no fit yet. Press Fit all.")
        return self._fitted

    def _required(self) -> Stack:
        if self._stack is None or not self._stack.dims:
            raise InputError("Load a series or a map first.")
        return self._stack

    def _arguments(self) -> dict[str, Any]:
        shared = ["position"] * self.share_positions + ["width"] * self.share_widths
        arguments = {"model": self.model, "region": self.region, "deconvolution": self.deconvolution}
        arguments |= {} if self.each_alone else {"shared": shared or AUTO}
        is_large = self._stack is not None and self._stack.spectrum.size > _MOST_VALUES_WITH_CURVES
        return arguments | ({"curves": False} if is_large else {}) | self.options

    def _show_fit(self, fitted: FittedStack) -> None:
        self._offer(self._required(), fitted)
        self._fitted, self._last_fit = fitted, (self.spectrum, fitted)
        self.result = fitted.result

    def _offer(self, stack: Stack, fitted: FittedStack) -> None:
        """Fill the controls that choose what to see of a fit."""
        band, other = (fitted.number_of(each, self._fitted) for each in (self.band, self.relative_to))
        self._fitted = None
        offered = fitted.bands if stack.is_map else {None: "All bands", **fitted.bands}
        self._band.set_options(offered)
        self._other.set_options({None: "Nothing", **fitted.bands})
        self.relative_to = other
        self._parameter.set_options({name: words.capitalize() for name, words in fitted.words.items()})
        self.band = fitted.by_strength[0] if band is None and stack.is_map else band
        dim, *others = coordinates_along(fitted.result, stack.shown[0])
        self._along.set_options({None: dim} | {name: name for name in others})
        self.along = self.along if self.along in others and not stack.is_map else None
        self.parameter = self.parameter if self.parameter in fitted.words else "area"
        self._doubtful = fitted.result["status"] != OK
        count, failed = self._doubtful.size, int(fitted.result["rss"].isnull().sum())
        doubtful = int(self._doubtful.sum()) - failed
        self.outcome.text = (
            f"{count - failed:,} of {count:,} spectra fitted"
            + f", {doubtful:,} of them doubtful" * bool(doubtful)
            + f"; {failed:,} failed" * bool(failed)
            + "."
            + (f" {fitted.result['verdict'].item()}" if "verdict" in fitted.result else "")
        )
        for part, visible in (
            (self._found, True),
            (self._viewing, True),
            (self._next, failed + doubtful),
            (self._errors, stack.is_map),
            (self._along, others and not stack.is_map),
            (self._log_y, not stack.is_map),
        ):
            set_visible(part, bool(visible))

    def _on_index(self, _: Any = None) -> None:
        if (stack := self._stack) is None:
            return
        index = valid_index(stack.spectrum, self.index)

        def done(spectrum: xr.DataArray) -> None:
            self._picked_at = stack, index
            self.picked = spectrum
            self._draw_picked()

        if stack.data.is_lazy:
            self._picking.start(lambda *_: pick(stack.spectrum, index), done, "Loading the spectrum")
        else:
            done(pick(stack.spectrum, index))
        self._draw_stack()

    def _on_fit_setting(self, _: Any = None) -> None:
        self._take_names()
        self._draw_picked()
        self._draw_stack()
        self.show_code()

    def _draw_stack(self, _: Any = None) -> None:
        if (stack := self._stack) is None or not stack.dims:
            return
        count = sum(band.enabled for band in self.model.bands) if self.model else 0
        words = f"The model has {count} band{'s' * (count != 1)}." if self.model else "There is no model yet."
        if self.deconvolution is not None:
            words += f" It is fitted narrowed, with k = {self.deconvolution.k:.3g}."
        if self._fitted is not None and not _same(self._arguments(), self._asked):
            words += " The settings have changed since the fit on show: press Fit all."
        self.model_text.text = words
        self.bands.show(self.model, unit_text(stack.spectrum))
        index = valid_index(stack.spectrum, self.index)
        region = self.region if stack.data.inside(self.region, 0).sum() > 1 else None
        as_image = stack.is_map if self.view == "automatic" else self.view == "image"
        self.overview.show(stack, index, as_image, region)
        if (fitted := self._fitted) is not None:
            self._other.label.text = "less that of" if self.parameter == "position" else "divided by that of"
            set_visible(self._other, self.parameter in COMPARABLE and len(fitted.bands) > 1)
            axis = series_axis(fitted.result, stack.shown[0], self.along)
            set_visible(self._log_x, not (stack.is_map or axis.names))
            self.parameters.show(stack, fitted, replace(View(**self.plotted), index=index))

    def _draw_picked(self) -> None:
        stack, index = self._picked_at
        if stack is None or stack is not self._stack:
            return
        arguments, own = self._arguments(), None
        if self._fitted is not None:
            arguments, own = (
                self._used,
                self._fitted.result.isel(index),
            )
        status = OK if own is None else str(statuses_in(own, self.status.voice()).item())
        self.picked_text.text = "" if status == OK else f"This spectrum: {status}"
        self.plot.clear()
        self._tabulate(own)
        curves = None
        if arguments["model"] is not None and (own is None or own["rss"].notnull()):
            options = {
                k: v for k, v in arguments.items() if k not in ("model", "shared", "curves", "weights")
            }
            try:
                curves = evaluate(
                    self.picked, arguments["model"] if own is None else fitted_model(own), **options
                )
            except InputError as error:
                self.picked_text.text = str(error)
        if curves is None or "narrowed" not in curves:
            self.plot.curve("spectrum", self.picked, "Picked spectrum" * (curves is None), BLUE, width=1.2)
        if curves is not None:
            colors = [color(number) for number in curves["band"].values]
            draw_fit(self.plot, curves, colors, "Starting model" if own is None else "Fit")
        if own is not None and self.model not in (None, self._asked["model"]):
            positions = [band.position for band in self.model.bands if band.enabled]
            self.plot.rules("next bands", positions, "Bands of the next fit")
        self.plot.frame()

    def _tabulate(self, own: xr.Dataset | None) -> None:
        if own is None or self._fitted is None or own["rss"].isnull():
            self.table.show()
            return
        names = ("position", "width", "area", "fraction")
        columns = [map(_quoted, own[name].values, own[f"{name}_error"].values) for name in names]
        rows = zip(self._fitted.bands.values(), *columns, own["note"].values, strict=True)
        self.table.show(["Band", *(title_of(own[name], name) for name in names), ""], rows)


def _quoted(value: float, error: float) -> str:
    return f"{value:.6g} (fixed)" if error == 0 and value else with_error(value, error)


def _same(first: dict[str, Any], second: dict[str, Any]) -> bool:
    """``==`` that can bear arrays, such as weights."""
    return first.keys() == second.keys() and all(
        first[name] is second[name] or np.array_equal(first[name], second[name]) for name in first
    )
