"""What a result says of each spectrum and each band, as bit flags in the manner of the CF conventions.

Saved files hold these bits, so a new flag goes at the end of its class. The name of a ``StatusFlag``, in
lower case, is also the code of its diagnostic.
"""

from collections.abc import Iterable, Sequence
from enum import IntFlag, auto
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from . import checks
from .arrays import Integers
from .diagnostics import Diagnostic, Voice
from .errors import InputError

OK = "ok"
FLAG_TYPE = np.int32


class StatusFlag(IntFlag):
    """Why a spectrum has no result, or a doubtful one."""

    FAILED = auto()  # its numbers are NaN; one of the next five may say why
    NO_POINTS = auto()
    TOO_FEW_POINTS = auto()
    FLAT_SPECTRUM = auto()
    NEGATIVE_COUNTS = auto()
    NO_AMIDE_BAND = auto()
    NOT_CONVERGED = auto()
    NOT_DETERMINED = auto()
    EVERY_BAND_VANISHED = auto()
    NOISE_UNKNOWN = auto()
    TOO_CLOSE = auto()
    NOT_RESOLVED = auto()
    NOT_PLACED = auto()
    NOT_SHARED = auto()
    SATURATED = auto()
    GAP_UNDER_BAND = auto()
    BASELINE_FAR = auto()
    DENOMINATOR_NEAR_ZERO = auto()
    UNLIKE_THE_OTHERS = auto()


class BandFlag(IntFlag):
    """What there is to say of one band in one spectrum."""

    ABSENT = auto()  # not found, and its area is within the noise
    FAINT = auto()  # not found, though its area is somewhat beyond the noise
    NOT_PLACED = auto()  # not found, though its area is far beyond the noise
    HIDDEN = auto()  # not found, but a band that lies where it was expected may hold it
    VANISHED = auto()  # the fit took its area to zero
    HELD = auto()  # only its area was fitted
    TOO_CLOSE = auto()
    NOT_RESOLVED = auto()
    AREA_UNCERTAIN = auto()
    OUTSIDE_RANGE = auto()
    SATURATED = auto()
    GAP_UNDER_BAND = auto()
    DOUBTFUL = auto()  # the search for bands is not sure of it
    POSITION_AT_BOUND = auto()
    WIDTH_AT_BOUND = auto()
    AREA_AT_BOUND = auto()
    SHAPE_AT_BOUND = auto()
    POSITION_NOT_DETERMINED = auto()
    WIDTH_NOT_DETERMINED = auto()
    AREA_NOT_DETERMINED = auto()
    SHAPE_NOT_DETERMINED = auto()
    # What stopped the first parameter that is at a bound.
    STOPPED_BY_REGION_END = auto()
    STOPPED_BY_POINT_SPACING = auto()
    STOPPED_BY_REGION_WIDTH = auto()
    STOPPED_BY_GIVEN_BOUND = auto()
    STOPPED_BY_SHAPE_LIMIT = auto()


class VerdictFlag(IntFlag):
    """What the ``verdict`` of a search says. The names are the codes of its sentences."""

    BANDS_FOUND = auto()
    NO_BAND = auto()
    DOUBTFUL_BANDS = auto()
    POSSIBLE_BANDS = auto()
    FRINGE_BANDS = auto()
    UNNEEDED_START = auto()
    SHAPES_MISFIT = auto()
    RANGES_LEFT_OUT = auto()
    RARE_BAND = auto()
    SHARING = auto()
    SPIKES_IN_FITS = auto()


class MinimaFlag(IntFlag):
    """What the verdict of a search from many starts says."""

    ONE_CLEAR_MINIMUM = auto()
    EQUALLY_GOOD_MINIMA = auto()
    BEST_REACHED_ONCE = auto()
    MODEL_IN_WORSE_MINIMUM = auto()
    STARTS_ON_SPIKES = auto()


class ScanFlag(IntFlag):
    """What the verdict of a scan of deconvolution settings says."""

    SETTING_RECOMMENDED = auto()
    WIDER_SETTINGS_SCORE_HIGHER = auto()
    NO_ROBUST_SETTING = auto()
    ONLY_WIDE_SETTINGS = auto()
    NO_SOUND_SETTING = auto()


