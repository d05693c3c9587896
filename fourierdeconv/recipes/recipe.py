"""Recipes: the history of a result, saved as JSON and replayed on other data."""

import json
import os
import re
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

import xarray as xr

from .. import __version__
from ..core.checks import brief
from ..core.code import Name, call
from ..core.diagnostics import Diagnostic
from ..core.display import html_block, html_lines, html_table
from ..core.errors import InputError, warn
from ..core.history import decode, encode, history
from ..core.progress import Monitor, Progress
from ..core.spectra import UNIT_OF_DIM, axis_unit, dim_of_unit, known_unit
from ..core.units import printed
from ..fitting.results.band_values import stack_dims
from ..io.limits import Unreadable
from ..io.source import File, opened
from ..io.writers.atomic import deliver
from ..report.settings_table import settings_rows
from .band_positions import by_position, placed_by_model, warn_of_numbers
from .steps import (
    FINAL_STEPS,
    check_call,
    check_order,
    needs_series,
    run_step,
    shares_parameters,
    takes_results,
)

_FORMAT, _VERSION = "fourierdeconv recipe", 2  # version 2 added "series"
_MOST_BYTES, _MOST_STEPS = 2e8, 100
# Steps that each stay within their own limits could still multiply the data, one after another.
_MOST_GROWTH, _FREE_VALUES = 100, 2_000_000
_CONVERSIONS = ("to_wavenumber", "to_wavelength", "to_energy")


