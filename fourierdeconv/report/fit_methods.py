"""What the methods paragraph says of fits."""

from collections import Counter
from dataclasses import replace

from ..core.band import shape_of
from ..core.deconvolution import Deconvolution
from ..core.instrument import Instrument
from ..core.model import Model
from ..core.wording import RecordedStep, in_figures, listed, window_words
from ..fitting.solver.losses import HUBER_BEND, OUTLIER_LIMIT
from ..fitting.stacks.shared_names import AUTO

_AS_EXPERIMENT = (
    "All spectra were fitted together by a nonlinear mixed-effects model (Lindstrom and Bates, 1990). Areas "
    "and baselines were free in each spectrum, and the variance of each position, width and shape among the "
    "spectra was estimated by restricted maximum likelihood."
)
_DECIDED_AS_MEASURED = (
    "Which parameters the spectra share was decided on them as measured, by a nonlinear mixed-effects model "
    "(Lindstrom and Bates, 1990)."
)
_STRATEGIES = {
    "direct": "",
    "staged": ", each fitted first with the positions held",
    "reseed": ", each followed by moving the least important band to the largest residual",
}


def narrowing_words(settings: Deconvolution, unit: str) -> str:
    widths = {"Lorentzian": settings.width, "Gaussian": settings.gaussian_width}
    removed = [f"{shape} full width {in_figures(width)} {unit}" for shape, width in widths.items() if width]
    return (
        f"{', '.join(removed)}, narrowing factor k = {settings.k:.3g}, {window_words(settings.filter)} filter"
    )


def _model(model: Model) -> str:
    bands = [band for band in model.bands if band.enabled]
    shapes = Counter(shape_of(band).words for band in bands)
    words = listed(f"{count} {shape}" for shape, count in shapes.items()) + " band" + "s" * (len(bands) != 1)
    kind = model.baseline.kind
    if kind == "none":
        return words
    kind = f"degree-{model.baseline.degree} polynomial" if kind == "polynomial" else kind
    kind = f"fixed {kind}" if model.baseline.fixed else kind
    return f"{words} on {'an' if kind[0] == 'e' else 'a'} {kind} baseline"


def _constraints(model: Model) -> str:
    bands = [band for band in model.bands if band.enabled]
    counts = {
        "held fixed": sum(len(band.fixed) for band in bands),
        "bounded": sum(len(band.bounds) for band in bands),
        "tied to other bands": len(model.ties_in_force),
    }
    parts = [f"{count} {'was' if count == 1 else 'were'} {how}" for how, count in counts.items() if count]
    return f"Of the band parameters, {listed(parts)}." if parts else ""


def bands_sentences(step: RecordedStep) -> str:
    excluded = [*(step["exclude"] or ()), *step["model"].exclude]
    without = f" (excluding {listed(map(step.span, excluded))})" if excluded else ""
    if step.name == "evaluate":
        return f"The spectra were compared{step.over}{without} with {_model(step['model'])}, without fitting."
    kind = "weighted " * (step["weights"] is not None) + "Levenberg–Marquardt least squares"
    kind += " of perpendicular distances" * bool(step["perpendicular"])
    sentences = [f"The spectra were fitted{step.over}{without} with {_model(step['model'])} by {kind}."]
    sentences += [_loss(step), _constraints(step["model"])]
    if step["model"].shape_doubt:
        sentences.append(
            "Departures of the bands from their shape were modelled as a Gaussian process, and weak priors "
            "made neighbouring bands alike in width and shape."
        )
    if step["instrument"] is not False and Instrument.of(step.result.attrs):
        sentences.append("The model included the instrument's line shape.")
    if step.notes.get("smoothed_model"):
        sentences.append("The model was smoothed as the spectra had been.")
    if step["deconvolution"]:
        sentences.append(
            "The same Fourier self-deconvolution "
            f"({narrowing_words(step['deconvolution'], step.unit)}) was applied "
            "to data and model, so the parameters are those of the bands as measured."
        )
    if step["shared"] == AUTO:
        sentences.append(_AS_EXPERIMENT)
    elif step["shared"]:
        names = (name if " " in name else f"{name.replace('_', ' ')}s" for name in step["shared"])
        sentences.append(f"All spectra were fitted together, sharing the {listed(names)}.")
    if step["shared"] != AUTO and "verdict" in step.result and step.name == "fit" and step["deconvolution"]:
        sentences.append(_DECIDED_AS_MEASURED)
    return " ".join(filter(None, sentences))


