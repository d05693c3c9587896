"""The library's advice, in terms of the controls that the panel has."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...core.errors import InputError, collect_warnings, warn
from ..parts.advice import reworded

_IN_THE_PANEL = {
    r"Convert it with to_absorbance first\.": "Under Convert, set “Convert to absorbance” to Yes.",
    r"Give the background to divide it by, or, .*": "Load the background to divide it by.",
    r"Counts need the background .*": "If these are counts, load the background to divide them by.",
    r"Lazy data without a label need .*": "These data do not say whether they are percentages.",
    r"Transform each by itself, .*": "Load a background that was measured with the same settings.",
    r"Convert it with to_\w+\.": "Load one that has the same unit.",
    r"Bring it to cm-1 with to_wavenumber first\.": "Under Convert, set “Axis” to wavenumber.",
    r"Convert the axis to those, in cm-1, first\.": "Under Convert, choose wavenumber and set the laser.",
    r"Give laser=(.*)\.$": r"Under Convert, set the laser to \1 nm.",
    r"Check laser\.": "Check the laser's wavelength.",
    r"Crop those points off, or give laser if": "Under Convert, set the laser if",
    r", or the degree is too low": "",
    r", or lower the degree": "",
    r"or give the factor": "or set the factor",
    r" of that order\. Lower either\.": ". Shorten it.",
    r" ?\(NaN\)": "",
    r"\bNaN\b": "left blank",
}


@contextmanager
def in_the_panels_words() -> Iterator[None]:
    try:
        with collect_warnings() as doubts:
            yield
    except InputError as error:
        raise InputError(reworded(str(error), _IN_THE_PANEL)) from None
    finally:
        for doubt in doubts:
            warn(reworded(str(doubt), _IN_THE_PANEL))
