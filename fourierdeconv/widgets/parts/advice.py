"""The library's advice to programmers, in words for those who have only the page."""

import re
from collections.abc import Mapping

IN_EVERY_PANEL = {
    r"Convert it with to_absorbance first\.": "Convert it to absorbance first, under Prepare.",
    r" ?\(NaN\)": "",
    r"\bare NaN\b": "are left blank",
}


def reworded(message: str, wording: Mapping[str, str]) -> str:
    """``wording`` maps patterns to what replaces them."""
    for pattern, words in wording.items():
        message = re.sub(pattern, words, message)
    return message
