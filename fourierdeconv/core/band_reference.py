"""Finding the band that a user means: an int is its number, a float its position and a str its name."""

import re
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .band import Band
from .checks import brief, number
from .diagnostics import Diagnostic
from .errors import InputError

BandReference: TypeAlias = int | float | str

# As a part of the position: how far the axes of two instruments may differ, which is 2.5 cm-1 at 1000.
_AXIS_ERROR = 0.0025
# The next band must be this many times as far away as the nearest, or either could be meant.
_CLEARLY_NEARER = 1.5


class KnownBand(NamedTuple):
    """``width`` is that of the stretch which the band covers, and so includes its moves within a stack."""

    number: int
    name: str
    position: float
    width: float


def known_in(bands: Sequence[Band]) -> list[KnownBand]:
    """The bands of a model."""
    return [KnownBand(number, band.name, band.position, band.width) for number, band in enumerate(bands)]


def checked_reference(what: str, band: Any) -> BandReference:
    """As a plain int, float or str."""
    if isinstance(band, str):
        return str(band)
    if getattr(band, "shape", None) == ():  # such as result.position[0]
        band = np.asarray(band).item()
    if isinstance(band, bool) or not isinstance(band, Real) or (isinstance(band, Integral) and int(band) < 0):
        raise InputError(f"{what} must be a band's position, its name or its number, not {brief(band)}.")
    return int(band) if isinstance(band, Integral) else number(what, band)


def reference_in(text: str) -> BandReference:
    """What a text stands for, as in ``shared``: "2" is a number and "1350.0" a position."""
    if re.fullmatch(r"\d+", text):
        return int(text)
    return float(text) if re.fullmatch(r"-?\d+\.\d*", text) else text


def band_number(band: Any, known: Sequence[KnownBand], what: str = "A band") -> int:
    """The number of the one band that is meant.

    A position means the nearest band, provided that it lies within that band's width at half height, give
    or take the error of an axis, and that no other band is about as near.
    """
    band = checked_reference(what, band)
    if isinstance(band, float):
        matches = _at_position(band, known)
    else:
        matches = [each for each in known if band != "" and band in (each.number, each.name)]
    if not matches:
        raise InputError(Diagnostic("no_such_band", asked=band, known=tuple(known)))
    if len(matches) > 1:
        raise InputError(Diagnostic("ambiguous_band", asked=band, known=tuple(matches)))
    return matches[0].number


def band_numbers(bands: Iterable[Any], known: Sequence[KnownBand], what: str = "A band") -> list[int]:
    """The number of each. Two positions cannot mean one band, as they would where a doublet has merged."""
    references = [checked_reference(what, band) for band in bands]
    numbers = [band_number(band, known, what) for band in references]
    positions: dict[int, float] = {}
    for band, found in zip(references, numbers, strict=True):
        if isinstance(band, float) and positions.setdefault(found, band) != band:
            raise InputError(Diagnostic("positions_share_a_band", positions=(positions[found], band)))
    return numbers


def with_band_numbered(parameter: str, bands: Sequence[Band]) -> str:
    """``"width of 1650.0"`` as ``"width of band 2"``. Any other text stays as it is."""
    kind, _, band = str(parameter).partition(" of ")
    position = reference_in(band.removeprefix("band ").removeprefix("at "))
    if not isinstance(position, float) or any(each.name == band for each in bands):
        return parameter
    return f"{kind} of band {band_number(position, known_in(bands))}"


def as_list(bands: Any) -> list[Any]:
    """One band or several."""
    return [bands] if isinstance(bands, str) or not np.iterable(bands) else list(bands)


def plain_references(bands: Any) -> Any:
    """One band or several, as a history keeps them."""
    plain = [checked_reference("A band", band) for band in as_list(bands)]
    return plain if np.ndim(bands) else plain[0]


def _at_position(position: float, known: Sequence[KnownBand]) -> list[KnownBand]:
    def distance(band: KnownBand) -> float:
        return abs(band.position - position)

    placed = sorted((band for band in known if np.isfinite(band.position)), key=distance)
    if not placed or distance(placed[0]) > placed[0].width / 2 + _AXIS_ERROR * abs(position):
        return []
    return [band for band in placed if distance(band) <= _CLEARLY_NEARER * distance(placed[0])]
