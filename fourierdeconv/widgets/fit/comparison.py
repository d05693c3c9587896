"""Ratios, totals and the spacing of the bands that the user has marked A and B."""

import csv
import io
from collections.abc import Sequence

import ipywidgets as w
import xarray as xr

from ...core.code import Name, call
from ...core.errors import InputError
from ...fitting.comparison import compare_bands
from ...fitting.results.band_values import COMPARISONS
from .. import parts
from .band_table import value_and_error


class Comparison(w.VBox):
    """``rows`` holds each quantity's title, value and standard error, and ``result`` the fit with them."""

    def __init__(self) -> None:
        self._groups, self._table = parts.Text(), parts.Table()
        self.rows: list[tuple[str, float, float]] = []
        self.result: xr.Dataset | None = None
        self._marked: list[list[int]] = []
        super().__init__([self._groups, self._table])
        self.add_class("fd-comparison")
        parts.set_visible(self, False)

    def show(self, result: xr.Dataset | None, a: Sequence[int], b: Sequence[int], labels: list[str]) -> None:
        """Marked bands that are switched off do not count."""
        present = range(len(labels)) if result is None else result["band"].values.tolist()
        self._marked = groups = [[number for number in present if number in marked] for marked in (a, b)]
        self.result, self.rows = result, []
        if result is not None and (all(groups) or sum(map(len, groups)) > 1):
            self.result = found = compare_bands(result, *groups)
            self.rows = [
                (title, found[name].item(), found[f"{name}_error"].item())
                for name, title in COMPARISONS.items()
                if name in found
            ]
        self._named = [" + ".join(labels[number] for number in group) for group in groups]
        said = [f"{side}: {words or 'mark a band'}." for side, words in zip("AB", self._named, strict=True)]
        self._groups.text = " ".join([*said, *["Press Fit to compare them."] * (result is None)])
        self._table.show([], [(title, " ".join(value_and_error(*numbers))) for title, *numbers in self.rows])
        parts.set_visible(self, any(groups))

    def code(self, result: str) -> list[str]:
        return [f"{result} = {call('compare_bands', Name(result), *self._marked)}"] if self.rows else []

    def as_csv(self) -> bytes:
        if not self.rows:
            raise InputError("Mark bands as A and B in the table first.")
        text = io.StringIO()
        # The word before the names keeps a spreadsheet from taking one for a formula.
        groups = [f"bands {words}" * bool(words) for words in self._named]
        csv.writer(text).writerows(
            [("quantity", "value", "error", "A", "B"), *((*r, *groups) for r in self.rows)]
        )
        return text.getvalue().encode("utf-8-sig")
