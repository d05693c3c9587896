"""What a report says of each kind of result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..core.display import rounded_like, with_error
from ..core.errors import InputError
from ..core.gate import OK
from ..core.history import history
from ..enhance.peaks import find_peaks
from ..fitting.results.band_values import COMPARISONS, band_values, independent_error, is_absent, stack_dims
from ..fitting.results.report import fit_report
from ..io.writers.flat_tables import axis_of, spectrum_labels
from ..prepare.integration import INTEGRAL_QUANTITIES
from . import figures as draw
from .band_labels import band_labels
from .figures import title_of
from .fit_figure import plot_fit
from .page import HtmlPage
from .stack_drawing import over_stack
from .stack_view import FittedStack
from .summary import statuses

MOST_ROWS = 60
_MAIN_QUANTITIES = ("position", "width", "area", "fraction")
_FIGURES_OF_MERIT = {
    "narrowing": "Narrowing reached",
    "noise_gain": "Noise gain",
    "expected_snr": "Expected signal-to-noise ratio",
    "reduced_chi2": "χ² a point",
}


def spectra(page: HtmlPage, result: xr.DataArray, original: xr.DataArray | None) -> None:
    if axis_of(result) is None:
        raise InputError("This array is no spectrum. Report the whole result that it was taken from.")
    views = {"Processed": result}
    if original is not None:
        dim = axis_of(result)
        if dim in original.dims:
            inside = (original[dim] >= result[dim].min()) & (original[dim] <= result[dim].max())
            original = original.isel({dim: inside}) if inside.sum() > 1 else original
        views = {"As measured": original, **views}
    count = int(np.prod([result.sizes[dim] for dim in stack_dims(result)]))
    caption = "The spectrum" if count == 1 else f"The {count} spectra"
    if count > draw.MOST_CURVES:
        caption = f"{draw.MOST_CURVES} evenly chosen spectra of the {count:,}"
    order = " Colours run from dark for the first to light for the last." * (count > 9)
    page.figure(draw.spectra(views), f"{caption}{', before and after processing' * (len(views) > 1)}.{order}")
    merits = {name: result.attrs.get(name, result.coords.get(name)) for name in _FIGURES_OF_MERIT}
    for name, value in merits.items():
        if value is not None and np.size(value) == 1:
            page.text(f"{_FIGURES_OF_MERIT[name]}: {float(np.ravel(value)[0]):,.4g}", "aside")
    if stack_dims(result):
        if result.chunks is None:
            doubts(page, result)
    elif axis_of(result) != "opd" and result.size > 2:
        _peaks(page, result)


def _peaks(page: HtmlPage, spectrum: xr.DataArray) -> None:
    sign = -1 if any(entry["step"] == "second_derivative" for entry in history(spectrum)) else 1
    peaks = find_peaks(spectrum.copy(data=sign * spectrum.values))
    if count := peaks.sizes["peak"]:
        page.heading("Maxima" if sign > 0 else "Minima")
        peaks = peaks.isel(peak=np.sort(np.argsort(-peaks["prominence"].values)[:20]))
        rows = zip(peaks["position"].values, sign * peaks["height"].values, strict=True)
        step = float(np.median(np.abs(np.diff(spectrum[axis_of(spectrum)].values))))
        cells = [(rounded_like(x, step), f"{y:.4g}") for x, y in rows]
        page.table([title_of(peaks["position"], "position"), "Value"], cells)
        if count > peaks.sizes["peak"]:
            page.text(f"The {peaks.sizes['peak']} most prominent of {count}.", "aside")


def one_fit(page: HtmlPage, result: xr.Dataset) -> None:
    """The result of ``fit``, ``multistart`` or ``evaluate``."""
    if result["area"].isnull().any():
        page.text(f"The fit failed: {statuses(result)[0]}", "warning")
        return
    if "components" in result:
        page.figure(
            plot_fit(result, size=_figure_size(result)),
            "The data, the bands and their sum, with the residual below.",
        )
    if "position_error" in result:
        page.markup(fit_report(result).html)
    else:
        band_table(page, result)
    if "minimum" in result.dims:
        _minima(page, result)


def _figure_size(result: xr.Dataset) -> tuple[float, float] | None:
    """Many bands need the page's whole width."""
    return (7.0, 3.6) if result.sizes["band"] > 12 else None


def band_table(page: HtmlPage, result: xr.Dataset, more: Sequence[tuple[str, Sequence[Any]]] = ()) -> None:
    columns = [("Band", band_labels(result)), *more]
    for quantity, (value, error) in band_values(result).items():
        columns.append((title_of(value, quantity), _cells(value, error)))
    table(page, columns)


