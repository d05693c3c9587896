"""The panel of ``fit_trend``."""

from typing import Any

import ipywidgets as w
import pandas as pd
import traitlets as t

from ...chemometrics.conditions.series import COUNTERS, conditions_of, series_dim, unit_of_condition
from ...chemometrics.conditions.units import quantity_of
from ...chemometrics.trends.laws import LAWS
from ..parts import Choice, set_visible
from .base import Call, Suggesting
from .following import FollowingPanel

_LAWS = {
    "line": "Straight line",
    "exponential": "One first-order step",
    "consecutive": "Two consecutive steps",
    "two-state": "Melting, sloping baselines",
    "two-state-flat": "Melting, level baselines",
    "titration": "Titration",
    "binding": "Binding (Langmuir)",
}
_USUAL_LAWS = {"time": "exponential", "temperature": "two-state", "ph": "titration"}
_MOST_GROUPS = 30


class TrendPanel(FollowingPanel):
    """Fits a law along a condition, to give a rate, a melting point, a pKa or a binding constant.

    ``spectrum`` is a series of spectra or a result, and ``fitted`` may be a result for the same spectra.
    ``value`` is ``"spectra"``, ``"integral"``, a variable of the result, ``"area_ratio"`` or
    ``"band_spacing"``. The last two take the bands ``of`` and ``second``. ``law``, ``along``, ``region`` and
    ``where`` are the arguments of ``fit_trend``; left out, the law suits the condition.

    Examples
    --------
    >>> panel = TrendPanel(fd.examples.melting_series())
    >>> panel.wait()
    >>> round(float(panel.result.midpoint))
    60
    >>> panel.close()
    """

    law = t.Enum(list(LAWS), None, allow_none=True).tag(setting=True)
    along = t.Unicode(None, allow_none=True).tag(setting=True)
    where: Any = t.Dict(default_value=None, allow_none=True).tag(setting=True)

    ending = "trend"

    def controls(self) -> list[w.Widget]:
        self._along, self._law = (
            self.bind("along", Suggesting("Along", [])),
            self.bind("law", Suggesting("Law", [])),
        )
        self._where = self.bind("where", Choice("Use", []))
        for code in ("law_fails", "law_does_not_fit"):
            self.status.cure(
                code,
                "Try two steps",
                lambda: self.update(law="consecutive"),
                lambda: self._calls[-1][1]["law"] == "exponential",
            )
        return [*self.value_controls("Follow"), self._along, self._law, self._where]

    def calls(self) -> list[Call]:
        steps, arguments = self.followed()
        data = self.start()
        along = self._along.offer_conditions(data)
        self._offer_groups(data, along)
        condition = conditions_of(data).get(str(along))
        quantity = (
            "" if condition is None else quantity_of(unit_of_condition(condition)) or str(along).lower()
        )
        law = self._law.offer(_LAWS, _USUAL_LAWS.get(quantity))
        return [*steps, ("fit_trend", {"law": law, "along": along, **arguments, "where": self.where})]

    def _offer_groups(self, data: Any, along: str | None) -> None:
        """The spectra that share a value of another condition, such as those of one protein."""
        dim, groups = series_dim(data), []
        for name, coord in data.coords.items():
            if (
                coord.dims == (dim,)
                and coord.attrs.get("role") == "condition"
                and name not in (along, *COUNTERS)
            ):
                values = pd.Series(coord.values).dropna().unique().tolist()
                groups += [(name, value) for value in values] * (
                    1 < len(values) <= min(coord.size / 3, _MOST_GROUPS)
                )
        self._where.set_options({None: "All spectra"} | {_Group({n: v}): f"Only {n} {v}" for n, v in groups})
        set_visible(self._where, bool(groups or self.where))


class _Group(dict[str, Any]):
    """A value of ``where`` that can be the key of an option."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))
