"""One view of a stack's fits, such as a map of a position: alike on screen, as a figure and as a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from ..core.arrays import Mask
from ..core.errors import InputError, collect_warnings
from ..core.flags import CONCERNED, OF_SINGLE_BANDS, any_of, flags_of_spectra, statuses_in
from ..core.older_results import with_flags
from ..fitting.combinations import ratio, spacing
from ..fitting.results.band_values import band_values, stack_dims
from ..io.writers.flat_tables import heading
from . import figures
from .band_labels import in_words, voice_of_result
from .summary import spectrum_table, table_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COMPARABLE = ("area", "height", "width", "position")
_PER_SPECTRUM = {"rss": "residual sum of squares", "noise": "noise"}


@dataclass(frozen=True)
class View:
    """``band`` is None for all bands. ``relative_to`` is the band to divide by; a position is subtracted.

    ``index`` places the dimensions that a figure has no room for.
    """

    parameter: str = "area"
    band: int | None = None
    relative_to: int | None = None
    show_errors: bool = False
    index: Mapping[str, int] = field(default_factory=dict)


class Curve(NamedTuple):
    label: str
    value: xr.DataArray
    error: xr.DataArray | None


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

    def curves(self, view: View, thinned: Mapping[str, Any] | None = None) -> tuple[str, dict[int, Curve]]:
        """The title of the values, and those of each band over the plotted dimensions."""
        if view.parameter not in self.words or not {view.band, view.relative_to} <= {None, *self.bands}:
            raise InputError(
                f"The fit has the parameters {', '.join(self.words.values())} and the bands "
                f"{', '.join(self.bands.values())}. Choose among these."
            )
        part, words = self._plane(view).isel(thinned or {}), self.words[view.parameter]
        if view.parameter in _PER_SPECTRUM:
            return figures.title_of(part[view.parameter], words), {0: Curve("", part[view.parameter], None)}
        other = view.relative_to if view.parameter in COMPARABLE else None
        numbers = [n for n in self.bands if n != other] if view.band is None else [view.band]
        numbers = (numbers or list(self.bands))[: 1 if len(self.plotted) == 2 else None]
        if other is None:
            value, error = band_values(part)[view.parameter]
            return figures.title_of(value, words), {
                n: Curve(self.bands[n], value.sel(band=n), None if error is None else error.sel(band=n))
                for n in numbers
            }
        curves = {n: self._relative(part, view.parameter, n, other) for n in numbers}
        name = "spacing" if view.parameter == "position" else f"ratio of {words}s"
        return figures.title_of(curves[numbers[0]].value, name), curves

    def figure(self, view: View) -> "Figure":
        title, curves = self.curves(view)
        if len(self.plotted) == 1:
            return figures.trends(curves, title)
        (curve,) = curves.values()
        if view.show_errors and curve.error is not None:
            return figures.image(curve.error, f"{title}: error", curve.label)
        return figures.image(curve.value, title, curve.label)

    def table(self, view: View) -> bytes:
        """The numbers of ``figure`` as CSV, with a row for each spectrum."""
        (title, curves), part = self.curves(view), self._plane(view)
        labels = [c for name, c in part["status"].coords.items() if name not in self.plotted]
        columns = {heading(each): each for each in (*(part[dim] for dim in self.plotted), *labels)}
        quantity, bracket, unit = title.partition(" (")
        for label, value, error in curves.values():
            name = f"{quantity} {label}".strip()
            columns[f"{name}{bracket}{unit}"] = value
            columns |= {} if error is None else {f"{name} error{bracket}{unit}": error}
        sizes = {dim: part.sizes[dim] for dim in self.plotted}
        columns["status"] = statuses_in(part, self.voice)
        return table_csv({name: np.ravel(c.variable.set_dims(sizes).values) for name, c in columns.items()})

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
        status_flags, band_flags, numbers = flags_of_spectra(part)
        is_shown = [view.band is None or number in (view.band, view.relative_to) for number in numbers]
        matters = any_of(status_flags, ~OF_SINGLE_BANDS)
        for flag in OF_SINGLE_BANDS:
            matters |= any_of(status_flags, flag) & any_of(band_flags[:, is_shown], CONCERNED[flag]).any(
                axis=1
            )
        return matters.reshape(part["status"].shape)

    def _plane(self, view: View) -> xr.Dataset:
        others = {dim: view.index.get(dim, 0) for dim in self.dims if dim not in self.plotted}
        return self.result.isel(others).transpose(*self.plotted, ...)

    def _relative(self, part: xr.Dataset, parameter: str, number: int, other: int) -> Curve:
        with collect_warnings():  # a denominator near zero shows in the errors
            if parameter == "position":
                found, sign = spacing(part, other, number), "−"
            else:
                found, sign = ratio(part, number, other, parameter), "/"
        name = next(iter(found))
        return Curve(f"{self.bands[number]} {sign} {self.bands[other]}", found[name], found[f"{name}_error"])
