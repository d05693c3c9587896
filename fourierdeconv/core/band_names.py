"""Bands by their name or else their position, for readers to whom a band's number says nothing."""

from collections import Counter

import numpy as np

from .band import Band
from .diagnostics import Voice
from .model import Model


def place_of(band: Band) -> str:
    return rounded_place(band.position, band.width)


def rounded_place(position: float, width: float) -> str:
    """A position, to about a thirtieth of the band's width."""
    digits = max(0, 1 - int(np.floor(np.log10(width / 0.5)))) if width > 0 else 0
    return f"{position:.{digits}f}"


def band_labels(model: Model | None) -> list[str]:
    """Each band's name or else its position, with as much more as tells it from the others."""
    bands = model.bands if model else ()
    labels = [band.name or place_of(band) for band in bands]
    counts = Counter(labels)
    finer = [f"{band.name} {band.position:.6g}".strip() for band in bands]
    labels = [label if counts[label] == 1 else fine for label, fine in zip(labels, finer, strict=True)]
    return [
        f"{label} ({labels[: at + 1].count(label)})" if labels.count(label) > 1 else label
        for at, label in enumerate(labels)
    ]


def voice_of(model: Model | None, panel: str | None = None) -> Voice:
    """The voice that calls this model's bands by their labels."""
    named = frozenset(number for number, band in enumerate(model.bands if model else ()) if band.name)
    return Voice(panel, dict(enumerate(band_labels(model))), named)


def parameter_in_words(label: str, voice: Voice) -> str:
    """A label from a result's ``parameter`` or from ``shared``, with its band as the voice calls it.

    >>> model = fd.Model([fd.Band(1340, 90, 1, name="D"), fd.Band(1587.3, 60, 1)])
    >>> [parameter_in_words(label, voice_of(model)) for label in ("area of band 0", "width of band 1")]
    ['area of the band “D”', 'width of the band at 1587']
    """
    name, _, number = label.partition(" of band ")
    return f"{name} of {voice.bands([int(number)])}" if number.isdecimal() else label
