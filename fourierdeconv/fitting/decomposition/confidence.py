"""Every rule that sets or adjusts a band's ``confidence``, in the order in which they apply.

Confidence starts as the band's posterior inclusion probability: the weight of the tried models that have it
(Bayesian model averaging). The other rules allow for what the evidence cannot know, since it takes the
assumed shapes and noise to be true. Their constants were tuned on the spectra of docs/validation.md.
"""

import numpy as np
from scipy.special import erf, expit, softmax

from ...core.arrays import Floats, Integers, Mask
from ..solver.discrepancy.segments import BinnedSegment, InitialEstimates, WeightedData
from .bands import LOG_HEIGHT, LOG_WIDTH, POSITION, SAME_POSITION, partners, to_estimates
from .window import Candidate, Window

_TEMPERATURE = 2.5  # divides the log evidence, since no set of our assumptions is quite true of real data
_SEEN_IN_ERROR = 0.2  # a clear maximum or shoulder leaves this share of the chance that a band is false
_ONLY_BY_SHAPE = 0.85  # just below "sure", for a band that rests on the shape assumed of its neighbours
_FAINT = 0.015  # of the height; band shapes may be wrong by about this much
_COVERING_REACH = 1.5  # widths within which neighbours can hide a band that shows no feature
_HIDING_REACH = 0.75  # widths within which they can hide one that shows only a dim feature
_DIP_REACH = 0.35  # widths either side of a band's top, over which the data's curvature is taken
_IF_DROPPED = 0.45  # below even odds, for a band that a window found and the joint refit dropped
_IF_ADDED = 0.8  # below "sure", for a band that only the joint refit found
_VAGUE_HEIGHT = 0.6  # the error of a log height that halves the confidence
_DRIFT_Z_SCORE = 4.5  # a band that stands this far out of the drift has even odds
_DRIFT_STEEPNESS = 1.5  # log odds for each further unit of z-score
_MATCHED_POINTS = 0.6  # the sum of a unit band's squares over its width in points, as a matched filter has
_IF_ARTEFACT = 0.6  # for a band that may be a spike or a fringe, or whose top was not measured
_SPIKE_POINTS = 2.5  # a spike is narrower than this many points,
_SPIKE_WIDTH = 0.45  # and than this share of the median width
_FEWEST_FRINGES = 5  # fewer bands are often evenly spaced by chance
_FRINGE_HEIGHT = 0.1  # of the tallest band; taller waves count as bands
_FRINGE_SPACINGS = (0.85, 2.4)  # in widths; bands that are closer merge, and farther ones make no wave
_FRINGE_SLACK = 0.15  # the share by which the spacing of fringes may vary
_FRINGE_LOG_HEIGHTS = 0.5  # how far their log heights may differ
_IF_FAINT_IN_THE_FIT = 0.7  # the final fit's errors include more model discrepancy than the search's
RARE_BAND_CONFIDENCE = 0.99  # a band that few spectra of a stack have passes strict tests of its own


def model_weights(tried: list[Candidate]) -> Floats:
    """The posterior probability of each model, from its tempered evidence."""
    return softmax([each.evidence / _TEMPERATURE for each in tried])


def confidence_in_window(found: Candidate, tried: list[Candidate], window: Window) -> Floats:
    """For each band, its inclusion probability times the chance that it lies where it was fitted.

    A band that shows as a clear maximum or shoulder gains. One that shows only through the shape assumed of
    its neighbours cannot be sure, unless the shapes are exact.
    """
    had = np.array([partners(found.bands, each.bands) >= 0 for each in tried])
    reach = SAME_POSITION * np.exp(found.bands[:, LOG_WIDTH]) / np.maximum(found.errors[POSITION], 1e-300)
    confidence = model_weights(tried) @ had * erf(reach / np.sqrt(2))
    features = window.features
    noticed, clear, plain = (
        _is_seen(found.bands, each) for each in (features, features.clear, features.plain)
    )
    confidence = np.where(clear, 1 - _SEEN_IN_ERROR * (1 - confidence), confidence)
    if window.process.assumed.least_discrepancy:
        is_faint = found.bands[:, LOG_HEIGHT] < np.log(_FAINT)
        is_covered = _is_buried(found.bands, _COVERING_REACH) | _carries_a_peer(found.bands)
        is_covered |= _is_in_a_dip(found.bands, window.segment)
        is_hidden = (is_covered & ~noticed) | (_is_buried(found.bands, _HIDING_REACH) & ~clear)
        confidence[is_hidden | (is_faint & ~plain)] *= _ONLY_BY_SHAPE
    return np.clip(confidence, 0, 1)


def confidence_if_possible(
    larger: Candidate, best: Candidate, tried: list[Candidate], window: Window
) -> Floats:
    """For the bands of a ``larger`` model. None is likelier than that the ``best`` has too few bands."""
    chance_of_more = float(model_weights(tried) @ [len(each.bands) > len(best.bands) for each in tried])
    return np.minimum(confidence_in_window(larger, tried, window), chance_of_more)


def confidence_if_dropped(confidence: Floats) -> Floats:
    """For bands that a window found, and that the joint refit of a long spectrum did not keep."""
    return _IF_DROPPED * confidence


