"""Protein secondary structure from the amide I band."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from ..core import checks
from ..core.arrays import Floats, Mask, Region
from ..core.deconvolution import Deconvolution
from ..core.described import described
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, Tally, collect_warnings
from ..core.flags import FLAG_TYPE, flag_attrs, flags_of
from ..core.gate import OK, Admitted, admit, report_failures
from ..core.grid import bridge_gaps
from ..core.noise import without_end_line
from ..core.progress import Monitor, Progress
from ..core.spectra import spectrum as make_spectrum
from ..core.threads import serial_blas
from ..enhance.limits import largest_k
from ..enhance.survey import Survey
from ..fitting.errors.covariance import Linearization, linearize
from ..fitting.model.layout import AREA, POSITION, Layout
from ..fitting.results.labelling import Columns, blank_columns, describe, label, measured_column, schema
from ..fitting.results.remarks import mark_failed
from ..fitting.solver.inversion import inverse_root
from ..fitting.solver.request import FitRequest, Options
from ..prepare.axis import resample
from .amide_fit import AMIDE_BANDS, amide_model, plain_bands, restrained_fit
from .calibration import CLASSES, SOLVENTS, Calibration
from .changes import changes
from .content import contents
from .contour import Contour
from .flags import POOR_SNR, StructureFlag, band_doubts, spectrum_doubts
from .fractions import Classes, fractions, numbered

_AMIDE_I = (1610.0, 1690.0)  # the least that a spectrum must cover
_LEAST_BULGE = 0.1
_FEWEST_POINTS, _POINTS_TO_FIT = 18, 4 * AMIDE_BANDS + 3
_OTHER_SETTINGS = list(product((5 / 6, 7 / 6), (0.8, 1.2)))  # factors on width and k
_BY_CLASS, _BY_STRUCTURE = ("crystal_class",), ("structure",)
_DIMS = {
    **dict.fromkeys(["content", "content_error", "content_change", "content_change_error"], _BY_CLASS),
    "content_interval": ("bound", *_BY_CLASS),
    **{f"fraction{end}": _BY_STRUCTURE for end in ("", "_error", "_spread", "_restraint_error")},
    **dict.fromkeys(["fraction_change", "fraction_change_error"], _BY_STRUCTURE),
    "fraction_interval": ("bound", *_BY_STRUCTURE),
    **dict.fromkeys(["band_fraction", "band_fraction_error", "assignment", "ambiguous"], ("band",)),
    **dict.fromkeys(["aggregate_growth", "aggregate_growth_error", "content_note", "flags"], ()),
    "structure_flags": (),
}
_LONG_NAMES = {
    "content": "share of the residues, as a crystal structure would count them",
    "fraction": "share of the amide I area",
    "aggregate_growth": "share of the amide I area gained by an aggregate band",
    "band_fraction": "band's share of the total area",
    "assignment": "likeliest class of the band",
    "ambiguous": "whether the band's class is in doubt",
    "content_note": "why there is no content",
    "flags": "doubts, one a line",
}


@serial_blas()
def secondary_structure(
    spectrum: xr.DataArray,
    solvent: str = "H2O",
    *,
    table: str | Mapping[str, Sequence[Region]] | None = None,
    assignments: Mapping[Any, str | None] | None = None,
    region: Region = (1597, 1705),
    deconvolution: Deconvolution | None = None,
    starts: int = 12,
    seed: int = 0,
    calibration: Mapping[str, Any] | None = None,
    progress: Progress = False,
    cancel: threading.Event | None = None,
) -> xr.Dataset:
    """Estimate a protein's secondary structure from its absorbance spectrum, or each one's of a stack.

    ``content`` is what a crystal structure would show, by ridge regression on reference proteins.
    ``fraction`` is the share of the amide I area, from a restrained least-squares fit of eight bands to the
    deconvolved spectrum. That is another quantity: it overstates sheet.

    Parameters
    ----------
    spectrum
        As measured, with the solvent subtracted.
    solvent
        ``"H2O"`` or ``"D2O"``. It sets where bands are sought, and the default table.
    table
        A name or ``{class: [(low, high), ...]}``; see ``assignment_table``. What lies in no range is
        not counted.
    assignments
        ``{band: class}`` for bands to assign otherwise than by the table, each by its fitted position (a
        float) or its number; ``None`` leaves a band out.
    deconvolution
        By default a width of 18 and a Gaussian filter, with k = 2.5 or as much as the data allow.
    starts
        Raising it makes a missed minimum less likely.
    calibration
        From ``calibrate_structure``. By default that of 38 proteins of the RaSP50 set, which is for H2O.

    Returns
    -------
    In percent, over ``crystal_class``: ``content``, its standard ``content_error`` and 95 %
    ``content_interval``. They are NaN for a spectrum unlike the references, and ``content_note`` says why.
    Over ``structure``: ``fraction``; its standard errors ``fraction_error`` (from noise and misfit),
    ``fraction_spread`` (over deconvolution settings and class borders) and ``fraction_restraint_error``
    (from not knowing the true positions and widths); and ``fraction_interval``, 95 % from all three.
    For a stack, against its first spectrum: ``content_change``, ``fraction_change`` and
    ``aggregate_growth``, each with its standard ``<name>_error``.
    Over ``band``: ``assignment`` (the likeliest class, or empty) and ``ambiguous``. ``flags`` holds doubts,
    one a line, and ``structure_flags`` has their codes for ``has_flag``. The rest is as from ``fit``, with
    the bands' own shares as ``band_fraction``.

    Examples
    --------
    >>> p = fd.secondary_structure(fd.examples.amide_on_background(snr=5000))
    >>> str(p.content.idxmax().values), str(p.fraction.idxmax().values)
    ('helix', 'alpha-helix')
    """
    data = admit(spectrum)
    solvent = checks.choice("solvent", solvent, SOLVENTS)
    region = _checked_region(data, region)
    starts, seed = checks.whole("starts", starts), checks.whole("seed", seed, 0)
    classes = Classes.checked(solvent if table is None else table, assignments)
    reference = Calibration.checked(calibration)
    used = _default_deconvolution(data, region) if deconvolution is None else deconvolution
    options = Options.checked(region, used)
    request = FitRequest(_fine_enough(spectrum, data, region), amide_model(solvent), options)
    measured = request.data.rows()
    no_band = _lack_amide_band(request, measured)
    rows = np.where(no_band[:, None], np.nan, measured)
    request = _with_plain_bands(request, rows, solvent, cancel)
    requests = [request, *(_varied(request, data.step, *factors) for factors in _OTHER_SETTINGS)]

    dims = schema(request)
    columns = blank_columns(request, dims, len(rows))
    with Monitor(len(rows) * len(requests), progress, cancel) as monitor:
        bands = np.stack(
            [
                _fit(each, rows, starts, seed, monitor, columns if each is request else None)
                for each in requests
            ]
        )
    columns["measured"] = measured_column(request, measured).copy()
    mark_failed(columns, no_band, Diagnostic("no_amide_band"))
    failed = np.isnan(columns["rss"])
    causes = np.where(failed, columns["status"], OK)
    causes[no_band] = Diagnostic("no_amide_band")
    report_failures(causes, bool(data.stack_sizes))

    columns |= {f"band_fraction{end}": columns[f"fraction{end}"] for end in ("", "_error")}
    if assignments:
        assignments = numbered(assignments, columns)
        classes = Classes.checked(classes.table, assignments)
    columns |= fractions(classes, bands, columns)
    originals = data.rows()
    contours = [None if bad else Contour.of(data.x, row) for bad, row in zip(failed, originals, strict=True)]
    columns |= contents(reference, data.x, originals, contours, solvent, is_silk=table == "silk")
    if data.stack_sizes:
        columns |= changes(reference, contours, columns)
    columns |= _remarks(request, classes, rows, columns, failed)
    dims |= {name: own for name, own in _DIMS.items() if name in columns}
    stack = data.stack_sizes
    variables = {
        name: xr.Variable((*stack, *own), columns[name].reshape((*stack.values(), *columns[name].shape[1:])))
        for name, own in dims.items()
    }
    coords = {"structure": list(classes.table), "crystal_class": list(CLASSES), "bound": ["low", "high"]}
    arguments: dict[str, Any] = {
        "solvent": solvent,
        "table": table,
        "assignments": assignments,
        "region": region,
    }
    arguments |= {"deconvolution": used, "starts": starts, "seed": seed}
    arguments |= {} if calibration is None else {"calibration": reference.as_data()}
    about = {"source": reference.source, "count": reference.count, "error": reference.error}
    notes = {"fit": request.arguments(), "calibration": about}
    result = label(request, variables, "secondary_structure", arguments, coords, notes)
    for name in _DIMS.keys() & result.keys():
        result[name].attrs = {"units": "%"} if result[name].dtype.kind == "f" else {}
    result["structure_flags"].attrs = flag_attrs(StructureFlag, "remarks on the secondary structure")
    return described(result, names=_LONG_NAMES)


def _remarks(request: FitRequest, classes: Classes, rows: Floats, columns: Columns, failed: Mask) -> Columns:
    """In ``flags``, the last lines are those of the ``ambiguous`` bands."""
    notes, lines = np.full((2, len(rows)), "", dtype=object)
    flags, tally = np.zeros(len(rows), FLAG_TYPE), Tally(len(rows))
    for index in np.flatnonzero(~failed):
        one = {name: values[index] for name, values in columns.items()}
        doubts = spectrum_doubts(request, rows[index], one)
        for doubt in doubts:
            tally.add(index, doubt)
        said = list(filter(None, [one["why_no_content"], *doubts, *band_doubts(classes, one)]))
        notes[index], lines[index] = str(one["why_no_content"] or ""), "\n".join(map(str, said))
        flags[index] = flags_of(said, StructureFlag)
    tally.warn()
    return {"content_note": notes, "flags": lines, "structure_flags": flags}


def _checked_region(data: Admitted, region: Region) -> Region:
    low, high = checks.interval("region", region)
    if data.dim != "wavenumber" or max(low, data.x[0]) > _AMIDE_I[0] or min(high, data.x[-1]) < _AMIDE_I[1]:
        raise InputError(
            f"Secondary structure needs the amide I band: the range analysed must cover {_AMIDE_I[0]:g} to "
            f"{_AMIDE_I[1]:g} cm-1. The spectrum runs from {data.x[0]:g} to {data.x[-1]:g} {data.unit}."
        )
    if "derivative" in str(data.source.attrs.get("long_name", "")):
        raise InputError("Secondary structure needs the absorbance spectrum, not its derivative.")
    if (points := int(data.inside((low, high)).sum())) < _FEWEST_POINTS:
        raise InputError(
            f"The amide I band has only {points} points here, too few to tell its components apart. "
            "Measure at a resolution of 8 cm-1 or better."
        )
    return low, high


def _fine_enough(spectrum: xr.DataArray, data: Admitted, region: Region) -> xr.DataArray:
    """The restraints determine a fit of more parameters than points, but the solver wants the points."""
    if data.inside(region).sum() >= _POINTS_TO_FIT:
        return spectrum
    with collect_warnings():
        finer = resample(data.source, onto=np.union1d(data.x, (data.x[1:] + data.x[:-1]) / 2))
    finer.attrs = dict(data.source.attrs)
    return finer


def _with_plain_bands(
    request: FitRequest, rows: Floats, solvent: str, cancel: threading.Event | None
) -> FitRequest:
    """One search, in the mean, serves a whole stack."""
    data, region = request.data, request.options.region
    usable = rows[np.isfinite(measured_column(request, rows)).any(axis=1)]
    if not len(usable) or region is None:
        return request
    mean = make_spectrum(data.x, usable.mean(axis=0)).assign_attrs(data.source.attrs)
    if not (plain := plain_bands(mean, solvent, region, cancel)):
        return request
    request.model = amide_model(solvent, plain)
    return request.with_options(request.options)


def _lack_amide_band(request: FitRequest, rows: Floats) -> Mask:
    """Which spectra, of those with data, do not on the whole lie above the line through the region's ends."""
    lacking = np.zeros(len(rows), dtype=bool)
    for index, row in enumerate(measured_column(request, rows)):
        if np.isfinite(row).any():
            above = without_end_line(bridge_gaps(request.shown_x, row))
            lacking[index] = above.mean() < _LEAST_BULGE * np.ptp(above)
    return lacking


