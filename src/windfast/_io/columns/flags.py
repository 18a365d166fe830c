"""Leave out the values that the file itself marks as wrong."""

import re
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ..._base.vocabulary import any_of, words
from .cells import is_text
from .table import Column, Table, quoted

_FLAG = any_of(
    "flags? qc qa q qf qual quality status validity", r"\w*(?:qualit|kvalit|플래그)\w*"
)
_WRONG = any_of("bad invalid erroneous error wrong fail failed faulty rejected icing iced")


def flag_columns(table: Table, column: Column, is_speed: bool) -> list[Column]:
    """Return the flag that is named after a column. One that names none is the speed's.

    A flag of the whole sample, at the column's height, comes with it.
    """
    own = {*words(column.name).split(), words(column.name).replace(" ", "")}
    flags = {
        flag: set(_FLAG.sub("", name).split()) - {"code", "data"}
        for flag in table.columns
        if flag is not column and _FLAG.search(name := words(flag.known_as or flag.name))
    }
    named = sorted(
        (x for x, rest in flags.items() if rest <= own and (is_speed or rest - {"wind"})),
        key=lambda x: (-len(flags[x]), (x.position - column.position) % len(table.columns)),
    )
    return named[:1] + [x for x, rest in flags.items() if rest - own == {"sample"}]


def without_wrong(
    array: Any, column: Column, marks: Any, flag: Column, table: Table
) -> Any:
    """Blank the values whose mark says that they are wrong, itself or by its legend."""
    marks, codes = marks.cast(pa.string()), flag.codes
    wrong = [
        mark
        for mark in pc.unique(marks).drop_null()[:1000].to_pylist()
        if (table.wrong_flags and re.fullmatch(table.wrong_flags, mark.strip()))
        or (
            _WRONG.search(text := words(codes.get(mark.strip(), mark)))
            and not text.startswith(("no ", "not "))
        )
    ]
    if not wrong:
        return array
    is_wrong = pc.is_in(marks, pa.array(wrong))
    table.warnings.append(
        f"{pc.sum(is_wrong).as_py():,} values of {quoted(column.label)} are marked as "
        f"wrong in {quoted(flag.label)}; they count as missing"
    )
    return pc.if_else(
        is_wrong, pa.scalar("" if is_text(array) else None, array.type), array
    )