def _minima(page: HtmlPage, result: xr.Dataset) -> None:
    page.heading("Search for the best minimum")
    page.figure(draw.starts(result["rss"]), "Where each start ended. A level stretch is one minimum.")
    best = result.isel(minimum=np.flatnonzero(result["minimum_count"].values)[:10])
    columns = {
        "Minimum": best["minimum"].values,
        "Starts": best["minimum_count"].values,
        "Sum of squares": [f"{value:.6g}" for value in best["minimum_rss"].values],
        "Fractions differ by (%)": [f"{value:.2f}" for value in best["minimum_distance"].values],
        "As good as the best": ["yes" if value else "no" for value in best["equally_good"].values],
    }
    table(page, list(columns.items()))
    if (count := np.count_nonzero(result["minimum_count"].values)) > best.sizes["minimum"]:
        page.text(f"The best {best.sizes['minimum']} of {count} minima.", "aside")


def monte_carlo(page: HtmlPage, result: xr.Dataset) -> None:
    if stalled := int((~result["converged"]).sum()):
        page.text(f"{stalled} of {result.sizes['draw']} draws did not converge.", "warning")
    band_table(page, result)
    page.text("Fitted values ± the standard deviation of the draws.", "aside")
    page.heading(f"{100 * history(result)[-1]['arguments']['confidence']:g} % intervals")
    columns: list[tuple[str, Any]] = [("Band", band_labels(result))]
    for quantity in _MAIN_QUANTITIES:
        ends = zip(*result[f"{quantity}_interval"].values, result[f"{quantity}_error"].values, strict=True)
        cells = [f"{rounded_like(low, error)} to {rounded_like(high, error)}" for low, high, error in ends]
        columns.append((title_of(result[quantity], quantity), cells))
    table(page, columns)
    for quantity in ("position", "area"):
        draws = {name: result[quantity].isel(band=at) for at, name in enumerate(band_labels(result))}
        page.figure(draw.histograms(draws, quantity), f"The {quantity}s found in the draws{_first(draws)}.")


def scan(page: HtmlPage, result: xr.Dataset) -> None:
    page.text(str(result["verdict"].item()))
    meanings = {
        "sensitivity": "Sensitivity to errors of the model, relative to the fit as measured",
        "relative_precision": "Precision of the areas, relative to the fit as measured",
    }
    for name, meaning in meanings.items():
        page.heading(meaning)
        columns = [(f"k = {k:.3g}", _cells(result[name].sel(k=k), None, 3)) for k in result["k"].values]
        widths = result["deconvolution_width"]
        table(page, [(title_of(widths), _cells(widths, None)), *columns])


def scans(page: HtmlPage, result: xr.Dataset) -> None:
    verdicts = result["verdict"]
    failures = result["status"].isel(deconvolution_width=0, k=0).transpose(*verdicts.dims)
    words = np.where(verdicts.values == "", failures.values, verdicts.values).ravel()
    rows = list(zip(spectrum_labels(verdicts, verdicts.dims), words, strict=True))
    page.table(["Spectrum", "Verdict"], rows[:MOST_ROWS], words=True)
    if len(rows) > MOST_ROWS:
        page.text(f"The first {MOST_ROWS} of {len(rows):,} spectra.", "aside")


