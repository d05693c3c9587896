"""The buttons above the band editor's plot."""

import math
from collections.abc import Callable, Mapping

import ipywidgets as w
import xarray as xr

from .. import parts
from .base import FitPanel, has_bands

_HELP = {
    "Find bands": "Replace the model with bands found in the measured spectrum",
    "Fewer": "Fit the runner-up of Find bands that has fewer bands",
    "More": "Fit the runner-up of Find bands that has more bands",
    "Fit": "Fit the bands, starting from where they are",
    "Undo": "Go back to the model before the last change",
    "Redo": "Repeat the change that was undone",
    "Clear": "Remove all bands",
}

_GOODNESS = {
    "reduced_chi_square": ("Reduced χ²", "#.3g"),
    "r_squared": ("R²", ".6f"),
    "aic": ("AIC", ".1f"),
    "bic": ("BIC", ".1f"),
}


def _goodness(fit: xr.Dataset) -> list[list[str]]:
    """Two to a line."""
    values = [(words, fit[name].item(), form) for name, (words, form) in _GOODNESS.items()]
    cells = [
        f"{words} {format(v, form).rstrip('.') if math.isfinite(v) else '?'}" for words, v, form in values
    ]
    if "narrowed" in fit:
        return [[cells[1], "of the deconvolved curve"], [cells[0], "as measured"], cells[2:]]
    return [cells[:2], cells[2:]]


class Toolbar(w.HBox):
    """The button for the natural next step stands out."""

    def __init__(self, editor: FitPanel, actions: Mapping[str, Callable[[], None]]) -> None:
        self._editor = editor
        self.buttons = {
            label: editor.button(label, action, _HELP[label]) for label, action in actions.items()
        }
        self.summary = parts.Text(kind="summary")
        self.goodness = parts.Table().add_class("fd-goodness")
        self.view_switch = w.ToggleButtons(
            options={"Measured": "measured", "Deconvolved": "deconvolved"},
            tooltips=["Show the bands on the spectrum as measured", "Show the same bands narrowed"],
        ).add_class("fd-view")
        super().__init__([*self.buttons.values(), self.view_switch])
        self.add_class("fd-row").add_class("fd-toolbar")

    def show(self, found: xr.Dataset | None, usable: Mapping[str, object]) -> None:
        """``found`` is the fit or the evaluation of the editor's model. ``usable`` is true by button."""
        model = self._editor.model
        is_fitted, is_empty = found is not None and "status" in found, not has_bands(model)
        usable = {"Fit": not is_empty, "Clear": model and model.bands, **usable}
        for label, enabled in usable.items():
            self.buttons[label].disabled = not enabled
        self.buttons["Find bands"].button_style = "primary" if is_empty else ""
        self.buttons["Fit"].button_style = "" if is_empty or is_fitted else "primary"
        self.goodness.show([], _goodness(found) if found is not None and is_fitted else [])
        if is_empty:
            self.summary.text = "Press Find bands, or click in the plot."
        elif found is None:
            self.summary.text = ""
        else:
            self.summary.text = (
                f"{'Fitted' if is_fitted else 'Not fitted yet'} · RSS {found['rss'].item():.4g}"
            )
