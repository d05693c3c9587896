"""Naming the results of a batch, so that none takes another's place."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

_LONGEST_NAME = 200  # bytes; file systems allow 255


def distinct_names(files: Sequence[Path], reserved: Sequence[str]) -> list[str]:
    """A name for each file's results: its stem, with as much more as it takes to tell them apart."""

    def candidates(file: Path) -> list[str]:
        whole = file.name.replace(".", "_")
        stem = whole if file.suffix[1:].isdigit() else file.stem  # OPUS numbers repeats in the extension
        names = [stem, whole, f"{file.absolute().parent.name}_{stem}"]
        return [name.encode(errors="replace")[-_LONGEST_NAME:].decode(errors="ignore") for name in names]

    # Names that differ only in case are one file on Windows and macOS.
    offered = [candidates(file) for file in files]
    counts = [Counter(name.casefold() for name in level) for level in zip(*offered, strict=True)]
    taken, names = {*reserved}, []
    for own in offered:
        unique = (name for name, count in zip(own, counts, strict=True) if count[name.casefold()] == 1)
        base = name = next(unique, own[0])
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{base}_{number}"
        taken.add(name.casefold())
        names.append(name)
    return names
