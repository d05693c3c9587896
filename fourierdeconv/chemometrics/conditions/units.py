"""The units that conditions are commonly written in, and numbers written with them."""

import re
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats

NUMBER = r"[-+−]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d\d?)?"

_PREFIXES = {"": 1.0, "m": 1e-3, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_LONG_TIMES: dict[str, float] = {
    "sec": 1,
    "min": 60,
    "mins": 60,
    "h": 3600,
    "hr": 3600,
    "hrs": 3600,
    "day": 86400,
    "days": 86400,
}
# For each quantity, the size of each unit. A scale with an offset has NaN, so that it is never mixed.
_SIZES: dict[str, dict[str, float]] = {
    "time": {f"{prefix}s": size for prefix, size in _PREFIXES.items()} | _LONG_TIMES,
    "temperature": dict.fromkeys(["°C", "K", "°F"], np.nan),
    "concentration": {f"{prefix}M": size for prefix, size in _PREFIXES.items()}
    | dict.fromkeys(["ppm", "ppb", "%"], np.nan),
    "pressure": {
        "Pa": 1,
        "hPa": 1e2,
        "kPa": 1e3,
        "MPa": 1e6,
        "GPa": 1e9,
        "mbar": 1e2,
        "bar": 1e5,
        "kbar": 1e8,
    }
    | {"torr": 133.322, "Torr": 133.322, "mtorr": 0.133322, "atm": 101325, "psi": 6894.76},
    "potential": {"V": 1, "mV": 1e-3},
}
_TEMPERATURES = {
    "°C": r"(°|º|o|deg(rees?)?)?[ _]?c(elsius)?|℃",
    "K": r"(°|deg(rees?)?)?[ _]?k(elvin)?",
    "°F": r"(°|º|deg(rees?)?)[ _]?f(ahrenheit)?|fahrenheit|f",
}
ZERO_CELSIUS = 273.15


def standard_unit(unit: str) -> str:
    """A unit as it is, but for the many spellings of degrees."""
    unit = unit.strip()
    return next((name for name, forms in _TEMPERATURES.items() if re.fullmatch(forms, unit, re.I)), unit)


def quantity_of(unit: str) -> str | None:
    """Such as "time" for "min"; None for a unit that is not known here."""
    return next((name for name, sizes in _SIZES.items() if standard_unit(unit) in sizes), None)


def to_kelvin(values: Floats, unit: str) -> Floats:
    return values if unit == "K" else ZERO_CELSIUS + (values if unit == "°C" else (values - 32) / 1.8)


def as_number(text: str) -> float:
    return float(text.replace(",", ".").replace("−", "-"))


def without_grouping(texts: Sequence[str]) -> list[str]:
    """A column's numbers without the marks between their thousands, which are not its decimal mark.

    >>> without_grouping(["1,200", "2,500.5", "12 000"]), without_grouping(["1.200", "0,5"])
    (['1200', '2500.5', '12000'], ['1200', '0,5'])
    """
    numbers = [text for text in texts if re.fullmatch(r"[-+−]?[\d\s.,']+", text) and not is_ambiguous(text)]
    decimal = {
        found[1]
        for text in numbers
        if (found := re.search(r"([.,])\d+$", text)) and text.count(found[1]) == 1
    }
    marks = r"\s'" + ({".": ",", ",": "."}[decimal.pop()] if len(decimal) == 1 else "")
    grouped = rf"[-+−]?[1-9]\d{{0,2}}([{marks}]\d{{3}})+([.,]\d+)?"
    return [re.sub(f"[{marks}]", "", text) if re.fullmatch(grouped, text) else text for text in texts]


def is_ambiguous(text: str) -> bool:
    """Whether its one mark could part either thousands or decimals."""
    return re.fullmatch(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}", text) is not None


def with_one_unit(texts: Sequence[str]) -> tuple[Floats, str] | None:
    """The numbers of texts such as "30 s" and "2 min", in their commonest unit; None if they are no such.

    >>> with_one_unit(["30 s", "2 min", "5min"])
    (array([0.5, 2. , 5. ]), 'min')
    """
    found = [re.fullmatch(rf"({NUMBER}) ?([^\d\s.,-][^\s]{{0,11}})", text.strip()) for text in texts]
    parts = [(as_number(each[1]), standard_unit(each[2])) for each in found if each]
    if not parts or len(parts) < len(texts):
        return None
    numbers, units = np.array([number for number, _ in parts]), [unit for _, unit in parts]
    common = max(dict.fromkeys(units), key=units.count)
    if set(units) == {common}:
        return (numbers, common) if quantity_of(common) or "/" in common else None
    sizes = _SIZES.get(quantity_of(common) or "", {})
    numbers = numbers * np.array([sizes.get(unit, np.nan) for unit in units]) / sizes.get(common, np.nan)
    return (numbers, common) if np.isfinite(numbers).all() else None


def split_heading(heading: str) -> tuple[str, str]:
    """A column's name and its unit.

    >>> [split_heading(each) for each in ("density (g/ml)", "T / K", "time_min", "batch_no")]
    [('density', 'g/ml'), ('T', 'K'), ('time', 'min'), ('batch_no', '')]
    """
    heading = " ".join(heading.split())
    if found := re.fullmatch(r"(.+?) ?[(\[]([^()\[\]]+)[)\]]", heading) or re.fullmatch(
        r"(.+) / (.+)", heading
    ):
        return found[1], standard_unit(found[2])
    found = re.fullmatch(r"(.+?)[ _/,]+([^ _/,]+)", heading)
    # A lone letter may as well name a thing, as in "vitamin C".
    if found and quantity_of(found[2]) and (len(found[2]) > 1 or re.match(r"(?i)t(ime|emp|$)", found[1])):
        return found[1], standard_unit(found[2])
    return heading, ""
