"""Words for the studies of a fit: many starts, Monte Carlo draws, and a scan of deconvolution settings."""

from ..record import Diagnostic, Voice, Wording


def _of_minima(template: str) -> Wording:
    def words(d: Diagnostic, voice: Voice) -> str:
        others = {0: "", 1: " The other minimum fits clearly worse."}.get(
            d["minima"] - 1, f" The {d['minima'] - 1} others fit clearly worse."
        )
        return voice.fill(template, d, reached=f"{d['best']} of {d['starts']} starts reached", others=others)

    return words


WORDS: dict[str, Wording] = {
    "one_clear_minimum": _of_minima("One clear minimum: {reached} it.{others}"),
    "fit_in_another_minimum": _of_minima(
        "The fit above lies in another minimum than the best: {reached} it.{others}"
    ),
    "equally_good_minima": _of_minima(
        "{equally_good} different solutions fit equally well within the noise, so the data do not decide "
        "among them; {reached} the best. Remove bands, or constrain them by what you know."
    ),
    "best_reached_once": _of_minima(
        "Only {reached} the best minimum, so a better one may exist. Run more starts."
    ),
    "model_in_worse_minimum": _of_minima(
        "The starting model ends in a worse minimum, number {of_model}; {reached} the best.{others}"
    ),
    "starts_on_spikes": "{count} starts that shrank a band onto a spike were set aside; remove spikes first.",
    "draws_not_converged": (
        "{count} of {total} draws did not converge, so the spread may be understated. Use fewer bands."
    ),
    "setting_recommended": (
        "Width {width:g} and k = {k:g} make the fit {gain:,g} times less sensitive to errors of the model, "
        "with {precision:.0%} of the precision as measured."
    ),
    "wider_settings_score_higher": "Larger widths score higher, but exceed those of the narrower bands.",
    "no_robust_setting": (
        "No setting is more robust than the fit as measured without losing half its precision."
    ),
    "only_wide_settings": (
        "Only widths above those of the narrower bands beat the fit as measured. Try smaller ones."
    ),
    "no_sound_setting": "No setting gave a sound fit. {first}",
    "band_lost": "A band that is found as measured is lost.",
}
