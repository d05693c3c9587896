"""Words for conditions, and for the trends along them."""

import math
from collections.abc import Sequence

from ...display import with_error
from ...units import printed
from ...wording import listed
from ..record import Diagnostic, Voice, Wording, advised

_MOST_NAMES = 8


def some(names: Sequence[object]) -> str:
    """The first few, and how many more there are."""
    rest = len(names) - _MOST_NAMES
    return listed(
        [*(str(name)[:60] for name in names[:_MOST_NAMES]), *[f"{rest:,} more"] * (rest > 0)] or ["none"]
    )


def naming(template: str) -> Wording:
    """A template in which each list among the details is put into words."""

    def words(d: Diagnostic, voice: Voice) -> str:
        return voice.fill(
            template, d, **{key: some(each) for key, each in d.details.items() if type(each) is tuple}
        )

    return words


def with_unit(number: str, unit: str) -> str:
    """Such as "0.3 per min"."""
    unit = f"per {unit[2:].strip('()')}" if unit.startswith("1/") else printed(unit)
    return number if unit in ("", "1") else f"{number} {unit}"


def _in_usual_unit(d: Diagnostic) -> tuple[list[float], str]:
    scale, unit = (1e-3, "kJ/mol") if d["unit"] == "J/mol" else (1, d["unit"])
    return [scale * d[name] for name in ("value", "error", "low", "high")], unit


def _parameter(d: Diagnostic, _: Voice) -> str:
    (value, error, low, high), unit = _in_usual_unit(d)
    words = f"The {d['name']} is {with_unit(with_error(value, error), unit)}"
    is_lopsided = max(high - value, value - low) > 1.5 * min(high - value, value - low) > 0
    return f"{words} (95 % interval: {low:.3g} to {high:.3g})." if is_lopsided else f"{words}."


def _not_determined(d: Diagnostic, _: Voice) -> str:
    (_value, _error, low, high), unit = _in_usual_unit(d)
    if math.isfinite(high):
        return f"The data tell only that the {d['name']} is below {with_unit(f'{high:.3g}', unit)}."
    if math.isfinite(low) and low:
        return f"The data tell only that the {d['name']} is above {with_unit(f'{low:.3g}', unit)}."
    return f"The data cannot tell the {d['name']}."


def _too_few(d: Diagnostic, _: Voice) -> str:
    missing = f" {d['missing']} more lack a value or a condition." * bool(d["missing"])
    return (
        f"There are too few points for {d['law']}. It needs at least {d['size'] + 1}, at {d['size']} "
        f"different values of {d['name']}, and there are {d['count']} at {d['levels']}.{missing}"
    )


def _not_covered(d: Diagnostic, _: Voice) -> str:
    state, way = ("first", "lower") if d["is_start"] else ("last", "higher")
    return (
        f"The data do not cover the whole change: by the fit, the {state} state never makes up more than "
        f"{d['reached']:.0%} of the sample. Do not quote the numbers, and measure at {way} {d['name']}."
    ).replace("%", " %", 1)


def _needs_series(d: Diagnostic, _: Voice) -> str:
    what = f"runs along {listed(d['dims'])}" if d["dims"] else "is a single one"
    return f"This needs a series of spectra or values along one dimension, and this {what}."


WORDS: dict[str, Wording] = {
    "needs_series": _needs_series,
    "sheet_repeats_names": naming(
        "The sample sheet has more than one row for {names}. Keep one row for each."
    ),
    "sheet_matches_nothing": naming(
        "No row of the sample sheet matches a spectrum. The spectra have names such as {names}, and the "
        "sheet's column “{heading}” has {keys}."
    ),
    "sheet_rows_unmatched": naming("These rows of the sample sheet match no spectrum: {names}."),
    "spectra_without_conditions": naming("No conditions were found for {names}."),
    "pattern_fits_nothing": naming(
        "The pattern {pattern} fits none of the names, which are such as {names}."
    ),
    "condition_not_a_number": naming(
        "Under {condition}, these are no numbers and count as missing: {cells}."
    ),
    "comma_taken_for_decimal": (
        "Under {condition}, the comma in {cell} was taken for a decimal mark. If it parts thousands, "
        "remove it."
    ),
    "pattern_has_no_field": "A pattern names each condition in braces, as in {{time}}min.",
    "conditions_unusable": "The conditions were not assigned. {cause}",
    "nothing_fitted_to_follow": "That value is not at hand. Fit all the spectra first, or choose another.",
    "no_condition": advised(
        "The spectra have no condition, such as a time or a temperature.",
        python="Give them one with assign_conditions.",
        mouse=(
            "Give them one where they are loaded, under Conditions, from a sample sheet or from their names."
        ),
    ),
    "several_conditions": advised(
        naming("The spectra have several conditions: {names}."),
        python="Name the one that is meant, with along= or, for a calibration, amounts=.",
        mouse="Choose one.",
    ),
    "unknown_condition": naming("The spectra have no condition {name}. They have: {names}."),
    "no_replicates": naming("There are no replicates: no two spectra have the same {names}."),
    "unknown_value": naming("The result has no value {name} for each spectrum. It has: {names}."),
    "which_item": advised(
        "There is more than one {name} for each spectrum.",
        python=lambda d, _: (
            f"Choose with of=, from: {some([f'{key!r} ({words})' for key, words in d['items']])}."
        ),
        mouse="Choose one.",
    ),
    "spectra_are_no_values": (
        "These are whole spectra, but one value of each is asked for. Fit or integrate them first."
    ),
    "left_out_without_condition": naming("Left out for lack of a condition: {names}."),
    "left_out_without_value": naming("Left out for lack of a value: {names}."),
    "too_few_for_law": _too_few,
    "constant_values": "The values are the same at every {name}, so there is nothing to fit.",
    "needs_temperature": "Melting needs temperatures in °C, K or °F, but the {name} is in {unit}.",
    "needs_ph": "A titration runs along the pH, but the {name} is in {unit}.",
    "temperature_unit_guessed": (
        "The {name} has no unit, and was taken to be in {unit}. The enthalpy depends on that."
    ),
    "time_from_first_point": lambda d, _: (
        f"Time was counted from the first point, at {with_unit(format(d['start'], 'g'), d['unit'])}."
    ),
    "trend_parameter": _parameter,
    "parameter_not_determined": _not_determined,
    "spectra_follow_line": "A straight line was fitted at each point of the spectra.",
    "no_trend": "The data do not show {law}: {simpler} fits them about as well. Do not quote the numbers.",
    "transition_not_covered": _not_covered,
    "law_fails": lambda d, _: (
        f"The law does not describe the data: they depart from it by {100 * d['misfit']:.2g} % of the whole "
        "change. Do not quote the numbers, and try another law."
    ),
    "law_does_not_fit": lambda d, _: (
        f"The law does not fit: the points depart from it systematically, by {100 * d['misfit']:.2g} % of "
        "the whole change. The errors were widened for that, but another law may give other numbers."
    ),
    "law_fits_nearly": lambda d, _: (
        f"The law fits to {100 * d['misfit']:.2g} % of the whole change. What is left is not random, and the "
        "errors were widened for it."
    ),
    "scatter_exceeds_errors": (
        "The points scatter {times:.3g} times as much as their own errors, so the samples differ or the "
        "law is not exact. The errors come from that scatter."
    ),
    "trend_outlier": "The point of {which} lies far off the others. Check it.",
    "rates_may_swap": "The data cannot tell which step comes first; the faster was taken to.",
}
