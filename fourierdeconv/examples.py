"""Synthetic spectra with known bands. Each has a ``..._model`` function that gives its true bands.

``snr`` is the tallest band over the noise's standard deviation; ``None`` gives no noise.
"""

import numpy as np
import xarray as xr

from .core import checks
from .core.band import Band
from .core.model import Baseline, Model
from .core.technique import with_axis_named
from .fitting.evaluate import simulate
from .fitting.model.from_result import height_per_area

__all__ = [
    "amide",
    "amide_model",
    "amide_on_background",
    "doublet",
    "doublet_model",
    "four_lines",
    "four_lines_model",
    "lorentzian",
    "lorentzian_model",
    "melting_series",
    "pigment",
    "pigment_model",
    "raman",
    "raman_map",
    "raman_model",
    "two_gaussians",
    "two_gaussians_model",
]

# Position, width, area and Gaussian share: tables 4.1 and 4.3 of Lórenz-Fonfría's thesis.
_AMIDE = [
    (1695, 12, 1, 1.0),
    (1682, 20, 6, 0.75),
    (1670, 21, 7, 0.4),
    (1658, 27, 62, 0.1),
    (1641, 28, 15, 0.1),
    (1629, 23, 8, 0.05),
    (1614, 13, 1, 0.0),
]
_AMIDE_X = np.arange(1500.0, 1801.0)
_RAMAN_X = np.arange(200.0, 1200.0)


def _named(spectrum: xr.DataArray, name: str, quantity: str = "absorbance") -> xr.DataArray:
    return spectrum.rename(f"synthetic {name}").assign_attrs(long_name=quantity)


def _of_height(position: float, width: float, height: float, shape: str = "lorentzian") -> Band:
    return Band(position, width, height / height_per_area(Band(position, width, 1, shape)), shape)


def lorentzian_model() -> Model:
    """One Lorentzian at 2000 cm-1, 20 wide, of area 1."""
    return Model([Band(2000, 20, 1)], baseline="none")


def lorentzian(*, snr: float | None = None, seed: int = 0) -> xr.DataArray:
    """One Lorentzian on 1700-2300 cm-1, with white noise."""
    return _named(simulate(lorentzian_model(), np.arange(1700.0, 2301.0), snr=snr, seed=seed), "Lorentzian")


def doublet_model(*, separation: float = 10) -> Model:
    """Two equal Lorentzians, 20 wide, either side of 1650 cm-1."""
    return Model([Band(1650 + side * separation / 2, 20, 1) for side in (-1, 1)], baseline="none")


def doublet(*, separation: float = 10, snr: float | None = None, seed: int = 0) -> xr.DataArray:
    """Two Lorentzians that show as one, on 1150-2149 cm-1."""
    x = np.arange(1150.0, 2150.0)
    return _named(simulate(doublet_model(separation=separation), x, snr=snr, seed=seed), "doublet")


def amide_model(*, shape: str = "lorentzian") -> Model:
    """The seven bands of an amide I contour, as ``"lorentzian"`` or ``"voigt"`` bands."""
    if checks.choice("shape", shape, ("lorentzian", "voigt")) == "voigt":
        return Model([Band(*band[:3], "voigt", gaussian_share=band[3]) for band in _AMIDE])
    return Model([Band(*band[:3]) for band in _AMIDE])


def amide(*, shape: str = "lorentzian", snr: float | None = None, seed: int = 0) -> xr.DataArray:
    """An amide I contour on 1500-1800 cm-1, at a resolution of 2 cm-1 with triangle apodization."""
    spectrum = simulate(amide_model(shape=shape), _AMIDE_X, "cm-1", 2, "triangle", snr=snr, seed=seed)
    return _named(spectrum, "amide I")


def amide_on_background(*, snr: float | None = None, seed: int = 0) -> xr.DataArray:
    """``amide`` as in practice: beside amide II, with too much water subtracted, and with fringes."""
    others = [Band(1545, 30, 45), Band(1580, 25, 3), _of_height(1645, 85, -0.08, "gaussian")]
    model = Model([*amide_model().bands, *others])
    spectrum = simulate(model, _AMIDE_X, "cm-1", 2, "triangle", snr=snr, seed=seed)
    fringes = 0.01 * np.sin(2 * np.pi * _AMIDE_X / 150 + 1)
    return _named(spectrum.copy(data=spectrum.values + fringes), "amide I on a background")


def four_lines_model(*, shape: str = "lorentzian") -> Model:
    """Fang and Wang's four close lines, ``"lorentzian"`` or ``"gaussian"``, from 1000 cm-1 upwards."""
    shape = checks.choice("shape", shape, ("lorentzian", "gaussian"))
    width, offsets = (10, (0, 3, 5, 8)) if shape == "lorentzian" else (13.6, (0, 12, 21, 33))
    lines = zip(offsets, (0.5, 1, 0.75, 0.3), strict=True)
    return Model([_of_height(1000 + offset, width, height, shape) for offset, height in lines], "none")


def four_lines(*, shape: str = "lorentzian", snr: float | None = None, seed: int = 0) -> xr.DataArray:
    """Four lines for derivative deconvolution, on 900-1120 cm-1."""
    x = np.arange(900, 1120.1, 0.25)
    return _named(simulate(four_lines_model(shape=shape), x, snr=snr, seed=seed), "four lines")


