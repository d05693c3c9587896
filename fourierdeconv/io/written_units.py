"""The unit that is written beside the name of an axis: converted, refused, or reported as not understood."""

import re
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .vocabulary import CONVERSIONS, fold, names_an_axis, stated_unit, unit_in, without_amounts

# These are too short to look for in any text, so they count only where a unit belongs.
_RARE_UNITS = {
    "m-1": r"m-1|1/m",
    "10 cm-1": r"mm-1|1/mm",
    "1000 cm-1": r"kk|kilokayser",
    "10000 cm-1": r"[uμ]m-1|1/[uμ]m",
    "1e+07 cm-1": r"nm-1|1/nm",
    "cm-1": r"kaysers?",
    "nm": r"mμ|millimicrons?",
    "meV": r"mev",
    "GHz": r"ghz",
    "Hz": r"hz|s-1|1/s",
}
_OF_WAVELENGTH_ONLY = {"m": r"m|met(er|re)s?", "0.001 nm": r"pm", "angstrom": r"a|aa|ang"}
_PIXELS = r"pixels?|pix|px|points?|channels?|index"
_NOT_SPECTRAL = rf"{_PIXELS}|[mnuμpf]?s|sec(onds?)?|min(utes?)?|time.*|ppm|m/z|[km]?hz|kev|deg(rees?)?|°c?"
_SAYS_NOTHING = (
    r"[\W\d_]*|x|(in)?(air|vac(uum)?)|corr(ected)?|cal(ib(rated)?)?|rel(ative)?|abs(olute)?|raman|stokes"
    r"|a\.?u\.?|arb.*|linear|none|n/?a"
)
# In a corner such as "Wavelength/Time (s)", the second name is that of the other columns.
_SECOND_NAME = re.compile(
    r"(?i)(?<=[\w)\]])\s*[/\\|-]\s*(time|temp|sample|name|conc|angle|intens|abs|scan)[^/\\]*$"
)
_POWER_OF_TEN = re.compile(
    r"(?<=[(\[/x×*])\s*(?:(?:10\s*(?:\^|\*\*)\s*[({]?|1e|10(?=-\d\b|[1-9]\b))([-+]?\d\d?)[)}]?|1(0+))"
    r"(?=\s*(?:$|[^\W\d]|[)\](\[/*]|1/))"
)
# Optical spectra end between the microwaves and the extreme ultraviolet.
_LOWEST_WAVENUMBER, _HIGHEST_WAVENUMBER = 1.0, 1e6


class Written(NamedTuple):
    """``unit`` is one that ``conversion`` knows, or else a foreign one. ``unread`` was not understood."""

    unit: str | None = None
    unread: str = ""


def conversion(unit: str) -> tuple[str, float] | None:
    """The unit that this one is converted to, and the factor. It may have a scale, as "1000 cm-1" has."""
    found = re.fullmatch(r"(?:([1-9]\d*|0\.\d*[1-9]|1e[-+]?\d\d?) )?(\S+)", unit)
    if not found or found[2] not in CONVERSIONS:
        return None
    target, factor = CONVERSIONS[found[2]]
    return target, factor * float(found[1] or 1)


def names_pixels(unit: str) -> bool:
    return bool(re.fullmatch(_PIXELS, unit))


def written_unit(text: str, x: Floats, is_all_unit: bool = False) -> Written:
    """The unit in a heading such as "Wavenumber / 1000 cm-1", or in a text that ``is_all_unit``."""
    text = _SECOND_NAME.sub("", text[:300])
    folded, power = fold(text), 0
    is_all_unit = is_all_unit and not names_an_axis(text)
    if found := _POWER_OF_TEN.search(padded := f"({folded})" if is_all_unit else folded):
        power = int(found[1]) if found[1] else len(found[2])
        text = folded = re.sub(r"[x×*]\s*$", "", padded[: found.start()]) + padded[found.end() :]
    slot = _slot(folded, is_all_unit)
    spellings = _RARE_UNITS | (_OF_WAVELENGTH_ONLY if is_all_unit or _is_wavelength(folded) else {})
    rare = next((unit for unit, pattern in spellings.items() if re.fullmatch(pattern, slot)), None)
    unit = rare or stated_unit(without_amounts(text)) or (unit_in(text) if power else None)
    if unit and not (rare or power):
        return Written(unit)
    # "x 10^-3" may describe the unit or what was done to the numbers. Only one of the two is ever optical.
    for scaled in (_scaled(unit, power), _scaled(unit, -power)) if unit else ():
        if _is_optical(x, scaled):
            return Written(scaled)
    if re.fullmatch(_NOT_SPECTRAL, slot):
        return Written(slot)
    if unit:
        return Written(unread=found[0].strip() if found else slot)
    is_harmless = (
        re.fullmatch(_SAYS_NOTHING, slot) or names_an_axis(slot) or re.match(r"/?cm|.*\d\s*nm", slot)
    )
    return Written(unread="" if is_harmless else slot)


def _slot(folded: str, is_all_unit: bool) -> str:
    """What stands where a unit belongs, without spaces and marks of a power."""
    found = re.search(r"[(\[{]([^(\[]*)[)\]}]$", folded)
    if not found and (parted := re.fullmatch(r"(.+?)\s*(?:/|,|\sin\s)\s*(.+)", folded)):
        return re.sub(r"[\s^*{}]", "", parted[2] if names_an_axis(parted[1]) else folded * is_all_unit)
    if not found and (ending := re.search(r"(?:^|[\s_])(m-1|mev|ghz|hz|m)$", folded)):
        return ending[1]
    return re.sub(r"[\s^*{}]", "", found[1] if found else folded * is_all_unit)


def _is_wavelength(folded: str) -> bool:
    return names_an_axis(folded) and unit_in(re.split(r"[(\[/,]", folded)[0]) == "nm"


def _scaled(unit: str, power: int) -> str:
    scale, _, name = unit.rpartition(" ")
    return f"{float(scale or 1) * 10.0**power:g} {name}".removeprefix("1 ")


def _is_optical(x: Floats, unit: str) -> bool:
    target, factor = conversion(unit) or ("", np.nan)
    end = np.abs(x).max() * factor
    return bool(_LOWEST_WAVENUMBER < (1e7 / end if target == "nm" else end) < _HIGHEST_WAVENUMBER)
