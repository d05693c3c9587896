"""The panel of ``correlate_2d``."""

import ipywidgets as w
import traitlets as t

from .base import AnswerPanel, Call, Suggesting


class CorrelationPanel(AnswerPanel):
    """Shows the synchronous and asynchronous correlation maps of a series, and their strongest cross peaks.

    ``along`` and ``region`` are the arguments of ``correlate_2d``.

    Examples
    --------
    >>> panel = CorrelationPanel(fd.examples.melting_series(), region=(1600, 1700))
    >>> panel.wait()
    >>> panel.result.synchronous.shape
    (101, 101)
    >>> panel.close()
    """

    along = t.Unicode(None, allow_none=True).tag(setting=True)

    ending = "correlation"

    def controls(self) -> list[w.Widget]:
        self._along = self.bind("along", Suggesting("Along", []))
        return [self._along]

    def calls(self) -> list[Call]:
        return [
            ("correlate_2d", {"along": self._along.offer_conditions(self.spectrum), "region": self.region})
        ]
