"""Following bands from one model to the next, so that their names and marks stay with them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...core.band import Band
from ...core.model import Model


def paired(old: Sequence[Band], new: Sequence[Band]) -> dict[int, int]:
    """The pairing of bands, by their numbers, that changes positions and widths least."""
    if not (old and new):
        return {}
    before, after = (np.array([(band.position, band.width) for band in each]) for each in (old, new))
    rows, columns = linear_sum_assignment(np.abs(before[:, None] - after) @ [1, 0.5])
    return dict(zip(rows.tolist(), columns.tolist(), strict=True))


def counterparts(old: Sequence[Band], new: Sequence[Band]) -> dict[int, int]:
    """Those pairs whose bands overlap at half their height."""
    return {
        a: b
        for a, b in paired(old, new).items()
        if abs(old[a].position - new[b].position) <= (old[a].width + new[b].width) / 2
    }


def nameless(model: Model) -> Model:
    if not any(band.name for band in model.bands):
        return model
    return replace(model, bands=tuple(replace(band, name="") for band in model.bands))


class Names:
    """Hands names on to other models. That of a band which a model lacks waits for a model that has it."""

    def __init__(self) -> None:
        self._waiting: list[Band] = []

    def handed_on(self, old: Model | None, new: Model) -> Model:
        present = old.bands if old else ()
        pairs = counterparts(present, new.bands)
        names = {after: present[before].name for before, after in pairs.items() if present[before].name}
        waiting = [band for band in self._waiting if all(band.name != each.name for each in present)]
        free = [number for number in range(len(new.bands)) if number not in names]
        back = counterparts(waiting, [new.bands[number] for number in free])
        names |= {free[after]: waiting[before].name for before, after in back.items()}
        self._waiting = [band for band in (*waiting, *present) if band.name not in ("", *names.values())]
        return replace(new, bands=tuple(replace(b, name=names.get(n, "")) for n, b in enumerate(new.bands)))
