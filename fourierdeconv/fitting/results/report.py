"""A fit in words and tables, as text and as HTML."""

import math
import sys
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import xarray as xr

from ...core.band_names import band_labels, parameter_in_words, voice_of
from ...core.diagnostics import Diagnostic, Voice
from ...core.display import html_block, html_lines, html_table, text_table, with_error
from ...core.errors import InputError
from ...core.flags import BandFlag, statuses_in
from ...core.gate import OK
from ...core.history import history
from ...core.instrument import Instrument
from ...core.model import Model
from ...core.shapes import SHAPE_PARAMETERS, WIDTH_PARTS
from ...io.writers.flat_tables import axis_of
from ..model.from_result import fit_arguments, fitted_model, one_fit
from .band_values import COMPARISONS, independent_error, stack_dims, without_curves
from .goodness import GOODNESS
from .stack_summary import commonest_doubts, counts_in_words, summary_rows, usual_model

_STRONG_CORRELATION = 0.95
_LINEAR_PRECISION = 5
_MOST_LISTED = 5
_COLUMNS = ("position", "width", "area", "height", "fraction", *SHAPE_PARAMETERS)
_Rows = list[list[str]]


@dataclass(frozen=True)
class FitReport:
    """Prints as ``text``, and shows as ``html`` in a notebook."""

    text: str
    html: str

    def __repr__(self) -> str:
        # A band's name may hold letters that the output cannot.
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        return self.text.encode(encoding, "backslashreplace").decode(encoding)

    def _repr_html_(self) -> str:
        return self.html


def fit_report(result: xr.Dataset) -> FitReport:
    """Report the result of ``fit``, ``decompose`` or ``multistart``.

    A series or a map is summed up: for each band, in how many spectra it was found, its median values with
    their usual errors, and how far they range. ``band_table`` has the numbers of each spectrum.

    Examples
    --------
    >>> result = fd.fit(fd.examples.lorentzian(snr=100), fd.examples.lorentzian_model())
    >>> print(fd.fit_report(result).text.splitlines()[0])
    Fit of 1 band: ok
    """
    arguments = fit_arguments(result)
    if "status" not in result or "rss" not in result or "area_error" not in result:
        raise InputError("fit_report takes the result of fit, decompose or multistart. Fit the model first.")
    if result["status"].size > 1 and "band" in result.dims:
        return _stack_report(result, arguments)
    model, result = fitted_model(result), one_fit(result)
    model = usual_model(result, model)  # a band that was not found is known by where it was expected
    voice = voice_of(model)
    count, status = result.sizes["band"], str(statuses_in(result, voice).item())
    title = f"Fit of {count} band{'s' * (count != 1)}: {OK if status == OK else 'doubtful'}"
    facts = _facts(result, model) + ([] if status == OK else [("Status", status)])
    header, *rows = _band_table(result, model)
    remarks = [
        voice.say(Diagnostic("band_note", bands=[number], note=note))
        for number, note, flags in zip(
            *(result[n].values for n in ("band", "note", "band_flags")), strict=True
        )
        if note and flags != BandFlag.DOUBTFUL  # the table has the confidence
    ]
    remarks += [*_comparison(result, model), *_correlations(result, voice)]
    if (abs(result["area"]) < _LINEAR_PRECISION * result["area_error"])[result["found"]].any():
        remarks.append("Some errors are large enough to be lopsided. Check them by Monte Carlo.")
    basis = "with the doubt about the bands' shapes" if model.shape_doubt else "judged by the residual"
    footer = f"Errors are one standard deviation, {basis}. A wrong model can err by more."

    # The parameters of the shapes stand apart, or a page could not hold the table.
    shaped = next((at for at, title in enumerate(header) if title.startswith("fraction")), len(header)) + 1
    parts = [[row[:shaped] for row in [header, *rows]]]
    parts += [[[row[0], *row[shaped:]] for row in [header, *rows]]] * (shaped < len(header))
    return _laid_out(title, facts, [header, *rows], parts, [*remarks, footer])


