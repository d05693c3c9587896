"""The panel of ``quantify``."""

import json
from typing import Any

import ipywidgets as w
import traitlets as t

from ...chemometrics.quantification.calibration import calibrate_amounts
from ...chemometrics.quantification.record import Calibration
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError, collect_warnings
from ...recipes.steps import STEPS
from ..parts import Choice, Control, row, set_visible
from ..upload import UPLOAD_LIMIT_MB, Upload
from .base import Call, Suggesting
from .following import FollowingPanel

_DEGREES = {1: "Straight line", 2: "Parabola", 3: "Cubic"}


class QuantificationPanel(FollowingPanel):
    """Calibrates on the spectra whose amounts are known, and finds the amounts of the others.

    ``amounts`` names the condition that holds the known ones. ``value`` says what is measured, as in
    ``TrendPanel``, and ``degree`` and ``region`` are the arguments of ``quantify``. A ``calibration`` from
    ``calibrate_amounts`` takes the place of the standards.

    Examples
    --------
    >>> panel = QuantificationPanel(fd.examples.melting_series(), amounts="true_area")
    >>> panel.wait()
    >>> bool(panel.result.left_out_error < 0.1)
    True
    >>> panel.close()
    """

    amounts = t.Unicode(None, allow_none=True).tag(setting=True)
    degree = t.Enum(list(_DEGREES), 1).tag(setting=True)
    calibration: Any = t.Dict(default_value=None, allow_none=True).tag(setting=True)

    ending = "amounts"

    def controls(self) -> list[w.Widget]:
        help = "Spectra that have no such value are the unknowns."
        self._amounts = self.bind("amounts", Suggesting("Amount to find", [], help))
        self._degree = self.bind("degree", Choice("Curve", _DEGREES))
        self.calibration_uploader = Upload(self._open_calibration, self.status, UPLOAD_LIMIT_MB)
        self.calibration_uploader.label = "Use a saved calibration"
        self._saved = Control("", "", self.calibration_uploader.add_class("fd-small"))
        self._forget = row(self.button("Calibrate on these spectra", lambda: self.update(calibration=None)))
        self._offer("Calibration", "_calibration.json", lambda _: json.dumps(self._as_data()))
        self.status.cure(
            "calibration_bends",
            "Bend the curve",
            lambda: self.update(degree=self.degree + 1),
            lambda: self.degree < 3 and not self.calibration,
        )
        return [self._amounts, *self.value_controls("From"), self._degree, self._saved, self._forget]

    def calls(self) -> list[Call]:
        set_visible(self._forget, bool(self.calibration))
        steps, arguments = self.followed()
        amounts = self._amounts.offer_conditions(self.start())
        are_spectra = "region" in arguments
        set_visible(self._degree, not (are_spectra or self.calibration))
        if self.calibration:
            set_visible(self._amounts, False)
            arguments.pop("region", None)
            return [*steps, ("quantify", {"standards": self.calibration, **arguments})]
        degree = None if are_spectra or self.degree == 1 else self.degree
        return [
            *steps,
            ("quantify", {"amounts": amounts, **arguments, **({"degree": degree} if degree else {})}),
        ]

    def uses_spectra(self) -> bool:
        return super().uses_spectra() and not (self.calibration and self.value != "integral")

    def _as_data(self) -> dict[str, Any]:
        """The calibration, and with it the region of an integral."""
        if self.calibration:
            return self.calibration
        *steps, (_, arguments) = self._calls
        standards = self.start()
        with collect_warnings():  # they are on show already
            for name, own in steps:
                standards = STEPS[name](standards, **own)
            return calibrate_amounts(standards, **arguments)

    def _open_calibration(self, files: list[tuple[str, bytes]]) -> None:
        try:
            data = json.loads(files[0][1])
        except (ValueError, RecursionError):
            data = None
        if not isinstance(data, dict):
            raise InputError(Diagnostic("not_a_calibration"))
        saved = Calibration.checked(data)
        settings: dict[str, Any] = {} if saved.cloud is None else {"value": None}
        if saved.integral is not None:
            settings = {"value": "integral", "region": saved.integral or None}
        self.update(calibration=data, **settings)
