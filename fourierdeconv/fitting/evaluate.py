"""A model's curves without a fit: over a spectrum, or as a synthetic one."""

from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core import checks
from ..core.arrays import Region
from ..core.deconvolution import Deconvolution
from ..core.each import over_stacks
from ..core.gate import admit
from ..core.grid import mean_step
from ..core.instrument import Instrument
from ..core.model import Model
from ..core.spectra import spectrum as make_spectrum
from ..core.threads import serial_blas
from .errors.noise_power import draw_noise, instrument_noise_spectrum
from .model.curves import make_curves
from .model.from_result import as_model
from .model.layout import Layout
from .results.labelling import curve_columns, curve_schema, label, measured_column
from .results.quantities import band_quantities
from .solver.discrepancy.segments import lower_hull
from .solver.request import FitOptions, FitRequest, Options


@over_stacks
@serial_blas()
def evaluate(
    spectrum: xr.DataArray,
    model: Model | xr.Dataset,
    region: Region | None = None,
    deconvolution: Deconvolution | None = None,
    **options: Unpack[FitOptions],
) -> xr.Dataset:
    """Compare a model, as it stands, with a spectrum. The arguments are those of ``fit``.

    The result has the curves, band quantities and ``rss`` of a fit, and no errors. A baseline without
    coefficients is drawn where a fit would start it.

    Examples
    --------
    >>> bool(fd.evaluate(fd.examples.amide(), fd.examples.amide_model()).rss < 1e-12)
    True
    """
    request = FitRequest(spectrum, model, Options.checked(region, deconvolution, **options))
    problem, layout, first = request.problem(to_fit=False), request.layout, np.zeros(1, int)
    values = layout.expand(problem.starts(rescale=False))
    recorded = problem.recorded.rows(values)
    if layout.has_marginalized_baseline and layout.baseline.coefficients is None:
        usable = problem.operator.usable
        x, left = request.x[usable], (problem.measured[0] - recorded[0, -1])[usable]
        values[0, layout.baseline_rows] = np.interp(np.array(layout.baseline.knots), x, lower_hull(x, left))
        recorded = problem.recorded.rows(values)
    columns = curve_columns(request, problem, values, first, recorded, problem.operator.apply(recorded))
    columns["measured"] = measured_column(request, request.data.rows())
    variables = {
        name: xr.Variable("band", column[0]) for name, column in band_quantities(layout, values).items()
    }
    variables |= {name: xr.Variable(dims, columns[name][0]) for name, dims in curve_schema(request).items()}
    if layout.baseline.size:
        variables["baseline_coefficient"] = xr.Variable(
            "term", values[0, layout.baseline_rows] / layout.baseline_scale
        )
    variables["rss"] = xr.Variable((), np.nansum((columns["residual"] * problem.weights) ** 2))
    return label(request, variables, "evaluate", request.arguments())


@serial_blas()
def simulate(
    model: Model | xr.Dataset,
    x: ArrayLike,
    unit: str = "cm-1",
    resolution: float | None = None,
    apodization: str | None = None,
    *,
    snr: float | None = None,
    seed: int = 0,
) -> xr.DataArray:
    """Make a synthetic spectrum of a model.

    Parameters
    ----------
    x, unit, resolution, apodization
        As for ``spectrum``. With the last two, the bands and the noise are those that such a
        Fourier-transform instrument records.
    snr
        The tallest point of the bands over the noise's standard deviation. No noise when left out.

    Examples
    --------
    >>> s = fd.simulate(fd.Model([fd.Band(500, 10, 1, "gaussian")]), np.arange(450, 551))
    >>> round(float(s.sum()), 6)
    1.0
    """
    result = make_spectrum(x, np.zeros(np.shape(x)), unit, resolution, apodization)
    data = admit(result, min_points=2)
    layout, instrument = Layout(as_model(model), data.x), Instrument.of(result.attrs)
    bands_alone = layout.values * (layout.owner >= 0)
    values, bands = make_curves(layout, data.x, instrument).rows(np.stack([layout.values, bands_alone]))[
        :, -1
    ]
    if snr is not None:
        noise_spectrum = instrument_noise_spectrum(instrument, mean_step(data.x), len(data.x))
        noise = draw_noise(
            np.random.default_rng(checks.whole("seed", seed, 0)), noise_spectrum, 1, len(data.x)
        )[0]
        values = values + noise * np.abs(bands).max() / checks.positive("snr", snr)
    return result.copy(data=data.restore_order(values))
