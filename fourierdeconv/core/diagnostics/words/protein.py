"""Words for what the analysis of secondary structure says of a spectrum and of its bands."""

from ..record import Diagnostic, Voice, Wording

_NO_CONTENT = "No calibrated content is given: "


def _other_solvent(d: Diagnostic, voice: Voice) -> str:
    return f"{_NO_CONTENT}the reference proteins were measured in {d['solvent'].replace('2', '₂')}."


def _maximum_unlike(d: Diagnostic, voice: Voice) -> str:
    hint = ", as in aggregates, amyloid or silk" * (1610 < d["top"] < 1631)
    hint += ", as in collagen or a very dry film" * (1657 < d["top"] < 1670)
    return (
        f"{_NO_CONTENT}the band peaks at {d['top']:.0f} cm⁻¹{hint}; the references peak from "
        f"{d['lowest']:.0f} to {d['highest']:.0f}."
    )


def _near_border(d: Diagnostic, voice: Voice) -> str:
    parts = " and ".join(f"{100 * weight:.0f} % as {name}" for weight, name in d["shares"])
    return f"The band at {d['position']:.1f} lies near a border, and counts {parts}."


_WHY_NO_CONTENT = {
    "not_globular": "the reference proteins are globular, and silk is not",
    "amide_i_incomplete": "that needs a band that is measured all the way from 1600 to 1700 cm⁻¹",
    "no_amide_ii": (
        "there is no amide II band near 1545 cm⁻¹, so the sample is in D₂O, its buffer has not been "
        "subtracted, or it is no protein"
    ),
    "collagen_bands": (
        "bands at 1204, 1282 and 1338 cm⁻¹ point to collagen, whose triple helix the references lack"
    ),
    "aggregate_shoulder": (
        "a shoulder near 1620 cm⁻¹ is stronger than in any reference, as in aggregates, amyloid or silk"
    ),
    "amide_i_too_broad": (
        "the band is broader than that of any reference, so water may be left in it, or the protein is "
        "unfolded or aggregated"
    ),
    "too_noisy_for_content": "the spectrum is too noisy",
    "unlike_the_references": "the band's shape is unlike that of any reference",
}

WORDS: dict[str, Wording] = {
    **{code: f"{_NO_CONTENT}{why}." for code, why in _WHY_NO_CONTENT.items()},
    "other_solvent": _other_solvent,
    "maximum_unlike_references": _maximum_unlike,
    "no_band_in_table": "No band lies in any range of the table, so there are no shares of the area.",
    "poor_narrowed_signal": (
        "The signal-to-noise ratio after narrowing is below {least:g}, so the shares of the area lean on the "
        "assumed band widths. Average more scans."
    ),
    "water_vapour_lines": (
        "Lines of water vapour are present, and can pass for bands. Subtract a vapour spectrum."
    ),
    "band_near_border": _near_border,
    "band_without_class": (
        "The band at {position:.1f} fits no class and is not counted: side chains or aggregates?"
    ),
    "weak_calibration": (
        "This calibration is hardly better than always answering the mean. Check the order of the rows."
    ),
}
