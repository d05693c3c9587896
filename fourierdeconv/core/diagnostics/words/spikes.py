"""Words for despiking."""

from ...wording import listed
from ..record import Diagnostic, Voice, Wording, advised

_MOST_NAMED = 12


def _places(d: Diagnostic) -> str:
    """The tallest come first. In a stack, each has the index of its spectrum."""
    places = [f"{position:.6g}" for position in d["positions"][:_MOST_NAMED]]
    more = len(d["positions"]) - len(places)
    if not d["spectra"]:
        return f"at {listed(places)} {d['unit']}" + f", and at {more:,} more places" * (more > 0)
    places = [
        f"{place} {d['unit']} in spectrum {index[0] if len(index) == 1 else tuple(index)}"
        for place, index in zip(places[: _MOST_NAMED // 2], d["spectra"], strict=False)
    ]
    more = len(d["positions"]) - len(places)
    return "at " + listed(places + [f"{more:,} more places"] * (more > 0))


def _removed(d: Diagnostic, _: Voice) -> str:
    count = len(d["positions"])
    return f"{'A tall spike was' if count == 1 else f'{count:,} tall spikes were'} removed, {_places(d)}."


def _possible(d: Diagnostic, _: Voice) -> str:
    if len(d["positions"]) == 1:
        return f"The peak {_places(d)} could be a spike or a sharp band, so it was left in."
    return f"The peaks {_places(d)} could be spikes or sharp bands, so they were left in."


WORDS: dict[str, Wording] = {
    "spikes_removed": advised(
        _removed,
        python="find_spikes lists them all. To keep one, give its position in keep.",
        mouse="To keep one, click its mark under Spikes.",
        despike="To keep one, click its mark.",
    ),
    "possible_spikes": advised(
        _possible,
        python="To take one out, give its position in remove.",
        mouse="To take one out, click its mark under Spikes.",
        despike="To take one out, click its mark.",
    ),
}
