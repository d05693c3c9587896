"""Adding to a fit's result what the search knows: confidence, the verdict and the runner-up models."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from ...core.errors import collect_warnings
from ...core.gate import OK
from ...core.history import attrs_with_step, changed_fields, history
from ...core.model import Baseline
from ..evaluate import evaluate
from ..model.from_result import fitted_model
from ..solver.request import FitRequest
from .outcome import Decomposition
from .verdict import SURE, verdict_of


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
    )


def labelled(
    request: FitRequest,
    result: xr.Dataset,
    typical: xr.Dataset,
    outcome: Decomposition,
    arguments: dict[str, Any],
) -> xr.Dataset:
    """``typical`` is the fit of the spectrum that was searched."""
    bands = fitted_model(typical).bands
    words = verdict_of(outcome, bands, request.data.unit, _misfit(typical))
    added: dict[str, Any] = {
        "confidence": ("band", outcome.confidence, {"long_name": "confidence that the band is real"}),
        "verdict": ((), np.array(words, dtype=object)),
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
    if result["note"].ndim == 1:
        notes = zip(result["note"].values, outcome.confidence, strict=True)
        said = ["; ".join(filter(None, ["doubtful" * bool(chance < SURE), note])) for note, chance in notes]
        added["note"] = ("band", np.array(said, dtype=object))
    fit_entry = history(result)[-1]
    attrs = attrs_with_step(
        request.data.source,
        "decompose",
        changed_fields(request.options) | arguments,
        {"fit": fit_entry["arguments"]},
    )
    coords = {"alternative": np.arange(len(outcome.alternatives))} if outcome.alternatives else {}
    return result.assign(added).assign_coords(coords).assign_attrs(history=attrs["history"])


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
