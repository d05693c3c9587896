"""Words for making a recipe and applying it."""

from ..record import Wording

WORDS: dict[str, Wording] = {
    "step_failed": "Step {number} ({step!r}): {cause}",
    "own_spikes_left_out": (
        "The spikes chosen by hand in particular spectra are left out. To keep them, pass exact=True."
    ),
    "chosen_peaks_removed": (
        "The recipe removes the peaks that were chosen by hand from every spectrum that it meets. Unless "
        "they are hot pixels, use with_arguments('despike', remove=[])."
    ),
    "recipe_region_not_covered": (
        "The recipe's {step} works on {span} {unit}, but this spectrum runs only from {first:g} to {last:g}."
    ),
}
