"""From solutions to labelled results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Floats, Integers, Mask
from ...core.described import described
from ...core.flags import FLAG_TYPE, BandFlag, StatusFlag, flag_attrs, flags_where
from ...core.history import attrs_with_step
from ..errors.covariance import Covariance, Linearization, at_bounds, linearize, sandwich
from ..errors.misfit import stand_out
from ..model.layout import AREA, POSITION, WIDTH, Layout
from ..solver.discrepancy.problem import GlsProblem
from ..solver.levenberg_marquardt import Solution
from ..solver.losses import LossProblem
from ..solver.problem import Problem
from ..solver.request import FitRequest
from .absent_bands import without_absent_forms
from .data_doubts import gaps, runaway_baseline, saturation
from .goodness import GOODNESS, goodness, share_explained
from .quantities import PAIRED, band_quantities, hide_errors, quantity_names
from .remarks import flag_columns
from .verdicts import FittedBands, spread_to_tied, z_scores_alone

POINT = "_point"  # stands for the spectral dimension, cropped, until the result is labelled
Columns = dict[str, Any]
"""Arrays by variable name, each with one row for each problem."""

_BLANKS = {
    **dict.fromkeys(["note", "status"], np.array("", dtype=object)),
    **dict.fromkeys(["band_flags", "status_flags"], np.array(0, FLAG_TYPE)),
    "found": np.array(False),
    "iterations": np.array(0),
}
_FLAGS = {"status_flags": StatusFlag, "band_flags": BandFlag}


def schema(request: FitRequest, *, curves: bool = True, is_joint: bool = False) -> dict[str, tuple[str, ...]]:
    """The variables of a fit's result, with their dimensions for one spectrum.

    In a joint fit of a stack, a part of each error is common to the spectra, and the rest is independent.
    """
    layout = request.layout
    dims: dict[str, tuple[str, ...]] = {}
    for name in quantity_names(layout):
        dims[name] = dims[f"{name}_error"] = ("band",)
        dims |= {f"{name}_independent_error": ("band",)} if is_joint else {}
    dims |= dict.fromkeys(["note", "found", "band_flags"], ("band",))
    if len(layout.bands) > 1:
        for kind in ("", "_independent")[: 1 + is_joint]:
            dims |= {f"{name}{kind}_correlation": ("band_pair",) for name in PAIRED}
    if layout.baseline.size:
        dims["baseline_coefficient"] = dims["baseline_coefficient_error"] = ("term",)
    dims |= dict.fromkeys(["rss", "noise", *GOODNESS, "iterations", "status", "status_flags"], ())
    if curves:
        dims |= curve_schema(request)
        dims["correlation"] = ("parameter", "other_parameter")
    return dims


def curve_schema(request: FitRequest) -> dict[str, tuple[str, ...]]:
    names = ["measured", "curve", "baseline", "residual"]
    of_bands = ["components"]
    if request.options.deconvolution is not None:
        names += ["narrowed", "measured_curve", "measured_baseline"]
        of_bands += ["measured_components"]
    return {**dict.fromkeys(names, (POINT,)), **dict.fromkeys(of_bands, ("band", POINT))}


def dim_sizes(request: FitRequest) -> dict[str, int]:
    layout = request.layout
    parameters = dict.fromkeys(["parameter", "other_parameter"], len(layout.free))
    return {
        "band": len(layout.bands),
        "band_pair": len(layout.bands) * (len(layout.bands) - 1) // 2,
        "term": layout.baseline.size,
        POINT: len(request.shown_x),
        **parameters,
    }


def blank(name: str) -> Any:
    """What a variable holds for a spectrum that could not be fitted; its type is the variable's."""
    return _BLANKS.get(name, np.array(np.nan))


def blank_columns(request: FitRequest, variables: Mapping[str, tuple[str, ...]], count: int) -> Columns:
    sizes = dim_sizes(request)
    return {
        name: np.full((count, *(sizes[dim] for dim in dims)), blank(name)) for name, dims in variables.items()
    }


