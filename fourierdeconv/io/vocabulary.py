"""The words that instruments and people use for units, quantities and apodization functions."""

import re
import unicodedata
from collections.abc import Collection

from ..core.arrays import Floats

# Each unit, the one that it is converted to, and the factor.
CONVERSIONS = {
    "cm-1": ("cm-1", 1.0),
    "nm": ("nm", 1.0),
    "um": ("nm", 1000.0),
    "angstrom": ("nm", 0.1),
    "eV": ("cm-1", 8065.543937),
    "meV": ("cm-1", 8.065543937),
    "THz": ("cm-1", 33.35640952),
    "GHz": ("cm-1", 33.35640952e-3),
    "Hz": ("cm-1", 33.35640952e-12),
    "m-1": ("cm-1", 0.01),
    "m": ("nm", 1e9),
}
_UNITS = {
    "cm-1": r"cm\s*(\^|\*\*)?\s*[({]?\s*[-_?.]\s*1|1\s*/\s*cm|cm1\b|cm\?+|см\s*-1",
    "nm": r"(?<![a-z])nm(?![a-z])|nanomet|нм",
    "um": r"(?<![a-z])[uμ]m(?![a-z])|micromet|micron|мкм",
    "angstrom": r"angstrom",
    "eV": r"(?<![a-z])ev(?![a-z])",
    "THz": r"(?<![a-z])thz(?![a-z])",
}
_AXES = {
    "cm-1": r"wave[\s_.-]*n(um|o\b)|(raman|stokes)[\s_.-]*(shift|versch)|wellenzahl|nombre.d.onde"
    r"|numero.d[ei'].?onda|golfgetal|liczba falowa|vlnocet|волновое|波数|波數|파수|ラマンシフト|拉曼位移",
    "nm": r"wave[\s_.-]*len|^#?(wvl|wl|lambda|λ)(?![a-z])|wellenl|longueur.d.onde|longitud de onda"
    r"|lunghezza d.onda|comprimento de onda|golflengte|vaglangd|длина волны|波長|波长|파장",
}
_SHORT_AXES = r"x|x.?axis|wave|wn|wl|wvl|wav|freq\w*|shift|rshift|lambda|λ|(photon )?energy"
# These words make a setting of "wavelength".
_ONE_POSITION = (
    r"laser|\b(cent(er|re|ral)|start\w*|stop|end\w*|first|last|min\w*|max\w*|range|step|peak|current)\b"
)
_QUANTITIES = {
    "log10 epsilon": r"log(arithm|10)?\W*(epsilon|ε)",
    "Kubelka-Munk": r"kubelka|k-m",
    "log(1/R)": r"log\W*1/r\)?",
    "single beam": r"single[\s_-]*(beam|channel)",
    "absorbance": r"abs|a|od|absorb\w*|absorption|assorbanza|extin[ck]tion|optical density|поглощение|吸光度",
    "transmittance": r"t|trans|transmi\w*|trasmittanza|пропускание|透過率|透过率",
    "reflectance": r"r|refle[ckx]\w*|反射率",
    "irradiance": r"((absolute|spectral) )?irradiance",
    "radiance": r"(spectral )?radiance",
    "intensity": r"int|(raman )?intens(i\w*)?|(ccd )?(counts?|cnts?|cts)(/s|/sec)?|cps"
    r"|arbitrary|интенсивность|強度|强度",
}
# Words that name a quantity even among others, as in "10mm Absorbance" or "film_%T".
_QUANTITY_WORDS = {
    "absorbance": r"abs|absorban\w*|extin[ck]tion|optical density",
    "transmittance": r"transmi(tt?an|ssion)\w*|% ?t|t ?%",
    "reflectance": r"refle[ck]tan\w*|reflectivity|% ?r|r ?%",
    "irradiance": r"irradiance",
    "radiance": r"radiance",
    "intensity": r"intensity|counts|cps",
}
# Beside one of these, it is something that was made from that quantity.
_MADE_FROM = r"log\w*|ln|deriv\w*|d\d?|delta|diff\w*|coeff\w*|molar|1/|ratio|snv|msc"
_DERIVED = r"((?:normalized |second derivative of )+)(.+)"
_QUALIFIERS = r"\(.*?\)|\[.*?\]|[#%.:]|\b(units?|percent|a\.?\s?u|arb|in)\b|/\s*(a\.?\s?u|arb|counts|%).*"
_APODIZATIONS = {
    "boxcar": r"box\s*car|rectang",
    "triangle-squared": r"(triang\w*.squared|squared.triang)",
    "triangle": r"triang",
    "happ-genzel": r"happ.?genzel|hamming",
    "norton-beer-weak": r"(norton.?beer|beer.?norton|n-b)\W*weak",
    "norton-beer-medium": r"(norton.?beer|beer.?norton|n-b)\W*med",
    "norton-beer-strong": r"(norton.?beer|beer.?norton|n-b)\W*strong",
    "blackman-harris-4": r"blackman.?harris\W*4",
    "blackman-harris": r"blackman.?harris\W*3",
}


