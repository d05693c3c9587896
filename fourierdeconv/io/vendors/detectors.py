"""What spectrographs' cameras share: frames of rows, and wavelengths that may stand for Raman shifts."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ..assemble import Spectra
from ..datasets import choose_dataset
from ..limits import Damaged, Unreadable
from ..source import ReadOptions

_LASERS = (150, 2500)  # nm


def pixel_centres(first: int, binning: int, count: int) -> Floats:
    """Where binned pixels lie on the detector, which a calibration describes as a whole."""
    return first + (binning - 1) / 2 + binning * np.arange(count)


def from_frames(frames: Floats, wavelength: Floats | None, options: ReadOptions) -> Spectra:
    """Counts over frames, rows and pixels. Each row of each frame is a spectrum."""
    count, rows, width = frames.shape
    if wavelength is None or np.array_equal(wavelength, np.arange(width) + 1):
        if not options.unit:
            raise Unreadable(Diagnostic("uncalibrated_axis"))
        wavelength = np.arange(width) + 1.0
    steps = np.diff(wavelength)
    if len(wavelength) != width or not ((steps > 0).all() or (steps < 0).all()):
        raise Damaged("its calibration is damaged")
    indices = dict(zip(("frame", "row"), np.indices((count, rows)).reshape(2, -1), strict=True))
    coords = {name: index for name, index in indices.items() if index.any()}
    return Spectra(wavelength, frames.reshape(-1, width), "nm", "intensity", coords=coords)


def with_laser(part: Spectra, laser: float, is_shown_as_shift: bool, options: ReadOptions) -> Spectra:
    """Over wavelength or Raman shift, as the file was shown when it was saved. The other is a data set."""
    if options.unit or not _LASERS[0] < laser < _LASERS[1] or part.x.min() <= 0:
        return part
    part.attrs["laser_wavelength"] = laser
    names = ["wavelength", "Raman shift"][:: -1 if is_shown_as_shift or options.technique == "raman" else 1]
    if names[choose_dataset(names, options.dataset, 1)] == "wavelength":
        return part
    return replace(part, x=1e7 / laser - 1e7 / part.x, unit="cm-1")
