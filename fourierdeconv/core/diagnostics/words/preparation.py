"""Words for the preparation steps and their panel."""

from ...wording import listed
from ..record import Diagnostic, Voice, Wording, advised

_MOST_NAMED = 6


def _blunting(d: Diagnostic, _: Voice) -> str:
    advice = f"Up to about {d['gentle']} points would not."
    return (
        f"A window of {d['points']} points blunts the bands by more than the noise does, so they look too "
        f"wide. {advice if d['gentle'] > 1 else 'There is little noise to remove.'}"
    )


def _uncovered(d: Diagnostic, voice: Voice) -> str:
    fate = "left as they are" if d["kept"] else "left blank" if voice.panel else "NaN"
    return f"The {d['name']} does not cover {d['missing']} of the {d['points']} points, which are {fate}."


def _steps(d: Diagnostic, _: Voice) -> str:
    places = [f"{position:.6g}" for position in d["positions"]]
    where = listed(places[:_MOST_NAMED])
    more = " and elsewhere" * (len(places) > _MOST_NAMED)
    where += f" {d['unit']}{more}"
    return f"The spectrum jumps at {where}, as where an instrument changes its lamp or detector."


def _no_position(d: Diagnostic, voice: Voice) -> str:
    if d["has_laser"]:
        cure = "Check the laser's wavelength."
    elif voice.panel:
        cure = "Under Convert, set the laser if these are Raman shifts."
    else:
        cure = "Crop those points off, or give laser if these are Raman shifts."
    return f"{d['position']:g} {d['unit']} has no {d['dim']}. {cure}"


WORDS: dict[str, Wording] = {
    # Intensities
    "single_beam": "This is a single beam. Load its background to get absorbance.",
    "not_transmittance": advised(
        "This spectrum holds {quantity}, not transmittance.",
        python="Give the background to divide it by, or, if the label is wrong, say percent=True or False.",
        mouse="Load the background to divide it by.",
    ),
    "above_full_transmission": advised(
        "Most values are far above {full:g}, which is full transmission, so the absorbance is negative.",
        python="Counts need the background to divide them by; percentages need percent=True.",
        mouse="If these are counts, load the background to divide them by.",
    ),
    "no_light": advised(
        "Where the transmitted light is zero or less there is no absorbance.",
        python="Those points are NaN.",
        mouse="Those points are left blank.",
    ),
    "percent_unknown": advised(
        "These data do not say whether they are percentages.",
        python="Lazy data without a label need percent=True or False.",
    ),
    "quantities_mixed": lambda d, _: (
        f"The spectra are of different quantities ({', '.join(d['quantities'])}), which cannot be converted "
        "together. Read and convert each kind apart."
    ),
    "scales_mixed": (
        "Some spectra look like percentages, and others like fractions or absorbance, but all were converted "
        "alike. Read and convert each kind apart."
    ),
    "atr_needs_absorbance": advised(
        "The ATR correction is for absorbance, and this is {quantity}.",
        python="Convert it with to_absorbance first.",
        mouse="Under Convert, set “Convert to absorbance” to Yes.",
    ),
    "atr_twice": "This spectrum had the ATR correction already, and now has it twice.",
    "scans_sampled_differently": advised(
        "Sample and background were sampled at different steps.",
        python="Transform each by itself, and divide them with to_absorbance(sample, background).",
        mouse="Load a background that was measured with the same settings.",
    ),
    # Steps
    "steps_found": _steps,
    "steps_corrected": advised(
        lambda d, voice: f"{_steps(d, voice)} The parts were shifted together before bands were looked for.",
        python="To join them in another way, use correct_steps first.",
        mouse="To choose how they are joined, set “Detector steps” under Prepare.",
    ),
    "step_cannot_be_scaled": "The spectrum is zero or changes sign at a step, so it cannot be scaled there.",
    # References
    "units_differ": advised(
        "The {name} is in {theirs} and the spectrum in {own}.",
        python="Convert it with to_{dim}.",
        mouse="Load one that has the same unit.",
    ),
    "reference_unusable": "The {name} cannot be used. {cause}",
    "reference_falls_short": _uncovered,
    "reference_averaged": "A reference holds several spectra. Their mean is used.",
    "reference_of_other_quantity": "The spectrum holds {own} but the reference {other}. Convert them alike.",
    "weak_solvent": (
        "The solvent reference explains little of the spectrum where the factor is fitted, so the factor is "
        "doubtful. Choose a region where only the solvent has a band, or set the factor."
    ),
    "poor_vapour": (
        "The vapour reference explains little of the fine structure. Either there is little vapour, or the "
        "reference was measured on another instrument or at another resolution."
    ),
    # The axis
    "axis_in_wavelength": "Electronic bands are symmetric in energy, and skewed in wavelength.",
    "no_such_position": _no_position,
    "shift_taken_as_absolute": "This is a Raman spectrum, but its axis was not taken for a shift.",
    "laser_not_given": advised(
        "This is a Raman spectrum, but its axis was not taken for a shift.",
        python="Give laser={laser}.",
        mouse="Under Convert, set the laser to {laser} nm.",
    ),
    "standard_needs_shifts": advised(
        "The bands of {standard} are Raman shifts.",
        python="Convert the axis to those, in cm-1, first.",
        mouse="Under Convert, choose wavenumber and set the laser.",
    ),
    "standard_missed": advised(
        "After the correction the bands still miss those of {standard} by {rms:.1f} cm-1.",
        python="Either this is not a usable Raman spectrum of it, or the degree is too low.",
        mouse="This is not a usable Raman spectrum of it.",
    ),
    "correction_folds_axis": advised(
        "This correction folds the axis back on itself.",
        python="Check the pairs, or lower the degree.",
        mouse="Check the pairs.",
    ),
    "calibration_extrapolated": (
        "The curved correction rests on {span} {unit} alone. Do not trust the axis far beyond."
    ),
    # Smoothing and integrals
    "smoothing_blunts": _blunting,
    "smoothing_not_modelled": (
        "This spectrum was smoothed, and the fit cannot apply quite the same smoothing to its model, so "
        "widths and errors may be wrong. Fit the unsmoothed spectrum, or smooth after the axis is changed."
    ),
    "whittaker_too_stiff": advised(
        "This window is too long for a Whittaker smoother of order {order}.",
        python="Lower either.",
        mouse="Shorten it.",
    ),
    "integral_cut_short": "The spectrum ends within the range, so only {span} {unit} was integrated.",
}