class MatchFlag(IntFlag):
    """What the verdict of an identification says. One flag is set for each spectrum."""

    IDENTIFIED = auto()
    PROBABLE_MATCH = auto()
    ONE_OF_SEVERAL = auto()
    TWO_SUBSTANCES = auto()
    NONE_OF_THESE = auto()
    NOTHING_TO_MATCH = auto()
    NOTHING_MEASURED = auto()


_TITLES: dict[type[IntFlag], str] = {
    StatusFlag: "what is wrong with the result",
    BandFlag: "remarks on the band",
    **dict.fromkeys([VerdictFlag, MinimaFlag, ScanFlag, MatchFlag], "what the verdict says"),
}


def _by_parameter(ending: str) -> tuple[BandFlag, ...]:
    return tuple(BandFlag[f"{name}_{ending}"] for name in ("POSITION", "WIDTH", "AREA", "SHAPE"))


AT_BOUND, NOT_DETERMINED = _by_parameter("AT_BOUND"), _by_parameter("NOT_DETERMINED")
"""In the order of a band's parameters."""
ANY_AT_BOUND, ANY_NOT_DETERMINED = BandFlag(sum(AT_BOUND)), BandFlag(sum(NOT_DETERMINED))
NOT_FOUND = BandFlag.ABSENT | BandFlag.FAINT | BandFlag.NOT_PLACED | BandFlag.HIDDEN

CONCERNED = {
    StatusFlag.NOT_DETERMINED: ANY_NOT_DETERMINED,
    StatusFlag.TOO_CLOSE: BandFlag.TOO_CLOSE,
    StatusFlag.NOT_RESOLVED: BandFlag.NOT_RESOLVED | BandFlag.HIDDEN,
    StatusFlag.NOT_PLACED: BandFlag.NOT_PLACED,
    StatusFlag.SATURATED: BandFlag.SATURATED,
    StatusFlag.GAP_UNDER_BAND: BandFlag.GAP_UNDER_BAND,
}
"""The flags of the bands that a spectrum's flag is about."""
OF_SINGLE_BANDS = StatusFlag.TOO_CLOSE | StatusFlag.NOT_RESOLVED | StatusFlag.NOT_PLACED
"""Doubts that leave the other bands sound."""
# Each of these explains those after it, and the doubts of single bands, which then go unsaid.
_GRAVEST_FIRST = (
    StatusFlag.NOT_CONVERGED,
    StatusFlag.NOT_DETERMINED,
    StatusFlag.EVERY_BAND_VANISHED,
    StatusFlag.NOISE_UNKNOWN,
)


def code_of(flag: IntFlag) -> str:
    return str(flag.name).lower()


def flag_attrs(kind: type[IntFlag], long_name: str = "") -> dict[str, Any]:
    return {
        "long_name": long_name or _TITLES[kind],
        "flag_masks": np.array([flag.value for flag in kind], FLAG_TYPE),
        "flag_meanings": " ".join(map(code_of, kind)),
    }


def has_flag(flags: xr.DataArray, *meanings: str) -> xr.DataArray:
    """Where a result has any of the named flags, as a mask.

    Parameters
    ----------
    flags
        A result's ``status_flags``, ``band_flags`` or ``verdict_flags``, or any other variable with the
        attributes ``flag_masks`` and ``flag_meanings`` of the CF conventions.
    meanings
        Words from its ``flag_meanings``. Without any, every flag counts.

    Examples
    --------
    >>> result = fd.fit(fd.examples.lorentzian(snr=100), fd.examples.lorentzian_model())
    >>> bool(fd.has_flag(result.status_flags, "saturated", "not_converged"))
    False
    """
    if not (isinstance(flags, xr.DataArray) and {"flag_masks", "flag_meanings"} <= flags.attrs.keys()):
        raise InputError("has_flag takes a variable of flags, such as result.status_flags or .band_flags.")
    masks = dict(zip(flags.attrs["flag_meanings"].split(), np.ravel(flags.attrs["flag_masks"]), strict=True))
    wanted = sum({int(masks[checks.choice("A flag", meaning, masks)]) for meaning in meanings or masks})
    # Masking a result, or joining unlike ones, turns its flags into floats with NaN.
    return ((flags.fillna(0).astype(np.int64) & wanted) != 0).drop_attrs(deep=False)


