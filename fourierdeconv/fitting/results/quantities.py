"""What users read off a fit, with errors: the parameters, and heights, fractions and Voigt widths."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.shapes import SHAPE_PARAMETERS, WIDTH_PARTS
from ...core.shapes.record import Shape
from ..model.layout import AREA, POSITION, SHAPE, WIDTH, Group, Layout
from ..model.recast import parameterization_of

PAIRED = ("area", "height", "position", "width")
"""The quantities whose correlation between bands a result keeps."""


def quantity_names(layout: Layout) -> list[str]:
    """Shape parameters appear only where some band has them."""
    shapes = [_usual_shape(group) for group in layout.groups]
    had = [each.name for shape in shapes for each in shape.parameters]
    own = dict.fromkeys([*filter(had.__contains__, SHAPE_PARAMETERS), *had])
    parts = WIDTH_PARTS if any(shape.parameters and shape.width_parts for shape in shapes) else ()
    return ["position", "width", "area", "height", "fraction", *own, *parts]


def _usual_shape(group: Group) -> Shape:
    return group.recast.natural if group.recast else group.shape


def band_quantities(
    layout: Layout, values: Floats, covariance: Floats | None = None, no_share: Mask | bool = False
) -> dict[str, Floats]:
    """Each quantity over (problems, bands). Bands with ``no_share`` are left out of the fractions.

    With the covariance of all parameters, also ``<name>_error``, and ``<name>_correlation`` over the pairs
    of bands for those that are ``PAIRED``.
    """
    has = layout.index >= 0
    held: Floats = np.where(has, values[:, layout.index], 0.0)
    own, to_usual = _as_usual(layout, values, held)
    blocks, plain = None, np.zeros_like(own)
    if covariance is not None:
        blocks = covariance[:, layout.index[:, :, None], layout.index[:, None, :]]
        blocks = blocks * (has[:, :, None] & has[:, None, :])
        usual = blocks if to_usual is None else to_usual @ blocks @ to_usual.swapaxes(2, 3)
        plain = np.sqrt(np.maximum(np.einsum("sbii->sbi", usual), 0))

    names = quantity_names(layout)
    found: dict[str, Floats] = {name: np.full(own.shape[:2], np.nan) for name in names}
    gradients: dict[str, Floats] = {name: np.zeros(own.shape) for name in names}
    for name, kind in (("position", POSITION), ("width", WIDTH), ("area", AREA)):
        found[name], gradients[name][..., kind] = own[..., kind], 1
    for group in layout.groups:
        members: Integers = layout.owner[group.rows][: group.count]
        for name, value, slopes in _of_shape(_usual_shape(group), own[:, members], plain[:, members]):
            if name in found:
                found[name][:, members] = value
                for column, slope in slopes.items():
                    gradients[name][:, members, column] = slope
    if to_usual is not None:
        gradients = {name: (each[:, :, None] @ to_usual)[:, :, 0] for name, each in gradients.items()}
    gradients["height"] = _derivatives_at_top(layout, values)
    area = np.where(no_share, 0.0, own[..., AREA])
    total = np.abs(area).sum(axis=1, keepdims=True)
    total = np.where(total > 0, total, np.nan)
    found |= {"height": held[..., AREA] * gradients["height"][..., AREA], "fraction": 100 * area / total}
    np.copyto(found["fraction"], np.nan, where=no_share)
    if covariance is None or blocks is None:
        return found

    _exact_where_held(layout, held, blocks, gradients)
    variances = {name: np.einsum("sbi,sbij,sbj->sb", each, blocks, each) for name, each in gradients.items()}
    among = {name: _among_bands(layout, gradients[name], covariance) for name in PAIRED}
    by_area = np.eye(area.shape[1]) - area[:, :, None] * np.sign(area)[:, None, :] / total[..., None]
    variances["fraction"] = (100 / total) ** 2 * (by_area @ among["area"] * by_area).sum(axis=2)
    for name in names:
        error = np.sqrt(np.maximum(variances[name], 0))
        found[f"{name}_error"] = np.where(np.isnan(found[name]), np.nan, error)
    first, second = np.triu_indices(area.shape[1], 1)
    for name, matrix in among.items():
        both = found[f"{name}_error"][:, first] * found[f"{name}_error"][:, second]
        found[f"{name}_correlation"] = np.clip(
            matrix[:, first, second] / np.where(both == 0, np.inf, both), -1, 1
        )
    return found


def _as_usual(layout: Layout, values: Floats, held: Floats) -> tuple[Floats, Floats | None]:
    """The usual parameters by band and, if any are held otherwise, their derivatives by the held."""
    if not any(group.recast for group in layout.groups):
        return held, None
    own, slopes = held.copy(), np.tile(np.eye(held.shape[2]), (*held.shape[:2], 1, 1))
    for group in layout.groups:
        if group.recast:
            members = layout.owner[group.rows][: group.count]
            usual, by_held = group.recast.usual(group.of(values[..., None]))
            own[:, members, : len(usual)] = usual[..., 0].transpose(1, 2, 0)
            slopes[:, members, : len(usual), : len(usual)] = by_held[..., 0].transpose(2, 3, 0, 1)
    return own, slopes


def _exact_where_held(layout: Layout, held: Floats, blocks: Floats, gradients: dict[str, Floats]) -> None:
    """What has a place of its own depends on that alone, so that a fixed value has no error at all."""
    for place, band in enumerate(layout.bands):
        parameterization = parameterization_of(band)
        if parameterization.by_height:
            gradients["height"][:, place, np.arange(held.shape[2]) != AREA] = 0
        if parameterization.by_parts:
            square = held[:, place, SHAPE]
            reach = np.sqrt(np.fmax(blocks[:, place, SHAPE, SHAPE], 1e-24))
            roots = np.sqrt(square + reach) + np.sqrt(np.maximum(square - reach, 0))
            for name, column, slope in zip(WIDTH_PARTS, (WIDTH, SHAPE), (1, band.width / roots), strict=True):
                gradients[name][:, place] = 0
                gradients[name][:, place, column] = slope


def _among_bands(layout: Layout, gradient: Floats, covariance: Floats) -> Floats:
    """The covariance of one quantity, (problems, bands, bands)."""
    columns = np.flatnonzero(gradient.any(axis=(0, 1)))
    index, among = layout.index, np.zeros((*gradient.shape[:2], gradient.shape[1]))
    for row, column in product(columns, columns):
        between = covariance[:, index[:, row, None], index[:, column]]
        among += gradient[:, :, None, row] * between * gradient[:, None, :, column]
    return among


def _of_shape(
    shape: Shape, own: Floats, errors: Floats
) -> Iterator[tuple[str, Floats | float, dict[int, Floats | float]]]:
    """The quantities that depend on the shape, each with its slopes by the band's parameters."""

    def mean_slope(function: Callable[[Floats], Floats | float], number: int) -> Floats:
        """Over one standard error, since a root has no slope at zero."""
        held, reach = own[..., SHAPE + number], np.fmax(errors[..., SHAPE + number], 1e-6)
        ends = shape.parameters[number].to_held(np.array(shape.parameters[number].limits))
        low, high = np.clip(held - reach, *ends), np.clip(held + reach, *ends)
        return (function(high) - function(low)) / (high - low)

    def part(which: int, *held: Floats) -> Floats | float:
        assert shape.width_parts is not None
        return shape.width_parts(*held)[which]

    for name, value in shape.implied.items():
        yield name, value, {}
    for number, each in enumerate(shape.parameters):
        values = each.from_held(own[..., SHAPE + number])
        slope = -(values**2) if each.is_reciprocal else mean_slope(each.from_held, number)
        yield each.name, values, {SHAPE + number: slope}
    for which, name in enumerate(WIDTH_PARTS if shape.width_parts else ()):
        ratio = part(which, *(own[..., SHAPE + number] for number in range(len(shape.parameters))))
        by_shape = own[..., WIDTH] * mean_slope(partial(part, which), 0) if shape.parameters else 0.0
        yield name, own[..., WIDTH] * ratio, {WIDTH: ratio, SHAPE: by_shape}


