"""``identify``: ranked candidates and a verdict, for a spectrum or for each of a stack."""

import os
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import add
from typing import Any

import numpy as np
import xarray as xr

from ..core import checks
from ..core.arrays import Floats
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.flags import FLAG_TYPE, OK, MatchFlag, flag_attrs, flags_of
from ..core.history import attrs_with_step
from ..core.progress import Monitor, Progress
from ..core.technique import RAMAN_SHIFT
from ..io.limits import Unreadable
from .evidence import band_evidence
from .hypotheses import Hypotheses, Search
from .inputs import Measured
from .library import BUILT_IN, Library, parsed
from .probabilities import Ranking, fitted_weights, ranked
from .profiles import GRID, Profiles, step_at
from .verdicts import verdict_on

_BLOCK = 256  # spectra of a stack that are prepared at once
_MOST_KEPT_ENTRIES = 2000  # of a library that is written into the history
_MOST_CANDIDATES = 10
_NUMBERS = {
    "probability": "probability that the substance is in the sample",
    "correlation": "correlation of the bands",
    "axis_shift": "how far the spectrum's bands lie above the library's, at 1000 cm-1",
}
_SHIFT_PER_POINT = float(step_at(np.array(1000.0)))  # cm-1, at 1000 cm-1


@dataclass(frozen=True)
class _Answer:
    verdict: Diagnostic
    named: int = 0
    found: tuple[Hypotheses, Ranking] | None = None


def identify(
    spectrum: xr.DataArray,
    library: Any = None,
    technique: str | None = None,
    *,
    candidates: int = 5,
    progress: Progress = False,
    cancel: threading.Event | None = None,
) -> xr.Dataset:
    """Name the substance of a Raman or infrared spectrum, or of each spectrum of a series or map.

    The spectrum may be raw: its background is removed, transmittance is converted, and an axis that is off
    by a few cm-1 is allowed for. Its bands are correlated with those of each entry of the library, and with
    pairs of entries. A conditional logit model, fitted on measured spectra, turns the measures of fit into
    probabilities, of which one is that the library lacks the substance.

    Parameters
    ----------
    spectrum
        One spectrum or a stack.
    library
        A ``Library``, the path of a saved one, ``"built-in"``, or a list of these to search together.
        Left out, it is the built-in one.
    technique
        ``"raman"`` or ``"infrared"``. Left out, the spectrum's labels tell. One without labels is taken for
        infrared, unless it then matches nothing and does match as a Raman spectrum.
    candidates
        How many substances to list, from 2 to 10.
    progress, cancel
        As for ``fit``.

    Returns
    -------
    xarray.Dataset
        ``verdict`` says the answer in words, and ``verdict_flags`` as a code. ``best`` is the leading
        substance, or empty if none is named. Of a mixture it is the stronger part, and ``second`` the other.

        Over ``candidate``, best first, lie ``substance``, ``full_name``, ``probability``, ``named``,
        ``correlation`` and ``axis_shift``. The probability is that of being in the sample, so both parts of a
        mixture can be near 1. ``probability_of_none`` is that of no candidate being there.

        For one spectrum, ``band_match`` says of each band of each candidate whether it is "matched",
        "missing", "too weak" or "out of range", and ``left_over`` marks the spectrum's own peaks that
        the answer does not explain. ``corrected`` and ``reference`` are the curves that were compared.

    Examples
    --------
    >>> match = fd.identify(fd.examples.pigment())
    >>> match.full_name.values[0]
    'vermilion'
    """
    count = checks.whole("candidates", candidates, 2, _MOST_CANDIDATES)
    libraries = _libraries(library)
    searched = libraries[0] if len(libraries) == 1 else _joined(libraries)
    measured = Measured(spectrum, technique)
    if technique is None and _is_unlabelled_raman(measured, searched):
        warn(Diagnostic("taken_for_raman"))
        measured = Measured(spectrum, "raman")
    references = searched._of_technique(measured.technique)
    if not references.entries:
        warn(Diagnostic("technique_not_in_library", technique=measured.technique.replace("raman", "Raman")))

    sizes = measured.data.stack_sizes
    table = _Table(int(np.prod(list(sizes.values()))), count, searched, measured.technique)
    variables: dict[str, Any] = {}
    with Monitor(table.size, progress, cancel) as monitor:
        for start, rows in _blocks(measured):
            for number, answer, profiles in _answers(measured, rows, searched):
                table.enter(start + number, answer)
                monitor.advance()
                if not sizes:
                    explaining = 2 if answer.verdict.code == "two_substances" else 1
                    variables = band_evidence(references, profiles, answer.found, count, explaining)
                    name = RAMAN_SHIFT if measured.technique == "raman" else "wavenumber"
                    axis = GRID[profiles.first : profiles.last]
                    variables["wavenumber"] = ("wavenumber", axis, {"units": "cm-1", "long_name": name})
    if not sizes and not variables:
        raise InputError(Diagnostic("nothing_measured"))

    variables = table.variables(sizes) | variables
    source = measured.data.making_room_for([*variables, "candidate", "peak", "reference_band"])
    coords = {name: c.variable for name, c in source.coords.items() if measured.data.dim not in c.dims}
    arguments = {"library": _recorded(library, libraries), "technique": technique, "candidates": count}
    notes = {"technique": measured.technique, "entries": len(references.entries), "unit": "cm-1"}
    attrs = attrs_with_step(spectrum, "identify", arguments, notes | {"substances": len(references.names)})
    kept = {key: value for key, value in attrs.items() if key not in ("long_name", "units")}
    coords["candidate"] = xr.Variable("candidate", np.arange(count), {"long_name": "rank of the candidate"})
    return xr.Dataset(variables, coords, kept | {"technique": measured.technique})


