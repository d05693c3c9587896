"""``quantify``: the amounts in unknown samples, by a calibration on standards."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arrays import Floats, Region
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.gate import OK, admit
from ...core.threads import serial_blas
from ..answer import answer, as_flags, axis_note, described_variable, estimate, labels_over, verdict_of
from ..conditions.series import ITEM_DIMS, has_spectra
from ..conditions.values import as_labelled, values_in
from ..scatter import interval_of
from ..table import SpectraTable, on_axis
from .calibration import DOUBTS, calibrated, doubts_of, integral_of, preparation_of
from .curve import Curve
from .known_amounts import are_names
from .record import Calibration
from .regression import Regression

STATUS = ("no_amount", "unlike_standards", "beyond_standards", "below_detection_limit")
_OF_UNKNOWNS = (
    "prepared_differently",
    "some_without_amount",
    "some_unlike_standards",
    "some_beyond_standards",
)
_UNLIKE = 1.5  # times as far as the farthest standard that was left out
_BEYOND = 0.05  # of the standards' range
_CURVE_POINTS = 100


@serial_blas()
def quantify(
    unknowns: Any,
    standards: Any = None,
    amounts: Any = None,
    *,
    value: str | None = None,
    of: int | float | str | None = None,
    degree: int = 1,
    region: Region | None = None,
) -> xr.Dataset:
    """Find the amounts in unknown samples from standards, by one value of each or by their whole spectra.

    One value gives a classical calibration curve, which is weighted if the scatter grows with the amount.
    Whole spectra give ridge regressions on windows of the axis, averaged by how well each predicts. Standards
    with the same amount count as replicates, and are always left out together.

    Parameters
    ----------
    unknowns
        Spectra (one, a series or a map), numbers, or a result such as that of ``integrate`` or ``decompose``.
        A lazy map stays lazy.
    standards
        A series of the same kind, or what ``calibrate_amounts`` made of one. By default, those of the
        ``unknowns`` that have an amount.
    amounts
        Those of the standards: a number for each, the name of a condition, or for several analytes a list of
        names or a DataFrame. By default the standards' only condition.
    value, of
        Which variable of a result to use, and of which band, as in ``fit_trend``.
    degree
        That of the calibration curve of one value: 1, 2 or 3.
    region
        The range of the spectra to use.

    Returns
    -------
    ``amount`` with its ``_error`` and 95 % ``_interval``, and a ``status`` with ``status_flags`` for a sample
    that is unlike the standards, beyond their range or below the ``detection_limit``. Over ``standard`` there
    are the ``known`` amounts and those ``predicted`` when left out; ``left_out_error`` is the RMS of their
    difference. Several analytes add the dimension ``analyte``.

    Examples
    --------
    >>> found = fd.quantify([1.5, 2.5], [0.02, 1.01, 1.98, 3.03, 3.99], [0, 10, 20, 30, 40])
    >>> found.amount.values.round(1), found.amount_error.values.round(1)
    (array([14.9, 25. ]), array([0.4, 0.4]))
    """
    source = as_labelled(unknowns)
    is_saved = isinstance(standards, Mapping) and not isinstance(standards, xr.Dataset)
    own_band = (
        of if is_saved else None
    )  # otherwise it is a band of the standards, and may have another number
    if is_saved:
        if amounts is not None or region is not None or degree != 1:
            raise InputError("A calibration has its amounts, degree and region already. Leave them out.")
        calibration = Calibration.checked(standards)
    else:
        own = source if standards is None else as_labelled(standards)
        calibration = calibrated(own, amounts, value, of, degree, region)
    if has_spectra(source) != (calibration.cloud is not None):
        raise InputError(
            Diagnostic(
                "calibration_of_other_kind",
                title=calibration.signal["title"],
                is_of_spectra=not has_spectra(source),
            )
        )
    variables: dict[str, xr.Variable] = {}
    if calibration.cloud is None:
        dims, amount, error = _from_values(source, calibration, value, own_band)
        distance = np.zeros(amount.shape[:-1])
    else:
        dims, amount, error, distance = _from_spectra(source, calibration)
        variables["distance"] = described_variable(
            dims, distance, "distance from the standards, over the farthest one's"
        )
    flags, over = _flags(calibration, amount, distance), [*dims, "analyte"]
    units = {each.unit for each in calibration.analytes}
    unit = units.pop() if len(units) == 1 else ""
    title = calibration.analytes[0].name if len(calibration.analytes) == 1 else "amount"
    findings = [*_headlines(calibration), *doubts_of(calibration)]
    if (steps := preparation_of(source)) != calibration.preparation:
        findings.append(Diagnostic("prepared_differently", standards=calibration.preparation, unknowns=steps))
    elif integral_of(source) != calibration.integral:
        findings.append(Diagnostic("integrated_differently"))
    if isinstance(flags, np.ndarray):
        findings += _about_unknowns(flags)
    variables = {
        **estimate("amount", over, [amount, error, interval_of(amount, error)], title, unit),
        "status": described_variable(over, _statuses(flags), "status"),
        "status_flags": as_flags(over, flags, STATUS),
        **variables,
        **_of_standards(calibration, title, unit),
        **verdict_of(findings, (*DOUBTS, *_OF_UNKNOWNS, "integrated_differently")),
    }
    coords: dict[Hashable, Any] = {
        "standard": calibration.standards,
        "analyte": [each.name for each in calibration.analytes],
    }
    coords = (
        labels_over(source, dims)
        | coords
        | {"analyte_unit": ("analyte", [each.unit for each in calibration.analytes])}
    )
    arguments: dict[str, Any] = {"standards": calibration.as_data(), "value": value, "of": own_band}
    if standards is None and are_names(amounts):  # on other data, the recipe then calibrates anew
        arguments = {
            "amounts": coords["analyte"],
            "value": value,
            "of": calibration.signal["of"],
            "degree": degree,
        }
        arguments["region"] = None if region is None else checks.interval("region", region)
    result = answer(source, "quantify", arguments, variables, coords, _notes(calibration) | axis_note(source))
    result.attrs["includes_standards"] = int(standards is None)
    return result.squeeze("analyte") if len(calibration.analytes) == 1 else result


def _from_values(
    source: xr.DataArray | xr.Dataset, calibration: Calibration, value: str | None, of: Any
) -> Any:
    if isinstance(source, xr.Dataset):
        value = value or calibration.signal["value"]
    if of is None and set(source.dims) & set(ITEM_DIMS):
        of = calibration.signal["of"]
    values = values_in(source, value, of, with_blanks=True)
    own_error = 0.0 if values.error is None else values.error.transpose(*values.number.dims).values
    curves = [each.model for each in calibration.analytes if isinstance(each.model, Curve)]
    amounts = [np.asarray(curve.amount(values.number.values)) for curve in curves]
    errors = [curve.error(amount, own_error) for curve, amount in zip(curves, amounts, strict=True)]
    return list(values.number.dims), np.stack(amounts, axis=-1), np.stack(errors, axis=-1)


def _from_spectra(source: xr.DataArray, calibration: Calibration) -> Any:
    data, signal, cloud = (
        admit(source, min_points=2, needs_absorbance=True),
        calibration.signal,
        calibration.cloud,
    )
    if (data.dim, data.unit) != (signal["axis"], signal["axis_unit"]):
        raise InputError(Diagnostic("calibration_in_other_unit", own=data.unit, theirs=signal["axis_unit"]))
    x = calibration.x
    if np.isnan(on_axis(data.x, np.zeros((1, len(data.x))), x)).any():
        raise InputError(Diagnostic("calibration_not_covered", span=(x[0], x[-1]), unit=data.unit))
    is_same = np.isin(x, data.x).all()
    table = SpectraTable(data, np.searchsorted(data.x, x) if is_same else np.arange(len(data.x)))
    own_x = table.x
    models = [each.model for each in calibration.analytes if isinstance(each.model, Regression)]

    def read(rows: Floats) -> Floats:
        assert cloud is not None
        rows = rows if is_same else on_axis(own_x, rows, x)
        rows = np.where(np.isfinite(rows), rows, np.nan)
        return np.column_stack([*(model.amount(rows) for model in models), cloud.distance(x, rows)])

    numbers = table.each(read, len(models) + 1)
    errors = np.stack([model.error(numbers[..., place]) for place, model in enumerate(models)], axis=-1)
    return table.dims, numbers[..., :-1], errors, numbers[..., -1]


def _flags(calibration: Calibration, amount: Any, distance: Any) -> Any:
    low, high = (
        np.array([end(each.known) for each in calibration.analytes]) for end in (np.nanmin, np.nanmax)
    )
    limit = np.array([each.detection_limit for each in calibration.analytes])
    # Such quantities as a temperature have no blank.
    is_blank = (amount < limit) & (amount > -limit) & (low >= 0)
    is_beyond = (amount < low - _BEYOND * (high - low)) | (amount > high + _BEYOND * (high - low))
    masks = [
        np.isnan(amount),
        distance[..., None] > _UNLIKE,
        is_beyond & ~(is_blank & (low < limit)),
        is_blank,
    ]
    return sum(mask * np.int32(1 << bit) for bit, mask in enumerate(masks))


def _statuses(flags: Any) -> Any:
    words = np.array(
        [
            " ".join(str(Diagnostic(code)) for bit, code in enumerate(STATUS) if case >> bit & 1) or OK
            for case in range(1 << len(STATUS))
        ],
        dtype=object,
    )
    return words[flags] if isinstance(flags, np.ndarray) else flags.map_blocks(words.take, dtype=object)


def _headlines(calibration: Calibration) -> Iterator[Diagnostic]:
    for each in calibration.analytes:
        numbers: dict[str, Any] = {"error": each.left_out_error, "limit": each.detection_limit}
        yield Diagnostic(
            "calibrated", name=each.name, unit=each.unit, count=np.isfinite(each.known).sum(), **numbers
        )


def _about_unknowns(flags: Any) -> Iterator[Diagnostic]:
    of_samples = np.bitwise_or.reduce(flags, axis=-1)
    for bit, code in enumerate(_OF_UNKNOWNS[1:]):
        if count := np.count_nonzero(of_samples >> bit & 1):
            yield Diagnostic(code, count=count, total=np.size(of_samples))


def _of_standards(calibration: Calibration, title: str, unit: str) -> dict[str, xr.Variable]:
    def of_each(name: str) -> Floats:
        return np.array([getattr(each, name) for each in calibration.analytes]).T

    over, signal = ["standard", "analyte"], calibration.signal
    variables = {
        "known": described_variable(over, of_each("known"), f"known {title}", unit),
        "predicted": described_variable(over, of_each("predicted"), f"{title} found when left out", unit),
        "left_out_error": described_variable(
            "analyte", of_each("left_out_error"), "RMS error when left out", unit
        ),
        "detection_limit": described_variable("analyte", of_each("detection_limit"), "detection limit", unit),
    }
    if curves := [each.model for each in calibration.analytes if isinstance(each.model, Curve)]:
        grids = [curve.low + curve.span * np.linspace(0, 1, _CURVE_POINTS) for curve in curves]
        values = [curve.value(grid) for curve, grid in zip(curves, grids, strict=True)]
        variables |= {
            "signal": described_variable("standard", calibration.values, signal["title"], signal["unit"]),
            "curve_amount": described_variable(["analyte", "grid"], grids, title, unit),
            "curve": described_variable(
                ["analyte", "grid"], values, f"fitted {signal['title']}", signal["unit"]
            ),
        }
    return variables


def _notes(calibration: Calibration) -> dict[str, Any]:
    notes = {"standards": len(calibration.standards), "title": calibration.signal["title"]}
    if isinstance(model := calibration.analytes[0].model, Curve):
        return notes | {"degree": len(model.coefficients) - 1, "weighted": bool(model.growth)}
    return notes | {"span": calibration.x[[0, -1]]}
