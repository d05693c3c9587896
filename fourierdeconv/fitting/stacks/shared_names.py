"""The names by which users say what the spectra of a stack share."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Mask
from ...core.band_reference import with_band_numbered
from ...core.errors import InputError
from ..model.layout import Layout

AUTO = "auto"


def shared_mask(layout: Layout, shared: Sequence[str]) -> Mask:
    """Which free parameters are named: ``width``, ``width of band 2``, or ``width of`` a band's name."""

    def is_named(place: int) -> bool:
        kind, name = layout.name(place), layout.bands[layout.owner[place]].name
        names = {kind, layout.label(place)}
        if name and layout.owner[place] >= 0:
            names |= {f"{kind} of {name}", f"{kind} of band {name}"}
        return bool(names & {*shared})

    # A tied parameter stands for the one that it follows.
    return (layout.expansion != 0) @ np.array([is_named(place) for place in range(layout.size)], bool)


def checked_shared(layout: Layout, shared: Sequence[str]) -> list[str]:
    given = [shared] if isinstance(shared, str) else shared
    names = [with_band_numbered(name, layout.model.bands) for name in given]
    for name in names:
        if not shared_mask(layout, [name]).any():
            kinds = ", ".join(dict.fromkeys(layout.name(place) for place in layout.free))
            raise InputError(
                f"No free parameter is called {name!r}. Share any of: {kinds}; or one band's, "
                "as in 'width of band 0' or, by its name, 'width of helix'."
            )
    return names