def curve_columns(
    request: FitRequest, problem: Problem, values: Floats, which: Integers, recorded: Floats, shown: Floats
) -> Columns:
    """``recorded`` and ``shown`` are the model's rows before and after the operator."""
    layout, operator = problem.layout, problem.operator
    areas = layout.index[:, AREA]
    components = shown[:, areas]
    components *= values[:, areas, None]
    target = np.where(operator.fitted, operator.apply(problem.original[which]), np.nan)
    columns = {
        "curve": shown[:, -1],
        "components": components,
        "baseline": shown[:, -1] - components.sum(axis=1),
        "residual": target - shown[:, -1],
    }
    if request.options.deconvolution is not None:
        curve = recorded[:, -1, operator.shown]
        bands = values[:, areas, None] * recorded[:, areas, operator.shown]
        columns |= {"narrowed": target, "measured_curve": curve, "measured_components": bands}
        columns["measured_baseline"] = curve - bands.sum(axis=1)
    return columns


def measured_column(request: FitRequest, rows: Floats) -> Floats:
    return rows[:, request.extent.span][:, request.extent.shown]


def describe(
    request: FitRequest,
    problem: Problem,
    solution: Solution,
    which: Integers,
    covariance: Covariance | None = None,
    absent: Mask | None = None,
    status_flags: Integers | int = 0,
) -> Columns:
    """Every variable of the schema but ``measured``.

    Of the ``absent`` bands only the area was fitted. A global fit brings its own ``covariance``, and
    ``status_flags`` to add to each spectrum's.
    """
    layout = problem.layout
    values = problem.values(solution.free, which)
    linear = linearize(request, problem, solution.free, which)
    covariance = covariance or sandwich(layout, solution.free, linear, absent)
    of_all = layout.expansion.T @ covariance.matrix @ layout.expansion
    unknown = covariance.at_bound | covariance.undetermined | covariance.held
    of_areas, has_error = _with_errors_at_zero(layout, solution.free, linear, covariance, of_all)
    errors = np.sqrt(np.maximum(np.einsum("bii->bi", of_all), 0))
    errors[spread_to_tied(layout, unknown)] = np.nan
    if layout.has_marginalized_baseline and isinstance(problem, GlsProblem):
        errors[:, layout.baseline_rows] = np.sqrt(problem.baseline_variance(values, which, of_all))
    absent = np.zeros((len(values), len(layout.bands)), dtype=bool) if absent is None else absent
    smooth, visible = stand_out(problem, values, which, linear.shown)
    alone = z_scores_alone(layout, values, linear)
    bands = FittedBands(layout, values, of_all, covariance, absent, smooth, visible, alone, request.shown_x)
    columns = fitted_quantities(request, layout, values, of_areas)
    hide_errors(layout, columns, spread_to_tied(layout, unknown & ~has_error))
    if covariance.independent is not None:
        independent = layout.expansion.T @ covariance.independent @ layout.expansion
        columns |= independent_errors(layout, values, independent + of_areas - of_all, columns)
    columns |= {"noise": np.sqrt(linear.power.mean(axis=1)), "iterations": solution.iterations}
    columns |= curve_columns(request, problem, values, which, linear.recorded, linear.shown)
    columns = judged(
        request, problem, which, columns, bands, errors, linear.recorded, solution.converged, status_flags
    )
    return columns | ({"rss": solution.rss} if isinstance(problem, LossProblem) else {})


def independent_errors(layout: Layout, values: Floats, covariance: Floats, whole: Columns) -> Columns:
    """From this part of the covariance of all parameters. None exceeds its ``whole`` error."""
    own = band_quantities(layout, values, covariance, np.isnan(whole["fraction"]))
    return {
        f"{name}_independent_error": np.minimum(own[f"{name}_error"], whole[f"{name}_error"])
        for name in quantity_names(layout)
    } | {f"{name}_independent_correlation": own[f"{name}_correlation"] for name in PAIRED}


