"""How far the spectra share each parameter, as numbers and as a diagnostic."""

from typing import Any

import numpy as np
import xarray as xr

from ....core.arrays import Floats, Mask
from ....core.band_names import rounded_place
from ....core.diagnostics import Diagnostic
from ...model.layout import POSITION, SHAPE, WIDTH
from .learning import Learner

_NAMES = {POSITION: "position", WIDTH: "width", SHAPE: "shape"}
_WORTH_A_FIGURE = 0.01  # in widths; a smaller change is only called slight
_CLEAR = 3.0  # errors from zero, for a band's loading to be named


def variation(learner: Learner) -> Floats:
    """For each position, width and shape, its standard deviation among the spectra."""
    prior = learner.prior
    return np.linalg.norm(prior.basis[:, prior.flat : prior.scaled], axis=1)


def variation_variables(learner: Learner, unit: str) -> dict[str, xr.Variable]:
    design = learner.design
    of_all = variation(learner) @ np.abs(design.expansion)
    return {
        f"{name}_variation": xr.Variable(
            "band",
            of_all[design.layout.index[:, kind]],
            {"long_name": f"standard deviation of the {name} among the spectra", "units": unit},
        )
        for kind, name in ((POSITION, "position"), (WIDTH, "width"))
    }


def sharing_of(learner: Learner, unit: str) -> Diagnostic:
    design, varies = learner.design, variation(learner) > 0
    kinds = {kind: name for kind, name in _NAMES.items() if (design.kind == kind).any()}
    varying = {
        name: _ranges(learner, kind) for kind, name in kinds.items() if varies[design.kind == kind].any()
    }
    return Diagnostic(
        "sharing", varying=varying, common=[name for name in kinds.values() if name not in varying], unit=unit
    )


def moves_alone(learner: Learner) -> Mask:
    """The coefficients that clearly vary otherwise than the rest of their kind."""
    parts, alone = learner.parts, np.zeros(learner.design.size, bool)
    for each, variance in zip(learner.individual.members, learner.individual.variances, strict=True):
        alone |= bool(each.name and variance and not each.together) & each.directions.any(axis=1)
    loadings, root = learner.vector[parts.loadings], learner.final.root[parts.loadings]
    for name in dict.fromkeys(learner.design.names[parts.loaded].tolist()):
        own = learner.design.names[parts.loaded] == name
        less_shared = np.eye(own.sum()) - _shared_part(learner, name)[np.ix_(own, own)]
        errors = np.linalg.norm(less_shared @ root[own], axis=1)
        is_own = np.abs(less_shared @ loadings[own]) > _CLEAR * errors + 1e-9 * np.abs(loadings[own]).max()
        alone[parts.loaded[own]] |= is_own
    return alone


def _shared_part(learner: Learner, name: str) -> Floats:
    """The projection of the loadings onto what moves all bands of this name together, if anything does."""
    count = len(learner.parts.loaded)
    for each, variance in zip(learner.common.members, learner.common.variances, strict=True):
        if each.name == name and each.together and variance:
            direction = each.directions[learner.parts.loadings]
            return direction @ direction.T / (direction**2).sum()
    return np.zeros((count, count))


def _ranges(learner: Learner, kind: int) -> dict[str, Any]:
    """From the least to the greatest in the sample: positions in their unit, and widths in percent."""
    design, own = learner.design, np.flatnonzero(learner.design.kind == kind)
    values = np.clip(learner.coefficients, design.low, design.high)[:, own]
    values = 100 * np.log(values + 1e-300) if kind == WIDTH else values
    values, alone = values - values.mean(axis=0), moves_alone(learner)[own]
    is_together = any(
        each.together and variance and each.name in design.names[own]
        for effects in (learner.individual, learner.common)
        for each, variance in zip(effects.members, effects.variances, strict=True)
    )
    together = np.median(values[:, ~alone] if (~alone).any() else values, axis=1) * is_together
    positions, widths, _ = (
        each[0] for each in design.outlines(design.values(learner.coefficients.mean(axis=0)[None]))
    )
    least = _WORTH_A_FIGURE * (100 if kind == WIDTH else np.median(widths))
    alone &= np.ptp(values - together[:, None], axis=0) > least
    bands = sorted(design.owner[own[alone]].tolist(), key=positions.__getitem__)
    return {
        "together": float(np.ptp(together) * (np.ptp(together) > least)),
        "places": [rounded_place(positions[band], widths[band]) for band in bands],
        "alone": float(np.ptp(values[:, alone] - together[:, None], axis=0).max(initial=0)),
    }
