"""Programs as a user of a release wrote them. Add to these; never adapt one to a change of the library.

Numbers are held for fitted values and for transforms whose settings are all given. What rests on an estimate
of the noise, on a search for bands or on a suggestion may be corrected, so it need only run.
"""

import csv
import hashlib
import json
from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

import numpy as np
import xarray as xr

import fourierdeconv as fd
from fourierdeconv import app
from fourierdeconv.core.shapes import SHAPE_OF

REGION = (1600, 1700)
NARROW = fd.Deconvolution(16, 1.8)
PAIR = fd.Model([fd.Band(1641, 22, 1, name="α <b>"), fd.Band(1659, 22, 1, bounds={"width": (5, None)})])
TIED = fd.Model(PAIR.bands, fd.Baseline("linear"), [fd.Tie("width", 1, 0)])
VALUES, FITTED = ("values",), ("position", "width", "area")

# Each option that arrives through ** and so shows in no signature.
FIT_OPTIONS = {"exclude": [(1604, 1607)], "weights": None, "noise": 3e-5, "instrument": True}
FIT_OPTIONS |= {"perpendicular": False, "max_step": 0.2, "max_iterations": 500}
LP = {"gaussian_width": 0.0, "cutoff": 0.07, "fit_length": 0.07, "predictor_length": 0.03, "order": None}
LP |= {"regularization": 1e-6, "estimator": "tikhonov", "model": None, "stabilize": "reflect"}
LP |= {"mirror": True, "region": (1560, 1740)}
READ_OPTIONS = {"unit": "cm-1", "quantity": "absorbance", "layout": "columns", "delimiter": ","}
READ_OPTIONS |= {"decimal": ".", "encoding": "utf-8", "x_column": 0, "skip_rows": 0}
READ_OPTIONS |= {"sheet": None, "block": None}


def inputs():
    """Synthetic data. They are saved with the results, and replays start from the saved ones."""
    doublets = [fd.examples.doublet(separation=14, snr=2000, seed=seed) for seed in range(3)]
    doublets = [each.sel(wavenumber=slice(1540, 1760)) for each in doublets]
    x, opd = doublets[0].wavenumber.values, np.arange(-100, 500) / 8000
    series = xr.concat(doublets, xr.DataArray([20.0, 30, 40], dims="temperature", attrs={"units": "°C"}))
    amide = fd.Model([fd.Band(1632, 24, 20), fd.Band(1655, 26, 50), fd.Band(1680, 22, 12)])
    times = np.datetime64("2020-01-01T12:00", "ns") + np.arange(3) * np.timedelta64(90, "s")
    return {
        "spectrum": doublets[0],
        "series": series,
        "labelled": series.assign_coords(
            label=("temperature", ["α", "b, c", ""]), measured_at=("temperature", times)
        ),
        "map": fd.examples.raman_map(size=3, spikes=2),
        "raman": fd.examples.raman(spikes=0).sel(wavenumber=slice(450, 700)),
        "amide": fd.simulate(amide, np.arange(1500.0, 1801), "cm-1", 2, "triangle", snr=5000),
        "solvent": fd.spectrum(x, np.exp(-(((x - 1570) / 20) ** 2)), quantity="absorbance"),
        "transmittance": fd.spectrum(x, 10 ** -doublets[0].values, quantity="transmittance"),
        "visible": fd.spectrum(np.arange(400, 500), np.hanning(100), "nm"),
        "scan": xr.DataArray(np.exp(-300 * abs(opd)) * np.cos(3000 * np.pi * opd + 0.3), {"opd": opd}),
    }


class Case(NamedTuple):
    source: str
    run: Callable
    held: tuple[str, ...] = ()
    tolerance: float = 1e-6
    """As a part of the variable's largest value."""
    is_recipe: bool = True


def _fitted(source, run, held=FITTED):
    return Case(source, run, held, 1e-5)


def _table(source, run, held=()):
    return Case(source, run, held, is_recipe=False)


def _fit_of_own_shape(spectrum):
    def profile(u, power=2.0):
        return 1 / (1 + abs(2 * u) ** power)

    with mock.patch.dict(SHAPE_OF):  # other tests must not meet this shape
        fd.define_shape("own", profile, limits={"power": (1.5, 4)}, reach=50)
        return fd.fit(spectrum, fd.Model([fd.Band(1641, 22, 1, "own", power=1.8), PAIR.bands[1]]), REGION)


def _combined(function, *arguments):
    def run(series):
        return function(fd.fit(series, PAIR, REGION), *arguments)

    return _fitted("series", run, (function.__name__,))


