from .answers.correlation import CorrelationPanel
from .answers.quantification import QuantificationPanel
from .answers.trend import TrendPanel
from .answers.unmixing import UnmixingPanel
from .deconvolution.explorer import DeconvolutionExplorer
from .denoise import DenoisePanel
from .despike import DespikePanel
from .export import ExportPanel
from .fit.editor import BandEditor
from .fit.explorer import MultiStartFitExplorer
from .fit.minima import MinimaPanel
from .fit.robustness import RobustnessPanel
from .fit.uncertainty import UncertaintyPanel
from .identification.panel import IdentificationPanel
from .loader.panel import SpectrumLoader
from .lp.inspector import LPStabilityInspector
from .parts.panel import Panel
from .preparation import PreparationPanel
from .protein.panel import SecondaryStructurePanel
from .series.explorer import SeriesExplorer

__all__ = [
    "BandEditor",
    "CorrelationPanel",
    "DeconvolutionExplorer",
    "DenoisePanel",
    "DespikePanel",
    "ExportPanel",
    "IdentificationPanel",
    "LPStabilityInspector",
    "MinimaPanel",
    "MultiStartFitExplorer",
    "Panel",
    "PreparationPanel",
    "QuantificationPanel",
    "RobustnessPanel",
    "SecondaryStructurePanel",
    "SeriesExplorer",
    "SpectrumLoader",
    "TrendPanel",
    "UncertaintyPanel",
    "UnmixingPanel",
]
