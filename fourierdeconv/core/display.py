"""Numbers and small tables, as text for a terminal and HTML for a notebook. What is given stays text."""

import math
import re
from collections.abc import Sequence
from html import escape

# Or a notebook would set what stands between two dollar signs as a formula.
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"


def text_table(rows: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a table with right-aligned columns. The first row is the heading."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]


def html_table(rows: Sequence[Sequence[str]], align: str = "right") -> str:
    """The first row is the heading."""

    def line(tag: str, row: Sequence[str]) -> str:
        cells = (f'<{tag} style="text-align:{align};padding:2px 5px">{escape(cell)}</{tag}>' for cell in row)
        return f"<tr>{''.join(cells)}</tr>"

    head, body = line("th", rows[0]), "".join(line("td", row) for row in rows[1:])
    return f'<table style="margin-left:0"><thead>{head}</thead><tbody>{body}</tbody></table>'


def html_lines(lines: Sequence[str]) -> str:
    return f"<p>{'<br>'.join(map(escape, lines))}</p>" if lines else ""


def html_block(kind: str, title: str, *markup: str) -> str:
    """A title above parts that are HTML already. ``kind`` is the block's class."""
    return f'<div class="{kind} {_NO_FORMULAS}"><h4>{escape(title)}</h4>{"".join(markup)}</div>'


def in_digits(value: float, digits: int = 4) -> str:
    """At least so many digits, with an exponent only for the very small and the very large.

    >>> in_digits(1265.31, 5), in_digits(123456.7), in_digits(0.012345678), in_digits(2e-9)
    ('1265.3', '123457', '0.01235', '2e-09')
    """
    if not math.isfinite(value):
        return "–"
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"


def with_error(value: float, error: float) -> str:
    """A value rounded to the second digit of its error.

    >>> with_error(1658.0317, 0.0824), with_error(1.2345e-7, 2.1e-9), with_error(3.0, float("nan"))
    ('1658.032 ± 0.082', '(1.235 ± 0.021)e-07', '3 ± ?')
    """
    if not math.isfinite(value):
        return "–"
    if not math.isfinite(error):
        return f"{value:.6g} ± ?"
    if error <= 1e-12 * abs(value):
        return f"{value:.10g}"
    exponent = math.floor(math.log10(max(abs(value), error)))
    scale = 1.0 if -4 <= exponent < 6 else 10.0**exponent
    decimals = max(0, 1 - math.floor(math.log10(error / scale)))
    text = f"{value / scale:.{decimals}f} ± {error / scale:.{decimals}f}"
    return text if scale == 1 else f"({text})e{exponent:+03d}"


def rounded_like(value: float, error: float) -> str:
    """A value alone, to the digits that its error warrants."""
    return re.sub(r"^\(| ± [^)]*\)?", "", with_error(value, error))
