"""Maximum entropy on plain arrays: noise, background and positivity around the solver."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.gate import OK, Outcome
from ...core.instrument import Instrument
from ...core.progress import Monitor
from ...core.threads import serial_blas
from .noise import estimate_variance, local_level
from .response import Blur, NoBlur, Response
from .search import search
from .solver import EntropyProblem

DIAGNOSTICS = ("chi2", "reduced_chi2", "converged", "lagrange_multiplier", "noise")
FEWEST_POINTS = 16
# Room below data whose zero is not the true one, as a part of their range: the response's tails need it.
_ROOM_FOR_TAILS = 0.1
# No spike worth a warning stands less far above the points beside it, in standard deviations.
_JAGGED = 5.5


@dataclass(frozen=True)
class Restorer:
    """The settings, and what they do to one spectrum without missing points."""

    method: str
    response: Response | None
    noise: str | None
    criterion: str
    background: str
    instrument: Instrument | None

    def __call__(
        self,
        x: Floats,
        y: Floats,
        variance: Floats | None,
        baseline: Floats | None,
        checkpoint: Callable[[], None],
    ) -> tuple[Floats, tuple[float, ...], bool]:
        """The restored values, their ``DIAGNOSTICS``, and whether the data might hold a spike."""
        if variance is not None and not (np.isfinite(variance) & (variance > 0)).all():
            raise InputError("variance must be greater than zero at every point of the spectrum's axis.")
        if baseline is not None and not np.isfinite(baseline).all():
            raise InputError("baseline must have a value at every point of the spectrum's axis.")
        if not np.ptp(y):
            return y, (0.0, 0.0, True, 0.0, 0.0), False
        estimated, redundancy = variance is None and self.noise != "poisson", 1.0
        if variance is None:
            variance, redundancy = estimate_variance(x, y, self.noise, self.instrument)
        deviation = float(np.sqrt(variance.mean()))
        removed, emphasis = self._against_background(y, baseline, deviation)
        scale = np.abs(y - removed).max()
        positive = (y - removed) / scale
        level = np.maximum(local_level(positive), 1e-3 * deviation / scale)
        blur = NoBlur(x) if self.response is None else Blur(x, self.response)
        target = positive - blur.from_outside(level[0], level[-1])
        problem = EntropyProblem(
            self.method, blur, target, variance / scale**2, emphasis, redundancy, checkpoint
        )
        solution, correction = search(problem, np.interp(blur.knots, x, level), self.criterion, estimated)
        chi2 = solution.chi2 / correction
        numbers = (chi2, chi2 / len(x), solution.converged, solution.multiplier * correction)
        is_jagged = bool((y[2:-2] - (y[:-4] + y[4:]) / 2 > _JAGGED * np.sqrt(variance[2:-2])).any())
        restored = blur.spectrum(solution.unknowns) * scale + removed
        return restored, (*numbers, deviation * np.sqrt(correction)), is_jagged

    def _against_background(
        self, y: Floats, baseline: Floats | None, deviation: float
    ) -> tuple[Floats, Floats | float]:
        """What to take off the data to leave them positive, and a factor on each point's weight."""
        if baseline is None:
            baseline = np.zeros(len(y)) if self.background == "keep" else _lower_envelope(y)
        removed = baseline if self.background == "subtract" else np.zeros(len(y))
        lowest = (y - removed).min()
        if lowest <= 0:
            removed = removed + lowest - deviation
        if self.response and (self.background == "subtract" or local_level(y).min() < -4 * deviation):
            removed = removed - _ROOM_FOR_TAILS * np.ptp(y)
        if self.background != "scale-variance":
            return removed, 1.0
        height = np.maximum(baseline - removed, deviation)
        return removed, height.mean() / height


def _lower_envelope(y: Floats) -> Floats:
    """A smooth background under bands that are narrower than an eighth of the range."""
    span = max(len(y) // 8, 3)
    level = ndimage.uniform_filter1d(y, max(span // 8, 1), mode="nearest")
    opened = ndimage.grey_opening(np.pad(level, 2 * span, "edge"), span)
    return ndimage.gaussian_filter1d(opened, span / 4)[2 * span : -2 * span]


@dataclass
class StackRestorer:
    """Restores each row from the points that it has. Missing points stay missing."""

    restorer: Restorer
    variances: Floats | None
    baselines: Floats | None
    monitor: Monitor | None
    saw_jagged: bool = False

    def __call__(self, x: Floats, rows: Floats) -> Outcome:
        numbers = np.full((len(DIAGNOSTICS), len(rows)), np.nan)
        values, status = np.full(rows.shape, np.nan), np.full(len(rows), OK, dtype=object)
        with serial_blas():
            for index, row in enumerate(rows):
                present = np.isfinite(row)
                variance, baseline = (
                    None if given is None else given[index % len(given), present]
                    for given in (self.variances, self.baselines)
                )
                try:
                    if present.sum() < FEWEST_POINTS:
                        raise InputError(Diagnostic("too_many_missing", least=FEWEST_POINTS))
                    values[index, present], numbers[:, index], is_jagged = self.restorer(
                        x[present], row[present], variance, baseline, self._advance
                    )
                    self.saw_jagged |= is_jagged
                except InputError as error:
                    status[index] = str(error)
                self._advance(1)
        return Outcome(values, dict(zip(DIAGNOSTICS, numbers, strict=True)), status)

    def _advance(self, count: int = 0) -> None:
        if self.monitor is not None:
            self.monitor.advance(count)
