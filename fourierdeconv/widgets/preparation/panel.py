"""The panel that takes a measurement to a spectrum fit for narrowing and fitting."""

from typing import Any

import traitlets as t
import xarray as xr

from ...core.diagnostics import Diagnostic, Voice
from ...core.errors import InputError, warn
from ...core.progress import watching
from ...core.spectra import axis_unit, spectral_dim
from ...core.technique import technique_of
from ...prepare.baselines.anchors import ANCHOR_METHODS
from ...prepare.baselines.ranges import RANGE_METHODS
from ...prepare.steps import steps_in
from ..parts import (
    BLUE,
    GREY,
    ORANGE,
    Data,
    Fold,
    Interval,
    Panel,
    Plot,
    SpectrumPlot,
    StackChooser,
    Text,
    column,
    pick,
    set_visible,
)
from ..parts.unit_change import UnitChange
from .anchors import AnchorEditor
from .calibration import CALIBRATIONS, CalibrationFold
from .controls import make_controls, show_automatic, show_controls
from .integral import IntegralView
from .plan import (
    Step,
    anchors_in_use,
    integration,
    is_interferogram,
    plan,
    ranges_in_use,
    run,
    source_code,
    transform,
)
from .ranges import RangeEditor

_MOST_SPECTRA_AT_ONCE = 40  # a larger stack is prepared in the background, after the spectrum on show
_FROM_THE_BASELINE_ON = ("subtract_baseline", "correct_atr", "smooth", "normalize")
_ON_THE_AXIS = (
    "region",
    "integral_region",
    "anchors",
    "baseline_ranges",
    "baseline_width",
    "integral_end_width",
)
_STEP_WORDS = {"correct_atr": "ATR correction"}