def two_gaussians_model(*, separation: float = 2200) -> Model:
    """Two equal Gaussians, 3000 cm-1 wide and 1 high, either side of 17,500 cm-1."""
    return Model([_of_height(17500 + side * separation / 2, 3000, 1, "gaussian") for side in (-1, 1)], "none")


def two_gaussians(
    *, separation: float = 2200, points: int = 151, snr: float | None = None, seed: int = 0
) -> xr.DataArray:
    """An electronic absorption band made of two Gaussians, on 10,000-25,000 cm-1."""
    x = np.linspace(10000, 25000, checks.whole("points", points, 2))
    return _named(
        simulate(two_gaussians_model(separation=separation), x, snr=snr, seed=seed), "two Gaussians"
    )


def raman_model() -> Model:
    """Seven Lorentzians, up to 200 counts high, on a background that rises from 20 to 200 counts."""
    bands = [
        (280, 14, 60),
        (390, 10, 110),
        (545, 12, 200),
        (580, 16, 80),
        (750, 20, 50),
        (960, 12, 140),
        (1090, 18, 70),
    ]
    return Model(
        [_of_height(*band) for band in bands], Baseline("linear", coefficients=[20, 0.18], origin=200)
    )


def _counted(expected: np.ndarray, spikes: int, generator: np.random.Generator) -> np.ndarray:
    counts = generator.poisson(expected).astype(float)
    hit = generator.choice(counts.size, checks.whole("spikes", spikes, 0), replace=False)
    counts.flat[hit] += generator.uniform(1, 3, len(hit)) * expected.max()
    return counts


def raman(*, spikes: int = 3, noise: bool = True, seed: int = 0) -> xr.DataArray:
    """A Raman spectrum on 200-1199 cm-1, with shot noise and cosmic-ray spikes unless ``noise`` is off."""
    spectrum = simulate(raman_model(), _RAMAN_X)
    if noise:
        spectrum = spectrum.copy(data=_counted(spectrum.values, spikes, np.random.default_rng(seed)))
    return _named(spectrum, "Raman spectrum", "intensity")


def pigment_model() -> Model:
    """The three Raman bands of vermilion, on rising fluorescence. Heights are in counts."""
    bands = [(253, 14, 1800), (285, 18, 180), (343, 15, 450)]
    return Model(
        [_of_height(*band) for band in bands], Baseline("linear", coefficients=[300, 0.9], origin=150)
    )


def pigment(*, noise: bool = True, spikes: int = 2, seed: int = 0) -> xr.DataArray:
    """A Raman spectrum of a red paint on 150-899 cm-1. Its ``noise`` is shot noise and cosmic-ray spikes."""
    spectrum = with_axis_named(simulate(pigment_model(), np.arange(150.0, 900.0)), raman=True)
    counts = _counted(spectrum.values, spikes, np.random.default_rng(seed)) if noise else spectrum.values
    return _named(spectrum.copy(data=counts), "red paint", "intensity")


def raman_map(*, size: int = 16, spikes: int = 20, seed: int = 0) -> xr.DataArray:
    """A square map of one Raman band, 15 wide, that strain shifts from 1582 up to 1590 cm-1 at the centre.

    The coordinate ``true_position`` holds the truth.
    """
    side = np.linspace(-10, 10, checks.whole("size", size, 2))
    position = 1582 + 8 * np.exp(-(side[:, None] ** 2 + side**2) / 40)
    template = simulate(Model([]), np.arange(1480.0, 1701.0))
    expected = 100 + 1000 / (1 + ((template["wavenumber"].values - position[..., None]) / 7.5) ** 2)
    coords = {dim: (dim, side, {"units": "µm"}) for dim in "yx"}
    stack = template.expand_dims(y=size, x=size).copy(
        data=_counted(expected, spikes, np.random.default_rng(seed))
    )
    return _named(
        stack.assign_coords(coords).assign_coords(true_position=(("y", "x"), position)),
        "Raman map",
        "intensity",
    )


def melting_series(*, snr: float | None = 2000, seed: int = 0) -> xr.DataArray:
    """Amide I over ``temperature``: about 60 °C, the band at 1658 cm-1 passes its area to 1641 and 1614.

    Positions and widths are those of ``amide_model``; the coordinate ``true_area`` is that at 1658 cm-1.
    """
    temperatures = np.arange(20.0, 96.0, 5.0)
    melted = 40 / (1 + np.exp((60 - temperatures) / 5))
    spectra = []
    for index, moved in enumerate(melted):
        gain = {1658: -moved, 1641: 0.7 * moved, 1614: 0.3 * moved}
        model = Model(
            [Band(position, width, area + gain.get(position, 0)) for position, width, area, _ in _AMIDE]
        )
        spectra.append(
            simulate(model, _AMIDE_X, "cm-1", 2, "triangle", snr=snr, seed=seed * len(melted) + index)
        )
    series = xr.concat(spectra, xr.DataArray(temperatures, dims="temperature", attrs={"units": "°C"}))
    return _named(series.assign_coords(true_area=("temperature", 62 - melted)), "melting series")
