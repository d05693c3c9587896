"""Published values beside ours. The tests assert these cases, and docs/make_validation.py prints them.

``printed`` is what Lórenz-Fonfría's thesis says. ``expected`` is what the tests demand: the printed value,
or where that cannot be reached, the result of an independent computation, with the reason in ``remark``.
The spectra come from the quadrature in ``oracles``, not from the package.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

import fourierdeconv as fd
from fourierdeconv.core.errors import collect_warnings
from tests.oracles import AMIDE, amide, band_by_quadrature, gaussian, lorentzian, triangle

X = np.arange(1700.0, 2301.0)
ONE = fd.Model([fd.Band(2000, 20, 1)], baseline="none")
HEIGHT = 2 / (np.pi * 20)
NOISE = HEIGHT / 1000
SEVEN = fd.Model([fd.Band(*band) for band in AMIDE])


@dataclass(frozen=True)
class Case:
    name: str
    compute: Callable
    printed: str
    expected: tuple
    relative: float = 0.0
    absolute: float = 0.0
    remark: str = ""


def one_band(limit=None, apodization="boxcar", x=X):
    if limit is None:
        return fd.spectrum(x, lorentzian(x, 2000, 20, 1))
    weight = triangle if apodization == "triangle" else np.ones_like
    return fd.spectrum(x, band_by_quadrature(x, 2000, 20, 1, limit, weight), "cm-1", 1 / limit, apodization)


def precisions(result):
    return [20 / result.position_error[0], 20 / result.width_error[0], 1 / result.area_error[0]]


def cut_snr():
    """Cutting at 0.05 cm keeps a tenth of the noise's power."""
    band = fd.simulate(ONE, X, resolution=20, apodization="boxcar")
    return [band.max() / (NOISE * np.sqrt(0.1))]


def cut_closed_form():
    """Equation 4.9: the integral of exp(-s x) from 0 to the cut."""
    s = np.pi * 20 + 2j * np.pi * (X - 2000)
    closed = 2 * ((1 - np.exp(-s * 0.05)) / s).real
    return [np.abs(fd.simulate(ONE, X, resolution=20, apodization="boxcar") - closed).max() / HEIGHT]


def as_pure(spectrum):
    return fd.fit(spectrum, ONE, instrument=False)


def triangle_as_pure():
    result = as_pure(one_band(0.5, "triangle"))
    return [result.width[0], result.area[0]]


def triangle_draws():
    draws = fd.monte_carlo(one_band(0.5, "triangle"), ONE, draws=4000, noise=NOISE / np.sqrt(3))
    return [draws[f"{name}_precision"][0] for name in ("position", "width", "area")]


def deconvolved_band():
    start = fd.Model([fd.Band(1997, 14, 1.5)], baseline="none")
    settings = [
        fd.Deconvolution(width, 3, name) for width in (16, 20, 25) for name in ("bessel", "bhl", "gaussian")
    ]
    fits = [fd.fit(one_band(0.5), start, deconvolution=each) for each in settings]
    return [
        max(abs(fit[name].item() - true) for fit in fits)
        for name, true in (("position", 2000), ("width", 20), ("area", 1))
    ]


def voigt_precisions():
    y = band_by_quadrature(X, 2000, 18, 1, 0.5, gaussian_width=8)
    result = fd.fit(
        fd.spectrum(X, y), fd.Model([fd.Band(2000, 20, 1, "voigt")], "none"), noise=y.max() / 1000
    )
    errors = [result[f"{name}_error"][0] for name in ("position", "lorentzian_width", "gaussian_width")]
    return [*(result.width[0] / error for error in errors), 1 / result.area_error[0]]


def middle_constants(distance):
    return list(fd.expected_precision(1, width=1, resolution=2, separation=distance).values())


def middle_constants_by_fit(distance):
    x = np.arange(-4000.0, 4001.0, 2)
    bands = [fd.Band(side * 20 * distance, 20, 1) for side in (0, -1, 1)]
    y = sum(lorentzian(x, band.position, 20, 1) for band in bands)
    snr = 1e5  # the constants are for a ratio of 1, at which no band would be found
    result = fd.fit(fd.spectrum(x, y), fd.Model(bands, "none"), noise=HEIGHT / snr)
    return np.array(precisions(result)) / snr / np.sqrt(2 * 0.25 * 20)


def amide_errors(spectrum, model=SEVEN, **options):
    """Root mean square errors over the seven bands: position, width, and area in percent of their total."""
    with collect_warnings():
        result = fd.fit(spectrum, model, **options).isel(band=slice(7))
    found = np.stack([result.position, result.width, 100 * result.area / result.area.sum()], axis=1)
    return np.sqrt(((found - AMIDE) ** 2).mean(axis=0))


@cache
def amide_spectrum(voigt=False, low=1500, high=1800):
    x = np.arange(low, high + 1.0)
    return fd.spectrum(x, amide(x, voigt), resolution=2, apodization="triangle")


def area_precision(low, high):
    spectrum = amide_spectrum(False, low, high)
    result = fd.fit(spectrum, SEVEN, noise=float(spectrum.max()) / 1730, instrument=False)
    return result.area / result.area_error


def wrong_model(**options):
    spectrum = amide_spectrum(False, 1570, 1750)
    x = spectrum.wavenumber.values
    water = gaussian(x, 1645, 85, 1) / gaussian(0, 0, 85, 1)
    background = lorentzian(x, 1545, 30, 45) + lorentzian(x, 1580, 25, 3) - 0.08 * water
    background += 0.01 * np.sin(2 * np.pi * x / 150 + 1)
    model = replace(SEVEN, bands=[*SEVEN.bands, fd.Band(1575, 30, 8)])
    return amide_errors(spectrum.copy(data=spectrum.values + background), model, **options)


