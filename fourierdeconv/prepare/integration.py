"""The area, height and position of a range, without a model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..core import checks
from ..core.arrays import Floats, Region
from ..core.described import described
from ..core.diagnostics import Diagnostic
from ..core.errors import InputError, warn
from ..core.gate import OK, admit
from ..core.grid import bridge_gaps, mean_step
from ..core.history import attrs_with_step
from ..core.instrument import Instrument
from ..core.wording import RecordedStep
from .apex import Apex, find_apex
from .catalogue import preparation_step
from .point_noise import PointNoise

INTEGRAL_QUANTITIES = ("area", "height", "position", "centroid")
_NUMBERS = tuple(name + ending for name in INTEGRAL_QUANTITIES for ending in ("", "_error"))
_NOISE_POINTS = 400  # the least stretch, around the range, from which the noise is read
_SIGNIFICANT = 4.0  # errors
_NO_PEAK = "No band peaks above the noise within the range, so it has no height or position."


def _in_words(step: RecordedStep) -> str:
    above = "a straight line through its ends" if step["baseline"] == "line" else "zero"
    if step["end_width"] and step["baseline"] == "line":
        above += f", each averaged over {step.length('end_width')}"
    noise = "the noise of each spectrum" if step["noise"] is None else f"a noise of {step['noise']:.4g}"
    return (
        f"The range {step.span(step['region']).removeprefix('the range ')} was integrated by the trapezoidal "
        f"rule above {above}. Errors are one standard deviation, propagated from {noise}; they exclude the "
        "choice of range and baseline."
    )


@preparation_step(_in_words, final=True)
def integrate(
    spectrum: xr.DataArray,
    region: Region | None = None,
    baseline: str | None = "line",
    *,
    end_width: float = 0.0,
    noise: float | None = None,
) -> xr.Dataset:
    """Measure a range of each spectrum, with no model.

    The area is by the trapezoidal rule. The result holds ``area``, the ``height`` and ``position`` of the
    highest band (of the deepest, if the bands point down) and the ``centroid``, each with its ``_error``, and
    a ``status``. The errors come from the noise alone, that of the line's ends included. The sign does not
    depend on the order of the axis.

    Parameters
    ----------
    spectrum
        One spectrum or a stack.
    region
        The limits, which may lie between points. Left out, the whole spectrum.
    baseline
        ``"line"``, through the spectrum at the two limits, or ``"none"`` to measure from zero.
    end_width
        Average this stretch around each limit, in the axis' unit. Raising it lowers the error, most of which
        comes from the line, for as long as the stretch holds no band.
    noise
        The standard deviation of independent points. Left out, the noise is read from around the range,
        with its correlation and its growth with the signal.

    Examples
    --------
    >>> x = np.arange(1500.0, 1800)
    >>> s = fd.spectrum(x, 0.001 * x + np.exp(-np.pi * ((x - 1650) / 20) ** 2))
    >>> found = fd.integrate(s, (1600, 1700))
    >>> [round(float(found[name]), 2) for name in ("area", "height", "position")]
    [20.0, 1.0, 1650.0]
    """
    data = admit(spectrum, needs_absorbance=True)
    region = None if region is None else checks.interval("region", region)
    data.inside(region, 3)
    low, high = np.clip(region or (-np.inf, np.inf), data.x[0], data.x[-1])
    slack = np.diff(data.x).max()
    if region and any(slack < beyond < np.inf for beyond in (low - region[0], region[1] - high)):
        warn(Diagnostic("integral_cut_short", span=(low, high), unit=data.unit))
    data.warn_of_gaps((low - slack, high + slack))
    arguments: dict[str, Any] = {
        "region": region,
        "baseline": checks.choice("baseline", "none" if baseline is None else baseline, ("line", "none")),
        "end_width": checks.non_negative("end_width", end_width),
        "noise": None if noise is None else checks.positive("noise", noise),
    }
    if arguments["end_width"] > high - low:
        raise InputError(
            f"The stretch averaged at each end cannot exceed the range, {high - low:g} {data.unit}."
        )
    has_line = arguments["baseline"] == "line"
    job = _Integral(low, high, has_line, end_width, arguments["noise"], Instrument.of(spectrum.attrs))
    numbers, status = data.measure(job, _NUMBERS)

    intensity = str(spectrum.attrs.get("units", "")).removeprefix("1")
    units = {"area": f"{intensity} {data.unit}".strip(), "height": intensity or "1"}
    variables = {
        name: xr.Variable(status.dims, value.data, {"units": units.get(name.split("_")[0], data.unit)})
        for name, value in numbers.items()
    }
    labels = data.making_room_for([*variables, "status"]).coords
    coords = {name: each.variable for name, each in labels.items() if data.dim not in each.dims}
    attrs = attrs_with_step(spectrum, "integrate", arguments)
    attrs.pop("units", None)
    return described(xr.Dataset({**variables, "status": status}, coords, attrs))


@dataclass(frozen=True)
class _Integral:
    low: float
    high: float
    has_line: bool
    end_width: float
    sigma: float | None
    instrument: Instrument | None

    def __call__(self, x: Floats, y: Floats) -> tuple[dict[str, float], str]:
        x, y, is_bridged = self._surroundings(x, y)
        noise = PointNoise.of(y, mean_step(x), self.instrument, self.sigma)
        ends = line_ends(x, (self.low, self.high), self.end_width) * self.has_line
        rise = (x - self.low) / (self.high - self.low)
        shares = np.stack([1 - rise, rise])
        above = y - (ends @ y) @ shares

        def error(weights: Floats) -> float:
            """Of a weighted sum of the points above the line, which itself depends on the points."""
            return noise.error(weights - (shares @ weights) @ ends)

        weights = _trapezoid(x, self.low, self.high)
        area, area_error = float(weights @ above), error(weights)
        found = {"area": area, "area_error": area_error}
        if abs(area) > _SIGNIFICANT * area_error + 1e-12 * (weights @ np.abs(y)):
            centroid = float((weights * x) @ above) / area
            found |= {"centroid": centroid, "centroid_error": error(weights * (x - centroid) / area)}
        inside = (x >= self.low) & (x <= self.high)
        sign, top = _highest(x, above, inside, float(np.sqrt(noise.power[0]) * noise.profile.max()))
        least = 1e-12 * np.abs(y).max()
        if top and self.low <= top.position <= self.high:
            height_error = error(top.height_weights)
            if top.height > _SIGNIFICANT * height_error + least:
                found |= {"height": sign * top.height, "height_error": height_error}
                found |= {"position": top.position, "position_error": error(top.position_weights)}
        if is_bridged:
            return found, "Missing points within the range were bridged by straight lines."
        return found, OK if "height" in found else _NO_PEAK

    def _surroundings(self, x: Floats, y: Floats) -> tuple[Floats, Floats, bool]:
        """The range with enough around it to tell the noise, without NaN, and whether the range had any."""
        known = np.flatnonzero(np.isfinite(y))
        inside = (x >= self.low) & (x <= self.high)
        if np.isfinite(y[inside]).sum() < 3 or len(known) < 8:
            raise InputError("Too many points of the range are missing.")
        if inside[: known[0]].any() or inside[known[-1] + 1 :].any():
            raise InputError("An end of the range is missing. Choose a range within the data.")
        first, last = np.searchsorted(x, [self.low - self.end_width / 2, self.high + self.end_width / 2])
        margin = max((_NOISE_POINTS - (last - first)) // 2, 2)
        span = slice(max(first - margin, known[0]), min(last + margin, known[-1] + 1))
        return x[span], bridge_gaps(x, y)[span], not np.isfinite(y[inside]).all()


def _trapezoid(x: Floats, low: float, high: float) -> Floats:
    """Weights that integrate the polygon through the points from ``low`` to ``high``."""
    start, stop = np.clip(x[:-1], low, high), np.clip(x[1:], low, high)
    along = ((start + stop) / 2 - x[:-1]) / np.diff(x)
    return np.append((stop - start) * (1 - along), 0) + np.append(0, (stop - start) * along)


def line_ends(x: Floats, limits: Region, width: float) -> Floats:
    """Two rows of weights that give the height of the baseline at each limit."""
    half = max(width / 2, 1e-4 * np.diff(x).min())
    means = np.array([_trapezoid(x, at - half, at + half) for at in np.clip(limits, x[0], x[-1])])
    means /= means.sum(axis=1, keepdims=True)
    # Where the spectrum ends, a stretch is not centred on its limit.
    centres = means @ x
    rise = (np.array(limits) - centres[0]) / (centres[1] - centres[0])
    return np.stack([1 - rise, rise], axis=1) @ means


def _highest(x: Floats, y: Floats, inside: Any, sigma: float) -> tuple[float, Apex | None]:
    """Whether the largest band points up or down, and its top once it points up."""
    from scipy.ndimage import gaussian_filter1d

    # Blurred just until noise cannot pass for the top, or for the fall to half height.
    blur, seen = 0.5, y[inside]
    while np.abs(seen).max() < 40 * sigma / np.sqrt(max(3.5 * blur, 1)) and blur < inside.sum() / 30:
        blur *= 1.5
        seen = gaussian_filter1d(y, blur)[inside]
    peak = int(np.abs(seen).argmax())
    sign = float(np.sign(seen[peak]))
    seen, within = sign * seen, x[inside]
    lower = np.flatnonzero(seen < (seen[peak] + max(seen.min(), 0)) / 2)
    left, right = lower[lower < peak].max(initial=0), lower[lower > peak].min(initial=len(seen) - 1)
    width = within[right] - within[left] - mean_step(within)
    return sign, find_apex(x, sign * y, within[peak], 0.17 * width, 4)
