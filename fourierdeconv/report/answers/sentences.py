"""What the methods paragraph says of conditions and of the answers that follow from them."""

from collections.abc import Callable

from ...core.wording import RecordedStep, listed


def _conditions(step: RecordedStep) -> str:
    source = "the names of the spectra" if isinstance(step["conditions"], str) else "a sample sheet"
    return f"The conditions ({listed(step.notes['names'])}) were taken from {source}."


def _replicates(step: RecordedStep) -> str:
    return f"Replicates with the same {listed(step['by'])} were averaged."


ANSWER_SENTENCES: dict[str, Callable[[RecordedStep], str]] = {
    "assign_conditions": _conditions,
    "average_replicates": _replicates,
}
