"""The panel in which bands are narrowed."""

from collections.abc import Callable
from typing import Any

import traitlets as t
import xarray as xr

from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, warn
from ...core.gate import admit
from ...core.windows import window_name
from .. import parts
from ..parts import Data, Interval, Panel, set_visible
from . import controls, views
from .interferogram import InterferogramPlot
from .methods import COMPARED, METHODS, Attempt, Call
from .subject import Subject, deconvolution_of

# How many values of a stack are narrowed with each slider step, and how many unasked in the background.
_AT_ONCE, _UNASKED = 100_000, 20_000_000
_AUTOMATIC = ("order", "smoothing", "response_width")
_SLOWNESS = 1000  # of maximum entropy, for each value


class DeconvolutionExplorer(Panel):
    """Narrow the bands of a spectrum by hand, and see what that does to its noise.

    The settings are the arguments of ``deconvolve``, ``deconvolve_derivative``, ``deconvolve_maxent`` and
    ``second_derivative``; ``method`` says which of them runs. ``width`` and ``k`` are suggested for each new
    spectrum and region until one of them is set; setting one to None suggests it again.

    Attributes
    ----------
    result
        The whole of ``spectrum``, narrowed. Maximum entropy and large stacks run in the background, and it
        is None until they end; see ``wait`` and ``narrow_all``.
    measured, narrowed, peaks
        The spectrum that ``index`` picks from a stack, the same narrowed, and the maxima of that.
    deconvolution
        The Fourier settings as a ``Deconvolution``, for fits; None with the other methods.

    Examples
    --------
    >>> explorer = DeconvolutionExplorer(fd.examples.lorentzian(), width=20, k=2)
    >>> print(explorer.code())
    narrowed = fd.deconvolve(s, width=20, k=2, filter='bessel')
    >>> explorer.close()
    """

    method = t.Enum(list(METHODS), "fourier").tag(setting=True)
    index = t.Dict(key_trait=t.Unicode(), value_trait=t.CInt()).tag(setting=True)
    region = Interval().tag(setting=True)
    width = t.CFloat(None, allow_none=True).tag(setting=True)
    k = t.CFloat(None, allow_none=True).tag(setting=True)
    filter = t.Unicode("bessel").tag(setting=True)
    gaussian_width = t.CFloat(0.0).tag(setting=True)
    order = t.Int(None, allow_none=True).tag(setting=True)
    shape = t.Unicode("lorentzian").tag(setting=True)
    smoothing = t.CFloat(None, allow_none=True).tag(setting=True)
    response_width = t.CFloat(None, allow_none=True).tag(setting=True)
    response_shape = t.Unicode("gaussian").tag(setting=True)
    entropy = t.Unicode("two-point").tag(setting=True)
    noise = t.Unicode(None, allow_none=True).tag(setting=True)
    criterion = t.Unicode("chi2").tag(setting=True)
    background = t.Unicode("keep").tag(setting=True)
    compare = t.Bool(False).tag(setting=True)
    label_peaks = t.Bool(True).tag(setting=True)

    measured = Data()
    narrowed = Data().tag(output=True)
    peaks = Data().tag(output=True)
    deconvolution = t.Any().tag(output=True)

    _suggested: tuple[float, float] | None = None

    def suggest(self) -> None:
        """Choose the settings from the data, as the Suggest button does."""
        self.update(width=None, k=None, **dict.fromkeys(_AUTOMATIC))

    def narrow_all(self) -> None:
        """Narrow the whole stack in the background. Only a very large one waits to be asked."""
        if self.narrowed is not None and self._stack.recall(self._call(self.method)) is None:
            self._in_background(self._stack, self._call(self.method), "Narrowing all spectra")

    def code(self, source: str = "s", target: str = "narrowed") -> str:
        if self.spectrum is None:
            raise InputError("There is no spectrum yet, and so no code.")
        return f"{target} = {self._call(self.method).code(source)}"

    def update(self, **values: Any) -> None:
        if values.get("width") is not None or values.get("k") is not None:
            self._suggested = None  # given, even if equal to the suggestion
        super().update(**values)

    @t.validate("filter")
    def _known_filter(self, proposal: Any) -> str:
        return window_name(proposal.value)

    def build(self) -> None:
        self._stack: Any = None
        self._chosen: Any = None
        self._chosen_index: dict[str, int] = {}
        self._suggested_for: Subject | None = None
        basic, advanced = controls.basic_controls(), controls.advanced_controls()
        self.controls = {name: self.bind(name, control) for name, control in (basic | advanced).items()}
        self.plot = self.bind("region", parts.SpectrumPlot(), "region")
        self.interferogram = InterferogramPlot()
        self.comparison = parts.Table().add_class("fd-words")
        self._narrow_all = self.button(
            "Narrow all", self.narrow_all, "Apply these settings to the whole stack"
        )
        self._narrow_all_soon = self.debounce(self.narrow_all, 0.4)
        actions = parts.row(
            self.button("Suggest", self.suggest, "Choose the settings from the data", primary=True),
            self._narrow_all,
        )
        # Messages go below the spectrum, which then stays put while a slider moves.
        self.arrange(
            [*basic.values(), actions, parts.Fold("Advanced", *advanced.values())],
            [self.plot, self.status, self.job, self.comparison, self.interferogram],
        )

    def on_spectrum(self) -> None:
        earlier, self._stack, self._chosen = self._stack, None, None
        x = admit(self.spectrum).x
        self.controls["index"].show(self.spectrum)
        self.controls["region"].set_extent(x[0], x[-1])
        self.plot.set_axes(self.spectrum)
        left_over = earlier is not None and self.region is not None and self.region == earlier.region
        if left_over and (self.region[1] < x[0] or self.region[0] > x[-1]):
            self.region = None

    def compute(self) -> xr.DataArray | None:
        in_view = [each for each in METHODS if each == self.method or (self.compare and each in COMPARED)]
        controls.show_only(self.controls, in_view)
        self.controls["method"].help.text = METHODS[self.method].help
        set_visible(self.interferogram, "fourier" in in_view)
        set_visible(self._narrow_all, False)
        self._choose()
        self._fill_in_suggestions()
        calls = {method: self._call(method) for method in in_view}
        attempts = self._attempts(calls)
        own = attempts.get(self.method)
        if own is not None and own.values is None:
            raise InputError(own.error)
        settings = deconvolution_of(calls["fourier"]) if self.method == "fourier" else None
        advice = self._stack.advice(settings, self._is_suggested) if settings else None
        doubts = [] if own is None else [*own.warnings, *([advice] if advice else [])]
        self._draw(calls, attempts, _verb(calls[self.method], doubts))
        self.narrowed, self.deconvolution = None if own is None else own.values, settings
        if own is None:
            return None
        for doubt in doubts:
            warn(doubt)
        return own.values if self.spectrum.ndim == 1 else self._whole_stack(calls[self.method], own)

    @property
    def _is_suggested(self) -> bool:
        return (self.width, self.k) == self._suggested

    def clear(self) -> None:
        """The measured spectrum stays, since a refused setting says nothing against it."""
        if self.spectrum is None or self._chosen is None:
            self.measured = None
        self.plot.clear(keep=[] if self.measured is None else ["measured"])
        self.plot.frame()
        self.interferogram.clear()
        self.comparison.show()

    def _choose(self) -> None:
        """Bring the stack, the chosen spectrum and ``measured`` in line with ``region`` and ``index``."""
        if self._stack is None or self._stack.region != self.region:
            self._stack = Subject(self.spectrum, self.region)
        for dim, position in self.index.items():
            if (
                dim in self.spectrum.dims
                and not -self.spectrum.sizes[dim] <= position < self.spectrum.sizes[dim]
            ):
                self._chosen = None
                raise InputError(f"There is no {dim} {position}: the stack has {self.spectrum.sizes[dim]}.")
        index = parts.valid_index(self.spectrum, self.index)
        is_other = self._chosen is None or index != self._chosen_index
        if is_other or self._chosen.region != self.region:
            measured = parts.pick(self.spectrum, index) if is_other else self._chosen.spectrum
            self._chosen = self._stack if measured is self.spectrum else Subject(measured, self.region)
            self._chosen_index = index
            self.plot.curve("measured", measured, "Measured", parts.GREY, width=1.5)
            self.measured = measured

    def _fill_in_suggestions(self) -> None:
        if self._stack is not self._suggested_for:
            if self._is_suggested:
                self.width = self.k = None
            controls.scale_widths(self.controls, self._stack.typical_width, parts.unit_text(self.spectrum))
            self._suggested_for = self._stack
        if self.width is None or self.k is None:
            settings = self._stack.suggest(self.width, self.filter, self.gaussian_width, self.k)
            self._suggested = (settings.width, settings.k) if self.width is None and self.k is None else None
            self.width, self.k = settings.width, settings.k

    def _call(self, method: str) -> Call:
        arguments = {name: getattr(self, setting) for name, setting in METHODS[method].arguments.items()}
        if method == "maxent" and self.response_width is None and self.width is not None:
            arguments["width"] = float(f"{self.width / 2:.2g}")
        arguments["region"] = self.region
        asked = Call(method, {name: value for name, value in arguments.items() if value is not None})
        return asked if self._stack is None else self._stack.settle(asked)

    def _attempts(self, calls: dict[str, Call]) -> dict[str, Attempt]:
        """The outcomes for the chosen spectrum. A slow method's is left out until its job has ended."""
        chosen, attempts = self._chosen, {}
        for method, call in calls.items():
            if not call.is_slow:
                attempts[method] = chosen.attempt(call)
            elif (attempt := chosen.recall(call)) is not None:
                attempts[method] = attempt
            else:
                self._in_background(chosen, call, METHODS[method].title)
        return attempts

    def _in_background(self, subject: Subject, call: Call, label: str) -> None:
        def done(attempt: Attempt) -> None:
            subject.remember(call, attempt)
            self.refresh()

        def work(progress: Callable[[int, int], None], cancel: Any) -> Attempt:
            return Attempt.of(lambda: call.run(subject.spectrum, progress, cancel))

        self.job.start(work, done, label)

    def _whole_stack(self, call: Call, own: Attempt) -> xr.DataArray | None:
        cost = 0 if self._stack.data.is_lazy else self.spectrum.size * (_SLOWNESS if call.is_slow else 1)
        attempt = (
            self._stack.attempt(call)
            if cost <= (0 if call.is_slow else _AT_ONCE)
            else self._stack.recall(call)
        )
        if attempt is None:
            set_visible(self._narrow_all, True)
            if cost > _UNASKED:
                self.status.add_note(Diagnostic("only_one_narrowed"))
            elif not self.job.running:
                self._narrow_all_soon()
            return None
        if attempt.values is None:
            raise InputError(attempt.error)
        for message in [] if own.warnings else attempt.warnings:  # else they would say the same twice
            warn(message if message.among else Diagnostic("in_whole_stack", doubt=message))
        return attempt.values

    def _draw(self, calls: dict[str, Call], attempts: dict[str, Attempt], verb: str) -> None:
        curves = {method: each.values for method, each in attempts.items() if each.values is not None}
        peaks = views.draw_curves(self.plot, self.measured, curves, self.compare, verb)
        self.peaks = peaks.get(self.method)
        views.label_peaks(self.plot, self.peaks if self.label_peaks else None)
        self.plot.frame()
        for method, call in calls.items():
            for name, setting in METHODS[method].arguments.items():
                if setting in _AUTOMATIC and getattr(self, setting) is None and name in call.arguments:
                    self.controls[setting].show(call.arguments[name])
        if "fourier" in curves:
            self.interferogram.show(
                self._chosen.survey, deconvolution_of(calls["fourier"]), self._chosen.data.unit
            )
        else:
            self.interferogram.clear()
        compared = {method: attempts.get(method) for method in calls} if self.compare else {}
        views.show_comparison(self.comparison, compared, peaks, parts.unit_text(self.spectrum))


def _verb(call: Call, doubts: list[Diagnostic]) -> str:
    """What the legend says of the result."""
    if call.method == "maxent" and not call.arguments.get("width"):
        return "Denoised"
    is_unchanged = any(each.code in ("no_narrowing", "entropy_does_not_narrow") for each in doubts)
    return "Hardly narrowed" if is_unchanged else "Narrowed"
