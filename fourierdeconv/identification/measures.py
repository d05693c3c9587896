"""How well an entry, or a pair of entries, fits a profile: the measures that probabilities are made of."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats, Integers
from .profiles import coarse, detail_of, patterns_of
from .references import References

NO_ENTRY = -1
TINY = 1e-9
_USUAL_RICHNESS = 50  # grid points that carry a pattern

MEASURES = (
    # Of the spectrum. They are the same for all choices, so they only weigh these against "none of these".
    *(
        "constant",
        "infrared",
        "richness",
        "clarity",
        "faintness",
        "best correlation",
        "best closeness",
        "best detail",
    ),
    # Of each choice.
    *("correlation", "closeness", "rich closeness", "infrared closeness", "detail", "heights", "coarse"),
    *("explained", "present", "sample covered", "entry covered", "shift", "entries", "pooled"),
    # Of pairs alone.
    *("pair", "pair infrared", "pair gain", "pair detail gain", "pair heights gain", "pair part"),
    *("pair likeness", "worse part", "better part", "worse part's detail", "worse part present"),
)


@dataclass(frozen=True)
class Choices:
    """Each row is an entry or a pair of them, so each array has two columns. Shifts are in grid points."""

    entry: Integers
    shift: Floats
    amount: Floats

    @property
    def both(self) -> Integers:
        """The entries, with a single one standing twice."""
        return np.where(self.entry == NO_ENTRY, self.entry[:, :1], self.entry)


def moved(rows: Floats, shifts: Floats) -> Floats:
    """Each row, so many points up the grid, by linear interpolation."""
    reach = int(np.abs(shifts).max(initial=0)) + 2
    padded = np.zeros((len(rows), rows.shape[1] + 2 * reach), rows.dtype)
    padded[:, reach:-reach] = rows
    windows = np.lib.stride_tricks.sliding_window_view(padded, rows.shape[1], axis=1)
    whole, each = np.floor(shifts).astype(int), np.arange(len(rows))
    part = (shifts - whole).astype(rows.dtype)[:, None]
    return windows[each, reach - whole] * (1 - part) + windows[each, reach - whole - 1] * part


def measured_fit(
    references: References,
    choices: Choices,
    profile: Floats,
    pattern: Floats,
    measured: Floats,
    known: dict[str, Any],
) -> tuple[Floats, Floats]:
    """The correlation of each choice, and its ``MEASURES``, of which some are ``known`` already."""
    first, last = np.flatnonzero(measured)[[0, -1]]
    used = slice(first, last + 1)
    profile, pattern, measured = profile[used], pattern[used], measured[used]
    is_pair = choices.entry[:, 1] != NO_ENTRY
    is_single, amount = ~is_pair, choices.amount.astype(np.float32)
    model, second = (
        moved(references.profiles[choices.entry[rows, part], used], choices.shift[rows, part])
        * amount[rows, part, None]
        for part, rows in enumerate([slice(None), is_pair])
    )
    parts = model[is_pair], second
    model[is_pair] += second
    common = references.inside[choices.both, used].any(axis=1) * measured
    model *= common / (np.max(model * common, axis=1, keepdims=True) + np.float32(TINY))

    patterns = patterns_of(model, references.treatment)
    root, roots = np.sqrt(profile), np.sqrt(model)
    fine, details = detail_of(root), detail_of(roots)
    correlation = _cosine(patterns, pattern, common)
    closeness, detail = _closeness(correlation), _closeness(_cosine(details, fine, common))
    heights = _closeness(_cosine(model, profile, common))
    # Orientation changes heights manyfold, but neither makes bands nor quite removes them.
    seen = np.minimum(4 * root, 1)
    explained = (np.minimum(4 * roots, 1) @ profile) / (common @ profile + TINY)
    shares = pattern**2 / (pattern @ pattern)
    richness = np.log(1 / (shares @ shares) / _USUAL_RICHNESS)
    is_infrared = float(references.technique == "infrared")
    substance = references.substance[choices.entry[is_single, 0]]
    pooled = (substance[:, None] == substance).astype(np.float32) @ patterns[is_single]
    pooled_gain = _closeness(_cosine(pooled, pattern, common[is_single])) - closeness[is_single]
    of_all: dict[str, Any] = known | {
        "constant": 1.0,
        "infrared": is_infrared,
        "richness": richness,
        "best correlation": correlation[is_single].max(),
        "best closeness": closeness[is_single].max(),
        "best detail": detail[is_single].max(),
        "correlation": correlation,
        "closeness": closeness,
        "rich closeness": closeness * richness,
        "infrared closeness": closeness * is_infrared,
        "detail": detail,
        "heights": heights,
        "coarse": _closeness(_cosine(coarse(patterns), coarse(pattern), common)),
        "explained": _closeness(explained),
        "present": _closeness((model @ seen) / (model.sum(axis=1) + TINY)),
        "sample covered": np.log(common @ shares + 0.01),
        "shift": (np.where(is_pair[:, None], choices.shift, choices.shift[:, :1]) ** 2).mean(axis=1) / 9,
        "pooled": np.r_[pooled_gain, np.zeros(is_pair.sum())],
    }
    # Each part of a pair is judged where it is the stronger.
    owned = [common[is_pair] * part / (sum(parts) + np.float32(0.003)) for part in parts]
    of_parts = [_closeness(_cosine(patterns[is_pair], pattern, own**2)) for own in owned]
    of_pairs: dict[str, Any] = {
        "pair": 1.0,
        "pair infrared": is_infrared,
        "pair gain": closeness[is_pair] - closeness[is_single].max(),
        "pair detail gain": detail[is_pair] - detail[is_single].max(),
        "pair heights gain": heights[is_pair] - heights[is_single].max(),
        "pair part": np.log(amount[is_pair].min(axis=1)),
        "worse part": np.minimum(*of_parts),
        "better part": np.maximum(*of_parts),
        "worse part's detail": np.minimum(*(_cosine(details[is_pair], fine, own**2) for own in owned)),
        "worse part present": _closeness(np.minimum(*(p @ seen / (p @ measured + TINY) for p in parts))),
    }
    measures = np.zeros((len(model), len(MEASURES)))
    for rows, columns in ((slice(None), of_all), (is_pair, of_pairs)):
        for name, values in columns.items():
            measures[rows, MEASURES.index(name)] = values
    return correlation, measures


def _cosine(rows: Floats, other: Floats, weights: Floats) -> Floats:
    weighted = rows * weights
    return weighted @ other / np.sqrt(np.einsum("hg,hg->h", weighted, rows) * (weights @ other**2) + TINY)


def _closeness(similarity: Floats) -> Floats:
    """Much like Fisher's z, but bounded: no two measurements agree better than to a few percent."""
    return -np.log(1.03 - similarity.clip(-1, 1))
