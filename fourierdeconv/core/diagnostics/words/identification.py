"""Words for identifying substances, and for libraries."""

from ...wording import listed
from ..record import Diagnostic, Voice, Wording, advised

_MOST_NAMES = 5


def _chance(probability: float) -> str:
    return {0: "under 1 %", 100: "over 99 %"}.get(percent := round(100 * probability), f"{percent} %")


def _with_chances(d: Diagnostic) -> list[str]:
    return [f"{name} ({_chance(p)})" for name, p in zip(d["names"], d["probabilities"], strict=True)]


def _one_of(d: Diagnostic, _: Voice) -> str:
    *first, last = _with_chances(d)
    return f"It is likely {', '.join(first)} or {last}. The spectrum cannot tell which."


def _none(d: Diagnostic, _: Voice) -> str:
    nearest = f" The nearest is {_with_chances(d)[0]}." if d["names"] else ""
    return f"None of the library's substances matches well.{nearest}"


def _left_out(d: Diagnostic, _: Voice) -> str:
    names, more = list(d["names"][:_MOST_NAMES]), len(d["names"]) - _MOST_NAMES
    names += [f"{more} more"] * (more > 0)
    return f"Left out of the library, for lack of Raman or infrared bands: {listed(names)}."


WORDS: dict[str, Wording] = {
    "identified": lambda d, _: f"It matches {_with_chances(d)[0]}.",
    "probable_match": lambda d, _: f"It is probably {_with_chances(d)[0]}, or something like it.",
    "one_of_several": _one_of,
    "two_substances": lambda d, _: f"It is likely a mixture of {listed(_with_chances(d))}.",
    "none_of_these": _none,
    "nothing_to_match": "No band stands clear enough of the noise to be matched.",
    "nothing_measured": "The spectrum has too few values.",
    "not_vibrational": advised(
        "Only Raman and infrared spectra can be identified, and a Raman spectrum needs an axis of shifts.",
        python="If this is one, convert it with to_wavenumber and give technique=.",
        mouse="If this is one, say so under Load.",
    ),
    "too_little_to_identify": (
        "The spectrum covers {span} cm⁻¹. Identifying it takes a range of about 100 cm⁻¹ or more, between "
        "130 and 4000 cm⁻¹."
    ),
    "technique_not_in_library": advised(
        "The library has no {technique} spectra, so nothing can be named.",
        python="If this is not one, give technique=.",
        mouse="If this is not one, choose its technique.",
    ),
    "taken_for_raman": advised(
        "The spectrum does not say how it was measured. It was taken for Raman, as which it matches.",
        python='Give technique="raman" or "infrared" to settle it.',
        mouse="Choose its technique to settle it.",
    ),
    "no_entries": "There is no Raman or infrared spectrum with bands to make a library of.",
    "entries_left_out": _left_out,
    "library_not_kept": (
        "The library of {count} entries was too large to be kept in the recipe. Give it again, as in "
        'recipe.with_arguments("identify", library=library).'
    ),
}
