"""Finding the spectra among the variables of a .mat file: arrays with a vector for an axis, and tables."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ..assemble import Spectra
from ..axis_unit import counts_points
from ..datasets import choose_dataset
from ..limits import NoTable
from ..source import ReadOptions, Source
from ..tables.cells import NumberTable
from ..tables.columns import SHORTEST_AXIS, is_smooth_axis
from ..tables.layout import arrange
from ..tables.metadata import Metadata
from ..vocabulary import names_an_axis, quantity_among, quantity_in, unit_in
from .variables import read_variables

_MOST_AXES = 4
_TIME = r"t|.*\b(times?|zeit|delays?)\b.*"
_NOT_SPECTRAL = rf"{_TIME}|.*\b(temp\w*|conc\w*|ph|angles?|pos\w*|pixels?|index|depth|ppm|mz)\b.*"


@dataclass
class _Candidate:
    """An array, and the name of the vector that is its axis. A table has its axis within."""

    name: str
    axis: str | None = None
    title: str = ""


def read_mat(source: Source, options: ReadOptions) -> list[Spectra]:
    variables = {name: np.squeeze(array) for name, array in read_variables(source).items()}
    arrays = {
        name: a
        for name, a in variables.items()
        if 0 < a.ndim < 4 and a.size and max(a.shape) >= SHORTEST_AXIS
    }
    axes = {name: a.astype(float) for name, a in arrays.items() if a.ndim == 1 and _may_be_axis(name, a)}
    others = sorted(arrays.keys() - axes.keys(), key=lambda name: (-arrays[name].size, name))
    candidates = _candidates({name: arrays[name] for name in others}, axes)
    if not candidates and options.unit:
        candidates = [_Candidate(name, "") for name in others]
    if not candidates:
        listed = [
            f"{name} ({' × '.join(map(str, array.shape or (1,)))})" for name, array in variables.items()
        ]
        raise NoTable(Diagnostic("no_axis_among_variables", names=listed))
    titles = [each.title or each.name for each in candidates]
    chosen = candidates[choose_dataset(titles, options.dataset, len(titles))]
    array = arrays[chosen.name].astype(float)
    array[np.isinf(array)] = np.nan
    if chosen.axis is None:
        parts = arrange(
            NumberTable(array, np.arange(len(array)) + 1, {}, [], [], [""] * array.shape[1]), options
        )
    else:
        x = axes[chosen.axis] if chosen.axis else np.arange(max(array.shape)) + 1.0
        parts = [_over(x, array, chosen, options)]
    for part in parts:
        words = _words(chosen.name)
        part.quantity = (
            part.quantity or (quantity_in(words) if len(words) > 1 else None) or quantity_among(words)
        )
    if len(parts) == 1:
        _add_times(parts[0], variables)
    return parts


def _words(name: str) -> str:
    """The last part of a name such as ``run.RelTime``, as words."""
    last = re.sub(r"[({]\d+[)}]", "", name).rpartition(".")[2]
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", last).lower()


def _unit(name: str) -> str | None:
    return "cm-1" if re.search(r"\b(wn|wns|wvn|shifts?|icm|invcm)\b", _words(name)) else unit_in(_words(name))


def _runs_as_axis(values: np.ndarray) -> bool:
    values = values.astype(float)
    return len(values) >= SHORTEST_AXIS and bool(np.isfinite(values[1:]).all()) and is_smooth_axis(values)


def _may_be_axis(name: str, values: np.ndarray) -> bool:
    return _runs_as_axis(values) and (
        bool(_unit(name)) or not re.fullmatch(f"{_NOT_SPECTRAL}|[yz]", _words(name))
    )


def _candidates(arrays: dict[str, np.ndarray], axes: dict[str, Floats]) -> list[_Candidate]:
    """Of several vectors that fit an array, the best named counts. Equally good ones are all listed."""
    by_length, by_place = defaultdict(list), defaultdict(list)
    for axis, x in axes.items():
        if not counts_points(x) or _unit(axis) == "cm-1":
            by_length[len(x)].append(axis)
            by_place[len(x), axis.rpartition(".")[0]].append(axis)
    merits = {axis: (bool(_unit(axis)), names_an_axis(_words(axis))) for axis in axes}
    found = []
    for name, array in arrays.items():
        lengths = sorted(set(array.shape), reverse=True)
        beside = [
            axis for length in lengths for axis in by_place[length, name.rpartition(".")[0]][:_MOST_AXES]
        ]
        fitting = beside or [axis for length in lengths for axis in by_length[length][:_MOST_AXES]]
        best = [axis for axis in fitting if merits[axis] == max(merits[other] for other in fitting)]
        if _is_table(array) and not any(any(merits[axis]) for axis in best):
            found.append(_Candidate(name))
        elif array.ndim > 1 or not re.fullmatch(_NOT_SPECTRAL, _words(name)):
            found += [_Candidate(name, axis, f"{name} over {axis}" * (len(best) > 1)) for axis in best]
    return found


def _is_table(array: np.ndarray) -> bool:
    """Whether its first column or row is an axis, which the next one does not resemble."""

    def begins_with_axis(rows: np.ndarray) -> bool:
        first, second = rows[:2, 1:].astype(float)
        return _runs_as_axis(first) and not np.abs(first - second).max() < 0.5 * np.abs(first).max()

    return array.ndim == 2 and (begins_with_axis(array) or begins_with_axis(array.T))


def _over(x: Floats, array: Floats, chosen: _Candidate, options: ReadOptions) -> Spectra:
    fitting = [dim for dim, length in enumerate(array.shape) if length == len(x)]
    if len(fitting) > 1 and array.ndim == 2 and not options.layout:
        warn(
            Diagnostic("square_array", name=chosen.name, readings=[("layout", "rows"), ("layout", "columns")])
        )
    array = np.moveaxis(array, fitting[0 if options.layout == "columns" else -1], -1)
    part, unit = Spectra(x, array.reshape(-1, len(x))), _unit(chosen.axis or "")
    Metadata().describe_axis(part, [_words(chosen.axis or "")] if unit != "cm-1" else ["cm-1"])
    part.mentions_raman = bool(re.search("raman|shift", f"{chosen.name} {chosen.axis}".lower()))
    if array.ndim == 3:
        part.coords = dict(zip("yx", np.indices(array.shape[:2], dtype=float).reshape(2, -1), strict=True))
    return part


def _add_times(part: Spectra, variables: dict[str, np.ndarray]) -> None:
    """From the one vector that is called a time and has a value for each spectrum."""
    fitting = (name for name, array in variables.items() if array.shape == (len(part.y),))
    times = [name for name in fitting if re.fullmatch(_TIME, _words(name))]
    if len(times) == 1 and not part.coords and not any(part.labels or ()):
        part.coords["time"] = variables[times[0]].astype(float)
