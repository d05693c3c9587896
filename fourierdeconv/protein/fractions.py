"""From fitted bands to each class's share of the amide I area."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core import checks
from ..core.arrays import Floats
from ..core.band_reference import KnownBand, band_numbers, reference_in
from ..fitting.results.labelling import Columns
from .amide_fit import AMIDE_BANDS, amide_model
from .assignments import Table, checked_table, membership

ERRORS = ("fraction_error", "fraction_spread", "fraction_restraint_error")
_NOTABLE_PERCENT = 3.0
_AXIS_DOUBT = 1.0  # cm-1 by which all bands may lie off against all borders
_CLEAR = 0.7  # a band with less than this in its likeliest class is ambiguous


@dataclass(frozen=True)
class Classes:
    """A table, and the bands that are assigned in spite of it."""

    table: Table
    chosen: dict[int, str]

    @staticmethod
    def checked(table: Any, assignments: Mapping[Any, str | None] | None) -> "Classes":
        table, chosen = checked_table(table), {}
        numbers = [str(number) for number in range(len(amide_model("H2O").bands))]
        for band, name in (assignments or {}).items():
            own = checks.choice("class", name, table) if name else ""
            if not isinstance(band, float | np.floating):  # a position waits for ``numbered``
                chosen[int(checks.choice("band", str(band), numbers))] = own
        return Classes(table, chosen)

    def weights(self, positions: Floats) -> Floats:
        """(class, band): the part of each band's area that counts for each class."""
        weights = membership(self.table, positions)
        for band, name in self.chosen.items():
            weights[:, band] = [name == each for each in self.table]
        return weights

    def shares(self, positions: Floats, areas: Floats) -> Floats:
        counted = self.weights(positions) @ areas
        return 100 * counted / (counted.sum() or np.nan)

    def slopes(self, positions: Floats, areas: Floats) -> Floats:
        """Of the shares, by the positions and then the areas."""
        weights = self.weights(positions)
        moved = self.weights(positions + 0.5) - self.weights(positions - 0.5)
        slopes = np.hstack([moved * areas, weights])
        total = np.sum(weights @ areas) or np.nan
        return (100 * slopes - np.outer(self.shares(positions, areas), slopes.sum(axis=0))) / total


def numbered(assignments: Mapping[Any, str | None], columns: Columns) -> dict[int, str | None]:
    """The assignments with the numbers of the fitted bands in place of positions."""
    positions, widths = (pd.DataFrame(columns[name]).median() for name in ("position", "width"))
    known = [KnownBand(n, "", *band) for n, band in enumerate(zip(positions, widths, strict=True))]
    bands = [reference_in(band) if isinstance(band, str) else band for band in assignments]
    return dict(zip(band_numbers(bands, known), assignments.values(), strict=True))


def fractions(classes: Classes, bands: Floats, columns: Columns) -> Columns:
    """``bands`` is (settings, position or area, spectra, bands), the main setting first.

    ``other_fractions`` holds the shares under the other settings, and then with all borders moved each way.
    """
    count, names = bands.shape[2], np.array(list(classes.table), dtype=object)
    found: Columns = {name: np.full((count, len(names)), np.nan) for name in ("fraction", *ERRORS)}
    found["other_fractions"] = np.full((count, len(bands) + 1, len(names)), np.nan)
    found["assignment"] = np.full(bands.shape[2:], "", dtype=object)
    found["ambiguous"] = np.zeros(bands.shape[2:], dtype=bool)
    for index in np.flatnonzero(np.isfinite(bands[0, 0, :, 0])):
        (positions, areas), *others = bands[:, :, index]
        others += [(positions + side * _AXIS_DOUBT, areas) for side in (-1, 1)]
        found["fraction"][index] = classes.shares(positions, areas)
        found["other_fractions"][index] = [classes.shares(*each) for each in others]
        slopes = classes.slopes(positions, areas)
        for name, source in (("fraction_error", "noise"), ("fraction_restraint_error", "restraint")):
            variance = np.sum(slopes @ columns[f"{source}_covariance"][index] * slopes, axis=1)
            found[name][index] = np.sqrt(np.maximum(variance, 0))
        weights = classes.weights(positions)
        found["assignment"][index] = np.where(weights.sum(axis=0) >= 0.5, names[weights.argmax(axis=0)], "")
        is_notable = areas > _NOTABLE_PERCENT / 100 * areas[:AMIDE_BANDS].sum()
        is_notable[[*classes.chosen, *range(AMIDE_BANDS, len(areas))]] = False
        found["ambiguous"][index] = is_notable & (weights.max(axis=0) < _CLEAR)
    found["fraction_spread"] = spread_of(found["fraction"], found["other_fractions"])
    reach = 1.96 * np.sqrt(sum(found[name] ** 2 for name in ERRORS))
    ends = np.stack([found["fraction"] - reach, found["fraction"] + reach], axis=1)
    return found | {"fraction_interval": np.clip(ends, 0, 100)}


def spread_of(values: Floats, others: Floats) -> Floats:
    """The scatter over settings and that over borders, joined."""
    over_settings = np.concatenate([values[:, None], others[:, :-2]], axis=1).var(axis=1, ddof=1)
    return np.sqrt(over_settings + np.mean((others[:, -2:] - values[:, None]) ** 2, axis=1))
