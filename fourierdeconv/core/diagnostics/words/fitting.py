"""Words for what a fit says of a spectrum and of its bands."""

from ...wording import listed
from ..record import Diagnostic, Voice, Wording, advised
from .general import with_nan

_IN_SHORT = {
    "failed": "failed",
    "not_converged": "did not converge",
    "not_determined": "with parameters that are not determined",
    "every_band_vanished": "in which every band vanished",
    "noise_unknown": "with too few points for errors",
    "too_close": "with bands too close to tell apart",
    "not_resolved": "with a band that is not resolved",
    "not_placed": "with a band that could not be placed",
    "not_shared": "without the shared values",
    "unlike_the_others": "unlike the other spectra",
    "saturated": "saturated",
    "gap_under_band": "with a gap in the data",
    "baseline_far": "with a baseline far from the data",
}


def _doubtful_fits(d: Diagnostic, voice: Voice) -> str:
    kinds = [
        f"{count:,} {_IN_SHORT.get(code, code.replace('_', ' '))}" for code, count in d["counts"].items()
    ]
    which = f" ({listed(kinds)})" if len(kinds) > 1 else ""
    return (
        f"{d['count']:,} of {d['total']:,} fits failed or are doubtful{which}. The first: "
        f"{voice.say(d['first'])}"
    )


def _not_determined(d: Diagnostic, voice: Voice) -> str:
    return (
        "Not determined: the data do not fix every parameter of "
        f"{voice.bands(d.bands) if d.bands else 'the model'}. "
        "Bands may coincide or lie where there are no data, or k may be too low for so many. Remove one, or "
        "fix or tie its parameters."
    )


def _saturated(d: Diagnostic, voice: Voice) -> str:
    where = voice.fill("{count} points from {span} {unit}", d) if d.span else "some points"
    return (
        f"Saturated: {where} are clipped to a flat top or lost in noise, so "
        f"{voice.bands(d.bands) if d.bands else 'the bands there'} cannot be trusted. Leave those points "
        "out, or measure a weaker signal."
    )


def _gap(d: Diagnostic, voice: Voice) -> str:
    return (
        "Gap in the data: nothing was measured at the top of "
        f"{voice.bands(d.bands) if d.bands else 'a band'}, "
        "so only the flanks were fitted."
    )


def _parameters(words: str) -> Wording:
    return lambda d, voice: f"{', '.join(name.replace('_', ' ') for name in d['names'])} {words}"


def _widen(fact: str) -> Wording:
    return advised(fact, python="Widen the region, or state the noise.", mouse="Widen the region.")


_OF_SPECTRA: dict[str, Wording] = {
    "doubtful_fits": _doubtful_fits,
    "failed": "{status}",
    "no_points": with_nan("Every point in the fitted range is missing{nan} or excluded."),
    "too_few_points": (
        "The fit has {parameters} free parameters ({of_baseline} of the baseline) but only {points} points. "
        "Widen the region, remove bands, or fix some parameters."
    ),
    "flat_spectrum": "The spectrum is flat in the fitted range: there are no bands to fit.",
    "negative_counts": (
        "A Poisson fit needs counts, and some values are negative. Fit the spectrum before any subtraction, "
        "with its background as the baseline."
    ),
    "no_amide_band": (
        "No amide I band rises here. Give absorbance with the solvent subtracted, not a derivative."
    ),
    "not_converged": (
        "Not converged: the fit was still moving when it ran out of steps. The model may have more bands "
        "than the data support; otherwise fit again from here."
    ),
    "not_determined": _not_determined,
    "every_band_vanished": (
        "Not determined: every band vanished, yet the data are not explained. Move the bands onto the data; "
        "bands that point down need a negative starting area."
    ),
    "noise_unknown": _widen(
        "Not determined: the errors, since no point is left over to estimate the noise from."
    ),
    "no_noise_estimate": _widen("No point is left over to estimate the noise from."),
    "too_close": lambda d, voice: (
        f"Too close: the data cannot tell how {voice.bands(d.bands) if len(d.bands) > 1 else 'some bands'} "
        "share their area, whatever the errors say. Merge them, or fix or tie their positions and widths."
    ),
    "not_resolved": lambda d, voice: (
        f"Not resolved: other bands or the baseline could take the place of {_some(d, voice)}. Remove what "
        "is not needed, or fix or tie positions and widths."
    ),
    "not_placed": lambda d, voice: (
        f"Not placed: {_some(d, voice)} can be seen but not placed in this spectrum."
    ),
    "not_shared": (
        "Not shared: separate fits are far better, so the spectra do not all have the shared values. Share "
        "fewer parameters."
    ),
    "saturated": _saturated,
    "gap_under_band": _gap,
    "baseline_far": (
        "Baseline far from the data: it lies over half the spectrum's height away, so bands stand in for "
        "background. Widen the region, choose another baseline, or bound the widths."
    ),
    "denominator_near_zero": (
        "The denominator cannot be told from zero, so the ratio may lie far outside its error."
    ),
    "bands_absent": "Not found: {bands} cannot be told from zero in this spectrum.",
    "band_note": "{Bands}: {note}.",
    "parameter_at_bound": (
        "{Bands}: {note}. A parameter at a bound has no error, and the other errors ignore it."
    ),
}


def _some(d: Diagnostic, voice: Voice) -> str:
    return voice.bands(d.bands) if d.bands else "a band"


# The parts of a band's note.
_OF_BANDS: dict[str, Wording] = {
    "band_absent": "absent, as its area cannot be told from zero",
    "band_vanished": "absent, as the data do not need it",
    "band_faint": "too faint to place, so only its area is known",
    "band_not_placed": "seen but not placed, so only its area was fitted",
    "band_hidden": "not found, but a neighbour may hold it",
    "band_doubtful": "doubtful",
    "band_too_close": "too close to a neighbour for its share to be known",
    "band_not_resolved": "not resolved from its neighbours or the baseline",
    "band_area_uncertain": "area within twice its error of zero",
    "band_outside_range": "lies outside the fitted range",
    "band_saturated": "its top is saturated",
    "band_gap_under_band": "its top was not measured",
    "band_at_bound": _parameters("at a bound"),
    "band_not_determined": _parameters("not determined"),
    "band_stopped_by_region_end": "its top may lie beyond the end of the region; widen the region",
    "band_stopped_by_point_spacing": "as narrow as the points allow, like a spike or an unresolved line",
    "band_stopped_by_region_width": "about as wide as the region, so it may stand in for background",
    "band_stopped_by_given_bound": "the data pull it beyond the limit that was set",
    "band_stopped_by_shape_limit": "the data pull it as far as this shape goes",
}

WORDS = _OF_SPECTRA | _OF_BANDS
