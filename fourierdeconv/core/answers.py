"""Telling a trend, components, amounts or correlation maps from the results of fits."""

from typing import Any

import xarray as xr


def is_answer(data: Any) -> bool:
    """Their ``verdict_flags`` say, in the attribute ``doubts``, which of the flags are warnings."""
    return (
        isinstance(data, xr.Dataset) and "verdict_flags" in data and "doubts" in data["verdict_flags"].attrs
    )


def has_doubts(answer: xr.Dataset) -> bool:
    return bool(int(answer["verdict_flags"]) & int(answer["verdict_flags"].attrs["doubts"]))
