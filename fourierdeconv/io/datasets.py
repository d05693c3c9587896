"""Choosing one of the data sets of a project file."""

from collections.abc import Sequence

from ..core.diagnostics import Diagnostic
from ..core.errors import warn
from .assemble import distinct
from .findings import findings
from .limits import Unreadable


def choose_dataset(names: Sequence[str], wanted: str | int | None, measurements: int) -> int:
    """The index of the data set asked for, or else of the first.

    The first ``measurements`` of them are the user's own, and the rest backgrounds and the like, which
    are passed over without a word.
    """
    names = findings().datasets = distinct(names).tolist()
    if wanted is None:
        if measurements > 1:
            warn(Diagnostic("several_datasets", names=names))
        return 0
    if wanted in names:
        return names.index(wanted)
    if isinstance(wanted, int) and wanted < len(names):
        return wanted
    raise Unreadable(Diagnostic("no_such_dataset", wanted=wanted, names=names))
