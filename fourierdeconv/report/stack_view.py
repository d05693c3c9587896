"""One view of a stack's fits, such as a map of a position: alike on screen, as a figure and as a table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..core.arrays import Mask
from ..core.band_reference import BandReference, as_list, band_number
from ..core.errors import InputError, collect_warnings
from ..core.flags import CONCERNED, OF_SINGLE_BANDS, OK, any_of, flags_of_spectra, statuses_in
from ..core.older_results import with_flags
from ..fitting.combinations import ratio, spacing
from ..fitting.results.band_values import (
    band_values,
    independent_error,
    is_absent,
    known_bands,
    stack_dims,
    starting_bands,
)
from ..io.writers.flat_tables import heading
from . import figures
from .band_labels import in_words, voice_of_result
from .summary import spectrum_table, table_csv

COMPARABLE = ("area", "height", "width", "position")
_PER_SPECTRUM = {"rss": "residual sum of squares", "noise": "noise"}


@dataclass(frozen=True)
class View:
    """``band`` is None for all bands. ``relative_to`` is the band to divide by; a position is subtracted.

    ``index`` places the dimensions that a figure has no room for. A trend runs against the coordinate
    ``along``, or else its dimension.
    """

    parameter: str = "area"
    band: int | tuple[int, ...] | None = None
    relative_to: int | None = None
    show_errors: bool = False
    index: Mapping[str, int] = field(default_factory=dict)
    along: str | None = None
    log_x: bool = False
    log_y: bool = False

    def bands_among(self, numbers: Iterable[int]) -> list[int]:
        return list(numbers) if self.band is None else as_list(self.band)


class Curve(NamedTuple):
    """One quantity over a stack, and where its band is ``absent``."""

    label: str
    value: xr.DataArray
    whole_error: xr.DataArray | None
    independent_error: xr.DataArray | None
    absent: xr.DataArray

    @staticmethod
    def of(label: str, result: xr.Dataset, name: str) -> "Curve":
        errors = (result.get(f"{name}_{end}") for end in ("error", "independent_error"))
        return Curve(label, result[name], next(errors), next(errors), xr.zeros_like(result[name], bool))

    @property
    def error(self) -> xr.DataArray | None:
        """The one by which to compare spectra: what they have in common moves all points alike."""
        return self.whole_error if self.independent_error is None else self.independent_error

    @property
    def error_words(self) -> str:
        return "standard error" if self.independent_error is None else "independent error"


def plotted_dims(sizes: Mapping[Any, int]) -> list[str]:
    """The one or two dimensions of a stack that plots run along."""
    dims = [str(dim) for dim in sizes]
    return [dim for dim in dims if sizes[dim] > 1][-2:] or dims[-1:]


class FittedStack:
    """The result of a stack's fit, sorted once for quick looks."""

    def __init__(self, result: xr.Dataset) -> None:
        self.result, self.dims = with_flags(result), [str(dim) for dim in stack_dims(result)]
        self.plotted = plotted_dims({dim: result.sizes[dim] for dim in self.dims})
        names = [*band_values(result), *(name for name in _PER_SPECTRUM if name in result)]
        self.words = {name: _PER_SPECTRUM.get(name, name.replace("_", " ")) for name in names}
        self.voice = voice_of_result(result, "series")
        self.bands: dict[Any, str] = dict(self.voice.labels)

    @cached_property
    def by_strength(self) -> list[int]:
        """The bands' numbers, that of the greatest mean area first."""
        areas = abs(band_values(self.result)["area"][0].fillna(0)).mean(self.dims)
        return areas["band"].values[np.argsort(-areas.values, kind="stable")].tolist()

    def number_of(self, band: BandReference | None, earlier: "FittedStack | None") -> int | None:
        """That of a band which was chosen in an earlier fit, or before any. None if there is no such band.

        Numbers shift when a model is edited, so then the band goes by its position.
        """
        if earlier is not None and band in earlier.bands and earlier._starts != self._starts:
            band = next(known.position for known in known_bands(earlier.result) if known.number == band)
        try:
            return None if band is None else band_number(band, known_bands(self.result))
        except InputError:
            return None

    @property
    def _starts(self) -> list[float]:
        return [band.position for band in starting_bands(self.result)]

    def curves(self, view: View, thinned: Mapping[str, Any] | None = None) -> tuple[str, dict[int, Curve]]:
        """The title of the values, and those of each band over the plotted dimensions."""
        numbers = view.bands_among(self.bands)
        if view.parameter not in self.words or not {*numbers, view.relative_to} <= {None, *self.bands}:
            raise InputError(
                f"The fit has the parameters {', '.join(self.words)} and the bands "
                f"{', '.join(self.bands.values())}. Choose among these."
            )
        part, words = self._plane(view).isel(thinned or {}), self.words[view.parameter]
        if view.parameter in _PER_SPECTRUM:
            return figures.title_of(part[view.parameter], words), {0: Curve.of("", part, view.parameter)}
        other = view.relative_to if view.parameter in COMPARABLE else None
        absent = is_absent(part, view.parameter)
        if other is None:
            value, error = band_values(part)[view.parameter]
            whole = value, error, independent_error(part, view.parameter), absent
            return figures.title_of(value, words), {
                n: Curve(self.bands[n], *(None if each is None else each.sel(band=n) for each in whole))  # type: ignore[arg-type]
                for n in numbers
            }
        numbers = [n for n in numbers if n != other] or numbers
        curves = {n: self._relative(part, view.parameter, n, other, absent) for n in numbers}
        name = "spacing" if view.parameter == "position" else f"ratio of {words}s"
        return figures.title_of(curves[numbers[0]].value, name), curves

    def table(self, view: View) -> bytes:
        """The numbers of a view as CSV, with a row for each spectrum."""
        (title, curves), part = self.curves(view), self._plane(view)
        labels = [c for name, c in part["status"].coords.items() if name not in self.plotted]
        columns = {heading(each): each for each in (*(part[dim] for dim in self.plotted), *labels)}
        quantity, bracket, unit = title.partition(" (")
        for curve in curves.values():
            name = f"{quantity} {curve.label}".strip()
            numbers = {
                "": curve.value,
                " error": curve.whole_error,
                " independent error": curve.independent_error,
            }
            columns |= {
                f"{name}{end}{bracket}{unit}": each for end, each in numbers.items() if each is not None
            }
        sizes = {dim: part.sizes[dim] for dim in self.plotted}
        columns["status"] = statuses_in(part, self.voice)
        return table_csv({name: np.ravel(c.variable.set_dims(sizes).values) for name, c in columns.items()})

    def name_of(self, view: View) -> str:
        """Words that tell this view's files from those of any other."""
        words = [view.parameter, *["error"] * (view.show_errors and len(self.plotted) == 2)]
        if view.parameter not in _PER_SPECTRUM:
            chosen = [] if view.band is None else as_list(view.band)
            words += [self.bands.get(number, "") for number in chosen]
            if view.relative_to is not None and view.parameter in COMPARABLE:
                words += ["relative to", self.bands.get(view.relative_to, "")]
        words += [f"{dim} {at}" for dim, at in view.index.items() if dim not in self.plotted]
        return " ".join(words).replace(" cm⁻¹", "")

    def whole_table(self) -> bytes:
        """Every number of every band as CSV, with a row for each spectrum."""
        columns = spectrum_table(self.with_bands_named()).items()
        return table_csv({in_words(name, self.bands).removeprefix("band "): cells for name, cells in columns})

    def with_bands_named(self) -> xr.Dataset:
        """The result with a ``status`` that calls bands by their labels."""
        return self.result.assign(status=statuses_in(self.result, self.voice))

    def doubts_of(self, view: View) -> Mask:
        """Over the plotted dimensions: where a fit is doubtful, unless only for bands that are not shown."""
        part = self._plane(view)
        if "status_flags" not in part:
            return (part["status"] != OK).values
        status_flags, band_flags, numbers = flags_of_spectra(part)
        is_shown = [number in (*view.bands_among(numbers), view.relative_to) for number in numbers]
        matters = any_of(status_flags, ~OF_SINGLE_BANDS)
        for flag in OF_SINGLE_BANDS:
            matters |= any_of(status_flags, flag) & any_of(band_flags[:, is_shown], CONCERNED[flag]).any(
                axis=1
            )
        return matters.reshape(part["status"].shape)

    def _plane(self, view: View) -> xr.Dataset:
        others = {dim: view.index.get(dim, 0) for dim in self.dims if dim not in self.plotted}
        return self.result.isel(others).transpose(*self.plotted, ...)

    def _relative(
        self, part: xr.Dataset, parameter: str, number: int, other: int, absent: xr.DataArray
    ) -> Curve:
        with collect_warnings():  # a denominator near zero shows in the errors
            if parameter == "position":
                found, sign = spacing(part, other, number), "−"
            else:
                found, sign = ratio(part, number, other, parameter), "/"
        own, others = (absent.sel(band=n, drop=True) for n in (number, other))
        name = str(next(iter(found)))
        found = found.where(~others)  # a ratio to nothing is mere noise
        curve = Curve.of(f"{self.bands[number]} {sign} {self.bands[other]}", found, name)
        return curve._replace(absent=own | others)
