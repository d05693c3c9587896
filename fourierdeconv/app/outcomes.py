"""What a chain of panels has come to: its results, their code, or the reason why there is none."""

from collections.abc import Iterator
from typing import Any

import xarray as xr

from ..core.answers import is_answer
from ..core.diagnostics import Diagnostic
from ..core.history import history
from ..fitting.results.band_values import stack_dims
from ..report.settings_table import steps_in_words
from ..widgets.parts import valid_index
from .chain import EXPORT, SAMPLE, Chain

_STUDIES = {
    "minima": "Search for other minima",
    "uncertainty": "Monte Carlo errors",
    "robustness": "Robustness",
}


def results(chain: Chain) -> dict[str, Any]:
    """Each result by its title, with the one furthest along last. A fit that is out of date is None."""
    chain.output(chain.pages[EXPORT].source)  # a guided dashboard runs its steps even if they were not seen
    found = {"Spectra as loaded": chain.output(SAMPLE)}
    for name, page in chain.pages.items():
        if page.result_title and chain.is_used(name) and name not in chain.unseen:
            panel = chain.panel(name)
            found |= {
                title: getattr(panel, key).result for key, title in _STUDIES.items() if hasattr(panel, key)
            }
            found[page.result_title] = panel.result
    awaited = [page.result_title for name, page in chain.pages.items() if _is_awaited(chain, name)]
    return {title: result for title, result in found.items() if result is not None or title in awaited}


def _is_awaited(chain: Chain, name: str) -> bool:
    return chain.is_busy(name) or _is_out_of_date(chain, name)


def _is_out_of_date(chain: Chain, name: str) -> bool:
    panel: Any = chain.built.get(name)
    return getattr(panel, "fitted", True) is False and bool(panel.model and panel.model.bands)


def stale_fits(chain: Chain) -> list[Diagnostic]:
    stale = [page for name, page in chain.pages.items() if _is_out_of_date(chain, name)]
    return [Diagnostic("fit_out_of_date", page=page.title) for page in stale]


def what_was_done(chain: Chain, name: str) -> str:
    """The steps that have altered the data of this page; "" if none has."""
    data = chain.built[name].spectrum if chain.pages[name].source and name in chain.built else None
    return "" if data is None else steps_in_words(data)


def result_name(chain: Chain, result: Any) -> str:
    """What tells the files of this result from those of the others, such as ``_deconvolve``."""
    sample = chain.output(SAMPLE)
    steps = [step["step"] for step in history(result)[len(history(sample)) :]]
    last = next((step for step in reversed(steps) if step != "compare_bands"), "")
    for name in reversed(chain.preparing(EXPORT)):
        if last and name in chain.built and chain.built[name].result is result:
            last = chain.pages[name].variable
    is_picked = bool(stack_dims(sample)) and not (stack_dims(result) or is_answer(result))
    index = next((getattr(each, "index", {}) for each in chain.built.values() if each.result is result), None)
    place = [] if index is None or not is_picked else map(str, valid_index(sample, index).values())
    return "".join(f"_{word}" for word in (last, *place) if word)


def notebook_steps(chain: Chain) -> Iterator[tuple[str, str]]:
    """A heading and the code for each step that has a result, or is working on one."""
    chain.output(chain.pages[EXPORT].source)
    variables = {SAMPLE: "measured"}
    for name, page in chain.pages.items():
        is_step = page.variable and chain.is_used(name) and name not in chain.unseen
        if not (is_step and chain.origin(name) in variables):
            continue
        panel = chain.panel(name)
        if panel.result is None and chain.is_busy(name):
            panel.wait()
        # A very large stack is narrowed only on request, though the code for it is settled.
        if (result := panel.result if panel.result is not None else getattr(panel, "narrowed", None)) is None:
            continue
        variables[name] = page.variable
        code = panel.code(variables[chain.origin(name)], page.variable)
        yield page.result_title, f"{code}\n{_display(result).format(page.variable)}"


def why_empty(chain: Chain, name: str) -> str:
    """Which earlier page holds up this one, or does not pass on what it shows; "" if none does."""
    for other, page in chain.pages.items():
        if (earlier_data := chain.stand_in(other)) is not None:
            words = f" ({earlier_data.name})" if earlier_data.name else ""
            return f"The new file under {page.title} could not be read. The earlier data{words} stay in use."
    if not chain.pages[name].source:
        return ""
    if chain.output(SAMPLE) is None:
        return "There is no spectrum yet. Load one in the first step."
    earlier = list(chain.pages)[: list(chain.pages).index(name)]
    needed = _feeding(chain, name)
    for other in earlier:
        page, panel = chain.pages[other], chain.built.get(other)
        if panel is None or panel.result is not None or chain.is_skipped(other):
            continue
        where = page.step if page.step == page.title else f"{page.step} ({page.title})"
        if not page.source and panel.status.error:
            return f"The file under {where} could not be read, and is not used."
        if other in needed or (name == EXPORT and (chain.is_busy(other) or panel.status.error)):
            if chain.is_busy(other):
                return f"{where} is still at work. This page follows when it has ended."
            return f"{where} gives no result. {panel.status.error or panel.status.note}"
    return ""


def _feeding(chain: Chain, name: str) -> set[str]:
    source = chain.pages[name].source
    return {source, *_feeding(chain, source)} if source else set()


def _display(result: Any) -> str:
    if isinstance(result, xr.DataArray):
        return "show({0})"
    if is_answer(result):
        return "print({0}.fd)\nfd.plot_answer({0})"
    if "structure" in result.dims:
        shown = [name for name in ("content", "fraction") if name in result]
        return "\n".join(f"show_table({{0}}, {[name]!r})" for name in shown)
    if result["status"].ndim:
        return "show_table({0}, ['position', 'width', 'area', 'fraction'])"
    return "print(fd.fit_report({0}))\nfd.plot_fit({0})"