def any_of(flags: Any, wanted: int) -> Any:
    """``has_flag`` for arrays, which would take a flag for a list of its bits."""
    return (flags & int(wanted)) != 0


def flags_where(masks: dict[Any, Any]) -> Integers:
    """Each flag where its mask holds. The masks are broadcast against each other."""
    return np.asarray(sum(np.asarray(mask) * FLAG_TYPE(flag) for flag, mask in masks.items()), FLAG_TYPE)


def failure_flags(cause: Diagnostic) -> int:
    return int(StatusFlag.FAILED) | flags_of([cause], StatusFlag)


def flags_of(diagnostics: Iterable[Diagnostic], kind: type[IntFlag]) -> int:
    """Those of their codes that are flags of this kind."""
    return sum({int(kind.__members__.get(each.code.upper(), 0)) for each in diagnostics})


def verdict_variables(
    verdict: Sequence[Diagnostic], kind: type[IntFlag] = VerdictFlag
) -> dict[str, xr.Variable]:
    """``verdict`` in words, and ``verdict_flags``."""
    return {
        "verdict": xr.Variable((), np.array(" ".join(map(str, verdict)), dtype=object)),
        "verdict_flags": xr.Variable((), FLAG_TYPE(flags_of(verdict, kind)), flag_attrs(kind)),
    }


def doubts_from(status_flags: int, band_flags: Any = (), numbers: Sequence[int] = ()) -> list[Diagnostic]:
    """What the flags of one spectrum that did not fail amount to. ``numbers`` are those of its bands."""
    flags = StatusFlag(int(status_flags))
    if grave := [flag for flag in _GRAVEST_FIRST if flag in flags]:
        flags &= ~(OF_SINGLE_BANDS | sum(grave[1:]))
    of_bands, known = np.asarray(band_flags, FLAG_TYPE), np.asarray(numbers, int)
    return [
        Diagnostic(code_of(flag), bands=known[any_of(of_bands, CONCERNED.get(flag, 0))]) for flag in flags
    ]


def statuses_from(
    status_flags: Integers, band_flags: Integers, numbers: Sequence[int], voice: Voice | None = None
) -> Any:
    """``ok`` or the doubts in words, for flags over (spectra) and (spectra, bands)."""
    status, voice = np.full(len(status_flags), OK, dtype=object), voice or Voice()
    if len(rows := np.flatnonzero(status_flags)):
        cases = np.column_stack([status_flags[rows], band_flags[rows] & sum(map(int, CONCERNED.values()))])
        kinds, _ = pd.factorize(np.array([case.tobytes() for case in cases], dtype=object))
        distinct = cases[np.unique(kinds, return_index=True)[1]]
        words = [" ".join(map(voice.say, doubts_from(case[0], case[1:], numbers))) for case in distinct]
        status[rows] = np.array(words, dtype=object)[kinds]
    return status


def flags_of_spectra(result: xr.Dataset) -> tuple[Integers, Integers, list[int]]:
    """A result's flags over (spectra) and (spectra, bands), and the bands' numbers."""
    own = result["status_flags"].variable
    status_flags = np.nan_to_num(own.values).astype(FLAG_TYPE).ravel()
    if "band_flags" not in result:
        return status_flags, np.zeros((own.size, 0), FLAG_TYPE), []
    numbers = np.ravel(result["band"].values).tolist()
    of_bands = result["band_flags"].variable.set_dims({**own.sizes, "band": len(numbers)}).values
    return status_flags, np.nan_to_num(of_bands).astype(FLAG_TYPE).reshape(own.size, len(numbers)), numbers


def statuses_in(result: xr.Dataset, voice: Voice) -> xr.DataArray:
    """The ``status`` of a result as this voice says it, such as with the bands called by their labels."""
    status = result["status"]
    if "status_flags" not in result:
        return status
    status_flags, band_flags, numbers = flags_of_spectra(result)
    as_stored = any_of(status_flags, StatusFlag.FAILED) | (status_flags == 0)
    words = statuses_from(np.where(as_stored, 0, status_flags), band_flags, numbers, voice)
    return status.copy(data=np.where(as_stored, status.values.ravel(), words).reshape(status.shape))
