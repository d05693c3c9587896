"""Choosing one of the data sets of a project file."""

from collections.abc import Sequence

from ..core.diagnostics import Diagnostic
from ..core.errors import warn
from .assemble import distinct
from .findings import findings
from .limits import Unreadable

_MOST_READINGS = 3  # more are a list to pick from, and no doubt to settle by eye


def choose_dataset(names: Sequence[str], wanted: str | int | None, measurements: int) -> int:
    """The index of the data set asked for, or else of the first.

    The first ``measurements`` of them are the user's own, and the rest backgrounds and the like, which
    are passed over without a word.
    """
    names = findings().datasets = distinct(names).tolist()
    if wanted is None:
        if measurements > 1:
            readings = [("dataset", name) for name in names] if len(names) <= _MOST_READINGS else []
            warn(Diagnostic("several_datasets", names=names, readings=readings))
        return 0
    if wanted in names:
        return names.index(wanted)
    if isinstance(wanted, int) and wanted < len(names):
        return wanted
    raise Unreadable(Diagnostic("no_such_dataset", wanted=wanted, names=names))
