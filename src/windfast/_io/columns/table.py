"""What every format is turned into, and what the user may say about it."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..._base.errors import ReadError
from ..._base.vocabulary import height_in, words

NO_PAIR = "a speed needs both components of the wind, u and v, at the same height"

TWO_TABLES = "it holds two tables that differ; save each as a file, and name them both"


class Request(NamedTuple):
    """The keywords of `windfast.read`."""

    column: str | int | None = None
    height: float | None = None
    unit: str | None = None
    missing_values: Any = None
    dayfirst: bool | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    cell: tuple[float, float] | None = None
    keep: tuple[str, ...] = ()
    needs_dates: bool = True  #: if not, dates that could be read two ways are left out
    calendar: tuple[str, ...] = ()  #: columns to keep only from a file that has no time
    level: float | None = None  #: of a grid, by its coordinate, in whatever unit that has
    direction_column: str | int | None = None
    temperature_column: str | int | None = None


@dataclass(eq=False)
class Column:
    """A column, with whatever the file says about it."""

    position: int
    name: str
    sample: list[str]  #: some of its cells that are not missing, as text
    subtitle: str = ""  #: from further header rows, or attributes
    legend: str = ""  #: from a line above or below the table
    known_as: str = ""  #: from the table of agencies

    @property
    def label(self) -> str:
        """What to call it in a message."""
        return self.name or f"column {self.position + 1}"

    @property
    def meaning(self) -> str:
        """The words that say what it is."""
        return self.known_as or f"{self.name} {self.subtitle}".strip()

    @property
    def height(self) -> float | None:
        """Its height, if its header or its legend gives one."""
        heights = map(height_in, (self.name, self.subtitle, self.legend, self.known_as))
        return next((height for height in heights if height is not None), None)

    @property
    def codes(self) -> dict[str, str]:
        """What its values stand for, from a legend such as ``0=calm, 990=variable``."""
        text = f"{self.known_as}, {self.legend[:2000]}"
        return dict(re.findall(r"\b(\w{1,4}) ?= ?([^\W\d][^\d,;=]*)(?![^\s,;]*\s?=)", text))


@dataclass
class Table:
    """Columns that are loaded only when they have been chosen."""

    columns: list[Column]
    #: Returns a pyarrow array for each position. Those in the set are labels, not values.
    load: Callable[[list[int], set[int]], list[Any]]
    notes: list[str] = field(default_factory=list)  #: other lines, with tabs between cells
    warnings: list[str] = field(default_factory=list)
    n_other_lines: int = 0  #: lines that are not rows of data
    dayfirst: bool | None = None
    wrong_flags: str = ""  #: a pattern for those that its publisher gives to wrong values
    damaged_lines: list[int] = field(default_factory=list)  #: whose values were lost
    #: Lines just above and below the rows that are as long as those, but hold words.
    fringe: list[list[str]] = field(default_factory=list)


def quoted(text: object) -> str:
    """Quote a file's own text for a message: short, and with control codes escaped."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def find_columns(table: Table, wanted: str | int, option: str) -> list[Column]:
    """Find columns by name, ever more loosely, or else by their position from 1."""
    text = str(wanted).strip()
    tests: list[Callable[[Column], bool]] = [
        lambda column: column.name == text,
        lambda column: column.name.casefold() == text.casefold(),
        lambda column: text == str(column.position + 1),
        lambda column: (
            bool(words(text)) and f"{words(column.name)} ".startswith(f"{words(text)} ")
        ),
    ]
    for test in tests[2:3] if isinstance(wanted, int) else tests:
        if found := list(filter(test, table.columns)):
            return found
    raise ReadError(
        f"it has no column {quoted(wanted)}; pass {option}= with one of "
        f"{listed(table.columns)}"
    )


def listed(columns: list[Column]) -> str:
    """Name columns for a message."""
    names = Counter(column.name for column in columns)
    labels = [
        quoted(c.name) if c.name and names[c.name] == 1 else str(c.position + 1)
        for c in columns[:16]
    ]
    return ", ".join(labels) + (f" and {len(columns) - 16} more" if columns[16:] else "")
