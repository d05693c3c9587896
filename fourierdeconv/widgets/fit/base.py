"""What every fitting panel takes in."""

from pathlib import Path
from typing import Any

import ipywidgets as w
import traitlets as t
import xarray as xr

from ...core.band_names import voice_of
from ...core.deconvolution import Deconvolution
from ...core.errors import InputError
from ...core.gate import admit
from ...core.model import Model
from ...fitting.model.from_result import fitted_model
from ...fitting.solver.request import Options
from .. import parts
from ..parts import Data, Interval, Panel

_CSS = Path(__file__).with_name("style.css").read_text("utf-8")


class ModelTrait(t.TraitType):
    """A Model or None. The result of a fit stands for its fitted model."""

    default_value = None
    allow_none = True
    info_text = "a Model, the result of a fit, or None"

    def validate(self, obj: Any, value: Any) -> Any:
        if isinstance(value, xr.Dataset):
            return fitted_model(value)
        return value if isinstance(value, Model) else self.error(obj, value)


class FitPanel(Panel):
    """A panel whose settings are the arguments of ``fit``, for the spectrum that ``index`` picks."""

    index = t.Dict(key_trait=t.Unicode(), value_trait=t.CInt()).tag(setting=True)
    model = ModelTrait().tag(setting=True)
    region = Interval().tag(setting=True)
    deconvolution = t.Instance(Deconvolution, allow_none=True).tag(setting=True)
    options = t.Dict(key_trait=t.Unicode()).tag(setting=True)

    measured = Data()

    @t.validate("options")
    def _known_options(self, proposal: Any) -> dict[str, Any]:
        options = dict(proposal.value)
        if own := options.keys() & {"region", "deconvolution"}:
            raise InputError(f"{min(own)} is a setting of its own, not one of the options.")
        checked = Options.checked(None, None, **options)
        return options | ({"exclude": list(checked.exclude)} if "exclude" in options else {})

    def build(self) -> None:
        self.add_class("fd-fit")
        self.status.voice = lambda: voice_of(self._spoken_of(), "fit")
        self.children = [*self.children, w.HTML(f"<style>{_CSS}</style>", layout={"display": "none"})]
        self.chooser = self.bind("index", parts.StackChooser())
        self._picked: dict[str, int] | None = None

    def _spoken_of(self) -> Model | None:
        """The model after whose bands messages are worded."""
        return self.model

    def on_spectrum(self) -> None:
        self.measured = self._picked = None
        admit(self.spectrum)
        self.chooser.show(self.spectrum)

    def choose(self) -> bool:
        """Bring ``measured`` in line with ``index``, and say whether it changed."""
        index = parts.valid_index(self.spectrum, self.index)
        if index == self._picked:
            return False
        self.measured, self._picked = parts.pick(self.spectrum, index), index
        return True

    def source_code(self, source: str) -> str:
        if self.spectrum is None:
            raise InputError("There is no spectrum yet, and so no code.")
        return parts.pick_code(source, self.spectrum, self.index)


def given(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}


def has_bands(model: Model | None) -> bool:
    return model is not None and any(band.enabled for band in model.bands)