def narrow(width=18, k=2.5):
    return fd.Deconvolution(width, k, "gaussian")


def stand_in_ratios():
    return [fd.stand_in_gaussian_width(fd.Deconvolution(1, 1, name)) for name in ("bessel", "bhl")]


# fmt: off
SECTIONS = {
    "One Lorentzian": [
        Case("Precision of position, width, area", lambda: precisions(fd.fit(one_band(), ONE, noise=NOISE)),
             "5605, 1982, 2803", (5605, 1982, 2803), 1e-3),
        Case("The same in closed form", lambda: list(fd.expected_precision(1000, 20, 2).values()),
             "5605, 1982, 2803", (5605, 1982, 2803), 1e-3),
        Case("Cut at 0.05 cm: S/N", cut_snr, "3026", (3026,), 1e-3),
        Case("Cut at 0.05 cm: precision",
             lambda: precisions(fd.fit(one_band(0.05), ONE, noise=NOISE * np.sqrt(0.1))),
             "5461, 1905, 2764", (5461, 1905, 2764), 1e-3),
        Case("Cut at 0.05 cm: distance from the closed form", cut_closed_form, "0", (0,), absolute=1e-9),
        Case("Cut at 0.05 cm, fitted as a pure Lorentzian at 10 and 1 cm-1 steps: width",
             lambda: [as_pure(one_band(0.05, x=x)).width[0] for x in (X[::10], X)],
             "21.08", (21.07, 20.45), absolute=0.006, remark="The printed value belongs to 10 cm-1 steps."),
        Case("Triangle apodization: S/N",
             lambda: [fd.simulate(ONE, X, "cm-1", 2, "triangle").max() / (NOISE / np.sqrt(3))],
             "1677", (1677,), 1e-3),
        Case("Triangle, fitted as a pure Lorentzian: width, area", triangle_as_pure,
             "20.657, 1.00025", (20.657, 1.00025), 3e-5),
        Case("Triangle: precision by Monte Carlo", triangle_draws,
             "5560, 1970, 2792", (5560, 1970, 2792), 0.04,
             remark="Both are random: theirs to 0.7 %, ours to 1.1 %."),
        Case("Deconvolved (k = 3; width 16, 20, 25; three filters): worst error", deconvolved_band,
             "0, 0, 0", (0, 0, 0), absolute=1e-6),
        Case("Voigt 18 and 8: precision of position, both widths, area", voigt_precisions,
             "5908, 856, 495, 2248", (5908, 856, 495, 2248), 1e-3),
        Case("Gaussian that stands in for the Bessel and BHL line shapes", stand_in_ratios,
             "0.936, 0.974", (0.936, 0.974), 1e-3),
    ],
    "The middle of three equal Lorentzians": [
        Case(f"Precision constants at {distance} widths, {how}", partial(compute, distance),
             ", ".join(map(str, values)), values, 1e-3)
        for distance, values in ((0.4, (0.08218, 0.02196, 0.006485)), (1, (0.7348, 0.1310, 0.1028)))
        for how, compute in (("in closed form", middle_constants), ("from a fit", middle_constants_by_fit))
    ],
    "The amide spectrum": [
        Case("Pure Lorentzians, apodization ignored",
             lambda: amide_errors(amide_spectrum(), instrument=False),
             "0.029, 0.72, 0.18", (0.029, 0.72, 0.18), 0.03),
        Case("Its residual sum of squares",
             lambda: [fd.fit(amide_spectrum(), SEVEN, instrument=False).rss],
             "", (1.1107e-7,), 1e-4),
        *(Case(f"Deconvolved with width {width}, k = 2.5",
               lambda width=width: amide_errors(amide_spectrum(), deconvolution=narrow(width)),
               "within 0.03", (0, 0, 0), absolute=1e-3) for width in (12, 28)),
        Case("Voigt bands fitted with Lorentzians", lambda: amide_errors(amide_spectrum(True)),
             "2.6, 3.7, 7.6", (2.6, 3.4, 8.2), 0.03, remark="The thesis does not state its window."),
        Case("The same, deconvolved with width 18, k = 2.5",
             lambda: amide_errors(amide_spectrum(True), deconvolution=narrow()),
             "0.57, 2.5, 1.5", (0.58, 2.3, 1.4), 0.04, remark="As above."),
        Case("Area precision at S/N 1730", lambda: area_precision(1500, 1800),
             "6.7, 6.4, 3.3, 22, 5.8, 4.8, 6.6", (6.7, 6.4, 3.3, 22, 5.8, 4.8, 6.6), 0.07,
             remark="The printed values come from a Monte Carlo run."),
    ],
    "The amide spectrum on a background that the model lacks": [
        Case("As measured", wrong_model, "", (0.39, 2.3, 1.6), 0.04),
        Case("Deconvolved with width 18, k = 2.5", lambda: wrong_model(deconvolution=narrow()),
             "", (0.058, 0.76, 1.0), 0.05),
        Case("The same, less 12 points at each end",
             lambda: wrong_model(deconvolution=narrow(), region=(1582, 1738)), "", (0.027, 0.27, 0.42), 0.04),
        Case("With k = 1", lambda: wrong_model(deconvolution=narrow(k=1)), "", (4.1, 7.1, 18), 0.04),
    ],
}
# fmt: on
