"""Numbers, listings and tables as text that is safe to print, or to put in a page."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

import numpy as np

from .fields import format_of
from .types import Value

_LEFT = ' style="text-align: left"'


def summarise(values: Value) -> str:
    """Write a number, or the range of an array of them."""
    if getattr(values, "chunks", None) is not None:
        return "not yet computed"
    values = np.asarray(values)
    if not values.ndim:
        return f"{values:.4g}"
    known = values[np.isfinite(values)]
    if not known.size:
        return ""
    return f"{known.min():.4g} to {known.max():.4g}, median {np.median(known):.4g}"


class Shown(str):
    """Text that can also be shown as HTML. Users get only plain strings of either."""

    html: Callable[[], str]

    def __new__(cls, text: str, html: Callable[[], str]) -> Self:
        shown = super().__new__(cls, text)
        shown.html = html
        return shown


class Tabular:
    """Prints as text, and shows as tables in a notebook, from one layout."""

    __slots__ = ()

    def _laid_out(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self._laid_out())

    def _repr_html_(self) -> str | None:
        text = self._laid_out()
        return text.html() if isinstance(text, Shown) else None


def paragraphs(*parts: str, between: str = "\n") -> Shown:
    """Join tables and lines of text."""
    return Shown(
        between.join(parts),
        lambda: "".join(x.html() if isinstance(x, Shown) else _tag("p", x) for x in parts),
    )


def _tag(name: str, text: str, is_left: bool = False) -> str:
    from html import escape

    # A notebook takes dollars for mathematics, unless each has an element to itself.
    text = escape(text).replace("$", "<span>$</span>")
    return f"<{name}{_LEFT * is_left}>{text}</{name}>"


def listing(title: str, rows: Sequence[tuple[str, str]]) -> Shown:
    """Write named values under a title, and leave out those that are empty."""
    width = max(16, *(len(name) + 2 for name, _ in rows))
    rows = [row for row in rows if row[1]]

    def to_html() -> str:
        lines = (f"<tr>{_tag('th', x, True)}{_tag('td', y, True)}</tr>" for x, y in rows)
        return f"{_tag('p', title)}<table>{''.join(lines)}</table>"

    lines = (f"  {name:<{width}}{text}" for name, text in rows)
    return Shown("\n".join([title, *lines]), to_html)


def printable(text: str) -> str:
    """Escape whatever a terminal would obey instead of showing."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def cell(name: str, value: Any) -> str:
    """Write a value as suits the column that it is in."""
    if not isinstance(value, float):
        return (
            f"{value:,}"
            if type(value) is int and name.startswith("n")
            else printable(str(value))
        )
    if not math.isfinite(value):
        return "-" if math.isnan(value) else str(value)
    return format(value, format_of(name))


def _cells(name: str, values: list[Any]) -> list[str]:
    """Write a column. Numbers alone take a quicker way, for tables of a million rows."""
    kinds = set(map(type, values))
    if kinds == {float}:
        spec = format_of(name)
        return [format(x, spec) if math.isfinite(x) else cell(name, x) for x in values]
    if kinds == {int}:
        texts = {x: cell(name, x) for x in set(values)}
        return [texts[x] for x in values]
    return [cell(name, x) for x in values]


def table(rows: Sequence[dict[str, Any]]) -> Shown:
    """Write records as aligned columns, with text to the left and numbers to the right."""
    return table_of_columns({name: [row[name] for row in rows] for name in rows[0]})


def table_of_columns(columns: dict[str, list[Any]]) -> Shown:
    """Write the same, from a list for each column."""
    cells = [[name, *_cells(name, values)] for name, values in columns.items()]
    are_left = [isinstance(values[0], str) for values in columns.values()]
    form = "  ".join(
        f"%{'-' * is_left}{max(map(len, own))}s"
        for own, is_left in zip(cells, are_left, strict=True)
    )

    def to_html() -> str:
        head, *body = (
            "<tr>"
            + "".join(map(partial(_tag, "td" if i else "th"), row, are_left))
            + "</tr>"
            for i, row in enumerate(zip(*cells, strict=True))
        )
        return f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"

    lines = ((form % row).rstrip() for row in zip(*cells, strict=True))
    return Shown("\n".join(lines), to_html)