def _loss(step: RecordedStep) -> str:
    model = step["model"]
    is_direct = not (
        step["deconvolution"]
        or model.shape_doubt
        or (model.baseline.kind == "smooth" and not model.baseline.fixed)
    )
    if step["loss"] == "poisson":
        if is_direct:
            return "The points were reweighted so as to maximize the Poisson likelihood."
        return "The points were weighted by their Poisson variance, as given by a first fit."
    if step["loss"] != "huber":
        return ""
    if is_direct:
        return (
            f"The points were reweighted so as to minimize Huber's loss, linear beyond {HUBER_BEND} "
            "standard deviations."
        )
    return (
        f"Residuals of a first fit that lay over {OUTLIER_LIMIT:g} standard deviations from their "
        "neighbours were clipped to that distance."
    )


def fit_sentences(step: RecordedStep) -> str:
    return " ".join(filter(None, [bands_sentences(step), _search(step), _errors(step)]))


def _search(step: RecordedStep) -> str:
    if step.name == "scan_deconvolution":
        return (
            f"The fit was repeated under Fourier self-deconvolution with {len(step['widths'])} widths "
            f"({step.span([min(step['widths']), max(step['widths'])])}) "
            f"and {len(step['ks'])} narrowing factors "
            f"({min(step['ks']):.3g}–{max(step['ks']):.3g})."
        )
    if not step["starts"]:
        return ""
    return (
        f"The fit was run from {step['starts']} sets of random starting values (seed {step['seed']})"
        f"{_STRATEGIES.get(step['strategy'], '')}, and the best result was kept."
    )


def _errors(step: RecordedStep) -> str:
    noise = {
        None: "the noise, whose level and correlation were estimated from the residual",
        "white": "white noise, whose level was estimated from the residual",
    }.get(step["noise"], f"noise of standard deviation {in_figures(step['noise'])}")
    if step.name == "monte_carlo":
        return (
            f"Standard errors and {100 * step['confidence']:g} "
            f"% intervals come from {step['draws']} Monte Carlo "
            f"refits (seed {step['seed']}) of the fitted curve with fresh draws of {noise}."
        )
    doubts = ["the bands' shape"] * bool(step["model"].shape_doubt)
    doubts += ["the background"] * (
        step["model"].baseline.kind == "smooth" and not step["model"].baseline.fixed
    )
    if doubts:
        return (
            f"Errors are one standard deviation, and include the noise and the doubt about {listed(doubts)}."
        )
    return f"Errors are one standard deviation, propagated from {noise}; they exclude errors of the model."


def combination_sentence(step: RecordedStep) -> str:
    groups = [listed(group) for group in step.notes["bands"]]
    what = {
        "ratio": f"The ratio of the {step['quantity']} of {groups[0]} to that of {groups[-1]}",
        "total": f"The total {step['quantity']} of {groups[0]}",
        "spacing": f"The distance from {groups[0]} to {groups[-1]}",
    }[step.name]
    if step.notes["from_draws"]:
        return f"{what} was formed in each refit, and its error is their scatter."
    return f"{what} was formed, with an error that includes the correlation between the bands."


def comparison_sentence(step: RecordedStep) -> str:
    groups = [listed(f"{at:.5g}" for at in group) for group in step.notes["positions"] if group]
    return (
        f"The bands at {' and those at '.join(groups)} {step.unit} were compared, with errors that include "
        "the correlation between the bands."
    )


def decomposition_sentences(step: RecordedStep) -> str:
    choices = {"count": "the number of bands", "shape": "the bands' shape", "baseline": "the background"}
    chosen = [words for name, words in choices.items() if name not in step.arguments]
    fitted = replace(step, arguments=step.notes["fit"])
    found = fit_sentences(fitted) if fitted["model"].bands else "No band was found."
    return f"Bayesian evidence chose {listed([*chosen, 'the noise'])}. {found}"
