"""Words for the panel that fits all spectra."""

from ...wording import listed
from ..record import Diagnostic, Voice, Wording

_MOST_LISTED = 6


def _bands_of_another_region(d: Diagnostic, _: Voice) -> str:
    words, outside = "The bands were chosen for another region.", d["outside"]
    if len(outside) > _MOST_LISTED:
        words += f" {len(outside)} of them lie outside this one."
    elif len(outside) > 1:
        words += f" Those at {listed(outside)} lie outside this one."
    elif outside:
        words += f" The band at {outside[0]} lies outside this one."
    return words + " Fit all will find new ones." * d["is_renewed"]


WORDS: dict[str, Wording] = {
    "bands_of_another_region": _bands_of_another_region,
    "new_band_outside_region": "{position:g} lies outside the region, which is {span} {unit}.",
}
