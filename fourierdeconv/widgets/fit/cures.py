"""Buttons that do what a message advises."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from ...core.diagnostics import Diagnostic
from ...core.flags import has_flag
from ...core.gate import admit
from ...core.model import Baseline, Model
from ...core.saturation import saturated_points

_CLEARLY_WORSE = 1.5  # times the sum of squares; taking a needless band away costs far less


class _Trials:
    """Tries cures that change the model, and takes back those that spoil the fit."""

    def __init__(self, editor: Any) -> None:
        self._editor = editor
        self._open: tuple[str, Model, float, Model] | None = None
        self._failed: list[tuple[str, Model]] = []
        editor.observe(editor.guard(lambda _: self._judge()), "result")

    def may_help(self, label: str) -> bool:
        return (label, self._editor.model) not in self._failed

    def start(self, label: str, action: Callable[[Any], None]) -> None:
        editor = self._editor
        model, result = editor.model, editor.result
        with editor.batch():
            action(editor)
            self._open = None if result is None else (label, model, result["rss"].item(), editor.model)

    def _judge(self) -> None:
        editor = self._editor
        if self._open is None or editor.job.running:  # a large fit ends in the background
            return
        (label, earlier, rss, tried), self._open = self._open, None
        if editor.model != tried:
            return
        if editor.has_failed:
            verdict = Diagnostic("cure_failed", cure=label)
        elif editor.result is not None and (now := editor.result["rss"].item()) > _CLEARLY_WORSE * rss > 0:
            verdict = Diagnostic("cure_made_it_worse", cure=label, times=now / rss)
        else:
            return
        self._failed.append((label, earlier))
        editor._take_back(earlier, verdict)


def _find_with(editor: Any, **settings: Any) -> None:
    editor.update(**settings)
    editor.find_bands()


def _remove(editor: Any, numbers: list[int]) -> None:
    editor.update(model=editor.shown_model.without(*numbers))


def _remove_unneeded(editor: Any) -> None:
    result = editor.result
    _remove(
        editor,
        result["band"][has_flag(result["band_flags"], "absent", "hidden", "not_resolved")].values.tolist(),
    )


def _remove_outside(editor: Any) -> None:
    data = admit(editor.measured)
    low, high = data.x[data.inside(editor.region, 1)][[0, -1]]
    _remove(
        editor, [n for n, band in enumerate(editor.shown_model.bands) if not low <= band.position <= high]
    )


def _leave_out_saturated(editor: Any) -> None:
    data = admit(editor.measured)
    inside = data.inside(editor.region, 1)
    x = data.x[inside]
    runs = ndimage.find_objects(ndimage.label(saturated_points(x, data.rows()[:, inside])[0])[0])
    margin = np.median(np.diff(x)) / 2
    ranges = [(float(x[run][0] - margin), float(x[run][-1] + margin)) for run in runs]
    editor.update(model=replace(editor.model, exclude=(*editor.model.exclude, *ranges)))


def _smooth_baseline(editor: Any) -> None:
    editor.update(model=replace(editor.model, baseline=Baseline("smooth")))


def offer_cures(editor: Any) -> None:
    trials = _Trials(editor)

    def cure(code: str, label: str, action: Callable[[Any], None], *applies: Callable[[], bool]) -> None:
        checks: list[Callable[[], bool]] = [*applies, partial(trials.may_help, label)]
        editor.status.cure(
            code, label, partial(trials.start, label, action), lambda: all(c() for c in checks)
        )

    editor.status.cure("not_converged", "Go on fitting", editor.fit)
    editor.status.cure("search_cut_short", "Allow any number", partial(_find_with, editor, max_bands=None))
    both_signs = partial(_find_with, editor, negative=True)
    editor.status.cure("only_upward_bands_sought", "Find negative bands too", both_signs)
    for code in ("bands_absent", "not_resolved"):
        cure(code, "Remove what is not needed", _remove_unneeded)
    cure("band_far_outside", "Remove bands outside", _remove_outside)
    cure("saturated", "Leave those points out", _leave_out_saturated)
    cure(
        "baseline_far",
        "Use a smooth baseline",
        _smooth_baseline,
        lambda: editor.model.baseline.kind != "smooth",
    )
    for code in ("region_too_small", "too_few_points_to_search"):
        use_all = partial(editor.update, region=None)
        editor.status.cure(code, "Use the whole spectrum", use_all, lambda: editor.region is not None)
