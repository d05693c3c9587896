"""From what a user typed to files, and from files to names."""

import glob
import os
import re
from decimal import Decimal
from pathlib import Path
from typing import Any

from ..core.diagnostics import Diagnostic
from ..core.errors import warn

_BRACKETS = re.compile(r"\[(!?\]?[^]]*)\]")
# A hyphen after a letter or a digit parts words, and the points of 1.2.10 are no decimal marks.
_NUMBER = re.compile(r"((?:(?<![^\s_=(])-)?(?:(?<!\d[.,])\d+[.,]\d+(?![.,]?\d)|\d+))")


def matching_files(name: str | os.PathLike[str]) -> list[str] | None:
    """The files that a pattern matches, in natural order (2 before 10); None for a plain name.

    Each part of the path is taken as written where a file or folder has that name.
    """
    text = os.path.expanduser(name)
    if os.path.lexists(text) or not _is_pattern(text):
        return None
    *folders, last = Path(text).parts
    found = [""]
    for part in folders:
        # The slash makes a pattern match folders only.
        found = [match for folder in found for match in _matches(folder, part + "/" * (part == "**"))]
    files = {match for folder in found for match in _matches(folder, last) if os.path.isfile(match)}
    return sorted(files, key=natural_order)


def natural_order(file: str) -> tuple[Any, ...]:
    """A key that sorts names by the numbers in them: -10, -5, 2.25, 2.5, 10.

    The extension stands apart, since OPUS counts repeats there.
    """
    path = Path(file)
    pieces = [_NUMBER.split(part) for part in (*path.parent.parts, path.stem, path.suffix)]
    for texts in pieces:
        texts[1::2] = [Decimal(number.replace(",", ".")) for number in texts[1::2]]
    return pieces, file


def _is_pattern(text: str) -> bool:
    return bool(re.search(r"[*?]", text)) or any(map(_is_choice, _BRACKETS.findall(text)))


def _is_choice(inside: str) -> bool:
    """Nobody offers a choice of one character, as in [1], or of the same one twice, as in [2022]."""
    plain = re.sub(r".-.", "", inside)
    return inside in ("[", "]") or (len(inside) > 1 and len(set(plain)) == len(plain))


def _matches(folder: str, part: str) -> list[str]:
    as_written = os.path.join(folder, part)
    if os.path.lexists(as_written) or not _is_pattern(part):
        return [as_written]
    names = glob.glob(part.replace("[", "[[]"), root_dir=folder or None, recursive=True)
    if not names and "[" in part:
        choices = _BRACKETS.sub(
            lambda m: m[0] if _is_choice(m[1]) or m[1] in ("*", "?") else "[[]" + m[0][1:], part
        )
        names = glob.glob(choices, root_dir=folder or None)
        if len(names) == 1 and not re.search(r"[*?]|\[\[\]", part):
            warn(Diagnostic("name_taken_as_pattern", name=part, match=names[0]))
    return [folder] * (part == "**/") + [os.path.join(folder, name) for name in names]


def stem(file_name: str) -> str:
    """OPUS numbers repeated measurements in the extension, so such an extension is part of the name."""
    return file_name if Path(file_name).suffix[1:].isdigit() else Path(file_name).stem
