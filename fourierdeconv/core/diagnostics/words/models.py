"""Words for a model or a request that cannot be fitted as it is."""

from ..record import Diagnostic, Voice, Wording, advised


def _spaced(template: str) -> Wording:
    """In a panel, a parameter such as ``gaussian_share`` is written as two words."""

    def words(d: Diagnostic, voice: Voice) -> str:
        names = {key: name.replace("_", " ") for key, name in d.details.items() if isinstance(name, str)}
        return voice.fill(template, d, **(names if voice.panel else {}))

    return words


WORDS: dict[str, Wording] = {
    "bounds_not_ordered": advised(
        _spaced("The bounds on the {name} of the band at {position:g} must have low below high."),
        python="To hold a value, use fixed.",
        mouse="To hold a value, close its padlock.",
    ),
    "start_outside_bounds": _spaced(
        "The bounds on the {name} of the band at {position:g}, {span}, exclude its starting value "
        "{value:g}. Move the start or widen the bounds."
    ),
    "tied_to_itself": "A band cannot be tied to itself.",
    "tie_between_shapes": _spaced("To tie their {name}, two bands need the same shape, and one that has it."),
    "already_constrained": _spaced("The {name} of {bands} is already fixed or tied. Keep one of the two."),
    "ties_in_a_circle": _spaced("The ties on {name} run in a circle. Remove one of them."),
    "parameter_is_tied": _spaced("The {name} of {bands} is tied. Change the band that it follows."),
    "constraints_clash": _spaced(
        "{Bands} has its {name} fixed or tied, so its {other} cannot be fixed, tied or bounded too. Keep one "
        "of the two."
    ),
    "band_far_outside": advised(
        "{Bands} lies far outside the fitted range, {span} {unit}.",
        python="It starts at {position:g}. Remove it, fix its parameters, or widen the region.",
        mouse="Remove it, fix its parameters, or widen the region.",
    ),
    "poisson_takes_no_weights": advised(
        "A Poisson fit takes its weights and its noise from the counts.",
        python="Leave out weights, a number for noise, and perpendicular.",
        mouse="It cannot go with perpendicular distances.",
    ),
    "already_narrowed": (
        "This spectrum was already narrowed, so fitted widths and areas will be wrong. Fit the spectrum as "
        "measured, and make the deconvolution a setting of the fit."
    ),
    "view_not_shown": "The {view} view cannot be shown. {cause}",
}
