"""Words for Fourier, derivative and maximum-entropy deconvolution."""

from ..record import Diagnostic, Voice, Wording, advised

_DROWNS = "The result drowns in noise (S/N about {snr:.2g}), and its extremes may be noise."
_OBSTACLES = {
    "noise": "the spectrum is too noisy. Average more scans, or fit the bands as they are.",
    "resolution": "they are about as narrow as the resolution or the spacing of the points allows.",
    "lobes": (
        "any narrowing digs deep side lobes. Either they are Gaussian, or something sharper lies among them. "
        "If that is a spike, a gas line or a saturated band, choose a region without it."
    ),
}


def _out_of_reach(d: Diagnostic, _: Voice) -> str:
    causes = {"resolution": "the instrument's resolution", "spacing": "a point spacing"}
    problem = "would amplify even rounding errors past the signal"
    if d["cause"] in causes:
        problem = f"asks for bands {d['width']:.3g} wide, narrower than {causes[d['cause']]} of "
        problem += f"{d['limit']:.3g} allows"
    return (
        f"k = {d['k']:g} {problem}. With this width and the {d['filter']} filter, the largest usable k is "
        f"{d['largest_k']:g}."
    )


def _spikes_left(d: Diagnostic, _: Voice) -> str:
    return (
        f"The data still hold {d['count']} spike{'s' * (d['count'] > 1)} (the strongest at "
        f"{d['position']:.5g} {d['unit']}), which maximum entropy turns into false bands."
    )


WORDS: dict[str, Wording] = {
    "no_bands_to_narrow": "No bands stand out of the noise, so no width can be suggested. Give a width.",
    "width_is_a_guess": "No bands stand out of the noise here, so the width is only a starting point.",
    "in_whole_stack": "In the whole stack: {doubt}",
    "only_one_narrowed": "Only this spectrum is narrowed so far. Press Narrow all for the others.",
    "no_narrowing": lambda d, _: f"These bands can hardly be narrowed: {_OBSTACLES[d['cause']]}",
    "k_out_of_reach": _out_of_reach,
    "narrowing_drowns": (
        "With k = {k:g} the result drowns in noise (S/N about {snr:.2g}), and its maxima may be noise. "
        "Lower k."
    ),
    "side_lobes": (
        "The result swings into side lobes, {depth:.0%} of the spectrum's height deep, which can pass for "
        "bands: something narrower than the width rings. Lower the width or k; if it is a gas line, a spike "
        "or a saturated band, choose a region without it."
    ),
    "over_deconvolved": (
        "The width {width:g} exceeds the bands' apparent width (about {apparent:.3g}): they are "
        "over-deconvolved, and side lobes can pass for bands. Lower the width."
    ),
    # Derivatives
    "derivatives_drown": f"{_DROWNS} Raise the smoothing or lower the order.",
    "second_derivative_drowns": f"{_DROWNS} Raise the smoothing.",
    "derivatives_ring": (
        "A smoothing of {smoothing:g} cuts order {order} short: each band gets side lobes of {lobes:.0%} of "
        "its height, which can pass for bands. Lower the order."
    ),
    # Maximum entropy
    "classic_entropy_alone": advised(
        "Classic entropy treats each point alone, so without a response it flattens bands and leaves the "
        "noise.",
        python="Give a width, or use method='two-point'.",
        mouse="Set a response width, or choose the two-point entropy.",
    ),
    "response_too_wide": (
        "A response {width:g} wide is too wide for data that span {extent:g} {unit}. Lower the response's "
        "width, or widen the region."
    ),
    "response_too_narrow": advised(
        "The response is too narrow for the spacing of the points.",
        python="Leave it out.",
        mouse="Set the response width to 0.",
    ),
    "counts_negative": advised(
        "For this kind of noise the data must be counts, background included, but most are negative.",
        python="Leave noise out, or give variance.",
        mouse="Set Noise to Estimated.",
    ),
    "spikes_left": advised(_spikes_left, python="Run despike first.", mouse="Despike the spectrum first."),
    "entropy_does_not_narrow": (
        "Maximum entropy has left the bands about as wide as they were: the response is small beside them, "
        "or the noise allows no sharper result. Widen the response, or try Fourier deconvolution."
    ),
    "entropy_not_converged": advised(
        "Maximum entropy did not converge: χ² is {reduced_chi2:.3g} a point instead of 1. The response may "
        "be wider than the narrowest bands, its tails may have gone with a baseline, or the noise may be "
        "larger than assumed.",
        python="Lower width, choose a region, or give a larger variance.",
        mouse="Lower the response width, or choose a region.",
    ),
}
