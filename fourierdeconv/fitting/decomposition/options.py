"""What the user has decided about the bands, and carrying it into the model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core import checks
from ...core.arrays import Floats
from ...core.band import Band
from ...core.errors import InputError
from ...core.model import MOST_BANDS, Baseline, Model
from ...core.shapes import SHAPE_OF
from ...core.shapes.record import Shape
from ..model.layout import with_values
from ..solver.discrepancy.segments import AREA_PER_BOX, InitialEstimates
from .bands import (
    from_estimates,
    partners,
    to_bands,
)

AUTO = "auto"
_START_REACH = 1.0  # in widths; a user's start is rough, so it matches a band this far away
_START_LOG_WIDTH = 2.5  # and one that is up to twelve times wider or narrower


@dataclass(frozen=True)
class SearchOptions:
    """What the user has decided. None leaves it to the evidence."""

    shape: Shape | None
    baseline: Baseline | None
    count: int | None
    max_bands: int
    start: tuple[Band, ...] | None
    negative: bool
    tolerance: float

    @property
    def shape_doubt(self) -> float:
        """The least model discrepancy: five times the tolerance at its default, and less so above that."""
        return min(5 * self.tolerance, self.tolerance + 0.004)

    @property
    def signs(self) -> tuple[int, ...]:
        return (1, -1) if self.negative else (1,)

    @staticmethod
    def checked(
        shape: str | None,
        baseline: str | Baseline | None,
        count: int | None,
        max_bands: int | None,
        start: Model | Sequence[Band] | None,
        negative: bool,
        tolerance: float,
    ) -> "SearchOptions":
        bands = None
        if start is not None:
            bands = tuple(
                band for band in (start if isinstance(start, Model) else Model(start)).bands if band.enabled
            )
        count = None if count is None else checks.whole("count", count, 1, MOST_BANDS)
        most = MOST_BANDS if max_bands is None else checks.whole("max_bands", max_bands, 1, MOST_BANDS)
        if count is not None and count > most:
            raise InputError(f"count asks for {count} bands, but max_bands allows only {most}.")
        if checks.positive("tolerance", tolerance) > 0.1:
            raise InputError(f"tolerance is a part of the spectrum's height, at most 0.1, not {tolerance:g}.")
        return SearchOptions(
            None if shape in (None, AUTO) else SHAPE_OF[Band(0, 1, 1, str(shape)).shape],
            None if isinstance(baseline, str) and baseline == AUTO else Model([], baseline).baseline,
            count,
            most,
            bands or None,
            bool(negative) or any(band.area < 0 for band in bands or ()),
            float(tolerance),
        )


def as_rows(bands: Sequence[Band], shape: Shape) -> Floats:
    columns = np.array([(band.position, band.width, band.area / band.width / AREA_PER_BOX) for band in bands])
    return from_estimates(InitialEstimates(*columns.T), shape)


def with_start_constraints(
    rows: Floats, shape: Shape, search_options: SearchOptions
) -> tuple[list[Band], list[Band]]:
    """Bands that the user started keep their names, bounds and fixed values. The others are returned."""
    bands = to_bands(rows, shape)
    if search_options.start is None:
        return bands, []
    places = partners(as_rows(search_options.start, shape), rows, _START_REACH, _START_LOG_WIDTH)
    for given, place in zip(search_options.start, places, strict=True):
        if place >= 0:
            given = given.with_shape(shape.name)
            found = {
                name: getattr(bands[place], name) for name in given.parameters if name not in given.fixed
            }
            bands[place] = with_values(given, found)
    return bands, [given for given, place in zip(search_options.start, places, strict=True) if place < 0]
