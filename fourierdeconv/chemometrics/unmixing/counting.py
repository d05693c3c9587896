"""How many components a table of spectra has."""

import numpy as np

from ...core.arrays import Floats, Mask
from ..patterns import Patterns

# A pattern that makes up less than this of every spectrum is what drift and nonlinearity leave in any series.
_NEGLIGIBLE = 0.02
_BREAK = 2.0  # the fall from one singular value to the next that marks the end of the components
_FEW = 6  # up to so many patterns are taken for components even without a break after them
_WORTH_SHOWING = 0.01  # of the variation, where the patterns tail off without a break
_SPIKE = 0.8  # of a pattern, in one spectrum and in three points
_SHORT = 30  # points; in a shorter table, bands are as narrow


def component_count(patterns: Patterns) -> tuple[int, bool]:
    """Their number, and whether it is clear."""
    scores, sizes, detected = patterns.scores, patterns.sizes, patterns.detected
    typical = np.sqrt(np.mean(scores[:, 0] ** 2))
    matters = np.abs(scores[:, :detected]).max(axis=0) > _NEGLIGIBLE * typical
    count = int(np.flatnonzero(matters)[-1]) + 1
    if count == len(sizes):
        return count, False
    has_break = sizes[count - 1] > _BREAK * sizes[count]
    if has_break or count <= _FEW:
        return count, bool((has_break or count == detected) and count < len(sizes) - 1)
    # Each spectrum counts alike, or a few bright ones would decide.
    lengths = np.linalg.norm(scores[:, :detected], axis=1, keepdims=True)
    shapes = scores[:, :detected] / (lengths + lengths.mean())
    variation = np.linalg.svd(shapes - shapes.mean(axis=0), compute_uv=False) ** 2
    return int(np.clip(np.sum(variation > _WORTH_SHOWING * variation.sum()), 2, count)), False


def spiked(patterns: Patterns) -> Mask:
    """The rows that have a pattern of their own, which is only a few points wide."""
    sizes = patterns.sizes[: patterns.detected]
    shares = patterns.scores[:, : patterns.detected] / sizes
    is_spiked = (np.sum(shares**2, axis=1) > _SPIKE) & (patterns.directions.shape[1] > _SHORT)
    own = (shares[is_spiked] / sizes @ patterns.directions[: patterns.detected]) ** 2
    is_spiked[is_spiked] = np.sort(own)[:, -3:].sum(axis=1) > _SPIKE * own.sum(axis=1)
    return is_spiked


def relative_sizes(patterns: Patterns) -> Floats:
    return patterns.sizes[: len(patterns.directions)] / patterns.sizes[0]
