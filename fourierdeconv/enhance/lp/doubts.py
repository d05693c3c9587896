"""What to warn of, and the verdict on a prediction."""

import numpy as np

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ..lobes import MISLEADING_LOBE, Trial, direction_of
from .plan import LARGEST_CHOSEN_ORDER
from .prediction import Prediction
from .request import width_parts

# As parts of the tallest band.
_BASELINE = 0.15
_END_STEP = 0.45
_END_SLOPE = 0.18  # over half the removed width
_NEGLIGIBLE_GAUSSIAN = 0.3  # of the Gaussian width, left after removing some
_FALLS_SHORT = 0.8
_OWN_RIPPLE = 0.1  # of the height beyond twice the measured: even a right prediction dips so far
_FEWEST_JUDGED = 8  # points


def doubts(prediction: Prediction) -> list[Diagnostic]:
    """What to warn of, the gravest first."""
    if not prediction.problem.record.last_signal and prediction.failed:
        return [Diagnostic("prediction_of_noise")]
    checks = (_stability, side_lobes, _truncation, _baseline, _gaussian_limits, _range)
    return [doubt for check in checks if (doubt := check(prediction))]


def verdict(prediction: Prediction, narrowing: float) -> Diagnostic:
    problem, k = prediction.problem, prediction.problem.plan.k
    if problem.end <= problem.plan.kept:
        return Diagnostic("nothing_predicted", k=k)
    if _stability(prediction):
        return doubts(prediction)[0]
    if np.isnan(narrowing):
        return Diagnostic("prediction_without_peak")
    code = "prediction_stable" if narrowing >= _FALLS_SHORT * k else "prediction_falls_short"
    return Diagnostic(code, narrowing=narrowing, k=k)


def _stability(prediction: Prediction) -> Diagnostic | None:
    if prediction.failed:
        k = prediction.problem.plan.fourier_k(prediction.problem.record.spacing)
        return Diagnostic("prediction_failed", k=k)
    if prediction.is_stable or prediction.problem.plan.request.method == "exact":
        return None
    return Diagnostic("prediction_unstable", explodes=prediction.explodes)


def side_lobes(prediction: Prediction, deepest: float = MISLEADING_LOBE) -> Diagnostic | None:
    """By the measure of Fourier deconvolution. Near the ends, the cut makes lobes of its own."""
    problem, plan, record = prediction.problem, prediction.problem.plan, prediction.problem.record
    away = np.flatnonzero(~problem.at_an_end(record.x))
    if not (plan.width or plan.gaussian_width) or not prediction.succeeds or len(away) < _FEWEST_JUDGED:
        return None
    sign = direction_of(record.y[None], record.attrs)
    trial = Trial.of(sign * record.y[None], record.step, plan.removed_width)
    narrowed = trial.measured.copy()
    narrowed[0, away] = sign * prediction.narrowed()[away]
    # The prediction adds no noise to that of the kept samples.
    kept = slice(plan.kept + 1)
    gain = record.gain(plan.width, plan.gaussian_width, record.opd[kept])
    noise = record.noise.after(lambda opd: np.interp(opd, record.opd[kept], gain, right=0))
    ripple = _OWN_RIPPLE * max(np.ptp(narrowed) / trial.heights[0] - 2, 0)
    if trial.needless_lobes(narrowed, plan.request.filter, noise)[0] <= deepest + ripple:
        return None
    return Diagnostic("side_lobes", depth=trial.lobes(narrowed)[0])


def _ends(prediction: Prediction) -> tuple[Floats, Floats, float]:
    """The level at both ends, the rise there over half the removed width, and the height of the bands."""
    record, reach = prediction.problem.record, prediction.problem.plan.removed_width / 2
    count = min(max(round(reach / record.step), 5), len(record.y) // 2)
    ends = np.column_stack([record.y[:count], record.y[: -count - 1 : -1]])
    slopes, levels = np.polyfit(np.arange(count) * record.step, ends, 1)
    return levels, np.abs(slopes) * reach, float(np.ptp(record.y))


def _truncation(prediction: Prediction) -> Diagnostic | None:
    problem, record = prediction.problem, prediction.problem.record
    levels, rises, height = _ends(prediction)
    step = abs(levels[1] - levels[0])
    where = record.x[[0, -1]][np.argmax(rises + np.abs(levels))]
    if step > _END_STEP * height or rises.max() > _END_SLOPE * height + 3 * record.noise.sigma:
        return Diagnostic("ends_on_band", position=where)
    leak = step / (2 * np.pi * problem.plan.kept * record.spacing)
    if not problem.plan.request.mirror and step > 0.01 * height and leak > record.sample_noise[0]:
        return Diagnostic("ends_unmirrored", position=where)
    return None


def _baseline(prediction: Prediction) -> Diagnostic | None:
    levels, _, height = _ends(prediction)
    level = float(np.abs(levels).min())
    if levels[0] * levels[1] <= 0 or not height or level <= _BASELINE * height:
        return None
    return Diagnostic("baseline_predicted", level=level / height)


def _gaussian_limits(prediction: Prediction) -> Diagnostic | None:
    """A Gaussian part is harmless where its decay shows in the kept samples, or is not predicted far."""
    plan, record = prediction.problem.plan, prediction.problem.record
    widths = [width_parts(band)[1] for band in plan.request.bands]
    found = None if widths else record.voigt_widths
    cutoff = plan.kept * record.spacing
    for width in [found.gaussian] if found else sorted(widths, reverse=True):
        left = np.sqrt(max(width**2 - plan.gaussian_width**2, 0))
        if left > _NEGLIGIBLE_GAUSSIAN * width and 3 * left * cutoff < 1 < left * plan.prediction_length:
            k = plan.k / (left * plan.prediction_length)
            return Diagnostic("gaussian_part_left", width=left, cutoff=1 / (3 * left), k=k)
    if found and plan.width > 1.25 * found.lorentzian + 0.25 * found.gaussian:
        return Diagnostic(
            "lorentzian_part_exceeded", width=plan.width, lorentzian=found.lorentzian, gaussian=found.gaussian
        )
    return None


def _range(prediction: Prediction) -> Diagnostic | None:
    plan = prediction.problem.plan
    if plan.order != LARGEST_CHOSEN_ORDER or plan.fitted <= 5 * plan.order:
        return None
    return Diagnostic("range_too_wide_to_predict", order=plan.order)
