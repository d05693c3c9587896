"""The three dashboards: their pages, and what each page hands to the next."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as w

from ..core.errors import InputError
from ..core.gate import admit
from ..core.model import Model
from ..enhance.survey import Survey
from ..widgets.parts import pick
from .chain import EXPORT, SAMPLE, Chain, Page
from .frame import Frame


def _loader(name: str, step: str, title: str, help: str, *examples: str, **arguments: str) -> Page:
    return Page(name, step, title, help, "SpectrumLoader", {"examples": examples, **arguments})


def _references(chain: Chain, *names: str) -> dict[str, Any]:
    return {name: chain.output(name) for name in names}


def _from_narrowing(chain: Chain, *names: str) -> dict[str, Any]:
    explorer = chain.peek("narrow")
    return {name: getattr(explorer, name) for name in names}


def _from_single_fit(chain: Chain) -> dict[str, Any]:
    editor = chain.panel("fit")
    inputs = {name: getattr(editor, name) for name in ("index", "region", "options")}
    if not (editor.shown_model and editor.shown_model.bands):
        return inputs | {"deconvolution": None}  # the page finds its own bands, in the spectra as measured
    return inputs | {"model": editor.shown_model, "deconvolution": editor.fitted_deconvolution}


def _kept_in_place(model: Model) -> Model:
    """A trusted peak that could leave would turn into background."""
    reaches = [(round(b.position - b.width, 6), round(b.position + b.width, 6)) for b in model.bands]
    bands = [replace(b, bounds={"position": ends}) for b, ends in zip(model.bands, reaches, strict=True)]
    return replace(model, bands=tuple(bands))


_DESPIKE = Page(
    "despike",
    "Despike",
    "Spikes",
    "Check that no real band is marked as a cosmic ray. If one is, raise the threshold.",
    "DespikePanel",
    source=SAMPLE,
    variable="despiked",
    result_title="Despiked spectra",
)
_PREPARE = Page(
    "prepare",
    "Prepare",
    "Crop and baseline",
    "Crop to the bands of interest, and remove what lies beneath them. Every setting is optional.",
    "PreparationPanel",
    source="despike",
    variable="prepared",
    result_title="Prepared spectra",
)
_DENOISE = Page(
    "denoise",
    "Despike",
    "Noise",
    "Optional, for seeing weak bands. Leave it off for a fit, whose errors need the noise as measured.",
    "DenoisePanel",
    source="despike",
    switch="Remove noise by maximum entropy",
    starts_off=True,
    variable="denoised",
    result_title="Denoised spectra",
)
_IDENTIFY = Page(
    "identify",
    "Identify",
    "Identify",
    "Optional. The built-in library is small, so check the matched bands before you trust a name.",
    "IdentificationPanel",
    source="prepare",
    variable="match",
    result_title="Identification",
    techniques=("infrared", "raman"),
)
_FIT = Page(
    "fit",
    "Fit",
    "One spectrum",
    "Press Find bands, and check the residual. The tabs below test how far to trust the fit.",
    "MultiStartFitExplorer",
    # Never the narrowed spectrum: a fit narrows the data and the model alike, by itself.
    source="prepare",
    variable="fit",
    result_title="Band fit",
)
_SERIES = Page(
    "series",
    "Fit",
    "All spectra",
    "Fit all starts from the bands under One spectrum, or else finds one set for all the spectra.",
    "SeriesExplorer",
    source="prepare",
    inputs=_from_single_fit,
    variable="fits",
    result_title="Fits of all spectra",
    for_stacks=True,
)


def _answer(
    name: str, title: str, help: str, panel: str, variable: str, result_title: str, **more: Any
) -> Page:
    known: dict[str, Any] = {
        "source": "prepare",
        "variable": variable,
        "result_title": result_title,
        "for_stacks": True,
    }
    return Page(name, "Answer", title, help, panel, **known | more)


def _fitted(name: str) -> Callable[[Chain], dict[str, Any]]:
    return lambda chain: {"fitted": chain.panel(name).result if chain.is_used(name) else None}


_TREND = _answer(
    "trend",
    "Trend",
    "A rate, melting point, pKa or binding constant.",
    "TrendPanel",
    "trend",
    "Trend",
    inputs=_fitted("series"),
    for_maps=False,
)
_ANSWERS = (
    _TREND,
    _answer(
        "components",
        "Components",
        "What the spectra are mixtures of.",
        "UnmixingPanel",
        "components",
        "Components",
    ),
    _answer(
        "amounts",
        "Amounts",
        "A calibration on standards, and the amounts in the other samples.",
        "QuantificationPanel",
        "amounts",
        "Amounts from standards",
        inputs=_fitted("series"),
    ),
    _answer(
        "correlation",
        "2D correlation",
        "Which bands change together, and which first.",
        "CorrelationPanel",
        "maps",
        "Correlation maps",
        for_maps=False,
    ),
)
_EXPORT = Page(
    EXPORT, "Export", "Export", "Each step that you have used is in the list.", "ExportPanel", source=SAMPLE
)
_VAPOUR_HELP = "Optional: a spectrum of the empty, unpurged instrument. Its lines are scaled and subtracted."


class _Identifying(Frame):
    """A dashboard in which the bands of an identified substance can start a fit."""

    def _actions(self, name: str) -> list[w.Widget]:
        if name != "identify":
            return super()._actions(name)
        return [self._button("Fit the matched bands", self._fit_matched_bands, "Start a fit from them")]

    def _fit_matched_bands(self) -> None:
        identified, editor = self.panel("identify"), self.panel("fit")
        editor.update(model=identified.model(editor.spectrum), index=identified.index, region=None)
        self.page = "fit"


class Dashboard(_Identifying):
    """Load, prepare, narrow, fit and export, with each step feeding the next.

    Parameters
    ----------
    source
        Spectra, or the path of spectra or of a saved analysis. Without it, a synthetic example is shown.
    allow_path
        False removes the fields for paths. Use it whenever the page is served to other people.

    Examples
    --------
    >>> dashboard = Dashboard(fd.examples.doublet(separation=14, snr=1000))
    >>> dashboard.panel("narrow").update(width=16, k=2)
    >>> dashboard.panel("fit").find_bands()
    >>> dashboard.wait()
    >>> dashboard.panel("fit").result.position.values.round()
    array([1643., 1657.])
    >>> dashboard.close()
    """

    kind, title, _example = "general", "General", "amide"
    _pages = (
        Page(SAMPLE, "Load", "Sample", "Choose your file, or go on with an example.", "SpectrumLoader"),
        replace(
            _loader("background", "Load", "Background", "Optional: turns a single beam into absorbance."),
            techniques=("infrared", "uv-vis"),
        ),
        _loader("solvent", "Load", "Solvent", "Optional: it is scaled and subtracted from the sample."),
        replace(_loader("vapour", "Load", "Water vapour", _VAPOUR_HELP), techniques=("infrared",)),
        replace(_DESPIKE, step="Prepare", switch="Remove cosmic-ray spikes", techniques=("raman",)),
        replace(_PREPARE, inputs=lambda chain: _references(chain, "background", "solvent", "vapour")),
        _IDENTIFY,
        Page(
            "narrow",
            "Narrow",
            "Deconvolution",
            "Select a region, raise k until noise appears, and go back a little. The fit follows.",
            "DeconvolutionExplorer",
            source="prepare",
            variable="narrowed",
            result_title="Narrowed spectra",
        ),
        Page(
            "lp",
            "Narrow",
            "Linear prediction",
            "Narrows further than deconvolution can, and says which of its peaks to believe.",
            "LPStabilityInspector",
            source="prepare",
            inputs=lambda chain: _from_narrowing(chain, "index", "region"),
            variable="predicted",
            result_title="Spectrum narrowed by linear prediction",
        ),
        replace(_FIT, inputs=lambda chain: _from_narrowing(chain, "index", "region", "deconvolution")),
        _SERIES,
        *_ANSWERS,
        _EXPORT,
    )

    def _actions(self, name: str) -> list[w.Widget]:
        if name != "lp":
            return super()._actions(name)
        return [self._button("Fit the trusted peaks", self._fit_trusted_peaks, "Start a fit from them")]

    def _fit_trusted_peaks(self) -> None:
        inspector = self.panel("lp")
        if inspector.model is None:
            raise InputError("No peak is trusted so far. Wait for the table of peaks, or try other settings.")
        editor, chosen = self.panel("fit"), {"index": inspector.index, "region": inspector.region}
        with editor.batch():
            if inspector.region != self._chain.peek("narrow").region:  # its settings suit other bands
                survey = Survey.of(admit(pick(inspector.spectrum, inspector.index)), inspector.region)
                editor.deconvolution = survey.suggest(None if survey.band_width else 8 * survey.step)
            editor.update(model=_kept_in_place(inspector.model), **chosen)
        self.page = "fit"


class ProteinDashboard(Frame):
    """From a protein's spectrum, its buffer and water vapour to percentages of secondary structure.

    It has the arguments and methods of ``Dashboard``.
    """

    kind, title, _example = "protein", "Protein amide I", "amide_on_background"
    _pages = (
        _loader(
            SAMPLE,
            "Protein",
            "Protein",
            "The protein's infrared spectrum, or several, with the amide I band at 1600 to 1700 cm⁻¹.",
            "amide_on_background",
            "melting_series",
        ),
        _loader("solvent", "Buffer", "Buffer", "The buffer alone. Skip this if it is already subtracted."),
        _loader("vapour", "Vapour", "Vapour", _VAPOUR_HELP),
        replace(
            _PREPARE,
            step="Subtract",
            help="In H₂O, a good subtraction leaves a flat line from 1750 to 2300 cm⁻¹.",
            source=SAMPLE,
            inputs=lambda chain: _references(chain, "solvent", "vapour"),
            result_title="Subtracted spectra",
        ),
        Page(
            "structure",
            "Structure",
            "Structure",
            "Choose the solvent, and read the warnings before you quote the percentages.",
            "SecondaryStructurePanel",
            source="prepare",
            variable="structure",
            result_title="Secondary structure",
        ),
        replace(
            _TREND,
            step="Melting",
            help=(
                "The midpoint of a heating series, from the amide I band or from the share of a structure."
            ),
            arguments={"region": (1600, 1700), "fitted_name": "structure"},
            inputs=_fitted("structure"),
        ),
        replace(_EXPORT, source="structure"),
    )


class RamanDashboard(_Identifying):
    """Removes spikes and the baseline from Raman spectra, and goes on to fits, ratios and maps.

    It has the arguments and methods of ``Dashboard``.
    """

    kind, title, _example = "raman", "Raman", "raman"
    _pages = (
        _loader(
            SAMPLE,
            "Load",
            "Load",
            "A Raman spectrum, a series or a map.",
            "raman",
            "pigment",
            "raman_map",
            technique="raman",
        ),
        _DESPIKE,
        _DENOISE,
        replace(
            _PREPARE,
            source="denoise",
            step="Baseline",
            help="The dashed curve is subtracted. If it climbs into the bands, raise Widest band.",
            arguments={"baseline": "arpls"},
            result_title="Despiked spectra without baseline",
        ),
        replace(_IDENTIFY, source="despike"),
        _FIT,
        _SERIES,
        *_ANSWERS,
        replace(_EXPORT, source="prepare"),
    )
