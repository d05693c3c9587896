"""Words for linear prediction."""

from ..record import Diagnostic, Voice, Wording


def _unstable(d: Diagnostic, _: Voice) -> str:
    cause = "explodes" if d["explodes"] else "has roots that grow without backing in the data"
    return (
        f"The prediction is unstable: it {cause}, and its peaks may be false. Raise the regularization, "
        "shorten the predictor, or let it be stabilized."
    )


def _trusted(d: Diagnostic, _: Voice) -> str:
    trusted, lobes = d["positions"], d["lobes"]
    if not trusted:
        return "No peak can be trusted."
    where = f", at {', '.join(f'{each:.5g}' for each in trusted)} {d['unit']}" if len(trusted) <= 10 else ""
    others = {0: "", 1: " One of the others is a side lobe."}.get(lobes, f" {lobes} others are side lobes.")
    return f"{len(trusted)} of {d['total']} peaks can be trusted{where}.{others}"


def _naming_lengths(template: str) -> Wording:
    """``{_}`` joins the words of an argument's name, which a panel's control has apart."""

    def words(d: Diagnostic, voice: Voice) -> str:
        joint = " " if voice.panel else "_"
        return voice.fill(template, d, _=joint, name=d.details.get("name", "").replace("_", joint))

    return words


WORDS: dict[str, Wording] = {
    # The verdict
    "prediction_stable": "The prediction is stable and narrows the tallest band {narrowing:.1f} times.",
    "prediction_falls_short": (
        "The prediction is stable and narrows the tallest band {narrowing:.1f} times, short of k = {k:g}: "
        "the band is wider than the width removed, or stabilizing has broadened it."
    ),
    "prediction_without_peak": "The prediction is stable, but the result has no peak.",
    "nothing_predicted": "The measured data alone reach k = {k:g}, so nothing was predicted. Raise k.",
    "prediction_of_noise": (
        "No stable prediction exists: no bands stand out of the noise. The result is a plain Fourier "
        "deconvolution, and its maxima are noise."
    ),
    "prediction_failed": (
        "No stable prediction exists with these settings, so the result is a plain Fourier deconvolution "
        "with k = {k:.2g}. Lower the width or k."
    ),
    "prediction_unstable": _unstable,
    "peaks_trusted": _trusted,
    # Doubts
    "ends_on_band": (
        "The spectrum is truncated: it ends on a band or a steep baseline at {position:g}. Peaks near that "
        "end may be false or shifted. Include a wider range, or subtract the baseline."
    ),
    "ends_unmirrored": (
        "The spectrum is truncated at {position:g}, which distorts the prediction. Turn mirror on."
    ),
    "baseline_predicted": (
        "The bands stand on a baseline of about {level:.0%} of their height. A flat one does no harm, but a "
        "curved one is predicted as if it were bands. Subtract it first."
    ),
    "gaussian_part_left": (
        "The bands keep a Gaussian width of about {width:.2g}, which cannot be predicted this far: they may "
        "split or grow side lobes. Remove it as the Gaussian width, raise the cutoff to {cutoff:.2g}, or "
        "lower k to {k:.2g}."
    ),
    "lorentzian_part_exceeded": (
        "The bands seem to have a Lorentzian width of only {lorentzian:.2g}, and a Gaussian width of "
        "{gaussian:.2g}. Removing {width:g} may split them. Use those two widths instead."
    ),
    "range_too_wide_to_predict": (
        "The range is wide for its bands, and a predictor of order {order} resolves them poorly. Give a "
        "region around the bands of interest."
    ),
    # Settings that are refused
    "cutoff_past_fit": _naming_lengths(
        "The cutoff {cutoff:.3g} lies past the fit{_}length {fit_length:.3g}. Lower the cutoff or raise the "
        "fit{_}length."
    ),
    "predictor_too_long": _naming_lengths(
        "A predictor of order {order} (length {length:.3g}) is too long: it may not pass the cutoff, half "
        "the fit{_}length or order {most}. Here the largest order is {longest} (length {longest_length:.3g})."
    ),
    "length_outside_interferogram": _naming_lengths(
        "{name} = {length:g} lies outside the interferogram. It is a path difference, and must lie between "
        "{least:.3g} and {most:.3g}."
    ),
}