def _default_deconvolution(data: Admitted, region: Region) -> Deconvolution:
    survey = Survey.of(data, region)
    settings = Deconvolution(18, 2.5, "gaussian")
    settings = replace(settings, k=min(settings.k, largest_k(settings, data.step, data.source.attrs)))
    while settings.k >= 2 and survey.expected_snr(settings) < POOR_SNR:
        settings = replace(settings, k=settings.k - 0.25)
    return settings


def _varied(request: FitRequest, step: float, width_factor: float, k_factor: float) -> FitRequest:
    settings = request.options.deconvolution
    assert settings is not None
    settings = replace(settings, width=settings.width * width_factor)
    k = min(settings.k * k_factor, largest_k(settings, step, request.data.source.attrs))
    return request.with_options(replace(request.options, deconvolution=replace(settings, k=k)))


def _fit(
    request: FitRequest, rows: Floats, starts: int, seed: int, monitor: Monitor, columns: Columns | None
) -> Floats:
    """Positions and areas as (2, spectra, bands). Given ``columns``, it fills in the whole result."""
    layout = request.layout
    areas = layout.index[:, AREA]
    bands = np.full((2, len(rows), len(areas)), np.nan)
    if columns is not None:
        for name in ("noise_covariance", "restraint_covariance"):
            columns[name] = np.full((len(rows), 2 * len(areas), 2 * len(areas)), np.nan)
    solver = request.solver(tolerance=1e-8 if columns else 1e-5, watch=monitor.check)
    for first in range(0, len(rows), 32):
        for members, problem in request.problems(rows[first : first + 32], None):
            members = members + first
            if isinstance(problem, Diagnostic):
                if columns is not None:
                    mark_failed(columns, members, problem)
            else:
                problem, ends = restrained_fit(solver, problem, starts if columns else min(starts, 3), seed)
                fitted = layout.expand(ends.free)
                bands[:, members] = fitted[:, layout.index[:, POSITION]], fitted[:, areas]
                if columns is not None:
                    which = np.arange(len(members))
                    found = _covariances(layout, linearize(request, problem, ends.free, which))
                    for name, values in (describe(request, problem, ends, which) | found).items():
                        columns[name][members] = values
            monitor.advance(len(members))
    return bands


def _covariances(layout: Layout, linear: Linearization) -> Columns:
    """Of the positions, then the areas. Bounds hold nothing: an area that stopped at 0 is still in doubt."""
    root, _ = inverse_root(linear.hessian)
    wanted = layout.expansion.T[layout.index[:, [POSITION, AREA]].T.ravel()]
    slopes = wanted @ root @ root.swapaxes(1, 2)
    spreads = {
        "noise_covariance": linear.gradient_covariance,
        "restraint_covariance": linear.restraint_covariance,
    }
    return {name: slopes @ spread @ slopes.swapaxes(1, 2) for name, spread in spreads.items()}
