"""Words for what the spectra of a stack have in common."""

from typing import Any

from ...wording import listed
from ..record import Diagnostic, Voice, Wording

_MOST_NAMED = 3
_VERBS = {"position": "move", "width": "change"}


def _size(amount: float, name: str, unit: str) -> str:
    figure = f"{float(f'{amount:.2g}'):g}"
    return f"{figure} {unit}" if name == "position" else f"{figure} %"


def _variation(name: str, found: dict[str, Any], unit: str) -> str:
    """``found`` has how far all change ``together``, and how far the bands at ``places`` do ``alone``."""
    verb, parts = _VERBS[name], []
    if found["together"]:
        parts.append(f"{name}s {verb} together by {_size(found['together'], name, unit)}")
    if places := found["places"]:
        several, most = len(places) > 1, _size(found["alone"], name, unit)
        where = f"of {len(places)} bands" if len(places) > _MOST_NAMED else f"near {listed(places)}"
        subject = ("those" if several else "the one") if parts else f"the {name}{'s' * several}"
        how = f"{verb} separately by up to" if several else f"{verb}s {'on its own ' * bool(parts)}by"
        parts.append(f"{subject} {where} {how} {most}")
    return ", and ".join(parts) or f"{name}s differ slightly"


def _sharing(d: Diagnostic, voice: Voice) -> str:
    parts = [
        "shapes differ" if name == "shape" else _variation(name, found, d["unit"])
        for name, found in d["varying"].items()
    ]
    if common := d["common"]:
        parts.append(f"{listed([f'{name}s' for name in common])} are common{' to all spectra' * (not parts)}")
    said = "; ".join(parts) or "only areas are fitted"
    return f"{said[0].upper()}{said[1:]}."


WORDS: dict[str, Wording] = {
    "sharing": _sharing,
    "unlike_the_others": (
        "Unlike the others: the bands of the stack do not fit this spectrum. It may have a spike, or a band "
        "of its own."
    ),
}
