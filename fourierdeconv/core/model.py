"""Bands on a baseline, with ties: the description of what is fitted."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np

from .arrays import Region
from .band import DERIVED, PARAMETERS, Band, custom_name
from .band_reference import BandReference, band_number, checked_reference, known_in
from .checks import choice, non_negative, number, ranges, whole
from .diagnostics import Diagnostic, Voice
from .display import html_block, html_lines, html_table
from .errors import InputError
from .model_table import band_rows
from .shapes import SHAPE_OF, SHAPE_PARAMETERS

BASELINES = ("none", "constant", "linear", "polynomial", "exponential", "smooth")
MOST_KNOTS = 5_000
MOST_BANDS, HIGHEST_DEGREE = 2500, 50


@dataclass(frozen=True)
class Baseline:
    """What lies under the bands.

    Parameters
    ----------
    kind
        ``"none"``, ``"constant"``, ``"linear"``, ``"polynomial"`` (``c0 + c1 (x - origin) + ...``),
        ``"exponential"`` (``c0 exp(-c1 (x - origin))``) or ``"smooth"``: a curve that bends as much as the
        data between the bands call for, and whose uncertainty enters the bands' errors.
    degree
        Of a polynomial; 2 unless given, at most 50. Raising it lets the baseline take broad bands' area.
    coefficients
        Starting or fixed values; found from the data when left out.
    knots
        The ascending places at which the coefficients of a smooth baseline are its values. A natural cubic
        spline joins them. A fit lays its own.
    origin
        Zero where coefficients are given, otherwise the middle of the fitted range.
    fixed
        Hold the given coefficients instead of fitting them.
    """

    kind: str = "constant"
    _: KW_ONLY
    degree: int | None = None
    coefficients: Sequence[float] | None = None
    origin: float | None = None
    fixed: bool = False
    knots: Sequence[float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", choice("baseline", self.kind, BASELINES))
        if self.coefficients is not None:
            if not isinstance(self.coefficients, Iterable):
                raise InputError("A baseline's coefficients must be a list of numbers.")
            values = tuple(number("A baseline coefficient", value) for value in self.coefficients)
            object.__setattr__(self, "coefficients", values)
        if self.kind == "polynomial":
            implied = len(self.coefficients) - 1 if self.coefficients else 2
            degree = whole("degree", implied if self.degree is None else self.degree, 0, HIGHEST_DEGREE)
            object.__setattr__(self, "degree", degree)
        elif self.degree is not None:
            raise InputError(f"A {self.kind} baseline has no degree. Use Baseline('polynomial', degree=...).")
        if self.knots is not None:
            object.__setattr__(self, "knots", self._checked_knots())
        if self.origin is not None:
            object.__setattr__(self, "origin", number("origin", self.origin))
        if self.coefficients is None and self.fixed and self.kind != "none":
            raise InputError("A fixed baseline needs its coefficients.")
        if self.coefficients is not None and len(self.coefficients) != self.size:
            raise InputError(
                f"This {self.kind} baseline takes {self.size} coefficients, not {len(self.coefficients)}."
            )

    def _checked_knots(self) -> tuple[float, ...]:
        if self.kind != "smooth":
            raise InputError(f"A {self.kind} baseline has no knots. Use Baseline('smooth', knots=...).")
        listed = islice(self.knots, MOST_KNOTS + 1) if isinstance(self.knots, Iterable) else ()
        knots = tuple(number("A baseline's knot", knot) for knot in listed)
        if not 2 <= len(knots) <= MOST_KNOTS or (np.diff(knots) <= 0).any():
            raise InputError(f"A baseline's knots must be 2 to {MOST_KNOTS:,} numbers in ascending order.")
        return knots

    @property
    def size(self) -> int:
        """The number of coefficients."""
        if self.degree is not None:
            return self.degree + 1
        return {"none": 0, "constant": 1, "smooth": len(self.knots or ())}.get(self.kind, 2)


@dataclass(frozen=True)
class Tie:
    """Holds a parameter of one band at ``ratio`` times that of another, plus ``offset``.

    A band is given by its position (a float), its name, or its number in the model (an int, from 0). Beside
    the parameters, ``"height"`` can be tied, and the ``"lorentzian_width"`` and ``"gaussian_width"`` of Voigt
    bands.

    Examples
    --------
    >>> equal_widths = fd.Tie("width", band=1, to=0)
    >>> half_the_area = fd.Tie("area", band=1, to=0, ratio=0.5)
    >>> fixed_spacing = fd.Tie("position", band=1658.0, to=1646.0, offset=12)
    """

    parameter: str
    band: Any
    to: Any
    _: KW_ONLY
    ratio: float = 1.0
    offset: float = 0.0
    custom: bool = field(default=False, repr=False)  # of a user's shape, so that it opens without that

    def __post_init__(self) -> None:
        known = [
            *PARAMETERS,
            *DERIVED,
            *(each.name for shape in SHAPE_OF.values() for each in shape.parameters),
        ]
        name = (
            custom_name(self.parameter)
            if self.custom
            else choice("parameter", self.parameter, dict.fromkeys(known))
        )
        object.__setattr__(self, "parameter", name)
        object.__setattr__(self, "custom", name not in PARAMETERS + DERIVED)
        for name in ("band", "to"):
            object.__setattr__(self, name, checked_reference(f"A tie's {name!r}", getattr(self, name)))
        for name in ("ratio", "offset"):
            object.__setattr__(self, name, number(f"A tie's {name}", getattr(self, name)))
        if self.band == self.to and type(self.band) is type(self.to):
            raise InputError(Diagnostic("tied_to_itself"))
        if self.ratio == 0:
            raise InputError("A tie's ratio cannot be zero. To hold a value, fix the parameter.")
        if self.parameter in SHAPE_PARAMETERS and (self.ratio, self.offset) != (1, 0):
            raise InputError(f"A tie can only make the {self.parameter} of two bands equal.")
        if self.parameter == "gaussian_width" and (self.offset or self.ratio < 0):
            raise InputError("Gaussian widths can be tied by a positive ratio, but not by an offset.")


def tie_in_words(tie: Tie, voice: Voice | None = None) -> str:
    """Such as "area of band 1 is 0.5 times that of band 0"."""
    times, plus = f"{tie.ratio:g} times " * (tie.ratio != 1), f" plus {tie.offset:g}" * bool(tie.offset)
    follower, leader = (voice.bands([int(each)]) if voice else f"band {each}" for each in (tie.band, tie.to))
    return f"{tie.parameter.replace('_', ' ')} of {follower} is {times}that of {leader}{plus}"


@dataclass(frozen=True, init=False)
class Model:
    """Up to 2,500 bands on a baseline, with the ties between them.

    Parameters
    ----------
    shape_doubt
        The least part of their height by which the real bands may differ from their shapes, such as 0.005.
        With it a fit estimates that difference, lets it count for little, and includes it in the errors. It
        then also expects neighbours to be alike, and not on top of each other. With 0, shapes are exact.
    exclude
        Ranges that the model does not describe, which every fit of it leaves out.

    Examples
    --------
    >>> model = fd.Model([fd.Band(1658, 27, 62), fd.Band(1641, 28, 15)], baseline="linear")
    >>> len(model.bands), model.baseline.kind
    (2, 'linear')
    """

    bands: tuple[Band, ...]
    baseline: Baseline
    ties: tuple[Tie, ...]
    shape_doubt: float = 0.0
    exclude: tuple[Region, ...] = ()

    def __init__(
        self,
        bands: Iterable[Band],
        baseline: str | Baseline | None = "constant",
        ties: Iterable[Tie] = (),
        *,
        shape_doubt: float = 0.0,
        exclude: Iterable[Region] = (),
    ) -> None:
        if non_negative("shape_doubt", shape_doubt) > 0.5:
            raise InputError(f"shape_doubt is a part of the height, at most 0.5, not {shape_doubt:g}.")
        object.__setattr__(self, "exclude", ranges("each excluded range", exclude))
        object.__setattr__(self, "shape_doubt", float(shape_doubt))
        for name, items, kind in (("bands", bands, Band), ("ties", ties, Tie)):
            most = MOST_BANDS * (1 if kind is Band else len(PARAMETERS))
            listed = tuple(islice(items, most + 1)) if isinstance(items, Iterable) else (items,)
            if len(listed) > most:
                raise InputError(f"A model can have at most {most:,} {name}.")
            if not all(isinstance(item, kind) for item in listed):
                raise InputError(f"A model's {name} must be a list of {kind.__name__} objects.")
            object.__setattr__(self, name, listed)
        if not isinstance(baseline, Baseline):
            baseline = Baseline("none" if baseline is None else baseline)
        object.__setattr__(self, "baseline", baseline)
        ties = [replace(tie, band=self.place_of(tie.band), to=self.place_of(tie.to)) for tie in self.ties]
        object.__setattr__(self, "ties", tuple(ties))
        self._check_ties()

    def place_of(self, band: BandReference) -> int:
        """The place in ``bands`` of the band at a position (a float) or of a name; an int stays as it is."""
        return int(band) if isinstance(band, Integral) else band_number(band, known_in(self.bands))

    @property
    def ties_in_force(self) -> tuple[Tie, ...]:
        """A tie rests while either of its bands is switched off."""
        return tuple(tie for tie in self.ties if self.bands[tie.band].enabled and self.bands[tie.to].enabled)

    def _check_ties(self) -> None:
        leader: dict[tuple[int, str], int] = {}
        for tie in self.ties:
            name = tie.parameter
            if max(tie.band, tie.to) >= len(self.bands):
                raise InputError(
                    f"A tie names band {max(tie.band, tie.to)}, but the model has {len(self.bands)} bands, "
                    "counted from 0."
                )
            follower, followed = self.bands[tie.band], self.bands[tie.to]
            if name not in (*PARAMETERS[:3], "height") and (
                follower.shape != followed.shape or name not in follower.quantities
            ):
                raise InputError(Diagnostic("tie_between_shapes", name=name))
            if (tie.band, name) in leader or name in follower.determined:
                raise InputError(Diagnostic("already_constrained", bands=[tie.band], name=name))
            leader[tie.band, name] = band = tie.to
            while (band, name) in leader:
                band = leader[band, name]
                if band == tie.to:
                    raise InputError(Diagnostic("ties_in_a_circle", name=name))

    def without(self, *indices: BandReference) -> "Model":
        """The model less these bands, by position, name or number, and less the ties that involve them."""
        gone = {self.place_of(band) for band in indices}
        kept = [index for index in range(len(self.bands)) if index not in gone]
        ties = [
            replace(tie, band=kept.index(tie.band), to=kept.index(tie.to))
            for tie in self.ties
            if tie.band in kept and tie.to in kept
        ]
        return replace(self, bands=tuple(self.bands[index] for index in kept), ties=tuple(ties))

    def _repr_html_(self) -> str:
        count, baseline = len(self.bands), self.baseline
        degree = f" of degree {baseline.degree}" * (baseline.degree is not None)
        lines = [f"Baseline: {baseline.kind}{degree}{', fixed' * baseline.fixed}."]
        lines += [f"The {tie_in_words(tie)}." for tie in self.ties]
        lines += [f"Left out: {low:g} to {high:g}." for low, high in self.exclude]
        if self.shape_doubt:
            lines.append(
                f"Bands may differ from their shapes by {100 * self.shape_doubt:g} % of their height."
            )
        table = html_table(band_rows(self.bands)) if count else ""
        return html_block("fd-model", f"Model of {count} band{'s' * (count != 1)}", table, html_lines(lines))
