"""One band: its shape, its starting values, and what is held."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, field, replace
from typing import Any

import numpy as np

from .checks import brief, choice, non_negative, number, positive
from .diagnostics import Diagnostic
from .errors import InputError
from .shapes import SHAPE_OF, SHAPE_PARAMETERS, WIDTH_PARTS
from .shapes.custom import undefined_shape
from .shapes.record import Shape
from .voigt import lorentzian_part, share_of, t_of, voigt_width

SHAPES = tuple(SHAPE_OF)
"""The names that a band's ``shape`` accepts."""

PARAMETERS = ("position", "width", "area", *SHAPE_PARAMETERS)
DERIVED = ("height", *WIDTH_PARTS)
OTHER_SHAPE_NAMES = {
    "pseudovoigt": "mixture",
    "gauss": "gaussian",
    "lorentz": "lorentzian",
    "bwf": "fano",
    "breitwignerfano": "fano",
    "pearsonvii": "pearson7",
    "lognormal": "lognormal",
}
_NOT_GIVEN: Any = None
_OF_RESULTS = re.compile(
    r"position|width|bounds|self|fraction|note|rss|noise|status|iterations|aic|bic|r_squared|confidence|"
    r"verdict|curve|components|residual|narrowed|term|start|draw|bound|converged|wavenumber|wavelength|energy|"
    r"found|status_flags|(assumed|possible)_.*|"
    r"(band|baseline|measured|minimum|alternative)(_.*)?|(.*_)?(error|correlation|parameter|interval|fitted)"
)


def shape_name(name: Any) -> str:
    """The shape meant, also by a name that other programs give it."""
    plain = "".join(filter(str.isalpha, name.lower())) if isinstance(name, str) else ""
    return choice("shape", OTHER_SHAPE_NAMES.get(plain, name), SHAPE_OF)


def custom_name(name: Any) -> str:
    """The checked name of a parameter of a user's shape. Bands and results must have room for it."""
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w{0,39}", name, re.ASCII)):
        raise InputError(f"A parameter's name must be a short word, not {brief(name)}.")
    if name not in SHAPE_PARAMETERS and (hasattr(Band, name) or _OF_RESULTS.fullmatch(name)):
        raise InputError(f"Bands or results have a {name!r} already. Give the parameter another name.")
    return name


class _NoBounds(dict[str, Any]):
    """Shown in the signature as any dataclass shows a field that starts empty."""

    def __repr__(self) -> str:
        return "<factory>"


_NO_BOUNDS = _NoBounds()


class _OwnHeight(float):
    """A height read off a band. ``dataclasses.replace`` hands it back, and it must not pass for a wish."""