def hide_errors(layout: Layout, quantities: dict[str, Floats], unknown: Mask) -> None:
    """Set to NaN the errors that rest on parameters, (problems, all parameters), whose own is ``unknown``."""
    own = unknown[:, layout.index] & (layout.index >= 0)
    shape = own[..., SHAPE:].any(axis=-1)
    lost = {"position": own[..., POSITION], "width": own[..., WIDTH], "area": own[..., AREA]}
    nonlinear, parameterizations = lost["width"] | shape, [parameterization_of(band) for band in layout.bands]
    by_height = np.array([each.by_height for each in parameterizations], bool)
    by_parts = np.array([each.by_parts for each in parameterizations], bool)
    lost["height"] = lost["area"] | (nonlinear & ~by_height)
    lost["fraction"] = lost["area"] = lost["area"] | (nonlinear & by_height)
    lost["lorentzian_width"] = np.where(by_parts, lost["width"], nonlinear)
    lost["gaussian_width"] = np.where(by_parts, shape, nonlinear)
    lost["width"], shape = np.where(by_parts, nonlinear, lost["width"]), np.where(by_parts, nonlinear, shape)
    for name in quantity_names(layout):
        quantities[f"{name}_error"][lost.get(name, shape)] = np.nan


def _derivatives_at_top(layout: Layout, values: Floats) -> Floats:
    """(problems, bands, parameter): the derivatives of each band's height."""
    centred = np.where(layout.kind == POSITION, 0.0, values)[..., None]
    out = np.zeros(centred.shape)
    for group in layout.groups:
        group.shape.profile(np.zeros(1), group.of(centred), group.of(out))
    return np.where(layout.index >= 0, out[:, layout.index, 0], 0.0)
