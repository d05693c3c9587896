"""What Find bands learnt, kept as a setting so that a saved analysis needs no second search."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...core.code import Name, call, literal
from ...core.errors import InputError
from ...core.flags import FLAG_TYPE
from ...core.gate import admit
from ...core.history import attrs_with_step, decode, encode, history
from ...core.model import Model
from ...fitting.model.from_result import fit_arguments, fitted_model
from .counterparts import nameless, paired

_ADDED = ("confidence", "verdict", "note", "band_flags", "alternative", "possible", "left_out")


@dataclass(frozen=True)
class FoundBands:
    """``model`` is where the fit of ``decompose`` began, and ``variables`` are what it added to that fit.

    ``inputs`` and ``signature`` tell the arguments and the spectrum of which all this holds.
    """

    model: Model
    runners_up: list[Model]
    variables: dict[str, Any]
    arguments: dict[str, Any]
    notes: dict[str, Any]
    inputs: dict[str, Any]
    signature: list[float]

    @staticmethod
    def of(result: xr.Dataset, spectrum: xr.DataArray, inputs: Mapping[str, Any]) -> "FoundBands":
        step = decode(history(result)[-1])
        return FoundBands(
            step["notes"].pop("fit")["model"],
            [fitted_model(result, alternative=n) for n in range(result.sizes.get("alternative", 0))],
            {
                str(name): [list(each.dims), each.values.tolist(), _plain(each.attrs), each.dtype == object]
                for name, each in result.variables.items()
                if str(name).startswith(_ADDED)
            },
            step["arguments"],
            step["notes"],
            dict(inputs),
            _signature(spectrum),
        )

    @staticmethod
    def checked(saved: Mapping[str, Any]) -> "FoundBands":
        try:
            found = FoundBands(**saved)
            added = found._added()
            is_sound = (
                all(isinstance(model, Model) for model in (found.model, *found.runners_up))
                and all(name.isidentifier() for name in found.arguments)
                and added["confidence"].size == len(found.model.bands)
                and added.sizes.get("alternative", 0) == len(found.runners_up)
                and isinstance(found.verdict, str)
                and np.array(found.signature, float).shape == (4,)
            )
        except (AttributeError, KeyError, TypeError, ValueError):
            is_sound = False
        if not is_sound:
            raise InputError("What Find bands found cannot be read. Find the bands again.")
        return found

    @property
    def verdict(self) -> str:
        return self.variables["verdict"][1]

    def concern(self, spectrum: xr.DataArray, inputs: Mapping[str, Any]) -> bool:
        """Another machine may prepare the same spectrum with other rounding errors."""
        now = _signature(spectrum)
        return encode(inputs) == encode(self.inputs) and np.allclose(now, self.signature, rtol=1e-9, atol=0)

    def chose(self, model: Model | None) -> bool:
        return model is not None and nameless(model) == self.model

    def neighbour(self, model: Model | None, step: int) -> Model | None:
        """The model with the next fewer bands (``step`` -1) or the next more (1)."""
        count = sum(band.enabled for band in model.bands) if model else 0
        beyond = [each for each in (self.model, *self.runners_up) if (len(each.bands) - count) * step > 0]
        return min(beyond, key=lambda each: len(each.bands) * step, default=None)

    def words_on(self, model: Model | None) -> str:
        """The verdict, or how a runner-up compares. Of an edited model there is nothing to say."""
        if self.chose(model):
            return self.verdict
        if model is None or nameless(model) not in self.runners_up:
            return ""
        odds = self.variables["alternative_log_odds"][1][self.runners_up.index(nameless(model))]
        times = float(f"{math.exp(min(-odds, 20)):.1g}")
        how = "far less likely than" if times > 1000 else f"about {times:,.0f} times less likely than"
        how, count = "about as likely as" if times < 2 else how, len(model.bands)
        bands = f"{count} band{'s' * (count != 1)}"
        return f"A runner-up with {bands}, {how} the {len(self.model.bands)} that Find bands chose."

    def confidence_in(self, model: Model | None) -> dict[int, float]:
        """By band. In a runner-up, a band has that of its counterpart, or else NaN."""
        if model is None or not self.words_on(model):
            return {}
        chances, pairs = self.variables["confidence"][1], paired(model.bands, self.model.bands)
        return {n: chances[pairs[n]] if n in pairs else math.nan for n in range(len(model.bands))}

    def added_to(self, result: xr.Dataset, spectrum: xr.DataArray) -> xr.Dataset:
        """The fit of ``model`` as ``decompose`` gave it."""
        notes = {"fit": fit_arguments(result), **self.notes}
        attrs = attrs_with_step(spectrum, "decompose", self.arguments, notes)
        return result.assign(self._added().variables).assign_attrs(history=attrs["history"])

    def code(self, source: Name, target: str, model: Model) -> str:
        lines, names = [call("decompose", source, **self.arguments)], [band.name for band in model.bands]
        if any(names):
            lines.append(f"{target}.assign_coords(band_name=('band', {literal(names)}))")
        return "\n".join(f"{target} = {line}" for line in lines)

    def _added(self) -> xr.Dataset:
        return xr.Dataset(
            {
                name: (tuple(dims), np.array(values, dtype=object if is_text else _type_of(name)), attrs)
                for name, (dims, values, attrs, is_text) in self.variables.items()
            }
        )


def _type_of(name: str) -> Any:
    """What an empty list, or a small number, does not tell."""
    return FLAG_TYPE if name.endswith("_flags") else int if name in ("possible", "left_out") else None


def _plain(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    return {key: np.asarray(value).tolist() for key, value in attrs.items()}


def _signature(spectrum: xr.DataArray) -> list[float]:
    data = admit(spectrum)
    y = np.nan_to_num(data.rows()[0], posinf=0, neginf=0)
    size = np.abs(y)
    return [float(each.sum()) for each in (np.abs(data.x), size, size * np.arange(len(y)), y.clip(0) ** 2)]