class Recipe:
    """Steps with their arguments, to be applied to any spectrum, series or map. ``Recipe.of`` makes one.

    Parameters
    ----------
    steps
        Pairs of a function's name and its arguments, such as ``[("crop", {"region": (1600, 1700)})]``.
        Only this package's own processing steps can be named. In a fit, ``"model": None`` stands for the
        bands that ``guess_model`` finds in the data at hand.
    unit
        That of the axis which the steps' positions and widths refer to. Data in another unit are refused.
    series
        Whether ``run_recipe`` analyses files of one spectrum each together, as a series. It always does
        so for a recipe whose fit shares parameters between spectra.

    Examples
    --------
    >>> narrowed = fd.deconvolve(fd.crop(fd.examples.amide(), (1550, 1750)), width=14, k=2)
    >>> recipe = fd.Recipe.of(narrowed)
    >>> [name for name, arguments in recipe.steps]
    ['crop', 'deconvolve']
    >>> recipe.apply(fd.examples.melting_series()).shape
    (16, 201)
    """

    def __init__(
        self, steps: Iterable[tuple[str, Mapping[str, Any]]], *, unit: str | None = None, series: bool = False
    ) -> None:
        if series not in (True, False):
            raise InputError(f"series must be True or False, not {brief(series)}.")
        self._unit = None if unit is None else known_unit(unit).name
        self._steps: list[dict[str, Any]] = []
        for number, step in enumerate(steps, 1):
            if number > _MOST_STEPS:
                raise InputError(f"A recipe can have at most {_MOST_STEPS} steps.")
            match step:
                case [str(name), Mapping() as arguments]:
                    with _naming(number, name):
                        check_order(self._steps[-1]["step"] if self._steps else None, name)
                        check_call(name, arguments)
                        self._steps.append({"step": name, "arguments": encode(decode(encode(arguments)))})
                case _:
                    raise InputError(f"Step {number} must be a name and a dict of arguments.")
        if not self._steps:
            raise InputError("There are no steps to repeat. Process a spectrum first, as with deconvolve.")
        self._series = bool(series) or needs_series(self.steps)

    @staticmethod
    def of(result: xr.DataArray | xr.Dataset, *, exact: bool = False) -> "Recipe":
        """The recipe that made a result. Selections and arithmetic done with xarray are not part of it.

        Where the recipe finds the bands anew, a ratio, total or spacing takes them by their positions.
        The recipe of a series is one for a series: see ``run_recipe``.

        Spikes that were kept or removed by hand in particular spectra of a stack are left out, since other
        data have other spikes. ``exact`` keeps them, for replaying on the same data.
        """
        if not isinstance(result, xr.DataArray | xr.Dataset):
            raise InputError(f"A recipe is made of a spectrum or a result, not {type(result).__name__}.")
        steps = by_position(
            _since_components([entry for entry in history(result) if entry["step"] != "note"])
        )
        if not exact:
            steps = [(name, _general(given) if name == "despike" else given) for name, given in steps]
        # The history does not tell what a conversion started from.
        converts = any(name in _CONVERSIONS for name, _ in steps)
        return Recipe(steps, unit=None if converts else _unit_of(result), series=_is_series(result))

    @staticmethod
    def load(path: File) -> "Recipe":
        """Read what ``save`` wrote, from a path or an open file."""
        with opened(path, _MOST_BYTES) as source:
            content = _checked_content(source.take(0, source.size))
            try:
                steps = [(step["step"], step.get("arguments", {})) for step in content["steps"]]
                return Recipe(steps, unit=content.get("unit"), series=content.get("series", False))
            except InputError as error:
                raise Unreadable(str(error)) from None

    def save(self, path: str | os.PathLike[str] | IO[Any]) -> None:
        """Write the JSON to a path or an open file. An old file is replaced once the new one is complete."""
        deliver(lambda handle: handle.write(self.to_json().encode("utf-8", "backslashreplace")), path)

    def to_json(self) -> str:
        """The text that ``save`` writes."""
        # The lowest version that holds the recipe, so that earlier releases read all that they can run.
        head = {"format": _FORMAT, "version": 2 if self._series else 1, "made_with": __version__}
        scope = {"unit": self._unit, **({"series": True} if self._series else {})}
        text = json.dumps({**head, **scope, "steps": self._steps}, indent=2, ensure_ascii=False)
        # A reference spectrum would otherwise take a line for each number.
        return (
            re.sub(r"\[\n[-+.,\de\s]+\]", lambda found: f"[{' '.join(found[0][1:-1].split())}]", text) + "\n"
        )

    @property
    def steps(self) -> list[tuple[str, dict[str, Any]]]:
        """A copy of each step's name and arguments."""
        return [(step["step"], decode(step["arguments"])) for step in self._steps]

    @property
    def unit(self) -> str | None:
        """Such as ``"cm-1"`` or ``"nm"``; None if any axis is accepted."""
        return self._unit

    @property
    def series(self) -> bool:
        """Whether ``run_recipe`` analyses files of one spectrum each together, as a series."""
        return self._series

    def with_arguments(self, step: str, /, **arguments: Any) -> "Recipe":
        """A recipe in which every step of this name has these arguments instead.

        A history holds the settings that were used, even suggested ones, so that results stay comparable.
        To have them chosen anew for each input, set them to None.

        Examples
        --------
        >>> recipe = fd.Recipe.of(fd.deconvolve(fd.examples.amide(), width=18, k=2))
        >>> recipe.with_arguments("deconvolve", k=None).steps[0][1]["k"] is None
        True
        """
        names = [name for name, _ in self.steps]
        if step not in names:
            raise InputError(f"The recipe has no step {step!r}. It has: {', '.join(names)}.")
        steps = placed_by_model(self.steps) if arguments.get("model", ...) is None else self.steps
        steps = [(name, given | arguments if name == step else given) for name, given in steps]
        return Recipe(steps, unit=self._unit, series=self._series)

    def apply(
        self, spectrum: xr.DataArray, *, progress: Progress = False, cancel: threading.Event | None = None
    ) -> Any:
        """Run the steps, and return what the last one returns.

        Steps that take one spectrum, such as ``multistart``, are run on each spectrum of a stack.
        ``progress`` and ``cancel`` go to the steps that take them.
        """
        if not isinstance(spectrum, xr.DataArray):
            raise InputError(
                f"Expected a spectrum, not {type(spectrum).__name__}. For files, use run_recipe."
            )
        check_unit(self, spectrum)
        warn_of_numbers(self.steps)
        if shares_parameters(self.steps) and not stack_dims(spectrum):
            warn(Diagnostic("sharing_needs_a_series"))
        result, most = spectrum, max(_MOST_GROWTH * spectrum.size, _FREE_VALUES)
        for number, (name, arguments) in enumerate(self.steps, 1):
            Monitor(0, cancel=cancel).check()
            with _naming(number, name):
                if isinstance(result, xr.DataArray) and result.size > most:
                    raise InputError(
                        f"The steps before it made {result.size:,} values of {spectrum.size:,}, and a recipe "
                        f"may pass on at most {most:,}. Resample or zero-fill less finely."
                    )
                result = run_step(name, result, arguments, progress, cancel)
        return result

    def code(self, source: str = "s", target: str = "result") -> str:
        """The steps as Python that turns the variable ``source`` into ``target``."""
        inputs = [source, *[target] * (len(self._steps) - 1)]
        lines = []
        for given, (name, arguments) in zip(inputs, self.steps, strict=True):
            if name in FINAL_STEPS and arguments.get("model", ...) is None:
                arguments["model"] = Name(call("guess_model", Name(given), arguments.get("region")))
            lines.append(f"{target} = {call(name, Name(given), **arguments)}")
        return "\n".join(lines)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recipe) and vars(self) == vars(other)

    def __repr__(self) -> str:
        return f"<Recipe: {', '.join(step['step'] for step in self._steps)}>"

    def _repr_html_(self) -> str:
        title = f"Recipe of {len(self._steps)} step{'s' * (len(self._steps) != 1)}"
        table = html_table([("Step", "Setting", "Value"), *settings_rows(self._steps)], align="left")
        lines = [f"Positions and widths are in {printed(self._unit)}."] if self._unit else []
        lines += ["Files of one spectrum each are analysed together, as a series."] * self._series
        return html_block("fd-recipe", title, table, html_lines(lines))


