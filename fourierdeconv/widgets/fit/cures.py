"""Buttons that do what a message advises."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from ...core.flags import has_flag
from ...core.gate import admit
from ...core.model import Baseline
from ...core.saturation import saturated_points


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
    def cure(code: str, label: str, action: Callable[[Any], None], *applies: Callable[[], bool]) -> None:
        editor.status.cure(code, label, partial(action, editor), *applies)

    editor.status.cure("not_converged", "Go on fitting", editor.fit)
    cure("search_cut_short", "Allow any number", partial(_find_with, max_bands=None))
    cure("only_upward_bands_sought", "Find negative bands too", partial(_find_with, negative=True))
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
