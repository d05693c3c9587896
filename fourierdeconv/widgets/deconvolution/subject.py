"""What the explorer knows of the data in view. Each part is computed once, however the sliders move."""

from dataclasses import dataclass, field
from functools import cached_property

import xarray as xr

from ...core.arrays import Region
from ...core.deconvolution import Deconvolution
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, warn
from ...core.gate import Admitted, admit
from ...core.history import history
from ...enhance.fourier import narrow
from ...enhance.survey import Survey
from .methods import Attempt, Call

_SAMPLED_SPECTRA = 16


@dataclass
class Subject:
    """A spectrum or a stack, and the region of it that is worked on."""

    spectrum: xr.DataArray
    region: Region | None
    _settled: dict[str, tuple[Call, Call]] = field(default_factory=dict)
    _latest: dict[str, tuple[Call, Attempt]] = field(default_factory=dict)

    @cached_property
    def data(self) -> Admitted:
        return admit(self.spectrum)

    @cached_property
    def survey(self) -> Survey:
        return Survey.of(self.data, self.region)

    @cached_property
    def _sample(self) -> xr.DataArray:
        """The spectra by which settings are chosen for the whole stack."""
        dim, rows = self.data.dim, self.data.rows(_SAMPLED_SPECTRA)
        return xr.DataArray(rows, {dim: self.data.x}, ("spectrum", dim), attrs=self.spectrum.attrs)

    @property
    def typical_width(self) -> float:
        return self.survey.band_width or float(f"{8 * self.survey.step:.2g}")

    def suggest(
        self, width: float | None, filter: str, gaussian_width: float, k: float | None
    ) -> Deconvolution:
        if width is None and self.survey.band_width is None:
            width = self.typical_width
            warn(Diagnostic("width_is_a_guess"))
        return self.survey.suggest(width, filter, gaussian_width, k)

    def advice(self, settings: Deconvolution, is_suggested: bool) -> Diagnostic | None:
        """What the explorer adds to the method's own warnings."""
        if is_suggested and self.survey.band_width is not None:
            return self.survey.no_narrowing(settings)
        return self.survey.over_deconvolution(settings)

    def settle(self, call: Call) -> Call:
        """The call with what it leaves out filled in, so that all spectra share it and the code shows it."""
        if not call.leaves_choices:
            return call
        if self._settled.get(call.method, (None,))[0] != call:
            trial = Attempt.of(lambda: call.run(self._sample if self.data.stack_sizes else self.spectrum))
            used = {} if trial.values is None else history(trial.values)[-1]["arguments"]
            self._settled[call.method] = (call, settled := Call(call.method, {**used, **call.arguments}))
            if not self.data.stack_sizes and not self.data.is_lazy:
                self.remember(settled, trial)
        return self._settled[call.method][1]

    def attempt(self, call: Call) -> Attempt:
        """The outcome of this call, computed unless it is remembered."""
        attempt = self.recall(call) or Attempt.of(lambda: self._run(call))
        self.remember(call, attempt)
        return attempt

    def _run(self, call: Call) -> xr.DataArray:
        if call.method != "fourier" or self.data.is_lazy:
            return call.run(self.spectrum)
        try:
            survey = self.survey
        except InputError:  # nothing to survey; the function has the words for that
            return call.run(self.spectrum)
        return narrow(
            admit(self.spectrum, needs_absorbance=True), deconvolution_of(call), self.region, survey
        )

    def remember(self, call: Call, attempt: Attempt) -> None:
        self._latest[call.method] = (call, attempt)

    def recall(self, call: Call) -> Attempt | None:
        """The outcome of this call, if it is the latest of its method."""
        latest, attempt = self._latest.get(call.method, (None, None))
        return attempt if latest == call else None


def deconvolution_of(call: Call) -> Deconvolution:
    return Deconvolution(**{name: value for name, value in call.arguments.items() if name != "region"})
