"""The panel that shows the other solutions of a fit."""

from typing import Any

import numpy as np
import traitlets as t
import xarray as xr

from ...core.band_names import band_labels
from ...core.diagnostics import Diagnostic
from ...core.errors import InputError
from ...core.flags import has_flag
from ...core.model import Model
from ...fitting.evaluate import evaluate
from ...fitting.model.editing import Picture
from ...fitting.model.from_result import fitted_model
from ...fitting.results.renaming import with_names_of
from ...fitting.search import statistics
from ...fitting.search.minima import starts_by_minimum
from ...fitting.search.multistart import multistart
from .. import parts
from ..parts.fit_curves import INK
from .base import ModelTrait
from .counterparts import nameless
from .study import Count, Study, seed_control

_STRATEGIES = {"reseed": "Move idle bands", "direct": "Fit each start once", "staged": "Hold positions first"}
_MOST_LISTED = 200
_WORST_SHOWN = 1e30  # without noise, the best RSS is rounding error


class MinimaPanel(Study):
    """Fit from many random starts, and compare the distinct minima that they reach.

    Attributes
    ----------
    starts, seed, strategy
        As for ``multistart``, whose result is ``result``. The other inputs are those of ``BandEditor``.
    truth
        The true model, where known. Distances are then measured from it, not from the best minimum.
    minimum
        The one that is laid over the best, and that ``adopt`` takes.
    present_rss
        That of a fit to compare the minima with. The explorer gives its own.
    searched_from
        The model that the search began with, once one of its minima has replaced it; otherwise None.

    Examples
    --------
    >>> panel = MinimaPanel(fd.examples.lorentzian(snr=100), model=fd.examples.lorentzian_model(), starts=20)
    >>> panel.run()
    >>> panel.wait()
    >>> panel.verdict.text
    'One clear minimum: 20 of 20 starts reached it.'
    >>> panel.close()
    """

    starts = t.CInt(512).tag(setting=True)
    seed = t.CInt(0).tag(setting=True)
    strategy = t.Enum(list(_STRATEGIES), "reseed").tag(setting=True)
    truth = ModelTrait().tag(setting="view")
    minimum = t.CInt(0, min=0).tag(setting="view")
    searched_from = ModelTrait().tag(setting="view")

    present_rss = t.Float(None, allow_none=True)

    function = staticmethod(multistart)
    target, activity = "search", "Fitting from many starts"
    purpose = (
        "A fit ends in the minimum nearest to its start. Many random starts show whether there are others."
    )

    def adopt(self, minimum: int | None = None) -> None:
        """Make a minimum the ``model``; by default the selected one. The search stays in view."""
        if self.result is None:
            raise InputError("There are no minima to adopt yet. Run the starts first.")
        minimum = self.minimum if minimum is None else minimum
        model = fitted_model(self.result, minimum=minimum)
        self._origins[nameless(model)] = self.searched_from or self.model
        self.update(minimum=minimum, model=model)

    def run(self) -> None:
        if self.result is None:
            self._origins.clear()
            self.minimum = 0
        super().run()

    def update(self, **values: Any) -> None:
        with self.batch():
            super().update(**values)
            if values.get("searched_from") is not None and self.model is not None:
                self._origins[nameless(self.model)] = self.searched_from

    def own_arguments(self) -> dict[str, Any]:
        model = self._origin() or self.model
        return {"model": model, "starts": self.starts, "seed": self.seed, "strategy": self.strategy}

    def build(self) -> None:
        super().build()
        self._origins: dict[Model, Model] = {}  # of adopted models, so that redo finds the search again
        self.scatter = parts.Plot(y_title="RSS over the best RSS", height=290, log_y=True).add_class(
            "fd-minima"
        )
        self.overlay = parts.SpectrumPlot(modes=(), height=290).add_class("fd-overlay")
        self.comparison, self.advice = parts.Table(), parts.Text()
        self._choice = self.bind("minimum", parts.Choice("", {0: ""}))
        self._pick = self.guard(lambda number: setattr(self, "minimum", number))
        self.observe(self.redraw, ["minimum", "truth", "present_rss"])
        controls = [
            self.bind("starts", Count("Starts", "Raising it makes a missed minimum less likely.")),
            self.bind("strategy", parts.Choice("Strategy", _STRATEGIES)),
            self.bind("seed", seed_control()),
        ]
        adopt = self.button("Adopt", self.adopt, "Make this minimum the model", primary=True)
        hint = parts.Text(
            "Click a dot to compare it with the best. Larger dots were reached more often.", "help"
        )
        views = [
            self.advice,
            parts.beside(self.scatter, self.overlay),
            parts.row(self._choice, adopt, hint),
            self.comparison,
        ]
        self.lay_out("Run starts", controls, views)

    def compute(self) -> xr.Dataset | None:
        self.searched_from = self._origin()
        return super().compute()

    def draw(self, result: xr.Dataset) -> None:
        self.verdict.text, self.advice.text = self._verdict_and_advice(result)
        rss, counts = result["minimum_rss"].values, result["minimum_count"].values
        chosen = self.minimum if self.minimum < len(rss) else 0
        listed = sorted({*range(min(len(rss), _MOST_LISTED)), chosen})
        self._choice.set_options(
            {
                n: f"{_title(n)}: RSS {rss[n]:.4g}, {counts[n]} start{'s' * int(counts[n] != 1)}"
                for n in listed
            }
        )
        self._draw_scatter(result, chosen)
        models = {number: fitted_model(result, minimum=number) for number in dict.fromkeys([0, chosen])}
        self._draw_overlay(models, chosen)
        self._tabulate(result, list(models))

    def _origin(self) -> Model | None:
        origin = None if self.model is None else self._origins.get(nameless(self.model))
        return None if origin is None else with_names_of(origin, self.model)

    def _verdict_and_advice(self, result: xr.Dataset) -> tuple[str, str]:
        verdict = result["verdict"].item()
        if self.present_rss is None:
            return verdict, ""
        if not statistics.beats(result, self.present_rss):
            return verdict, "No start found a better fit than the one above."
        best = result["minimum_rss"].values[0]
        advice = f"The fit above is not the best: its RSS is {self.present_rss:.4g}, against {best:.4g}."
        if has_flag(result["verdict_flags"], "one_clear_minimum"):
            verdict = str(
                Diagnostic("fit_in_another_minimum", **starts_by_minimum(result["minimum_count"].values))
            )
        return verdict, advice

    def _draw_scatter(self, result: xr.Dataset, chosen: int) -> None:
        plot, good = self.scatter, result["equally_good"].values
        x = statistics.distance_from(self.truth, result) if self.truth else result["minimum_distance"].values
        best = result["minimum_rss"].values[0] + 1e-200
        x, rss = np.nan_to_num(x), np.clip(result["minimum_rss"].values / best, 1, _WORST_SHOWN)
        sizes = 40 + 600 * result["minimum_count"].values / result.sizes["start"]
        plot.x_axis.label = f"Distance from the {'truth' if self.truth else 'best'} (RMS of fractions, %)"
        plot.points(
            "chosen", x[[chosen]], rss[[chosen]], color=INK, size=(sizes[chosen] ** 0.5 + 7) ** 2, fill=False
        )
        kinds = {
            "worse": (~good, "Clearly worse", parts.GREY),
            "good": (good, "Best, or as good", parts.BLUE),
        }
        self._numbers = {key: np.flatnonzero(mask) for key, (mask, _, _) in kinds.items()}
        for key, (mask, label, color) in kinds.items():
            plot.points(
                key,
                x[mask],
                rss[mask],
                label if mask.any() else "",
                color,
                size=sizes[mask],
                opacities=[0.8],
                on_click=lambda at, key=key: self._pick(int(self._numbers[key][at])),
            )
        plot.hide("present")
        if self.present_rss:
            rss = np.append(rss, np.clip(self.present_rss / best, 1, _WORST_SHOWN))
            plot.rules("present", rss[-1:], "The fit above", horizontal=True)
        reach = max(float(x.max()), 1.0)
        margin = max(float(rss.max()) ** 0.12, 1.02)
        plot.frame((-0.07 * reach, 1.07 * reach), (1 / margin, max(rss.max(), 1.1) * margin))

    def _draw_overlay(self, models: dict[int, Model], chosen: int) -> None:
        plot = self.overlay
        plot.set_axes(self.measured)
        plot.hide("chosen")
        for number, model in models.items():
            picture = Picture.of(
                evaluate(self.measured, model, self.region, self.deconvolution, **self.options)
            )
            bands = picture.baseline + np.array(list(picture.components.values()))
            if number:
                plot.line("chosen", picture.x, bands, _title(chosen), parts.ORANGE, dashed=True)
            else:
                label = "Deconvolved" if self.deconvolution else "Measured"
                plot.line("data", picture.x, picture.data, label, parts.GREY, width=2.5)
                plot.line("best", picture.x, bands, _title(0), parts.BLUE, width=1.4)
        plot.frame((picture.x[0], picture.x[-1]))

    def _tabulate(self, result: xr.Dataset, numbers: list[int]) -> None:
        styles = {"position": "#.6g", "width": "#.4g", "fraction": ".1f"}
        labels = band_labels(fitted_model(result, minimum=0))
        header, columns = ["Band"], [[labels[band] for band in result["band"].values]]
        partners = {number: statistics.partners(result, number) for number in numbers}
        for name, style in styles.items():
            for number, order in partners.items():
                own = f"{name.capitalize()}{' (%)' * (name == 'fraction')}"
                header.append(f"in {_title(number).lower()}" if number else f"{own}, best")
                values = result[f"minimum_{name}"].values[number, order]
                columns.append([format(value, style) for value in values])
        self.comparison.show(header, zip(*columns, strict=True))


def _title(number: int) -> str:
    return f"Minimum {number}" if number else "Best"