def _libraries(library: Any) -> tuple[Library, ...]:
    given = library if isinstance(library, list | tuple) else [library]
    if not given:
        raise InputError("The list of libraries is empty.")
    return tuple(map(library_of, given))


def library_of(library: Any) -> Library:
    if isinstance(library, Library):
        return library
    if library is None or (isinstance(library, str) and library == BUILT_IN):
        return Library.built_in()
    if isinstance(library, Mapping) and isinstance(library.get("saved"), str):
        return _embedded(library["saved"])
    if isinstance(library, Mapping) and "not_kept" in library:
        raise InputError(Diagnostic("library_not_kept", count=library["not_kept"]))
    if isinstance(library, str | os.PathLike) and os.path.isdir(library):
        raise InputError(f"{library} is a folder. Make a library of its spectra with build_library.")
    if isinstance(library, str | os.PathLike) or hasattr(library, "read"):
        return Library.load(library)
    raise InputError(f"Expected a library, not {type(library).__name__}. Make one with build_library.")


@lru_cache(maxsize=2)
def _embedded(text: str) -> Library:
    try:
        return parsed(text)
    except Unreadable as error:
        raise InputError(error.naming("the recipe's library")) from None


@lru_cache(maxsize=2)
def _joined(libraries: tuple[Library, ...]) -> Library:
    return reduce(add, dict.fromkeys(libraries))


def _recorded(given: Any, libraries: tuple[Library, ...]) -> Any:
    if given is None:
        return None
    return [each if len(each) <= _MOST_KEPT_ENTRIES else {"not_kept": len(each)} for each in libraries]