def judged(
    request: FitRequest,
    problem: Problem,
    which: Integers,
    columns: Columns,
    bands: FittedBands,
    errors: Floats,
    recorded: Floats,
    converged: Mask,
    status_flags: Integers | int,
) -> Columns:
    """``columns`` with the bands, curves and noise, completed. ``errors`` are those of all parameters."""
    layout, columns = problem.layout, columns | goodness(request, problem, which, recorded)
    if "narrowed" in columns:
        columns["r_squared"] = share_explained(columns["narrowed"], columns["residual"])
    singly = problem.restraint is None  # restrained bands are a smooth basis, of which none need stand alone
    (is_saturated, clipped), hidden = saturation(problem, which, bands), gaps(request, problem, bands)
    of_bands = bands.band_flags(singly=singly)
    of_bands |= flags_where({BandFlag.SATURATED: clipped, BandFlag.GAP_UNDER_BAND: hidden})
    of_spectra = bands.status_flags(
        of_bands, converged, columns["noise"], columns["reduced_chi_square"], singly=singly
    )
    of_spectra |= status_flags | flags_where(
        {
            StatusFlag.SATURATED: is_saturated,
            StatusFlag.GAP_UNDER_BAND: hidden.any(axis=1),
            StatusFlag.BASELINE_FAR: runaway_baseline(problem, which, bands, recorded),
        }
    )
    free_errors = np.where(errors > 0, errors, np.nan)[:, layout.free]
    correlation = bands.covariance.matrix / free_errors[:, :, None] / free_errors[:, None, :]
    return columns | {
        **flag_columns(layout, of_spectra, of_bands),
        "baseline_coefficient": bands.values[:, layout.baseline_rows] / layout.baseline_scale,
        "baseline_coefficient_error": errors[:, layout.baseline_rows] / layout.baseline_scale,
        "correlation": np.clip(correlation, -1, 1),
        "rss": np.nansum((columns["residual"] * problem.weights[which]) ** 2, axis=1),
    }


def fitted_quantities(request: FitRequest, layout: Layout, values: Floats, covariance: Floats) -> Columns:
    """A band outside the range whose area the data do not tell can be any size, and gets no share."""
    columns, x = band_quantities(layout, values, covariance), request.shown_x
    is_outside = (columns["position"] < x[0]) | (columns["position"] > x[-1])
    # A width that a bound has stopped leaves the area's error far too small.
    is_stopped = spread_to_tied(layout, at_bounds(layout, values[:, layout.free]))[:, layout.index[:, WIDTH]]
    strayed = is_outside & (is_stopped | ~(abs(columns["area"]) >= 2 * columns["area_error"]))
    return band_quantities(layout, values, covariance, strayed) if strayed.any() else columns


def _with_errors_at_zero(
    layout: Layout, free: Floats, linear: Linearization, covariance: Covariance, of_all: Floats
) -> tuple[Floats, Mask]:
    """``of_all`` with a variance for each area that a bound stopped at zero, and which areas those are.

    It is the variance that the area would have without the bound, at the band's present position and shape.
    """
    at_zero = covariance.at_bound & (layout.kind[layout.free] == AREA) & (free == 0)
    if not at_zero.any():
        return of_all, at_zero
    gone = spread_to_tied(layout, at_zero | covariance.held)
    absent = gone[:, layout.index[:, POSITION]] | gone[:, layout.index[:, AREA]]
    unbounded = sandwich(layout, free, linear, absent)
    at_zero &= ~unbounded.undetermined
    variances = np.where(at_zero, np.einsum("bii->bi", unbounded.matrix), 0)
    return of_all + (layout.expansion.T * variances[:, None]) @ layout.expansion, at_zero


def single_variables(request: FitRequest, problem: Problem, solution: Solution) -> dict[str, xr.Variable]:
    """The variables of the fit of one spectrum."""
    columns = describe(request, problem, solution, np.zeros(1, int))
    columns["measured"] = measured_column(request, request.data.rows())
    return {name: xr.Variable(dims, columns[name][0, ...]) for name, dims in schema(request).items()}


