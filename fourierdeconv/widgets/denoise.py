"""Denoising by maximum entropy."""

from typing import Any

import traitlets as t
import xarray as xr

from ..core.code import Name, call
from ..enhance.maxent.deconvolve import deconvolve_maxent
from . import parts

_CRITERIA = {"chi2": "Smoother", "risk": "More detail"}
_BACKGROUNDS = {"subtract": "Take it off meanwhile", "keep": "Leave it"}


class DenoisePanel(parts.Panel):
    """Removes noise by two-point maximum entropy. Remove spikes first.

    ``criterion`` and ``background`` are those of ``deconvolve_maxent``. The work is done in the background.

    Examples
    --------
    >>> panel = DenoisePanel(fd.examples.pigment(spikes=0))
    >>> panel.wait()
    >>> bool(panel.result.converged)
    True
    >>> panel.close()
    """

    criterion = t.Enum(list(_CRITERIA), "chi2").tag(setting=True)
    background = t.Enum(list(_BACKGROUNDS), "subtract").tag(setting=True)
    index = t.Dict(key_trait=t.Unicode(), value_trait=t.CInt()).tag(setting="view")

    def code(self, source: str = "s", target: str = "denoised") -> str:
        return f"{target} = {call('deconvolve_maxent', Name(source), **self._arguments())}"

    def build(self) -> None:
        self.plot, self.chooser = parts.SpectrumPlot(modes=["zoom"]), self.bind("index", parts.StackChooser())
        criterion = parts.Choice("Result", _CRITERIA, "More detail also keeps more noise.")
        background = parts.Choice("Fluorescence", _BACKGROUNDS, "A high background weakens the smoothing.")
        self.observe(self.guard(self._on_index), "index")
        self.arrange(
            [self.chooser, self.bind("criterion", criterion), self.bind("background", background)],
            [self.plot],
        )

    def on_spectrum(self) -> None:
        self.chooser.show(self.spectrum)
        self.plot.set_axes(self.spectrum)

    def compute(self) -> None:
        spectrum, arguments = self.spectrum, self._arguments()
        self._draw(None)
        self.job.start(
            lambda progress, cancel: deconvolve_maxent(
                spectrum, progress=progress, cancel=cancel, **arguments
            ),
            self._take,
            "Denoising",
        )

    def clear(self) -> None:
        self.plot.clear()

    def _arguments(self) -> dict[str, Any]:
        return {"criterion": self.criterion, "background": self.background}

    def _on_index(self, _: Any) -> None:
        if not self._holds:
            self._draw(self.result)

    def _take(self, denoised: xr.DataArray) -> None:
        self._draw(denoised)
        self.result = denoised

    def _draw(self, denoised: xr.DataArray | None) -> None:
        self.plot.clear()
        if self.spectrum is not None:
            self.plot.curve(
                "measured", parts.pick(self.spectrum, self.index), "Measured", parts.GREY, width=1
            )
        if denoised is not None:
            self.plot.curve("denoised", parts.pick(denoised, self.index), "Denoised")
        self.plot.frame()