CASES = {
    "absorbance": Case("transmittance", fd.to_absorbance, VALUES),
    "wavenumber": Case("visible", lambda s: fd.to_wavenumber(s, laser=390, density=True), VALUES),
    "normalized": Case("series", lambda s: fd.normalize(s, "area", region=REGION), ("values", "scale")),
    "baseline": Case("spectrum", lambda s: fd.find_baseline(s, "modpoly", poly_order=1), VALUES),
    "despiked": Case("map", lambda s: fd.despike(s, 6, width=2)),
    "spikes": _table("map", lambda s: fd.find_spikes(s, 6, width=2)),
    "interferogram": Case("spectrum", fd.to_interferogram, VALUES),
    "transformed": Case("scan", lambda s: fd.to_spectrum(s, apodization="hann", region=(1300, 1700)), VALUES),
    "fourier": Case("series", lambda s: fd.deconvolve(s, 16, 2, region=REGION), VALUES),
    "derivative": Case("spectrum", lambda s: fd.deconvolve_derivative(s, 16, 2, smoothing=6), VALUES),
    "second_derivative": Case("spectrum", lambda s: fd.second_derivative(s, 6), VALUES),
    "maxent": Case(
        "raman", lambda s: fd.deconvolve_maxent(s, 5, variance=200, region=(500, 620)), VALUES, 1e-3
    ),
    "lp": Case("spectrum", lambda s: fd.deconvolve_lp(s, 20, 3, **LP), VALUES, 1e-4),
    "lp_diagnostics": _table("spectrum", lambda s: fd.diagnose_lp(s, 20, 3, **LP)),
    "lp_peaks": _table("spectrum", lambda s: fd.find_lp_peaks(s, 20, 3, draws=8, **LP)),
    "lp_stability": _table("spectrum", lambda s: fd.map_lp_stability(s, 20, 3, **LP)),
    "peaks": _table("amide", lambda s: fd.find_peaks(s, prominence=0.2), ("position",)),
    "evaluated": Case("spectrum", lambda s: fd.evaluate(s, PAIR, REGION, **FIT_OPTIONS), FITTED),
    "fit": _fitted("spectrum", lambda s: fd.fit(s, TIED, REGION, **FIT_OPTIONS)),
    "deconvolved_fit": _fitted("spectrum", lambda s: fd.fit(s, PAIR, REGION, NARROW)),
    "series_fit": _fitted("series", lambda s: fd.fit(s, PAIR, REGION)),
    "global_fit": _fitted("series", lambda s: fd.fit(s, PAIR, REGION, shared=["position"])),
    "multistart": _fitted("spectrum", lambda s: fd.multistart(s, PAIR, REGION, starts=4, **FIT_OPTIONS)),
    "monte_carlo": _fitted("spectrum", lambda s: fd.monte_carlo(s, PAIR, REGION, draws=20, **FIT_OPTIONS)),
    "scan": _fitted(
        "spectrum", lambda s: fd.scan_deconvolution(s, PAIR, REGION, widths=[15], ks=[1.5, 2], **FIT_OPTIONS)
    ),
    "structure": Case("amide", lambda s: fd.secondary_structure(s, deconvolution=NARROW, starts=1)),
    # Since 0.2.0
    "energy": Case("visible", lambda s: fd.to_energy(s, density=True), VALUES),
    "calibrated": Case("spectrum", lambda s: fd.calibrate(s, [(1550, 1551), (1750, 1752)], degree=1), VALUES),
    "atr": Case("spectrum", lambda s: fd.correct_atr(s, 1650), VALUES),
    "smoothed": Case("series", lambda s: fd.smooth(s, "savitzky-golay", points=5, order=2), VALUES),
    "integral": Case("series", lambda s: fd.integrate(s, REGION, "line", end_width=6), ("area", "centroid")),
    "robust_fit": Case("spectrum", lambda s: fd.fit(s, PAIR, REGION, loss="huber")),
    "map_fit": Case("map", lambda s: fd.fit(s, fd.Model([fd.Band(1585, 20, 1000)], "linear"))),
    "own_shape": Case("spectrum", _fit_of_own_shape, FITTED, 1e-4, is_recipe=False),
    "decomposed": Case("spectrum", lambda s: fd.decompose(s, REGION, count=2, start=PAIR, baseline="linear")),
    "decomposed_series": Case("labelled", lambda s: fd.decompose(s, REGION, shape="lorentzian", max_bands=2)),
    "ratio": _combined(fd.ratio, "α <b>", [0, 1], "height"),
    "total": _combined(fd.total, [0, 1]),
    "spacing": _combined(fd.spacing, 0, 1),
}


def protein_calibration():
    """From twelve synthetic proteins, whose content is the share of each of four bands."""
    content = 100 * np.random.default_rng(0).dirichlet([6, 3, 2, 1], 12)
    spectra = []
    for areas in content:
        bands = map(fd.Band, (1655, 1632, 1680, 1645), (26, 24, 22, 26), areas)
        spectra.append(fd.simulate(fd.Model(bands), np.arange(1500.0, 1801), "cm-1", 2, "triangle"))
    return fd.calibrate_structure(xr.concat(spectra, "protein"), content, source="synthetic")


def content_by(calibration, amide):
    amide = fd.crop(amide, (1560, 1800))  # or its lack of an amide II band would be held against it
    return fd.secondary_structure(amide, deconvolution=NARROW, starts=1, calibration=calibration).content


