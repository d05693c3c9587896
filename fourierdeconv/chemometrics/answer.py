"""What all answers share: described variables, a verdict with its flags, and a history."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import xarray as xr

from ..core.answers import is_answer
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.history import attrs_with_step, history
from ..core.spectra import axis_unit
from ..core.units import UNIT_OF_DIM

BOUND = xr.Variable("bound", ["low", "high"], {"long_name": "end of the interval"})
ANSWER_STEPS = ("fit_trend", "unmix", "quantify", "correlate_2d")

_remarks: ContextVar[list[Diagnostic] | None] = ContextVar("remarks", default=None)


def kind_of(result: Any) -> str:
    """The step that made an answer."""
    if not (is_answer(result) and history(result) and history(result)[-1]["step"] in ANSWER_STEPS):
        raise InputError(f"Expected the whole result of one of: {', '.join(ANSWER_STEPS)}.")
    return str(history(result)[-1]["step"])


@contextmanager
def collect_remarks() -> Iterator[list[Diagnostic]]:
    """Gather what this thread's verdicts say beside their warnings, for a panel to say in its own voice."""
    remarks: list[Diagnostic] = []
    token = _remarks.set(remarks)
    try:
        yield remarks
    finally:
        _remarks.reset(token)


def described_variable(dims: Any, values: Any, long_name: str, units: str = "") -> xr.Variable:
    return xr.Variable(dims, values, {"long_name": long_name, "units": units or "1"})


def estimate(
    name: str, dims: Sequence[Hashable], numbers: Sequence[Any], long_name: str, units: str
) -> dict[str, xr.Variable]:
    """The variables for a value, its error and perhaps its interval, which are the ``numbers``."""
    kinds = [
        ("", "", ()),
        ("_error", "standard error of the ", ()),
        ("_interval", "95 % interval of the ", ("bound",)),
    ]
    return {
        name + ending: described_variable((*dims, *more), values, words + long_name, units)
        for (ending, words, more), values in zip(kinds, numbers, strict=False)
    }


def units_of(data: xr.DataArray) -> str:
    """Empty for a pure number."""
    units = str(data.attrs.get("units", ""))
    return "" if units == "1" else units


def per(unit: str, other: str) -> str:
    """The quotient of two units.

    >>> per("", "min"), per("cm-1", "g/ml"), per("%", "")
    ('1/min', 'cm-1/(g/ml)', '%')
    """
    return f"{unit or 1}/{f'({other})' if {*other} & {*'/ '} else other}" if other else unit


def as_flags(dims: Any, values: Any, codes: Sequence[str]) -> xr.Variable:
    """In which each of the ``codes`` has a bit, as CF describes it."""
    flags = described_variable(dims, values, "diagnostic flags")
    flags.attrs |= {"flag_masks": 1 << np.arange(len(codes)), "flag_meanings": " ".join(codes)}
    return flags


def verdict_of(
    findings: Sequence[Diagnostic], doubts: Sequence[str], remarks: Sequence[str] = ()
) -> dict[str, xr.Variable]:
    """``verdict`` and ``verdict_flags``. The codes in ``doubts`` also warn; ``remarks`` only get a flag."""
    for finding in findings:
        if finding.code in doubts:
            warn(finding)
        elif (collected := _remarks.get()) is not None:
            collected.append(finding)
    codes, found = [*doubts, *remarks], {finding.code for finding in findings}
    flags = as_flags((), sum(1 << bit for bit, code in enumerate(codes) if code in found), codes)
    flags.attrs["doubts"] = (1 << len(doubts)) - 1
    words = described_variable((), np.array(" ".join(map(str, findings)), dtype=object), "verdict")
    return {"verdict": words, "verdict_flags": flags}


def labels_over(data: xr.DataArray | xr.Dataset, dims: Sequence[Hashable]) -> dict[Hashable, xr.Variable]:
    """The user's coordinates that lie along these dimensions."""
    return {
        name: coord.variable
        for name, coord in data.coords.items()
        if coord.dims and set(coord.dims) <= set(dims) and coord.attrs.get("role") != "diagnostic"
    }


def answer(
    source: xr.DataArray | xr.Dataset,
    step: str,
    arguments: Mapping[str, Any],
    variables: Mapping[str, xr.Variable],
    coords: Mapping[Any, Any],
    notes: Mapping[str, Any],
) -> xr.Dataset:
    """The result of a step. A label whose name a variable needs becomes ``<name>_label``."""
    dims = {dim for variable in variables.values() for dim in variable.dims}
    result = xr.Dataset(
        coords={f"{name}_label" if name in variables else name: coord for name, coord in coords.items()}
        | ({"bound": BOUND} if "bound" in dims else {})
    )
    renamed = {name: f"{name}_label" for name in variables if name in dims}
    result = result.swap_dims({old: new for old, new in renamed.items() if old in result.dims})
    for name, variable in variables.items():
        result[name] = [renamed.get(str(dim), dim) for dim in variable.dims], variable.data, variable.attrs
    attrs = attrs_with_step(source, step, arguments, notes)
    if "spectra" in result:  # so that one of them can go on to other steps
        result["spectra"].attrs = attrs | result["spectra"].attrs
    return result.assign_attrs(
        {key: value for key, value in attrs.items() if key not in ("units", "long_name")}
    )


def axis_note(source: xr.DataArray | xr.Dataset) -> dict[str, Any]:
    """The unit of the spectra's axis, which the earlier steps' numbers are in, for a result that lacks it."""
    if any(dim in source.indexes for dim in UNIT_OF_DIM):
        return {"unit": axis_unit(source)}
    if isinstance(source, xr.Dataset) and "position" in source:
        return {"unit": source["position"].attrs.get("units")}
    return {"unit": next((entry.get("notes", {}).get("unit") for entry in history(source)[-1:]), None)}
