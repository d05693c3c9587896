"""The temperature, time or pressure of each spectrum of a series: finding it, and making it the axis."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...core.code import literal
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.spectra import spectral_dim

_QUANTITIES = {
    "pressure": r"m?[Tt]orr|[mk]?bar|[hkMG]?Pa|atm|psi",
    "temperature": r"K|[°º]? ?C|degC?",
    "time": r"[mµμun]?s|sec|min|h|hrs?|days?",
    "concentration": r"[mµμun]M|ppm|ppb|%",
    "potential": r"m?V",
    "power": r"[mµμu]W",
}
_UNITS = "|".join(_QUANTITIES.values())
# A hyphen after a letter or a digit parts words, and the numbers of a clock time are no quantity.
_NUMBER = re.compile(
    rf"(?P<ph>pH[ _=]?)?(?P<number>(?:(?<![^\s_=(])-)?(?<![\d:])\d+(?:[.,]\d+)?)(?![\d:]|[.,]\d)"
    rf"(?: ?(?P<unit>{_UNITS})(?![A-Za-z]))?"
)
_MOST_TITLES, _MOST_OFFERS = 5000, 6
# A fit's result has these, so that no dimension of its input can.
_TAKEN = ("wavenumber", "wavelength", "energy", "opd", "band", "position", "width", "area", "height")


@dataclass(frozen=True)
class SeriesValues:
    name: str
    unit: str
    values: tuple[float, ...]
    is_from_titles: bool = False

    @property
    def in_words(self) -> str:
        return f"{', '.join(f'{value:g}' for value in self.values[:3])} … {self.unit}".strip()


def series_dim(spectra: xr.DataArray) -> str | None:
    """The dimension that counts the spectra, if there is just one."""
    return next(str(d) for d in spectra.dims if d != spectral_dim(spectra)) if spectra.ndim == 2 else None


def offered_values(spectra: xr.DataArray, dim: str) -> list[SeriesValues]:
    """The numbers that change along the series, in its titles or beside them; those with a unit first."""
    found: list[SeriesValues] = []
    for name, labels in spectra.coords.items():
        if labels.dims != (dim,) or labels.size > _MOST_TITLES:
            continue
        if labels.dtype.kind in "OU":
            found += _in_titles([str(title) for title in labels.values])
        elif labels.dtype.kind in "fiu" and name not in (dim, "spectrum") and np.isfinite(labels).all():
            found.append(
                SeriesValues(str(name), labels.attrs.get("units", ""), tuple(labels.values.tolist()))
            )
    changing = [each for each in dict.fromkeys(found) if len(set(each.values)) > 1]
    return sorted(changing, key=lambda each: each.name == "number")[:_MOST_OFFERS]


def _in_titles(titles: Sequence[str]) -> list[SeriesValues]:
    """Numbers belong together if they have the same unit, and as many with that unit before them.

    >>> [(each.name, each.values) for each in _in_titles(["run-2_-5C_pH7", "run-3_12,5C_pH8"])]
    [('number', (2.0, 3.0)), ('temperature', (-5.0, 12.5)), ('pH', (7.0, 8.0))]
    """
    columns: dict[tuple[str, int], list[float]] = {}
    for title in titles:
        seen: Counter[str] = Counter()
        for found in _NUMBER.finditer(title):
            unit = "pH" if found["ph"] else found["unit"] or ""
            columns.setdefault((unit, seen[unit]), []).append(float(found["number"].replace(",", ".")))
            seen[unit] += 1
    whole = [(unit, tuple(values)) for (unit, _), values in columns.items() if len(values) == len(titles)]
    return [SeriesValues(*_named(unit), values, is_from_titles=True) for unit, values in whole]


def _named(unit: str) -> tuple[str, str]:
    if unit == "pH":
        return unit, ""
    name = next((name for name, units in _QUANTITIES.items() if re.fullmatch(units, unit)), "number")
    return name, "°C" if name == "temperature" and unit != "K" else unit


def typed_values(text: str) -> list[float]:
    """Numbers as they are typed, or pasted from a spreadsheet. A comma is a decimal mark where it can be.

    >>> typed_values("20, 30,5; 40"), typed_values("20,30,40"), typed_values("0.1,0.2")
    ([20.0, 30.5, 40.0], [20.0, 30.0, 40.0], [0.1, 0.2])
    """
    words = re.split(r",?[\s;]+", text.replace("−", "-").strip(" ,;\r\n\t"))
    cells = [
        cell
        for word in words
        for cell in (word.split(",") if len(words) == 1 or "." in word else [word.replace(",", ".")])
    ]
    for cell in filter(None, cells):
        if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", cell):
            raise InputError(Diagnostic("series_value_no_number", cell=cell[:30]))
    return [float(cell) for cell in cells if cell]


def along(spectra: xr.DataArray, dim: str, axis: SeriesValues) -> tuple[xr.DataArray, str]:
    """The series over these values, and the methods to call for that. Its titles stay, as a coordinate."""
    if len(axis.values) != spectra.sizes[dim]:
        raise InputError(
            Diagnostic("series_values_miscounted", values=len(axis.values), spectra=spectra.sizes[dim])
        )
    if axis.name in _TAKEN or not re.fullmatch(r"\w[\w .%°-]*", axis.name):
        raise InputError(Diagnostic("series_name_taken", name=axis.name))
    coordinate = {axis.name: (dim, list(axis.values), {"units": axis.unit} if axis.unit else {})}
    labelled, code = spectra.assign_coords(coordinate), f".assign_coords({literal(coordinate)})"
    if axis.name == dim:
        return labelled, code
    return labelled.swap_dims({dim: axis.name}), f"{code}.swap_dims({literal({dim: axis.name})})"


def out_of_order(values: Sequence[float]) -> int | None:
    """The place of the one value without which a longer series would rise or fall throughout."""
    steps = np.diff(values)
    against: Any = np.flatnonzero(steps * np.sign(np.median(steps)) < 0) if len(steps) > 4 else []
    if len(against) != 1:
        return None
    rests = {int(at): np.diff(np.delete(values, at)) for at in (against[0], against[0] + 1)}
    return next((at for at, rest in rests.items() if (rest >= 0).all() or (rest <= 0).all()), None)
