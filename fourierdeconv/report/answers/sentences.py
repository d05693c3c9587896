"""What the methods paragraph says of conditions and of the answers that follow from them."""

from collections.abc import Callable

from ...chemometrics.trends.laws import law_named
from ...core.wording import RecordedStep, listed


def _conditions(step: RecordedStep) -> str:
    source = "the names of the spectra" if isinstance(step["conditions"], str) else "a sample sheet"
    return f"The conditions ({listed(step.notes['names'])}) were taken from {source}."


def _replicates(step: RecordedStep) -> str:
    return f"Replicates with the same {listed(step['by'])} were averaged."


def _trend(step: RecordedStep) -> str:
    if step.notes["title"] == "spectra":
        what = f"The change of the spectra with {step['along']}{step.over} was fitted at all points at once"
    else:
        what = f"The {step.notes['title']} was fitted against {step['along']}"
    weights = ", weighted by their errors" * step.notes["weighted"]
    return (
        f"{what} as {law_named(step['law']).title}, by least squares with variable projection (Golub and "
        f"Pereyra, 1973; {step.notes['points']} points{weights}). Intervals are 95 % profiles of the sum of "
        "squares, "
        "scaled by the scatter about the law."
    )


def _unmixing(step: RecordedStep) -> str:
    misfit = f"misfit {100 * step.notes['misfit']:.2g} %"
    if step["references"]:
        return (
            f"The amounts of {listed(step['references'])} were fitted{step.over} by non-negative least "
            f"squares{', with a straight baseline' * bool(step['baseline'])} ({misfit})."
        )
    chosen = "; their number was chosen from the singular values" * (step["count"] is None)
    return (
        f"The spectra were resolved{step.over} into {step.notes['count']} components by multivariate curve "
        f"resolution with non-negative alternating least squares (Tauler, 1995; {misfit}{chosen})."
    )


def _quantification(step: RecordedStep) -> str:
    notes = step.notes
    if "degree" in notes:
        curve = ("a straight line", "a parabola", "a cubic")[notes["degree"] - 1]
        how = (
            f"{curve} through the {notes['title']}{', weighted for a scatter that grows' * notes['weighted']}"
        )
        errors = "the scatter about that curve"
    else:
        how = f"ridge regressions on windows of the spectra over {step.span(notes['span'])}, averaged"
        errors = "cross-validation, in which replicates were left out together"
    return (
        f"Amounts were found from {notes['standards']} standards by {how}. Errors come from {errors}, and "
        "the detection limit is 3.3 times that of a blank."
    )


def _correlation(step: RecordedStep) -> str:
    along = f" along {step['along']}" if step["along"] else ""
    uneven = "" if step.notes["is_even"] else ", with the weights for uneven steps (Noda, 2003)"
    return (
        f"Synchronous and asynchronous correlation maps (Noda, 1993) were calculated{step.over}{along}, "
        f"about the mean spectrum{uneven}."
    )


ANSWER_SENTENCES: dict[str, Callable[[RecordedStep], str]] = {
    "assign_conditions": _conditions,
    "average_replicates": _replicates,
    "fit_trend": _trend,
    "unmix": _unmixing,
    "quantify": _quantification,
    "correlate_2d": _correlation,
}
