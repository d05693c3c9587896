"""The preparation panel's controls: making them, and showing those that apply."""

from typing import Any

import numpy as np
import xarray as xr

from ...core.history import history
from ...core.spectra import axis_unit, spectral_dim
from ...core.technique import technique_of
from ...core.windows import FILTERS
from ...prepare.baselines.subtract import WIDTH_ARGUMENT, default_width
from ..parts import Choice, RegionEntry, Slider, Switch, round_step, set_visible, unit_text
from .plan import is_interferogram

_SMOOTHERS = {None: "None", "savitzky-golay": "Savitzky–Golay", "whittaker": "Whittaker"}
_BASELINES = {
    None: "None",
    "line": "Line through the ends",
    "anchors": "Lines through anchor points",
    "anchor-spline": "Spline through anchor points",
    "ranges": "Polynomial through ranges",
    "range-spline": "Spline through ranges",
    "rubberband": "Rubber band",
    "arpls": "Smooth curve (arPLS)",
    "asls": "Smooth curve below the data (AsLS)",
    "snip": "Peak clipping (SNIP)",
    "modpoly": "Parabola below the data",
}
_STEPS = {None: "Leave", "offset": "Shift the parts together", "scale": "Scale the parts together"}
_WITH_WIDTH = (*WIDTH_ARGUMENT, "range-spline")
_NORMS = {
    None: "None",
    "max": "Maximum of 1",
    "area": "Area of 1",
    "vector": "Vector norm",
    "min-max": "From 0 to 1",
    "snv": "Standard normal variate",
}


def make_controls() -> dict[str, Any]:
    in_file = {None: "As in the file"}
    conversions = {None: "Where it applies", True: "Yes", False: "No"}
    units = {None: "As measured", "cm-1": "Wavenumber (cm⁻¹)", "nm": "Wavelength (nm)", "eV": "Energy (eV)"}
    fitted = "Fitted, unless you set it."
    controls: dict[str, Any] = {
        "apodization": Choice(
            "Apodization", in_file | {name: name for name in FILTERS}, "Trades side lobes for resolution."
        ),
        "zero_filling": Choice(
            "Zero filling",
            in_file | {n: f"{n} times" for n in (1, 2, 4, 8, 16)},
            "More gives closer points.",
        ),
        "absorbance": Choice("Convert to absorbance", conversions, "Bands add up only in absorbance."),
        "steps": Choice("Detector steps", _STEPS, "Jumps at a change of lamp or detector."),
        "subtract_solvent": Switch("Subtract the solvent"),
        "solvent_factor": Slider("Solvent factor", 0.9, 1.1, 0.0005, fitted, automatic=True),
        "solvent_region": RegionEntry("Fit the factor in", "Where only the solvent has a band."),
        "subtract_vapour": Switch("Subtract water vapour"),
        "vapour_factor": Slider("Vapour factor", -2, 2, 0.01, fitted, automatic=True),
        "co2_factor": Slider(
            "CO₂ factor", -2, 2, 0.01, "For the reference's carbon dioxide.", automatic=True
        ),
        "unit": Choice("Axis", units, "Bands are symmetric in wavenumber and energy."),
        "laser": Slider("Laser (nm)", 0, 1064, 0.5, "For Raman shifts; otherwise 0.", continuous=False),
        "region": RegionEntry("Crop to", "Type its ends, or drag in the lower plot."),
        "baseline": Choice("Baseline", _BASELINES, "What to subtract from beneath the bands."),
        "baseline_width": Slider(
            "Widest band", 1, 100, 0.02, "Raising it stiffens the baseline.", log=True, automatic=True
        ),
        "baseline_degree": Slider(
            "Degree", 0, 6, 1, "Raising it lets the baseline bend more.", automatic=True
        ),
        "density": Switch("Keep areas (Jacobian)", "For emission per unit of the axis; not for absorbance."),
        "atr": Switch("Correct ATR depth", "Relative heights only: band shifts stay."),
        "smoothing": Choice("Smooth", _SMOOTHERS, "For the eye: a fit gains nothing by it."),
        "smoothing_points": Slider(
            "Window (points)", 7, 101, 2, "Raising it flattens bands.", automatic=True
        ),
        "integrate": Switch("Integrate a range"),
        "integral_region": RegionEntry("Range", "Type its ends, or drag in the plot."),
        "integral_baseline": Choice("Above", {"line": "A line through its ends", "none": "Zero"}),
        "integral_end_width": Slider("Average each end over", 0, 10, 0.1, "Raising it lowers the error."),
        "normalize": Choice("Normalize", _NORMS, "Scales spectra so that they can be compared."),
    }
    automatic = controls["solvent_region"].all_button
    automatic.description, automatic.tooltip = "Auto", "Choose the region from the reference"
    automatic.layout.flex = "0 0 auto"
    set_visible(controls["integral_region"].all_button, False)
    return controls


