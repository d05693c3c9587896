"""Bands by their name or else their position, for readers to whom a band's number says nothing."""

import re
from collections import Counter

import numpy as np

from .band import Band
from .diagnostics import Voice
from .model import Model
from .wording import listed

# What stands in quotes is a user's text, or has been translated before.
BY_NUMBER = (
    r"“[^”]*”|'[^' ][^']*'(?!\w)"
    r"|\b([Bb])and(?:s (\d+(?:, \d+)*(?: and (?:\d+|more))?)| (\d+))\b(?: at -?\d[\d.e+]*)?"
)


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


def with_bands_named(text: str, model: Model | None) -> str:
    """
    >>> model = fd.Model([fd.Band(1340, 90, 1, name="D"), fd.Band(1587.3, 60, 1)])
    >>> with_bands_named("Band 0 is too close to band 1.", model)
    'The band “D” is too close to the band at 1587.'
    """
    return re.sub(BY_NUMBER, lambda match: named(match, model), text)


def named(match: re.Match[str], model: Model | None) -> str:
    """What replaces a match of ``BY_NUMBER``."""
    bands, listing = model.bands if model else (), match[2] or match[3] or ""
    numbers = [int(each) for each in re.findall(r"\d+", listing)]
    if not numbers or max(numbers) >= len(bands):
        return match[0]
    labels, has_names = band_labels(model), any(bands[n].name for n in numbers)
    words = [f"“{labels[n]}”" if bands[n].name else "at " * has_names + labels[n] for n in numbers]
    words += ["more"] * listing.endswith("more")
    start = f"{'The' if match[1] == 'B' else 'the'} band{'s' * (len(words) > 1)}"
    return f"{start} {'at ' * (not has_names)}{listed(words)}"
