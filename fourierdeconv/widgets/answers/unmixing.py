"""The panel of ``unmix``."""

from typing import Any

import ipywidgets as w
import traitlets as t

from ...chemometrics.unmixing.references import named_references
from ...io.reading import read
from ...io.writers.exporting import export
from ..parts import Choice, Control, Switch, row, set_visible
from ..upload import UPLOAD_LIMIT_MB, Upload
from .base import AnswerPanel, Call

_COUNTS = {None: "As the data suggest"} | {count: str(count) for count in range(1, 13)}


class UnmixingPanel(AnswerPanel):
    """Splits a series or a map into components, or finds the amounts of reference spectra in it.

    ``count``, ``references`` (a dict of spectra by name), ``baseline`` and ``region`` are the arguments of
    ``unmix``.

    Examples
    --------
    >>> panel = UnmixingPanel(fd.examples.melting_series())
    >>> panel.wait()
    >>> panel.result.sizes["component"]
    2
    >>> panel.close()
    """

    count = t.Int(None, allow_none=True).tag(setting=True)
    references: Any = t.Dict().tag(setting=True)
    baseline = t.Bool(False).tag(setting=True)

    ending = "components"

    def controls(self) -> list[w.Widget]:
        self._count = self.bind("count", Choice("Number of components", _COUNTS))
        self.reference_uploader = Upload(self._add_references, self.status, UPLOAD_LIMIT_MB)
        self.reference_uploader.label = "Add reference spectra"
        self._forget = row(self.button("Remove the references", lambda: self.update(references={})))
        self._references = Control("", "", self.reference_uploader.add_class("fd-small"))
        self._baseline = self.bind("baseline", Switch("Fit a baseline"))
        self._offer("Spectra", "_spectra.csv", lambda result: export(result["spectra"], format="csv"))
        return [self._count, self._references, self._forget, self._baseline]

    def calls(self) -> list[Call]:
        for control in (self._count, self._forget, self._baseline):
            set_visible(control, bool(self.references) != (control is self._count))
        self._references.help.text = ", ".join(self.references) or "Optional: those of the pure components."
        given = (
            {"references": self.references, "baseline": self.baseline}
            if self.references
            else {"count": self.count}
        )
        return [("unmix", {**given, "region": self.region})]

    def _add_references(self, files: list[tuple[str, bytes]]) -> None:
        """Each file may have an axis of its own."""
        added: dict[str, Any] = {}
        for name, content in files:
            spectra = read(self._file(name, content))
            added |= named_references(
                {name.rpartition(".")[0] or name: spectra} if spectra.ndim == 1 else spectra
            )
        self.references = self.references | added
