"""``build_library``: band lists from a laboratory's own spectra."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.spectra import spectral_dim
from ..io.reading import read_each
from .band_lists import band_list
from .inputs import Measured, technique_for
from .library import Library, checked_name
from .profiles import GRID
from .references import Entry

_HEADING = re.compile(
    r"(?i)(y|processed|raw|data|signal|spectrum|(raman )?intensity|counts|abs\w+ance|transmittance|%t)"
    r"( ?[(\[].*)?"
)
_DECIMALS = (1, 1, 3)  # of position, width and height


def build_library(
    spectra: Any,
    names: Iterable[str] | Mapping[str, str] | str | None = None,
    *,
    technique: str | None = None,
    credit: str = "",
) -> Library:
    """Make a library for ``identify`` from spectra of known substances.

    Each spectrum becomes a list of at most 30 bands. Give several spectra of a substance the same name,
    above all those of crystals in several orientations. Spectra without bands are left out, with a warning.

    Parameters
    ----------
    spectra
        A stack, a list of spectra on any axes, or whatever ``read`` takes: files, a folder or an archive.
        They may be raw, and Raman and infrared ones may be mixed.
    names
        The substance of each spectrum, in order; or one name for all; or a dict from file names or labels
        to substances. Left out, a spectrum goes by its label in the stack or by its own name. That is the
        title in its file, such as RRUFF's ``##NAMES``, or else the file's name.
    technique
        ``"raman"`` or ``"infrared"``, where the spectra do not tell.
    credit
        Who measured the spectra. It is saved with the library.

    Examples
    --------
    >>> library = fd.build_library([fd.examples.amide()], ["my protein"])
    >>> library.substances
    ['my protein']
    """
    members = list(_members(spectra, technique))
    entries, skipped = [], []
    for (spectrum, label, source), name in zip(members, _names(members, names), strict=True):
        try:
            entry = _entry(spectrum, name, source, technique)
        except InputError as error:
            if len(members) == 1 or error.code not in ("not_vibrational", "too_little_to_identify"):
                raise
            entry = None
        if entry is None:
            skipped.append(source or label or name)
        else:
            entries.append(entry)
    if not entries:
        raise InputError(Diagnostic("no_entries"))
    if skipped:
        warn(Diagnostic("entries_left_out", names=skipped))
    return Library(entries, str(credit))


def _members(spectra: Any, technique: str | None) -> Iterator[tuple[xr.DataArray, str, str]]:
    """Each single spectrum, with its label and its file."""
    is_list = isinstance(spectra, Iterable) and not (
        isinstance(spectra, str | bytes | xr.DataArray | xr.Dataset) or hasattr(spectra, "read")
    )
    given = list(spectra) if is_list else [spectra]
    if not given:
        raise InputError(Diagnostic("no_entries"))
    if all(isinstance(each, xr.DataArray) for each in given):
        stacks = [(each, _name_of(each)) for each in given]
    else:
        stacks = [(each, _name_of(each)) for _, each in read_each(given, technique=technique)]
    for stack, name in stacks:
        dims, source = [d for d in stack.dims if d != spectral_dim(stack)], str(stack.attrs.get("source", ""))
        for place in np.ndindex(*[stack.sizes[dim] for dim in dims]):
            spectrum = stack.isel(dict(zip(dims, place, strict=True))) if dims else stack
            labels = [spectrum[dim].item() for dim in dims if dim in spectrum.coords]
            yield spectrum, next((label for label in labels if isinstance(label, str)), name), source


def _name_of(spectrum: xr.DataArray) -> str:
    """Its title, unless that is only the heading of a column, as "Processed" or "Intensity" are."""
    name, stem = str(spectrum.name or ""), str(spectrum.attrs.get("source", "")).rpartition(".")[0]
    return stem if stem and (not name or _HEADING.fullmatch(name)) else name


def _names(members: list[tuple[xr.DataArray, str, str]], names: Any) -> list[str]:
    if names is None:
        if not all(label for _, label, _ in members):
            raise InputError("Some of the spectra have no name. Give names, one for each spectrum.")
        names = [label for _, label, _ in members]
    elif isinstance(names, str):
        names = [names] * len(members)
    elif isinstance(names, Mapping):
        keys = [(label, source, source.rpartition(".")[0]) for _, label, source in members]
        found = [next((names[key] for key in each if key in names), None) for each in keys]
        if None in found:
            label, source, _ = keys[found.index(None)]
            raise InputError(f"names has no substance for {source or label!r}.")
        names = found
    if not isinstance(names, Iterable):
        raise InputError(f"names must be a list of names, not {type(names).__name__}.")
    names = names.values.ravel().tolist() if isinstance(names, xr.DataArray) else list(names)
    if len(names) != len(members):
        raise InputError(f"There are {len(members)} spectra, but {len(names)} names.")
    return [checked_name(name) for name in names]


def _entry(spectrum: xr.DataArray, name: str, source: str, technique: str | None) -> Entry | None:
    measured = Measured(spectrum, technique_for(spectrum, technique))
    for _, profiles in measured.profiles(measured.data.rows()):
        if profiles.has_bands(0) and len(bands := band_list(profiles.values[0], profiles.noise[0])):
            rounded = np.column_stack([each.round(d) for each, d in zip(bands.T, _DECIMALS, strict=True)])
            span = float(np.floor(GRID[profiles.first])), float(np.ceil(GRID[profiles.last - 1]))
            return Entry(name, measured.technique, span, rounded, source)
    return None
