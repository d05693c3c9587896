"""Words for what can happen in any step."""

from ..record import Diagnostic, Voice, Wording, advised

_MOST_GAPS = 3


def _axis_gaps(d: Diagnostic, voice: Voice) -> str:
    spans = ", ".join(f"from {low:g} to {high:g}" for low, high in d["gaps"][:_MOST_GAPS])
    more = len(d["gaps"]) - _MOST_GAPS
    return (
        f"The axis has a gap {spans} {d['unit']}{f' and in {more} more places' * (more > 0)}. The missing "
        "points were bridged. Do not trust the result next to them."
    )


def for_each_reader(*, python: str, mouse: str) -> Wording:
    """A sentence that differs within, as where only a programmer knows what NaN is."""
    return advised("", python=python, mouse=mouse)


def with_nan(template: str) -> Wording:
    """A sentence with ``{nan}`` where a programmer is told that missing points are NaN."""
    return lambda d, voice: voice.fill(template, d, nan="" if voice.panel else " (NaN)")


WORDS: dict[str, Wording] = {
    "text": "{text}",  # of a SpectrumWarning that a user's own code makes
    "invalid_input": "{text}",
    "unreadable_file": "{text}",
    "repeated_points": "The {dim} axis holds {position:g} more than once. Repeated points were averaged.",
    "transmittance_bands": advised(
        "This is a transmittance spectrum, in which bands do not add up: widths and areas will be wrong.",
        python="Convert it with to_absorbance first.",
        mouse="Convert it to absorbance first, under Prepare.",
        preparation="Under Convert, set “Convert to absorbance” to Yes.",
    ),
    "axis_unit_overruled": "The {dim} axis is labelled {label!r}, but was taken to be in {unit}.",
    "needs_reciprocal_cm": advised(
        "The axis is in {unit}.",
        python="Bring it to cm-1 with to_wavenumber first.",
        mouse="Convert it to wavenumbers first, under Prepare.",
        preparation="Under Convert, set “Axis” to wavenumber.",
    ),
    "interferogram_given": advised(
        "This is an interferogram, not a spectrum.",
        python="Transform it with to_spectrum first.",
        mouse="Transform it first, under Prepare.",
    ),
    "region_too_small": (
        "The region {span} holds {points} points; this needs at least {least}. The spectrum runs from "
        "{first:g} to {last:g} {unit}."
    ),
    "axis_gaps": _axis_gaps,
    "missing_points_bridged": with_nan(
        "Missing points{nan} were bridged by straight lines. Do not trust the result next to them."
    ),
    "too_many_missing": with_nan("Fewer than {least} points are not missing{nan}."),
    "spectra_failed": for_each_reader(
        python="{count} of {total} spectra failed and are NaN. The first: {first}",
        mouse="{count} of {total} spectra failed and are left blank. The first: {first}",
    ),
}
