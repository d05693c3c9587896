"""``fit_trend``: a law through values or whole spectra along a condition."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arrays import Floats, Region
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.history import history
from ...core.threads import serial_blas
from ..answer import answer, axis_note, described_variable, labels_over, units_of, verdict_of
from ..conditions.series import condition_named, has_spectra, only_where, series_dim
from ..conditions.values import as_labelled, lasting_item, values_in
from ..table import SpectraTable
from .judging import DOUBTS, REMARKS, UNANSWERED, judge, relative_misfit
from .laws import Law, law_named
from .points import Points
from .solution import Solution
from .variables import parameter_variables, smooth_grid, spectra_variables, value_variables


@serial_blas()
def fit_trend(
    data: Any,
    law: str,
    *,
    along: str | None = None,
    value: str | None = None,
    of: int | float | str | None = None,
    error: Any = None,
    region: Region | None = None,
    where: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Fit a law to a value, or to whole spectra, along time, temperature, pH or another condition.

    It needs no starting values: the method is least squares by variable projection (Golub and Pereyra, 1973),
    started from a grid. Intervals are profiles of the sum of squares, scaled by the scatter about the law.

    Parameters
    ----------
    data
        One number for each spectrum, as a DataArray or a Series; or a result, such as that of ``decompose``,
        ``integrate``, ``ratio``, ``unmix`` or ``secondary_structure``; or a series of spectra, to which the
        law is fitted at all points at once.
    law
        ``"line"`` gives ``slope`` and ``intercept``. ``"exponential"`` gives ``rate`` and ``half_life``, and
        ``"consecutive"`` gives them for each ``step`` of A to B to C, the faster first. ``"two-state"`` gives
        a ``midpoint`` and a van 't Hoff ``enthalpy`` in J/mol; its baselines slope, and those of
        ``"two-state-flat"`` do not. ``"titration"`` gives ``pka``. ``"binding"``, or ``"langmuir"``, gives
        ``dissociation_constant`` and ``binding_constant``.
    along
        The coordinate of the condition, if there are several. Its ``units`` are those of the answer.
    value, of
        Which variable of a result to follow, and of which band (by position, name or number), class of
        structure or component. The points weigh by their errors, if the result has them.
    error
        The standard errors of the values, in place of those.
    region
        The range of the spectra to use.
    where
        Use only the spectra with these conditions, as in ``{"protein": "lysozyme"}``.

    Returns
    -------
    Each parameter with its ``_error`` and its 95 % ``_interval``, whose end is infinite or zero where the
    data set no limit. ``verdict`` says whether the law fits and the data span it. ``measured`` holds the
    points and ``curve`` the law. Given spectra, it also has ``spectra`` and ``amount`` for each ``species``.

    Examples
    --------
    >>> melt = fd.fit_trend(fd.examples.melting_series(), "two-state")
    >>> round(float(melt.midpoint)), melt.midpoint.units
    (60, '°C')
    """
    record, source = law_named(law), as_labelled(data)
    if error is not None:
        source = source.assign_coords(_error=(series_dim(source), _checked_errors(error, source)))
    chosen = only_where(source, where)
    dim = series_dim(chosen)
    condition = condition_named(chosen, along, record.quantity)
    # Means of replicates weigh by their numbers. The errors of so few are too unsure to serve.
    counts = chosen["replicates"].values if "replicates" in chosen.coords else None
    spread = np.ones(condition.size) if counts is None else counts**-0.5
    coords = labels_over(chosen.drop_vars("_error", errors="ignore"), [dim]) | {
        condition.name: condition.variable
    }
    if has_spectra(chosen):
        if value is not None or of is not None or error is not None:
            raise InputError(Diagnostic("spectra_are_no_values"))
        table = SpectraTable.of(chosen, region)
        rows, given, title = table.rows(), None, "spectra"
    else:
        if region is not None:
            raise InputError("A region is a range of spectra, and these are values. Leave it out.")
        values = values_in(chosen, value, of)
        if values.number.dims != (dim,):
            raise InputError(f"The {values.title} is not one number for each spectrum.")
        rows, title, value = values.number.values.astype(float)[:, None], values.title, values.name
        if any(entry["step"] == "decompose" for entry in history(source)):
            of = lasting_item(chosen, value, of)
        own = chosen["_error"] if error is not None else values.error
        given = None if own is None else np.broadcast_to(own.values, len(rows)).astype(float)
    is_weighed = given is not None and (counts is None or error is not None)
    if is_weighed and given is not None:
        is_weighed, spread = _usable(given, np.isfinite(rows[:, 0]))
    points = Points.of(condition, np.where(np.isinf(spread)[:, None], np.nan, rows), record)
    solution = Solution.of(record, points.x, rows[points.used], spread[points.used])

    variables = parameter_variables(solution, points)
    if has_spectra(chosen):
        variables |= spectra_variables(solution, points, table.dim, table.order, table.quantity, table.units)
        names = list(record.terms)[: variables["spectra"].shape[0]]
        coords |= {table.dim: table.axis, "species": described_variable("species", names, "species")}
    else:
        variables |= value_variables(solution, points, rows[:, 0], given, title, units_of(values.number))
    variables["misfit"] = described_variable(
        (), 100 * relative_misfit(solution), "RMS residual over the whole change", "%"
    )
    findings = list(judge(solution, points, spread[points.used] if is_weighed else None))
    if not any(each.code in UNANSWERED for each in findings):
        findings = [*_headline(record, variables), *findings]
    variables |= verdict_of([*findings, *points.findings], DOUBTS, REMARKS)
    coords |= {"grid": smooth_grid(points), "law": described_variable((), record.name, "law")}
    if record.is_symmetric:
        coords["step"] = described_variable("step", [1, 2], "step of the reaction")
    arguments: dict[str, Any] = {"law": record.name, "along": points.name, "value": value, "of": of}
    arguments["error"] = None if error is None else np.asarray(error, dtype=float)
    arguments |= {"region": None if region is None else checks.interval("region", region), "where": where}
    notes = {"title": title, "weighted": is_weighed, "points": int(points.used.sum())}
    notes |= axis_note(source)
    return answer(source, "fit_trend", arguments, variables, coords, notes)


