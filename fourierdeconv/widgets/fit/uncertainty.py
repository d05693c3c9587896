"""The panel that checks a fit's errors by simulation."""

from typing import Any

import numpy as np
import traitlets as t
import xarray as xr

from ...core.arrays import Floats
from ...core.band import PARAMETERS
from ...core.band_names import band_labels, parameter_in_words
from ...core.diagnostics import Voice
from ...fitting.monte_carlo import monte_carlo
from ...fitting.search import statistics
from .. import parts
from .band_table import value_and_error
from .study import Count, Study, seed_control

_QUANTITIES = (*PARAMETERS[:3], "height", "fraction", *PARAMETERS[3:])
_MOST_DOTS = 1000  # the browser draws each by itself
_AGREEMENT = 0.2
_FEWEST_DRAWS = 50  # their spread is then known to 10 %
_DOTS = "#3A9AD9"  # small dots of the usual blue vanish in the dark theme


class UncertaintyPanel(Study):
    """Refit with fresh noise many times, and compare the spread with the fit's own errors.

    Attributes
    ----------
    draws, seed
        As for ``monte_carlo``, whose result is ``result``. The other inputs are those of ``BandEditor``.
    first, second
        The two quantities in view, such as ``"area of band 2"``. By default, the most correlated pair.

    Examples
    --------
    >>> s, model = fd.examples.lorentzian(snr=100), fd.examples.lorentzian_model()
    >>> panel = UncertaintyPanel(s, model=model, draws=200, started=True)
    >>> panel.wait()
    >>> panel.result.area.shape
    (200, 1)
    >>> panel.close()
    """

    draws = t.CInt(1000).tag(setting=True)
    seed = t.CInt(0).tag(setting=True)
    first = t.Unicode().tag(setting="view")
    second = t.Unicode().tag(setting="view")

    function = staticmethod(monte_carlo)
    target, activity = "draws", "Refitting with fresh noise"
    purpose = (
        "The table's errors assume that the fit responds to noise linearly. Refitting with fresh noise tests "
        "that. Neither covers a wrong number of bands."
    )

    def own_arguments(self) -> dict[str, Any]:
        return {"draws": self.draws, "seed": self.seed}

    def build(self) -> None:
        super().build()
        self.histograms = [
            parts.Plot(y_title="Draws", height=220).add_class("fd-histogram") for _ in range(2)
        ]
        self.scatter = parts.Plot(height=330).add_class("fd-pair")
        self.scatter.figure.fig_margin = {**self.scatter.figure.fig_margin, "left": 88}
        self.scatter.y_axis.label_offset = "72px"
        self.matrix = parts.HeatMap("Band", "Band", height=330).add_class("fd-correlation")
        self.matrix.on_pick(self.guard(self._on_pick))
        self.errors = parts.Table()
        self._choices = [self.bind(name, parts.Choice("", [""])) for name in ("first", "second")]
        self._matrix_hint = parts.Text(kind="help")
        self._is_choosing = False
        self.observe(lambda _: None if self._is_choosing else self.redraw(), ["first", "second"])
        controls = [
            self.bind("draws", Count("Draws", "1,000 give the errors to about 2 %.")),
            self.bind("seed", seed_control()),
        ]
        pairs = zip(self._choices, self.histograms, strict=True)
        views = [
            parts.beside(*(parts.column(*pair) for pair in pairs)),
            parts.beside(self.scatter, parts.column(self.matrix, self._matrix_hint)),
            self.errors,
        ]
        self.lay_out("Run draws", controls, views)

    def draw(self, result: xr.Dataset) -> None:
        self._offered = {
            _label(name, number): (name, place)
            for place, number in enumerate(result["band"].values)
            for name in _QUANTITIES
            if name in result and statistics.varies(result[name].values[:, place])
        }
        self.verdict.text = _verdict(result, self.status.voice())
        rows, matrix = statistics.draw_correlations(result)
        self._rows = [_label(*row) for row in rows]
        if not self._offered:
            for plot in (*self.histograms, self.scatter, self.matrix):
                plot.clear()
            self.errors.show()
            return
        if not {self.first, self.second} <= self._offered.keys():
            self._choose_pair(matrix)
        pair = (self.first, self.second)
        for label, choice, plot in zip(pair, self._choices, self.histograms, strict=True):
            choice.set_options({each: self._title(each) for each in self._offered})
            self._draw_histogram(plot, result, label)
        self._draw_scatter(result)
        self._draw_matrix(rows, matrix)
        self._tabulate(result, self._offered[self.first][0])

    def _title(self, label: str) -> str:
        return _in_words(label.capitalize().replace("Fraction", "Fraction (%)"), self.status.voice())

    def _choose_pair(self, matrix: Floats) -> None:
        strength = np.nan_to_num(np.abs(matrix), nan=-1) - 1.5 * np.eye(len(matrix))
        strongest = [self._rows[at] for at in np.unravel_index(strength.argmax(), strength.shape)]
        self._is_choosing = True
        for name, fallback in zip(("first", "second"), strongest, strict=True):
            wishes = (getattr(self, name), fallback, *self._offered)
            setattr(self, name, next(label for label in wishes if label in self._offered))
        self._is_choosing = False

    def _values(self, result: xr.Dataset, label: str) -> Floats:
        name, place = self._offered[label]
        return result[name].values[:, place]

    def _draw_histogram(self, plot: parts.Plot, result: xr.Dataset, label: str) -> None:
        name, place = self._offered[label]
        fitted, error = (result[f"{name}_{end}"].values[place] for end in ("fitted", "analytic_error"))
        centres, counts, x, expected = statistics.histogram(self._values(result, label), fitted, error)
        plot.bars("draws", centres, counts, "Monte Carlo", parts.SKY)
        plot.line("analytic", x, expected, "Analytic" if error > 0 else "", parts.ORANGE, width=2.2)
        plot.rules("fitted", [fitted], "Fitted")
        plot.x_axis.label = self._title(label)
        plot.frame((x[0], x[-1]), (0, 1.2 * counts.max()))
        _tell_ticks_apart(plot)

    def _draw_scatter(self, result: xr.Dataset) -> None:
        x, y, plot = self._values(result, self.first), self._values(result, self.second), self.scatter
        label = f"Draws, correlation {statistics.correlation(x, y):+.3f}"
        plot.points("draws", x[:_MOST_DOTS], y[:_MOST_DOTS], label, _DOTS, size=14, opacities=[0.7])
        plot.x_axis.label, plot.y_axis.label = self._title(self.first), self._title(self.second)
        plot.frame()
        _tell_ticks_apart(plot)

    def _draw_matrix(self, rows: list[tuple[str, int]], matrix: Floats) -> None:
        names = [name for name, number in rows if number == 0]
        centres = (np.arange(len(rows)) + 0.5) / len(names) - 0.5
        self.matrix.show(centres, centres, matrix, "Correlation", limits=(-1, 1), colors=parts.DIVERGING)
        numbers = np.arange(0, rows[-1][1] + 1, 1 + rows[-1][1] // 8)
        labels = band_labels(self._spoken_of())
        for axis in (self.matrix.x_axis, self.matrix.y_axis):
            axis.tick_values, axis.tick_labels = numbers, {int(n): labels[n][:8] for n in numbers}
        if {self.first, self.second} <= {*self._rows}:
            at = [centres[self._rows.index(label)] for label in (self.first, self.second)]
            self.matrix.points("choice", at[:1], at[1:], color="black", size=45, stroke="white")
        else:
            self.matrix.hide("choice")
        order = ", ".join(name.replace("_", " ") for name in names)
        self._matrix_hint.text = (
            f"Within each band: {order}. Grey did not vary. Click a cell to see that pair."
        )

    def _tabulate(self, result: xr.Dataset, name: str) -> None:
        rows, labels = [], band_labels(self._spoken_of())
        for place, number in enumerate(result["band"].values):
            fitted, spread, analytic = (
                result[f"{name}_{end}"].values[place] for end in ("fitted", "error", "analytic_error")
            )
            value, error = value_and_error(fitted, spread)
            ends = [value_and_error(end, spread)[0] for end in result[f"{name}_interval"].values[:, place]]
            rows.append(
                [
                    labels[number],
                    value,
                    value_and_error(fitted, analytic)[1],
                    error,
                    " to ".join(ends) * bool(error),
                ]
            )
        header = ["Band", self._title(name), "Analytic error", "Monte Carlo error", "95 % of the draws"]
        self.errors.show(header, rows)

    def _on_pick(self, row: int, column: int) -> None:
        if {self._rows[row], self._rows[column]} <= self._offered.keys():
            self.update(first=self._rows[column], second=self._rows[row])


def _tell_ticks_apart(plot: parts.Plot) -> None:
    """A position may scatter only in its seventh digit, and such long labels need room."""
    if len(plot.x_axis.tick_values) > 7:
        plot.x_axis.tick_values = plot.x_axis.tick_values[::2]
    for axis in (plot.x_axis, plot.y_axis):
        axis.tick_format = ".9~g" if axis.tick_format == "~g" else axis.tick_format


def _label(name: str, number: int) -> str:
    return f"{name} of band {number}"


def _in_words(label: str, voice: Voice) -> str:
    return parameter_in_words(label.replace("_", " "), voice)


def _verdict(draws: xr.Dataset, voice: Voice) -> str:
    ratios = statistics.error_ratios(draws)
    if not ratios:
        return "No position, width or area varies: they are fixed, or the spectrum has no noise."
    # The spread of few draws is itself uncertain, so they must disagree by more.
    allowed = max(_AGREEMENT, 3 / (2 * draws.sizes["draw"]) ** 0.5)
    off = [_label(*parameter) for parameter, ratio in ratios.items() if not abs(ratio - 1) <= allowed]
    if not off and draws.sizes["draw"] < _FEWEST_DRAWS:
        return f"{draws.sizes['draw']} draws are too few to test the errors. Run at least {_FEWEST_DRAWS}."
    if not off:
        return (
            f"The analytic errors hold: the draws agree with all {len(ratios)} of them within {allowed:.0%}."
        )
    named = ", ".join(_in_words(label, voice) for label in off[:3]) + ", …" * (len(off) > 3)
    return (
        f"{len(off)} of {len(ratios)} analytic errors are missing or off by more than {allowed:.0%} "
        f"({named}). Quote the Monte Carlo intervals."
    )
