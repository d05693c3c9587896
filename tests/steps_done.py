"""One use of every step that records itself, as (input, function)."""

import numpy as np
import xarray as xr

import fourierdeconv as fd

LINE = fd.examples.lorentzian(snr=1000)
AMIDE = fd.examples.amide_on_background(snr=5000)
MODEL = fd.Model([fd.Band(1997, 18, 1, bounds={"width": (5, None)}, name="a")], "linear")
PAIR = fd.Model([fd.Band(1644, 20, 1), fd.Band(1656, 20, 1)], None, [fd.Tie("width", 1, 0)])
SERIES = xr.concat([fd.examples.doublet(snr=500, seed=seed) for seed in range(3)], "time")
RIPPLE = LINE.copy(data=np.cos(LINE.wavenumber.values / 3) ** 8)
VISIBLE = fd.spectrum(np.arange(400, 500), np.hanning(100), "nm")
_OPD = np.arange(-200, 2000) / 8000
SCAN = xr.DataArray(np.exp(-300 * abs(_OPD)) * np.cos(3000 * np.pi * _OPD + 0.3), {"opd": _OPD})
NAMED = SERIES.rename(time="spectrum").assign_coords(spectrum=["5min.0", "5min.1", "9min.0"])
MELT = fd.examples.melting_series()[:, 100:200:2]
NARROW = fd.Deconvolution(15, 1.5)

USES = {
    "crop": (LINE, lambda s: fd.crop(s, (1900, np.inf))),
    "resample": (LINE, lambda s: fd.resample(s, onto=np.arange(1800, 2200, 2.5), method="average")),
    "to_wavenumber": (VISIBLE, lambda s: fd.to_wavenumber(fd.crop(s, (410, 490)), laser=400, density=True)),
    "to_wavelength": (LINE, fd.to_wavelength),
    "to_energy": (VISIBLE, lambda s: fd.to_energy(s, density=True)),
    "calibrate": (LINE, lambda s: fd.calibrate(s, [(1800, 1801), (2000, 2001.4), (2200, 2202)], degree=1)),
    "smooth": (LINE, fd.smooth),
    "correct_steps": (VISIBLE, lambda s: fd.correct_steps(s, [450])),
    "correct_atr": (LINE, fd.correct_atr),
    "integrate": (SERIES, lambda s: fd.integrate(s, (1580, 1720), end_width=10)),
    "normalize": (LINE, lambda s: fd.normalize(s, "area", region=(1900, 2100))),
    "to_absorbance": (RIPPLE + 1, lambda s: fd.to_absorbance(s, RIPPLE + 3)),
    "to_interferogram": (LINE, fd.to_interferogram),
    "to_spectrum": (
        SCAN,
        lambda s: fd.to_spectrum(s, 2 * SCAN, quantity="transmittance", region=(1400, 1600)),
    ),
    "despike": (fd.examples.raman(), lambda s: fd.despike(s, 6, keep=[545])),
    "find_baseline": (LINE, lambda s: fd.find_baseline(s, "modpoly", poly_order=1)),
    "subtract_baseline": (LINE, lambda s: fd.subtract_baseline(s, width=50)),
    "subtract_solvent": (LINE + RIPPLE, lambda s: fd.subtract_solvent(s, RIPPLE, region=(2100, 2300))),
    "subtract_vapour": (LINE + RIPPLE, lambda s: fd.subtract_vapour(s, RIPPLE)),
    "deconvolve": (LINE, lambda s: fd.deconvolve(s, region=(1900, 2100))),
    "deconvolve_lp": (LINE, lambda s: fd.deconvolve_lp(s, 20, 4, region=(1900, 2100))),
    "deconvolve_derivative": (LINE, lambda s: fd.deconvolve_derivative(s, 20)),
    "second_derivative": (LINE, fd.second_derivative),
    "deconvolve_maxent": (LINE, lambda s: fd.deconvolve_maxent(s, 6, region=(1900, 2100))),
    "fit": (SERIES, lambda s: fd.fit(s, PAIR, (1550, 1750), NARROW, shared=["position"])),
    "decompose": (LINE, lambda s: fd.decompose(s, (1850, 2150), shape="voigt")),
    "ratio": (SERIES, lambda s: fd.ratio(fd.fit(s, PAIR), 0, [0, 1], "height")),
    "total": (SERIES, lambda s: fd.total(fd.fit(s, PAIR), [0, 1])),
    "compare_bands": (SERIES, lambda s: fd.compare_bands(fd.fit(s, PAIR), 0, 1)),
    "spacing": (SERIES, lambda s: fd.spacing(fd.fit(s, PAIR), 0, 1)),
    "assign_conditions": (
        NAMED,
        lambda s: fd.assign_conditions(s, {"f": s.spectrum.values, "pH": [3, 4, 5]}),
    ),
    "average_replicates": (NAMED, lambda s: fd.average_replicates(fd.assign_conditions(s, "{time}min"))),
    "fit_trend": (MELT, lambda s: fd.fit_trend(fd.integrate(s, (1650, 1666), "none"), "two-state-flat")),
    "unmix": (MELT, lambda s: fd.unmix(s, references={"cold": s[0], "hot": s[-1]}, baseline=True)),
    "quantify": (MELT, lambda s: fd.quantify(s, s[::3], "true_area", region=(1640, 1690))),
    "correlate_2d": (MELT, fd.correlate_2d),
    "evaluate": (LINE, lambda s: fd.evaluate(s, MODEL, exclude=[(1800, 1810)], weights=1 + RIPPLE)),
    "multistart": (LINE, lambda s: fd.multistart(s, MODEL, starts=6, seed=3)),
    "monte_carlo": (LINE, lambda s: fd.monte_carlo(s, MODEL, draws=20, seed=4, noise="white")),
    "scan_deconvolution": (
        LINE,
        lambda s: fd.scan_deconvolution(s, MODEL, (1900, 2100), widths=[15], ks=[1, 2]),
    ),
    "identify": (fd.examples.pigment(), lambda s: fd.identify(s, "built-in", candidates=3)),
    "secondary_structure": (AMIDE, lambda s: fd.secondary_structure(s, assignments={0: "turn"}, starts=2)),
}
