"""``answer_table``, and the same numbers rounded for people."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

from ...chemometrics.answer import kind_of, labels_over
from ...chemometrics.conditions.series import series_dims
from ...chemometrics.correlation import SIGNIFICANT
from ...core.answers import has_doubts
from ...core.display import in_digits, rounded_like, with_error
from ...core.gate import OK
from ...core.spectra import spectral_dim
from ...core.units import printed
from ...io.writers.flat_tables import heading, spectrum_labels
from ..summary import table_csv
from .charts import analytes_of, item_name

Cells = tuple[list[str], list[list[str]]]
"""A header and rows."""

_MOST_PEAKS, _WEAKEST_PEAK = 20, 0.05


def answer_table(result: xr.Dataset) -> pd.DataFrame:
    """The main numbers of the result of ``fit_trend``, ``unmix``, ``quantify`` or ``correlate_2d``.

    A trend has a row for each parameter. Amounts have one for each spectrum, with its conditions. Correlation
    maps have one for each of their strongest cross peaks. ``export`` writes all the other numbers too.

    Examples
    --------
    >>> melt = fd.fit_trend(fd.examples.melting_series(), "two-state")
    >>> fd.answer_table(melt)[["parameter", "unit"]].values.tolist()
    [['midpoint', '°C'], ["van 't Hoff enthalpy", 'J/mol']]
    """
    kind = kind_of(result)
    if kind == "fit_trend":
        return pd.DataFrame(
            _parameters(result), columns=["parameter", "value", "error", "95 % low", "95 % high", "unit"]
        )
    return _cross_peaks(result) if kind == "correlate_2d" else pd.DataFrame(_amounts(result))


def answer_csv(result: xr.Dataset) -> bytes:
    return table_csv({name: column.to_numpy() for name, column in answer_table(result).items()})


def _parameters(result: xr.Dataset) -> Iterator[tuple[Any, ...]]:
    for name in (str(name) for name in result.data_vars if f"{name}_interval" in result):
        title, unit = result[name].attrs["long_name"], result[name].attrs["units"]
        numbers = np.c_[result[name].values.ravel(), result[f"{name}_error"].values.ravel()]
        for step, row in enumerate(np.c_[numbers, result[f"{name}_interval"].values.reshape(-1, 2)]):
            yield (
                title + f", {('faster', 'slower')[step]} step" * result[name].ndim,
                *row,
                unit * (unit != "1"),
            )


def _amounts(result: xr.Dataset) -> dict[str, Any]:
    sizes = {dim: result.sizes[dim] for dim in series_dims(result)}

    def column(variable: xr.DataArray) -> Any:
        return np.ravel(variable.variable.set_dims(sizes).values)

    table = {
        heading(result[name]): column(result[name])
        for name in dict.fromkeys([*sizes, *labels_over(result, list(sizes))])
    }
    if "component" in result.dims:
        result = result[["amount", "amount_error", "misfit"]].compute()
        for place, label in enumerate(result["component"].values.tolist()):
            for ending, name in (("", "amount"), (" error", "amount_error")):
                table[f"amount of {item_name(label)}{ending}"] = column(result[name].isel(component=place))
        return table | {"misfit (%)": column(result["misfit"])}
    for title, own in analytes_of(result.compute()):
        name = own["analyte"].item()
        low, high = (own["amount_interval"].isel(bound=end) for end in (0, 1))
        numbers = {"": own["amount"], " error": own["amount_error"], " 95 % low": low, " 95 % high": high}
        table |= {
            f"found {name}{ending}{title.removeprefix(name)}": column(each)
            for ending, each in numbers.items()
        }
        table[f"status of {name}" if "analyte" in result.dims else "status"] = column(own["status"])
    return table


def _cross_peaks(result: xr.Dataset) -> pd.DataFrame:
    """The extremes of either map on one side of its diagonal."""
    dim = spectral_dim(result)
    x, maps = result[dim].values, {kind: result[kind].values for kind in ("synchronous", "asynchronous")}
    clear = {
        kind: np.where(np.abs(each) > SIGNIFICANT * result[f"{kind}_error"].values, each, 0)
        for kind, each in maps.items()
    }
    peaks = []
    for values in clear.values():
        size = np.abs(values) / (np.abs(values).max() or 1)
        is_peak = (size == ndimage.maximum_filter(size, max(len(x) // 25, 3))) & (size > _WEAKEST_PEAK)
        peaks += [(size[at], at) for at in zip(*np.nonzero(is_peak & (x[:, None] > x)), strict=True)]
    places = list(dict.fromkeys(at for _, at in sorted(peaks, reverse=True)))[:_MOST_PEAKS]
    order = {1: "first", -1: "second", 0: "cannot tell"}
    rows = [
        (
            x[at[0]],
            x[at[1]],
            *(each[at] for each in maps.values()),
            order[int(np.prod([np.sign(each[at]) for each in clear.values()]))],
        )
        for at in places
    ]
    return pd.DataFrame(
        rows,
        columns=[
            f"first {heading(result[dim])}",
            f"second {heading(result[dim])}",
            *maps,
            "which changes earlier",
        ],
    )


def summary_columns(result: xr.Dataset) -> dict[str, Any]:
    """For the summary of a batch: a row for each spectrum, or one for the whole series."""
    kind, verdict = kind_of(result), result["verdict"].item()
    columns = _amounts(result) if kind in ("unmix", "quantify") else {}
    for title, value, error, *_, unit in _parameters(result) if kind == "fit_trend" else ():
        unit = f" ({unit})" if unit else ""
        columns |= {f"{title}{unit}": np.array([value]), f"{title} error{unit}": np.array([error])}
    count = len(next(iter(columns.values()), [0]))
    return {"status": np.full(count, verdict if has_doubts(result) else OK, dtype=object)} | columns


def shown_table(result: xr.Dataset, most: int) -> Cells:
    """What a panel and a report show, in at most so many rows."""
    kind = kind_of(result)
    if kind == "fit_trend":
        return ["Parameter", "Value", "95 % interval", "Unit"], [
            _in_words(*row) for row in _parameters(result)
        ]
    if kind == "correlate_2d":
        peaks = _cross_peaks(result)
        rows = [
            [in_digits(a, 5), in_digits(b, 5), f"{c:.3g}", f"{d:.3g}", e]
            for a, b, c, d, e in peaks.values[:most]
        ]
        return [str(name).capitalize().replace("cm-1", "cm⁻¹") for name in peaks.columns], rows
    return _components(result) if kind == "unmix" else _samples(result, most)


def _in_words(title: str, value: float, error: float, low: float, high: float, unit: str) -> list[str]:
    if unit == "J/mol":
        value, error, low, high, unit = value / 1e3, error / 1e3, low / 1e3, high / 1e3, "kJ/mol"
    title = title if title == "pKa" else title[:1].upper() + title[1:]
    if np.isfinite(error):
        return [
            title,
            with_error(value, error),
            " to ".join(rounded_like(end, error) for end in (low, high)),
            printed(unit),
        ]
    limit = (
        f"below {high:.3g}" if np.isfinite(high) else f"above {low:.3g}" if np.isfinite(low) and low else "–"
    )
    return [title, "not determined", limit, printed(unit)]


def _components(result: xr.Dataset) -> Cells:
    names, amount = (
        [item_name(each) for each in result["component"].values.tolist()],
        result["amount"].compute(),
    )
    if amount.ndim == 1:
        numbers = zip(names, amount.values, result["amount_error"].values, strict=True)
        return ["Component", "Amount"], [[name, with_error(value, error)] for name, value, error in numbers]
    signal = np.nansum(amount.values.reshape(-1, len(names)), axis=0) * np.abs(result["spectra"].values).sum(
        axis=1
    )
    columns = {"Share of the signal (%)": 100 * signal / (signal.sum() or 1)}
    if "ambiguity" in result:
        columns["Ambiguity of the spectrum (%)"] = result["ambiguity"].values
        columns["Ambiguity of the amounts (%)"] = result["amount_ambiguity"].values
    return ["Component", *columns], [
        [name, *(f"{each[at]:.0f}" for each in columns.values())] for at, name in enumerate(names)
    ]


def _samples(result: xr.Dataset, most: int) -> Cells:
    """The unknowns come first. A standard shows what it gave when left out."""
    dims = series_dims(result)
    if len(dims) > 1:
        return [], []
    names = spectrum_labels(result[dims[0]], dims) if dims else ["sample"]
    standards = {name: at for at, name in enumerate(result["standard"].values.tolist())}
    standards = standards if result.attrs.get("includes_standards") else {}
    rows, analytes = [], list(analytes_of(result.compute()))
    for at in sorted(range(len(names)), key=lambda at: names[at] in standards)[:most]:
        row = [names[at]]
        for _, own in analytes:
            amount, error, status = (
                own[name].values.ravel()[at] for name in ("amount", "amount_error", "status")
            )
            if names[at] in standards and np.isfinite(known := own["known"].values[standards[names[at]]]):
                amount, status = (
                    own["predicted"].values[standards[names[at]]],
                    f"Standard of {known:g}, left out",
                )
            row += [with_error(amount, error), status]
        rows.append(row)
    return ["Sample", *(each for title, _ in analytes for each in (f"Found {title}", "Status"))], rows
