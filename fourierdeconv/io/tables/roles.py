"""What each column of a table holds, from its name, its unit and its values together."""

from collections import Counter
from itertools import permutations

import numpy as np

from ...core.arrays import Floats
from ..assemble import without_marks
from ..limits import Unreadable
from ..source import ReadOptions
from .axis_columns import find_axes, is_same_axis
from .column_table import ColumnTable
from .columns import SHORTEST_AXIS, is_axis, is_constant, is_moving, is_orderly, present
from .headings import is_exported

ROLES = (
    "axis",
    "other axis",
    "pixel",
    "measurement",
    "raw",
    "dark",
    "reference",
    "error",
    "label",
    "position",
    "condition",
    "unused",
)
KEYS = ("label", "position", "condition")
_RATIOS = ("absorbance", "transmittance", "reflectance")
_NARROW = 6


def given_roles(table: ColumnTable, options: ReadOptions) -> dict[int, str]:
    given = {column: role for key, role in options.roles.items() for column in table.find(key, "roles")}
    if options.x_column is not None:
        if options.x_column not in table.numeric:
            raise Unreadable(f"column {options.x_column} holds no numbers for an axis. Columns count from 0")
        given[options.x_column] = "axis"
    if options.columns and options.columns != "all":
        given |= {column: "measurement" for key in options.columns for column in table.find(key, "columns")}
    return given


def find_roles(table: ColumnTable, given: dict[int, str], options: ReadOptions) -> dict[int, str]:
    """The role of every filled column. Where the table has no axis, no column has that role."""
    axes = [column for column, role in given.items() if role == "axis"]
    axes = axes or find_axes(table, [c for c in table.numeric if c not in given], options)
    roles = dict.fromkeys(table.textual, "label") | dict.fromkeys(axes, "axis")
    others = [column for column in table.numeric if column not in axes]
    roles |= _roles_beside(table, axes, others)
    is_long = len(axes) == 1 and not is_axis(table.values(axes[0]))
    measured = [column for column in others if roles[column] == "measurement"]
    if options.columns == "all":
        roles |= {c: "measurement" for c in others if roles[c] in KEYS and not is_long}
    elif not table.headings:
        roles |= _stages_by_arithmetic(table, measured)
    else:
        roles |= _errors(table, measured)
        roles |= _stages(table, [c for c in measured if roles[c] == "measurement"], axes)
    if options.columns not in (None, "all"):
        roles |= {c: "unused" for c in others if roles[c] == "measurement"}
    roles |= given
    if "measurement" not in roles.values():  # then a name misled, as that of a sample "pH" may
        spare = [c for c in others if c not in given and roles[c] in ("raw", "unused", *KEYS)]
        spare = [column for column in spare if is_moving(table.values(column))]
        after = [column for column in spare if column > max(axes, default=0)]
        roles |= dict.fromkeys(after or spare[-1:], "measurement")
    return dict(sorted(roles.items()))


def _roles_beside(table: ColumnTable, axes: list[int], others: list[int]) -> dict[int, str]:
    """Tell measurements from the columns that say where, or under what conditions, they were made."""
    x = table.values(axes[0]) if axes else None
    is_long = x is not None and len(axes) == 1 and not is_axis(x)
    is_narrow = len(others) <= _NARROW
    after = [table.values(column) for column in others[-_NARROW:] if column > max(axes, default=0)]
    is_measured_after = any(is_moving(values) and not _counts(values) for values in after)
    any_varies = not all(is_constant(table.values(c)) for c in others)

    def role(column: int) -> str:
        values, hint, name = table.values(column), table.hint(column), table.name(column)
        is_before = x is not None and column < axes[0]
        if is_exported(name):
            return "measurement"
        if table.is_named_axis(column) and hint != "position":
            if (
                is_moving(values)
                and is_orderly(values)
                and (is_before or len(others) > 1 or table.unit(column))
            ):
                return "other axis"
            if table.unit(column) and not is_moving(values):
                return "condition" if np.any(present(values)) else "other axis"
        if (hint in ("pixel", "condition") or (is_before and not hint) or x is None) and _counts(values):
            return "pixel" if hint != "condition" or x is not None or not name else "condition"
        if hint == "other axis" and is_axis(values):
            return hint
        if hint == "condition" or (
            hint == "position" and ((is_before and is_measured_after) or not is_moving(values))
        ):
            return hint
        if x is None or hint not in (None, "maybe raw", "pixel"):
            return "measurement"
        if (is_narrow or abs(column - axes[0]) == 1) and is_same_axis(x, values):
            return "other axis"
        if is_long and (
            (is_before and is_measured_after) or (is_narrow and any_varies and _is_key(values, x))
        ):
            return "condition"
        is_setting = is_before or (is_narrow and (not name or np.any(present(values))))
        is_fixed = is_setting and any_varies and len(values) >= SHORTEST_AXIS and is_constant(values)
        return "condition" if is_fixed and len(axes) == 1 and not _is_series_name(name) else "measurement"

    roles = {column: role(column) for column in others}
    unnamed = [
        c for c in others if roles[c] == "condition" and not table.name(c) and c < max(axes, default=0)
    ]
    return roles | dict.fromkeys(unnamed[:3] if is_long and len(unnamed) > 1 else (), "position")