def headings(result, table=None):
    """The first row of an exported table."""
    return next(csv.reader(fd.export(result, format="csv", table=table).decode("utf-8-sig").splitlines()))


# By the input that the file holds, the steps of a batch whose summary has promised headings.
BATCHES = {
    "spectrum": [("fit", {"model": PAIR, "region": REGION})],
    "series": [("fit", {"model": PAIR, "region": REGION}), ("ratio", {"numerator": 0, "denominator": 1})],
    "labelled": [("integrate", {"region": REGION})],
}


def summary_headings(name, spectra, folder):
    fd.save(spectra, folder / f"{name}.nc")
    fd.run_recipe(fd.Recipe(BATCHES[name]), [folder / f"{name}.nc"], folder / name)
    return next(csv.reader((folder / name / "summary.csv").read_text("utf-8-sig").splitlines()))


def recipe(data):
    steps = [
        ("to_absorbance", {}),
        ("despike", {"threshold": 50}),
        ("subtract_solvent", {"reference": data["solvent"], "factor": 0.001}),
        ("subtract_vapour", {"reference": data["solvent"], "factor": -0.001}),
        ("crop", {"region": (1545, np.inf)}),
        ("resample", {"step": 1.25}),
        ("subtract_baseline", {"method": "modpoly", "poly_order": 1}),
        ("normalize", {"method": "max"}),
        ("fit", {"model": TIED, "region": REGION, "deconvolution": NARROW}),
    ]
    return fd.Recipe(steps, unit="cm-1")


def _general(data):
    dashboard = app.Dashboard(data["series"])
    dashboard.panel("solvent").spectrum = data["solvent"]
    dashboard.panel("despike").threshold = 50
    dashboard.panel("prepare").update(solvent_factor=0.001, region=(1545, 1755))
    dashboard.panel("narrow").update(width=16, k=2, region=REGION, index={"temperature": 1})
    lp = ("gaussian_width", "cutoff", "fit_length", "predictor_length", "regularization", "estimator")
    dashboard.panel("lp").update(width=20, k=3, stabilize="reflect", **{name: LP[name] for name in lp})
    dashboard.panel("fit").update(model=PAIR, minima={"starts": 4, "started": True})
    dashboard.panel("series").run()
    dashboard.wait()
    dashboard.panel("export").decimal = ","
    dashboard.page = "series"
    return dashboard


def _protein(data):
    dashboard = app.ProteinDashboard(data["amide"])
    dashboard.panel("prepare").region = (1510, 1790)
    dashboard.panel("structure").update(deconvolution=NARROW, assignments={0: "turn"})
    dashboard.page = "structure"
    return dashboard


def _raman(data):
    dashboard = app.RamanDashboard(data["map"])
    dashboard.panel("despike").update(threshold=6, width=2)
    dashboard.panel("prepare").update(baseline_width=40, normalize="max")
    dashboard.page = "prepare"
    return dashboard


def _shared_widths(data):
    dashboard = app.Dashboard(data["labelled"])
    dashboard.panel("fit").update(model=PAIR, region=REGION)
    dashboard.panel("series").update(share_widths=True, parameter="height", band=0, relative_to=1)
    dashboard.panel("series").run()
    dashboard.page = "series"
    return dashboard


# By the dashboard's class, and a word that tells two of a class apart: the work done in it, and the
# numbers held on each page that it used.
ANALYSES = {
    "Dashboard": (
        _general,
        {
            "despike": VALUES,
            "prepare": VALUES,
            "narrow": VALUES,
            "lp": VALUES,
            "fit": FITTED,
            "series": FITTED,
        },
    ),
    "Dashboard shared": (_shared_widths, {"series": FITTED}),
    "ProteinDashboard": (_protein, {"prepare": VALUES, "structure": ()}),
    "RamanDashboard": (_raman, {"despike": (), "prepare": ()}),
}


def variables(result):
    """Data and coordinates by name. Those of a DataArray itself are ``values``."""
    if isinstance(result, xr.Dataset):
        return dict(result.variables)
    return {"values": result.variable, **result.coords.variables}


def layout(result):
    return {
        name: {"dims": list(each.dims), "is_coordinate": name in result.coords}
        for name, each in variables(result).items()
    }


def contents(result):
    """All that a result holds, with checksums for values and attributes. No file format is involved."""

    def checksum(value):
        text = json.dumps(value, sort_keys=True, default=lambda each: np.asarray(each).tolist())
        return hashlib.sha256(text.encode()).hexdigest()[:10]

    def summary(each):
        kind = "text" if each.dtype.kind in "OUT" else str(each.dtype)
        values = each.values.astype(str) if each.dtype.kind in "cmM" else each.values
        return f"{dict(each.sizes)} {kind}, values {checksum(values)}, attrs {checksum(each.attrs)}"

    return {
        "name": result.name if isinstance(result, xr.DataArray) else None,
        "coordinates": sorted(result.coords),
        "variables": {name: summary(each) for name, each in variables(result).items()},
        "attrs": {name: checksum(value) for name, value in result.attrs.items()},
        "history": checksum(fd.history(result)),
    }
