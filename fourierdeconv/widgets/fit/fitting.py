"""The band editor's fits: small ones at once, large ones in the background."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import xarray as xr

from ...core.diagnostics import Diagnostic
from ...core.errors import collect_warnings, warn
from ...core.gate import admit
from ...core.history import encode
from ...core.model import Model
from ...core.progress import watching
from ...fitting.fit import fit
from .base import FitPanel

_AT_ONCE = 100_000  # points times bands squared
_DOUBT_COSTS = 5  # times a plain fit
_KEPT = 8

Outcome = tuple[xr.Dataset, list[Diagnostic]]
"""A result and its warnings."""


class Fitter:
    """It keeps the last slow results, so that stepping back to a model costs nothing."""

    def __init__(self, panel: FitPanel) -> None:
        self._panel = panel
        self._kept: deque[tuple[xr.DataArray, Model, Any, Outcome]] = deque(maxlen=_KEPT)

    def keep(self, model: Model, arguments: Mapping[str, Any], outcome: Outcome) -> None:
        self._kept.appendleft((self._panel.measured, model, encode(arguments), outcome))

    def result(self, model: Model, arguments: dict[str, Any]) -> xr.Dataset | None:
        """None while it is in the making; the panel is then refreshed at its end."""
        panel, spectrum = self._panel, self._panel.measured

        def work(progress: Any = False, cancel: Any = None) -> Outcome:
            with collect_warnings() as warnings, watching(progress, cancel):
                return fit(spectrum, model, **arguments), warnings

        def done(outcome: Outcome) -> None:
            self.keep(model, arguments, outcome)
            panel.refresh()

        for data, start, given, outcome in self._kept:
            if data is spectrum and start == model and given == encode(arguments):
                return _told(outcome)
        size = int(admit(spectrum).inside(panel.region, 3).sum()) * len(model.bands) ** 2
        if size * (_DOUBT_COSTS if model.shape_doubt else 1) <= _AT_ONCE:
            return _told(work())
        panel.job.start(work, done, f"Fitting {len(model.bands)} bands")
        return None


def _told(outcome: Outcome) -> xr.Dataset:
    for message in outcome[1]:
        if message.code != "parameter_at_bound":  # the band's own row says that
            warn(message)
    return outcome[0]
