"""What a spectrum's metadata say of the Fourier-transform instrument that measured it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .checks import positive
from .windows import window, window_name

INSTRUMENT_ATTRS = ("resolution", "apodization", "max_opd")


def max_opd(attrs: Mapping[Any, Any]) -> float | None:
    """The largest path difference: ``max_opd`` where the file gave it, else one over ``resolution``."""
    if attrs.get("max_opd") is not None:
        return positive("The spectrum's max_opd", attrs["max_opd"])
    if attrs.get("resolution") is not None:
        return 1 / positive("The spectrum's resolution", attrs["resolution"])
    return None


@dataclass(frozen=True)
class Instrument:
    """Multiplies the interferogram by an apodization function and cuts it at ``max_opd``."""

    max_opd: float
    apodization: str

    @staticmethod
    def of(attrs: Mapping[Any, Any]) -> "Instrument | None":
        """The instrument, where both its resolution and its apodization are known."""
        limit, apodization = max_opd(attrs), attrs.get("apodization")
        if limit is None or apodization is None:
            return None
        return Instrument(limit, window_name(apodization, "apodization"))

    def smoothing(self, opd: Floats) -> tuple[Floats, bool] | None:
        """If the spectrum was smoothed later: the whole gain on its noise, and whether that is exact."""
        return None

    def response(self, opd: ArrayLike) -> Floats:
        u = np.abs(np.asarray(opd, dtype=float)) / self.max_opd
        return np.where(u <= 1 + 1e-9, window(self.apodization, np.minimum(u, 1.0)), 0.0)
