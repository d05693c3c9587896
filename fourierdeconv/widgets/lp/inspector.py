"""The panel that shows whether a linear prediction can be believed."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np
import traitlets as t
import xarray as xr

from ...core.code import Name, call
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.gate import admit
from ...core.windows import window_name
from ...enhance.lp.diagnostics import describe, regularization_path, stability_map
from ...enhance.lp.doubts import doubts, verdict
from ...enhance.lp.excerpt import SUMMARY, Excerpt
from ...enhance.lp.long_names import with_long_names
from ...enhance.lp.request import Request
from ...enhance.lp.trust import model_from_lp_peaks, score_peaks
from .. import parts
from ..parts import Data, Interval, Panel
from . import controls, plots

_AUTOMATIC = ("width", "k", "gaussian_width", "cutoff", "fit_length", "predictor_length", "regularization")
_LISTED_TRUST = 0.3
_LARGEST_CHANGE = 50  # percent, on the map's colour scale


def _number() -> Any:
    return t.CFloat(None, allow_none=True).tag(setting=True)


class LPStabilityInspector(Panel):
    """Narrow a spectrum by linear prediction, and see which of its peaks can be believed.

    The settings are the arguments of ``deconvolve_lp``; those that are None are chosen from the data. Of a
    stack, ``index`` picks the spectrum.

    Attributes
    ----------
    result
        The picked spectrum, narrowed.
    diagnostics
        As from ``diagnose_lp``. The variables over ``tried_regularization`` join it from the background.
    peaks, stability
        As from ``find_lp_peaks`` and ``map_lp_stability``. They are computed in the background, and are None
        until then; see ``wait``.
    model
        The trusted peaks as starting bands for a fit of the measured spectrum; None while there are none.
    verdict
        The outcome in plain words.

    Examples
    --------
    >>> inspector = LPStabilityInspector(fd.examples.doublet(snr=1000), width=20, k=5)
    >>> inspector.wait()
    >>> [round(band.position) for band in inspector.model.bands]
    [1645, 1655]
    >>> inspector.close()
    """

    index = t.Dict(key_trait=t.Unicode(), value_trait=t.CInt()).tag(setting=True)
    region = Interval().tag(setting=True)
    width = _number()
    k = _number()
    filter = t.Unicode("bessel").tag(setting=True)
    gaussian_width = _number()
    cutoff = _number()
    fit_length = _number()
    predictor_length = _number()
    regularization = _number()
    estimator = t.Enum(["weighted", "tikhonov", "plain"], "weighted").tag(setting=True)
    stabilize = t.Enum(["auto", "regularize", "reflect", "none"], None, allow_none=True).tag(setting=True)
    mirror = t.Bool(True).tag(setting=True)

    diagnostics = Data().tag(output=True)
    peaks = Data().tag(output=True)
    stability = Data().tag(output=True)
    model = t.Any().tag(output=True)
    verdict = t.Unicode(None, allow_none=True).tag(output=True)

    def auto(self) -> None:
        """Choose every setting from the data, as the Auto button does."""
        self.update(**dict.fromkeys(_AUTOMATIC), estimator="weighted", stabilize=None, mirror=True)

    def highlight(self, root: int) -> None:
        """Show the band of the root at this place in ``diagnostics``, as a click on that root does."""
        if self.diagnostics is None:
            return
        found, unit = self.diagnostics.isel(root=root), parts.unit_text(self.spectrum)
        self.roots.highlight(root)
        position = float(found.position)
        self.plot.rules("root", [position], f"Root at {position:.5g}", parts.PURPLE)
        if found.is_band:
            what = f"a band {float(found.width):.3g} {unit} wide, of area {float(found.amplitude):.3g}"
        else:
            what = "no band, and grows" if found.unstable else "no band that the data prove"
        self.root_text.text = (
            f"The root at {position:.5g} {unit} is {what}. Its modulus is {float(found.modulus):.4f}."
        )

    def code(self, source: str = "s", target: str = "narrowed") -> str:
        if self.spectrum is None:
            raise InputError("There is no spectrum yet, and so no code.")
        picked, arguments = (
            Name(parts.pick_code(source, self.spectrum, self.index)),
            self._request().arguments(),
        )
        return (
            f"{target} = {call('deconvolve_lp', picked, **arguments)}\n"
            f"peaks = {call('find_lp_peaks', picked, **arguments)}"
        )

    @t.validate("filter")
    def _known_filter(self, proposal: Any) -> str:
        return window_name(proposal.value)

    def build(self) -> None:
        self._subject: Any = None
        self._prediction: Any = None
        self._chosen: Any = None
        self._mapped: Any = None
        basic, advanced = controls.basic_controls(), controls.advanced_controls()
        self.controls = {name: self.bind(name, control) for name, control in (basic | advanced).items()}
        self.plot = self.bind("region", plots.NarrowedPlot(), "region").add_class("fd-lp-spectrum")
        self.interferogram = plots.PredictionPlot()
        self.roots = plots.RootPlot(self.guard(self.highlight)).add_class("fd-lp-roots")
        self.root_text = parts.Text(kind="help")
        self.path = plots.RegularizationPlots()
        self.map = parts.HeatMap(title="Stability map", height=235).add_class("fd-lp-map")
        self.map.on_pick(self.guard(self._take_cell))
        self.table = parts.Table()
        self._examine_soon = self.debounce(self._examine, 0.3)
        auto = self.button("Auto", self.auto, "Choose every setting from the data", primary=True)
        map_help = "Dark is steady, grey unusable or unstable. Click a cell to use it."
        self.workings = parts.Fold(
            "Roots and λ",
            parts.beside(parts.column(self.roots, self.root_text), self.path),
            self.interferogram,
        )
        self.arrange(
            [*basic.values(), parts.row(auto), parts.Fold("Advanced", *advanced.values())],
            [
                self.plot,
                self.status,
                self.job,
                self.workings,
                parts.beside(parts.column(self.map, parts.Text(map_help, "help")), self.table),
            ],
        )

    def on_spectrum(self) -> None:
        had_one, self._subject = self._chosen is not None, None
        x = admit(self.spectrum).x
        self.controls["index"].show(self.spectrum)
        self.controls["region"].set_extent(x[0], x[-1])
        self.plot.set_axes(self.spectrum)
        if had_one and self.region is not None and (self.region[1] < x[0] or self.region[0] > x[-1]):
            self.region = None
        unit = controls.inverse_unit(parts.unit_text(self.spectrum))
        self.interferogram.x_axis.label = f"Path difference ({unit})"
        self.map.x_axis.label, self.map.y_axis.label = f"Cutoff l ({unit})", f"Predictor length lₘ ({unit})"
        self._scaled_for: Excerpt | None = None

    def compute(self) -> xr.DataArray:
        self.peaks = self.model = None
        self._choose()
        request = self._request()
        self._prediction = prediction = self._subject.predict(request, "The inspector")
        result = self._subject.deconvolve(request, prediction)
        numbers = {name: float(result.coords.variables[name]) for name in SUMMARY}
        report = describe(self._subject, prediction, numbers)
        if self._scaled_for is not self._subject:
            controls.scale_to(self.controls, prediction, parts.unit_text(self.spectrum))
            self._scaled_for = self._subject
        plan = prediction.problem.plan
        for name, value in (numbers | {"width": plan.width, "k": plan.k}).items():
            if name in _AUTOMATIC and getattr(self, name) is None:
                self.controls[name].show(float(f"{value:.3g}"))
        self.plot.show(result, report)
        self.interferogram.show(report)
        self.roots.show(report)
        self.root_text.text = "Click a root to find its band in the spectrum."
        self.table.show()
        if self._map_key() != self._mapped or not self._map_agrees(numbers):
            self.stability = None
            self.map.clear()
        else:
            self.map.mark(numbers["cutoff"], numbers["predictor_length"])
        self.diagnostics, self.verdict = report, report.attrs["verdict"]
        if (outcome := verdict(prediction, numbers["narrowing"])) not in doubts(prediction):
            self.status.add_note(outcome)
        self._examine_soon()
        return result

    def clear(self) -> None:
        """The measured spectrum stays, since a refused setting says nothing against it."""
        self._mapped = None
        self.plot.clear(keep=[] if self.spectrum is None or self._subject is None else ["measured"])
        self.plot.frame()
        for plot in (self.interferogram, self.roots, self.path, self.map):
            plot.clear()
        self.root_text.text = ""
        self.table.show()

    def _request(self) -> Request:
        settings = {
            name: getattr(self, name) for name in (*_AUTOMATIC, "filter", "stabilize", "mirror", "region")
        }
        return Request(**settings, estimator=None if self.estimator == "weighted" else self.estimator)

    def _choose(self) -> None:
        chosen = (parts.valid_index(self.spectrum, self.index), self.region)
        if self._subject is None or chosen != self._chosen:
            self._subject, self._chosen = None, chosen
            measured = parts.pick(self.spectrum, self.index)
            self._subject = Excerpt(measured, self.region)
            self.plot.curve("measured", measured, "Measured", parts.GREY, width=1.5)

    def _map_key(self) -> Any:
        """What the map depends on. It outlasts changes of its own two settings."""
        plan = self._prediction.problem.plan
        request = replace(plan.request, cutoff=None, predictor_length=None, fit_length=None, k=None)
        return self._subject, replace(plan, request=request, kept=0, order=0)

    def _map_agrees(self, numbers: dict[str, float]) -> bool:
        """Whether the cell under the marker has the prediction's own verdict."""
        place = {name: numbers[name] for name in ("cutoff", "predictor_length")}
        grid = self.stability
        return (
            grid is not None and bool(grid.stable.sel(place, method="nearest")) == self._prediction.succeeds
        )

    def _take_cell(self, row: int, column: int) -> None:
        if self.stability is not None and self.diagnostics is not None:
            self.update(
                cutoff=float(f"{self.stability.cutoff[column]:.5g}"),
                predictor_length=float(f"{self.stability.predictor_length[row]:.5g}"),
                fit_length=float(f"{self.diagnostics.fit_length:.5g}"),
                k=float(self.diagnostics.k),
            )

    def _examine(self) -> None:
        subject, prediction = self._subject, self._prediction

        def work(progress: Any, cancel: threading.Event) -> tuple[xr.Dataset, xr.Dataset]:
            peaks = score_peaks(subject, prediction, progress=progress, cancel=cancel)
            return peaks, regularization_path(prediction, cancel)

        self.job.start(work, self._show_trust, "Trying new noise")

    def _show_trust(self, found: tuple[xr.Dataset, xr.Dataset]) -> None:
        peaks, path = found
        prediction, unit = self._prediction, parts.unit_text(self.spectrum)
        self.plot.show_trust(peaks)
        self.path.show(path, prediction.regularization, prediction.succeeds)
        rows = zip(
            peaks.position.values,
            peaks.position_spread.values,
            peaks.trust.values,
            plots.ratings(peaks),
            strict=True,
        )
        self.table.show(
            [f"Peak ({unit})", "Spread", "Trust", "Rating"],
            [
                (f"{position:.5g}", f"± {spread:.2g}", f"{trust:.0%}", rating)
                for position, spread, trust, rating in rows
                if trust >= _LISTED_TRUST and rating != "Side lobe"
            ],
        )
        found_peaks = Diagnostic(
            "peaks_trusted",
            positions=peaks.position.values[peaks.trusted.values],
            total=peaks.sizes["peak"],
            lobes=peaks.side_lobe.values.sum(),
            unit=unit,
        )
        self.status.add_note(found_peaks)
        if self.stability is None:
            self.job.start(
                lambda *watch: stability_map(prediction, *watch), self._show_map, "Mapping stability"
            )
        self.verdict = f"{self.verdict} {found_peaks}"
        data = self._subject.data
        self.diagnostics = with_long_names(self.diagnostics.assign(path), data)
        self.peaks = with_long_names(peaks, data)
        self.model = model_from_lp_peaks(peaks) if peaks.trusted.any() else None

    def _show_map(self, grid: xr.Dataset) -> None:
        change = 100 * grid.change.values
        top = np.clip(5 * np.ceil(np.nanmax(change, initial=0) / 5), 5, _LARGEST_CHANGE)
        self.map.show(grid.cutoff, grid.predictor_length, change, "Change (%)", limits=(0, top))
        self.map.mark(float(self.diagnostics.cutoff), float(self.diagnostics.predictor_length))
        self._mapped, self.stability = self._map_key(), with_long_names(grid, self._subject.data)
