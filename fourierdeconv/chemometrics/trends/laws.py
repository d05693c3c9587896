"""The laws that a trend can follow. Each is one record, linear in all but one or two parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, exprel

from ...core import checks
from ...core.arrays import Floats, Region

GAS_CONSTANT = 8.314462618  # J/(mol K)
# How far beyond the data a parameter is sought, as a factor. An interval that gets there is open.
_REACH = 30.0
_FASTEST = 10.0  # time constants before the second point, after which a decay cannot be told from a step


@dataclass(frozen=True)
class Parameter:
    """A nonlinear parameter. It is sought within ``limits(x)``, on a logarithmic scale if ``is_log``.

    ``units`` may hold ``{x}`` for the condition's unit. ``inverse`` names a constant over the parameter that
    is also reported: its name, long name, units and that constant.
    """

    name: str
    long_name: str
    units: str
    limits: Callable[[Floats], Region]
    is_log: bool = True
    inverse: tuple[str, str, str, float] | None = None


@dataclass(frozen=True)
class Law:
    """A sum of ``columns(x, *parameters)``, each times a free coefficient or spectrum.

    The first columns are the fractions of the ``species``; ``terms`` names the coefficients of all. Columns
    broadcast over the parameters. The data must span ``needs``: each a species, and a fraction that it must
    reach somewhere. The law means something only where it fits better than the ``simpler`` one.
    """

    name: str
    title: str
    columns: Callable[..., list[Any]]
    terms: dict[str, str]
    parameters: tuple[Parameter, ...] = ()
    species: int = 0
    quantity: str | None = None
    needs: tuple[tuple[int, float], ...] = ()
    simpler: str = "constant"
    is_symmetric: bool = False
    """Its two parameters can change places. The larger is put first."""

    @property
    def size(self) -> int:
        return len(self.terms) + len(self.parameters)


def _rates(t: Floats) -> Region:
    """Times count from the start of the reaction."""
    first, second = np.unique(t)[:2]
    return 1 / (_REACH * t.max()), _FASTEST / max(second - first, first / 2)


def _exponential(t: Floats, rate: Floats) -> list[Floats]:
    return [np.exp(-rate * t), -np.expm1(-rate * t)]


def _consecutive(t: Floats, first: Floats, second: Floats) -> list[Floats]:
    """A to B to C, in a form that also holds for equal rates."""
    initial = np.exp(-first * t)
    between = first * t * np.exp(-np.minimum(first, second) * t) * exprel(-abs(first - second) * t)
    return [initial, between, 1 - initial - between]


def _two_states(kelvin: Floats, midpoint: Floats, enthalpy: Floats) -> list[Floats]:
    """By van 't Hoff's equation, without a change of heat capacity."""
    log_constant = enthalpy / GAS_CONSTANT * (1 / midpoint - 1 / kelvin)
    return [expit(-log_constant), expit(log_constant)]


def _two_sloping_states(kelvin: Floats, midpoint: Floats, enthalpy: Floats) -> list[Floats]:
    fractions = _two_states(kelvin, midpoint, enthalpy)
    return [*fractions, *(each * (kelvin - midpoint) for each in fractions)]


def _enthalpies(kelvin: Floats) -> Region:
    """From a transition as wide as the whole range to a step between two points."""
    per_width = 4 * GAS_CONSTANT * float(kelvin.mean()) ** 2
    return per_width / float(np.ptp(kelvin)), _FASTEST * per_width / float(
        np.median(np.diff(np.unique(kelvin)))
    )


def _midpoints(kelvin: Floats) -> Region:
    return float(kelvin.min()), float(kelvin.max())


def _titration(ph: Floats, pka: Floats) -> list[Floats]:
    """By the equation of Henderson and Hasselbalch."""
    return [expit(np.log(10) * (pka - ph)), expit(np.log(10) * (ph - pka))]


def _binding(free: Floats, constant: Floats) -> list[Floats]:
    return [constant / (constant + free), free / (constant + free)]


_RATE = Parameter(
    "rate", "rate constant", "1/{x}", _rates, inverse=("half_life", "half-life", "{x}", np.log(2))
)
_MELTING = (
    Parameter("midpoint", "midpoint", "{x}", _midpoints, is_log=False),
    Parameter("enthalpy", "van 't Hoff enthalpy", "J/mol", _enthalpies),
)
_PKA = Parameter("pka", "pKa", "1", lambda ph: (ph.min() - 1.5, ph.max() + 1.5), is_log=False)
_DISSOCIATION = Parameter(
    "dissociation_constant",
    "dissociation constant",
    "{x}",
    lambda c: (c[c > 0].min() / _REACH, c.max() * _REACH),
    inverse=("binding_constant", "binding constant", "1/{x}", 1.0),
)
_STATES = {
    "folded": "low-temperature state at the midpoint",
    "unfolded": "high-temperature state at the midpoint",
}
_SLOPES = {
    "folded_slope": "slope of the low-temperature state",
    "unfolded_slope": "slope of the high-temperature state",
}
_BOTH_ENDS = ((0, 0.9), (1, 0.9))

CONSTANT = Law("constant", "a constant", lambda x: [np.ones_like(x)], {"mean": "mean"})
LAWS = {
    law.name: law
    for law in (
        Law(
            "line",
            "a straight line",
            lambda x: [np.ones_like(x), x],
            {"intercept": "intercept", "slope": "slope"},
        ),
        Law(
            "exponential",
            "one first-order step",
            _exponential,
            {"initial": "initial value", "final": "final value"},
            (_RATE,),
            species=2,
            quantity="time",
            needs=((1, 0.5),),
        ),
        Law(
            "consecutive",
            "two consecutive first-order steps",
            _consecutive,
            {"initial": "initial value", "intermediate": "value of the intermediate", "final": "final value"},
            (_RATE, _RATE),
            species=3,
            quantity="time",
            needs=((2, 0.5),),
            simpler="exponential",
            is_symmetric=True,
        ),
        Law(
            "two-state",
            "a two-state transition with sloping baselines",
            _two_sloping_states,
            _STATES | _SLOPES,
            _MELTING,
            species=2,
            quantity="temperature",
            needs=_BOTH_ENDS,
            simpler="line",
        ),
        Law(
            "two-state-flat",
            "a two-state transition with level baselines",
            _two_states,
            _STATES,
            _MELTING,
            species=2,
            quantity="temperature",
            needs=_BOTH_ENDS,
            simpler="line",
        ),
        Law(
            "titration",
            "the titration of one proton",
            _titration,
            {"acid": "value of the acid", "base": "value of the base"},
            (_PKA,),
            species=2,
            quantity="pH",
            needs=((0, 0.75), (1, 0.75)),
        ),
        Law(
            "binding",
            "binding to one kind of site (Langmuir's isotherm)",
            _binding,
            {"free": "value with all sites free", "saturated": "value at saturation"},
            (_DISSOCIATION,),
            species=2,
            quantity="concentration",
            needs=((0, 0.5), (1, 0.6)),
        ),
    )
}
_OTHER_NAMES = {
    "linear": "line",
    "first-order": "exponential",
    "melting": "two-state",
    "langmuir": "binding",
    "one-site": "binding",
}


def law_named(name: Any) -> Law:
    name = checks.choice("law", name, [*LAWS, *_OTHER_NAMES])
    return LAWS[_OTHER_NAMES.get(name, name)]
