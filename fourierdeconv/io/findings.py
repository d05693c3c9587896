"""What a file offers besides the result, for a panel to show. It is known even where the reading fails."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class ColumnPreview:
    index: int
    heading: str
    cells: list[str]
    role: str


@dataclass
class TablePreview:
    """The first rows of a table's outer columns. ``width`` counts all of them."""

    columns: list[ColumnPreview]
    width: int
    remark: str = ""


@dataclass
class Findings:
    table: TablePreview | None = None
    sheets: list[str] = field(default_factory=list)
    datasets: list[str] = field(default_factory=list)

    def take(self, other: "Findings") -> None:
        self.table, self.sheets, self.datasets = other.table, other.sheets, other.datasets


_collected: ContextVar[Findings | None] = ContextVar("findings", default=None)


def findings() -> Findings:
    """Where a reader notes what it found."""
    return _collected.get() or Findings()


@contextmanager
def collect_findings() -> Iterator[Findings]:
    found = Findings()
    token = _collected.set(found)
    try:
        yield found
    finally:
        _collected.reset(token)
