"""``unmix``: the components of a series or a map, and how much of each is in every spectrum."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arrays import Floats, Region
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.noise import estimate_noise
from ...core.progress import Monitor, Progress
from ...core.threads import serial_blas
from ..answer import answer, described_variable, estimate, labels_over, verdict_of
from ..conditions.series import conditions_of, likely_conditions
from ..patterns import Patterns
from ..table import SpectraTable, require_several
from .ambiguity import Ambiguity
from .amounts import Amounts
from .counting import component_count, relative_sizes, spiked
from .references import MOST_COMPONENTS, named_references, reference_rows, require_distinct
from .resolution import Resolution, resolutions
from .sample import working_rows

DOUBTS = (
    "count_unclear",
    "count_too_high",
    "spikes_in_mixtures",
    "references_miss_something",
    "spectra_with_gaps",
    "not_mixtures",
)
REMARKS = ("components_ambiguous", "count_too_low", "amounts_add_up", "components_signed", "minor_patterns")
_AMBIGUOUS = 0.15  # the change of a spectrum's or a profile's shape that is plain to the eye
_CLOSED = 0.01  # the scatter of the amounts' sum, below which it is taken to be constant
_UNEXPLAINED = 0.02  # of the signal, which references measured on another day may well leave
_CONFLICT = 0.02  # of the sum of squares, which keeping the factors non-negative may cost
_PLAIN = 1.3  # times the next, by which the only pattern must stand out
_BEYOND_NOISE = 2.0
_SEEN = 200  # spectra of a lazy stack, on which the verdict rests


@dataclass
class _Components:
    """What is known of them before the amounts of all spectra are."""

    spectra: Floats
    names: list[Any]
    findings: list[Diagnostic]
    variables: dict[str, xr.Variable] = field(default_factory=dict)
    amount_title: str = "amount, in multiples of the reference"


@serial_blas()
def unmix(
    stack: xr.DataArray,
    count: int | None = None,
    references: Any = None,
    *,
    region: Region | None = None,
    baseline: bool = False,
    progress: Progress = False,
    cancel: threading.Event | None = None,
) -> xr.Dataset:
    """Split a series or a map into the spectra of its components and their amounts.

    The method is multivariate curve resolution by alternating least squares (Tauler, 1995), in which neither
    spectra nor amounts can be negative. Often a range of solutions fits equally well. The sparsest that was
    found is returned, and ``ambiguity`` says how far the others differ.

    Parameters
    ----------
    stack
        A series or a map. Of a lazy one, the spectra of the components are found at once, in one pass through
        the data, and the amounts stay lazy.
    count
        The number of components. By default, that of the patterns which stand above the noise and matter.
    references
        The known spectra of the components: a stack, a list, or a dict by name, on any axes. Only their
        amounts are then fitted, and ``stack`` may be one spectrum.
    region
        The range of the axis to use.
    baseline
        With ``references``, also fit a straight baseline to each spectrum.

    Returns
    -------
    ``spectra``, ``amount`` and ``amount_error`` over ``component``, each spectrum's ``misfit`` in percent,
    and a ``verdict``. The error is that of the noise, for these spectra. Without references there are also
    ``ambiguity`` and ``amount_ambiguity``, the percentages by which the shape of a spectrum and of its
    profile can change at least; ``spectra_range``, which holds those spectra; and ``singular_value``.

    Examples
    --------
    >>> parts = fd.unmix(fd.examples.melting_series())
    >>> parts.sizes["component"], parts.amount.sel(temperature=60).values.round(1)
    (2, array([0.5, 0.5]))
    """
    table = SpectraTable.of(stack, region)
    if references is not None and count is not None:
        raise InputError("The references give the number of components. Leave out count.")
    if baseline not in (False, True) or (baseline and references is None):
        raise InputError("baseline=True needs references. Without them, subtract the baseline first.")
    named = None if references is None else named_references(references)
    with Monitor(2, progress, cancel) as monitor:
        if named is None:
            background, found = np.zeros((0, len(table.x))), _resolved(table, count, monitor)
        else:
            spectra = reference_rows(named, table)
            covered = np.isfinite(spectra).all(axis=0)
            table, spectra = replace(table, columns=table.columns[covered]), spectra[:, covered]
            background = np.array([np.ones(len(table.x)), table.x])[: 2 * baseline]
            require_distinct(list(named), spectra, background)
            found = _Components(spectra, list(named), [])
        monitor.advance()
        solve, size = Amounts(found.spectra, background), len(found.names)
        numbers = table.each(solve, solve.size)
        monitor.advance()
    seen = solve(table.rows(_SEEN)) if table.data.is_lazy else numbers.reshape(-1, solve.size)
    misfit = float(np.sqrt(np.nansum(seen[:, -2]) / (np.nansum(seen[:, -1]) + 1e-300)))
    findings = [
        Diagnostic("unmixed", count=size, misfit=misfit, are_given=named is not None),
        *found.findings,
    ]
    if named is not None and misfit > _UNEXPLAINED and _exceeds_noise(table, seen[:, -2]):
        findings.append(Diagnostic("references_miss_something", misfit=misfit))
    if gaps := int(np.isnan(seen[:, 0]).sum()):
        findings.append(Diagnostic("spectra_with_gaps", count=gaps, total=len(seen)))
    over, amounts = [*table.dims, "component"], [numbers[..., :size], numbers[..., size : 2 * size]]
    variables = {
        "spectra": described_variable(
            ["component", table.dim], found.spectra[:, table.order], table.quantity, table.units
        ),
        **estimate("amount", over, amounts, found.amount_title, ""),
        "misfit": described_variable(
            table.dims, 100 * (numbers[..., -2] / (numbers[..., -1] + 1e-300)) ** 0.5, "misfit", "%"
        ),
        **found.variables,
        **verdict_of(findings, DOUBTS, REMARKS),
    }
    coords = labels_over(stack, table.dims) | {table.dim: table.axis, "component": found.names}
    arguments: dict[str, Any] = {"count": count, "references": named, "baseline": baseline}
    arguments["region"] = None if region is None else checks.interval("region", region)
    return answer(stack, "unmix", arguments, variables, coords, {"count": size, "misfit": misfit})


def _resolved(table: SpectraTable, count: int | None, monitor: Monitor) -> _Components:
    require_several(table, 3, "Unmixing without references")
    rows = working_rows(table, monitor)
    if len(rows) < 3 or not np.ptp(rows, axis=0).any():
        raise InputError(Diagnostic("spectra_all_alike"))
    patterns, findings = Patterns.of(rows), []
    if 0 < (spikes := spiked(patterns)).sum() < len(rows) / 2:
        findings.append(Diagnostic("spikes_in_mixtures", count=spikes.sum()))
        patterns = Patterns.of(rows[~spikes])
    suggested, is_clear = component_count(patterns)
    if count is None:
        count = suggested
        if not is_clear or count < patterns.detected:
            code = "minor_patterns" if is_clear else "count_unclear"
            findings.append(Diagnostic(code, count=count, detected=patterns.detected))
    elif checks.whole("count", count, 1, min(MOST_COMPONENTS, *patterns.scores.shape)) > patterns.detected:
        findings.append(Diagnostic("count_too_high", detected=patterns.detected))
    elif count < suggested:
        findings.append(Diagnostic("count_too_low", suggested=suggested))
    best, *others = resolutions(patterns, count, monitor)
    if not (best.amounts.any(axis=0) & best.spectra.any(axis=1)).all():
        raise InputError(Diagnostic("component_vanished", count=count))
    if best.rss - np.sum(patterns.sizes[count:] ** 2) > _CONFLICT * np.sum(patterns.sizes**2) or (
        patterns.detected == 1 and patterns.sizes[0] < _PLAIN * patterns.sizes[1]
    ):
        findings.append(Diagnostic("not_mixtures"))
    best, is_closed = _scaled(best)
    best = _ordered(best, table)
    ambiguity = Ambiguity.of(best, others, patterns.sizes[count:].max(initial=0))
    findings += _remarks(best, ambiguity, is_closed)
    variables = {
        "spectra_range": described_variable(
            ["component", table.dim, "bound"],
            ambiguity.envelope[:, table.order],
            "range of the spectra",
            table.units,
        ),
        "ambiguity": described_variable(
            "component", 100 * ambiguity.of_spectra, "ambiguity of the spectrum", "%"
        ),
        "amount_ambiguity": described_variable(
            "component", 100 * ambiguity.of_amounts, "ambiguity of the amounts", "%"
        ),
        "singular_value": described_variable(
            "pattern", relative_sizes(patterns), "singular value over the first"
        ),
    }
    title = "share" if is_closed else "relative amount"
    return _Components(best.spectra, list(range(count)), findings, variables, title)


def _scaled(found: Resolution) -> tuple[Resolution, bool]:
    """So that the amounts add up to one if they can, and otherwise each reaches one."""
    scale = np.linalg.lstsq(found.amounts, np.ones(len(found.amounts)))[0]
    scatter = np.sum((found.amounts @ scale - 1) ** 2) / max(len(found.amounts) - len(scale), 1)
    # A weak component could also fill in for the others, with a share that means nothing.
    is_closed = scatter < _CLOSED**2 and len(found.amounts) > len(scale) > 1
    is_closed = bool(is_closed and (found.amounts.max(axis=0) * scale > 10 * _CLOSED).all())
    scale = scale if is_closed else 1 / found.amounts.max(axis=0)
    return replace(found, amounts=found.amounts * scale, spectra=found.spectra / scale[:, None]), is_closed


def _ordered(found: Resolution, table: SpectraTable) -> Resolution:
    """In a series as they appear, and otherwise the strongest first."""
    key = -np.linalg.norm(found.amounts, axis=0) * np.linalg.norm(found.spectra, axis=1)
    if len(table.dims) == 1 and len(found.amounts) == table.count:
        source = table.data.source
        along = [conditions_of(source)[name].values for name in likely_conditions(source)]
        rank = np.argsort(np.argsort(along[0])) if along else np.arange(table.count)
        key = rank @ found.amounts**4 / np.sum(found.amounts**4, axis=0)  # about where each is highest
    order = np.argsort(key)
    return replace(found, amounts=found.amounts[:, order], spectra=found.spectra[order])


def _remarks(found: Resolution, ambiguity: Ambiguity, is_closed: bool) -> Iterator[Diagnostic]:
    spectra, amounts = ambiguity.of_spectra.max(), ambiguity.of_amounts.max()
    if len(found.spectra) > 1:
        code = "components_ambiguous" if max(spectra, amounts) > _AMBIGUOUS else "components_unique"
        yield Diagnostic(code, spectra=spectra, amounts=amounts)
    if is_closed:
        yield Diagnostic("amounts_add_up")
    if found.signed.any():
        yield Diagnostic("components_signed")


def _exceeds_noise(table: SpectraTable, rss: Floats) -> bool:
    rows = table.rows(_SEEN)
    noise = estimate_noise(rows[np.isfinite(rows).all(axis=1)], 1.0).sigma
    return bool(np.sqrt(np.nanmean(rss) / len(table.x)) > _BEYOND_NOISE * noise)