@dataclass(frozen=True, init=False)
class Band:
    """One band, and the starting values of its parameters.

    Parameters
    ----------
    position, width, area
        The centre, the full width at half maximum (for every shape) and the whole band's area. A fit keeps
        the sign of the area, so a negative start gives a negative band; bounds that span zero free the sign.
    shape
        ``"lorentzian"``, ``"gaussian"``, ``"voigt"``, ``"mixture"`` (or ``"pseudo-voigt"``),
        ``"modified-lorentzian"``, ``"skewed"`` (a mixture with unequal flanks), ``"fano"``, ``"pearson7"``
        or ``"lognormal"``; or a name given to ``define_shape``, whose parameters are then keywords too.
    height
        In place of ``area``: the band starts with the area that makes it this tall.
    gaussian_share
        From 0 (Lorentzian) to 1 (Gaussian). For a Voigt band, the Gaussian width over the sum of both
        widths; for a mixture, the Gaussian's part of the area.
    exponent
        The p of the modified Lorentzian ``1 / (1 + |2 (x - position) / width|**p)``. Raising it lowers
        the wings.
    skew
        From -0.8 to 0.8. Raising it stretches the flank towards higher x, and compresses the other.
    q
        Of the Fano band ``height (1 + ε / q)² / (1 + ε²)``, with ``ε = 2 (x - position) / width``. Position,
        width and height are the resonance's, and the area is that of the Lorentzian with these, which the
        band becomes at a large q of either sign. A negative q raises the lower flank. A fit finds the sign.
    m
        Of a Pearson VII band, from 0.55 to 1,000. It is 1 for a Lorentzian; raising it leads to a Gaussian.
    asymmetry
        Of a log-normal band, from -1.5 to 1.5: the logarithm of its upper half width over its lower.
    lorentzian_width, gaussian_width
        Of a Voigt band, in place of ``gaussian_share``. Given together, they replace ``width`` too.
    fixed
        Names of what a fit leaves as it is, or ``True`` for all. Beside the parameters, these may be
        ``"height"`` and a Voigt band's two widths.
    bounds
        ``{name: (low, high)}``; ``None`` leaves that end open.
    name
        A label for tables.
    enabled
        ``False`` keeps the band in the model but out of fits and their results.
    custom
        The parameters of a user's shape, as saved files hold them. With it, the shape need not be defined.

    Examples
    --------
    >>> fd.Band(1658, 27, 62, fixed=["width"], bounds={"position": (1650, 1665)}).parameters
    ('position', 'width', 'area')
    """

    position: float
    width: float
    area: float = _NOT_GIVEN
    shape: str = "lorentzian"
    _: KW_ONLY
    height: InitVar[float | None] = None
    gaussian_share: float | None = None
    exponent: float | None = None
    skew: float | None = None
    q: float | None = None
    m: float | None = None
    asymmetry: float | None = None
    fixed: Sequence[str] = ()
    bounds: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict, hash=False)
    name: str = ""
    enabled: bool = True
    custom: Mapping[str, float] | None = field(default=None, hash=False)

    def __init__(
        self,
        position: float,
        width: float,
        area: float = _NOT_GIVEN,
        shape: str = "lorentzian",
        *,
        height: float | None = None,
        gaussian_share: float | None = None,
        exponent: float | None = None,
        skew: float | None = None,
        q: float | None = None,
        m: float | None = None,
        asymmetry: float | None = None,
        lorentzian_width: float | None = None,
        gaussian_width: float | None = None,
        fixed: Sequence[str] | bool = (),
        bounds: Mapping[str, tuple[float | None, float | None]] = _NO_BOUNDS,
        name: str = "",
        enabled: bool = True,
        custom: Mapping[str, float] | None = None,
        **own: float | None,
    ) -> None:
        arguments = locals()
        given = {key: arguments[key] for key in SHAPE_PARAMETERS} | own
        put = self.__dict__.__setitem__
        put("position", number("A band's position", position))
        put("width", positive("A band's width", width))
        is_saved = isinstance(shape, str) and isinstance(custom, Mapping) and shape not in SHAPES
        put("shape", shape if is_saved else shape_name(shape))
        if self.shape not in SHAPES:
            given = self._take_custom(custom or {}, given)
        put("name", str(name))
        put("enabled", bool(enabled))
        if lorentzian_width is not None or gaussian_width is not None:
            self.__dict__["width"], given["gaussian_share"] = self._of_parts(lorentzian_width, gaussian_width)
        checked = {key: self._checked_shape_parameter(key, value) for key, value in given.items()}
        put("custom", None if self.shape in SHAPES else {key: checked[key] for key in self.parameters[3:]})
        self.__dict__.update(checked)
        if area is None and height is not None:
            area = number("A band's height", height) / self._height_per_area()
        elif area is None or not isinstance(height, _OwnHeight | None):
            raise InputError("Give a band its area or its height, one of the two.")
        put("area", number("A band's area", area))
        self._constrain(fixed, bounds)

    def _take_custom(self, saved: Any, given: dict[str, Any]) -> dict[str, Any]:
        """The parameters of a user's shape: those given, or else those saved."""
        if not isinstance(saved, Mapping):
            raise InputError(f"custom must be a dict of the shape's parameters, not {brief(saved)}.")
        self.__dict__["custom"] = saved = {custom_name(key): value for key, value in saved.items()}
        names = dict.fromkeys([*given, *saved, *self.parameters[3:]])
        return {key: saved.get(key) if given.get(key) is None else given[key] for key in names}

    def _constrain(self, fixed: Any, bounds: Any) -> None:
        put, what = self.__dict__.__setitem__, f"parameter of a {self.shape} band"
        names: Any = [fixed] if isinstance(fixed, str) else fixed
        if isinstance(names, bool | np.bool_ | None):
            names = self.parameters if names else ()
        if not isinstance(names, Iterable):
            raise InputError(f"fixed must be True or names, such as ['position'], not {brief(names)}.")
        fixed = {choice(what, name, self.quantities) for name in names}
        put("fixed", tuple(name for name in self.quantities if name in fixed))
        if not isinstance(bounds, Mapping):
            raise InputError("bounds must be a dict, such as {'position': (1650, 1665)}.")
        bounds = {choice(what, name, self.parameters): ends for name, ends in bounds.items()}
        put("bounds", {name: self._checked_bounds(name, ends) for name, ends in bounds.items()})

    def _height_per_area(self) -> float:
        shape = shape_of(self)
        held = [each.to_held(np.array(getattr(self, each.name))) for each in shape.parameters]
        values = np.array([0.0, self.width, 1.0, *held]).reshape(-1, 1, 1, 1)
        out = np.empty(values.shape)
        shape.profile(np.zeros(1), values, out)
        return float(out[2].item())

    def _of_parts(self, lorentzian: float | None, gaussian: float | None) -> tuple[float, float]:
        """The full width and the Gaussian share."""
        if self.shape != "voigt":
            raise InputError(f"Only a Voigt band has two widths to give, and this one is {self.shape}.")
        named = zip(WIDTH_PARTS, (lorentzian, gaussian), strict=True)
        parts = {name: non_negative(name, part) for name, part in named if part is not None}
        if len(parts) == 2:
            both = positive("The sum of a band's two widths", sum(parts.values()))
            return voigt_width(*parts.values()), parts["gaussian_width"] / both
        ((name, part),) = parts.items()
        if part > self.width:
            raise InputError(f"{name} cannot exceed the full width, {self.width:g}. Raise that.")
        if gaussian is None:
            from scipy.optimize import brentq  # slow to import

            wanted = np.clip(part / self.width, *lorentzian_part([1.0, 0.0])[0])
            t = brentq(lambda t: lorentzian_part(t)[0] - wanted, 0, 1, xtol=1e-15)
        else:
            t = (part / self.width) ** 2
        return self.width, float(share_of(t))

    def _width_part(self, which: int) -> float:
        if self.shape != "voigt":
            raise AttributeError(f"A {self.shape} band has no {WIDTH_PARTS[which]}.")
        t = t_of(self.gaussian_share or 0.0)
        return self.width * float(np.sqrt(t) if which else lorentzian_part(t)[0])

    @property
    def lorentzian_width(self) -> float:
        """Of a Voigt band."""
        return self._width_part(0)

    @property
    def gaussian_width(self) -> float:
        """Of a Voigt band."""
        return self._width_part(1)

    def _checked_shape_parameter(self, name: str, given: float | None) -> float | None:
        parameter = next((each for each in shape_of(self).parameters if each.name == name), None)
        if parameter is None:
            if given is not None:
                raise InputError(f"A {self.shape} band has no {name}. Leave it out, or change the shape.")
            return None
        value = parameter.default if given is None else number(name, given)
        low, high = parameter.limits
        if not low <= value <= high:
            raise InputError(f"{name} must lie between {low:g} and {high:g}, not {value:g}.")
        if parameter.is_reciprocal and abs(value) < (least := 1 / parameter.held_range(value)[1]):
            raise InputError(f"{name} must be at least {least:g} in size, not {value:g}.")
        return value

    def _checked_bounds(self, name: str, ends: Sequence[float | None]) -> tuple[float | None, float | None]:
        what = f"The bounds on the {name} of the band at {self.position:g}"
        try:
            first, second = ends
        except (TypeError, ValueError):
            raise InputError(f"{what} must be (low, high), not {ends!r}.") from None
        low = -math.inf if first is None else number(what, first, infinite=True)
        high = math.inf if second is None else number(what, second, infinite=True)
        if low >= high:
            raise InputError(Diagnostic("bounds_not_ordered", name=name, position=self.position))
        if not low <= getattr(self, name) <= high:
            start = {"name": name, "position": self.position, "value": getattr(self, name)}
            raise InputError(Diagnostic("start_outside_bounds", span=(low, high), **start))
        return (None if math.isinf(low) else low, None if math.isinf(high) else high)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of this shape's parameters."""
        return PARAMETERS[:3] + tuple(each.name for each in shape_of(self).parameters)

    @property
    def quantities(self) -> tuple[str, ...]:
        """The names of all that can be fixed or tied."""
        return self.parameters + _derived(self.shape)

    @property
    def determined(self) -> set[str]:
        """What is fixed, and what follows from that."""
        known, form = set(self.fixed), {"width", *self.parameters[3:]}
        widths = form | {*self.quantities} & {*WIDTH_PARTS}
        if len(known & widths) >= len(form):
            known |= widths | ({"area", "height"} if known & {"area", "height"} else set())
        return known

    def with_shape(self, shape: str) -> "Band":
        """The same band in another shape, without the settings that the new shape lacks."""
        shape = shape_name(shape)
        kept = {each.name for each in SHAPE_OF[shape].parameters}
        lost: dict[str, Any] = {name: None for name in self.parameters[3:] if name not in kept}
        kept |= {*PARAMETERS[:3], *_derived(shape)}
        return replace(
            self,
            shape=shape,
            **lost,
            custom={name: value for name, value in (self.custom or {}).items() if name in kept} or None,
            fixed=[name for name in self.fixed if name in kept],
            bounds={name: ends for name, ends in self.bounds.items() if name not in lost},
        )


def _derived(shape: str) -> tuple[str, ...]:
    return DERIVED if shape == "voigt" else DERIVED[:1]


def _own_height(band: Band) -> float:
    return _OwnHeight(band.area * band._height_per_area() if band.shape in SHAPE_OF else math.nan)


# Set here, since in the class it would become the default of the argument of its name.
Band.height = property(_own_height)  # type: ignore[attr-defined]


def shape_of(band: Band) -> Shape:
    return SHAPE_OF.get(band.shape) or undefined_shape(band.shape, band.custom or {})
