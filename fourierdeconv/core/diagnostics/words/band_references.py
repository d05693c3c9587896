"""Words for bands that were asked for by position, name or number."""

from collections.abc import Sequence
from typing import Any

from ...wording import listed
from ..record import Diagnostic, Voice, Wording

_MOST_LISTED = 20


def _described(bands: Sequence[Any]) -> str:
    words = [
        f"band {band.number}{f' ({band.name})' * bool(band.name)} at {band.position:.6g}"
        for band in bands[:_MOST_LISTED]
    ]
    return listed(words + ["more"] * (len(bands) > _MOST_LISTED))


def _no_such_band(d: Diagnostic, _: Voice) -> str:
    asked, known = d["asked"], d["known"]
    there = f"There {'is' if len(known) == 1 else 'are'} {_described(known)}." if known else "There are none."
    if isinstance(asked, str):
        return f"No band is called {asked[:80]!r}. {there}"
    if isinstance(asked, float):
        return f"No band lies at {asked:.6g}. {there}"
    return f"There is no band {asked}. {there} To name a band by its position, write {asked}.0."


def _ambiguous_band(d: Diagnostic, _: Voice) -> str:
    asked, known = d["asked"], d["known"]
    if isinstance(asked, str):
        return f"{len(known)} bands are called {asked[:80]!r}. Give each its own name, or use its position."
    return f"The position {asked:.6g} could mean {_described(known)}. Give a nearer position, or a name."


WORDS: dict[str, Wording] = {
    "no_such_band": _no_such_band,
    "ambiguous_band": _ambiguous_band,
    "positions_share_a_band": (
        "There is only one band at {positions[0]:.6g} and {positions[1]:.6g}, where two were asked for."
    ),
    "start_outside_range": "start has a band at {position:g}, but the range that is fitted is {span} {unit}.",
    "recipe_numbers_bands": (
        "The recipe finds the bands anew in each spectrum, but its {step} takes them by number, so it may "
        "take other bands than were meant. Make the recipe again, or give positions such as 1350.0."
    ),
}
