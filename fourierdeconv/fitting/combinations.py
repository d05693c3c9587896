"""Ratios, totals and spacings of fitted bands, with errors that include their correlation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from ..core import checks
from ..core.band_names import rounded_place
from ..core.band_reference import BandReference, KnownBand, as_list, band_numbers, plain_references
from ..core.described import described
from ..core.diagnostics import Among, Diagnostic
from ..core.errors import InputError, warn
from ..core.flags import FLAG_TYPE, StatusFlag, flag_attrs
from ..core.gate import OK
from ..core.history import attrs_with_step, history
from ..core.older_results import with_flags
from .results.band_values import known_bands
from .results.quantities import PAIRED

Bands: TypeAlias = BandReference | Sequence[BandReference]
_SURE = 3.0  # z-score, below which a quotient's error means little
_UNSURE = Diagnostic("denominator_near_zero")


def ratio(result: xr.Dataset, numerator: Bands, denominator: Bands, quantity: str = "area") -> xr.Dataset:
    """The ratio of two bands, or of two groups of bands, such as ID/IG of a carbon spectrum.

    The error comes from the fit's covariance by first-order propagation (the delta method).

    Parameters
    ----------
    result
        From ``fit``, ``decompose``, ``multistart`` or ``monte_carlo``, of one spectrum or a stack. A lazy
        result gives a lazy ratio.
    numerator, denominator
        A band's position (a float), name or number (an int), or a list of them, which are added. A band may
        be in both.
    quantity
        ``"area"`` or ``"height"``; for single bands also ``"width"`` or ``"position"``.

    Returns
    -------
    ``ratio``, its standard ``ratio_error``, and the fit's ``status`` and ``status_flags``. From Monte Carlo
    draws, the error is their scatter, and there is a ``ratio_interval`` over ``bound``. A joint fit of a
    stack also gives the ``ratio_independent_error``, for comparing its spectra.

    Examples
    --------
    >>> result = fd.decompose(fd.examples.doublet(separation=14, snr=1000))
    >>> round(float(fd.ratio(result, 0, [0, 1]).ratio), 1)
    0.5
    """
    bands = _FittedQuantity.of(result, checks.choice("quantity", quantity, PAIRED))
    above, below = bands.groups(numerator=numerator, denominator=denominator)

    def quotient(values: xr.DataArray) -> xr.DataArray:
        divisor = _sum(values, below)
        return _sum(values, above) / divisor.where(divisor != 0)

    value, divisor = quotient(bands.values), _sum(bands.values, below)
    slopes = {
        n: ((n in above) - value * (n in below)) / divisor.where(divisor != 0) for n in {*above, *below}
    }
    unsure = abs(divisor) <= _SURE * bands.error(lambda v: _sum(v, below), dict.fromkeys(below, 1.0))
    found = bands.combined("ratio", quotient, slopes, f"{quantity} of {bands.words(above, below, '/')}", "1")
    found["status"] = xr.apply_ufunc(
        _with_doubt, found["status"], unsure, dask="parallelized", output_dtypes=[object]
    )
    flags = found["status_flags"]
    found["status_flags"] = flags.copy(
        data=(flags | unsure * FLAG_TYPE(StatusFlag.DENOMINATOR_NEAR_ZERO)).data
    )
    if not found.chunks and (count := int(unsure.sum())):
        warn(_UNSURE if unsure.size == 1 else _UNSURE.in_several(Among(count, unsure.size)))
    arguments = {"numerator": numerator, "denominator": denominator, "quantity": quantity}
    return bands.recorded(found, arguments, above, below)


def total(result: xr.Dataset, bands: Bands, quantity: str = "area") -> xr.Dataset:
    """The sum of some bands' ``"area"`` or ``"height"``, as ``total`` and ``total_error``; see ``ratio``.

    The total of overlapping bands is often known far better than each of them.

    Examples
    --------
    >>> result = fd.decompose(fd.examples.doublet(separation=14, snr=1000))
    >>> bool(fd.total(result, [0, 1]).total_error < result.area_error.sum())
    True
    """
    fitted = _FittedQuantity.of(result, checks.choice("quantity", quantity, ("area", "height")))
    (group,) = fitted.groups(bands=bands)
    title = f"{quantity} of {fitted.words(group)}"
    found = fitted.combined("total", lambda values: _sum(values, group), dict.fromkeys(group, 1.0), title)
    return fitted.recorded(found, {"bands": bands, "quantity": quantity}, group)


def spacing(result: xr.Dataset, first: BandReference, second: BandReference) -> xr.Dataset:
    """The second band's position less the first's, as ``spacing`` and ``spacing_error``; see ``ratio``.

    Examples
    --------
    >>> result = fd.decompose(fd.examples.doublet(separation=14, snr=1000))
    >>> round(float(fd.spacing(result, 1643.0, 1657.0).spacing))
    14
    """
    bands = _FittedQuantity.of(result, "position")
    low, high = bands.groups(first=first, second=second)
    slopes = {number: float((number in high) - (number in low)) for number in (*low, *high)}
    title = f"position of {bands.words(high, low, '-')}"
    found = bands.combined("spacing", lambda values: _sum(values, high) - _sum(values, low), slopes, title)
    return bands.recorded(found, {"first": first, "second": second}, low, high)


def _with_doubt(status: Any, unsure: Any) -> Any:
    status, unsure = np.array(status, dtype=object), np.asarray(unsure)
    status[unsure] = [str(_UNSURE) if said == OK else f"{said} {_UNSURE}" for said in status[unsure]]
    return status


def _sum(values: xr.DataArray, group: list[int]) -> xr.DataArray:
    return values.sel(band=group).sum("band", skipna=False)


@dataclass(frozen=True)
class _FittedQuantity:
    """One quantity of every band of a result."""

    result: xr.Dataset
    quantity: str

    @staticmethod
    def of(result: xr.Dataset, quantity: str) -> "_FittedQuantity":
        if not (isinstance(result, xr.Dataset) and "band" in result.dims and quantity in result):
            raise InputError("Expected the result of a fit, with its dimension band. Fit the spectrum first.")
        return _FittedQuantity(with_flags(result), quantity)

    @property
    def has_draws(self) -> bool:
        return f"{self.quantity}_fitted" in self.result

    @property
    def values(self) -> xr.DataArray:
        return self.result[self.quantity + "_fitted" * self.has_draws]

    @cached_property
    def _known(self) -> dict[int, KnownBand]:
        return {band.number: band for band in known_bands(self.result)}

    def groups(self, **arguments: Any) -> list[list[int]]:
        """The numbers of the bands in each argument."""
        known, groups = list(self._known.values()), []
        for what, bands in arguments.items():
            numbers = band_numbers(as_list(bands), known, f"A band of {what}")
            if not numbers or len(set(numbers)) < len(numbers):
                raise InputError(f"{what} must name at least one band, and none twice.")
            if len(numbers) > 1 and self.quantity in ("position", "width"):
                raise InputError(f"A group of bands has no {self.quantity}. Give one band as {what}.")
            groups.append(numbers)
        band_numbers([band for bands in arguments.values() for band in as_list(bands)], known)
        return groups

    def _labels(self, group: Iterable[int]) -> list[str]:
        bands = [self._known[number] for number in group]
        return [band.name or f"the band at {rounded_place(band.position, band.width)}" for band in bands]

    def words(self, first: list[int], second: list[int] | None = None, sign: str = "") -> str:
        parts = [" + ".join(self._labels(group)) for group in (first, second) if group]
        return f" {sign} ".join(f"({part})" if second and " + " in part else part for part in parts)

    def error(self, function: Any, slopes: dict[int, Any], part: str = "") -> xr.DataArray:
        """That ``part`` of the error of a ``function`` of the values, given its ``slopes`` by each band's."""
        result, name = self.result, self.quantity + part
        if self.has_draws:
            return function(result[self.quantity]).std("draw", ddof=1, skipna=False)
        errors = result.get(f"{name}_error", self.values * np.nan)
        parts = {n: slope * _sum(errors, [n]) for n, slope in sorted(slopes.items())}
        variance: Any = sum(part**2 for part in parts.values())
        if len(parts) > 1 and f"{name}_error" in result:
            if f"{name}_correlation" not in result:
                raise InputError(
                    "This result lacks the correlations between its bands, as those of release 0.1 do. "
                    "Fit again, with the result as the model."
                )
            pairs = np.stack([result["first_band"].values, result["second_band"].values])
            places = np.flatnonzero(np.isin(pairs, list(parts)).all(axis=0))
            each = xr.concat(list(parts.values()), "band", coords="minimal", compat="override")
            first, second = (
                each.isel(band=xr.Variable("band_pair", np.searchsorted(list(parts), numbers)))
                for numbers in pairs[:, places]
            )
            correlation = result[f"{name}_correlation"].isel(band_pair=places)
            variance = variance + 2 * (first * second * correlation).sum("band_pair", skipna=False)
        return variance.clip(min=0) ** 0.5

    def combined(
        self, name: str, function: Any, slopes: dict[int, Any], title: str, units: str | None = None
    ) -> xr.Dataset:
        value = function(self.values)
        found = {name: value, f"{name}_error": self.error(function, slopes).transpose(*value.dims)}
        if f"{self.quantity}_independent_error" in self.result:
            found[f"{name}_independent_error"] = self.error(function, slopes, "_independent").transpose(
                *value.dims
            )
        if self.has_draws:
            confidence = history(self.result)[-1]["arguments"]["confidence"]
            draws = function(self.result[self.quantity])
            ends = (draws.chunk(draw=-1) if draws.chunks else draws).quantile(
                [(1 - confidence) / 2, (1 + confidence) / 2], "draw", skipna=False
            )
            found[f"{name}_interval"] = ends.rename(quantile="bound").assign_coords(bound=["low", "high"])
        own = {key: text for key, text in self.result[self.quantity].attrs.items() if key.startswith("units")}
        for variable in found.values():
            variable.attrs = {"units": units} if units else own
        status = self.result.get("status", xr.DataArray(np.array(OK, dtype=object)))
        flags = self.result.get("status_flags", xr.DataArray(FLAG_TYPE(0))).fillna(0).astype(FLAG_TYPE)
        found["status"] = status.astype(object).broadcast_like(value).drop_attrs(deep=False)
        found["status_flags"] = flags.broadcast_like(value).assign_attrs(flag_attrs(StatusFlag))
        return described(xr.Dataset(found), names={name: title})

    def recorded(self, found: xr.Dataset, arguments: dict[str, Any], *groups: list[int]) -> xr.Dataset:
        """With the step in its history, which is called as its first variable is."""
        arguments = {name: plain_references(value) for name, value in arguments.items()}
        notes = {
            "bands": [self._labels(group) for group in groups],
            "positions": [[self._known[number].position for number in group] for group in groups],
            "unit": self.result["position"].attrs.get("units"),
            "from_draws": self.has_draws,
        }
        return found.assign_attrs(attrs_with_step(self.result, str(next(iter(found))), arguments, notes))