def label(
    request: FitRequest,
    variables: Mapping[str, xr.Variable],
    step: str,
    arguments: Mapping[str, Any],
    coords: Mapping[str, Any] | None = None,
    notes: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Add coordinates, units and history, blank absent bands, and restore the caller's order of points."""
    layout, data = request.layout, request.data
    variables = without_absent_forms(layout, variables)
    dims = {dim for variable in variables.values() for dim in variable.dims}
    parameters = [layout.label(place) for place in layout.free]
    own: dict[str, Any] = {
        "band": ("band", layout.numbers),
        "band_shape": ("band", np.array([band.shape for band in layout.bands], dtype=str)),
        "band_name": ("band", np.array([band.name for band in layout.bands], dtype=str)),
        "term": ("term", np.arange(layout.baseline.size)),
        "parameter": ("parameter", np.array(parameters, dtype=str)),
        "other_parameter": ("other_parameter", np.array(parameters, dtype=str)),
    }
    own |= {
        name: ("band", np.array(words, dtype=str))
        for name, words in _constraints(layout).items()
        if any(words)
    }
    if "band_pair" in dims:
        pairs = np.array(layout.numbers)[np.array(np.triu_indices(len(layout.bands), 1))]
        own |= {"first_band": ("band_pair", pairs[0]), "second_band": ("band_pair", pairs[1])}
    if layout.baseline.knots is not None:
        own["baseline_knot"] = ("term", np.array(layout.baseline.knots), {"units": data.unit})
    labels = {name: coord for name, coord in own.items() if coord[0] in dims} | dict(coords or {})
    for name, coord in data.making_room_for([*variables, *labels]).coords.items():
        if data.dim not in coord.dims:
            labels[str(name)] = coord.variable
    variables = {name: _with_units(request, name, variable) for name, variable in variables.items()}
    if POINT in dims:
        places = np.arange(len(data.x))[data.order][request.extent.span][request.extent.shown]
        order = np.argsort(places)
        picks: Any = slice(None) if (np.diff(order) > 0).all() else order
        labels[data.dim] = data.source[data.dim].variable[places[order]]
        for name, variable in variables.items():
            if POINT in variable.dims:
                renamed = [data.dim if dim == POINT else dim for dim in variable.dims]
                variables[name] = xr.Variable(renamed, variable.isel({POINT: picks}).data, variable.attrs)
    attrs = attrs_with_step(data.source, step, arguments, {**request.notes(), **(notes or {})})
    attrs = {key: value for key, value in attrs.items() if key not in ("units", "long_name")}
    result = xr.Dataset(variables, labels, attrs | {"baseline_origin": layout.origin})
    return described(result, data.unit, data.source.attrs.get("units"))


def _constraints(layout: Layout) -> dict[str, list[str]]:
    """For each band, what was fixed and what followed another band."""
    ties = [tie for tie in layout.model.ties if tie.to in layout.numbers]
    return {
        "band_fixed": [", ".join(band.fixed) for band in layout.bands],
        "band_tied": [
            ", ".join(f"{tie.parameter} to band {tie.to}" for tie in ties if tie.band == number)
            for number in layout.numbers
        ],
    }


def _with_units(request: FitRequest, name: str, variable: xr.Variable) -> xr.Variable:
    if name in _FLAGS:
        return xr.Variable(variable.dims, variable.data, flag_attrs(_FLAGS[name]))
    if "flag_masks" in variable.attrs:
        return variable
    source = request.data.source.attrs
    quantity = (
        name.removeprefix("assumed_")
        .removeprefix("minimum_")
        .removesuffix("_error")
        .removesuffix("_independent")
        .removesuffix("_interval")
    )
    quantity = quantity.removesuffix("_fitted").removesuffix("_analytic")
    attrs = {}
    if quantity == "position" or quantity.endswith("width"):
        attrs["units"] = request.data.unit
    elif "fraction" in quantity:
        attrs["units"] = "%"
    elif "units" in source and (POINT in variable.dims or quantity in ("height", "noise")):
        attrs["units"] = source["units"]
    if name == "measured" and "long_name" in source:
        attrs["long_name"] = source["long_name"]
    return xr.Variable(variable.dims, variable.data, attrs)