def _is_series_name(name: str) -> bool:
    return any(character.isdigit() for character in name)


def _counts(values: Floats) -> bool:
    """Whether values go up or down in ones, perhaps starting again for each spectrum."""
    steps = np.diff(values)
    return bool(max(np.mean(steps == 1), np.mean(steps == -1)) > 0.7 and not (present(values) % 1).any())


def _is_key(values: Floats, x: Floats) -> bool:
    """In a long table: whether a column has one value for each spectrum."""
    steps = np.diff(x)
    if np.mean(steps == 0) > 0.3:
        return len(np.unique(values)) <= len(x) / len(np.unique(x)) + 1
    turns = steps * np.sign(np.nanmedian(steps)) <= 0
    return not (np.diff(values) != 0)[~turns].any()


def _errors(table: ColumnTable, measured: list[int]) -> dict[int, str]:
    """Errors are never negative. Under a doubtful name such as "SD", they are also the smaller."""
    roles: dict[int, str] = {}
    owner = None
    for column in measured:
        hint = table.hint(column)
        if hint == "error" or (hint == "maybe error" and owner is not None):
            errors = without_marks(table.values(column))
            most = (
                np.inf if owner is None or hint == "error" else 0.5 * np.nanmax(np.abs(table.values(owner)))
            )
            if not ((errors < 0) | (errors > most)).any():
                roles[column] = "error"
                continue
        owner = column
    return roles if len(roles) < len(measured) else {}


def _stages(table: ColumnTable, measured: list[int], axes: list[int]) -> dict[int, str]:
    """Array spectrometers save each stage: dark, reference, raw and result. The last is meant."""
    hints = {column: table.hint(column) for column in measured}
    counts = Counter(hints.values())
    results = _results(table, hints, axes)
    is_paired = counts["maybe raw"] in (1, len(results))
    has_stages = bool(results or counts["raw"] or (counts["maybe raw"] and is_paired))
    darks = [c for c in measured if hints[c] == "dark"]
    if darks and not (has_stages or counts["reference"]):  # "dark" may be a sample, beside "light"
        liveliest = max(_spread(table.values(c)) for c in measured)
        darks = [c for c in darks if _spread(table.values(c)) < 0.3 * liveliest]
    roles = dict.fromkeys(darks, "dark")
    if darks or has_stages:
        names = ("reference", "maybe reference") if darks or counts["corrected"] else ("reference",)
        roles |= {c: "reference" for c in measured if hints[c] in names}
    if results and (roles or counts["raw"]):
        for column in (c for c in measured if c not in roles and c not in results):
            if hints[column] in ("raw", "maybe raw", "corrected", "intensity"):
                roles[column] = "raw"
            elif darks or hints[column] in _RATIOS:
                roles[column] = "unused"
    elif darks:
        flat = [c for c in measured if c not in roles and is_constant(table.values(c))]
        roles |= dict.fromkeys(flat, "unused") if len(flat) + len(roles) < len(measured) else {}
    return roles if len(roles) < len(measured) else {}


def _stages_by_arithmetic(table: ColumnTable, measured: list[int]) -> dict[int, str]:
    """Without headings, the last column gives the others away if it is their ratio or their difference."""
    if len(measured) not in (3, 4) or len(table.table.values) < 2 * SHORTEST_AXIS:
        return {}
    *inputs, result = (table.values(column)[:5000] for column in measured)
    tolerance = 0.005 * _spread(result)
    for order in permutations(range(len(inputs))):
        raw, second, *rest = (inputs[index] for index in order)
        dark = rest[0] if rest else 0
        ratio = (raw - dark) / (second - dark)
        candidates = [(ratio, "reference"), (100 * ratio, "reference"), (-np.log10(ratio), "reference")]
        if not rest and _spread(second) < 0.3 * _spread(raw):
            candidates.append((raw - second, "dark"))
        for values, role in candidates:
            if np.mean(np.abs(values - result) < tolerance) > 0.9:
                return {measured[i]: name for i, name in zip(order, ("raw", role, "dark"), strict=False)}
    return {}


def _results(table: ColumnTable, hints: dict[int, str | None], axes: list[int]) -> list[int]:
    """The columns of the last stage that was really computed."""
    references = [table.values(column) for column, hint in hints.items() if hint == "reference"]
    is_placeholder = any(is_constant(values) and present(values)[0] in (0, 65535) for values in references)
    has_ratios = not is_placeholder and not any(map(table.is_named_shift, axes))
    for stage in (*(_RATIOS if has_ratios else ()), "irradiance", "radiance", "corrected", "intensity"):
        if found := [c for c, hint in hints.items() if hint == stage and not is_constant(table.values(c))]:
            return found
    return []


def _spread(values: Floats) -> float:
    """Hot pixels do not count."""
    low, high = np.nanpercentile(values, [2, 98])
    return float(high - low)