def _stack_report(result: xr.Dataset, arguments: dict[str, Any]) -> FitReport:
    facts = _range(result) + _instrument_facts(result, arguments)
    dims, count = stack_dims(result), result.sizes["band"]
    result = without_curves(result).compute()
    model = usual_model(result, arguments["model"])
    facts = [("Spectra", " by ".join(f"{result.sizes[dim]:,} along {dim}" for dim in dims)), *facts]
    facts.append(("Baseline", model.baseline.kind))
    if "verdict" in result and result["verdict"].size == 1:
        facts.append(("Verdict", str(result["verdict"].item())))
    elif (shared := arguments.get("shared")) == "auto":
        facts.append(("Shared", "as far as the data allow"))
    elif shared:
        facts.append(("Shared", ", ".join(parameter_in_words(each, voice_of(model)) for each in shared)))
    title = f"Fit of {count} band{'s' * (count != 1)} in {result['status'].size:,} spectra"
    footer = ["Each error is the median, over the spectra, of one standard deviation."]
    if independent_error(result, "area") is not None:
        footer.append("Quote a value with its error, and compare spectra by the independent error.")
    table = summary_rows(result, model)
    remarks = [*commonest_doubts(result, model), " ".join(footer)]
    return _laid_out(f"{title}: {counts_in_words(result)}", facts, table, [table], remarks)


def _laid_out(
    title: str, facts: list[tuple[str, str]], table: _Rows, parts: list[_Rows], remarks: list[str]
) -> FitReport:
    """The text has the whole ``table``, and the HTML its ``parts``."""
    lines = [f"  {name + ':':<15}{value}" for name, value in facts]
    markup = "<br>".join(f"<b>{escape(name)}:</b> {escape(value)}" for name, value in facts)
    return FitReport(
        "\n".join([title, *lines, "", *text_table(table), "", *remarks]),
        html_block("fd-fit-report", title, f"<p>{markup}</p>", *map(html_table, parts), html_lines(remarks)),
    )


def _range(result: xr.Dataset) -> list[tuple[str, str]]:
    if "residual" not in result:
        return []
    residual, unit = result["residual"], result["position"].attrs.get("units", "")
    x = result[axis_of(residual)].values
    digits = max(6, 3 + math.ceil(math.log10(np.abs(x).max() / np.ptp(x))))
    points = int(residual.count()) if residual.ndim == 1 else len(x)
    return [("Range", f"{x.min():.{digits}g} to {x.max():.{digits}g} {unit}, {points} points")]


def _instrument_facts(result: xr.Dataset, arguments: dict[str, Any]) -> list[tuple[str, str]]:
    facts = []
    narrow = arguments.get("deconvolution")
    if narrow is not None:
        gaussian = f", Gaussian width {narrow.gaussian_width:g}" if narrow.gaussian_width else ""
        facts.append(
            ("Deconvolution", f"width {narrow.width:g}{gaussian}, k = {narrow.k:g}, {narrow.filter} filter")
        )
    instrument = Instrument.of(result.attrs) if arguments.get("instrument", True) else None
    if instrument is not None:
        facts.append(("Instrument", f"{instrument.apodization} apodization to {instrument.max_opd:.3g} cm"))
    return facts


