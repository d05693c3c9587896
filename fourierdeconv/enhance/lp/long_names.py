"""What the variables of the reports on linear prediction are called."""

import xarray as xr

from ...core.described import NOT_IN_HEADINGS, described
from ...core.gate import Admitted
from ...core.units import reciprocal

_LONG_NAMES = {
    "fourier": "deconvolved spectrum without prediction",
    "fourier_k": "narrowing factor without prediction",
    "modulus": "modulus of the root",
    "angle": "angle of the root",
    "width": "Lorentzian width before deconvolution",
    "remaining_width": "Lorentzian width left after deconvolution",
    "is_band": "whether the root is a band",
    "reflected": "whether the root was reflected into the unit circle",
    "unstable": "whether the root grows",
    "measured": "amplitude of the measured interferogram",
    "predicted": "amplitude of the predicted interferogram",
    "noise": "noise of the interferogram",
    "cutoff": "path difference at which the prediction starts",
    "fit_length": "path difference over which the predictor was fitted",
    "order": "order of the predictor",
    "narrowing": "narrowing factor that was reached",
    "stable": "whether the prediction is stable",
    "largest_root": "largest modulus of a root",
    "tried_stable": "whether the regularization alone makes it stable",
    "tried_stabilized": "whether it is stable once roots are reflected",
    "change": "mean relative difference from the neighbouring settings",
    "trust": "share of the draws in which the peak returns",
    "side_lobe": "whether the peak is a side lobe",
    "at_end": "whether the peak lies at an end of the range",
    "trusted": "whether the peak can be trusted",
    "lower": "lower limit of 90 % of the draws",
    "upper": "upper limit of 90 % of the draws",
}
_PATH_DIFFERENCES = {"cutoff", "fit_length", "predictor_length", "prediction_length"}


def with_long_names(report: xr.Dataset, data: Admitted) -> xr.Dataset:
    report = described(report, data.unit, data.source.attrs.get("units"), _LONG_NAMES)
    for name in _PATH_DIFFERENCES & report.data_vars.keys():
        report[name].attrs |= {"units": reciprocal(data.unit), **NOT_IN_HEADINGS}
    return report