def _blocks(measured: Measured) -> Iterator[tuple[int, Floats]]:
    """A few rows at a time, so that a map that is read lazily is never loaded whole."""
    data = measured.data
    values = data.source.variable.transpose(..., data.dim)
    if values.ndim == 1:
        yield 0, data.rows()
        return
    per_line = int(np.prod(values.shape[1:-1]))
    lines = max(_BLOCK // per_line, values.chunks[0][0] if values.chunks else 1)
    for line in range(0, values.shape[0], lines):
        rows = data.as_rows(values[line : line + lines].values)
        for start in range(0, len(rows), _BLOCK):
            yield line * per_line + start, rows[start : start + _BLOCK]


def _answers(measured: Measured, rows: Floats, library: Library) -> Iterator[tuple[int, _Answer, Profiles]]:
    references = library._of_technique(measured.technique)
    for numbers, profiles in measured.profiles(rows):
        search = Search(references, profiles)
        for row, number in enumerate(numbers):
            if not profiles.has_bands(row):
                answer = _Answer(Diagnostic("nothing_to_match"))
            elif (hypotheses := search.hypotheses(row)) is None:
                answer = _Answer(Diagnostic("none_of_these", names=[], probabilities=[]))
            else:
                ranking = ranked(hypotheses, references.substance, fitted_weights())
                names = [library._full_name(references.names[each]) for each in ranking.substance]
                answer = _Answer(*verdict_on(ranking, names), (hypotheses, ranking))
            yield number, answer, profiles


def _is_unlabelled_raman(measured: Measured, library: Library) -> bool:
    """Bare arrays do not say that they are Raman spectra. A few of the stack decide for all."""
    data = measured.data
    quantity = str(data.source.attrs.get("long_name", "intensity")).lower()
    if measured.technique == "raman" or data.dim != "wavenumber" or "intensity" not in quantity:
        return False
    if not (library._of_technique("infrared").entries and library._of_technique("raman").entries):
        return False
    rows = data.rows(most=16)
    if any(answer.named for _, answer, _ in _answers(measured, rows, library)):
        return False
    try:
        answers = [answer for _, answer, _ in _answers(Measured(data.source, "raman"), rows, library)]
    except InputError:
        return False
    return any(answer.named for answer in answers)


class _Table:
    """The answers for all spectra, as they come."""

    def __init__(self, size: int, count: int, library: Library, technique: str) -> None:
        self.size, self._library, self._names = size, library, library._of_technique(technique).names
        self._substance = np.full((size, count), -1)
        self._numbers = {name: np.full((size, count), np.nan) for name in _NUMBERS}
        self._numbers["probability"][:] = 0
        self._none, (self._named, self._stronger) = np.ones(size), np.zeros((2, size), int)
        self._verdict = np.full(size, str(Diagnostic("nothing_measured")), object)
        self._flags = np.full(size, int(MatchFlag.NOTHING_MEASURED), FLAG_TYPE)

    def enter(self, at: int, answer: _Answer) -> None:
        self._verdict[at], self._flags[at] = str(answer.verdict), flags_of([answer.verdict], MatchFlag)
        if answer.found is None:
            return
        hypotheses, ranking = answer.found
        shown = slice(min(self._substance.shape[1], len(ranking.substance)))
        rows, columns = ranking.row[shown], ranking.column[shown]
        self._substance[at, shown] = ranking.substance[shown]
        self._numbers["probability"][at, shown] = ranking.probability[shown]
        self._numbers["correlation"][at, shown] = hypotheses.correlation[rows]
        self._numbers["axis_shift"][at, shown] = _SHIFT_PER_POINT * hypotheses.shift[rows, columns]
        self._none[at], self._named[at] = ranking.none, answer.named
        self._stronger[at] = ranking.stronger

    def variables(self, sizes: dict[Any, int]) -> dict[str, Any]:
        def variable(values: Any, long_name: str, **attrs: Any) -> xr.Variable:
            dims = (*sizes, "candidate")[: len(sizes) + values.ndim - 1]
            shaped = values.reshape((*sizes.values(), *values.shape[1:]))
            return xr.Variable(dims, shaped, {"long_name": long_name, **attrs})

        numbers, places = np.unique(self._substance, return_inverse=True)
        names = [self._names[number] if number >= 0 else "" for number in numbers]
        substance = np.array(names, object)[places]
        full_name = np.array([self._library._full_name(name) for name in names], object)[places]
        named = np.arange(substance.shape[1]) < self._named[:, None]
        has_failed = self._flags == MatchFlag.NOTHING_MEASURED
        is_mixture = self._flags == MatchFlag.TWO_SUBSTANCES
        major, minor = np.where(is_mixture & (self._stronger == 1), substance[:, 1::-1].T, substance[:, :2].T)
        return {
            "status": variable(np.where(has_failed, self._verdict, OK).astype(object), "status"),
            "verdict": variable(self._verdict, "verdict"),
            "verdict_flags": variable(self._flags, **flag_attrs(MatchFlag)),
            "best": variable(np.where(named[:, 0], major, ""), "leading substance"),
            "second": variable(np.where(is_mixture, minor, ""), "second substance"),
            "substance": variable(substance, "substance"),
            "full_name": variable(full_name, "full name of the substance"),
            "named": variable(named, "whether the verdict names the substance"),
            **{
                name: variable(values, _NUMBERS[name], units="cm-1" if name == "axis_shift" else "1")
                for name, values in self._numbers.items()
            },
            "probability_of_none": variable(self._none, "probability of none of these", units="1"),
        }