def _facts(result: xr.Dataset, model: Model) -> list[tuple[str, str]]:
    arguments = fit_arguments(result)
    facts = _range(result) + _instrument_facts(result, arguments)
    baseline = model.baseline.kind
    if model.baseline.size and baseline != "smooth":
        pairs = zip(
            result["baseline_coefficient"].values, result["baseline_coefficient_error"].values, strict=True
        )
        baseline += f" ({', '.join(with_error(*pair) for pair in pairs)})"
        baseline += f" about {result.attrs['baseline_origin']:.9g}" * (model.baseline.size > 1)
    given = isinstance(arguments.get("noise"), float)
    facts += [
        ("Baseline", baseline),
        ("Residual", f"sum of squares {float(result['rss'].min()):.5g}"),
        (
            "Noise",
            f"{float(result['noise']):.3g} a point, {'as given' if given else 'estimated from the residual'}",
        ),
    ]
    if "aic" in result:
        own = {name: float(result[name]) for name in GOODNESS}
        facts += [
            (
                "Goodness",
                f"reduced chi-square {own['reduced_chi_square']:.3g}, R-squared {own['r_squared']:.7g}"
                + " of the deconvolved curve" * (arguments.get("deconvolution") is not None),
            ),
            (
                "Criteria",
                f"AIC {own['aic']:.1f}, BIC {own['bic']:.1f}, "
                f"on {own['independent_points']:.0f} independent points",
            ),
        ]
    if "verdict" in result:
        facts.append(("Search", str(result["verdict"].item())))
    return facts


def _band_table(result: xr.Dataset, model: Model) -> list[list[str]]:
    if "band_fraction" in result:  # there, fraction is that of the classes of structure
        result = result.assign(fraction=result["band_fraction"], fraction_error=result["band_fraction_error"])
    tied = {(tie.band, tie.parameter) for tie in model.ties_in_force}
    held = {name for band in model.bands for name in band.fixed} | {name for _, name in tied}
    own = [name for band in model.bands for name in band.parameters]
    parts = WIDTH_PARTS if held & {*WIDTH_PARTS} else ()
    names = [name for name in dict.fromkeys([*_COLUMNS, *own, *parts]) if name in result]
    unit, labels = result["position"].attrs.get("units", ""), band_labels(model)
    units = {name: f" ({unit})" for name in names if name == "position" or name.endswith("width")}
    titles = [name.replace("_", " ") + (units | {"fraction": " %"}).get(name, "") for name in names]
    table = [["band", *["confidence"] * ("confidence" in result), "shape", *titles]]
    for place, number in enumerate(result["band"].values):
        band = model.bands[number]
        confidence = [f"{float(result['confidence'][place]):.2f}"] if "confidence" in result else []
        row = [labels[number], *confidence, band.shape]
        for name in names:
            cell = with_error(float(result[name][place]), float(result[f"{name}_error"][place]))
            row.append(cell + " (fixed)" * (name in band.fixed) + " (tied)" * ((number, name) in tied))
        table.append(row)
    return table


def _comparison(result: xr.Dataset, model: Model) -> list[str]:
    notes = next((step["notes"] for step in history(result) if step["step"] == "compare_bands"), None)
    if notes is None:
        return []
    labels, sides = band_labels(model), zip("AB", notes["numbers"], strict=True)
    return [
        " ".join(f"{side}: {' + '.join(labels[n] for n in group)}." for side, group in sides if group),
        *(
            f"{title}: {with_error(float(result[name]), float(result[f'{name}_error']))}"
            for name, title in COMPARISONS.items()
            if name in result
        ),
    ]


def _correlations(result: xr.Dataset, voice: Voice) -> list[str]:
    if "correlation" not in result:
        return []
    matrix = np.triu(np.nan_to_num(result["correlation"].values), 1)
    labels = result["parameter"].values.tolist()
    missing = tuple(f" of band {number}" for number in result["band"].values[~result["found"].values])
    is_moot = np.array([label.endswith(missing) for label in labels], dtype=bool)
    matrix[is_moot], matrix[:, is_moot] = 0, 0
    labels = [parameter_in_words(label, voice) for label in labels]
    pairs = sorted(
        zip(*np.nonzero(np.abs(matrix) > _STRONG_CORRELATION), strict=True), key=lambda at: -abs(matrix[at])
    )
    lines = [
        f"Strongly correlated: {labels[i]} and {labels[j]} ({matrix[i, j]:+.3f})."
        for i, j in pairs[:_MOST_LISTED]
    ]
    more = len(pairs) - _MOST_LISTED
    return lines + [f"{more} more pairs correlate beyond ±{_STRONG_CORRELATION}."] * (more > 0)
