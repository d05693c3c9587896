"""The formats that openreadout reads for us. No other module uses that library.

It calls a data set a trace, and each of its spectra a sweep.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Floats
from ...core.diagnostics import Diagnostic
from ...core.errors import warn
from ..assemble import Spectra, without_marks
from ..datasets import choose_dataset
from ..limits import MAX_VALUES, Damaged, Unreadable, check_values
from ..scans import interferogram
from ..source import COMPOUND_FILE, ReadOptions, Source
from ..vocabulary import apodization_attrs, resolution_attrs, unit_in
from . import omnic, perkinelmer

_JASCO, _WITEC, _IMAGING = "jasco-jws", "witec-project", "agilent-fpa"
_SIGNATURES = re.compile(rb"L~S |WIT_(PR|DA)|\x11Varian UV-VIS|\0rG\0|" + omnic.SERIES_MAGIC)
_IN_COMPOUND_FILES = (_JASCO, "shimadzu-uvprobe", _IMAGING)
_SPECTRAL_AXES = ("wavenumber", "raman_shift", "wavelength", "energy", "energy_shift", "photon_energy")
_QUANTITIES = {
    "kubelka_munk": "Kubelka-Munk",
    "log_inverse_reflectance": "log(1/R)",
    "raman_intensity": "intensity",
    "single_beam_reference": "single beam",
    "single_beam_sample": "single beam",
    "ht_voltage": "HT voltage",
}
# The columns of a table that describe its spectra, with our names and units.
_COORDINATES = {
    "x_um": ("x", "µm"),
    "y_um": ("y", "µm"),
    "z_um": ("z", "µm"),
    "time_min": ("time", "min"),
    "collected_s": ("time", "s"),
}
_EXPORT = "Export it from the instrument's program as text"


def recognizes(source: Source) -> bool:
    if not source.head.startswith(COMPOUND_FILE):
        return bool(_SIGNATURES.match(source.head)) or omnic.is_map(source) or perkinelmer.is_image(source)
    import openreadout

    try:
        with _library_errors():
            found = openreadout.info(source.handle, view="format", name=source.name)
    except Unreadable:
        return False
    return found["format"] in _IN_COMPOUND_FILES and found["confidence"] == "definite"


def read_with_library(source: Source, options: ReadOptions) -> list[Spectra] | xr.DataArray:
    import openreadout

    if perkinelmer.is_image(source):  # the library would allocate for any size, and end the process
        perkinelmer.check_image_size(source)
    # An Agilent image keeps its axis in a second file, which only a path leads to.
    is_image = source.head.startswith(b"\0rG\0") or source.name.lower().endswith((".bsp", ".dmt"))
    if is_image and source.path is None:
        raise Unreadable(Diagnostic("image_needs_path"))
    given, name = (source.path, None) if is_image and source.path else (source.handle, source.name)
    with _library_errors(), openreadout.File(given, name=name) as file:
        traces = sorted(file.traces, key=lambda trace: (_is_auxiliary(trace), not _is_spectral(trace)))
        if not traces:
            raise Unreadable("it holds no spectra")
        measurements = sum(_is_spectral(trace) and not _is_auxiliary(trace) for trace in traces)
        names = [trace.get("name") or f"data set {index}" for index, trace in enumerate(traces)]
        trace = traces[choose_dataset(names, options.dataset, measurements)]
        _check_whole(file, traces, MAX_VALUES if is_image else source.size)
        if trace["extra"].get("data_type") == "INFRARED INTERFEROGRAM" or _is_path_difference(trace):
            return _scans(source, file, trace)
        return [_spectra(file, trace, options)]


@contextmanager
def _library_errors() -> Iterator[None]:
    from openreadout import OpenReadoutError, UnknownFormatError, UnsupportedFeatureError

    try:
        yield
    except OpenReadoutError as error:
        detail = re.sub(r"(?s)\s*\(hint:.*", "", str(error))[:200]
        if isinstance(error, UnsupportedFeatureError):
            raise Unreadable(f"it is laid out in a way that is not known ({detail}). {_EXPORT}") from None
        detail = "" if isinstance(error, UnknownFormatError) else f" ({detail})"
        raise Damaged(f"it is cut short or damaged{detail}") from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # which Rust raises, and which is no Exception
            raise
        raise Damaged("it is damaged") from None


def _check_whole(file: Any, traces: list[Any], most_values: int) -> None:
    """The library returns what it can of a damaged file, and says so only when asked."""
    counts = [trace["sweep_count"] * trace["sample_count"] for trace in traces]
    check_values(max(counts))
    if sum(counts) > most_values:
        raise Damaged("it is cut short or damaged: it is too small for the spectra that it lists")
    for finding in file.check()["findings"]:
        if finding["severity"] == "error":
            if file.format != _WITEC or finding["code"] == "truncated":
                raise Damaged(f"it is cut short or damaged ({finding['message'][:200]})")
            warn(Diagnostic("project_partly_damaged", finding=finding["message"][:200]))


def _axis(trace: Any) -> dict[str, Any]:
    return trace["extra"].get("axis") or {}


def _is_spectral(trace: Any) -> bool:
    return _axis(trace).get("quantity") in _SPECTRAL_AXES


def _is_path_difference(trace: Any) -> bool:
    return _axis(trace).get("quantity") == "optical_path_difference"


def _is_auxiliary(trace: Any) -> bool:
    name = trace.get("name") or ""
    is_background = trace["extra"].get("spectrum_role") == "background"
    return is_background or name.startswith("baseline ") or name == "ht_voltage"


def _values(file: Any, trace: Any) -> Floats:
    y = np.empty((trace["sweep_count"], trace["sample_count"]))
    for sweep in range(len(y)):
        y[sweep] = file.read_trace(trace["index"], sweep)[-1]
    return y


def _spectra(file: Any, trace: Any, options: ReadOptions) -> Spectra:
    extra = trace["extra"]
    x, unit = _checked_axis(file, trace, options)
    name = extra.get("y_quantity") or ""
    quantity = _QUANTITIES.get(name, name.replace("_", " ")) if not re.search(r"\d", name) else None
    if quantity in ("transmittance", "reflectance") and trace["channels"][-1].get("unit") == "%":
        quantity += " (%)"
    y = _values(file, trace)
    part = Spectra(x, without_marks(y) if file.format == _JASCO else y, unit, quantity or None)
    if len(y) > 1:
        _add_coordinates(part, file, trace)
    names = extra.get("spectrum_names") or []
    if len(y) == 1:
        part.labels = [extra.get("title") or "".join(names[:1]) or trace["name"] * (file.format == _WITEC)]
    elif file.format == "agilent-cary" and len(names) == len(y) and not _is_kinetics(file, trace):
        part.labels = names
    if unit == "cm-1":
        settings: Any = ((file.experiment or {}).get("method") or {}).get("parameters") or {}
        resolution = extra.get("resolution_cm1") or (settings.get("resolution") or {}).get("value")
        part.attrs |= resolution_attrs(str(resolution)) | apodization_attrs(str(extra.get("apodization", "")))
    if laser := extra.get("excitation_wavelength_nm") or extra.get("laser_wavelength_nm"):
        part.attrs["laser_wavelength"] = round(laser, 3)
    return part


def _checked_axis(file: Any, trace: Any, options: ReadOptions) -> tuple[Floats, str | None]:
    """The library falls back on point numbers where it finds no axis, at times under a spectral unit."""
    axis = _axis(trace)
    x = (
        None
        if None in (axis.get(key, 0) for key in ("first", "last", "step"))
        else file.trace_axis(trace["index"])
    )
    if x is None or len(x) != trace["sample_count"] or len(x) < 2 or not np.isfinite(x).all():
        raise Damaged(f"its axis is missing or damaged. {_EXPORT}")
    steps = np.diff(x)
    if max(np.mean(steps > 0), np.mean(steps < 0)) < 0.9:
        raise Unreadable(f"its axis does not run one way. {_EXPORT}")
    if options.unit:
        return x, options.unit
    if not _is_spectral(trace):
        kind = str(axis.get("quantity", "x")).replace("_", " ")
        raise Unreadable(Diagnostic("axis_not_spectral", kind=kind))
    if x.min() in (0, 1) and (np.abs(steps) == 1).all():
        raise Unreadable(Diagnostic("uncalibrated_axis"))
    if not axis.get("irregular") and abs(x[-1] - axis.get("last", x[-1])) > 1.5 * abs(steps[0]):
        raise Unreadable(f"its axis does not end where its header says. {_EXPORT}")
    stated = str(axis.get("unit") or "")
    return (x / 1000, "eV") if stated == "meV" else (x, unit_in(stated) or stated or None)


def _table(file: Any, trace: Any) -> Any:
    return next((t for t in file.tables if t.get("extra", {}).get("trace") == trace["index"]), None)


def _is_kinetics(file: Any, trace: Any) -> bool:
    return any(column["name"] == "scheduled_min" for column in (_table(file, trace) or {}).get("columns", ()))


def _add_coordinates(part: Spectra, file: Any, trace: Any) -> None:
    table, extra = _table(file, trace), trace["extra"]
    if table and table["row_count"] == len(part.y):
        for column, values in zip(table["columns"], file.read_table(table["index"]).T, strict=True):
            if column["name"] in _COORDINATES and np.isfinite(values).all():
                name, unit = _COORDINATES[column["name"]]
                part.coords[name], part.coord_units[name] = values.copy(), unit
    elif file.format == _WITEC and extra.get("size_y") == 1:
        _add_witec_series(part, file, extra.get("data_id"))
    elif extra.get("size_x", 0) * extra.get("size_y", 0) >= len(part.y):  # more if it was stopped early
        row, column = np.divmod(np.arange(len(part.y), dtype=float), extra["size_x"])
        pixel = file.images[0]["physical_size"].get("x") if file.format == _IMAGING and file.images else None
        part.coords = {"x": column * (pixel or 1), "y": row * (pixel or 1)}
        part.coord_units = {"x": "µm", "y": "µm"} if pixel else {}


def _add_witec_series(part: Spectra, file: Any, graph: int) -> None:
    """The times of a series are a linear transformation, which the library lists but does not apply."""
    lists = (value for value in file.vendor.values() if isinstance(value, list))
    records = {entry["id"]: entry["record"] for entries in lists for entry in entries if "record" in entry}
    own = records.get(graph, {}).get("TDGraph", {})
    for key in ("SecondaryXTransformationID", "SpaceTransformationID"):
        record = records.get(own.get(key), {})
        line = record.get("TDLinearTransformation", {})
        origin, start, step = (
            line.get(f"{n}_D", line.get(n)) for n in ("ModelOrigin", "WorldOrigin", "Scale")
        )
        if record.get("TDTransformation", {}).get("StandardUnit") == "s" and None not in (
            origin,
            start,
            step,
        ):
            part.coords["time"] = start + step * (np.arange(len(part.y)) - origin)
            part.coord_units["time"] = "s"
            return


def _scans(source: Source, file: Any, trace: Any) -> xr.DataArray:
    step = _axis(trace).get("step", 0)
    folding_limit = 1 / (2 * step) if _is_path_difference(trace) else omnic.series_folding_limit(source)
    part = Spectra(np.empty(0), _values(file, trace))
    _add_coordinates(part, file, trace)
    return interferogram([part.y], folding_limit, {}, part.coords, part.coord_units)
