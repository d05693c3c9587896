"""Adding to a fit's result what the search knows: confidence, the verdict and the runner-up models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from ...core.arrays import Mask
from ...core.band import Band
from ...core.described import described
from ...core.diagnostics import Diagnostic
from ...core.errors import collect_warnings
from ...core.flags import FLAG_TYPE, OK, BandFlag, StatusFlag, flag_attrs, flags_where, verdict_variables
from ...core.history import attrs_with_step, changed_fields, history
from ...core.model import Baseline
from ..evaluate import evaluate
from ..model.from_result import fitted_model
from ..model.recast import held_names
from ..results.remarks import note_from
from ..solver.request import FitRequest
from .outcome import Decomposition
from .verdict import SURE, possible_bands, verdict_of

_COUNTED_BY = {
    "alternative": "alternative_count",
    "possible": "possible_position",
    "left_out": "left_out_low",
}


@dataclass(frozen=True)
class Typical:
    """The ``bands`` as fitted, and their largest ``misfit`` beyond noise as a share of the height."""

    bands: Sequence[Band]
    misfit: float

    @staticmethod
    def of(result: xr.Dataset) -> "Typical":
        return Typical(fitted_model(result).bands, _misfit(result))


def without_bands(request: FitRequest, spectrum: xr.DataArray, outcome: Decomposition) -> xr.Dataset:
    """A result of the usual variables, with an empty ``band``."""
    knots, values = outcome.background
    model = replace(
        outcome.model, baseline=Baseline("smooth", knots=list(knots), coefficients=list(values), fixed=True)
    )
    with collect_warnings():
        result = evaluate(spectrum, model, request.options.region, exclude=request.options.exclude)
    errors = {f"{name}_error": each for name, each in result.data_vars.items() if each.dims == ("band",)}
    return result.assign(errors).assign(
        baseline_coefficient_error=result["baseline_coefficient"] * np.nan,
        note=("band", np.array([], dtype=object)),
        noise=result["residual"].std(),
        iterations=0,
        status=np.array(OK, dtype=object),
        status_flags=((), FLAG_TYPE(0), flag_attrs(StatusFlag)),
        band_flags=("band", np.zeros(0, FLAG_TYPE), flag_attrs(BandFlag)),
        found=("band", np.zeros(0, bool)),
    )


def labelled(
    request: FitRequest,
    result: xr.Dataset,
    typical: Typical,
    outcome: Decomposition,
    arguments: dict[str, Any],
    remarks: Sequence[Diagnostic] = (),
) -> xr.Dataset:
    """``remarks`` end the verdict."""
    bands = typical.bands
    if not request.data.stack_sizes:
        result = _with_doubtful_bands(result, outcome.confidence < SURE, bands)
    verdict = [*verdict_of(outcome, bands, request.data.unit, typical.misfit), *remarks]
    added: dict[str, Any] = {
        "confidence": ("band", outcome.confidence),
        **verdict_variables(verdict),
        **_beside_the_model(outcome, request.data.unit),
    }
    if outcome.alternatives:
        counts = [len(own) for own, _ in outcome.alternatives]
        added["alternative_count"] = ("alternative", counts)
        added["alternative_shape"] = (
            "alternative",
            np.array([own[0].shape for own, _ in outcome.alternatives], dtype=str),
        )
        added["alternative_log_odds"] = ("alternative", [odds for _, odds in outcome.alternatives])
        for name in outcome.alternatives[0][0][0].parameters:
            values = np.full((len(counts), max(counts)), np.nan)
            for row, (own, _) in zip(values, outcome.alternatives, strict=True):
                row[: len(own)] = [getattr(band, name) for band in own]
            added[f"alternative_{name}"] = (("alternative", "alternative_band"), values)
    fit_entry = history(result)[-1]
    attrs = attrs_with_step(
        request.data.source,
        "decompose",
        changed_fields(request.options) | arguments,
        {"fit": fit_entry["arguments"]},
    )
    coords = {dim: np.arange(len(added[name][1])) for dim, name in _COUNTED_BY.items() if name in added}
    result = result.rename({name: f"{name}_label" for name in {*added, *coords} & {*result.coords}})
    result = result.assign(added).assign_coords(coords).assign_attrs(history=attrs["history"])
    return described(result, request.data.unit, request.data.source.attrs.get("units"))


def _with_doubtful_bands(result: xr.Dataset, is_doubtful: Mask, bands: Sequence[Band]) -> xr.Dataset:
    flags = result["band_flags"].values | flags_where({BandFlag.DOUBTFUL: is_doubtful})
    notes = [note_from(int(own), held_names(band)) for own, band in zip(flags, bands, strict=True)]
    changed = {"band_flags": flags, "note": np.array(notes, dtype=object)}
    return result.assign({name: result[name].variable.copy(data=values) for name, values in changed.items()})


def _beside_the_model(outcome: Decomposition, unit: str) -> dict[str, Any]:
    """The bands that are only possible, and the ranges that were left out."""
    possible = sorted(possible_bands(outcome), key=lambda each: each[0].position)
    on_axis, ends = {"units": unit}, np.reshape([ends for ends, _ in outcome.left_out], (-1, 2))
    return {
        "possible_position": ("possible", [band.position for band, _ in possible], on_axis),
        "possible_width": ("possible", [band.width for band, _ in possible], on_axis),
        "possible_area": ("possible", [band.area for band, _ in possible]),
        "possible_confidence": ("possible", [chance for _, chance in possible]),
        "left_out_low": ("left_out", ends[:, 0], on_axis),
        "left_out_high": ("left_out", ends[:, 1], on_axis),
        "left_out_reason": ("left_out", np.array([why for _, why in outcome.left_out], dtype=object)),
    }


def _misfit(result: xr.Dataset) -> float:
    """The largest residual that noise does not explain, over the bands' height."""
    if not result.sizes["band"]:
        return 0.0
    residual, height = (
        np.nan_to_num(result["residual"].values),
        np.abs(result["components"].values.sum(axis=0)).max(),
    )
    smooth = ndimage.uniform_filter1d(residual, 3)
    rough = np.sqrt(ndimage.uniform_filter1d((residual - smooth) ** 2, 21).clip(0))
    is_clear = np.abs(smooth) > 4 * np.maximum(rough, float(result["noise"]))
    return float(np.abs(smooth[is_clear]).max(initial=0) / height)
