"""Keeping each analysis in the user's own browser as it changes, and taking it back from there.

The server stores nothing, so it has nothing that it could offer to the wrong visitor.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import anywidget
import xarray as xr

from ..core.errors import InputError
from ..io.limits import Unreadable
from ..io.netcdf.saving import save
from ..widgets.parts import Scheduler
from ..widgets.parts.status import plain_words
from .analysis_file import SOURCE, Analysis, from_parts, manifest_text
from .chain import SAMPLE
from .frame import Frame

MOST_BYTES = 500_000_000
_PAUSE = 0.5  # seconds between two copies, while a slider is dragged


@dataclass
class _Sent:
    """What the browser has of one dashboard."""

    title: str = ""
    opened: int = 0
    manifest: str = ""
    data: dict[str, xr.DataArray] = field(default_factory=dict)


class Keeper(anywidget.AnyWidget):
    """The bar that offers earlier analyses and tells of a lost connection. ``bring_back`` opens one."""

    _esm = Path(__file__).with_name("keeper.js").read_text("utf-8")
    _css = Path(__file__).with_name("keeper.css").read_text("utf-8")

    def __init__(self, bring_back: Callable[[Analysis], None]) -> None:
        super().__init__()
        self._bring_back, self._scheduler = bring_back, Scheduler()
        self._untouched: dict[str, Analysis] = {}
        self._sent: dict[str, _Sent] = {}
        self._watched: dict[str, Frame] = {}
        self._due: dict[str, Frame] = {}
        self._is_heard = self._is_pausing = False
        self._arriving: dict[str, bytearray] = {}
        self.on_msg(self._answer)

    def start_from(self, dashboard: Frame) -> None:
        """What a dashboard shows now is no work of the user's, and is not kept until it changes."""
        self._watched[dashboard.kind], self._untouched[dashboard.kind] = dashboard, dashboard.snapshot()

    def notice(self, dashboard: Frame) -> None:
        """The dashboard may have changed. Any thread can call this, as often as it likes."""
        self._due[dashboard.kind] = dashboard
        if self._is_heard:
            self._scheduler.soon(self._keep_due)

    def _keep_due(self) -> None:
        if self._is_pausing or not self._due:
            return
        while self._due:
            dashboard = self._due.popitem()[1]
            try:
                self._keep(dashboard)
            except Exception as error:
                self.send({"unkept": plain_words(error)})
        if (loop := self._scheduler.loop) is not None:
            self._is_pausing = True
            loop.call_later(_PAUSE, self._resume)

    def _resume(self) -> None:
        self._is_pausing = False
        self._keep_due()

    def _keep(self, dashboard: Frame) -> None:
        analysis, start = dashboard.snapshot(), self._untouched.get(dashboard.kind)
        is_untouched = start and analysis.pages == start.pages and not _new_data(analysis, start.data)
        if SAMPLE not in analysis.data or is_untouched:
            return
        self._untouched.pop(dashboard.kind, None)
        if sum(each.nbytes for each in analysis.data.values()) > MOST_BYTES:
            raise InputError(f"Its data are larger than {MOST_BYTES / 1e6:g} MB.")
        sample, manifest = analysis.data[SAMPLE], manifest_text(analysis)
        title = f"{sample.attrs.get('source') or sample.name or 'Spectra'} ({dashboard.title})"
        sent = self._sent.get(dashboard.kind, _Sent())
        # Each sample, and each analysis that is opened, has a record of its own, and replaces none.
        opened = dashboard._times_opened
        new = _new_data(analysis, sent.data if (title, opened) == (sent.title, sent.opened) else {})
        if new or manifest != sent.manifest:
            files = {name: save(analysis.data[name]) for name in new}
            files |= {name + SOURCE: analysis.sources[name] for name in new if name in analysis.sources}
            names = [*analysis.data, *(name + SOURCE for name in analysis.sources)]
            record = {"title": title, "opened": opened, "manifest": manifest, "names": names, "new": [*files]}
            self.send({"keep": record}, list(files.values()))
            self._sent[dashboard.kind] = _Sent(title, opened, manifest, dict(analysis.data))

    def _answer(self, _: Any, message: dict[str, Any], buffers: Sequence[Any]) -> None:
        if "listening" in message:  # also after a gap in the connection, in which a copy may have been lost
            self._is_heard, self._sent = True, {}
            self._due |= self._watched
            self._keep_due()
            return
        error = ""
        try:
            self._take(message, buffers)
        except Exception as failure:
            self._arriving = {}
            error = (
                f"{str(failure).capitalize()}." if isinstance(failure, Unreadable) else plain_words(failure)
            )
        self.send({"answer": message.get("ask"), "error": error})

    def _take(self, message: dict[str, Any], buffers: Sequence[Any]) -> None:
        """The data come back in pieces, since a server drops large messages; the manifest comes last."""
        if "manifest" in message:
            arrived, self._arriving = self._arriving, {}
            self._bring_back(from_parts(message["manifest"], lambda name: bytes(arrived[name])))
            return
        content = self._arriving.setdefault(str(message["name"]), bytearray())
        content[message["at"] :] = b"".join(buffers)
        if sum(map(len, self._arriving.values())) > 2 * MOST_BYTES:
            raise InputError("It is larger than any that is kept.")


def _new_data(analysis: Analysis, known: Any) -> list[str]:
    return [name for name, spectra in analysis.data.items() if known.get(name) is not spectra]
