"""The entries of libraries, drawn on the grid and ready to be searched."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from .band_lists import drawn
from .profiles import GRID, TREATMENTS, covered, patterns_of


@dataclass(frozen=True, eq=False)
class Entry:
    """One measurement of a substance. ``bands`` has rows of position, full width and relative height."""

    substance: str
    technique: str
    span: tuple[float, float]
    bands: Floats
    source: str = ""


class References:
    """The entries of one technique. ``substance`` numbers each by its place in ``names``."""

    def __init__(self, entries: Sequence[Entry], technique: str) -> None:
        self.technique, self.treatment = technique, TREATMENTS[technique]
        self.entries = [entry for entry in entries if entry.technique == technique]
        spellings: dict[str, str] = {}
        for entry in self.entries:
            spellings.setdefault(entry.substance.casefold(), entry.substance)
        numbers = {key: number for number, key in enumerate(spellings)}
        self.names = list(spellings.values())
        self.substance = np.array([numbers[entry.substance.casefold()] for entry in self.entries], int)
        spans = [covered(np.array(entry.span), self.treatment) for entry in self.entries]
        self.first, self.last = np.array(spans, int).reshape(-1, 2).T
        points = np.arange(len(GRID))
        self.inside = (self.first[:, None] <= points) & (points < self.last[:, None])
        profiles = np.array([drawn(entry.bands) for entry in self.entries], np.float32)
        self.profiles = profiles.reshape(self.inside.shape) * self.inside
        self.patterns = patterns_of(self.profiles, self.treatment) * self.inside
        self.energy = np.einsum("eg,eg->e", self.patterns, self.patterns)