def stack_of_fits(page: HtmlPage, result: xr.Dataset) -> None:
    def by_name(values: xr.DataArray) -> dict[str, xr.DataArray]:
        return dict(zip(names, values.transpose("band", *dims).compute(), strict=True))

    doubts(page, FittedStack(result).with_bands_named())
    dims, names = stack_dims(result), band_labels(result)
    if "verdict" in result and result["verdict"].size == 1:
        page.text(str(result["verdict"].values.item()))
    if "confidence" in result:
        table(page, [("Band", band_labels(result)), ("Confidence", _cells(result["confidence"], None, 2))])
    status = statuses(result)
    sound = np.flatnonzero(status == OK)
    doubtful = (result["status"] != OK).transpose(*dims).compute() if "status" in result else None
    if sound.size and "components" in result:
        place = np.unravel_index(sound[len(sound) // 2], [result.sizes[dim] for dim in dims])
        one = result.isel({dim: [at] for dim, at in zip(dims, place, strict=True)})
        caption = f"The fit of one spectrum: {spectrum_labels(one['status'], dims)[0]}."
        page.figure(plot_fit(one.squeeze(dims).compute()), caption)
    for quantity, (value, error) in band_values(result).items():
        if quantity in ("height", "fraction") and (quantity == "height" or len(names) == 1):
            continue
        error = value * np.nan if error is None else error
        page.heading(title_of(value, quantity))
        bands = dict(
            zip(names, zip(by_name(value).values(), by_name(error).values(), strict=True), strict=True)
        )
        apart = independent_error(result, quantity)
        bars = None if apart is None else by_name(apart)
        _quantity_over_stack(page, bands, quantity, bars, by_name(is_absent(result, quantity)), doubtful)
    for name in filter(result.__contains__, COMPARISONS):
        page.heading(title_of(result[name]))
        _quantity_over_stack(page, {COMPARISONS[name]: (result[name], result[f"{name}_error"])}, name)


def _quantity_over_stack(
    page: HtmlPage,
    bands: dict[str, tuple[xr.DataArray, xr.DataArray]],
    quantity: str,
    independent_errors: dict[str, xr.DataArray] | None = None,
    absent: dict[str, xr.DataArray] | None = None,
    doubtful: xr.DataArray | None = None,
) -> None:
    first = next(iter(bands.values()))[0]
    known = {name: value.values[np.isfinite(value.values)] for name, (value, _) in bands.items()}
    if all(values.size and not np.ptp(values) for values in known.values()):
        at = int(np.isfinite(first.values).argmax())
        page.table(["", "Common to all spectra"], [(name, _cells(*pair)[at]) for name, pair in bands.items()])
        return
    caption = f"The {quantity.replace('_', ' ')} in each spectrum{_first(bands)}."
    drawn, legend = bands, " Any bars are one standard error."
    if independent_errors is not None:
        drawn = {name: (value, independent_errors[name]) for name, (value, _) in bands.items()}
        legend = (
            " Any bars are the independent errors, for comparing spectra. The table has the whole errors."
        )
    if first.ndim == 2:
        legend = (
            " A band that was not found is left blank, and hatching marks a value that was not determined."
        )
    legend += " Crosses mark doubtful fits." * bool(doubtful is not None and doubtful.any())
    page.figure(over_stack(drawn, quantity, absent, doubtful), caption + legend)
    if first.size <= MOST_ROWS and first.ndim == 1:
        columns = [(name, _cells(*pair)) for name, pair in bands.items()]
        table(page, [("Spectrum", spectrum_labels(first, first.dims)), *columns])
        return
    rows = []
    for name, (_, error) in bands.items():
        errors = error.values[np.isfinite(error.values)]
        typical = float(np.median(errors)) if errors.size else np.nan
        spread = np.quantile(known[name], [0.05, 0.5, 0.95]) if known[name].size else [np.nan] * 3
        rows.append([name, *(rounded_like(each, typical) for each in (*spread, typical))])
    page.table(["", "5th percentile", "Median", "95th percentile", "Median error"], rows)


def integrals(page: HtmlPage, result: xr.Dataset, names: Sequence[str] = INTEGRAL_QUANTITIES) -> None:
    pairs = {name: (result[name], result[f"{name}_error"]) for name in names}
    if not stack_dims(result):
        if (status := statuses(result)[0]) != OK:
            page.text(status, "warning")
        page.table(
            ["Quantity", "Value"], [(title_of(v, name), *_cells(v, e)) for name, (v, e) in pairs.items()]
        )
        return
    doubts(page, result)
    for name, pair in pairs.items():
        page.heading(title_of(pair[0], name))
        _quantity_over_stack(page, {name.capitalize(): pair}, name)


def calibration(page: HtmlPage, result: xr.DataArray | xr.Dataset) -> None:
    """The residuals of the axis' calibration, if it had one."""
    for entry in (entry for entry in history(result) if entry["step"] == "calibrate"):
        pairs, residuals = entry["arguments"]["standard"], entry.get("notes", {}).get("residuals", [])
        page.heading("Calibration of the axis")
        scale = max(float(np.sqrt(np.mean(np.square(residuals)))), 1e-5 * abs(pairs[-1][1]))
        rows = zip(pairs, residuals, strict=False)
        page.table(
            ["True position", "Measured", "Residual after correction"],
            [
                (f"{pair[1]:.9g}", rounded_like(pair[0], scale), rounded_like(left, scale))
                for pair, left in rows
            ],
        )


def no_band(page: HtmlPage, result: xr.Dataset) -> None:
    """A search that found nothing."""
    page.text(str(result["verdict"].item()))
    page.figure(draw.spectra({"": result["measured"]}), "The range that was searched.")


def doubts(page: HtmlPage, result: xr.DataArray | xr.Dataset) -> None:
    """Say how many spectra of a stack failed, which, and why."""
    status, dims = statuses(result), stack_dims(result)
    places = np.flatnonzero(status != OK)
    if not places.size:
        return
    page.text(f"{places.size:,} of {status.size:,} spectra failed or are doubtful.", "warning")
    rows = []
    for place in places[:10]:
        index = zip(dims, np.unravel_index(place, [result.sizes[dim] for dim in dims]), strict=True)
        one = result["status"].isel({dim: [at] for dim, at in index})
        rows.append((spectrum_labels(one, dims)[0], status[place]))
    page.table(["Spectrum" if places.size <= 10 else "The first 10", "Status"], rows, words=True)


def table(page: HtmlPage, columns: Sequence[tuple[str, Any]]) -> None:
    page.table([name for name, _ in columns], zip(*(cells for _, cells in columns), strict=True))


def _cells(value: xr.DataArray, error: xr.DataArray | None, digits: int = 6) -> list[str]:
    if error is None:
        return [f"{each:.{digits}g}" if np.isfinite(each) else "–" for each in value.values.ravel()]
    return [with_error(*pair) for pair in zip(value.values.ravel(), error.values.ravel(), strict=True)]


def _first(panels: dict[str, Any]) -> str:
    return f", for the first {draw.MOST_PANELS} bands" if len(panels) > draw.MOST_PANELS else ""