def confidence_after_joint_refit(earlier: Floats, places: Integers, log_height_errors: Floats) -> Floats:
    """Bands keep what their window gave them, less where their heights are now vague.

    ``places`` gives each band's place in ``earlier``, or -1 if no window found it.
    """
    return np.append(earlier, _IF_ADDED)[places] / (1 + (log_height_errors / _VAGUE_HEIGHT) ** 3)


def confidence_given_artefacts(confidence: Floats, bands: Floats, data: WeightedData) -> Floats:
    """Lowered for bands that may be drift, spikes or fringes, and for those whose top was not measured."""
    is_artefact = _is_suspect(bands, data) | is_fringe(bands)
    return confidence * _chance_beyond_drift(bands, data) * np.where(is_artefact, _IF_ARTEFACT, 1)


def confidence_after_final_fit(confidence: Floats, is_faint: Mask) -> Floats:
    """Capped for the bands that the final fit cannot tell from noise."""
    return np.minimum(confidence, np.where(is_faint, _IF_FAINT_IN_THE_FIT, 1))


def confidence_from_evidence(gain: Floats) -> Floats:
    """For a band by which the log evidence of a whole stack gains so much."""
    return expit(gain / _TEMPERATURE)


def _is_seen(bands: Floats, features: InitialEstimates) -> Mask:
    """Which bands are the nearest to a feature, and near it."""
    estimates, found = to_estimates(bands), np.zeros(len(bands), dtype=bool)
    for position, width in zip(features.positions, features.widths, strict=True):
        apart = np.abs(estimates.positions - position)
        if len(bands) and apart.min() < SAME_POSITION * max(width, estimates.widths[apart.argmin()]):
            found[apart.argmin()] = True
    return found


def _is_in_a_dip(bands: Floats, segment: BinnedSegment) -> Mask:
    """Whether the data curve the wrong way at each band's top."""
    estimates = to_estimates(bands)
    places = estimates.positions + np.array([[-_DIP_REACH], [0], [_DIP_REACH]]) * estimates.widths
    return np.array([1, -2, 1]) @ np.interp(places, segment.bins.x, segment.y) * estimates.heights > 0


def _is_buried(bands: Floats, reach: float) -> Mask:
    """Whether neighbours within ``reach`` widths rise to half of each band's height at its top."""
    estimates = to_estimates(bands)
    offsets, heights = estimates.positions[:, None] - estimates.positions, np.abs(estimates.heights)
    is_close = (np.abs(offsets) < reach / 2 * (estimates.widths[:, None] + estimates.widths)) & (offsets != 0)
    return (is_close / (1 + (2 * offsets / estimates.widths) ** 2)) @ heights > 0.5 * heights


def _carries_a_peer(bands: Floats) -> Mask:
    """Whether another band of at least half the height stands within each band's width."""
    estimates = to_estimates(bands)
    offsets, heights = np.abs(estimates.positions[:, None] - estimates.positions), np.abs(estimates.heights)
    is_on_it = (offsets < estimates.widths[:, None] / 2) & (offsets != 0)
    return np.asarray((is_on_it & (heights > 0.5 * heights[:, None])).any(axis=1))


def _is_suspect(rows: Floats, data: WeightedData) -> Mask:
    """Bands whose top was not measured, and those that are far narrower than the rest, like a spike."""
    bands = to_estimates(rows)
    if not len(rows):
        return np.zeros(0, dtype=bool)
    steps = np.interp(bands.positions, data.x, np.gradient(data.x))
    is_spike = (bands.widths < _SPIKE_POINTS * steps) & (
        bands.widths < _SPIKE_WIDTH * np.median(bands.widths)
    )
    return is_spike | (np.interp(bands.positions, data.x, data.weights > 0) < 0.5)


def is_fringe(rows: Floats) -> Mask:
    """Low bands of one height that follow each other evenly and closely, as a thin film's fringes do."""
    bands, found = to_estimates(rows), np.zeros(len(rows), dtype=bool)
    width, height = bands.widths, np.abs(bands.heights)
    spacings = bands.positions - bands.positions[:, None]
    # Of bands that overlap, less stands out as a wave.
    waves = height * np.clip(spacings / width - 0.7, 0.3, 1)
    is_next = (spacings > _FRINGE_SPACINGS[0] * width) & (spacings < _FRINGE_SPACINGS[1] * width)
    is_next &= waves < _FRINGE_HEIGHT * height.max(initial=0)
    for first, second in np.argwhere(is_next):
        chain, step = [first], spacings[first, second]
        is_alike = np.abs(np.log(height / height[first])) < _FRINGE_LOG_HEIGHTS
        while (
            fits := is_alike & is_next[chain[-1]] & (abs(spacings[chain[-1]] / step - 1) < _FRINGE_SLACK)
        ).any():
            chain.append(fits.argmax())
        found[chain] |= len(chain) >= _FEWEST_FRINGES
    return found


def _chance_beyond_drift(rows: Floats, data: WeightedData) -> Floats:
    """The chance that each band is more than the slow drift of a smoothed noise."""
    if not data.has_drift:
        return np.ones(len(rows))
    points = np.exp(rows[:, LOG_WIDTH]) / np.median(np.diff(data.x))
    z_score = np.exp(rows[:, LOG_HEIGHT]) * np.sqrt(_MATCHED_POINTS * points) / data.whole_noise.level
    return 1 / (1 + np.exp(np.minimum(_DRIFT_STEEPNESS * (_DRIFT_Z_SCORE - z_score), 50)))
