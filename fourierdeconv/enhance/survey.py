"""What a spectrum's interferogram says about narrowing it: its decay, its noise, and good settings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Protocol

import numpy as np
import xarray as xr
from scipy import fft

from ..core.arrays import Floats, Region
from ..core.deconvolution import Deconvolution
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.gate import Admitted, admit
from ..core.grid import mean_step
from ..core.instrument import Instrument
from ..core.noise import Noise, estimate_noise_inside, without_end_line
from .limits import largest_k, opd_limit
from .lobes import MISLEADING_LOBE, Trial, direction_of, down_to_feet, sharpest_width
from .sine_filter import SineFilter
from .suggestion import Suggester, falling_widths

_SAMPLED_SPECTRA = 16
_CHECKED_VALUES = 400_000  # of a stack, on which a suggestion is tried
_WIDTHS_IN_REGION = 5  # at most, where a region cuts a contour
_NEAR_FOOT = 0.04  # of the height
_OVERLAP = 1.3  # a band among others is this much wider than its maximum shows
_ABOVE_ESTIMATE = 1.1  # times the estimated width: where the search for a width starts
_DROWNED_SNR = 10.0
_OVER_DECONVOLVED = 1.35
_MILD_WIDTH, _MILD_K, _MILD_SNR = 0.7, 1.5, 25.0  # a modest narrowing, by which to tell what prevents any
_NARROWED = 1.15  # times steeper flanks; less is hard to see
_NOISE_RANGE = 9.0  # standard deviations that pure noise does not span
# The decay is measured over at most this fall in amplitude, lest one faint narrow line set the width.
_DECAY_RANGE = 1e-4


def suggest_deconvolution(
    spectrum: xr.DataArray,
    width: float | None = None,
    filter: str = "bessel",
    *,
    gaussian_width: float = 0.0,
    region: Region | None = None,
) -> Deconvolution:
    """Suggest settings for ``deconvolve`` and for deconvolved fits.

    Settings are tried on the spectrum itself. Those are taken that narrow it most, while no lobe is deeper
    than a tenth of its height, every maximum lies where the measured spectrum bends downwards, and the
    signal-to-noise ratio stays above 150, or as high as k = 1.5 allows. The width is therefore less than that
    of the bands. You are warned if nothing narrows. With a given ``width``, only k is chosen, up to 3.5. A
    stack gets one setting for all, so that its spectra stay comparable.

    Examples
    --------
    >>> round(fd.suggest_deconvolution(fd.examples.lorentzian(snr=1000)).width)  # the band is 20 wide
    16
    """
    survey = Survey.of(admit(spectrum), region)
    settings = survey.suggest(width, filter, gaussian_width)
    if width is None and (doubt := survey.no_narrowing(settings)):
        warn(doubt)
    return settings


@lru_cache(maxsize=4)
def _noise(
    rows: bytes, count: int, start: int, stop: int, step: float, instrument: Instrument | None
) -> Noise:
    """Kept, because one spectrum is surveyed again at each step of a slider."""
    return estimate_noise_inside(np.frombuffer(rows).reshape(count, -1), slice(start, stop), step, instrument)


class Narrowing(Protocol):
    def multiplier(self, opd: Floats) -> Floats:
        """What the interferogram is multiplied by."""


@dataclass(frozen=True)
class Survey:
    """A spectrum, or a sample of a stack, on an even grid. What is derived from it is computed once."""

    x: Floats
    rows: Floats
    attrs: Mapping[Any, Any]
    data: Admitted | None = None
    asked: slice | None = None
    """If the region was widened, the points of ``x`` that the caller asked for."""

    @staticmethod
    def of(data: Admitted, region: Region | None = None) -> "Survey":
        data.inside(region, 8)
        x, rows = data.even_rows(_SAMPLED_SPECTRA, region)
        varying = np.ptp(rows, axis=1) > 0
        return Survey(x, rows[varying] if varying.any() else rows[:1], data.source.attrs, data)

    @staticmethod
    def if_at_hand(data: Admitted, region: Region | None) -> "Survey | None":
        """For reports and warnings alone: lazy data are not loaded for it, and missing data give None."""
        data.inside(region, 8)
        try:
            return None if data.is_lazy else Survey.of(data, region)
        except InputError:  # the sampled spectra are all missing; the gate says which
            return None

    @property
    def step(self) -> float:
        return mean_step(self.x)

    def _whole_rows(self, most: int) -> tuple[float, Floats, slice]:
        """The step and rows of the uncropped spectra, and where the region lies in them."""
        if self.data is None:
            return self.step, self.rows, slice(0, len(self.x))
        x, rows = self.data.even_rows(most)
        step = mean_step(x)
        return step, rows, slice(*np.searchsorted(x, [self.x[0] - step / 2, self.x[-1] + step / 2]))

    @cached_property
    def _sample(self) -> tuple[float, Floats, slice]:
        return self._whole_rows(_SAMPLED_SPECTRA)

    @cached_property
    def noise(self) -> Noise:
        step, rows, inside = self._sample
        if self.data is not None and not self.data.is_even:  # its grid is not that of the region
            step, rows, inside = self.step, self.rows, slice(0, len(self.x))
        return _noise(rows.tobytes(), len(rows), inside.start, inside.stop, step, Instrument.of(self.attrs))

    @cached_property
    def _taper(self) -> Floats:
        """Flat, but for smooth ends: a kink at the ends would hide the decay of the bands."""
        edge = np.linspace(0, 1, len(self.x))
        rise = np.clip(np.minimum(edge, 1 - edge) / 0.25, 0, 1)
        return np.sin(np.pi / 2 * np.sin(np.pi / 2 * rise) ** 2) ** 2

    @cached_property
    def interferogram(self) -> tuple[Floats, Floats, Floats]:
        """Path differences, the interferogram's amplitude there, and the amplitude of its noise."""
        size = fft.next_fast_len(2 * len(self.x), real=True)
        opd = fft.rfftfreq(size, self.step)
        transform = np.abs(fft.rfft(without_end_line(self.rows) * self._taper, size))
        amplitude = self.step * np.sqrt(np.mean(transform**2, axis=0))
        return opd, amplitude, self.step * np.linalg.norm(self._taper) * self.noise.at(opd)

    @cached_property
    def _smoothed_amplitude(self) -> Floats:
        """The amplitude without the beats between bands."""
        amplitude = self.interferogram[1]
        reach = max(4, len(amplitude) // 100)
        weights = np.hanning(2 * reach + 3)[1:-1]
        return np.sqrt(np.convolve(np.pad(amplitude**2, reach, "reflect"), weights / weights.sum(), "valid"))

    @cached_property
    def signal_end(self) -> float:
        """The path difference at which the signal sinks into the noise."""
        opd, _, floor = self.interferogram
        smooth = self._smoothed_amplitude
        # The point that best parts signal from noise, so that one dip or spike does not decide it.
        # Where even the noise has been smoothed away, what is left is no band.
        above = (smooth > 2 * floor) & (floor >= 0.1 * floor[0]) & (opd <= opd_limit(self.step, self.attrs))
        return float(opd[np.argmax(np.cumsum(np.where(above, 2, -1)))])

    @cached_property
    def band_width(self) -> float | None:
        """About the width of the narrower strong bands."""
        if np.ptp(self.rows, axis=1).max() < _NOISE_RANGE * self.noise.sigma:
            return None
        by_decay = self._width_by_decay()
        # Unresolved lines, such as those of water vapour, do not decay and hide the bands that do.
        if by_decay is not None and by_decay > 1.5 / opd_limit(self.step, self.attrs):
            return by_decay
        return self._width_of_peaks() or by_decay

    def _width_of_peaks(self) -> float | None:
        """The lower quartile, by prominence, of the widths of the clear maxima."""
        from scipy import signal  # slow to import

        y = self.rows.mean(axis=0)
        y = y if y.max() - np.median(y) >= np.median(y) - y.min() else -y
        _, peaks = signal.find_peaks(y, prominence=max(12 * self.noise.level, 0.03 * np.ptp(y)), width=2)
        if not len(peaks["widths"]):
            return None
        return self.step * float(
            np.quantile(peaks["widths"], 0.25, weights=peaks["prominences"], method="inverted_cdf")
        )

    def _width_by_decay(self) -> float | None:
        opd, _, floor = self.interferogram
        smooth = self._smoothed_amplitude
        instrument = Instrument.of(self.attrs)
        response = instrument.response(opd) if instrument else np.ones_like(opd)
        usable = (opd <= self.signal_end) & (smooth > _DECAY_RANGE * smooth.max()) & (response > 0.1)
        usable &= smooth > 1.5 * floor
        if usable.any():
            usable &= opd >= 0.2 * opd[usable].max()  # the first part belongs to the background
        if usable.sum() < 4:
            return None
        signal = np.sqrt(smooth[usable] ** 2 - floor[usable] ** 2) / response[usable]
        width = -np.polyfit(opd[usable], np.log(signal), 1)[0] / np.pi
        return float(width) if width > self.step else None

    def expected_snr(self, settings: Narrowing) -> float:
        """The narrowed spectrum's tallest band over its noise."""
        noise = self.noise.after(settings.multiplier)
        opd, _, floor = self.interferogram
        # Only the signal counts towards the height, or amplified noise would vouch for itself.
        kept = np.clip(1 - floor**2 / np.maximum(self._smoothed_amplitude**2, 1e-300), 0, 1)
        kept[opd > self.signal_end] = 0
        signal = SineFilter(
            len(self.x), self.step, lambda x: settings.multiplier(x) * np.interp(x, opd, kept)
        )
        height = np.median(np.abs(without_end_line(signal(self.rows))).max(axis=1))
        return float(height / noise) if noise else np.inf

    @cached_property
    def _sign(self) -> float:
        return direction_of(self.rows, self.attrs)

    def _trial_of(self, most: int) -> Trial:
        """Whole spectra, since what lies beside the region is narrowed too and reaches into it."""
        step, rows, inside = self._sample if most == _SAMPLED_SPECTRA else self._whole_rows(most)
        rows = self._sign * rows
        heights, lowest = np.ptp(rows[:, inside], axis=1), rows[:, inside].min(axis=1)
        is_resampled = self.data is not None and not self.data.is_even
        if self.data is not None and is_resampled:
            raw = self._sign * self.data.rows(most)
            raw = raw[np.isfinite(raw).sum(axis=1) >= 4][:, self.data.inside((self.x[0], self.x[-1]))]
            lowest = np.fmax(lowest, np.fmin.reduce(raw, axis=1))
        if self.asked is not None:  # a region that all but reaches the foot is seen against its own minimum
            own = rows[:, inside][:, self.asked].min(axis=1)
            lowest = np.where(own < lowest + _NEAR_FOOT * heights, np.maximum(own, lowest), lowest)
        least = max(min(_NOISE_RANGE * self.noise.sigma, heights.max()), 1e-6 * heights.max())
        with_bands = heights >= least
        return Trial(rows[with_bands], step, inside, self._widest_removal, lowest[with_bands], is_resampled)

    @cached_property
    def _trial(self) -> Trial:
        return self._trial_of(_SAMPLED_SPECTRA)

    @cached_property
    def _widest_removal(self) -> float:
        """``band_width``, unless gas lines or noise have made it less than the sharpest band can spare."""
        tallest = self._sign * self.rows[np.ptp(self.rows, axis=1).argmax()]
        sharpest = self.step * sharpest_width(tallest, self.noise.sigma)
        width = self.band_width or 0.0
        return width if width > 0.85 * sharpest else _OVERLAP * sharpest

    @cached_property
    def _whole_bands(self) -> "Survey":
        """The region with the feet of the bands that it cuts, so that its ends matter little."""
        step, rows, inside = self._sample
        if self.data is None or inside.stop - inside.start == rows.shape[1]:
            return self
        width = max(self._widest_removal, float(np.ptp(self.x)) / _WIDTHS_IN_REGION) / step
        wider = down_to_feet(self._sign * rows.mean(axis=0), inside, width, self.noise.sigma)
        if wider == inside:
            return self
        margins = step * np.array([wider.start - inside.start - 0.1, wider.stop - inside.stop + 0.1])
        whole = Survey.of(self.data, tuple(self.x[[0, -1]] + margins))
        return replace(whole, asked=slice(inside.start - wider.start, inside.stop - wider.start))

    def doubts(self, settings: Deconvolution, snr: float) -> list[Diagnostic]:
        """What a user should be warned of, given ``expected_snr`` for these settings."""
        if snr < _DROWNED_SNR:
            return [Diagnostic("narrowing_drowns", k=settings.k, snr=snr)]
        trial, noise = self._whole_bands._trial, self.noise.after(settings.multiplier)
        narrowed = trial.narrowed(settings)
        needless = trial.needless_lobes(narrowed, settings.filter, noise)
        if needless.max() > MISLEADING_LOBE:
            depth = trial.lobes(narrowed)[needless.argmax()]
            return [Diagnostic("side_lobes", depth=depth)]
        return []

    def over_deconvolution(self, settings: Deconvolution) -> Diagnostic | None:
        """Advice where the removed width is clearly more than the bands have."""
        whole = self._whole_bands
        if whole.band_width is None or settings.width <= max(
            _OVER_DECONVOLVED * whole.band_width, 1.01 * _ABOVE_ESTIMATE * whole._widest_removal
        ):
            return None
        apparent = max(whole.band_width, whole._widest_removal / _OVERLAP)
        return Diagnostic("over_deconvolved", width=settings.width, apparent=apparent)

    def whole_width(self, gaussian_width: float = 0.0) -> float:
        """The bands' Lorentzian width, given their Gaussian one."""
        if self.band_width is None:
            raise InputError(Diagnostic("no_bands_to_narrow"))
        return _lorentzian_part(self.band_width, gaussian_width)

    def suggest(
        self,
        width: float | None = None,
        filter: str = "bessel",
        gaussian_width: float = 0.0,
        k: float | None = None,
    ) -> Deconvolution:
        """The settings with whichever of ``width`` and ``k`` is None chosen from the data."""
        if width is None:
            self.whole_width()  # refuses pure noise
        whole = self._whole_bands if self._whole_bands.band_width else self
        step = whole._trial.step
        shown = whole.asked or slice(None)
        suggester = Suggester(
            whole._trial,
            whole.noise,
            lambda each: largest_k(each, step, self.attrs),
            self.expected_snr,
            shown,
        )
        if width is not None:
            given = Deconvolution(width, 1.0 if k is None else k, filter, gaussian_width=gaussian_width)
            return suggester.k_for(given) if k is None else given
        widest = _lorentzian_part(max(whole.band_width or 0, whole._widest_removal), gaussian_width)
        widths = [
            Deconvolution(each, 1.0 if k is None else k, filter, gaussian_width=gaussian_width)
            for each in (falling_widths(_ABOVE_ESTIMATE * widest, step) if widest else [0.0])
        ]
        if k is not None:
            return suggester.width_for(widths)
        if self.data is not None and self.data.stack_sizes and not self.data.is_lazy:
            suggester.trial = whole._trial_of(max(_CHECKED_VALUES // len(self.data.x), _SAMPLED_SPECTRA))
        return suggester.both(widths)

    def no_narrowing(self, suggested: Deconvolution) -> Diagnostic | None:
        """If the suggested settings narrow next to nothing, what stands in the way."""
        trial = self._whole_bands._trial
        if suggested.k >= 1 and trial.steepening(trial.narrowed(suggested)) >= _NARROWED:
            return None
        wanted = Deconvolution(_MILD_WIDTH * (self._widest_removal or self.step), _MILD_K, suggested.filter)
        if largest_k(wanted, self.step, self.attrs) < wanted.k:
            return Diagnostic("no_narrowing", cause="resolution")
        return Diagnostic("no_narrowing", cause="noise" if self.expected_snr(wanted) < _MILD_SNR else "lobes")


def _lorentzian_part(width: float, gaussian_width: float) -> float:
    """By Whiting's approximation to a Voigt band's width."""
    return float(f"{max(width - gaussian_width**2 / width, 0.0):.3g}")
