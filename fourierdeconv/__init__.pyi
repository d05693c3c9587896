from . import examples
from .chemometrics.conditions.assign import assign_conditions
from .chemometrics.conditions.replicates import average_replicates
from .chemometrics.correlation import correlate_2d
from .chemometrics.quantification.calibration import calibrate_amounts
from .chemometrics.quantification.quantify import quantify
from .chemometrics.trends.fit_trend import fit_trend
from .chemometrics.unmixing.unmix import unmix
from .core.band import SHAPES, Band
from .core.deconvolution import Deconvolution
from .core.errors import Cancelled, FileFormatError, InputError, SpectrumWarning
from .core.flags import has_flag
from .core.history import history
from .core.model import Baseline, Model, Tie
from .core.spectra import spectrum
from .core.windows import FILTERS
from .enhance.derivative import DERIVATIVE_SHAPES, deconvolve_derivative, second_derivative
from .enhance.fourier import deconvolve
from .enhance.lp.deconvolve import deconvolve_lp
from .enhance.lp.diagnostics import diagnose_lp, map_lp_stability
from .enhance.lp.trust import find_lp_peaks, model_from_lp_peaks
from .enhance.maxent.deconvolve import deconvolve_maxent
from .enhance.peaks import find_peaks
from .enhance.survey import suggest_deconvolution
from .fitting.combinations import ratio, spacing, total
from .fitting.comparison import compare_bands
from .fitting.decomposition.decompose import decompose, guess_model
from .fitting.errors.precision import expected_precision, required_snr
from .fitting.evaluate import evaluate, simulate
from .fitting.fit import fit
from .fitting.model.defining import define_shape
from .fitting.model.from_result import fitted_model
from .fitting.model.stand_in import stand_in_gaussian_width
from .fitting.monte_carlo import monte_carlo
from .fitting.results.band_table import band_table
from .fitting.results.report import FitReport, fit_report
from .fitting.scan import scan_deconvolution
from .fitting.search.multistart import multistart
from .identification.building import build_library
from .identification.fit_start import model_from_match
from .identification.identify import identify
from .identification.library import Library
from .io.netcdf.saving import load, save
from .io.reading import read, read_interferogram
from .io.writers.exporting import export
from .prepare.atr import correct_atr
from .prepare.axis import crop, resample
from .prepare.baselines.subtract import find_baseline, subtract_baseline
from .prepare.calibration.calibrate import calibrate
from .prepare.conversion import to_energy, to_wavelength, to_wavenumber
from .prepare.integration import integrate
from .prepare.intensity import normalize, to_absorbance
from .prepare.interferogram import to_interferogram, to_spectrum
from .prepare.smoothing import smooth
from .prepare.spikes.despike import despike, find_spikes
from .prepare.steps import correct_steps, find_steps
from .prepare.subtraction import subtract_solvent, subtract_vapour
from .protein.assignments import assignment_table
from .protein.calibration import calibrate_structure
from .protein.structure import secondary_structure
from .recipes.batch import run_recipe
from .recipes.recipe import Recipe
from .report.answers.figure import plot_answer
from .report.answers.tables import answer_table
from .report.fit_figure import plot_fit
from .report.html_report import html_report
from .report.methods import methods_paragraph

__version__: str
__all__ = [
    "DERIVATIVE_SHAPES",
    "FILTERS",
    "SHAPES",
    "Band",
    "Baseline",
    "Cancelled",
    "Deconvolution",
    "FileFormatError",
    "FitReport",
    "InputError",
    "Library",
    "Model",
    "Recipe",
    "SpectrumWarning",
    "Tie",
    "answer_table",
    "assign_conditions",
    "assignment_table",
    "average_replicates",
    "band_table",
    "build_library",
    "calibrate",
    "calibrate_amounts",
    "calibrate_structure",
    "compare_bands",
    "correct_atr",
    "correct_steps",
    "correlate_2d",
    "crop",
    "decompose",
    "deconvolve",
    "deconvolve_derivative",
    "deconvolve_lp",
    "deconvolve_maxent",
    "define_shape",
    "despike",
    "diagnose_lp",
    "evaluate",
    "examples",
    "expected_precision",
    "export",
    "find_baseline",
    "find_lp_peaks",
    "find_peaks",
    "find_spikes",
    "find_steps",
    "fit",
    "fit_report",
    "fit_trend",
    "fitted_model",
    "guess_model",
    "has_flag",
    "history",
    "html_report",
    "identify",
    "integrate",
    "load",
    "map_lp_stability",
    "methods_paragraph",
    "model_from_lp_peaks",
    "model_from_match",
    "monte_carlo",
    "multistart",
    "normalize",
    "plot_answer",
    "plot_fit",
    "quantify",
    "ratio",
    "read",
    "read_interferogram",
    "required_snr",
    "resample",
    "run_recipe",
    "save",
    "scan_deconvolution",
    "second_derivative",
    "secondary_structure",
    "simulate",
    "smooth",
    "spacing",
    "spectrum",
    "stand_in_gaussian_width",
    "subtract_baseline",
    "subtract_solvent",
    "subtract_vapour",
    "suggest_deconvolution",
    "to_absorbance",
    "to_energy",
    "to_interferogram",
    "to_spectrum",
    "to_wavelength",
    "to_wavenumber",
    "total",
    "unmix",
]
