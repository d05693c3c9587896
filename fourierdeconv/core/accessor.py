"""``result.fd``: the functions that read a result, as its methods.

It is registered with the first use of a history, so that ``import fourierdeconv`` need not import xarray. The
functions lie in higher layers, and are looked up in the package when they are called.
"""

from typing import Any

import pandas as pd
import xarray as xr

import fourierdeconv as fd

from .answers import is_answer
from .errors import InputError
from .model import Model


@xr.register_dataset_accessor("fd")
class ResultAccessor:
    """The table, figure, report and model of a fit. In a notebook, ``result.fd`` itself shows the report."""

    def __init__(self, result: xr.Dataset) -> None:
        self._result = result

    def table(self) -> pd.DataFrame:
        """See ``band_table``, or for a trend, components, amounts and correlation maps ``answer_table``."""
        return (fd.answer_table if is_answer(self._result) else fd.band_table)(self._result)

    def plot(self, **options: Any) -> Any:
        """See ``plot_fit`` and ``plot_answer``."""
        return (fd.plot_answer if is_answer(self._result) else fd.plot_fit)(self._result, **options)

    def report(self) -> "fd.FitReport":
        """See ``fit_report``."""
        return fd.fit_report(self._result)

    @property
    def model(self) -> Model:
        """See ``fitted_model``."""
        return fd.fitted_model(self._result)

    def __repr__(self) -> str:
        if is_answer(self._result):
            return str(self._result["verdict"].item())
        report = self._ready_report()
        return "<fourierdeconv: table(), plot(), report(), model>" if report is None else repr(report)

    def _repr_html_(self) -> str | None:
        report = self._ready_report()
        return None if report is None else report.html

    def _ready_report(self) -> "fd.FitReport | None":
        """Showing a thing must neither fail nor start the work of a lazy result."""
        try:
            return None if self._result.chunks or is_answer(self._result) else self.report()
        except InputError:
            return None