def show_controls(panel: Any) -> None:
    is_scan = is_interferogram(panel.spectrum)
    own_unit = "cm-1" if is_scan else axis_unit(panel.spectrum)
    solvent, vapour = panel.solvent is not None, panel.vapour is not None
    technique = "infrared" if is_scan else technique_of(panel.spectrum)
    shown = {
        "absorbance": technique != "raman" or panel.absorbance is not None,
        "atr": technique == "infrared" or panel.atr,
        "apodization": is_scan,
        "zero_filling": is_scan,
        "subtract_solvent": solvent,
        "solvent_factor": solvent and panel.subtract_solvent,
        "solvent_region": solvent and panel.subtract_solvent and panel.solvent_factor is None,
        "subtract_vapour": vapour,
        "vapour_factor": vapour and panel.subtract_vapour,
        "laser": panel.unit not in (None, own_unit, "eV"),
        "density": panel.unit not in (None, own_unit),
        "smoothing_points": panel.smoothing is not None,
        "integral_region": panel.integrate,
        "integral_baseline": panel.integrate,
        "integral_end_width": panel.integrate and panel.integral_baseline == "line",
        "baseline_width": panel.baseline in _WITH_WIDTH,
        "baseline_degree": panel.baseline == "ranges",
        "steps": technique == "uv-vis" or own_unit == "nm" or panel.steps is not None,
        "co2_factor": vapour and panel.subtract_vapour and panel.co2_factor is not None,
    }
    for name, visible in shown.items():
        set_visible(panel.controls[name], visible)
    panel.controls["baseline"].set_options(
        _BASELINES | {panel.baseline: _BASELINES.get(panel.baseline, panel.baseline)}
    )
    by_mouse = "" if panel.integrate else ", or drag in the lower plot"
    panel.controls["region"].help.text = f"Type its ends{by_mouse}."
    set_visible(panel.scan_plot, is_scan)


def show_automatic(
    panel: Any, made: dict[str, xr.DataArray], uncropped: xr.DataArray, after: xr.DataArray
) -> None:
    """Display the values that were chosen from the data."""
    x = uncropped[spectral_dim(uncropped)].values
    panel.controls["region"].set_extent(x.min(), x.max())
    for name, margin in (("solvent", 0.05), ("vapour", 1.0)):
        subtracted, slider = made.get(f"subtract_{name}"), panel.controls[f"{name}_factor"]
        if subtracted is not None and slider.value is None:
            factor = float(subtracted.factor)
            reach = margin * abs(factor) or 1.0
            slider.set_range(factor - reach, factor + reach, round_step(reach, 100))
            slider.show(float(f"{factor:.4g}"))
    if "subtract_solvent" in made:
        subtracted = made["subtract_solvent"]
        whole = subtracted[spectral_dim(subtracted)].values
        region = history(subtracted)[-1]["arguments"]["region"] if panel.solvent_region is None else None
        panel.controls["solvent_region"].set_extent(*(region or (np.min(whole), np.max(whole))))
    if "subtract_vapour" in made and panel.co2_factor is None:
        co2 = made["subtract_vapour"].coords.get("co2_factor")
        set_visible(panel.controls["co2_factor"], co2 is not None or panel.vapour_factor is not None)
        panel.controls["co2_factor"].show(
            float(f"{float(made['subtract_vapour'].factor if co2 is None else co2):.3g}")
        )
    if panel.baseline == "ranges" and panel.baseline_degree is None and "subtract_baseline" in made:
        panel.controls["baseline_degree"].show(history(made["subtract_baseline"])[-1]["arguments"]["degree"])
    if panel.baseline in _WITH_WIDTH:
        slider, width = panel.controls["baseline_width"], default_width(after)
        slider.set_range(width / 20, width * 20)
        slider.label.text = f"Widest band ({unit_text(after)})"
        if slider.value is None:
            slider.show(float(f"{width:.3g}"))
    if "smooth" in made and panel.smoothing_points is None:
        panel.controls["smoothing_points"].show(float(made["smooth"]["points"]))
    x = after[spectral_dim(after)].values
    panel.controls["integral_region"].set_extent(x.min(), x.max())
    low, high = np.clip(panel.integral_region or (-np.inf, np.inf), x.min(), x.max())
    reach, slider = (high - low or np.ptp(x)) / 4, panel.controls["integral_end_width"]
    slider.set_range(0, reach, round_step(reach, 50))
    slider.label.text = f"Average each end over ({unit_text(after)})"
