"""Doubts about the band fit of one spectrum. ``one`` holds its variables by name."""

from enum import IntFlag, auto
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.band import Band
from ..core.diagnostics import Diagnostic
from ..core.flags import doubts_from
from ..core.gate import admit
from ..core.model import Model
from ..core.spectra import spectrum as make_spectrum
from ..enhance.survey import Survey
from ..fitting.evaluate import simulate
from ..fitting.solver.request import FitRequest
from .fractions import Classes
from .vapour_check import VAPOUR_RANGE, vapour_height

POOR_SNR = 30.0
_NOTABLE_VAPOUR = 1e-3
_NOTABLE_SHARE = 0.1  # of a band's area, for its class to be named


class StructureFlag(IntFlag):
    """Why a spectrum has no content, and then the doubts about its shares of the area."""

    OTHER_SOLVENT = auto()
    NOT_GLOBULAR = auto()
    AMIDE_I_INCOMPLETE = auto()
    NO_AMIDE_II = auto()
    COLLAGEN_BANDS = auto()
    MAXIMUM_UNLIKE_REFERENCES = auto()
    AGGREGATE_SHOULDER = auto()
    AMIDE_I_TOO_BROAD = auto()
    TOO_NOISY_FOR_CONTENT = auto()
    UNLIKE_THE_REFERENCES = auto()
    NO_BAND_IN_TABLE = auto()
    POOR_NARROWED_SIGNAL = auto()
    WATER_VAPOUR_LINES = auto()
    BAND_NEAR_BORDER = auto()
    BAND_WITHOUT_CLASS = auto()


def spectrum_doubts(request: FitRequest, row: Floats, one: dict[str, Any]) -> list[Diagnostic]:
    doubts = doubts_from(one["status_flags"], one["band_flags"], request.layout.numbers)
    if np.isnan(one["fraction"]).any():
        doubts.append(Diagnostic("no_band_in_table"))
    data = admit(make_spectrum(request.data.x, row).assign_attrs(request.data.source.attrs))
    survey = Survey.of(data, request.options.region)
    assert request.options.deconvolution is not None
    if survey.expected_snr(request.options.deconvolution) < POOR_SNR:
        doubts.append(Diagnostic("poor_narrowed_signal", least=POOR_SNR))
    x, (y,) = data.even_rows(region=VAPOUR_RANGE)
    fitted = zip(
        one["position"], one["width"], one["area"], np.nan_to_num(one["gaussian_share"]), strict=True
    )
    model = Model([Band(at, width, area, "mixture", gaussian_share=g) for at, width, area, g in fitted])
    if vapour_height(x, y - simulate(model, x).values) > _NOTABLE_VAPOUR * np.ptp(survey.rows):
        doubts.append(Diagnostic("water_vapour_lines"))
    return doubts


def band_doubts(classes: Classes, one: dict[str, Any]) -> list[Diagnostic]:
    """One for each band that is ``ambiguous``."""
    doubts, weights = [], classes.weights(one["position"])
    for band in np.flatnonzero(one["ambiguous"]):
        own = sorted(zip(weights[:, band].tolist(), classes.table, strict=True), reverse=True)
        shares = [(weight, name) for weight, name in own if weight > _NOTABLE_SHARE]
        code = "band_near_border" if shares else "band_without_class"
        doubts.append(Diagnostic(code, bands=[band], position=one["position"][band], shares=shares))
    return doubts
