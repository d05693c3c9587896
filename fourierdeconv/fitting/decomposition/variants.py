"""Model selection by Bayes factors, to drop what the data do not need: skew, background, discrepancy."""

from dataclasses import replace

import numpy as np

from ...core.shapes import SHAPE_OF
from ...core.shapes.record import Shape
from ..solver.discrepancy.process import BACKGROUND, Assumptions
from .bands import reshaped
from .finding import Finding, SearchTask, rate
from .search import Search
from .window import Candidate, Window

_PLAIN_LOG_PRIOR = 4.0  # a smooth background can shrink to none at no cost, so it would never lose
_SYMMETRY_LOG_PRIOR = 2.0  # simpler shapes are tried under a covariance estimated for the skewed one
_SIMPLER_SHAPES = ("voigt", "lorentzian", "gaussian")
_Fits = list[tuple[Window, Candidate]]
_EXACT_MARGIN = 6.0  # the log Bayes factor that exact shapes need, since measured bands seldom have them
_EXACT_LOG_PRIOR = 2.5  # the part of each band's log-prior penalty that exact shapes are spared
_MOST_HIDDEN = 7  # the further bands that a search with exact shapes may add, which bounds its work
_WORTH_A_START = 12.0  # it starts from the largest model within this much of the best log evidence
_NEARLY_LORENTZIAN = 0.3  # below this median Gaussian share, exact bands are tried as Lorentzian
_NEARLY_GAUSSIAN = 0.85  # and above this one as Gaussian


def _evidence(fits: _Fits) -> float:
    return sum(found.evidence for _, found in fits)


def _in_shape(fits: _Fits, shape: Shape) -> _Fits:
    varied = [
        (window.varied(shape, window.process.assumed), reshaped(found.bands, window.shape, shape), found)
        for window, found in fits
    ]
    return [(window, window.fitted(bands[None], found.covariance, 12)[0]) for window, bands, found in varied]


def _assuming(fits: _Fits, assumed: Assumptions, steps: int = 3) -> _Fits:
    varied = [(window.varied(window.shape, assumed), found) for window, found in fits]
    return [
        (window, window.refitted(found.bands, found.covariance.variances[:BACKGROUND], steps))
        for window, found in varied
    ]


def simplified(finding: Finding, task: SearchTask, *, choose_shape: bool, choose_baseline: bool) -> Finding:
    """The same bands with the simplest shape and baseline that the evidence allows."""
    fits = finding.fits
    if not len(finding.rated.bands):
        return finding
    if choose_shape:
        symmetric = max((_in_shape(fits, SHAPE_OF[name]) for name in _SIMPLER_SHAPES), key=_evidence)
        fits = symmetric if _evidence(symmetric) > _evidence(fits) - _SYMMETRY_LOG_PRIOR else fits
    finding = _if_exact(replace(finding, fits=fits), task, choose_shape, choose_baseline)
    fits = finding.fits
    if choose_baseline and len(fits) == 1:
        assumed = fits[0][0].process.assumed
        for powers, log_prior in ((2, _PLAIN_LOG_PRIOR), (1, 0.0)):
            plain = _assuming(fits, replace(assumed, is_smooth=False, powers=powers))
            if _evidence(plain) < _evidence(fits) - log_prior:
                break
            fits = plain
    return replace(finding, fits=fits)


def _if_exact(finding: Finding, task: SearchTask, choose_shape: bool, choose_baseline: bool) -> Finding:
    """Bands that follow a formula down to the noise can be told apart where real ones could not."""
    fits, search = finding.fits, finding.search
    if min(window.segment.noise for window, _ in fits) > task.assumed.least_discrepancy:
        return finding
    assumed, shape = replace(task.assumed, least_discrepancy=0.0), fits[0][0].shape
    if search is not None and choose_shape:
        share = np.median(search.best.bands[:, 3])
        shape = SHAPE_OF[
            "lorentzian"
            if share < _NEARLY_LORENTZIAN
            else "gaussian"
            if share > _NEARLY_GAUSSIAN
            else shape.name
        ]
    if search is None or (choose_shape and shape.parameters):
        exact = replace(finding, fits=_assuming(fits, assumed, 5))
    else:
        fewest, most = search.counts
        assumed = replace(assumed, is_smooth=assumed.is_smooth and not choose_baseline)
        again = Search(
            search.window.varied(shape, assumed),
            task.signs,
            fewest,
            min(most, len(search.best.bands) + _MOST_HIDDEN),
        )
        likely = [each for each in search.tried if each.evidence > search.best.evidence - _WORTH_A_START]
        start = max(likely, key=lambda each: (len(each.bands) <= most, len(each.bands), each.evidence))
        again.run(reshaped(start.bands, search.window.shape, shape))
        again.polish()
        exact = Finding([(again.window, again.best)], *rate(again), again)
    # The log-prior penalty guards against bands that imitate an error of shape, and exact shapes have none.
    is_pure = exact.search is not search
    margin = _EXACT_MARGIN - _EXACT_LOG_PRIOR * len(exact.rated.bands) if is_pure else 2 * _EXACT_MARGIN
    is_quiet = all(found.covariance.noise < 2 * window.segment.noise for window, found in exact.fits)
    return exact if is_quiet and _evidence(exact.fits) > _evidence(fits) + margin else finding