class PreparationPanel(Panel):
    """Shows a spectrum before and after preparation.

    The steps run in this order, each only if asked for: the transform of an interferogram, ``absorbance``,
    ``steps``, ``solvent``, ``vapour``, ``calibration``, ``unit``, ``region``, ``baseline``, ``atr``,
    ``smoothing``, ``normalize``. With ``integrate``, ``integral`` holds the integral of the result.
    ``background``, ``solvent`` and ``vapour`` each take a spectrum or an interferogram, as from a loader's
    ``result``. A factor of None is fitted. With ``absorbance=None``, what is labelled transmittance or has a
    background is converted.
    """

    background = Data().tag(setting=True)
    apodization = t.Unicode(None, allow_none=True).tag(setting=True)
    zero_filling = t.Int(None, allow_none=True).tag(setting=True)
    absorbance = t.Bool(None, allow_none=True).tag(setting=True)
    solvent = Data().tag(setting=True)
    subtract_solvent = t.Bool(True).tag(setting=True)
    solvent_factor = t.Float(None, allow_none=True).tag(setting=True)
    solvent_region = Interval().tag(setting=True)
    vapour = Data().tag(setting=True)
    subtract_vapour = t.Bool(True).tag(setting=True)
    vapour_factor = t.Float(None, allow_none=True).tag(setting=True)
    co2_factor = t.Float(None, allow_none=True).tag(setting=True)
    steps = t.Enum(["offset", "scale"], None, allow_none=True).tag(setting=True)
    unit = t.Enum(["cm-1", "nm", "eV"], None, allow_none=True).tag(setting=True)
    laser = t.Float(0.0).tag(setting=True)
    region = Interval().tag(setting=True)
    baseline = t.Unicode(None, allow_none=True).tag(setting=True)
    baseline_width = t.Float(None, allow_none=True).tag(setting=True)
    baseline_ranges: Any = t.List(t.List(t.Float(), minlen=2, maxlen=2), maxlen=1000).tag(setting=True)
    baseline_degree = t.Int(None, allow_none=True).tag(setting=True)
    density = t.Bool(False).tag(setting=True)
    calibration = t.Enum([name for name in CALIBRATIONS if name], None, allow_none=True).tag(setting=True)
    standard = Data().tag(setting=True)
    calibration_pairs: Any = t.List(t.List(t.Float(), minlen=2, maxlen=3), maxlen=1000).tag(setting=True)
    anchors: Any = t.List(t.Float(), maxlen=1000).tag(setting=True)
    atr = t.Bool(False).tag(setting=True)
    smoothing = t.Unicode(None, allow_none=True).tag(setting=True)
    smoothing_points = t.Int(None, allow_none=True).tag(setting=True)
    integrate = t.Bool(False).tag(setting=True)
    integral_region = Interval().tag(setting=True)
    integral_baseline = t.Enum(["line", "none"], "line").tag(setting=True)
    integral_end_width = t.Float(0.0).tag(setting=True)
    integral = Data().tag(output=True)
    normalize = t.Unicode(None, allow_none=True).tag(setting=True)
    index: Any = t.Dict().tag(setting="view")

    def build(self) -> None:
        self._measured: xr.DataArray | None = None
        self._axis_used: tuple[Any, ...] = ((), {})
        self._axis_of: xr.DataArray | None = None
        self._steps: list[Step] = []
        self._for_reading = self._is_electronic = False
        self.scan_plot = Plot("Optical path difference (cm)", "Signal", title="Interferogram", height=170)
        self.before = SpectrumPlot(modes=["zoom"], height=270, title="Before")
        self.after = SpectrumPlot(modes=["select", "zoom"], height=310, title="After")
        title = "Click to add an anchor; drag one to move it, click it to remove it"
        self.anchor_plot = SpectrumPlot(modes=["edit", "zoom"], height=270, title=title)
        self.bind("region", self.after, "region")
        self.chooser = self.bind("index", StackChooser())
        self.controls = make_controls()
        self._done = Text(kind="help")
        bound = {name: self.bind(name, control) for name, control in self.controls.items()}
        self._convert = convert = Fold(
            "Convert", *(bound.pop(name) for name in ("absorbance", "atr", "unit", "laser", "density"))
        )
        measure = column(*(bound.pop(name) for name in list(bound) if name.startswith("integra")))
        self._calibration, self.integral_view = CalibrationFold(self), IntegralView(self)
        self._anchor_editor = AnchorEditor(self, self.anchor_plot)
        self._clear_anchors = self.button("Remove all anchors", lambda: self.update(anchors=[]))
        self._clear_anchors.layout.width = "auto"
        self._range_editor = RangeEditor(self)
        self.range_plot = self._range_editor.plot
        self._clear_ranges = self.button("Remove all ranges", lambda: self.update(baseline_ranges=[]))
        self._clear_ranges.layout.width = "auto"
        steps = list(bound.values())
        after_baseline = list(bound).index("baseline") + 1
        steps[after_baseline:after_baseline] = [self._clear_anchors, self._clear_ranges]
        self.arrange(
            [self.chooser, column(*steps), measure, convert, self._calibration],
            [
                self.scan_plot,
                self.before,
                self.anchor_plot,
                self.range_plot,
                self.after,
                self.integral_view.box,
                self._done,
            ],
        )
        self.status.voice = lambda: Voice("preparation")
        self.status.cure("steps_found", "Correct the steps", lambda: self.update(steps="offset"))
        self.status.cure("axis_in_wavelength", "Convert to eV", lambda: self.update(unit="eV"))
        for code in ("transmittance_bands", "atr_needs_absorbance"):
            self.status.cure(code, "Convert", lambda: self.update(absorbance=True))
        self.observe(self.guard(self._on_index), "index")

    def on_spectrum(self) -> None:
        self._measured = None
        self.chooser.show(measured := run(self.spectrum, transform(self))[-1])
        self._is_electronic = technique_of(measured) == "uv-vis" and "laser_wavelength" not in measured.attrs
        self._convert.opened |= self._is_electronic

    def compute(self) -> xr.DataArray | None:
        self._measured, self.integral = None, None
        self._show_parts()
        first = transform(self)
        measured = run(self.spectrum, first)[-1]
        self._forget_stale_positions(measured)
        self._measured, self._steps = measured, plan(self, measured)
        if self._is_electronic and self.unit is None and spectral_dim(measured) == "wavelength":
            self.status.add_note(Diagnostic("axis_in_wavelength"))
        if self.steps is None and (found := steps_in(measured, "steps_found")):
            warn(found)
        steps, last = self._steps, integration(self)
        names = [
            _STEP_WORDS.get(n := each.function.__name__, n.replace("_", " ")) for each in (*first, *steps)
        ]
        self._done.text = f"Steps: {', '.join(names)}." if names else "The spectrum passes unchanged."
        if measured.ndim == 1:
            result, self.integral = self._draw()
            return result

        def work(progress: Any = False, cancel: Any = None) -> tuple[xr.DataArray, xr.Dataset | None]:
            with watching(progress, cancel):
                prepared = run(measured, steps, cancel)[-1]
            return prepared, _integral_of(prepared, last)

        def done(made: tuple[xr.DataArray, xr.Dataset | None]) -> None:
            self.result, self.integral = made

        self._draw_one_of_many()
        count = measured.size // measured.sizes[spectral_dim(measured)]
        if count > _MOST_SPECTRA_AT_ONCE and measured.chunks is None and (steps or last):
            self.job.start(work, done, f"Preparing {count:,} spectra")
            return None
        result, self.integral = work()
        return result

    def _show_parts(self) -> None:
        show_controls(self)
        is_anchored = self.baseline in ANCHOR_METHODS
        set_visible(self.anchor_plot, is_anchored)
        set_visible(self._clear_anchors, is_anchored and bool(self.anchors))
        is_ranged = self.baseline in RANGE_METHODS
        set_visible(self.range_plot, is_ranged)
        set_visible(self._clear_ranges, is_ranged and bool(self.baseline_ranges))
        set_visible(self.before, not is_anchored and not is_ranged and not self.integrate)
        set_visible(self.after, not self.integrate)
        set_visible(self.integral_view.box, self.integrate)
        self._calibration.show(None)

    def clear(self) -> None:
        self._done.text = ""
        self.after.clear()
        self.integral_view.plot.clear()
        self.integral_view.table.show()
        if self._measured is None:
            self.before.clear()
            self.anchor_plot.clear()
            self.range_plot.clear()
            self.scan_plot.clear()

    def code(self, source: str = "s", target: str = "result") -> str:
        return source_code(
            [*transform(self), *self._steps, *integration(self)], source, target, self._for_reading
        )

    def show_code(self, _: Any = None) -> None:
        """On the page, references are named by their files rather than written out."""
        self._for_reading = True
        try:
            super().show_code()
        finally:
            self._for_reading = False

    def _forget_stale_positions(self, measured: xr.DataArray) -> None:
        """Convert regions and anchors along with the axis. Drop those of a spectrum that lay elsewhere."""
        x = measured[spectral_dim(measured)].values
        unit = self.unit or axis_unit(measured)
        axis = (unit, self.laser) if unit != axis_unit(measured) else (unit, x.min(), x.max())
        used, before = self._axis_used
        is_same_data, self._axis_of = self._axis_of is self.spectrum, self.spectrum
        if is_same_data and (change := self._unit_change(used, unit, measured)):
            unchanged = {name: value for name, value in before.items() if value == getattr(self, name)}
            self.update(**change.settings(unchanged))
            before = {}
        is_same_unit = len(used) == len(axis) == 3 and used[0] == unit
        for name, chosen in before.items():
            if not chosen or used == axis or chosen != getattr(self, name) or name.endswith("width"):
                continue
            if name == "anchors":
                self.anchors = [at for at in chosen if is_same_unit and x.min() <= at <= x.max()]
            elif name == "baseline_ranges":
                kept = [ends for ends in chosen if x.min() < max(ends) and min(ends) < x.max()]
                self.baseline_ranges = kept if is_same_unit else []
            elif not (is_same_unit and x.min() < chosen[1] and chosen[0] < x.max()):
                setattr(self, name, None)
        self._axis_used = (axis, {name: getattr(self, name) for name in _ON_THE_AXIS})

    def _unit_change(self, used: tuple[Any, ...], unit: str, measured: xr.DataArray) -> UnitChange | None:
        """From the unit that was last in use."""
        laser = (used[1] if len(used) == 2 else self.laser) or None
        middle = float(measured[spectral_dim(measured)].median())
        if used and (to_used := UnitChange.of(axis_unit(measured), used[0], laser, middle)):
            middle = to_used.settings({"anchors": [middle]})["anchors"][0]
        return UnitChange.of(used[0], unit, laser, middle) if used else None

    def _on_index(self, _: Any) -> None:
        if self._measured is not None:
            self._draw_one_of_many()

    def _draw_one_of_many(self) -> None:
        try:
            self._draw()
        except InputError:  # this spectrum is blank; what fails for all of them is reported for the stack
            self.after.clear()

    def _draw(self) -> tuple[xr.DataArray, xr.Dataset | None]:
        """Prepare the spectrum on show, draw it, and return it with its integral."""
        assert self._measured is not None
        before = pick(self._measured, self.index)
        if is_interferogram(self.spectrum):
            scan = self.spectrum.isel(
                {dim: self.index.get(dim, 0) for dim in self.spectrum.dims if dim != "opd"}
            )
            self.scan_plot.line("scan", scan.opd.values, scan.values.real, color=GREY, width=1)
            self.scan_plot.frame()
        self.before.set_axes(before)
        self.before.curve("before", before, "", GREY)
        self.before.hide("subtracted")
        self.before.frame()
        stages = run(before, self._steps)
        names = [step.function.__name__ for step in self._steps]
        after, uncropped = stages[-1], stages[names.index("crop")] if "crop" in names else stages[-1]
        is_comparable = not any(name.startswith("to_") or name == "calibrate" for name in names)
        if is_comparable and (taken := [at for at, name in enumerate(names) if name.startswith("subtract")]):
            self.before.curve("subtracted", before - stages[taken[-1] + 1], "Subtracted", ORANGE, dashed=True)
        self.before.region = self.region if spectral_dim(before) == spectral_dim(after) else None
        self.before.frame()
        self.after.set_axes(uncropped.assign_attrs(after.attrs))
        self.after.curve("after", after, "", BLUE)
        self.after.frame()
        made = dict(zip(names, stages[1:], strict=True))
        if "subtract_solvent" in made and (factor := float(made["subtract_solvent"].factor)) < 0:
            warn(Diagnostic("solvent_added", factor=factor))
        show_automatic(self, made, uncropped, after)
        self._calibration.show(made.get("calibrate"))
        self._draw_baseline(names, stages)
        integral = _integral_of(after, integration(self))
        if self.integrate:
            self.integral_view.show(after, integral)
            if self.integral_region is None:
                self.status.note = "Drag across the range to integrate."
        return after, integral

    def _draw_baseline(self, names: list[str], stages: list[xr.DataArray]) -> None:
        """In the plot in which its anchors or ranges are chosen."""
        at = next((at for at, name in enumerate(names) if name in _FROM_THE_BASELINE_ON), len(names))
        baseline = stages[at] - stages[at + 1] if "subtract_baseline" in names else None
        if self.baseline in RANGE_METHODS:
            self._range_editor.show(stages[at], baseline, ranges_in_use(self))
        if self.baseline not in ANCHOR_METHODS:
            self._anchor_editor.hide()
            return
        plot = self.anchor_plot
        plot.set_axes(stages[at])
        plot.curve("before", stages[at], "", GREY)
        plot.hide("baseline")
        if baseline is not None:
            plot.curve("baseline", baseline, "Baseline", ORANGE, dashed=True)
        self._anchor_editor.show(stages[at], baseline, anchors_in_use(self))
        plot.frame()


def _integral_of(prepared: xr.DataArray, steps: list[Step]) -> xr.Dataset | None:
    """A range that cannot be integrated leaves the prepared spectrum standing."""
    try:
        return run(prepared, steps)[-1] if steps else None
    except InputError as error:
        warn(error.diagnostic)
        return None