def fold(text: str) -> str:
    """Lower case, without accents on Latin letters and with plain signs, so that ``cm⁻¹`` is ``cm-1``."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text[:300]))
    return re.sub("[−–‐]", "-", unicodedata.normalize("NFC", plain)).lower().strip()


def stated_unit(text: str) -> str | None:
    folded = fold(text)
    return "angstrom" if re.search(r"(?:^|[(\[/])\s*[ÅÅ]\s*(?:$|[)\]])", text) else _first(_UNITS, folded)


def unit_in(text: str) -> str | None:
    """The unit that a heading states or, as with "Wavenumber", implies."""
    return stated_unit(without_amounts(text)) or _first(_AXES, fold(text))


def without_amounts(text: str) -> str:
    """The "532 nm" of "Raman shift, 532 nm" is no unit of the axis."""
    return re.sub(r"(?i)\d[\s_-]*(nm|[uµμ]m|ev)(?![a-z])", "", text[:300])


def _first(patterns: dict[str, str], folded: str) -> str | None:
    return next((name for name, pattern in patterns.items() if re.search(pattern, folded)), None)


def is_bare_unit(text: str) -> bool:
    folded = re.sub(r"^(rel|abs)\W+", "", fold(text).strip("#()[]. "))
    return any(re.fullmatch(f"({pattern})[a-z]*[)}}]?", folded) for pattern in _UNITS.values())


def names_an_axis(text: str) -> bool:
    """Whether a heading names a spectral axis, rather than a sample such as "film 200 nm"."""
    folded = fold(text).strip("#;%()[] ")
    if re.match(rf"({_SHORT_AXES})\s*($|[(\[/,]|[\s_](nm|um|cm\W?1|ev)$)", folded):
        return not re.match(r"x\W+([uμm]m|micro)", folded)
    return is_bare_unit(text) or bool(_first(_AXES, folded) and not re.search(_ONE_POSITION, folded))


def position_name(heading: str) -> tuple[str, str | None] | None:
    """``x``, ``y``, ``z`` or ``time``, with its unit, if a heading names one."""
    found = re.fullmatch(
        r"#?\s*(?:(?:map|stage|pos|position|elapsed)[\s_]*)?(x|y|z|depth|time|zeit|temps|tiempo)"
        r"(?:[\W_]*(?:pos|coord|stage)[a-z]*)?\s*(?:[(\[/_]\s*([^\W\d]+)[)\]]?)?",
        fold(heading),
    )
    if not found:
        return None
    name = "z" if found[1] == "depth" else found[1] if len(found[1]) == 1 else "time"
    return name, found[2] and found[2].replace("μ", "µ")


def coordinate_name(heading: str, taken: Collection[str]) -> str:
    """What to call a coordinate: ``x``, ``y``, ``z`` or ``time`` if it is one, or else as the file does."""
    reserved = ("spectrum", "label", "quantity", "wavenumber", "wavelength", "", *taken)
    names = ((position_name(heading) or ("",))[0], heading, *(f"column {i}" for i in range(len(reserved))))
    return next(name for name in names if name not in reserved)


def quantity_in(text: str) -> str | None:
    """The quantity, if a heading names one and nothing else."""
    folded = fold(text)
    if derived := re.fullmatch(_DERIVED, folded):
        quantity = quantity_in(derived[2])
        return quantity and derived[1] + quantity
    bare = folded[1:-1] if re.fullmatch(r"\[[^][]{2,}\]|\([^()]{2,}\)", folded) else folded
    for candidate in (folded, " ".join(re.sub(_QUALIFIERS, " ", bare).split())):
        for quantity, pattern in _QUANTITIES.items():
            if re.fullmatch(pattern, candidate):
                return (
                    f"{quantity} (%)" if _is_ratio(quantity) and re.search("%|percent", folded) else quantity
                )
    return None


def quantity_among(text: str) -> str | None:
    """The one quantity that a heading names among other words, or its own words for one derived from that."""
    words = " ".join(re.findall(r"%|1/|[^\W\d_]+", fold(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", text[:100]))))
    if "ABS" in text and "%" not in text:  # the polymer, or a name in capitals
        words = re.sub(r"\babs\b", "", words)
    named = [name for name, word in _QUANTITY_WORDS.items() if re.search(rf"(?<!\S)δ?({word})(?!\S)", words)]
    if len(named) != 1:
        return None
    if re.search(rf"(?<!\S)(δ|({_MADE_FROM})(?!\S))", words):
        return " ".join(text[:100].split())
    return f"{named[0]} (%)" if _is_ratio(named[0]) and re.search("%|percent", words) else named[0]


def stated_quantity(text: str) -> str | None:
    """What a file declares that its values are. Words that we do not know are kept as they stand."""
    is_blank = re.fullmatch(r"[\W\d_]*|y|a\.?\s?u\.?|arb.*|none|unknown|n/?a|linear|auto\w*", fold(text))
    return quantity_in(text) or quantity_among(text) or (None if is_blank else " ".join(text[:100].split()))


def with_scale(quantity: str, values: Floats) -> str:
    """Files often say "transmittance" for percentages too; the values tell."""
    return (
        f"{quantity} (%)"
        if _is_ratio(quantity) and (values > 2).sum() > (values <= 2).sum() / 4
        else quantity
    )


def _is_ratio(quantity: str) -> bool:
    return quantity in ("transmittance", "reflectance")


def apodization_attrs(text: str) -> dict[str, str]:
    """``apodization`` where the name leaves no doubt of the function, else ``vendor_apodization``."""
    for name, pattern in _APODIZATIONS.items():
        if re.search(pattern, fold(text)):
            return {"apodization": name}
    return {"vendor_apodization": text.strip()} if text.strip() else {}


def resolution_attrs(text: str) -> dict[str, float]:
    """``resolution`` from text such as "4", "4,0" or "4 cm-1"."""
    found = re.fullmatch(r"(\d+(?:[.,]\d*)?(?:e[-+]?\d\d?)?)\s*(cm-1|1/cm|nm)?", fold(text))
    value = float(found[1].replace(",", ".")) if found else 0
    return {"resolution": value} if value > 0 else {}
