"""Flags and ``found`` for results saved by releases 0.1.0 and 0.2.0, which had only words.

Nothing else reads a sentence. The patterns are those releases' words, and so never change.
"""

import re
from typing import Any

import numpy as np
import xarray as xr

from .flags import (
    AT_BOUND,
    FLAG_TYPE,
    NOT_DETERMINED,
    NOT_FOUND,
    OK,
    BandFlag,
    StatusFlag,
    any_of,
    flag_attrs,
)

_IN_STATUS = {
    StatusFlag.NO_POINTS: "Every point in the fitted range is missing",
    StatusFlag.TOO_FEW_POINTS: r"The fit has \d+ free parameters",
    StatusFlag.FLAT_SPECTRUM: "The spectrum is flat",
    StatusFlag.NEGATIVE_COUNTS: "A Poisson fit needs counts",
    StatusFlag.NO_AMIDE_BAND: "No amide I band",
    StatusFlag.NOT_CONVERGED: "Not converged",
    StatusFlag.NOT_DETERMINED: "Not determined: (?!every band|the errors)",
    StatusFlag.EVERY_BAND_VANISHED: "every band vanished",
    StatusFlag.NOISE_UNKNOWN: "no point is left over",
    StatusFlag.TOO_CLOSE: "Too close:",
    StatusFlag.NOT_PLACED: "can be seen but not placed",
    StatusFlag.NOT_SHARED: "Not shared:",
    StatusFlag.SATURATED: "Saturated:",
    StatusFlag.GAP_UNDER_BAND: "Gap in the data:",
    StatusFlag.BASELINE_FAR: "Baseline far from the data:",
    StatusFlag.DENOMINATOR_NEAR_ZERO: "The denominator cannot",
}
_PARAMETERS = (
    "position",
    "(width|lorentzian_width)",
    "(area|height)",
    r"(?!position|\w*width|area|height)\w+",
)
_IN_NOTE = {
    BandFlag.ABSENT: "vanished|absent here|cannot be told from zero",
    BandFlag.VANISHED: "vanished",
    BandFlag.HELD: "absent here",
    BandFlag.TOO_CLOSE: "too close to",
    BandFlag.AREA_UNCERTAIN: "within twice its error",
    BandFlag.OUTSIDE_RANGE: "lies outside",
    BandFlag.DOUBTFUL: "doubtful",
    **{
        flag: rf"(^|[,;] ){name}(, \w+)* {words}"
        for flags, words in ((AT_BOUND, "at a bound"), (NOT_DETERMINED, "not determined"))
        for flag, name in zip(flags, _PARAMETERS, strict=True)
    },
}


def with_flags(result: Any) -> Any:
    """A fit's result, or a ratio of one, with what it lacks added. Nothing that it holds is changed."""
    if not isinstance(result, xr.Dataset) or "status" not in result.data_vars or "status_flags" in result:
        return result
    if not ({"position", "band"} <= result.variables.keys() or {"ratio", "total", "spacing"} & result.keys()):
        return result
    added = {"status_flags": _read(result["status"], _status_flags).assign_attrs(flag_attrs(StatusFlag))}
    if "note" in result and "area" in result:
        of_bands = _read(result["note"], lambda note: _matches(_IN_NOTE, note))
        found = ~any_of(of_bands, NOT_FOUND) & result["area"].notnull()
        added["band_flags"] = of_bands.assign_attrs(flag_attrs(BandFlag))
        added["found"] = found.drop_attrs(deep=False).assign_attrs(long_name="whether the band was found")
    return result.assign({name: each.variable for name, each in added.items()})


def _matches(patterns: dict[Any, str], text: str) -> int:
    return sum(int(flag) for flag, pattern in patterns.items() if re.search(pattern, text))


def _status_flags(status: str) -> int:
    flags = _matches(_IN_STATUS, status)
    is_fitted = status == OK or flags >= StatusFlag.NOT_CONVERGED or "Not found:" in status
    has_cause = flags % StatusFlag.NOT_CONVERGED
    return flags | int(StatusFlag.FAILED) * bool(has_cause or not is_fitted)


def _read(words: xr.DataArray, flags_of: Any) -> xr.DataArray:
    def read(block: Any) -> Any:
        texts = np.ravel(block).tolist()
        known = {text: flags_of(str(text)) for text in set(texts)}
        return np.array([known[text] for text in texts], FLAG_TYPE).reshape(np.shape(block))

    return xr.apply_ufunc(read, words, dask="parallelized", output_dtypes=[FLAG_TYPE], keep_attrs=False)
