"""Words for unmixing, for calibrations on standards, and for correlation maps."""

from ..record import Diagnostic, Voice, Wording, advised
from .conditions import naming, with_unit


def _percent(part: float) -> str:
    return f"{100 * part:.{0 if part >= 0.095 else 1 if part >= 0.0095 else 2}f} %"


def _unmixed(d: Diagnostic, _: Voice) -> str:
    noun = "reference" if d["are_given"] else "component"
    subject = f"One {noun} leaves" if d["count"] == 1 else f"{d['count']} {noun}s leave"
    return f"{subject} a misfit of {_percent(d['misfit'])}, which includes the noise."


def _count_unclear(d: Diagnostic, _: Voice) -> str:
    if d["detected"] <= d["count"]:
        return "There are too few spectra to tell whether there are more components."
    return (
        f"The number of components is not clear: {d['detected']} patterns stand above the noise, and they "
        "tail off without a break. Bands that move, and baselines that vary, do that. Try other numbers."
    )


def _calibrated(d: Diagnostic, _: Voice) -> str:
    error, limit = (with_unit(f"{float(f'{d[name]:.2g}'):g}", d["unit"]) for name in ("error", "limit"))
    return (
        f"Left out in turn, the {d['count']} standards gave their {d['name']} to within {error} (RMS). The "
        f"detection limit is {limit}."
    )


def _counted(what: str) -> Wording:
    def words(d: Diagnostic, _: Voice) -> str:
        who = "The sample" if d["total"] == 1 else f"{d['count']:,} of {d['total']:,} samples"
        return f"{who} {what.format('is' if d['count'] == 1 else 'are')}"

    return words


def _other_kind(d: Diagnostic, _: Voice) -> str:
    if d["is_of_spectra"]:
        return "The calibration was made on whole spectra, and needs whole spectra of the unknowns too."
    return (
        f"The calibration was made on the {d['title']}, and needs that value of the unknowns, not their "
        "spectra."
    )


def _sequence(d: Diagnostic, _: Voice) -> str:
    return (
        f"By Noda's rules, the plainest sequence is that the change at {d['first']:.5g} comes before that at "
        f"{with_unit(format(d['second'], '.5g'), d['unit'])} as {d['name']} rises. A band that moves or "
        "broadens gives such peaks too."
    )


WORDS: dict[str, Wording] = {
    "unmixed": _unmixed,
    "count_unclear": _count_unclear,
    "minor_patterns": "In all, {detected} patterns stand above the noise, but the others are slight.",
    "not_mixtures": (
        "These spectra are mostly noise, or no sums of components with positive amounts. Do not use the "
        "result."
    ),
    "count_too_high": "The data support only {detected} of these components. The others describe noise.",
    "count_too_low": "The data suggest {suggested} components.",
    "component_vanished": (
        "The data cannot be split into {count} components that are not negative. Ask for fewer."
    ),
    "spectra_all_alike": "There is nothing to compare: the spectra are all the same, or have missing points.",
    "spikes_in_mixtures": advised(
        "Spikes, or very narrow bands of their own, were seen in {count} of the spectra. Those were not "
        "used to find the components.",
        python="Remove any spikes first, with despike.",
        mouse="Remove any spikes first.",
    ),
    "components_ambiguous": lambda d, _: (
        "The solution is not unique: others fit as well, in which a spectrum differs by "
        f"{_percent(d['spectra'])} and its amounts by {_percent(d['amounts'])} or more. A component may be "
        "a mixture. Reference "
        "spectra, or a law for the amounts, would settle that."
    ),
    "components_unique": lambda d, _: (
        f"The other solutions that were found differ by at most {_percent(max(d['spectra'], d['amounts']))}."
    ),
    "amounts_add_up": "The amounts can add up to a constant, and are given as shares of it.",
    "components_signed": "Where the data are negative, the components were allowed to be.",
    "spectra_with_gaps": "{count} of {total} spectra have missing points, and got no amounts.",
    "references_miss_something": advised(
        "That is more than noise: a component is missing, or the references differ from those in the "
        "samples. The amounts may be wrong by more than their errors.",
        python="If the baselines differ, pass baseline=True.",
        mouse="If the baselines differ, tick “Fit a baseline”.",
    ),
    "references_do_not_overlap": (
        "The references and the spectra have {points} points in common, which is too few."
    ),
    "reference_not_distinct": (
        "The reference “{name}” is empty here, or a mixture of the others. Leave it out."
    ),
    "recipe_starts_at_components": (
        "The recipe starts from the spectra of the components, and leaves out how they were found."
    ),
    "calibrated": _calibrated,
    "too_few_standards": (
        "This calibration needs standards with at least {fewest} different values of {name}, and there are "
        "{levels}."
    ),
    "calibration_turns": (
        "The calibration curve turns round or is level, so a value could mean more than one {name}. Use a "
        "lower degree, or a narrower range of standards."
    ),
    "calibration_poor": (
        "The calibration of {name} is hardly better than always giving the mean. Check that the amounts "
        "belong to these standards."
    ),
    "calibration_bends": advised(
        "The standards of {name} bend away from the calibration curve.",
        python="Try a higher degree than {degree}.",
        mouse="Try a curve of higher degree.",
    ),
    "standard_is_outlier": naming(
        "These standards miss their {name} by far more than the others: {names}. Check them."
    ),
    "not_a_calibration": (
        "This is no calibration of amounts, or a damaged one. Make it again from the standards."
    ),
    "calibration_too_new": "This calibration was made by a later release. Update fourierdeconv to use it.",
    "calibration_of_other_kind": _other_kind,
    "calibration_in_other_unit": (
        "The axis of these spectra is in {own}, and that of the standards in {theirs}. Convert it first."
    ),
    "calibration_not_covered": (
        "The calibration uses {span} {unit}, which these spectra do not cover. Calibrate on a narrower "
        "region."
    ),
    "prepared_differently": naming(
        "The standards and the unknowns went through different steps, which can falsify the amounts. The "
        "standards': {standards}. The unknowns': {unknowns}."
    ),
    "integrated_differently": (
        "The standards were integrated over another region, so the amounts will be wrong."
    ),
    "no_amount": "No amount: the value is missing, or off the calibration curve.",
    "unlike_standards": "Unlike the standards, so the amount may be wrong.",
    "beyond_standards": "Beyond the range of the standards.",
    "below_detection_limit": "Below the detection limit.",
    "some_without_amount": _counted(
        "{} without an amount, for a value is missing or off the calibration curve."
    ),
    "some_unlike_standards": _counted(
        "{} unlike the standards. Such an amount may be wrong by more than its error."
    ),
    "some_beyond_standards": _counted("{} beyond the range of the standards."),
    "changes_in_sequence": _sequence,
    "changes_in_step": (
        "All bands change in step, as far as the noise lets one tell. The asynchronous map shows no sequence."
    ),
    "no_change": "The spectra do not change by more than their noise, so the maps show only noise.",
    "too_many_points_to_correlate": (
        "The maps would have {points:,} points a side, and can have at most {most:,}. Choose a region."
    ),
    "too_few_to_correlate": (
        "Correlation needs spectra at three or more different values of {name}, and there are {levels}."
    ),
}