def _checked_errors(error: Any, data: xr.DataArray | xr.Dataset) -> Floats:
    count = data.sizes[series_dim(data)]
    try:
        errors = np.broadcast_to(np.array(error, dtype=float), count)
    except (TypeError, ValueError):
        errors = np.zeros(1)
    if (errors <= 0).any():
        raise InputError(f"error must be one positive number, or one for each of the {count} values.")
    return errors


def _usable(error: Floats, has_value: Any) -> tuple[bool, Floats]:
    """Whether the errors can serve as weights, and what does. One that is missing counts as the largest."""
    known = has_value & np.isfinite(error) & (error > 0)
    if 2 * known.sum() <= has_value.sum():
        return False, np.ones(len(error))
    return True, np.where(known | np.isinf(error), error, error[known].max())


def _headline(law: Law, variables: dict[str, xr.Variable]) -> Iterator[Diagnostic]:
    """The numbers that the law is fitted for."""
    names = [parameter.name for parameter in dict.fromkeys(law.parameters)] or ["slope", "intercept"]
    for name in (name for name in names if name in variables):
        variable = variables[name]
        numbers = (np.atleast_1d(variables[name + ending].values) for ending in ("", "_error"))
        ends = variables[f"{name}_interval"].values.reshape(-1, 2)
        for step, (value, error, (low, high)) in enumerate(zip(*numbers, ends, strict=True)):
            title = variable.attrs["long_name"]
            title = f"{('faster', 'slower')[step]} {title}" if variable.ndim else title
            code = "trend_parameter" if np.isfinite(error) else "parameter_not_determined"
            yield Diagnostic(
                code, name=title, value=value, error=error, low=low, high=high, unit=variable.attrs["units"]
            )
    if "spectra" in variables and not law.parameters:
        yield Diagnostic("spectra_follow_line")