def check_unit(recipe: Recipe, spectrum: xr.DataArray) -> None:
    if recipe.unit and (unit := _unit_of(spectrum)) not in (None, recipe.unit):
        raise InputError(
            f"The recipe's positions and widths are in {recipe.unit}, but this spectrum is in {unit}. "
            f"Read it with the right unit, or start the recipe with to_{dim_of_unit(recipe.unit)}."
        )


def _since_components(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A recipe cannot pick the spectra out of a result, so one that went on from them starts there."""
    for at in reversed(range(len(entries) - 1)):
        if entries[at]["step"] in ("unmix", "fit_trend") and not takes_results(entries[at + 1]["step"]):
            warn(Diagnostic("recipe_starts_at_components"))
            return entries[at + 1 :]
    return entries


def _is_series(result: xr.DataArray | xr.Dataset) -> bool:
    return sum(result.sizes[dim] > 1 for dim in stack_dims(result)) == 1


@contextmanager
def _naming(number: int, name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            Diagnostic("step_failed", number=number, step=name[:40], cause=error.diagnostic)
        ) from None
    except (TypeError, ValueError, AttributeError, LookupError) as error:  # as from a recipe edited by hand
        raise InputError(f"Step {number} ({name!r}) failed: {error}. Check its arguments.") from error


def _unit_of(data: xr.DataArray | xr.Dataset) -> str | None:
    if any(dim in data.indexes for dim in UNIT_OF_DIM):
        return axis_unit(data)
    return (
        data["position"].attrs.get("units") if isinstance(data, xr.Dataset) and "position" in data else None
    )


def _general(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of ``despike`` without the choices that name a particular spectrum."""
    general = dict(arguments)
    for name in general.keys() & {"keep", "remove"}:
        general[name] = [place for place in arguments[name] if not isinstance(place, list) or len(place) == 1]
    if general != arguments:
        warn(Diagnostic("own_spikes_left_out"))
    if general.get("remove"):
        warn(Diagnostic("chosen_peaks_removed"))
    return general


def _checked_content(data: bytes) -> dict[str, Any]:
    try:
        content = json.loads(data)
    except json.JSONDecodeError as error:
        if _FORMAT.encode() in data[:1000]:
            raise Unreadable(f"it is damaged at line {error.lineno} ({error.msg})") from None
        content = None
    except (ValueError, RecursionError):
        content = None
    match content:
        case {"format": str(kind), "version": int(number)} if kind == _FORMAT and number > _VERSION:
            raise Unreadable(
                f"it is a recipe of version {number}, and this fourierdeconv reads up to {_VERSION}. "
                "Upgrade fourierdeconv"
            )
        case {"format": str(kind), "version": 1 | 2, "steps": list(steps)} if kind == _FORMAT:
            if unknown := content.keys() - {"format", "version", "made_with", "unit", "series", "steps"}:
                raise Unreadable(f"a recipe has no entry {min(unknown)!r}")
            for number, step in enumerate(steps, 1):
                if not (isinstance(step, dict) and {"step"} <= step.keys() <= {"step", "arguments"}):
                    raise Unreadable(f'its step {number} must hold just "step" and "arguments"')
            return content
        case {"format": str(kind)} if kind == _FORMAT:
            raise Unreadable("it is damaged: its version or its list of steps is missing")
    raise Unreadable("it is not a fourierdeconv recipe. Make one with Recipe.of(result).save(path)")
